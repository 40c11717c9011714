// All that the module does to tgtd as a whole, for the LUNs of every backing store.
//
//   daemon.c    starts the others, and gives them one timer
//   portals.c   leaves connections waiting while tgtd takes no logins
//   guard.c     finds the TCP transport, and checks that tgtd's structures are the expected ones
//   links.c     serves each TCP connection, and never waits for one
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

// The module's side of one TCP connection, from its first byte until tgtd releases it.
struct link {
  struct list_head siblings;
  struct iscsi_connection* conn;
  int socket;

  // links.c
  int wanted_events;   // What tgtd last asked for.
  int watched_events;  // What epoll has.
  bool socket_full;    // The write that just failed did so for want of room.

  // backlog.c
  uint64_t backlog_bytes;

  // silence.c
  uint64_t acknowledged_bytes;
  int silent_seconds;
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
void buffers_tick(uint64_t tick);
