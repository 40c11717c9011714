// Takes a rebuild or a scrub through the live stripes, in large steps and at the allowed pace.
//
// Owns: the pace and the estimate of the job that runs.
// Waits for: the members, its own rests, and the committer, to save its progress.
#pragma once

#include <functional>
#include <optional>

#include "engine/commit/committer.h"
#include "engine/write/writer.h"

namespace eplog {

struct SweepJob {
  StripeNumber& cursor;  // Every stripe below it is done.
  Mask rewrite = 0;      // The SSDs to rebuild. None for a scrub.
  // Whether to leave off. That changes only with the seats, a fault, the stop, or reconsider().
  std::function<bool()> interrupted;
  ScrubReport* report = nullptr;
};

class Sweep {
 public:
  struct Parts {
    Members& members;
    Directory& directory;
    Mender& mender;
    Losses& losses;
    Writer& writer;
    Committer& committer;
  };

  Sweep(const Basics& basics, Parts parts, const HostActivity& hosts, const Latch& stopping)
      : basics_(basics),
        parts_(parts),
        map_(parts.directory.map()),
        hosts_(hosts),
        stopping_(stopping),
        orders_changed_(basics.loop) {}

  // Returns whether it reached the end. It saves the ledger every few seconds.
  Task<bool> run(SweepJob& job);
  // Ends a rest that new rates, or the job, no longer call for.
  void reconsider() { orders_changed_.notify(); }
  // Of a job at `cursor`. There is a time left only if it `is_active`, and so has this sweep.
  [[nodiscard]] Progress progress(StripeNumber cursor, bool is_active) const;
  // For transfers that start now.
  [[nodiscard]] Priority priority() const {
    return hosts_.busy() ? Priority::beside_hosts : Priority::bulk;
  }

 private:
  struct Step {
    StripeNumber end;
    Task<std::uint64_t> work;  // Gives the number of live stripes.
  };

  [[nodiscard]] std::uint64_t step_stripes() const;
  [[nodiscard]] StripeNumber next_stripe(const SweepJob& job, StripeNumber from) const;
  Step start_step(SweepJob& job, StripeNumber from);
  Task<std::uint64_t> mend_stripes(SweepJob& job, std::vector<StripeNumber> stripes);
  Task<> rekey(const PinnedStripes& pinned, std::span<const CodeWord> words);
  [[nodiscard]] Time period_of(std::uint64_t bytes, Time worked, bool hosts_are_busy) const;
  Task<> keep_pace(const SweepJob& job, std::uint64_t stripes);
  Task<> save_progress(const SweepJob& job);

  const Basics& basics_;
  Parts parts_;
  const PagedMap& map_;
  HostWatch hosts_;
  const Latch& stopping_;
  Signal orders_changed_;

  std::optional<Time> started_;
  std::uint64_t stripes_before_ = 0;  // Done by earlier runs.
  std::uint64_t stripes_done_ = 0;
  Time resumed_{};
};

}  // namespace eplog
