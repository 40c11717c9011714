// Takes the place of the TCP transport's functions, and keeps a link for each connection.
//
// Invariant: every connection that has been read from has a link.

#include "shim/daemon/daemon.h"

static struct iscsi_transport* tcp;
static struct iscsi_transport stock_tcp;  // As it was before.
static LIST_HEAD(links);
static struct link* latest_link;  // Nearly every look-up is for the same one as the last.

static struct link* link_of(const struct iscsi_connection* conn) {
  if (latest_link && latest_link->conn == conn) return latest_link;
  struct link* link = NULL;
  list_for_each_entry(link, &links, siblings) {
    if (link->conn == conn) return latest_link = link;
  }
  return NULL;
}

// The hang-up is reported even if the socket is full. What the kernel still holds for the
// host goes when the socket is closed.
static void cut_off(const struct link* link) {
  const struct linger discard = {.l_onoff = 1, .l_linger = 0};
  setsockopt(link->socket, SOL_SOCKET, SO_LINGER, &discard, sizeof discard);
  shutdown(link->socket, SHUT_RDWR);
}

// Returns null if the host is gone already, or there is no memory.
static struct link* adopt(struct iscsi_connection* conn) {
  const int socket = socket_of(conn);
  struct link* link = socket >= 0 ? calloc(1, sizeof *link) : NULL;
  if (!link) return NULL;
  link->conn = conn;
  link->socket = socket;
  list_add(&link->siblings, &links);
  silence_watch(link);
  return turns_join(link) ? link : NULL;
}

static void links_detach(void);

// What follows takes the place of the transport's own functions.

static size_t link_read(struct iscsi_connection* conn, void* buffer, size_t size) {
  static bool trusted = false;
  if (!trusted) trusted = guard_accepts_connection(tcp, conn, buffer, size);
  if (!trusted) {
    links_detach();
    return stock_tcp.ep_read(conn, buffer, size);
  }
  struct link* link = link_of(conn);
  if (!link) link = adopt(conn);
  return link ? (size_t)inbox_read(link, buffer, size) : 0;  // On 0, tgtd closes it.
}

static size_t link_write(struct iscsi_connection* conn, void* buffer, size_t size) {
  return (size_t)turns_write(link_of(conn), buffer, size);
}

// tgtd's own would uncork the socket, which is never corked.
static void link_end_pdu(struct iscsi_connection* conn) { (void)conn; }

static void link_want_events(struct iscsi_connection* conn, int events) {
  struct link* link = link_of(conn);
  link->wanted_events = events;
  turns_review(link);
}

static void link_force_close(struct iscsi_connection* conn) {
  stock_tcp.ep_force_close(conn);
  cut_off(link_of(conn));
}

static struct iscsi_task* link_alloc_task(struct iscsi_connection* conn, size_t extra_bytes) {
  struct iscsi_task* task = stock_tcp.alloc_task(conn, extra_bytes);
  if (task) backlog_add(link_of(conn), &conn->req.bhs);
  return task;
}

// A task for which tgtd found no buffer has no connection yet. That connection is closed next.
static void link_free_task(struct iscsi_task* task) {
  struct link* link = link_of(task->conn);
  if (link) {
    backlog_remove(link, &task->req);
    turns_review(link);
  }
  stock_tcp.free_task(task);
}

static void link_release(struct iscsi_connection* conn) {
  struct link* link = link_of(conn);
  if (link) {
    backlog_forget(link);
    turns_leave(link);
    list_del(&link->siblings);
    free(link);
    latest_link = NULL;
  }
  stock_tcp.ep_release(conn);
}

static void install(const struct iscsi_transport* functions) {
  tcp->ep_read = functions->ep_read;
  tcp->ep_write_begin = functions->ep_write_begin;
  tcp->ep_write_end = functions->ep_write_end;
  tcp->ep_event_modify = functions->ep_event_modify;
  tcp->ep_force_close = functions->ep_force_close;
  tcp->alloc_task = functions->alloc_task;
  tcp->free_task = functions->free_task;
  tcp->ep_release = functions->ep_release;
}

static void links_detach(void) { install(&stock_tcp); }

void links_attach(struct iscsi_transport* transport) {
  tcp = transport;
  stock_tcp = *transport;
  install(&(struct iscsi_transport){.ep_read = link_read,
                                    .ep_write_begin = link_write,
                                    .ep_write_end = link_end_pdu,
                                    .ep_event_modify = link_want_events,
                                    .ep_force_close = link_force_close,
                                    .alloc_task = link_alloc_task,
                                    .free_task = link_free_task,
                                    .ep_release = link_release});
}

void links_tick(void) {
  struct link* link = NULL;
  list_for_each_entry(link, &links, siblings) {
    if (!link->conn->closed && silence_tick(link)) cut_off(link);
  }
}
