// tgt keeps the reservations. This asks it what they allow, and steps around its faults.

#include "shim.h"

// tgt looks up what a command conflicts with by opcode alone, and has gaps in its table.
static bool conflicts(struct scsi_cmd* cmd, uint8_t conflict_bits) {
  struct device_type_operations* operation = &cmd->dev->dev_type_template.ops[cmd->scb[0]];
  const uint8_t stock_bits = operation->pr_conflict_bits;
  operation->pr_conflict_bits = conflict_bits;
  const bool conflict = spc_access_check(cmd) != 0;
  operation->pr_conflict_bits = stock_bits;
  return conflict;
}

enum eplog_clearance reservations_clearance(struct scsi_cmd* cmd) {
  if (cmd->dev->reserve_id && device_reserved(cmd)) return EPLOG_MAY_IDENTIFY;
  if (!cmd->dev->pr_holder) return EPLOG_MAY_WRITE;
  if (conflicts(cmd, PR_EA_FA | PR_EA_FN)) return EPLOG_MAY_QUERY;
  return conflicts(cmd, PR_WE_FA | PR_WE_FN) ? EPLOG_MAY_READ : EPLOG_MAY_WRITE;
}

// tgt's PREEMPT may free the registration that stands for a reservation of all registrants, and go
// on using it. It never frees the sender's, so that one takes over.
static void let_sender_hold(struct scsi_cmd* cmd) {
  const struct registration* holder = cmd->dev->pr_holder;
  if (!holder || (holder->pr_type != PR_TYPE_WRITE_EXCLUSIVE_ALLREG &&
                  holder->pr_type != PR_TYPE_EXCLUSIVE_ACCESS_ALLREG)) {
    return;
  }
  struct registration* own = NULL;
  list_for_each_entry(own, &cmd->dev->registration_list, registration_siblings) {
    if (own->nexus_id != cmd->it_nexus->itn_id || own->ctime != cmd->it_nexus->ctime) continue;
    own->pr_type = holder->pr_type;
    own->pr_scope = holder->pr_scope;
    cmd->dev->pr_holder = own;
  }
}

int reservations_change(int host_no, struct scsi_cmd* cmd) {
  let_sender_hold(cmd);
  const int status =
      store_of(cmd->dev)->stock.ops[PERSISTENT_RESERVE_OUT].cmd_perform(host_no, cmd);
  // tgt announces a released reservation even to the host that has released it.
  ua_sense_clear(cmd->itn_lu_info, ASC_RESERVATIONS_RELEASED);
  return status;
}

void reservations_attach(struct scsi_lu* lu) {
  // A host that may only read must still learn that there is a cache to flush.
  lu->dev_type_template.ops[MODE_SENSE].pr_conflict_bits = PR_EA_FA | PR_EA_FN;
  lu->dev_type_template.ops[MODE_SENSE_10].pr_conflict_bits = PR_EA_FA | PR_EA_FN;
}
