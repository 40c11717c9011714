// Keeps the C++ side told of the settings that live in tgt's LUN, which tgtadm shows and changes.

#include "shim.h"

enum {
  kPhysicalBlockShift = 12,
  kCachingPage = 0x08,
  kWriteCacheEnabled = 0x04,  // In its first byte.
  kControlPage = 0x0a,
  kDescriptorSense = 0x04,  // In its first byte.
};

// tgtadm can replace a page with one of any size.
static uint8_t* first_byte(struct scsi_lu* lu, uint8_t page_code) {
  struct mode_pg* page = find_mode_page(lu, page_code, 0);
  return page && page->pcode_size > 0 ? page->mode_data : NULL;
}

static void set_flag(struct scsi_lu* lu, uint8_t page_code, uint8_t flag, bool value) {
  uint8_t* flags = first_byte(lu, page_code);
  if (flags) *flags = (uint8_t)(value ? *flags | flag : *flags & ~flag);
}

bool settings_write_cache(struct scsi_lu* lu) {
  const uint8_t* flags = first_byte(lu, kCachingPage);
  return flags && (*flags & kWriteCacheEnabled);
}

// By itself tgt reports fixed-format sense, and a size of 0 or whatever MODE SELECT last sent.
static void correct_mode_data(struct scsi_lu* lu) {
  set_flag(lu, kControlPage, kDescriptorSense, lu->attrs.sense_format);
  const uint64_t blocks = lu->size >> lu->blk_shift;
  put_unaligned_be32(blocks < UINT32_MAX ? (uint32_t)blocks : UINT32_MAX,
                     lu->mode_block_descriptor);
}

void settings_publish(struct scsi_lu* lu) {
  correct_mode_data(lu);
  const struct lu_phy_attr* attrs = &lu->attrs;
  const struct eplog_settings settings = {
      .vendor = attrs->vendor_id,
      .product = attrs->product_id,
      .revision = attrs->product_rev,
      .serial = attrs->scsi_sn,
      .scsi_id = attrs->scsi_id,
      .online = attrs->online,
      .removable = attrs->removable,
      .write_protected = attrs->readonly || attrs->swp,
      .write_cache = settings_write_cache(lu),
      .thin = attrs->thinprovisioning,
      .descriptor_sense = attrs->sense_format,
  };
  eplog_lun_configure(store_of(lu)->lun, &settings);
}

static tgtadm_err update(struct scsi_lu* lu, char* parameters) {
  // The array may not be closed under its commands.
  if (parameters && strstr(parameters, "path=") && queue_active(&lu->cmd_queue)) {
    return TGTADM_LUN_ACTIVE;
  }
  const tgtadm_err result = store_of(lu)->stock.lu_config(lu, parameters);
  if (store_of(lu)->lun) settings_publish(lu);
  return result;
}

void settings_attach(struct scsi_lu* lu, const struct eplog_defaults* defaults) {
  struct lu_phy_attr* attrs = &lu->attrs;
  snprintf(attrs->vendor_id, sizeof attrs->vendor_id, "EPLOG");
  snprintf(attrs->product_id, sizeof attrs->product_id, "ARRAY");
  snprintf(attrs->scsi_sn, sizeof attrs->scsi_sn, "%s", defaults->serial);
  snprintf(attrs->scsi_id, sizeof attrs->scsi_id, "%s", defaults->scsi_id);
  attrs->online = 1;
  attrs->thinprovisioning = 1;
  if (!attrs->no_auto_lbppbe) attrs->lbppbe = (uint8_t)(kPhysicalBlockShift - lu->blk_shift);
  lu->size = defaults->size_bytes;
  set_flag(lu, kCachingPage, kWriteCacheEnabled, defaults->write_cache);

  lu->dev_type_template.lu_config = update;
  settings_publish(lu);
}
