// Decides what a checkpoint writes.
//
// Writing a page for each changed entry would cost more than the parity that eplog saves. So
// changes are only listed in the journal, and wait in RAM. A page is merged when it is crowded with
// them, or when the sweep finds it with enough to be worth the write. The sweep keeps step with the
// journal's growth, and hurries when the journal or the RAM for changes runs short.
//
// Owns: the sweep's pace. It waits for nothing.
#pragma once

#include "map/directory.h"
#include "members/members.h"

namespace eplog {

struct CheckpointPlan {
  std::vector<PageNumber> merged;    // Or dropped, if they map nothing any more.
  std::vector<PageNumber> restated;  // With all their waiting changes.
  std::vector<PageNumber> changed;   // With the new ones only.
  std::vector<Section> restated_sections;
  std::vector<Section> changed_sections;
  std::uint64_t swept = 0;
};

class CheckpointPlanner {
 public:
  // The first three are positions of the sweep.
  struct Orders {
    std::uint64_t from = 0;
    std::uint64_t at_least_to = 0;
    std::uint64_t rewrite_until = 0;  // A full checkpoint goes a step towards this.
    std::uint64_t waiting_bytes = 0;  // The RAM for changes.
  };

  CheckpointPlanner(const Basics& basics, const Directory& directory, const Space& space);

  [[nodiscard]] std::uint64_t round() const { return order_.round(); }
  CheckpointPlan plan(std::span<const PageNumber> touched, const Orders& orders);

 private:
  [[nodiscard]] bool must_merge(const PageIndex::Page& page) const;
  [[nodiscard]] std::uint64_t next_in_use(std::uint64_t position, std::uint64_t end) const;
  void earn_steps(std::span<const PageNumber> touched);
  void sweep(CheckpointPlan& plan, std::span<const PageNumber> touched, const Orders& orders);
  void list_sections(CheckpointPlan& plan, Run<std::uint64_t> swept) const;

  const Basics& basics_;
  const Directory& directory_;
  const PageIndex& index_;
  const Space& space_;
  JournalSizes sizes_;
  SweepOrder order_;
  double steps_earned_ = 0;
};

}  // namespace eplog
