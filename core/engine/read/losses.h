// Owns the list of chunks that are damaged beyond repair, and decides when to give a chunk up.
#pragma once

#include "engine/read/code_word.h"
#include "map/lost_chunks.h"
#include "members/membership.h"

namespace eplog {

class Losses {
 public:
  Losses(const Basics& basics, const Members& members, const Membership& membership,
         const LogState& log_state)
      : basics_(basics),
        members_(members),
        membership_(membership),
        log_state_(log_state),
        lost_(basics.limits.lost_chunks) {}

  [[nodiscard]] std::vector<ChunkRun> runs() const { return lost_.runs(); }
  [[nodiscard]] std::vector<Extent> extents() const;
  [[nodiscard]] bool has_any_of(ChunkRun chunks) const { return lost_.has_any_of(chunks); }
  void resume(const std::vector<ChunkRun>& runs) { lost_.assign(runs); }
  // The handler is told the offset of each chunk that is lost, and reports the loss itself.
  void report_to(std::function<void(std::uint64_t)> handler) { on_loss_ = std::move(handler); }

  // Lists a chunk, and tells the administrator once.
  void report(ChunkNumber chunk);
  // The map no longer knows where these chunks are. If members may return, it faults the array
  // instead. Returns false if the array is faulted.
  bool give_up_leaf(std::span<const ChunkNumber> chunks);
  // Lists them, and tells the administrator once.
  void report_leaf(std::span<const ChunkNumber> chunks);
  void note_cleared(ChunkRun chunks) { lost_.remove(chunks); }
  void note_write(ChunkNumber chunk) { lost_.remove(chunk); }
  // Brings the list up to date with a mended word, and returns how many current chunks it lacks.
  Task<std::uint64_t> note_mended(const Directory& directory, const CodeWord& word);

  // A chunk is not lost while members that hold it may return. A read then waits for the verdict.
  [[nodiscard]] bool undecided() const { return membership_.awaits_lost_members(); }
  Task<> wait_until_decided() const;
  // For a commit or a recovery that cannot have a chunk; `version` is null for one from the map.
  // Returns false if that has faulted the array instead: members may return, or the chunk's record
  // was not flushed, so that old contents are a right answer.
  bool may_give_up(const Epoch& epoch, const Version* version);
  // The record that ended this start so. The next attempt at recovery ends the log before it.
  [[nodiscard]] std::optional<Sequence> abandoned_record() const { return abandoned_record_; }
  bool abandon_if_unflushed(const Epoch& epoch, const Version& version);

 private:
  void fault_for_lost_members();

  const Basics& basics_;
  const Members& members_;
  const Membership& membership_;
  const LogState& log_state_;
  LostChunks lost_;
  std::function<void(std::uint64_t)> on_loss_;
  std::optional<Sequence> abandoned_record_;
};

}  // namespace eplog
