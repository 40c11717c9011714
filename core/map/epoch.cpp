#include "map/epoch.h"

#include <algorithm>

#include "map/stripe_map.h"

namespace eplog {
namespace {

StripeNumber chapter_of(StripeNumber stripe) {
  return StripeNumber(round_down(stripe.value, StripeMap::kChapterStripes));
}

StripeNumber page_of(StripeNumber stripe) {
  return StripeNumber(round_down(stripe.value, StripeMap::kPageStripes));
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

  for (const ChunkRun& run : record.unmapped) {
    has_unmaps = true;
    for (ChunkNumber unmapped = run.first; unmapped < run.end(); ++unmapped) {
      add_version(touch(geometry_.stripe_of(unmapped), record.shift), version_of(unmapped));
    }
  }
}

void Epoch::add_version(DirtyStripe& stripe, Version version) {
  if (version.position < geometry_.data_chunks()) {
    if ((stripe.changed & bit(version.position)) != 0) {
      std::uint32_t* link = &stripe.newest;
      while (versions[*link].position != version.position) link = &versions[*link].next;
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
  if (is_new && pages_.insert(page_of(stripe)).second) chapters_.insert(chapter_of(stripe));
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

bool Epoch::touches_page_of(StripeNumber stripe) const { return pages_.contains(page_of(stripe)); }

bool Epoch::touches_chapter_of(StripeNumber stripe) const {
  return chapters_.contains(chapter_of(stripe));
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
         headers.size() * sizeof(HeaderPlace) + held_bytes + cached.size() * geometry_.chunk_bytes +
         (dirty_.bucket_count() + pages_.bucket_count() + chapters_.bucket_count()) * kBucketBytes;
}

}  // namespace eplog
