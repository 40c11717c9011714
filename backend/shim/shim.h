// What the files of the shim share: tgt's headers, and the state kept behind each of its LUNs.
#pragma once

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

// tgt's headers depend on their order.
// clang-format off
#include <list.h>
#include <util.h>
#include <tgtd.h>
#include <target.h>
#include <scsi.h>
#include <spc.h>
#include <iscsi/iscsid.h>
// clang-format on

#include "bridge.h"

// Programs that tgtd starts inherit LD_PRELOAD, and must load the module without having these.
#pragma weak device_reserved
#pragma weak find_mode_page
#pragma weak get_backingstore_template
#pragma weak is_system_available
#pragma weak is_system_inactive
#pragma weak iscsi_portals_list
#pragma weak log_error
#pragma weak log_warning
#pragma weak register_backingstore_template
#pragma weak sense_data_build
#pragma weak spc_access_check
#pragma weak target_cmd_done
#pragma weak target_cmd_io_done
#pragma weak tgt_add_sched_event
#pragma weak tgt_event_add
#pragma weak tgt_event_del
#pragma weak tgt_event_modify
#pragma weak tgt_init_sched_event
#pragma weak tgt_remove_sched_event
#pragma weak ua_sense_clear

struct store {
  struct eplog_lun* lun;
  struct device_type_template stock;  // tgt's own handlers, as they were before the LUN opened.

  // ordering.c
  int (*stock_cmd_perform)(int, struct scsi_cmd*);
  struct list_head held;  // Oldest first. Empty unless the array has a command.
  bool exclusive;         // No SIMPLE command starts until the array has none.

  // commands.c
  struct event_data submit_event;
  unsigned in_array;        // Commands that have started and are not yet answered.
  unsigned queued;          // Those of them not yet handed to the array.
  unsigned queued_earlier;  // The same, one turn of tgtd's loop ago.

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

// commands.c
void commands_attach(struct scsi_lu* lu);
void commands_detach(struct scsi_lu* lu);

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

// portals.c
void portals_attach(void);
