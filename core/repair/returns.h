// Brings back the members that went through no fault of their own: any that was silent, and a log
// device that was cut off. Each is looked for once a second, and rejoins when its label answers.
#pragma once

#include <array>
#include <optional>

#include "engine/engine.h"

namespace eplog {

class Returns {
 public:
  // `seating` is held by whoever changes a seat.
  Returns(Engine& engine, Semaphore& seating)
      : engine_(engine), context_(engine.context), seating_(seating) {}

  // Runs until the array faults, or `stopping` is true and the context notified.
  Task<> run(const bool& stopping);

 private:
  struct Absence {
    std::optional<Time> look_from;  // Set while it is away.
    Time delay{};                   // From its going to the first look.
    Time last_return{};
    bool passed_over = false;  // Another device answers at its path.
  };

  [[nodiscard]] bool is_expected(MemberIndex index) const;
  Task<> attend_to(MemberIndex index);
  Task<> look_at_path_of(MemberIndex index);
  [[nodiscard]] std::optional<MemberIndex> seat_of(const Candidate& candidate) const;

  Engine& engine_;
  Context& context_;
  Semaphore& seating_;
  std::array<Absence, kMaxSsds + kMaxLogs> absences_;
};

}  // namespace eplog
