// The data of a command that the shim answers from tgt's own lists. What the host has no room for
// is counted, and not stored.
#pragma once

#include "shim.h"

struct answer {
  struct scsi_cmd* cmd;
  uint32_t allocation_length;
  uint32_t length;
};

// Sets a big-endian field. Every byte below the length must be set, since the buffer is not blank.
static inline void answer_set(struct answer* answer, uint32_t at, uint32_t width, uint64_t value) {
  uint8_t* buffer = scsi_get_in_buffer(answer->cmd);
  for (uint32_t i = at + width; i-- > at; value >>= 8) {
    if (i < scsi_get_in_length(answer->cmd)) buffer[i] = (uint8_t)value;
  }
}

static inline void answer_add(struct answer* answer, uint32_t width, uint64_t value) {
  answer_set(answer, answer->length, width, value);
  answer->length += width;
}

// These two return the command's status.

static inline int answer_send(const struct answer* answer) {
  scsi_set_in_resid_by_actual(answer->cmd,
                              min_t(uint32_t, answer->length, answer->allocation_length));
  return SAM_STAT_GOOD;
}

static inline int answer_refuse(const struct answer* answer, uint16_t code) {
  scsi_set_in_resid_by_actual(answer->cmd, 0);
  sense_data_build(answer->cmd, ILLEGAL_REQUEST, code);
  return SAM_STAT_CHECK_CONDITION;
}
