// Finds the newest root, and loads the page index, the waiting changes and the taken slots from its
// journal. That reads no page.
//
// A map of format 1, or a journal with more changes than there is RAM for, is imported instead: its
// leaves are made up as they are asked for, and the first checkpoint merges every page.
//
// Owns: the source of those leaves.
// Waits for: the members, and writes to none.
#pragma once

#include "checkpoint/checkpoint_writer.h"
#include "checkpoint/root_io.h"

namespace eplog {

class CheckpointLoader {
 public:
  struct Parts {
    Members& members;
    const MemoryShare& memory;
    Space& space;
    PagedMap& map;
    Directory& directory;
    PageStore& pages;
    CheckpointWriter& checkpoints;
  };

  CheckpointLoader(const Basics& basics, Parts parts) : basics_(basics), parts_(parts) {}

  // These two take out the SSDs that they show to be behind.
  Task<Result<FoundRoot>> find_root();
  Task<Result<Ledger>> load(FoundRoot found, Contents contents);
  // False if only a status is wanted, and the ledger can give it.
  [[nodiscard]] bool has_map() const { return has_map_; }
  // Once the first checkpoint is durable.
  void finish() { imported_.reset(); }

 private:
  Task<Result<Ledger>> load_journal(const FoundRoot& found);
  Task<Result<Ledger>> load_ledger(Root root);
  Task<Result<Ledger>> load_format_1(const FoundRoot& found);
  [[nodiscard]] std::uint64_t room_for_loading() const;
  Mask take_out_old_copies(const FoundRoot& found, Mask lack_last_frame);

  const Basics& basics_;
  Parts parts_;
  std::unique_ptr<LeafSource> imported_;
  bool has_map_ = true;
};

}  // namespace eplog
