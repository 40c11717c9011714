// MODE SENSE, from the pages that tgt keeps. tgt's own handler knows no "all subpages", mixes
// subpages into "all pages", and writes its header into a buffer that may not be there.

#include "answer.h"

enum {
  kNoBlockDescriptor = 0x08,  // In the CDB's second byte.
  kAllPages = 0x3f,
  kAllSubpages = 0xff,
  kChangeableValues = 1,
  kSavedValues = 3,
  kSubpageFormat = 0x40,  // In a page's first byte.
  kDpoAndFua = 0x10,      // In the header's device-specific byte.
  kWriteProtected = 0x80,
};

static void add_bytes(struct answer* answer, const uint8_t* bytes, int count) {
  for (int i = 0; i < count; ++i) answer_add(answer, 1, bytes[i]);
}

static void add_page(struct answer* answer, const struct mode_pg* page, bool changeable) {
  if (page->subpcode == 0) {
    answer_add(answer, 1, page->pcode);
    answer_add(answer, 1, page->pcode_size);
  } else {
    answer_add(answer, 1, page->pcode | kSubpageFormat);
    answer_add(answer, 1, page->subpcode);
    answer_add(answer, 2, page->pcode_size);
  }
  // The mask of changeable bits follows the values.
  add_bytes(answer, page->mode_data + (changeable ? page->pcode_size : 0), page->pcode_size);
}

// In ascending order, but for page 0: it need not have a length, and so comes last.
static void add_pages(struct answer* answer, int wanted, int wanted_subpage, bool changeable) {
  for (int rank = 1; rank <= kAllPages; ++rank) {
    const uint8_t code = (uint8_t)(rank % kAllPages);
    if (wanted != kAllPages && wanted != code) continue;
    for (int subpage = 0; subpage < kAllSubpages; ++subpage) {
      if (wanted_subpage != kAllSubpages && wanted_subpage != subpage) continue;
      const struct mode_pg* page = find_mode_page(answer->cmd->dev, code, (uint8_t)subpage);
      if (page) add_page(answer, page, changeable);
    }
  }
}

static int mode_sense(int host_no, struct scsi_cmd* cmd) {
  (void)host_no;
  const uint8_t* cdb = cmd->scb;
  const struct scsi_lu* lu = cmd->dev;
  const bool is_short = cdb[0] == MODE_SENSE;
  const int values = cdb[2] >> 6;
  const int page = cdb[2] & kAllPages;
  const int subpage = cdb[3];
  struct answer answer = {cmd, is_short ? cdb[4] : get_unaligned_be16(cdb + 7)};
  if (values == kSavedValues) return answer_refuse(&answer, ASC_SAVING_PARMS_UNSUP);
  if (page == kAllPages && subpage != 0 && subpage != kAllSubpages) {
    return answer_refuse(&answer, ASC_INVALID_FIELD_IN_CDB);
  }

  const uint32_t length_width = is_short ? 1 : 2;
  const int descriptor_bytes = cdb[1] & kNoBlockDescriptor ? 0 : BLOCK_DESCRIPTOR_LEN;
  answer_add(&answer, length_width + 1, 0);  // The length, and the medium type.
  answer_add(&answer, 1, kDpoAndFua | (lu->attrs.readonly || lu->attrs.swp ? kWriteProtected : 0));
  answer_add(&answer, is_short ? 1 : 4, descriptor_bytes);
  add_bytes(&answer, lu->mode_block_descriptor, descriptor_bytes);

  const uint32_t without_pages = answer.length;
  add_pages(&answer, page, subpage, values == kChangeableValues);
  const uint32_t length = answer.length - length_width;
  if (answer.length == without_pages || length > (is_short ? UINT8_MAX : UINT16_MAX)) {
    return answer_refuse(&answer, ASC_INVALID_FIELD_IN_CDB);
  }
  answer_set(&answer, 0, length_width, length);
  return answer_send(&answer);
}

void mode_sense_attach(struct scsi_lu* lu) {
  store_of(lu)->stock.ops[MODE_SENSE].cmd_perform = mode_sense;
  store_of(lu)->stock.ops[MODE_SENSE_10].cmd_perform = mode_sense;
}
