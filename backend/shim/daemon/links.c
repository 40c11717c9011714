// Serves tgtd's TCP connections so that none can hold up another.
//
// tgtd retries a write to a full socket until it succeeds, and does nothing else meanwhile. Only an
// error gets it out of that loop, and then it marks the connection for closing but keeps its place
// in the PDU. So a full socket is reported as an error, and the event handler here, which stands in
// for tgtd's, takes the mark off again. Unsent output stays where it is, in its command's buffer:
// nothing is copied, and order, digests and logout remain tgtd's business.
//
// Invariants: every connection that has been read from has a link. All output passes through
// send_replies(). Only watch() tells epoll what to report.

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

// A PDU that has begun is read to its end, or its own weight could keep it from ever finishing.
static bool takes_input(const struct link* link) {
  return (link->wanted_events & EPOLLIN) && (link->conn->rx_task || !backlog_is_full(link));
}

static void watch(struct link* link) {
  struct iscsi_connection* conn = link->conn;
  if (conn->closed) return;
  // After a host's answer to a ping, tgtd stops asking although it may have more to send.
  const bool has_output =
      (link->wanted_events & EPOLLOUT) || conn->tx_task || !list_empty(&conn->tx_clist);
  const int events = (takes_input(link) ? EPOLLIN : 0) | (has_output ? EPOLLOUT : 0);
  if (events == link->watched_events) return;
  link->watched_events = events;
  stock_tcp.ep_event_modify(conn, events);
}

static void send_replies(struct link* link) {
  const int state = link->conn->state;
  link->socket_full = false;
  iscsi_tx_handler(link->conn);
  if (link->socket_full) link->conn->state = state;
}

static void on_socket(int fd, int events, void* data) {
  (void)fd;
  struct link* link = latest_link = data;
  struct iscsi_connection* conn = link->conn;
  if (events & (EPOLLERR | EPOLLHUP)) conn->state = STATE_CLOSE;
  if (conn->state != STATE_CLOSE && (events & EPOLLIN) && takes_input(link)) iscsi_rx_handler(conn);
  if (conn->state != STATE_CLOSE && (events & EPOLLOUT)) send_replies(link);
  if (conn->state == STATE_CLOSE) {
    conn_close(conn);
  } else {
    watch(link);
  }
}

// The hang-up reaches on_socket() even if the socket is full. What the kernel still holds for the
// host goes when the socket is closed.
static void cut_off(const struct link* link) {
  const struct linger discard = {.l_onoff = 1, .l_linger = 0};
  setsockopt(link->socket, SOL_SOCKET, SO_LINGER, &discard, sizeof discard);
  shutdown(link->socket, SHUT_RDWR);
}

// Returns null if the host is gone already, or there is no memory.
static struct link* adopt(struct iscsi_connection* conn) {
  const int socket = socket_of(conn);
  struct link* link = socket >= 0 ? malloc(sizeof *link) : NULL;
  if (!link) return NULL;
  *link = (struct link){
      .conn = conn, .socket = socket, .wanted_events = EPOLLIN, .watched_events = EPOLLIN};
  list_add(&link->siblings, &links);
  silence_watch(link);
  tgt_event_del(socket);
  return tgt_event_add(socket, EPOLLIN, on_socket, link) == 0 ? link : NULL;
}

static void links_detach(void);

// What follows takes the place of the transport's own functions.

static size_t link_read(struct iscsi_connection* conn, void* buffer, size_t size) {
  static bool trusted = false;
  if (!trusted) trusted = guard_accepts_connection(tcp, conn, buffer, size);
  if (!trusted) {
    links_detach();
  } else if (!link_of(conn) && !adopt(conn)) {
    return 0;  // tgtd closes it.
  }
  return stock_tcp.ep_read(conn, buffer, size);
}

static size_t link_write(struct iscsi_connection* conn, void* buffer, size_t size) {
  const size_t written = stock_tcp.ep_write_begin(conn, buffer, size);
  if ((ssize_t)written < 0 && errno == EAGAIN) {
    link_of(conn)->socket_full = true;
    errno = ENOBUFS;
  }
  return written;
}

static void link_want_events(struct iscsi_connection* conn, int events) {
  struct link* link = link_of(conn);
  link->wanted_events = events;
  watch(link);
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
    watch(link);
  }
  stock_tcp.free_task(task);
}

static void link_release(struct iscsi_connection* conn) {
  struct link* link = link_of(conn);
  if (link) {
    backlog_forget(link);
    list_del(&link->siblings);
    free(link);
    latest_link = NULL;
  }
  stock_tcp.ep_release(conn);
}

static void install(const struct iscsi_transport* functions) {
  tcp->ep_read = functions->ep_read;
  tcp->ep_write_begin = functions->ep_write_begin;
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
