// The C++ side of bridge.h. Past opening, the only exception is running out of memory. That ends
// tgtd, which costs no more than any crash of it.

#include "bridge.h"

#include <chrono>
#include <exception>
#include <memory>
#include <string>
#include <utility>

#include "control/log_lines.h"
#include "control/names.h"
#include "lun/closer.h"
#include "lun/lun.h"
#include "scsi/command_set.h"
#include "scsi/designators.h"
#include "scsi/steps.h"
#include "served_array.h"

struct eplog_lun {
  eplog_lun(std::unique_ptr<eplog::backend::ServedArray> opened, std::uint32_t block_bytes)
      : served(std::move(opened)),
        commands(served->array(), served->config().array.cache.mode, block_bytes, eplog_tgt_finish),
        serial(eplog::scsi::serial_number(served->array().identity())),
        scsi_id(eplog::scsi::vendor_identifier(served->array().identity())) {}

  std::unique_ptr<eplog::backend::ServedArray> served;
  eplog::backend::Lun commands;
  std::string serial;
  std::string scsi_id;
};

namespace {

// Long enough that an array is usually closed when tgtadm returns, and too short to upset a host.
constexpr std::chrono::milliseconds kClosePatience{750};

// tgtd's exit waits for it.
eplog::backend::Closer& closer() {
  static eplog::backend::Closer instance;
  return instance;
}

void log_to_tgt(eplog::control::Severity severity, const std::string& line) {
  constexpr std::size_t kLogWidth = 220;  // tgtd cuts a message off at 256.
  for (const std::string& part : eplog::control::log_lines(line, kLogWidth)) {
    eplog_tgt_log(severity == eplog::control::Severity::error, part.c_str());
  }
}

eplog::Result<std::unique_ptr<eplog_lun>> open_lun(const std::string& config_path,
                                                   std::uint32_t block_bytes) try {
  closer().wait_for(eplog::control::real_path(config_path));
  return eplog::backend::ServedArray::open(config_path, log_to_tgt).map([&](auto&& served) {
    return std::make_unique<eplog_lun>(std::forward<decltype(served)>(served), block_bytes);
  });
} catch (const std::exception& exception) {
  return eplog::failure(eplog::ErrorCode::io, exception.what());
}

}  // namespace

eplog_lun* eplog_lun_open(const char* config_path, std::uint32_t block_bytes,
                          eplog_defaults* defaults) noexcept {
  auto opened = open_lun(config_path, block_bytes);
  if (!opened) {
    log_to_tgt(eplog::control::Severity::error,
               eplog::control::printable(std::string("cannot serve ") + config_path + ": " +
                                         opened.error().message));
    return nullptr;
  }
  eplog_lun* lun = opened->release();
  const eplog::scsi::Disk& disk = lun->commands.disk();
  *defaults = {.size_bytes = disk.blocks() * block_bytes,
               .completion_fd = lun->served->array().completion_fd(),
               .serial = lun->serial.c_str(),
               .scsi_id = lun->scsi_id.c_str(),
               .write_cache = disk.settings.write_cache};
  return lun;
}

void eplog_lun_close(eplog_lun* lun) noexcept {
  const std::string path = lun->served->config().path;
  closer().close(path, std::shared_ptr<eplog_lun>(lun), kClosePatience);
}

void eplog_lun_configure(eplog_lun* lun, const eplog_settings* settings) noexcept {
  lun->commands.configure(*settings);
}

eplog_verdict eplog_lun_perform(eplog_lun* lun, const eplog_command* command,
                                eplog_reply* reply) noexcept {
  return lun->commands.start(*command, eplog::scsi::dispatch, *reply);
}

void eplog_lun_flush(eplog_lun* lun, const eplog_command* command) noexcept {
  eplog_reply unused{};
  lun->commands.start(*command, eplog::scsi::flush_after_tgt, unused);
}

void eplog_lun_submit(eplog_lun* lun) noexcept { lun->commands.submit(); }

void eplog_lun_reap(eplog_lun* lun) noexcept { lun->commands.reap(); }
