// Reads ahead, so that one system call fetches many short PDUs.
//
// What tgtd asks for goes straight where tgtd wants it, and only what follows lands in the inbox.
// epoll does not see that, so turns.c must come back for it.

#include "shim/daemon/daemon.h"

// A header between two digests.
enum { kBytesBetweenSegments = BHS_SIZE + 2 * sizeof(uint32_t) };

// Long segments come in runs. Looking no further than the next header keeps them out of the inbox.
static size_t lookahead_bytes(const struct link* link) {
  return link->conn->req.datasize > kMaxShortBytes ? kBytesBetweenSegments : kInboxBytes;
}

static ssize_t receive_ahead(struct link* link, void* buffer, size_t size) {
  struct inbox* inbox = &link->inbox;
  struct iovec parts[] = {{buffer, size}, {inbox->bytes, lookahead_bytes(link)}};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};
  const ssize_t got = recvmsg(link->socket, &message, 0);
  const bool drained = got < (ssize_t)(size + parts[1].iov_len);
  inbox->receives_left = drained ? 0 : inbox->receives_left - 1;
  if (got <= (ssize_t)size) return got;
  inbox->start = 0;
  inbox->held_bytes = (size_t)got - size;
  return (ssize_t)size;
}

ssize_t inbox_read(struct link* link, void* buffer, size_t size) {
  struct inbox* inbox = &link->inbox;
  if (inbox->held_bytes > 0) {
    const size_t taken = size < inbox->held_bytes ? size : inbox->held_bytes;
    memcpy(buffer, inbox->bytes + inbox->start, taken);
    inbox->start += taken;
    inbox->held_bytes -= taken;
    return (ssize_t)taken;
  }
  if (inbox->receives_left > 0) return receive_ahead(link, buffer, size);
  errno = EAGAIN;
  return -1;
}
