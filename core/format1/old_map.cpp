#include "format1/old_map.h"

#include "checkpoint/frame_io.h"

namespace eplog::format1 {

OldMap::OldMap(Members& members, std::vector<Area> areas, std::uint64_t window_bytes)
    : members_(members),
      format_(members.geometry()),
      areas_(std::move(areas)),
      window_bytes_(window_bytes),
      scanning_(members.basics().loop, 1) {}

Task<Result<OldMap::Contents>> OldMap::open() { return scan({}); }

Task<LeafSource::Found> OldMap::read(LeafNumber number, PagePlace /*place*/, Use /*use*/) {
  const Semaphore::Units alone = co_await scanning_.take();
  if (number < first_ || number >= end_) {
    const Result<Contents> scanned = co_await scan(number);
    if (!scanned) members_.basics().health.set_fault(scanned.error());
  }
  if (members_.basics().faulted()) co_return Found{};
  const auto found = window_.find(number);
  co_return Found{std::make_unique<Leaf>(found != window_.end() ? found->second : Leaf{})};
}

void OldMap::note(const StripeUpdate& update) {
  const LeafNumber number = format_.leaf_of(update.stripe);
  if (number < first_ || number >= end_) return;
  format_.put(window_[number], update);
  const std::uint64_t bytes = (window_.size() - 1) * LeafCache::kBytesPerLeaf;
  if (bytes <= window_bytes_ && !members_.basics().limits.loaded_change_bytes.exceeded_by(bytes))
    return;
  end_ = window_.rbegin()->first;
  window_.erase(end_);
}

Task<Result<OldMap::Contents>> OldMap::scan(LeafNumber first) {
  window_.clear();
  first_ = first;
  end_ = LeafNumber(UINT64_MAX);
  Contents contents;
  std::vector<bool> named(format_.pages());
  const PayloadVisitor visitor{
      .on_update =
          [&](const StripeUpdate& update) {
            named[format_.page_of(update.stripe).value] = true;
            note(update);
          },
      .on_ledger = [&](Ledger ledger) { contents.ledger = std::move(ledger); }};

  for (const Area& area : areas_) {
    FrameReader reader(members_, kWholeDevice, area.first, area.end);
    while (!reader.done()) {
      const Result<Frame> frame = co_await reader.next();
      if (!frame) co_return failure(frame.error());
      if (!decode_payload(frame->payload, members_.geometry(), visitor)) {
        co_return failure(ErrorCode::damaged, "a checkpoint passes its checksums but is malformed");
      }
      contents.lack_last_frame = frame->damaged;
    }
  }
  for (std::size_t page = 0; page < named.size(); ++page) {
    if (named[page]) contents.pages.emplace_back(page);
  }
  co_return contents;
}

}  // namespace eplog::format1
