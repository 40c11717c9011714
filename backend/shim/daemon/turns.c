// Gives each link a bounded share of every turn of tgtd's loop, and never waits for one.
//
// Input is taken when epoll reports it. Output is sent at the end of the turn, just before tgtd
// would sleep: all replies of the turn go together, and a lone one waits for nothing. epoll is
// asked about output only while the socket is full.
//
// tgtd retries a write to a full socket until it succeeds, and does nothing else meanwhile. Only an
// error gets it out of that loop, and then it marks the connection for closing but keeps its place
// in the PDU. So a full socket is reported as an error, and the mark is taken off again. Order,
// digests and logout remain tgtd's business.
//
// Invariant: a link that could go on is either due, or waits for something that epoll will report.

#include "shim/daemon/daemon.h"

enum {
  kMaxInputStepsPerTurn = 64,  // A step is a PDU, or a part of one.
  kMaxReceivesPerTurn = 2,     // For a header and its long segment.
  kMaxOutputBytesPerTurn = 256 << 10,
};

static void end_turn(struct event_data* event);

// One event serves all links: tgtd crashes if a scheduled handler takes another off the schedule.
static struct event_data turn_end = {.sched_handler = end_turn};
static LIST_HEAD(due_links);

// A PDU that has begun is read to its end, or its own weight could keep it from ever finishing.
static bool takes_input(const struct link* link) {
  const struct iscsi_connection* conn = link->conn;
  return conn->state != STATE_CLOSE && (link->wanted_events & EPOLLIN) &&
         (conn->rx_task || !backlog_is_full(link));
}

// After the login, what tgtd asks for is no guide: it asks for every command that arrives, and
// stops asking after a host's answer to a ping.
static bool can_send(const struct link* link) {
  const struct iscsi_connection* conn = link->conn;
  if (conn->state == STATE_CLOSE || link->outbox.socket_full) return false;
  if (conn->state != STATE_SCSI) return (link->wanted_events & EPOLLOUT) != 0;
  return conn->tx_task || !list_empty(&conn->tx_clist);
}

static int events_to_watch(const struct link* link) {
  return (takes_input(link) ? EPOLLIN : 0) | (link->outbox.socket_full ? EPOLLOUT : 0);
}

static bool has_work(const struct link* link) {
  return can_send(link) || (link->inbox.held_bytes > 0 && takes_input(link));
}

static void make_due(struct link* link) {
  if (list_empty(&link->due_siblings)) list_add_tail(&link->due_siblings, &due_links);
  tgt_add_sched_event(&turn_end);
}

// Only the first step, or one within a PDU, goes to the socket. So the end of the input is not seen
// in the same turn as the PDUs before it, which would leave them unanswered.
static void take_input(struct link* link) {
  const struct inbox* inbox = &link->inbox;
  for (int step = 0; step < kMaxInputStepsPerTurn && takes_input(link); ++step) {
    const bool receives = inbox->receives_left > 0 && (step == 0 || link->conn->rx_task);
    if (inbox->held_bytes == 0 && !receives) break;
    iscsi_rx_handler(link->conn);
  }
  link->inbox.receives_left = 0;
}

static void send_replies(struct link* link) {
  struct iscsi_connection* conn = link->conn;
  link->turn_output_bytes = 0;
  while (can_send(link) && link->turn_output_bytes < kMaxOutputBytesPerTurn) {
    const int state = conn->state;
    link->write_put_off = false;
    iscsi_tx_handler(conn);
    if (link->write_put_off) conn->state = state;
  }
  if (!outbox_flush(link)) conn->state = STATE_CLOSE;
}

// The link stays on its list meanwhile, so that its own work does not make it due again.
static void serve_due(struct link* link) {
  struct iscsi_connection* conn = link->conn;
  if (!conn->closed) {
    take_input(link);
    send_replies(link);
  }
  list_del_init(&link->due_siblings);
  if (conn->closed) return;
  if (conn->state == STATE_CLOSE) {
    conn_close(conn);
    return;
  }
  const int events = events_to_watch(link);
  if (events != link->watched_events) tgt_event_modify(link->socket, events);
  link->watched_events = events;
  if (has_work(link)) make_due(link);
}

static void end_turn(struct event_data* event) {
  (void)event;
  LIST_HEAD(serving);
  list_splice_init(&due_links, &serving);
  while (!list_empty(&serving)) serve_due(list_first_entry(&serving, struct link, due_siblings));
}

static void on_socket(int fd, int events, void* data) {
  (void)fd;
  struct link* link = data;
  if (events & (EPOLLERR | EPOLLHUP)) link->conn->state = STATE_CLOSE;
  if (events & EPOLLOUT) link->outbox.socket_full = false;
  if (events & EPOLLIN) link->inbox.receives_left = kMaxReceivesPerTurn;
  take_input(link);
  if (link->conn->state == STATE_CLOSE) {
    conn_close(link->conn);
    return;
  }
  // Behind what the new commands have scheduled, so that the stores work while replies are sent.
  tgt_remove_sched_event(&turn_end);
  make_due(link);
}

bool turns_join(struct link* link) {
  INIT_LIST_HEAD(&link->due_siblings);
  link->wanted_events = link->watched_events = EPOLLIN;
  tgt_event_del(link->socket);
  return tgt_event_add(link->socket, EPOLLIN, on_socket, link) == 0;
}

void turns_leave(struct link* link) { list_del(&link->due_siblings); }

void turns_review(struct link* link) {
  if (link->conn->closed || !list_empty(&link->due_siblings)) return;
  if (has_work(link) || events_to_watch(link) != link->watched_events) make_due(link);
}

ssize_t turns_write(struct link* link, void* piece, size_t size) {
  const ssize_t taken = outbox_write(link, piece, size);
  if (taken > 0) link->turn_output_bytes += (size_t)taken;
  if (taken != 0) return taken;
  link->write_put_off = true;
  errno = ENOBUFS;
  return -1;
}
