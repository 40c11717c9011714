// What hosts were promised. It knows sectors and acknowledgements, and nothing of the engine.
//
// Each sector has a history: its settled value, then the changes to it in the order submitted. A
// read may return the last change that was acknowledged before it began, or any later one. A crash
// takes back the acknowledgements that did not cover such a crash; the same rule then gives "old or
// new". Whatever a crash keeps, it also keeps all that was acknowledged before that was submitted.
#pragma once

#include <eplog/result.h>

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "sim/pattern.h"

namespace eplog::sim {

// What an acknowledged change must survive. Each level includes those before it.
enum class Survives : std::uint8_t {
  nothing,
  process_crash,
  power_cut,  // What a fast flush promises at once.
  crash_and_loss,
};

class Model {
 public:
  using Tick = std::uint64_t;
  using ChangeId = std::size_t;

  explicit Model(std::uint64_t sectors) : settled_(sectors), newest_(sectors, kNoVersion) {}

  [[nodiscard]] std::uint64_t sectors() const { return settled_.size(); }
  // What the range holds once every change submitted so far has taken effect.
  [[nodiscard]] std::vector<Value> latest(std::uint64_t first, std::uint64_t count) const;

  // Orders the start of a read or a flush among the acknowledgements.
  Tick tick() { return ++clock_; }

  // A change that is never acknowledged may or may not take effect.
  ChangeId submit(std::uint64_t first, std::span<const Value> values, Survives survives,
                  bool atomic);
  void acknowledge(ChangeId change);
  // What was acknowledged before the flush began now survives so much.
  void flushed(Tick began, Survives survives = Survives::crash_and_loss);
  // What had been promised by this moment to survive a power cut, now survives a loss with it too.
  void log_caught_up(Tick moment);
  // Only what survives `event` is still promised.
  void crash(Survives event);

  // It must also see all of an atomic change, or none.
  [[nodiscard]] Result<> judge_read(std::uint64_t first, std::span<const Value> seen,
                                    Tick began) const;
  // Judges a read of all sectors, with nothing in flight. What was seen
  // becomes the settled contents: no later crash may take it away, or bring a lost change back.
  Result<> settle(std::span<const Value> seen);

 private:
  static constexpr Tick kNever = std::numeric_limits<Tick>::max();
  static constexpr std::uint32_t kNoVersion = std::numeric_limits<std::uint32_t>::max();

  struct Change {
    std::uint64_t first;
    std::uint64_t count;
    Survives survives;
    bool atomic;
    Tick submitted;
    Tick answered = kNever;
    Tick acknowledged = kNever;  // The same, until a crash takes the promise back.
    Tick promised = kNever;      // When it came to survive what it does.
  };

  struct Version {
    Value value;
    std::uint32_t change;
    std::uint32_t older;
  };

  // Calls `visit(value, age)` for what the sector may hold, newest first, until that returns true.
  // The age is 0 for the settled value, and otherwise the change's id plus 1.
  template <typename Visit>
  bool any_allowed(std::uint64_t sector, Tick began, Visit visit) const;
  [[nodiscard]] bool torn(ChangeId change, std::uint64_t first, std::span<const Value> seen,
                          Tick began) const;
  [[nodiscard]] Tick latest_submission_in(std::span<const Value> seen) const;
  [[nodiscard]] std::string history(std::uint64_t sector) const;

  std::vector<Value> settled_;
  std::vector<std::uint32_t> newest_;  // For each sector, an index into versions_.
  std::vector<Version> versions_;
  std::vector<Change> changes_;
  Tick clock_ = 0;
};

}  // namespace eplog::sim
