// Takes a rebuild or a scrub through the live stripes, in large windows and at the allowed pace.
#pragma once

#include <functional>
#include <optional>

#include "engine/engine.h"
#include "engine/read/code_word.h"

namespace eplog {

struct SweepJob {
  StripeNumber& cursor;  // In the ledger: every stripe below it is done.
  Mask rewrite = 0;      // The SSDs to rebuild. None for a scrub.
  std::function<bool()> interrupted;
  ScrubReport* report = nullptr;
  bool rekeyed = false;  // Set once it has replaced a CRC in the map.
};

class Sweep {
 public:
  explicit Sweep(Engine& engine) : engine_(engine), context_(engine.context) {}

  // Returns whether it reached the end. It saves the ledger every few seconds.
  Task<bool> run(SweepJob& job);
  // Of a job at `cursor`. There is a time left only if it `is_active`, and so has this sweep.
  [[nodiscard]] Progress progress(StripeNumber cursor, bool is_active) const;

 private:
  struct Window {
    StripeNumber end;
    std::uint64_t stripes = 0;
    Task<> work;
  };

  [[nodiscard]] std::uint64_t window_stripes() const;
  [[nodiscard]] StripeNumber next_stripe(const SweepJob& job, StripeNumber from) const;
  Task<> save_progress(const SweepJob& job);
  Window start_window(SweepJob& job, StripeNumber from);
  Task<> mend_window(SweepJob& job, std::vector<StripeNumber> stripes);
  Task<> keep_pace(const SweepJob& job, std::uint64_t stripes);

  Engine& engine_;
  Context& context_;
  std::optional<Time> started_;
  std::uint64_t stripes_before_ = 0;  // Done by earlier runs.
  std::uint64_t stripes_done_ = 0;
  Time resumed_{};
  std::uint64_t requests_seen_ = 0;
};

}  // namespace eplog
