// What the files of the shim share: the state kept behind each of its LUNs.
#pragma once

#include "bridge.h"
#include "shim/tgt.h"

struct store {
  struct eplog_lun* lun;
  struct device_type_template stock;  // tgt's own handlers, as they were before the LUN opened.

  // ordering.c
  int (*stock_cmd_perform)(int, struct scsi_cmd*);
  struct list_head held;  // Oldest first. Empty unless the array has a command.
  bool exclusive;         // No SIMPLE command starts until the array has none.

  // commands.c
  struct event_data submit_event;
  unsigned in_array;  // Commands that have started and are not yet answered.

  // attentions.c
  struct list_head hidden_attentions;  // Only while a REQUEST SENSE is on its way to the module.

  // aborts.c
  void (*done_after_aborts)(struct target*, struct scsi_cmd*);
  struct list_head waiting_aborts;
  int abort_timer_fd;
  bool abort_timer_armed;
};

// tgtd allocates bs_datasize bytes behind each LUN.
static inline struct store* store_of(struct scsi_lu* lu) { return (struct store*)(lu + 1); }

// ordering.c
void ordering_attach(struct scsi_lu* lu);
void ordering_start_held(struct store* store);
bool ordering_is_answered(struct scsi_cmd* cmd);

// commands.c
void commands_attach(struct scsi_lu* lu);
void commands_detach(struct scsi_lu* lu);

// lending.c
bool lending_is_possible(struct scsi_cmd* cmd);
void lending_give_up(struct scsi_cmd* cmd, void* replacement);

// attentions.c
// To be called just before tgt performs a command.
void attentions_hide(struct scsi_cmd* cmd);
// For a REQUEST SENSE, clears the oldest unit attention and returns its code. Otherwise 0.
uint16_t attentions_take(struct scsi_cmd* cmd);

// mode_sense.c and report_luns.c, which replace stock handlers.
void mode_sense_attach(struct scsi_lu* lu);
void report_luns_attach(struct scsi_lu* lu);

// reservations.c
void reservations_attach(struct scsi_lu* lu);
enum eplog_clearance reservations_clearance(struct scsi_cmd* cmd);
int reservations_change(int host_no, struct scsi_cmd* cmd);

// settings.c
void settings_attach(struct scsi_lu* lu, const struct eplog_defaults* defaults);
void settings_publish(struct scsi_lu* lu);
bool settings_write_cache(struct scsi_lu* lu);

// aborts.c
bool aborts_attach(struct scsi_lu* lu);
void aborts_detach(struct scsi_lu* lu);
void aborts_watch(struct store* store);
