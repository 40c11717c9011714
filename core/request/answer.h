#pragma once

#include <eplog/request.h>

#include <cstdint>

namespace eplog {

// How a request, or a step of one, ended.
struct Answer {
  Outcome outcome = Outcome::done;
  std::uint64_t position = 0;  // As in a Request.

  explicit operator bool() const { return outcome == Outcome::done; }

  void give_to(Request& request) const {
    request.outcome = outcome;
    request.position = position;
  }
};

}  // namespace eplog
