// The backing store "eplog" as tgtd sees it: registration, and the life of a LUN.

#include "shim.h"
#include "shim/daemon/daemon.h"

enum {
  kMinBlockShift = 9,
  kMaxBlockShift = 12,
};

void eplog_tgt_log(bool is_error, const char* line) {
  (is_error ? log_error : log_warning)("eplog: %s\n", line);
}

static tgtadm_err refuse(const char* reason) {
  eplog_tgt_log(true, reason);
  return TGTADM_INVALID_REQUEST;
}

static void on_completion(int fd, int events, void* lun) {
  (void)fd;
  (void)events;
  eplog_lun_reap(lun);
}

static tgtadm_err store_init(struct scsi_lu* lu, char* options) {
  if (lu->dev_type_template.type != TYPE_DISK) return refuse("the device type must be disk");
  if (lu->blk_shift < kMinBlockShift || lu->blk_shift > kMaxBlockShift) {
    return refuse("the block size must be 512, 1024, 2048 or 4096");
  }
  if (options && *options) return refuse("bsopts has no use; settings go in the config file");
  ordering_attach(lu);
  return aborts_attach(lu) ? TGTADM_SUCCESS : TGTADM_NOMEM;
}

static int store_open(struct scsi_lu* lu, char* config_path, int* fd, uint64_t* size) {
  *fd = -1;
  struct eplog_defaults defaults;
  struct eplog_lun* lun = eplog_lun_open(config_path, 1U << lu->blk_shift, &defaults);
  if (!lun) return -1;
  if (tgt_event_add(defaults.completion_fd, EPOLLIN, on_completion, lun) != 0) {
    eplog_lun_close(lun);
    return -1;
  }
  *fd = defaults.completion_fd;
  *size = defaults.size_bytes;

  struct store* store = store_of(lu);
  store->lun = lun;
  store->stock = lu->dev_type_template;
  commands_attach(lu);
  reservations_attach(lu);
  settings_attach(lu, &defaults);
  return 0;
}

static void store_close(struct scsi_lu* lu) {
  struct store* store = store_of(lu);
  commands_detach(lu);
  lu->dev_type_template = store->stock;
  tgt_event_del(lu->fd);
  eplog_lun_close(store->lun);
  store->lun = NULL;
}

// Only tgt's own handlers come here, and they are in place only while the LUN has no array.
static int store_submit(struct scsi_cmd* cmd) {
  (void)cmd;
  return EIO;
}

static struct backingstore_template eplog_store = {
    .bs_name = "eplog",
    .bs_datasize = sizeof(struct store),
    .bs_init = store_init,
    .bs_exit = aborts_detach,
    .bs_open = store_open,
    .bs_close = store_close,
    .bs_cmd_submit = store_submit,
};

// tgtd calls this in an installed module, and the loader in a preloaded one. With both, the
// preloaded one comes first and stays.
__attribute__((constructor)) static void register_once(void) {
  if (!register_backingstore_template || get_backingstore_template(eplog_store.bs_name)) return;
  register_backingstore_template(&eplog_store);
  daemon_attach();
}

void register_bs_module(void) { register_once(); }
