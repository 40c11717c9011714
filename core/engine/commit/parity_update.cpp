#include "engine/commit/parity_update.h"

#include "coding/erasure_code.h"

namespace eplog {
namespace {

enum class Method : std::uint8_t {
  keep,       // Chunks of zeros have been mapped or unmapped, and no more.
  adopt,      // The stripe was written whole, with its parity.
  delta,      // From the old parity, and the old and new contents of the changed chunks.
  recompute,  // From all its present chunks.
};

}  // namespace

class ParityUpdater::StripeWork {
 public:
  StripeWork(ParityUpdater& parts, const PinnedStripes& pinned, Epoch& frozen, StripeNumber stripe)
      : parts_(parts),
        geometry_(parts.basics_.geometry),
        pinned_(pinned),
        epoch_(frozen),
        k_(geometry_.data_chunks()),
        dirty_(epoch_.dirty(stripe)),
        homes_(parts.basics_.placement.homes(stripe, dirty_.shift)),
        changes_(epoch_.newest(dirty_)),
        update_{.stripe = stripe, .shift = dirty_.shift} {
    for (unsigned position = 0; position < k_; ++position) {
      if (changes_[position] != nullptr) set(position, changes_[position]->entry);
    }
    method_ = choose_method();
  }

  // Appends what the method needs to read.
  void plan(std::vector<Fetch>& fetches) {
    first_fetch_ = fetches.size();
    const auto want = [&](Source source) {
      const Slot slot = source.version.entry.slot;
      if (slot != kUnmappedSlot && slot != kLostSlot) fetches.push_back({std::move(source)});
    };
    const bool reads = method_ == Method::delta || method_ == Method::recompute;
    for (unsigned position = 0; reads && position < geometry_.ssds; ++position) {
      const Version* change = changes_[position];
      if (change != nullptr) want({*change, &epoch_});
      const bool needs_old = method_ == Method::delta ? change != nullptr || position >= k_
                                                      : change == nullptr && position < k_;
      if (needs_old) want({pinned_.committed(update_.stripe, position)});
    }
    fetch_count_ = fetches.size() - first_fetch_;
  }

  // Appends the writes. Returns false if it has turned to recomputing, and must be planned again.
  // `columns` is scratch space.
  bool compute(std::span<const Fetch> all_fetches, std::vector<Region>& columns,
               std::vector<ChunkIo>& writes) {
    const std::span<const Fetch> fetches = all_fetches.subspan(first_fetch_, fetch_count_);
    const bool complete =
        std::ranges::all_of(fetches, [](const Fetch& item) { return !!item.data(); });
    if (method_ == Method::delta && !complete) {
      method_ = Method::recompute;
      return false;
    }
    if (method_ == Method::keep) return true;
    if (method_ == Method::adopt) {
      const Group& group = epoch_.groups[changes_[0]->group];
      for (unsigned position = k_; position < geometry_.ssds; ++position) {
        set(position, epoch_.versions[group.first + position].entry);
      }
      return true;
    }

    columns.clear();
    Rows old_parity;
    for (const Fetch& item : fetches) {
      const Version& version = item.source.version;
      check(item.state != Fetch::State::superseded, "only this commit changes its stripes");
      if (!item.data()) {
        give_up(version.position);
      } else if (version.position >= k_) {
        old_parity.at(version.position - k_) = item.data();
      } else {
        columns.push_back({version.position, item.data().data()});
        const bool is_astray = !version.entry.stored() || version.ssd != homes_[version.position];
        if (is_astray && method_ == Method::recompute) store(version.position, item.data(), writes);
      }
    }
    write_parity(columns, old_parity, writes);
    return true;
  }

  // Gives back the slots that it has not needed.
  const StripeUpdate& finish() {
    parts_.space_.release(std::exchange(dirty_.reserved, 0));
    return update_;
  }

 private:
  void set(unsigned position, Entry entry) {
    update_.positions |= bit(position);
    update_.entries[position] = entry;
  }

