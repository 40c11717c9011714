// An environment for looking at a stopped array. A device that is in use is refused as usual, but
// one that is free is not held, so a server can still take it.
#pragma once

#include <eplog/environment.h>

#include <memory>
#include <utility>

namespace eplog::cli {

class Bystander final : public Environment {
 public:
  explicit Bystander(std::unique_ptr<Environment> real) : real_(std::move(real)) {}

  Result<std::unique_ptr<Device>> open(const std::string& path, Access /*access*/) override {
    if (auto held = real_->open(path, Access::read_only); !held) return held;
    return real_->open(path, Access::peek);
  }

  std::string identify(const std::string& path) override { return real_->identify(path); }
  bool offload(const std::string& path, Io& io, const std::function<void()>& job) override {
    return real_->offload(path, io, job);
  }
  void poll(Time deadline, std::vector<Io*>& finished) override { real_->poll(deadline, finished); }
  void wake() override { real_->wake(); }
  Time now() override { return real_->now(); }
  std::uint64_t random() override { return real_->random(); }
  std::uint64_t memory_bytes() override { return real_->memory_bytes(); }

 private:
  std::unique_ptr<Environment> real_;
};

}  // namespace eplog::cli
