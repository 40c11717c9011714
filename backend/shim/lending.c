// Lets the array use a long command's buffer, and takes it from tgtd if that outlasts the command.

#include "shim.h"
#include "shim/daemon/daemon.h"

// Copying a shorter one into the array's huge pages costs less than pinning it.
enum { kLeastLentBytes = 32 << 10 };

static struct iscsi_task* task_of(struct scsi_cmd* cmd) {
  return container_of(cmd, struct iscsi_task, scmd);
}

// iSER has buffers and tasks of another kind.
bool lending_is_possible(struct scsi_cmd* cmd) {
  const enum data_direction direction = scsi_get_data_dir(cmd);
  if (direction != DATA_READ && direction != DATA_WRITE) return false;
  const struct scsi_data_buffer* buffer = direction == DATA_READ ? &cmd->in_sdb : &cmd->out_sdb;
  if (buffer->length < kLeastLentBytes || !buffers_are_attached()) return false;
  const struct iscsi_session* session = session_lookup_by_tsih((uint16_t)cmd->cmd_itn_id);
  return session && !session->rdma && (uintptr_t)task_of(cmd)->data == buffer->buffer;
}

// tgtd frees both pointers, unless they are equal.
void lending_give_up(struct scsi_cmd* cmd, void* replacement) {
  task_of(cmd)->data = replacement;
  if (scsi_get_data_dir(cmd) == DATA_READ) {
    scsi_set_in_buffer(cmd, replacement);
  } else {
    scsi_set_out_buffer(cmd, replacement);
  }
}