  [[nodiscard]] Method choose_method() const {
    const StripeUpdate old = pinned_.committed(update_.stripe);
    const bool moves = old.positions != 0 && old.shift != dirty_.shift;
    bool one_group = changes_[0] != nullptr && changes_[0]->group != Version::kNoGroup &&
                     epoch_.groups[changes_[0]->group].kind == Group::Kind::full_stripe;
    bool astray = false;
    bool alters_parity = false;
    unsigned delta_reads = 0;
    unsigned recompute_reads = 0;
    for (unsigned position = 0; position < geometry_.ssds; ++position) {
      const Version* change = changes_[position];
      if (position < k_)
        one_group = one_group && change != nullptr && change->group == changes_[0]->group;
      if (change != nullptr && !change->is_zeros()) {
        astray = astray || !change->entry.stored() || change->ssd != homes_[position];
      }
      if (change != nullptr && (!change->is_zeros() || old.entries[position].slot != kUnmappedSlot))
        alters_parity = true;
      if (!old.entries[position].stored()) continue;
      // A chunk on a lost SSD costs a read of its whole stripe.
      const unsigned cost = parts_.members_.online(homes_[position]) ? 1 : geometry_.ssds;
      (change != nullptr || position >= k_ ? delta_reads : recompute_reads) += cost;
    }
    if (one_group && !astray && !dirty_.recompute && parity_is_home()) return Method::adopt;
    const bool delta_works =
        !moves && !astray && !dirty_.recompute && old.entries[k_].slot != kLostSlot;
    if (delta_works && !alters_parity) return Method::keep;
    return delta_works && delta_reads < recompute_reads ? Method::delta : Method::recompute;
  }

  [[nodiscard]] bool parity_is_home() const {
    const Group& group = epoch_.groups[changes_[0]->group];
    for (unsigned position = k_; position < geometry_.ssds; ++position) {
      if (epoch_.versions[group.first + position].ssd != homes_[position]) return false;
    }
    return true;
  }

  // Marking a chunk as lost lets the rest of its stripe be protected again.
  void give_up(unsigned position) {
    if (!parts_.losses_.may_give_up(epoch_, changes_[position])) return;
    set(position, {.slot = kLostSlot});
    const ChunkNumber chunk = geometry_.chunk_of(update_.stripe, position);
    if (!parts_.directory_.written_since_freeze(chunk)) parts_.losses_.report(chunk);
  }

  void store(unsigned position, Buffer data, std::vector<ChunkIo>& writes) {
    const Version version{.entry = {parts_.space_.take(homes_[position], Fill::single,
                                                       dirty_.end_reservation(homes_[position])),
                                    parts_.basics_.hasher(data.bytes())},
                          .position = static_cast<std::uint8_t>(position),
                          .ssd = homes_[position]};
    set(position, version.entry);
    writes.push_back(place_on_ssd(geometry_, version));
    writes.back().data = std::move(data);
  }

  // Adding a chunk's old and new contents to old parity swaps the one for the other.
  void write_parity(std::span<const Region> columns, const Rows& old_parity,
                    std::vector<ChunkIo>& writes) {
    if (columns.empty() && method_ == Method::recompute) {
      for (unsigned row = 0; row < geometry_.parity; ++row) set(k_ + row, {});
      return;
    }
    Rows rows = encode_rows(parts_.basics_.loop.buffers(), columns, 0, geometry_.parity,
                            geometry_.chunk_bytes, old_parity);
    for (unsigned row = 0; row < geometry_.parity; ++row)
      store(k_ + row, std::move(rows.at(row)), writes);
  }

  ParityUpdater& parts_;
  const Geometry& geometry_;
  const PinnedStripes& pinned_;
  Epoch& epoch_;
  unsigned k_;
  DirtyStripe& dirty_;
  Homes homes_;
  std::array<const Version*, kMaxSsds> changes_;  // By position; null where unchanged.
  StripeUpdate update_;
  Method method_ = Method::recompute;
  std::size_t first_fetch_ = 0;
  std::size_t fetch_count_ = 0;
};

Task<ParityUpdater::Updates> ParityUpdater::update(Epoch& frozen,
                                                   std::span<const StripeNumber> stripes,
                                                   Priority priority) {
  PinnedStripes pinned = co_await directory_.pin(stripes, Use::change);
  std::vector<StripeWork> work;
  work.reserve(stripes.size());
  std::vector<StripeWork*> unfinished;
  unfinished.reserve(stripes.size());
  for (const StripeNumber stripe : stripes)
    unfinished.push_back(&work.emplace_back(*this, pinned, frozen, stripe));

  std::vector<ChunkIo> writes;
  writes.reserve(stripes.size() * basics_.geometry.parity);
  std::vector<Region> columns;
  while (!unfinished.empty()) {
    std::vector<Fetch> fetches;
    fetches.reserve(unfinished.size() * basics_.geometry.ssds);
    for (StripeWork* stripe : unfinished) stripe->plan(fetches);
    const MendOptions options{.priority = priority};
    co_await fetcher_.fetch(fetches, options);
    if (basics_.faulted()) break;
    std::erase_if(unfinished,
                  [&](StripeWork* stripe) { return stripe->compute(fetches, columns, writes); });
  }
  ChunkIos pointers = pointers_to(writes);
  co_await write_chunks(members_, std::move(pointers), priority);

  Updates updates;
  updates.stripes.reserve(work.size());
  for (StripeWork& stripe : work) updates.stripes.push_back(stripe.finish());
  updates.pinned = std::move(pinned);
  co_return updates;
}

}  // namespace eplog
