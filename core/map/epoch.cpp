#include "map/epoch.h"

#include <algorithm>
#include <bit>

namespace eplog {
namespace {

constexpr std::uint64_t kSmallRange = 64;
constexpr std::uint64_t kLargeRange = 128 * kSmallRange;

StripeNumber start_of(std::uint64_t range, StripeNumber stripe) {
  return StripeNumber(round_down(stripe.value, range));
}

}  // namespace

void Epoch::add(const Record& record, bool in_log) {
  const auto next_version = [this] { return static_cast<std::uint32_t>(versions.size()); };
  const auto next_group = [this] { return static_cast<std::uint32_t>(groups.size()); };
  const auto version_of = [this](ChunkNumber chunk) {
    return Version{.stripe = geometry_.stripe_of(chunk),
                   .position = static_cast<std::uint8_t>(geometry_.position_of(chunk))};
  };
  if (in_log) {
    headers.push_back(
        {record.position, static_cast<std::uint32_t>(header_bytes(record, geometry_))});
  }

  for (const StripeRun& run : record.cleared) clear(run);

  auto chunk = record.chunks.begin();
  for (std::size_t i = 0; i < record.log_stripes.size(); ++i) {
    const LogStripe& stripe = record.log_stripes[i];
    const std::uint32_t group = in_log ? next_group() : Version::kNoGroup;
    if (in_log) {
      const bool mirrored = chunk->entry.slot == kMirroredSlot;
      groups.push_back({.log_chunk = log_chunk_position(record, geometry_, i),
                        .log_checksums = stripe.checksums,
                        .first = next_version(),
                        .count = static_cast<std::uint8_t>(stripe.width),
                        .kind = mirrored ? Group::Kind::mirror : Group::Kind::log_stripe});
    }
    for (const auto end = chunk + stripe.width; chunk != end; ++chunk) {
      Version version = version_of(chunk->chunk);
      version.entry = chunk->entry;
      version.group = group;
      version.ssd = chunk->ssd;
      DirtyStripe& dirty = touch(version.stripe, record.shift);
      add_version(dirty, std::move(version));
    }
  }

  for (const FullStripe& full : record.full_stripes) {
    const Homes homes = placement_.homes(full.stripe, record.shift);
    const std::uint32_t group = next_group();
    groups.push_back({.first = next_version(),
                      .count = static_cast<std::uint8_t>(geometry_.ssds),
                      .kind = Group::Kind::full_stripe});
    DirtyStripe& dirty = touch(full.stripe, record.shift);
    for (unsigned position = 0; position < geometry_.ssds; ++position) {
      add_version(dirty, {.stripe = full.stripe,
                          .entry = full.entries[position],
                          .group = group,
                          .position = static_cast<std::uint8_t>(position),
                          .ssd = homes[position]});
    }
  }

  for (const auto& [run, stay_mapped] : record.zeros) {
    has_unmaps = true;
    for (ChunkNumber number = run.first; number < run.end(); ++number) {
      Version version = version_of(number);
      if (stay_mapped) version.entry = kZeroedEntry;
      add_version(touch(geometry_.stripe_of(number), record.shift), std::move(version));
    }
  }
}

// Their versions stay for the sake of their groups, but none is the newest any more.
void Epoch::clear(StripeRun stripes) {
  has_unmaps = true;
  ++cleared_runs_;
  for (StripeNumber next = next_maybe_dirty(stripes); next < stripes.end();) {
    for (const StripeNumber end =
             std::min(start_of(kSmallRange, next) + kSmallRange, stripes.end());
         next < end; ++next) {
      const auto found = dirty_.find(next);
      if (found == dirty_.end()) continue;
      chunks_ -= std::popcount(std::exchange(found.value().changed, 0));
      for (std::uint32_t& index = found.value().newest; index != Version::kNone;
           index = versions[index].next) {
        supersede(versions[index]);
      }
    }
    next = next_maybe_dirty({next, stripes.end() - next});
  }

  StripeNumber first = stripes.first;
  StripeNumber end = stripes.end();
  for (auto after = cleared_.upper_bound(end);
       after != cleared_.begin() && std::prev(after)->second >= first;) {
    const auto [other_first, other_end] = *std::prev(after);
    first = std::min(first, other_first);
    end = std::max(end, other_end);
    cleared_stripes_ -= other_end - other_first;
    cleared_.erase(std::prev(after));
  }
  cleared_.emplace(first, end);
  cleared_stripes_ += end - first;
}

StripeNumber Epoch::past_cleared(StripeNumber stripe) const {
  const auto after = cleared_.upper_bound(stripe);
  return after == cleared_.begin() ? stripe : std::max(stripe, std::prev(after)->second);
}

std::vector<StripeRun> Epoch::cleared_in_order() const {
  std::vector<StripeRun> runs;
  runs.reserve(cleared_.size());
  for (const auto& [first, end] : cleared_) runs.push_back({first, end - first});
  return runs;
}

void Epoch::cache(std::uint32_t version) {
  versions[version].is_cached = true;
  ++cached_chunks_;
  cache_order_.push_back(version);
  if (!is_newest(versions[version])) supersede(versions[version]);
}

std::uint32_t Epoch::evict() {
  while (!versions[cache_order_.front()].is_cached) cache_order_.pop_front();
  uncache(versions[cache_order_.front()]);
  return cache_order_.front();
}

// Nothing is decoded with a mirrored version.
void Epoch::supersede(Version& version) {
  if (version.is_cached) version.data = {};
  uncache(version);
}

void Epoch::add_version(DirtyStripe& stripe, Version version) {
  if (version.position < geometry_.data_chunks()) {
    if ((stripe.changed & bit(version.position)) != 0) {
      std::uint32_t* link = &stripe.newest;
      while (versions[*link].position != version.position) link = &versions[*link].next;
      supersede(versions[*link]);
      *link = versions[*link].next;
    } else {
      stripe.changed |= static_cast<std::uint32_t>(bit(version.position));
      ++chunks_;
    }
    version.next = std::exchange(stripe.newest, static_cast<std::uint32_t>(versions.size()));
  }
  versions.push_back(std::move(version));
}

const Version* Epoch::find(ChunkNumber chunk) const {
  const DirtyStripe* stripe = find(geometry_.stripe_of(chunk));
  const unsigned position = geometry_.position_of(chunk);
  if (stripe == nullptr || (stripe->changed & bit(position)) == 0) return nullptr;
  const Version* version = &versions[stripe->newest];
  while (version->position != position) version = &versions[version->next];
  return version;
}

std::array<const Version*, kMaxSsds> Epoch::newest(const DirtyStripe& stripe) const {
  std::array<const Version*, kMaxSsds> by_position{};
  for (std::uint32_t index = stripe.newest; index != Version::kNone;) {
    const Version& version = versions[index];
    by_position[version.position] = &version;
    index = version.next;
  }
  return by_position;
}

DirtyStripe& Epoch::touch(StripeNumber stripe, Shift shift) {
  auto [place, is_new] = dirty_.try_emplace(stripe);
  if (is_new && dirty_ranges_[0].insert(start_of(kSmallRange, stripe)).second) {
    dirty_ranges_[1].insert(start_of(kLargeRange, stripe));
  }
  place.value().shift = shift;
  return place.value();
}

bool Epoch::is_newest(const Version& version) const {
  return version.position < geometry_.data_chunks() &&
         find(geometry_.chunk_of(version.stripe, version.position)) == &version;
}

std::optional<Sequence> Epoch::unflushed_record(const Group& group) const {
  const auto next = unflushed.upper_bound(group.first);
  if (next == unflushed.begin()) return std::nullopt;
  return std::prev(next)->second;
}

StripeNumber Epoch::next_maybe_dirty(StripeRun stripes) const {
  for (StripeNumber next = stripes.first; next < stripes.end() && !dirty_.empty();) {
    const bool is_near = dirty_ranges_[1].contains(start_of(kLargeRange, next));
    if (is_near && dirty_ranges_[0].contains(start_of(kSmallRange, next))) return next;
    next = StripeNumber(round_up(next.value + 1, is_near ? kSmallRange : kLargeRange));
  }
  return stripes.end();
}

std::vector<StripeNumber> Epoch::dirty_in_order() const {
  std::vector<StripeNumber> stripes;
  stripes.reserve(dirty_.size());
  for (const auto& [stripe, state] : dirty_) stripes.push_back(stripe);
  std::ranges::sort(stripes);
  return stripes;
}

std::uint64_t Epoch::memory_bytes() const {
  constexpr std::uint64_t kBucketBytes = 32;
  return versions.size() * sizeof(Version) + groups.size() * sizeof(Group) +
         headers.size() * sizeof(HeaderPlace) + held_bytes_ +
         cached_chunks_ * geometry_.chunk_bytes +
         (dirty_.bucket_count() + dirty_ranges_[0].bucket_count() + 2 * cleared_.size()) *
             kBucketBytes;
}

}  // namespace eplog
