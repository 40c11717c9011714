// Bounds the memory that waits for hosts to fetch their answers.
//
// tgtd gives a command its buffer on arrival, and keeps it until the last byte is in the socket. A
// link's backlog is the weight of its requests that have got that far and no further. While it is
// full nothing is read from the host, so further commands wait in TCP.
//
// Only requests that end without further input count, so a full backlog always drains if the host
// reads. A write that awaits Data-Out PDUs does not count: they may lie behind the next command.

#include "shim/daemon/daemon.h"

enum {
  kMaxLinkBacklogBytes = 64 << 20,
  kMaxTotalBacklogBytes = 256 << 20,
  // What a link may have whatever the total, so that dead hosts never shut out a live one.
  kAssuredBacklogBytes = 4 << 20,
};

static uint64_t total_backlog_bytes;

static uint64_t weight_bytes(const struct iscsi_hdr* request) {
  const uint64_t carried = ntoh24(request->dlength);
  switch (request->opcode & ISCSI_OPCODE_MASK) {
    case ISCSI_OP_NOOP_IN:  // tgtd's own ping, which it frees like a task but does not allocate so.
      return 0;
    case ISCSI_OP_SCSI_CMD: {
      const uint64_t length = ntohl(((const struct iscsi_cmd*)request)->data_length);
      if ((request->flags & ISCSI_FLAG_CMD_WRITE) && carried < length) return 0;
      return sizeof(struct iscsi_task) + (length > carried ? length : carried);
    }
    default:
      return sizeof(struct iscsi_task) + carried;
  }
}

static void lighten(struct link* link, uint64_t bytes) {
  link->backlog_bytes -= bytes;
  total_backlog_bytes -= bytes;
}

void backlog_add(struct link* link, const struct iscsi_hdr* request) {
  const uint64_t bytes = weight_bytes(request);
  link->backlog_bytes += bytes;
  total_backlog_bytes += bytes;
}

void backlog_remove(struct link* link, const struct iscsi_hdr* request) {
  lighten(link, weight_bytes(request));
}

void backlog_forget(struct link* link) { lighten(link, link->backlog_bytes); }

// A full link has requests of its own to finish, and is looked at again after each.
bool backlog_is_full(const struct link* link) {
  const bool scarce = total_backlog_bytes >= kMaxTotalBacklogBytes;
  return link->backlog_bytes >= (scarce ? kAssuredBacklogBytes : kMaxLinkBacklogBytes);
}
