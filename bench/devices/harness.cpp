#include "devices/harness.h"

#include <algorithm>
#include <cerrno>
#include <ctime>
#include <utility>

namespace eplog::bench {
namespace {

Time thread_cpu_time() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + Time(time.tv_nsec);
}

class HarnessedEnvironment : public Environment {
 public:
  HarnessedEnvironment(std::unique_ptr<Environment> inner, std::shared_ptr<Harness> harness)
      : inner_(std::move(inner)), harness_(std::move(harness)) {}

  Result<std::unique_ptr<Device>> open(const std::string& path, Access access) override {
    auto device = inner_->open(path, access);
    if (!device) return device;
    return std::make_unique<HarnessedDevice>(*this, std::move(*device));
  }

  void poll(Time deadline, std::vector<Io*>& finished) override {
    if (!held_.empty()) {
      const Time due = last_submit_ + harness_->quiet_before_flush.load();
      if (harness_->cut || due <= now()) {
        for (const auto& [device, io] : std::exchange(held_, {})) pass_on(*device, *io);
      } else {
        deadline = std::min(deadline, due);
      }
    }
    if (!refused_.empty()) deadline = {};
    finished.insert(finished.end(), refused_.begin(), refused_.end());
    refused_.clear();

    if (!harness_->meters_waiting) return inner_->poll(deadline, finished);
    const Time before = thread_cpu_time();
    inner_->poll(deadline, finished);
    harness_->waiting_cpu_time = harness_->waiting_cpu_time.load() + thread_cpu_time() - before;
  }

  void wake() override { inner_->wake(); }
  Time now() override { return inner_->now(); }
  std::uint64_t random() override { return inner_->random(); }
  std::uint64_t memory_bytes() override { return inner_->memory_bytes(); }

 private:
  class HarnessedDevice : public Device {
   public:
    HarnessedDevice(HarnessedEnvironment& environment, std::unique_ptr<Device> inner)
        : environment_(environment), inner_(std::move(inner)) {}

    [[nodiscard]] std::uint64_t size_bytes() const override { return inner_->size_bytes(); }
    [[nodiscard]] std::uint32_t sector_bytes() const override { return inner_->sector_bytes(); }
    void submit(Io& io) override { environment_.submit(*inner_, io); }

   private:
    HarnessedEnvironment& environment_;
    std::unique_ptr<Device> inner_;
  };

  void submit(Device& device, Io& io) {
    if (harness_->quiet_before_flush.load() == Time{}) return pass_on(device, io);
    last_submit_ = now();
    if (io.kind != Io::Kind::flush) return pass_on(device, io);
    held_.emplace_back(&device, &io);
  }

  void pass_on(Device& device, Io& io) {
    if (harness_->cut) {
      io.result = -EIO;
      refused_.push_back(&io);
      return;
    }
    if (io.kind == Io::Kind::read) ++harness_->reads;
    device.submit(io);
  }

  std::unique_ptr<Environment> inner_;
  std::shared_ptr<Harness> harness_;
  std::vector<std::pair<Device*, Io*>> held_;
  std::vector<Io*> refused_;
  Time last_submit_{};
};

}  // namespace

std::unique_ptr<Environment> harnessed(std::unique_ptr<Environment> inner,
                                       std::shared_ptr<Harness> harness) {
  return std::make_unique<HarnessedEnvironment>(std::move(inner), std::move(harness));
}

}  // namespace eplog::bench
