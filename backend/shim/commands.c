// Routes every command of a LUN to the C++ side, through the LUN's own copy of the opcode table.

#include "shim.h"

static int apply_reply(struct scsi_cmd* cmd, const struct eplog_reply* reply) {
  scsi_set_in_resid_by_actual(cmd, reply->in_length);
  scsi_set_out_resid_by_actual(cmd, reply->out_length);
  for (unsigned i = 0; i < reply->sense_length; ++i) cmd->sense_buffer[i] = reply->sense[i];
  cmd->sense_len = reply->sense_length;
  return reply->status;
}

void eplog_tgt_finish(struct scsi_cmd* handle, const struct eplog_reply* reply) {
  struct store* store = store_of(handle->dev);
  --store->in_array;
  if (reply->takes_buffer) lending_give_up(handle, reply->replacement);
  target_cmd_io_done(handle, apply_reply(handle, reply));
  ordering_start_held(store);
}

// A batch is what one turn of tgtd's loop has brought, so it never waits for the network.
static void submit_batch(struct event_data* event) {
  struct store* store = event->data;
  eplog_lun_submit(store->lun);
  aborts_watch(store);
}

static int await_array(struct store* store, struct scsi_cmd* cmd) {
  set_cmd_async(cmd);
  ++store->in_array;
  tgt_add_sched_event(&store->submit_event);
  return SAM_STAT_GOOD;
}

static int perform_stock(int host_no, const struct eplog_command* command) {
  struct scsi_cmd* cmd = command->handle;
  struct store* store = store_of(cmd->dev);
  const int status = cmd->scb[0] == PERSISTENT_RESERVE_OUT
                         ? reservations_change(host_no, cmd)
                         : store->stock.ops[cmd->scb[0]].cmd_perform(host_no, cmd);
  settings_publish(cmd->dev);
  const bool selects = cmd->scb[0] == MODE_SELECT || cmd->scb[0] == MODE_SELECT_10;
  if (status != SAM_STAT_GOOD || !selects || settings_write_cache(cmd->dev)) return status;

  // A host that has turned the cache off sends no more flushes, not even for its earlier writes.
  eplog_lun_flush(store->lun, command);
  return await_array(store, cmd);
}

static int perform(int host_no, struct scsi_cmd* cmd) {
  struct store* store = store_of(cmd->dev);
  const enum data_direction direction = scsi_get_data_dir(cmd);
  const struct eplog_command command = {
      .handle = cmd,
      .cdb = cmd->scb,
      .in = scsi_get_in_buffer(cmd),
      .out = scsi_get_out_buffer(cmd),
      .in_length = scsi_get_in_length(cmd),
      .out_length = scsi_get_out_length(cmd),
      .sends_data = direction == DATA_WRITE || direction == DATA_BIDIRECTIONAL,
      .lends_buffer = lending_is_possible(cmd),
      .clearance = reservations_clearance(cmd),
      .nexus = cmd->cmd_itn_id,
      .attention = attentions_take(cmd),
  };
  struct eplog_reply reply;
  const enum eplog_verdict verdict = eplog_lun_perform(store->lun, &command, &reply);
  if (verdict == EPLOG_QUEUED) return await_array(store, cmd);
  return verdict == EPLOG_REPLIED ? apply_reply(cmd, &reply) : perform_stock(host_no, &command);
}

void commands_attach(struct scsi_lu* lu) {
  mode_sense_attach(lu);
  report_luns_attach(lu);
  for (int opcode = 0; opcode < NR_SCSI_OPCODES; ++opcode) {
    lu->dev_type_template.ops[opcode].cmd_perform = perform;
  }
  tgt_init_sched_event(&store_of(lu)->submit_event, submit_batch, store_of(lu));
}

void commands_detach(struct scsi_lu* lu) { tgt_remove_sched_event(&store_of(lu)->submit_event); }
