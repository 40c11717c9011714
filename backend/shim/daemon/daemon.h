// All that the module does to tgtd as a whole, for the LUNs of every backing store.
//
//   daemon.c    starts the others, and gives them one timer
//   portals.c   leaves connections waiting while tgtd takes no logins
//   guard.c     finds the TCP transport, and checks that tgtd's structures are the expected ones
//   links.c     takes the place of the transport's functions
//   turns.c     serves each TCP connection in its turn, and never waits for one
//   inbox.c     fetches many short PDUs with one system call
//   outbox.c    sends many short PDUs with one system call
//   socket.c    finds a connection's socket
//   backlog.c   stops reading from a host that is owed too much
//   silence.c   notices a dead host
//   buffers.c   keeps freed buffers while they are in demand, and then gives them back
//
// It all runs on tgtd's one thread. iSER has a transport of its own, which is left alone.
#pragma once

#include "shim/tgt.h"

// Nothing tells a module that tgtd's state has changed, so the portals look this often.
enum { kTicksPerSecond = 10 };

enum {
  kMaxShortBytes = 8 << 10,  // Copying this much costs less than a system call.
  kInboxBytes = 64 << 10,
  kOutboxBytes = 64 << 10,
};

struct inbox {
  int receives_left;  // In this turn. 0 once the socket has been found empty.
  size_t start;
  size_t held_bytes;
  char bytes[kInboxBytes];
};

struct outbox {
  bool socket_full;  // Until epoll says otherwise.
  size_t held_bytes;
  char bytes[kOutboxBytes];
};

// The module's side of one TCP connection, from its first byte until tgtd releases it.
struct link {
  struct list_head siblings;
  struct iscsi_connection* conn;
  int socket;

  // turns.c
  struct list_head due_siblings;  // Empty unless it is to be served at the end of a turn.
  int wanted_events;              // What tgtd last asked for.
  int watched_events;             // What epoll has.
  size_t turn_output_bytes;
  bool write_put_off;  // The write that just failed did so for want of room.

  // backlog.c
  uint64_t backlog_bytes;

  // silence.c
  uint64_t acknowledged_bytes;
  int silent_seconds;

  struct inbox inbox;
  struct outbox outbox;
};

// daemon.c. It may be called before tgtd's main().
void daemon_attach(void);

// portals.c
void portals_tick(void);

// guard.c. Each logs its refusal.
struct iscsi_transport* guard_find_transport(void);
bool guard_accepts_connection(const struct iscsi_transport* transport,
                              const struct iscsi_connection* conn, const void* buffer, size_t size);

// links.c
void links_attach(struct iscsi_transport* transport);
void links_tick(void);  // Once a second.

// turns.c
bool turns_join(struct link* link);
void turns_leave(struct link* link);
void turns_review(struct link* link);  // After anything that may let it go on, or hold it back.
ssize_t turns_write(struct link* link, void* piece, size_t size);

// inbox.c. Like read() on a socket that does not block.
ssize_t inbox_read(struct link* link, void* buffer, size_t size);

// outbox.c
// Returns the bytes taken: 0 if the socket is full, and -1 if the connection is broken.
ssize_t outbox_write(struct link* link, void* piece, size_t size);
bool outbox_flush(struct link* link);  // False if the connection is broken.

// socket.c. Returns -1 if the host is gone.
int socket_of(struct iscsi_connection* conn);

// backlog.c
void backlog_add(struct link* link, const struct iscsi_hdr* request);
void backlog_remove(struct link* link, const struct iscsi_hdr* request);
void backlog_forget(struct link* link);
bool backlog_is_full(const struct link* link);

// silence.c
void silence_configure(void);
void silence_watch(const struct link* link);
bool silence_tick(struct link* link);  // Once a second. True, and logged, if the host is dead.

// buffers.c
void buffers_attach(struct iscsi_transport* transport);
bool buffers_are_attached(void);
void buffers_tick(uint64_t tick);
