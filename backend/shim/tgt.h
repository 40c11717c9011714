// tgt's headers, and the symbols of tgtd that the module uses.
#pragma once

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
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

// Programs that tgtd starts inherit LD_PRELOAD, and must load the module without having these.
#pragma weak conn_close
#pragma weak device_reserved
#pragma weak find_mode_page
#pragma weak get_backingstore_template
#pragma weak is_system_available
#pragma weak is_system_inactive
#pragma weak iscsi_portals_list
#pragma weak iscsi_rx_handler
#pragma weak iscsi_transport_register
#pragma weak iscsi_tx_handler
#pragma weak log_error
#pragma weak log_warning
#pragma weak register_backingstore_template
#pragma weak sense_data_build
#pragma weak session_lookup_by_tsih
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
