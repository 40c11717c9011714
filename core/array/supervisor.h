// Takes an array from one start to the next.
//
//   starting ──► online ──► faulted ──► starting (on request), or online (once members are back)
//       └──────────────────────▲
//
// Owns: the running array, if there is one, and the devices that a start must leave alone.
// Waits for: a fault, silent devices, and a request to restart or to close.
// Wakes: those who wait for the start.
#pragma once

#include <eplog/array.h>
#include <eplog/async/signal.h>

#include <memory>

#include "io/latch.h"
#include "members/discovery.h"

namespace eplog {

struct RunningArray;

class Supervisor {
 public:
  // The options and limits outlive it. Once open() has succeeded, close() must finish before
  // destruction.
  Supervisor(Loop& loop, const ArrayOptions& options, const OpenOptions& how, const Limits& limits);
  ~Supervisor();

  Task<Result<Identity>> open();
  Task<Result<>> wait_until_started();
  Task<Result<>> restart_if_faulted();
  Task<Result<>> close();

  [[nodiscard]] const Identity& identity() const { return last_status_.identity; }
  [[nodiscard]] ArrayState state() const;
  [[nodiscard]] Status status() const;
  [[nodiscard]] const Latch& closing() const { return closing_; }
  // Null while the devices are being looked for again.
  [[nodiscard]] RunningArray* running() const { return running_.get(); }

  // Whether hosts' requests go to the running array, and if not, what they are told.
  [[nodiscard]] Outcome availability() const;
  // Why an administrative call cannot be served now, if it cannot.
  [[nodiscard]] Result<> check_running(bool writes) const;
  // Admits a call that writes. The running array stays for as long as the pass is held.
  [[nodiscard]] Result<Gate::Pass> admit_call();

 private:
  Task<Result<>> assemble();
  Task<> supervise();
  Task<Result<>> start_running();
  Task<Result<>> stop_running();
  Task<> wait_for_restart();
  void shun_silent_members();
  bool forget_those_that_answered();
  Task<bool> wait_for_silent(Time deadline);
  [[nodiscard]] Time patience_for(const Result<>& assembled, Time since) const;
  Task<Mask> look_for_members();
  void set_phase(ArrayState phase);

  Loop& loop_;
  const ArrayOptions& options_;
  const OpenOptions& how_;
  const Limits& limits_;
  std::unique_ptr<RunningArray> running_;
  Status last_status_;  // For the time without one.
  ShunnedPaths shunned_;
  ArrayState phase_ = ArrayState::starting;  // `online` stands for `degraded` too.
  Latch closing_;
  bool restart_wanted_ = false;
  bool owes_durability_ = false;
  Time retry_delay_{};
  Signal phase_changed_;
  Gate calls_;
  Task<> supervision_;
};

}  // namespace eplog
