// One array on a simulated machine, with hosts attached and the model watching.
//
// The random runs and the directed tests both drive it, in straight-line code: each call turns the
// engine's loop until it is through. An armed crash may strike in any call, which then returns
// early, with running() false.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "array/service.h"
#include "sim/hosts.h"
#include "sim/machine.h"
#include "sim/model.h"
#include "sim/process.h"
#include "sim/scenario.h"
#include "sim/workload.h"

namespace eplog::sim {

enum class Crash : std::uint8_t {
  process,  // The disks keep their caches.
  power,
};

class Rig {
 public:
  // Creates the array, and leaves it stopped.
  Rig(Machine& host_machine, Scenario scenario);
  Rig(const Rig&) = delete;
  Rig& operator=(const Rig&) = delete;
  ~Rig();

  // Opens the array in a new process and waits for its recovery. A faulted array stays open.
  Result<> start(OpenOptions how = {});
  // Only a report that they may have been taken back excuses the last fast flushes.
  Result<> wait_until_started();
  Result<> stop();
  void crash(Crash kind);
  // Winds up a process that has crashed, which frees its disks. The next start does so too.
  void release();
  // Crashes after so many more turns of the loop.
  void arm_crash(Crash kind, std::uint64_t turns) { armed_ = {kind, turns}; }
  void disarm_crash() { armed_.reset(); }

  [[nodiscard]] bool running() const { return server_ && !server_->process.killed(); }
  [[nodiscard]] bool crashed() const { return server_ && server_->process.killed(); }
  // Whether it has far more spare space than any write or discard takes.
  [[nodiscard]] bool is_roomy() const {
    return created.spare_bytes > 16 * created.identity.size_bytes;
  }
  Service& service() { return server_->service; }
  // Waits for one of the service's tasks, while the hosts carry on.
  Result<> await(Task<Result<>> task);
  void set_cache_mode(CacheMode mode);

  // From now on the hosts draw so many commands from a new workload, during any call.
  void load(std::uint64_t commands, Workload::Mix mix = Workload::Mix::any);
  void finish_load();
  // Issues no more of the load, and waits for what is in flight.
  void drain();
  // Runs a command, and waits for it and all others in flight.
  Outcome run(const Command& command);
  void pause(Time duration);
  // Gives the hosts commands of this length that cover the volume, a few at a time.
  void sweep(Operation operation, std::uint64_t command_sectors);
  // Reads the whole volume, and settles the model on it. After a crash this comes first. No read
  // may fail, unless it is `excused` afterwards.
  void verify(const std::function<bool()>& excused = nullptr);

  // A blank disk that can take the place of a member.
  Disk& add_replacement(Role role);

  Machine& machine;
  const CreateReport created;
  ArrayOptions options;  // For the next start.
  Limits limits;         // The same. They keep the counts of the processes that have ended.
  Model model;
  Hosts hosts;
  std::vector<Event> events;
  // Commands may have to wait until this time, for disks that the array cannot do without.
  Time excused_until{};
  // Called just before a crash, while the service can still be asked what it is doing.
  std::function<void(Crash)> on_crash;

 private:
  struct Server {
    Server(Machine& host_machine, ArrayOptions array_options, OpenOptions how, const Limits& limits)
        : process(host_machine), service(loop, std::move(array_options), std::move(how), limits) {}

    Process process;
    Loop loop{process};
    Service service;
    bool open = false;  // Opened, and not yet told to close.
    Task<Result<>> closing;
  };

  struct ArmedCrash {
    Crash kind;
    std::uint64_t turns;
  };

  void turn_until(const std::function<bool()>& done);
  void feed_hosts();
  void begin_close();

  Scenario scenario_;
  std::unique_ptr<Server> server_;
  std::optional<ArmedCrash> armed_;
  std::optional<Workload> workload_;
  std::uint64_t commands_left_ = 0;
};

}  // namespace eplog::sim
