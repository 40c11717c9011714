// The chunks that are known to be damaged beyond repair. Whether a read fails is not decided
// here, but by the chunks themselves.
#pragma once

#include <set>
#include <vector>

#include "format/ledger.h"
#include "format/record.h"
#include "io/limits.h"

namespace eplog {

class LostChunks {
 public:
  explicit LostChunks(const Limit& most) : most_(most) {}

  // Returns whether this is news.
  bool add(ChunkNumber chunk) {
    return !most_.reached_by(chunks_.size()) && chunks_.insert(chunk).second;
  }
  [[nodiscard]] bool contains(ChunkNumber chunk) const { return chunks_.contains(chunk); }
  [[nodiscard]] bool has_any_of(ChunkRun run) const {
    return chunks_.lower_bound(run.first) != chunks_.lower_bound(run.end());
  }
  void remove(ChunkNumber chunk) {
    if (!chunks_.empty()) chunks_.erase(chunk);
  }

  void remove(ChunkRun run) {
    chunks_.erase(chunks_.lower_bound(run.first), chunks_.lower_bound(run.end()));
  }

  void assign(const std::vector<ChunkRun>& runs) {
    chunks_.clear();
    for (const ChunkRun& run : runs) {
      for (ChunkNumber chunk = run.first; chunk < run.end() && add(chunk);) ++chunk;
    }
  }

  [[nodiscard]] std::vector<ChunkRun> runs() const {
    std::vector<ChunkRun> runs;
    for (const ChunkNumber chunk : chunks_) {
      if (runs.empty() || runs.back().end() != chunk) {
        if (runs.size() == kMaxListedLosses) break;
        runs.push_back({.first = chunk});
      }
      ++runs.back().count;
    }
    return runs;
  }

 private:
  const Limit& most_;
  std::set<ChunkNumber> chunks_;
};

}  // namespace eplog
