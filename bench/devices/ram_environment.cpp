#include "devices/ram_environment.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <random>

#include "devices/clock.h"

namespace eplog::bench {
namespace {

// Sleeps overshoot by more than an SSD takes, so the last stretch of a wait is spun.
constexpr Time kSpinTime = std::chrono::microseconds(250);
constexpr Time kLongestSleep = std::chrono::seconds(1);

using Completions = std::multimap<Time, Io*>;

class RamDevice : public Device {
 public:
  RamDevice(std::shared_ptr<RamDrive> drive, Completions& completions)
      : drive_(std::move(drive)), completions_(completions) {}

  [[nodiscard]] std::uint64_t size_bytes() const override { return drive_->size_bytes(); }
  [[nodiscard]] std::uint32_t sector_bytes() const override { return drive_->sector_bytes(); }
  void submit(Io& io) override { completions_.emplace(drive_->serve(io), &io); }

 private:
  std::shared_ptr<RamDrive> drive_;
  Completions& completions_;
};

class RamEnvironment : public Environment {
 public:
  explicit RamEnvironment(RamDrives drives)
      : drives_(std::move(drives)), random_(std::random_device()()) {}

  Result<std::unique_ptr<Device>> open(const std::string& path, Access /*access*/) override {
    const auto drive = drives_.find(path);
    if (drive == drives_.end()) return failure(ErrorCode::not_found, path + ": no such RAM drive");
    return std::make_unique<RamDevice>(drive->second, completions_);
  }

  void poll(Time deadline, std::vector<Io*>& finished) override {
    if (!completions_.empty()) deadline = std::min(deadline, completions_.begin()->first);
    Time time = now();
    for (; !woken_.exchange(false) && time < deadline; time = now()) {
      if (deadline - time <= kSpinTime) continue;
      std::unique_lock lock(mutex_);
      wakeup_.wait_for(lock, std::min(deadline - time - kSpinTime, kLongestSleep),
                       [this] { return woken_.load(); });
    }
    while (!completions_.empty() && completions_.begin()->first <= time) {
      finished.push_back(completions_.extract(completions_.begin()).mapped());
    }
  }

  void wake() override {
    const std::scoped_lock lock(mutex_);
    woken_ = true;
    wakeup_.notify_one();
  }

  Time now() override { return monotonic_now(); }
  std::uint64_t random() override { return random_(); }
  std::uint64_t memory_bytes() override { return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE); }

 private:
  RamDrives drives_;
  Completions completions_;
  std::mt19937_64 random_;
  std::mutex mutex_;
  std::condition_variable wakeup_;
  std::atomic<bool> woken_ = false;
};

}  // namespace

std::unique_ptr<Environment> ram_environment(RamDrives drives) {
  return std::make_unique<RamEnvironment>(std::move(drives));
}

}  // namespace eplog::bench
