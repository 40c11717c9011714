// Reads whole code words, restores what is missing or damaged, and writes the repairs back.
//
// A repair puts back the very bytes that the slot should hold, so it is safe in place. The caller
// holds the versions, which keeps the slot from being reused meanwhile. The log is never rewritten:
// damage there is reported to the log's state, and brings on a commit.
//
// Owns: the count of repairs under way.
// Waits for: the members.
#pragma once

#include <span>

#include "engine/read/code_word.h"
#include "members/log_state.h"

namespace eplog {

struct MendOptions {
  Priority priority = Priority::host;
  bool repair = true;
  bool cross_check = false;  // Also compute parity that is intact, and compare.
  Mask avoid = 0;            // Members that are read only as a last resort.
};

class Mender {
 public:
  Mender(const Basics& basics, Members& members, LogState& log_state)
      : basics_(basics), members_(members), log_state_(log_state) {}

  // Afterwards every chunk that could be had, other than a log chunk, has its data. Returns how
  // many damaged chunks were put right, not counting those marked `rewrite`.
  Task<std::uint64_t> mend(std::span<CodeWord> words, MendOptions options);
  // Whether the SSD is online, and a power cut would undo no repair on it.
  [[nodiscard]] bool repairs_are_durable(MemberIndex ssd) const;

 private:
  Task<> write_repairs(const ChunkIos& repairs, Priority priority);
  Task<> read_words(std::span<CodeWord> words, MendOptions options);

  const Basics& basics_;
  Members& members_;
  LogState& log_state_;
  std::array<std::uint64_t, kMaxSsds> repairs_under_way_{};
};

}  // namespace eplog
