// A drive that can hang, crawl, fail or lose its cache on request, and tells what was done to it: a
// FUSE file, served by a child process one operation at a time.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "harness/drive_cache.h"
#include "harness/loop_device.h"
#include "harness/system.h"

namespace eplog::test {

class FaultyDisk {
 public:
  enum Kinds : std::uint8_t {
    kReads = 1,
    kWrites = 2,
    kFlushes = 4,
    kDiscards = 8,
    kEverything = 15,
    kOpens = 16,  // Of a file.
  };

  enum class Form : std::uint8_t {
    block_device,  // A loop device over the file. Older kernels turn its errors into EIO.
    file,          // Errors arrive as they are, and io_submit() blocks for as long as a transfer.
  };

  struct Write {
    std::uint64_t offset;
    std::uint64_t length;
  };

  // Keeps its data in `file`. To be called while the test program has one thread.
  explicit FaultyDisk(const Path& file, Form form = Form::block_device);
  ~FaultyDisk();
  FaultyDisk(const FaultyDisk&) = delete;
  FaultyDisk& operator=(const FaultyDisk&) = delete;

  [[nodiscard]] const Path& path() const { return loop_ ? loop_->path() : mount_point_; }

  // The next such operation hangs, and all behind it.
  void hang(Kinds kinds);
  [[nodiscard]] bool hanging() const;
  void release();
  void slow_down(std::chrono::milliseconds each_operation);
  void fail(Kinds kinds);
  // Undoes the above, and waits until nothing hangs.
  void heal();

  // Reads of this byte's sector fail with `error` until it is written.
  void spoil_sector(std::uint64_t offset, int error);
  [[nodiscard]] bool has_bad_sector() const;

  // From now on a flush succeeds, and does nothing.
  void ignore_flushes();
  // For a drive that nobody uses at present.
  void lose_cache(Loss loss, std::uint64_t seed) const { cache_.cut_power(loss, seed); }

  // The writes since the last call, oldest first. At most 65,536 are kept.
  std::vector<Write> take_writes();

  struct Shared;

 private:
  Shared* shared_;
  Path mount_point_;
  DriveCache cache_;
  pid_t server_ = -1;
  std::size_t writes_taken_ = 0;
  std::optional<LoopDevice> loop_;
};

}  // namespace eplog::test
