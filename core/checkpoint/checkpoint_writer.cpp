#include "checkpoint/checkpoint_writer.h"

#include <algorithm>

#include "checkpoint/frame_io.h"
#include "checkpoint/root_io.h"

namespace eplog {
namespace {

constexpr std::uint64_t kStripesBetweenYields = 1024;

}  // namespace

std::uint64_t CheckpointWriter::request_full() {
  full_wanted_ = true;
  return full_count_ + (next_.sweep || sweep_ending_ ? 2 : 1);
}

bool CheckpointWriter::area_is_spent(std::uint64_t stripes) {
  const std::uint64_t all = geometry_.stripes();
  const std::uint64_t live = checkpoint_bytes_bound(geometry_, map_.live_stripes(), all);
  return (area().used_bytes > 2 * live &&
          basics_.limits.spent_area_bytes.exceeded_by(area().used_bytes)) ||
         area().used_bytes + checkpoint_bytes_bound(geometry_, stripes, all) > geometry_.area_bytes;
}

void CheckpointWriter::begin(std::uint64_t start_id, std::uint64_t stripes) {
  next_ = durable_;
  ++next_.number;
  next_.start_id = start_id;
  added_ = 0;
  if (!next_.sweep && (full_wanted_ || area_is_spent(stripes))) {
    full_wanted_ = false;
    next_.current_area = 1 - next_.current_area;
    next_.sweep = StripeNumber(0);
    area() = {};
  }
}

void CheckpointWriter::add(const StripeUpdate& update) {
  ++added_;
  payload_.add(update);
  if (payload_.size() >= full_payload_bytes(geometry_)) end_frame();
}

void CheckpointWriter::end_frame() {
  std::vector<std::byte> payload = payload_.take();
  const std::uint64_t offset =
      geometry_.area_offset + next_.current_area * geometry_.area_bytes + area().used_bytes;
  const bool is_named = next_.current_area == durable_.current_area || durable_.sweep;
  check(!is_named || area().used_bytes >= durable_.areas.at(next_.current_area).used_bytes,
        "no frame that the durable root names is overwritten");
  area().append(geometry_, payload);
  check(area().used_bytes <= geometry_.area_bytes, "a checkpoint area has room for the worst case");
  const ShardHead head{.start_id = next_.start_id, .root_number = next_.number};
  writes_.push_back(write_frame(members_, offset, head, std::move(payload)));
}

// Lists the next live stripes, and returns whether it reached the end of the map. Going twice as
// fast as the incremental checkpoints beside it, it seldom meets its deadline.
Task<bool> CheckpointWriter::sweep() {
  const std::uint64_t all = geometry_.stripes();
  const std::uint64_t step = std::max(2 * added_, basics_.limits.full_checkpoint_step_stripes.allow(
                                                      std::max<std::uint64_t>(all / 4, 1)));
  const std::uint64_t deadline = sweep_deadline_bytes(geometry_, all);
  const auto must_finish = [&] {
    const std::uint64_t payload = payload_.size() + ledger_bytes_bound(geometry_, all);
    return area().used_bytes + frame_bytes(geometry_, payload) > deadline;
  };

  StripeNumber stripe = map_.next_live(next_.sweep.value_or(map_.end()), map_.end());
  for (std::uint64_t listed = 1; stripe < map_.end() && (listed <= step || must_finish());
       ++listed) {
    const PinnedStripes pinned = co_await directory_.pin(stripe, stripe);
    add(pinned.committed(stripe));
    stripe = map_.next_live(stripe + 1, map_.end());
    if (listed % kStripesBetweenYields != 0) continue;
    co_await drain();
    co_await basics_.loop.yield();
  }
  next_.sweep = stripe;
  co_return stripe == map_.end();
}

// A root writes off the SSDs that it marks absent. If the log that goes on after it cannot be
// replayed without them, the array could then not start even with every member back.
bool CheckpointWriter::would_strand_the_log() const {
  if (members_.log_protects() || members_.lost() <= geometry_.parity) return false;
  return std::ranges::any_of(
      members_in(geometry_.ssd_mask() & ~members_.in_service()), [this](MemberIndex ssd) {
        return membership_.label().seats[ssd.value].state == MemberState::online;
      });
}

Task<> CheckpointWriter::finish(Ledger& ledger, LogCursor log, bool log_closed) {
  if (next_.sweep) sweep_ending_ = co_await sweep();
  if (sweep_ending_) {
    next_.sweep.reset();
    ++ledger.full_checkpoints;
  }
  payload_.add(ledger);
  end_frame();
  co_await drain();

  // The root must not become durable before the frames, and the data and parity that they name.
  co_await members_.flush(geometry_.ssd_mask());

  if (!log_closed && would_strand_the_log()) {
    basics_.health.set_fault(
        {ErrorCode::faulted, "recent writes are only on members that are lost: " +
                                 members_.describe_lost() + "; reconnect them"});
    co_return;
  }

  check(log.next >= durable_.log.next && log.position >= durable_.log.position,
        "no root goes back in the log");
  next_.log = log;
  next_.log_closed = log_closed;
  next_.format_1 = false;
  next_.generation = membership_.label().generation;
  next_.absent = geometry_.ssd_mask() & ~members_.in_service();
  next_.returning = 0;
  for (const MemberIndex ssd : members_in(next_.absent)) {
    if (members_[ssd].seat.returns) next_.returning |= bit(ssd);
  }
  next_.map_bytes = map_.memory_bytes();
  co_await write_root(members_, next_);
  if (basics_.faulted()) co_return;
  durable_ = next_;
  if (std::exchange(sweep_ending_, false)) ++full_count_;
}

}  // namespace eplog
