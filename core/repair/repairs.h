// Wires the parts of repair to an engine, and runs them in the background: returns and hot spares
// at any time, and rebuilds before a scrub.
//
// Owns: which of those two is running, and the stop.
// Waits for: a member to join, or a scrub to be asked for.
// Wakes: those who wait for the repairs to end.
#pragma once

#include <string>

#include "engine/engine.h"
#include "repair/rebuild.h"
#include "repair/returns.h"
#include "repair/scrub.h"
#include "repair/spares.h"

namespace eplog {

class Repairs {
 public:
  explicit Repairs(Engine& engine);

  // Resumes whatever the labels and the ledger say is unfinished.
  void start();
  // Interrupts it all; the progress is kept. It must finish before destruction.
  Task<> stop();

  Task<Result<>> start_scrub();
  Task<> stop_scrub();
  void note_new_rates() { sweep_.reconsider(); }
  Task<Result<>> start_replace(std::string old_path, std::string new_path, bool force);
  Task<Result<>> offline(std::string path);
  Task<Result<>> wait();
  // `options` are the array's own.
  Task<Result<>> add_spare(ArrayOptions& options, Role role, std::string path, bool force);
  Task<Result<>> remove_spare(ArrayOptions& options, std::string path);

  // Fills in the progress and the spares.
  void describe(Status& status) const;

 private:
  enum class Job : std::uint8_t { none, rebuild, scrub };

  Task<> run_jobs();
  [[nodiscard]] bool ending() const { return stopping_.is_set() || basics_.faulted(); }

  const Basics& basics_;
  const Members& members_;
  RepairProgress& progress_;
  Latch stopping_;
  Sweep sweep_;
  Rebuilder rebuilder_;
  LogScrubber log_scrubber_;
  Scrubber scrubber_;
  Seating seating_;
  Spares spares_;
  Returns returns_;

  Job running_ = Job::none;
  bool scrub_stopped_ = false;  // On request, and none has begun since.
  Signal scrub_wanted_;
  Signal job_ended_;
  Mask awaited_ = 0;  // Seats whose rebuild was started and that wait() answers for.
  std::vector<Task<>> tasks_;
};

}  // namespace eplog
