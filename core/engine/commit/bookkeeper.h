// Owns the ledger, and gathers into it the counts that other parts keep. It waits for nothing.
#pragma once

#include "engine/read/host_activity.h"
#include "engine/read/losses.h"

namespace eplog {

// Why a commit runs, as the counter that it adds to.
using Trigger = std::uint64_t CommitCounts::*;

class Bookkeeper {
 public:
  Bookkeeper(Members& members, Losses& losses, const HostActivity& hosts)
      : members_(members), losses_(losses), hosts_(hosts) {}

  // Hands a checkpoint's counts back to their owners.
  void resume(Ledger ledger);

  // As of the last checkpoint, but for the commits and the repairs.
  [[nodiscard]] const Ledger& ledger() const { return ledger_; }
  // The one part that others write: the rebuild and the scrub, each its own fields.
  [[nodiscard]] RepairProgress& repairs() { return ledger_.repairs; }
  void count_commit(Trigger trigger) { ++(ledger_.commits.*trigger); }
  void set_flushes_taken_back(bool may_be) { ledger_.flushes_taken_back = may_be; }
  void ask_for_dedup_totals(std::function<std::optional<DedupTotals>()> source) {
    dedup_totals_ = std::move(source);
  }
  // For the checkpoint that is being finished.
  Ledger& bring_up_to_date();

 private:
  Members& members_;
  Losses& losses_;
  const HostActivity& hosts_;
  std::function<std::optional<DedupTotals>()> dedup_totals_;
  Ledger ledger_;
  std::uint64_t booked_conventional_bytes_ = 0;
};

}  // namespace eplog
