#include "members/log_state.h"

#include <array>
#include <optional>

namespace eplog {
namespace {

// By state, then by event.
constexpr auto kTransitions = [] {
  using enum LogState::State;
  constexpr std::nullopt_t never = std::nullopt;
  return std::array<std::array<std::optional<LogState::State>, 6>, 7>{{
      {opening, closed, closed, closed, closed, closed},
      {never, never, open, broken, broken, opening},
      {open, closing, open, broken, damaged, crowded},
      {open, closing, damaged, broken, damaged, damaged},
      {open, closing, crowded, broken, damaged, crowded},
      {opening, closing, broken, broken, broken, broken},
      {never, never, closed, closing, closing, closing},
  }};
}();

}  // namespace

void LogState::resume(bool closed, Sequence committed) {
  state_ = closed ? State::closed : State::broken;
  committed_ = committed;
}

void LogState::commit_is_durable(Sequence through) {
  check(through >= committed_, "commits go forward");
  committed_ = through;
  apply(Event::commit_durable);
  changed_.notify();
}

void LogState::apply(Event event) {
  const std::optional<State> next =
      kTransitions.at(static_cast<std::size_t>(state_)).at(static_cast<std::size_t>(event));
  check(next.has_value(), "one commit runs at a time");
  if (std::exchange(state_, *next) != *next) changed_.notify();
}

}  // namespace eplog
