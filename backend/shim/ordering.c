// Where a command enters the LUN. It waits here if it is ORDERED and others are under way, or if it
// follows one that is.
//
// tgt's own queue for this is never used. It lets later commands pass one that waits, and crashes
// tgtd when a waiting command is aborted or its host hangs up.

#include "shim.h"

// tgt counts the LUN as blocked while an ORDERED or HEAD OF QUEUE command is under way.
static bool may_start(const struct scsi_cmd* cmd) {
  const struct tgt_cmd_queue* started = &cmd->dev->cmd_queue;
  return !queue_blocked(started) && (cmd->attribute == MSG_SIMPLE_TAG || !queue_active(started));
}

static int receive(int tid, struct scsi_cmd* cmd) {
  // With a command that it refuses, tgt would send the whole buffer, which nobody has filled.
  scsi_set_in_resid_by_actual(cmd, 0);

  struct store* store = store_of(cmd->dev);
  if (cmd->attribute == MSG_HEAD_TAG || (list_empty(&store->held) && may_start(cmd))) {
    return store->stock_cmd_perform(tid, cmd);
  }
  list_add_tail(&cmd->qlist, &store->held);
  // An abort finds it, and waits for it as for one that has started.
  list_add(&cmd->c_hlist, &cmd->it_nexus->cmd_list);
  set_cmd_processed(cmd);
  return 0;
}

// Starting a command may end it at once, and so come back here.
static void start_successors(struct target* target, struct scsi_cmd* ended) {
  struct store* store = store_of(ended->dev);
  store->stock_cmd_done(target, ended);
  while (!list_empty(&store->held)) {
    struct scsi_cmd* cmd = list_first_entry(&store->held, struct scsi_cmd, qlist);
    if (!may_start(cmd)) return;
    list_del(&cmd->qlist);
    list_del(&cmd->c_hlist);
    store->stock_cmd_perform(target->tid, cmd);
  }
}

void ordering_attach(struct scsi_lu* lu) {
  struct store* store = store_of(lu);
  INIT_LIST_HEAD(&store->held);
  store->stock_cmd_perform = lu->cmd_perform;
  store->stock_cmd_done = lu->cmd_done;
  lu->cmd_perform = receive;
  lu->cmd_done = start_successors;
}
