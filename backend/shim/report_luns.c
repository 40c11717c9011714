// REPORT LUNS, from tgt's list of a target's LUNs. tgt's own handler ignores SELECT REPORT.

#include "answer.h"

// tgt has only ordinary LUNs: none is well known, administrative or subsidiary.
enum select_report {
  kOrdinary = 0x00,
  kWellKnown = 0x01,
  kEveryKind = 0x02,
  kAdministrative = 0x10,
  kTopLevel = 0x11,  // Only LUN 0 lists these.
  kSubsidiary = 0x12,
};

enum { kHeaderBytes = 8, kFlatSpaceAddressing = 0x4000 };

static void add_luns(struct answer* answer) {
  const struct scsi_lu* lu = NULL;
  list_for_each_entry(lu, &answer->cmd->c_target->device_list, device_siblings) {
    const uint64_t number = lu->lun % kFlatSpaceAddressing;
    answer_add(answer, 2, lu->lun > UINT8_MAX ? kFlatSpaceAddressing | number : number);
    answer_add(answer, 6, 0);
  }
}

static int report_luns(int host_no, struct scsi_cmd* cmd) {
  (void)host_no;
  struct answer answer = {cmd, get_unaligned_be32(cmd->scb + 6)};
  answer_add(&answer, kHeaderBytes, 0);
  switch (cmd->scb[2]) {
    case kOrdinary:
    case kEveryKind:
      add_luns(&answer);
      break;
    case kTopLevel:
      if (cmd->dev->lun == 0) add_luns(&answer);
      break;
    case kWellKnown:
    case kAdministrative:
    case kSubsidiary:
      break;
    default:
      return answer_refuse(&answer, ASC_INVALID_FIELD_IN_CDB);
  }
  answer_set(&answer, 0, 4, answer.length - kHeaderBytes);
  return answer_send(&answer);
}

// Hosts ask the target's controller, LUN 0. The handler needs no array, so it can stay there.
void report_luns_attach(struct scsi_lu* lu) {
  store_of(lu)->stock.ops[REPORT_LUNS].cmd_perform = report_luns;
  struct scsi_lu* other = NULL;
  list_for_each_entry(other, &lu->tgt->device_list, device_siblings) {
    if (other->lun == 0 && other->dev_type_template.type == TYPE_RAID) {
      other->dev_type_template.ops[REPORT_LUNS].cmd_perform = report_luns;
    }
  }
}
