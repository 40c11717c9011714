// Lets hot spares take over from members that are lost. Each is tried once between two starts,
// unless it is added again.
//
// Owns: which have been tried, and what went wrong.
// Waits for: a member to be lost or a spare to be added, and the seating.
#pragma once

#include <map>
#include <string>

#include "repair/seating.h"

namespace eplog {

class Spares {
 public:
  Spares(const Basics& basics, const Members& members, Seating& seating, const Latch& stopping)
      : basics_(basics),
        members_(members),
        seating_(seating),
        stopping_(stopping),
        added_(basics.loop) {}

  // Runs until the stop or a fault.
  Task<> run();
  // The options list it now.
  void note_added(const std::string& path);
  [[nodiscard]] bool has_work() const { return next_takeover().has_value(); }
  [[nodiscard]] std::vector<SpareStatus> describe() const;

 private:
  [[nodiscard]] const std::vector<std::string>& listed(Role role) const;
  [[nodiscard]] const Member* member_at(const std::string& path) const;
  [[nodiscard]] std::optional<std::pair<MemberIndex, std::string>> next_takeover() const;

  const Basics& basics_;
  const Members& members_;
  Seating& seating_;
  const Latch& stopping_;
  Signal added_;
  std::map<std::string, std::string> tried_;  // With what went wrong, if anything did.
};

}  // namespace eplog
