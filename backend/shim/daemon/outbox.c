// Gathers output, so that one system call sends many short PDUs.
//
// tgtd writes a PDU piece by piece, and forgets each that is taken. A short piece is copied to the
// outbox. Any other goes out at once from where it is, behind what the outbox holds, and is taken
// only as far as the socket has room.
//
// Invariant: between turns the outbox is empty unless the socket is full.

#include "shim/daemon/daemon.h"

// tgtd closes a connection as soon as its last reply is taken, so that one must be in the socket.
static bool may_be_last_reply(const struct iscsi_connection* conn) {
  return conn->state != STATE_SCSI || task_opcode(conn->tx_task) == ISCSI_OP_LOGOUT;
}

// The end of such a segment can share a packet with the next, which waits for nothing but room.
static bool is_followed_by_data(const struct iscsi_connection* conn) {
  return conn->rsp.bhs.opcode == ISCSI_OP_SCSI_DATA_IN &&
         !(conn->rsp.bhs.flags & ISCSI_FLAG_CMD_FINAL);
}

// Returns how much of the piece was sent, or -1 if the connection is broken.
static ssize_t send_held_and(struct link* link, void* piece, size_t size, int flags) {
  struct outbox* outbox = &link->outbox;
  const size_t held = outbox->held_bytes;
  struct iovec parts[] = {{outbox->bytes, held}, {piece, size}};
  const struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};
  const ssize_t result = sendmsg(link->socket, &message, flags | MSG_NOSIGNAL);
  if (result < 0 && errno != EAGAIN && errno != EINTR) return -1;

  const size_t sent = result < 0 ? 0 : (size_t)result;
  const size_t sent_of_held = sent < held ? sent : held;
  outbox->socket_full = sent < held + size;
  outbox->held_bytes -= sent_of_held;
  memmove(outbox->bytes, outbox->bytes + sent_of_held, outbox->held_bytes);
  return (ssize_t)(sent - sent_of_held);
}

ssize_t outbox_write(struct link* link, void* piece, size_t size) {
  struct outbox* outbox = &link->outbox;
  if (outbox->socket_full) return 0;
  if (size > kMaxShortBytes || size > kOutboxBytes - outbox->held_bytes ||
      may_be_last_reply(link->conn)) {
    return send_held_and(link, piece, size, is_followed_by_data(link->conn) ? MSG_MORE : 0);
  }
  memcpy(outbox->bytes + outbox->held_bytes, piece, size);
  outbox->held_bytes += size;
  return (ssize_t)size;
}

bool outbox_flush(struct link* link) {
  if (link->outbox.held_bytes == 0 || link->outbox.socket_full) return true;
  return send_held_and(link, NULL, 0, 0) == 0;
}
