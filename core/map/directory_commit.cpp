// The directory's part in a commit: moving the frozen epoch into the map, and freeing slots.

#include "map/directory.h"

namespace eplog {
namespace {

constexpr std::uint64_t kItemsBetweenYields = 8 << 10;

}  // namespace

Epoch& Directory::freeze() {
  check(!frozen_ && open_chunks() == 0, "one commit at a time, and of sealed batches only");
  frozen_ = std::exchange(active_, std::make_unique<Epoch>(geometry_, placement_));
  ++freezes_;
  space_.start_epoch();
  return *frozen_;
}

void Directory::drop(const PinnedStripes& pinned, StripeNumber stripe, Mask positions) {
  const Leaf& leaf = map_.leaf(pinned.pins_, stripe);
  const Homes homes = placement_.homes(stripe, map_.format().shift(leaf, stripe));
  map_.format().for_each_entry(leaf, stripe, [&](unsigned position, const Entry& entry) {
    if ((positions & bit(position)) == 0 || !entry.stored()) return;
    slot_changes_[homes[position].value].dropped.add(entry.slot);
  });
}

void Directory::commit(const PinnedStripes& pinned, StripeRun cleared) {
  check(frozen_ && frozen_->past_cleared(cleared.first) >= cleared.end(),
        "a commit clears only what its epoch has cleared");
  for (StripeNumber stripe = cleared.first; stripe < cleared.end(); ++stripe) {
    drop(pinned, stripe, geometry_.ssd_mask());
  }
  map_.clear(pinned.pins_, cleared);
}

void Directory::commit(const PinnedStripes& pinned, const StripeUpdate& update) {
  check(frozen_ && frozen_->find(update.stripe) != nullptr, "a commit changes only dirty stripes");
  const Homes homes = placement_.homes(update.stripe, update.shift);
  for (Mask left = update.positions; left != 0; left &= left - 1) {
    const unsigned position = std::countr_zero(left);
    const Entry& entry = update.entries[position];
    check(entry.stored() ? space_[homes[position]].taken(entry.slot) : entry.slot != kMirroredSlot,
          "the map names only slots that are taken");
    if (entry.stored()) slot_changes_[homes[position].value].gained.add(entry.slot);
  }
  drop(pinned, update.stripe, update.positions);
  map_.apply(pinned.pins_, update);
}

Task<> Directory::settle_slots() {
  for (SlotChanges& changes : slot_changes_) {
    changes.gained.sort();
    if (changes.gained.all().size() > kItemsBetweenYields) co_await loop_.yield();
  }
  std::uint64_t count = 0;
  for (const Version& version : frozen_->versions) {
    SlotChanges& changes = slot_changes_[version.ssd.value];
    if (version.entry.stored() && !changes.gained.contains(version.entry.slot)) {
      changes.dropped.add(version.entry.slot);
    }
    if (++count % kItemsBetweenYields == 0) co_await loop_.yield();
  }
  if (map_.needs_recount()) co_await drop_unnamed_slots();
  for (SlotChanges& changes : slot_changes_) {
    changes.dropped.sort();
    if (changes.dropped.all().size() > kItemsBetweenYields) co_await loop_.yield();
  }
}

// A leaf that is given up takes with it the knowledge of which slots it named.
Task<> Directory::drop_unnamed_slots() {
  Space named(loop_, geometry_);
  co_await survey(named);
  for (std::uint64_t number = 0; number < divide_up(geometry_.slots, kSectionSlots); ++number) {
    std::vector<Section> sections;
    sections.reserve(geometry_.ssds);
    for (unsigned ssd = 0; ssd < geometry_.ssds; ++ssd)
      sections.push_back({MemberIndex(ssd), number});
    std::erase_if(sections, [&](Section section) {
      return space_[section.ssd].section(number) == named[section.ssd].section(number);
    });
    if (sections.empty()) continue;
    const std::vector<SectionBits> thought_mapped = mapped_slots(sections);
    for (std::size_t i = 0; i < sections.size(); ++i) {
      const MemberIndex ssd = sections[i].ssd;
      for (std::uint64_t word = 0; word < thought_mapped[i].size(); ++word) {
        Mask unnamed = thought_mapped[i][word] & ~named[ssd].section(number)[word];
        for (; unnamed != 0; unnamed &= unnamed - 1) {
          slot_changes_[ssd.value].dropped.add(sections[i].first() + 64 * word +
                                               std::countr_zero(unnamed));
        }
      }
    }
    co_await loop_.yield();
  }
}

// Besides those, the taken slots are the dropped, those of the active epoch, and those on discard.
std::vector<SectionBits> Directory::mapped_slots(std::span<const Section> sections) const {
  std::vector<SectionBits> bits;
  bits.reserve(sections.size());
  tsl::robin_map<std::uint64_t, std::size_t> wanted;
  const auto key = [&](MemberIndex ssd, std::uint64_t number) {
    return number * geometry_.ssds + ssd.value;
  };
  for (const Section& section : sections) {
    check(wanted.emplace(key(section.ssd, section.number), bits.size()).second,
          "a section is asked for once");
    bits.push_back(space_[section.ssd].section(section.number));
  }
  const auto leave_out = [&](MemberIndex ssd, SlotRun run) {
    for (std::uint64_t number = (run.first.value - 1) / kSectionSlots;
         run.count > 0 && Section{ssd, number}.first() < run.end(); ++number) {
      const auto found = wanted.find(key(ssd, number));
      if (found != wanted.end()) unmark_slots(bits[found->second], {ssd, number}, run);
    }
  };
  for (MemberIndex ssd; ssd.value < geometry_.ssds; ++ssd) {
    for (const SlotRun& run : slot_changes_[ssd.value].dropped.all()) leave_out(ssd, run);
    leave_out(ssd, space_.lent(ssd));
  }
  for (const Version& version : active_->versions) {
    if (version.entry.stored()) leave_out(version.ssd, {version.entry.slot, 1});
  }
  return bits;
}

Task<> Directory::release_frozen() {
  const std::unique_ptr<Epoch> epoch = std::move(frozen_);
  co_await holders_.outlast();

  std::uint64_t count = 0;
  for (MemberIndex ssd; ssd.value < geometry_.ssds; ++ssd) {
    const SlotChanges changes = std::exchange(slot_changes_[ssd.value], {});
    for (const SlotRun& run : changes.dropped.all()) {
      space_.free(ssd, run);
      if (++count % kItemsBetweenYields == 0) co_await loop_.yield();
    }
  }
}

Task<Directory::Survey> Directory::survey(Space& named) {
  Survey survey;
  const std::function<void(const StripeUpdate&)> claim = [&](const StripeUpdate& row) {
    const Homes homes = placement_.homes(row.stripe, row.shift);
    for (unsigned position = 0; position < geometry_.ssds; ++position) {
      const Entry& entry = row.entries[position];
      if (entry.stored() && !named.claim(homes[position], entry.slot)) {
        survey.names_a_slot_twice = true;
      }
    }
  };
  survey.counts_were_right = co_await map_.recount(claim);
  co_return survey;
}

void Directory::rekey(const PinnedStripes& pinned, const StripeUpdate& keyed) {
  const StripeUpdate old = pinned.committed(keyed.stripe);
  for (Mask left = keyed.positions; left != 0; left &= left - 1) {
    const Entry& entry = old.entries[std::countr_zero(left)];
    check(entry.is_crc && entry.slot == keyed.entries[std::countr_zero(left)].slot &&
              old.shift == keyed.shift,
          "only a CRC is replaced");
  }
  map_.apply(pinned.pins_, keyed);
}

}  // namespace eplog
