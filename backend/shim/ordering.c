// Where a command enters the LUN. It waits here if it is ORDERED and the array has others, or if it
// follows one that is.
//
// tgt's own queue for this is never used. It lets later commands pass one that waits, and crashes
// tgtd when a waiting command is aborted or its host hangs up. It also waits for answers to be
// sent, which a dead host puts off until it is dropped.

#include "shim.h"

// A command's result until target_cmd_io_done() gives it a SCSI status.
enum { kNoResult = -1 };

static bool may_start(const struct store* store, const struct scsi_cmd* cmd) {
  return store->in_array == 0 || (cmd->attribute == MSG_SIMPLE_TAG && !store->exclusive);
}

// The command may be gone when this returns.
static int start(struct store* store, int tid, struct scsi_cmd* cmd) {
  store->exclusive = cmd->attribute != MSG_SIMPLE_TAG || (store->exclusive && store->in_array > 0);
  cmd->attribute = MSG_SIMPLE_TAG;
  attentions_hide(cmd);
  return store->stock_cmd_perform(tid, cmd);
}

static int receive(int tid, struct scsi_cmd* cmd) {
  // With a command that it refuses, tgt would send the whole buffer, which nobody has filled.
  scsi_set_in_resid_by_actual(cmd, 0);
  scsi_set_result(cmd, kNoResult);

  struct store* store = store_of(cmd->dev);
  if (cmd->attribute == MSG_HEAD_TAG || (list_empty(&store->held) && may_start(store, cmd))) {
    return start(store, tid, cmd);
  }
  list_add_tail(&cmd->qlist, &store->held);
  // An abort finds it, and waits for it as for one that has started.
  list_add(&cmd->c_hlist, &cmd->it_nexus->cmd_list);
  set_cmd_processed(cmd);
  return 0;
}

void ordering_start_held(struct store* store) {
  while (!list_empty(&store->held)) {
    struct scsi_cmd* cmd = list_first_entry(&store->held, struct scsi_cmd, qlist);
    if (!may_start(store, cmd)) return;
    list_del(&cmd->qlist);
    list_del(&cmd->c_hlist);
    start(store, cmd->c_target->tid, cmd);
  }
}

bool ordering_is_answered(struct scsi_cmd* cmd) { return scsi_get_result(cmd) != kNoResult; }

void ordering_attach(struct scsi_lu* lu) {
  struct store* store = store_of(lu);
  INIT_LIST_HEAD(&store->held);
  store->stock_cmd_perform = lu->cmd_perform;
  lu->cmd_perform = receive;
}
