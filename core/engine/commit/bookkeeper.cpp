#include "engine/commit/bookkeeper.h"

namespace eplog {

void Bookkeeper::resume(Ledger ledger) {
  ledger_ = std::move(ledger);
  losses_.resume(ledger_.lost);
  for (std::size_t i = 0; i < ledger_.members.size(); ++i) {
    const MemberHistory& history = ledger_.members[i];
    if (history.joined != members_[MemberIndex(i)].seat.joined) continue;
    members_.add_history(MemberIndex(i), history.lifetime_written_bytes, history.errors);
  }
}

Ledger& Bookkeeper::bring_up_to_date() {
  ledger_.wear.ssd_bytes += members_.take_ssd_written_bytes();
  ledger_.wear.conventional_bytes += hosts_.conventional_bytes - booked_conventional_bytes_;
  booked_conventional_bytes_ = hosts_.conventional_bytes;
  ledger_.members.clear();
  for (const MemberIndex index : members_.all()) {
    const Member& member = members_[index];
    ledger_.members.push_back(
        {member.seat.joined, member.status.lifetime_written_bytes, member.status.errors});
  }
  ledger_.lost = losses_.runs();
  if (dedup_totals_) ledger_.dedup = dedup_totals_();
  if (!ledger_.lost.empty()) ledger_.dedup.reset();
  return ledger_;
}

}  // namespace eplog
