// One process on a simulated machine: the Environment that the engine runs on.
//
// Time passes only in poll(), which jumps to the next completion or deadline. The process also
// holds the engine to its side of <eplog/environment.h>, and fails the run if that is broken.
#pragma once

#include <eplog/environment.h>

#include <map>

#include "sim/machine.h"

namespace eplog::sim {

class Process final : public Environment {
 public:
  explicit Process(Machine& machine) : machine_(machine) {}

  // Writes in flight land whole, in part or not at all. From then on every operation fails and has
  // no effect, so the engine can be wound up without touching the disks.
  void kill();
  [[nodiscard]] bool killed() const { return killed_; }

  Result<std::unique_ptr<Device>> open(const std::string& path, Access access) override;
  std::string identify(const std::string& path) override;
  bool offload(const std::string& path, Io& io, const std::function<void()>& job) override;
  void poll(Time deadline, std::vector<Io*>& finished) override;
  void wake() override { woken_ = true; }
  Time now() override { return machine_.now; }
  std::uint64_t random() override { return machine_.random.next(); }
  std::uint64_t memory_bytes() override { return machine_.memory_bytes; }

 private:
  class Handle;

  struct InFlight {
    Handle* handle;
    Io* io;
    Medium::Mark submitted;
    std::function<void()> job;  // Instead of a handle.
  };

  void complete(const InFlight& operation);
  void require_off_the_loop(const std::string& call) const;

  Machine& machine_;
  std::multimap<Time, InFlight> in_flight_;   // By the time of completion.
  std::map<std::string, Time> last_job_due_;  // By path.
  bool in_job_ = false;
  bool killed_ = false;
  bool woken_ = false;
};

}  // namespace eplog::sim
