#include "log/header_copies.h"

namespace eplog {

// A copy that an SSD fails to take is not written again: that SSD is then one of the m losses.
Task<bool> HeaderCopies::write_through(Sequence last) {
  std::uint64_t bytes = 0;
  for (const Waiting& next : waiting_) {
    if (next.sequence > last) break;
    bytes += next.header.size();
  }
  if (bytes == 0) co_return true;
  if (open_headers_.size() + bytes > kBlockBytes) close_block();
  Task<bool> writing = bytes <= kBlockBytes ? write_open_block(last) : write_packs(last);
  if (half_full()) filled_.notify();
  const bool had_room = co_await writing;
  if (had_room) {
    copied_ = std::max(copied_, last);
    grew_.notify();
  }
  co_return had_room;
}

void HeaderCopies::note_flush() { flushed_ = open_; }

Task<bool> HeaderCopies::write_open_block(Sequence last) {
  const std::optional<MemberIndex> ssd = choose_ssd(kBlockBytes);
  if (!ssd) co_return false;
  const Block block{.ssd = *ssd,
                    .start = find_room(*ssd, kBlockBytes).value_or(0),
                    .last = pack(last, kBlockBytes, open_headers_)};
  skip_through(block.last);
  open_ = block;
  co_await write_at(block.ssd, block.start, open_headers_);
  co_return true;
}

Task<bool> HeaderCopies::write_packs(Sequence last) {
  const std::uint64_t most_bytes =
      std::min<std::uint64_t>(members_.geometry().copies_bytes / 4, kMaxPackedCopyBytes);
  std::vector<Task<bool>> writes;
  bool has_room = true;
  while (!waiting_.empty() && waiting_.front().sequence <= last) {
    std::vector<std::byte> packed;
    const Sequence packed_last = pack(last, most_bytes, packed);
    const std::optional<MemberIndex> ssd = choose_ssd(packed.size());
    has_room = ssd.has_value();
    if (!ssd) break;
    const std::uint64_t start = find_room(*ssd, packed.size()).value_or(0);
    advance(*ssd, start + round_up(packed.size(), kBlockBytes), packed_last);
    skip_through(packed_last);
    writes.push_back(write_at(*ssd, start, packed));
  }
  co_await join(writes);
  co_return has_room;
}

Sequence HeaderCopies::pack(Sequence last, std::uint64_t most_bytes,
                            std::vector<std::byte>& packed) const {
  Sequence packed_last;
  for (const Waiting& next : waiting_) {
    const bool is_full = !packed.empty() && packed.size() + next.header.size() > most_bytes;
    if (next.sequence > last || is_full) break;
    packed.insert(packed.end(), next.header.begin(), next.header.end());
    packed_last = next.sequence;
  }
  return packed_last;
}

Task<bool> HeaderCopies::write_at(MemberIndex ssd, std::uint64_t start, Bytes packed) {
  const Geometry& geometry = members_.geometry();
  return members_.write_metadata(ssd, geometry.copies_offset + start % geometry.copies_bytes,
                                 packed);
}

void HeaderCopies::close_block() {
  if (open_) advance(open_->ssd, open_->start + kBlockBytes, open_->last);
  open_.reset();
  open_headers_.clear();
}

void HeaderCopies::advance(MemberIndex ssd, std::uint64_t end, Sequence last) {
  Ring& ring = rings_[ssd.value];
  used_bytes_ += end - std::exchange(ring.head, end);
  ring.ends.emplace_back(last, end);
}

// A write never goes over the open block or its last flushed version, which a crash could tear.
std::optional<std::uint64_t> HeaderCopies::find_room(MemberIndex ssd, std::uint64_t bytes) const {
  const std::uint64_t capacity = members_.geometry().copies_bytes;
  const Ring& ring = rings_[ssd.value];
  bytes = round_up(bytes, kBlockBytes);
  std::uint64_t start = ring.head;
  const auto covers = [&](const std::optional<Block>& block) {
    return block && block->ssd == ssd && Run<std::uint64_t>{start, bytes}.contains(block->start);
  };
  while (start % capacity + bytes > capacity || covers(open_) || covers(flushed_))
    start += kBlockBytes;
  if (start + bytes - ring.tail > capacity) return std::nullopt;
  return start;
}

// An SSD that the flush must visit anyway saves it one more. After that, wear decides.
std::optional<MemberIndex> HeaderCopies::choose_ssd(std::uint64_t bytes) const {
  const auto cost = [&](MemberIndex ssd) {
    return std::pair(!members_[ssd].drive->needs_flush(), rings_[ssd.value].head);
  };
  std::optional<MemberIndex> best;
  for (const MemberIndex ssd : members_in(members_.online() & members_.geometry().ssd_mask())) {
    if (find_room(ssd, bytes) && (!best || cost(ssd) < cost(*best))) best = ssd;
  }
  return best;
}

void HeaderCopies::skip_through(Sequence last) {
  while (!waiting_.empty() && waiting_.front().sequence <= last) waiting_.pop_front();
}

void HeaderCopies::release_through(Sequence last) {
  skip_through(last);
  if (flushed_ && flushed_->last <= last) flushed_.reset();
  if (open_ && open_->last <= last) {
    open_.reset();
    open_headers_.clear();
  }
  for (Ring& ring : rings_) {
    for (; !ring.ends.empty() && ring.ends.front().first <= last; ring.ends.pop_front()) {
      const std::uint64_t end = ring.ends.front().second;
      used_bytes_ -= end - std::exchange(ring.tail, end);
    }
  }
}

CopyTails HeaderCopies::tails_after(Sequence last) const {
  CopyTails tails{};
  for (std::size_t ssd = 0; ssd < rings_.size(); ++ssd) {
    const Ring& ring = rings_[ssd];
    const auto needed = std::ranges::upper_bound(ring.ends, last, {}, &Ring::End::first);
    const std::uint64_t tail = needed == ring.ends.begin() ? ring.tail : std::prev(needed)->second;
    tails.at(ssd) = static_cast<std::uint32_t>(tail % members_.geometry().copies_bytes);
  }
  return tails;
}

bool HeaderCopies::half_full() const {
  const Geometry& geometry = members_.geometry();
  return 2 * used_bytes_ > geometry.copies_bytes * (geometry.ssds - members_.lost_ssds());
}

}  // namespace eplog
