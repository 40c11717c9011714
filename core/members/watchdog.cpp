#include "members/watchdog.h"

namespace eplog {

Watchdog::Watchdog(const Basics& basics, Members& members, const LogState& log_state)
    : basics_(basics), members_(members), log_state_(log_state), probes_(basics.loop) {
  members.watch_with([this](MemberIndex index) { on_silence(index); });
}

Mask Watchdog::silent() const {
  Mask silent = 0;
  for (const MemberIndex index : members_in(members_.in_service())) {
    if (members_[index].drive->silent_ticks() >= kTicksPerTimeout / 4) silent |= bit(index);
  }
  return silent;
}

// An SSD that is being rebuilt counts too: only it and the log have what was lately written for it.
bool Watchdog::can_do_without(Mask silent) const {
  const Mask ssds = basics_.geometry.ssd_mask();
  silent &= members_.online() | ssds;
  if ((silent & ssds) == 0 && members_.commit_needs_no_log()) return true;
  return silent == 0 || members_.would_suffice(members_.online() & ~silent, log_state_.closed());
}

void Watchdog::on_silence(MemberIndex index) {
  const unsigned ticks = members_[index].drive->silent_ticks();
  unsigned& excused = excused_ticks_.at(index.value);
  if (excused >= ticks) excused = 0;  // That was an earlier silence.
  if (ticks < kTicksPerTimeout / 2) return;

  // An SSD that has nothing to do may have stalled too. Log disks are left to sleep.
  const Mask ssds = members_.online() & members_.geometry().ssd_mask();
  for (const MemberIndex ssd : members_in(ticks == kTicksPerTimeout / 2 ? ssds : 0)) {
    if (members_[ssd].drive->idle()) probe(ssd, probes_.enter());
  }

  const bool is_needed = !basics_.faulted() && !can_do_without(silent());
  if (is_needed) excused = ticks;
  if (is_needed && !patient_ && ticks > kTimeoutsUntilFailed * kTicksPerTimeout) {
    basics_.health.set_fault({ErrorCode::faulted, "more members are silent than parity covers"});
  }
  if (ticks - excused > kTicksPerTimeout) members_.pause(index);
}

Detached Watchdog::probe(MemberIndex ssd, [[maybe_unused]] Gate::Pass pass) {
  co_await members_.read_metadata(ssd, 0, kBlockBytes);
}

}  // namespace eplog
