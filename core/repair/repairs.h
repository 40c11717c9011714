// Runs an array's repairs in the background: returns and hot spares, then rebuilds, then a scrub.
#pragma once

#include <map>
#include <string>

#include "repair/returns.h"
#include "repair/sweep.h"

namespace eplog {

class Repairs {
 public:
  explicit Repairs(Engine& engine)
      : engine_(engine), context_(engine.context), sweep_(engine), seating_(context_.loop, 1) {}

  // Resumes whatever the labels and the ledger say is unfinished.
  void start();
  // Interrupts it all; the progress is kept. It must finish before destruction.
  Task<> stop();

  Task<Result<>> start_scrub();
  Task<Result<>> start_replace(std::string old_path, std::string new_path, bool force);
  Task<Result<>> offline(std::string path);
  Task<Result<>> wait();

  // Fills in the progress and the spares.
  void describe(Status& status) const;

 private:
  Task<> run_repairs();
  Task<> run_spares();
  [[nodiscard]] bool ending() const { return stopping_ || context_.faulted(); }
  [[nodiscard]] std::vector<std::string> unused_spares(Role role) const;
  [[nodiscard]] std::optional<std::pair<MemberIndex, std::string>> next_takeover() const;

  Engine& engine_;
  Context& context_;
  Sweep sweep_;
  Semaphore seating_;
  Returns returns_{engine_, seating_};
  bool stopping_ = false;
  bool rebuild_running_ = false;
  bool scrub_running_ = false;
  Mask awaited_ = 0;  // Seats whose rebuild was started and that wait() answers for.
  std::map<std::string, std::string> tried_spares_;  // With what went wrong, if anything did.
  std::vector<Task<>> tasks_;
};

}  // namespace eplog
