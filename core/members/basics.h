// What every part of a running array may assume. Only the health and the options ever change.
#pragma once

#include <eplog/array.h>
#include <eplog/async/signal.h>

#include <optional>

#include "format/label.h"
#include "io/limits.h"
#include "map/placement.h"

namespace eplog {

// Owns whether the array is faulted, which is for good. Closing ends with a fault too, and that is
// what ends every wait and background task.
class Health {
 public:
  Health(Loop& loop, std::function<void(const Event&)> on_event)
      : on_event_(std::move(on_event)), faulted_(loop) {}

  [[nodiscard]] bool faulted() const { return fault_.has_value(); }
  [[nodiscard]] Result<> result() const { return fault_ ? failure(*fault_) : Result<>{}; }
  // The first cause counts.
  void set_fault(Error cause) {
    if (!fault_) fault_ = std::move(cause);
    faulted_.notify();
  }
  // Tells the administrator.
  void report(const Event& event) const {
    if (on_event_) on_event_(event);
  }

  // Wait for any of the signals, or for a fault. The caller has seen that there is none yet.
  template <typename... Signals>
  [[nodiscard]] Signal::Wait wait(const Signals&... signals) const {
    return {Time::max(), faulted_, signals...};
  }
  template <typename... Signals>
  [[nodiscard]] Signal::Wait wait_until(Time deadline, const Signals&... signals) const {
    return {deadline, faulted_, signals...};
  }

 private:
  std::function<void(const Event&)> on_event_;
  std::optional<Error> fault_;
  Signal faulted_;
};

// Parts keep a reference to it. What it refers to outlives them.
struct Basics {
  Basics(Loop& owner, const ArrayOptions& array_options, const OpenOptions& open_options,
         const Limits& bounds, const Label& label, Health& state)
      : loop(owner),
        options(array_options),
        how(open_options),
        limits(bounds),
        geometry(label.geometry),
        placement(geometry),
        salt(label.salt),
        hasher(salt),
        health(state) {}

  [[nodiscard]] bool faulted() const { return health.faulted(); }

  Loop& loop;
  const ArrayOptions& options;
  const OpenOptions& how;
  const Limits& limits;
  const Geometry geometry;
  const Placement placement;
  const std::uint64_t salt;
  const ChunkHasher hasher;
  Health& health;
};

}  // namespace eplog
