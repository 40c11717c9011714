// Brings back the members that went through no fault of their own: any that was silent, and a log
// device that was cut off. Each is looked for once a second, and rejoins when its label answers.
//
// Owns: when each is next looked for, and when its pause becomes a failure.
// Waits for: a member to go, its device, and the seating.
#pragma once

#include <array>
#include <optional>

#include "repair/seating.h"

namespace eplog {

class Returns {
 public:
  Returns(const Basics& basics, Members& members, Seating& seating, const Latch& stopping)
      : basics_(basics), members_(members), seating_(seating), stopping_(stopping) {}

  // Runs until the stop or a fault.
  Task<> run();

 private:
  struct Absence {
    std::optional<Time> fails_at;  // Set while it is away.
    Time next_look{};
    Time delay{};  // From its going to the first look.
    Time last_return{};
  };

  [[nodiscard]] bool is_expected(MemberIndex index) const;
  Task<> attend_to(MemberIndex index);
  Task<> look_at_path_of(MemberIndex index);
  [[nodiscard]] std::optional<MemberIndex> seat_of(const Candidate& candidate) const;

  const Basics& basics_;
  Members& members_;
  Seating& seating_;
  const Latch& stopping_;
  std::array<Absence, kMaxSsds + kMaxLogs> absences_;
};

}  // namespace eplog
