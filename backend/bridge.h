// The border between the C shim, which alone sees tgt's headers, and the C++ behind it.
//
// The way of a WRITE:
//   shim/ordering.c       receive() lets it start
//   shim/commands.c       perform() describes it as an eplog_command
//   lun/lun.cpp           Lun::start() gives it a Task
//   scsi/command_set.cpp  dispatch() checks reservations, readiness and write protection
//   scsi/read_write.cpp   write_blocks() turns it into a Request, which the Lun queues
//   shim/commands.c       submit_batch() has Lun::submit() hand the queue to Array::submit()
//   lun/lun.cpp           Lun::reap() takes the Request back, and calls eplog_tgt_finish()
//
// All but eplog_tgt_log() is called on tgtd's one thread. No exception crosses.
#pragma once

#ifdef __cplusplus
#include <cstddef>
#include <cstdint>
#define EPLOG_NOEXCEPT noexcept
extern "C" {
#else
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#define EPLOG_NOEXCEPT
#endif

struct eplog_lun;
struct scsi_cmd;

// How far other hosts' reservations let a host go. Each level includes those before it.
enum eplog_clearance {
  EPLOG_MAY_IDENTIFY,  // Under RESERVE(6).
  EPLOG_MAY_QUERY,     // Under an exclusive-access persistent reservation.
  EPLOG_MAY_READ,      // Under a write-exclusive one.
  EPLOG_MAY_WRITE,
};

// One command. The buffers are as long as the host chose, whatever the CDB says.
struct eplog_command {
  struct scsi_cmd* handle;
  const uint8_t* cdb;  // At least 16 bytes.
  uint8_t* in;         // To the host.
  const uint8_t* out;  // From the host.
  uint32_t in_length;
  uint32_t out_length;
  bool sends_data;    // The host flagged it as a write, though perhaps of no bytes.
  bool lends_buffer;  // It has one buffer, which came from malloc and may be taken.
  enum eplog_clearance clearance;
  uint64_t nexus;
  uint16_t attention;  // For REQUEST SENSE: the code of the unit attention to report, or 0.
};

struct eplog_reply {
  uint8_t status;
  uint8_t sense_length;
  uint8_t sense[20];
  // What the CDB calls for. The difference from the buffers' lengths is the residual.
  uint32_t in_length;
  uint32_t out_length;
  // The lent buffer is no longer tgtd's. For a read, it gets another from malloc.
  bool takes_buffer;
  uint8_t* replacement;
};

// What tgtadm and MODE SELECT can change. The texts last until the LUN is closed.
struct eplog_settings {
  const char* vendor;
  const char* product;
  const char* revision;
  const char* serial;
  const char* scsi_id;
  bool online;
  bool removable;
  bool write_protected;
  bool write_cache;
  bool thin;
  bool descriptor_sense;
};

// What a LUN starts out with. The texts last until it is closed.
struct eplog_defaults {
  uint64_t size_bytes;
  int completion_fd;
  const char* serial;
  const char* scsi_id;
  bool write_cache;
};

enum eplog_verdict {
  EPLOG_REPLIED,
  EPLOG_QUEUED,  // eplog_tgt_finish() follows, exactly once.
  EPLOG_LEFT_TO_TGT,
};

// Returns null after logging the cause.
struct eplog_lun* eplog_lun_open(const char* config_path, uint32_t block_bytes,
                                 struct eplog_defaults* defaults) EPLOG_NOEXCEPT;
// No command may be under way.
void eplog_lun_close(struct eplog_lun* lun) EPLOG_NOEXCEPT;
void eplog_lun_configure(struct eplog_lun* lun,
                         const struct eplog_settings* settings) EPLOG_NOEXCEPT;

enum eplog_verdict eplog_lun_perform(struct eplog_lun* lun, const struct eplog_command* command,
                                     struct eplog_reply* reply) EPLOG_NOEXCEPT;
// Queues a flush as the last step of a command that tgt has performed.
void eplog_lun_flush(struct eplog_lun* lun, const struct eplog_command* command) EPLOG_NOEXCEPT;
// Hands what is queued to the array.
void eplog_lun_submit(struct eplog_lun* lun) EPLOG_NOEXCEPT;
// Finishes commands. To be called when `completion_fd` is readable.
void eplog_lun_reap(struct eplog_lun* lun) EPLOG_NOEXCEPT;

// These two are the shim's.
void eplog_tgt_finish(struct scsi_cmd* handle, const struct eplog_reply* reply);
void eplog_tgt_log(bool is_error, const char* line);

#ifdef __cplusplus
}
#endif
