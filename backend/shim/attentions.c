// tgt keeps the unit attentions. It fails a REQUEST SENSE while one is pending, and leaves it
// pending. So they are kept out of its sight until that command reaches the module.

#include "shim.h"

enum {
  kNacaOrLink = 0x05,  // In the control byte. tgt refuses these before it looks for attentions.
  kDescriptorFormat = 0x72,
};

void attentions_hide(struct scsi_cmd* cmd) {
  struct store* store = store_of(cmd->dev);
  if (cmd->scb[0] != REQUEST_SENSE || (cmd->scb[5] & kNacaOrLink) || !store->lun) return;
  INIT_LIST_HEAD(&store->hidden_attentions);
  list_splice_init(&cmd->itn_lu_info->pending_ua_sense_list, &store->hidden_attentions);
}

uint16_t attentions_take(struct scsi_cmd* cmd) {
  struct list_head* hidden = &store_of(cmd->dev)->hidden_attentions;
  if (cmd->scb[0] != REQUEST_SENSE || list_empty(hidden)) return 0;
  struct ua_sense* oldest = list_first_entry(hidden, struct ua_sense, ua_sense_siblings);
  const uint8_t* sense = oldest->ua_sense_buffer;
  const uint16_t code = get_unaligned_be16(sense + (sense[0] == kDescriptorFormat ? 2 : 12));
  list_del(&oldest->ua_sense_siblings);
  free(oldest);
  list_splice_init(hidden, &cmd->itn_lu_info->pending_ua_sense_list);
  return code;
}
