#include "engine/read/fetcher.h"

#include <map>

namespace eplog {
namespace {

constexpr std::size_t kLeastChunksForASeek = 32;

}  // namespace

// Any log device has all mirrored chunks. Each that is online reads one stretch of those wanted.
void Fetcher::share_among_log_devices(std::span<ChunkIo* const> reads) const {
  const Geometry& geometry = basics_.geometry;
  std::vector<MemberIndex> logs = members_in(members_.online() & geometry.log_mask());
  if (logs.empty()) logs.push_back(geometry.log_member(0));
  const std::size_t stretch = std::max(divide_up(reads.size(), logs.size()), kLeastChunksForASeek);
  for (std::size_t i = 0; i < reads.size(); ++i) reads[i]->member = logs[i / stretch];
}

Task<> Fetcher::decode_the_rest(std::span<const Fetch> fetches, std::vector<Fetch*> failed,
                                MendOptions options) {
  std::vector<CodeWord> words;
  std::map<std::pair<const Epoch*, std::uint64_t>, std::size_t> word_numbers;
  std::vector<std::pair<Fetch*, std::size_t>> waiting;
  for (Fetch* item : failed) {
    const Version& version = item->source.version;
    const Epoch* epoch = item->source.epoch;
    item->state = Fetch::State::lost;
    if (epoch != nullptr && version.group == Version::kNoGroup) continue;
    PinnedStripes pinned;
    const StripeRun stripe{version.stripe, 1};
    if (epoch == nullptr) pinned = co_await directory_.pin(stripe, Use::background);
    if (epoch == nullptr && !pinned.is_committed(version)) {
      item->state = Fetch::State::superseded;
      continue;
    }
    const std::uint64_t key = epoch != nullptr ? version.group : version.stripe.value;
    const auto [numbered, is_new] = word_numbers.try_emplace({epoch, key}, words.size());
    if (is_new) {
      words.push_back(
          epoch != nullptr
              ? CodeWord::of_group(basics_.geometry, *epoch, epoch->groups[version.group])
              : CodeWord::of_stripe(basics_, pinned.committed(version.stripe)));
    }
    waiting.emplace_back(item, numbered->second);
  }

  // A long read has most of each stripe already.
  for (const Fetch& item : fetches) {
    const auto word = word_numbers.find({nullptr, item.source.version.stripe.value});
    if (item.data() && item.source.epoch == nullptr && word != word_numbers.end())
      words[word->second].offer(basics_.geometry, item.source.version);
  }
  co_await mender_.mend(words, options);
  for (const auto& [item, word] : waiting) {
    Version& version = item->source.version;
    version.data = words[word].data_of(version.stripe, version.position);
    if (version.data) item->state = Fetch::State::ready;
    item->was_decoded = true;
  }
}

Task<> Fetcher::fetch(std::span<Fetch> fetches, MendOptions options) {
  RecycledVector<ChunkIo> reads;
  reads.reserve(fetches.size());
  const auto needs_read = [](const Fetch& item) {
    return item.state == Fetch::State::ready && !item.data() && !item.source.version.is_zeros();
  };
  // A chunk with a CRC is believed only together with the rest of its stripe.
  const auto stands_alone = [&](const Fetch& item) {
    const Version& version = item.source.version;
    const bool is_avoided = (options.avoid & bit(version.ssd)) != 0 &&
                            (item.source.epoch == nullptr || version.group != Version::kNoGroup);
    return !version.entry.is_crc && !is_avoided;
  };
  ChunkIos mirrored;
  for (Fetch& item : fetches) {
    const Version& version = item.source.version;
    if (version.entry.slot == kLostSlot) item.state = Fetch::State::lost;
    if (!needs_read(item) || !stands_alone(item)) continue;
    ChunkIo& read = reads.emplace_back(place_on_ssd(basics_.geometry, version));
    read.data = std::move(item.landing);
    if (version.entry.slot != kMirroredSlot) continue;
    read.offset = basics_.geometry.offset_of(item.source.epoch->groups[version.group].log_chunk);
    mirrored.push_back(&read);
  }
  if (!mirrored.empty()) share_among_log_devices(mirrored);
  if (!reads.empty()) {
    ChunkIos pointers = pointers_to(reads);
    co_await read_chunks(members_, std::move(pointers), options.priority);
  }

  std::vector<Fetch*> failed;
  auto read = reads.begin();
  for (Fetch& item : fetches) {
    if (!needs_read(item)) continue;
    if (stands_alone(item)) item.source.version.data = std::move(read++->data);
    if (!item.data()) failed.push_back(&item);
  }
  if (!failed.empty()) co_await decode_the_rest(fetches, std::move(failed), options);
}

Task<std::vector<Fetch>> Fetcher::fetch(const Epoch& epoch, std::span<const std::uint32_t> versions,
                                        MendOptions options) {
  std::vector<Fetch> fetches;
  fetches.reserve(versions.size());
  for (const std::uint32_t index : versions) fetches.push_back({{epoch.versions[index], &epoch}});
  co_await fetch(fetches, options);
  co_return fetches;
}

}  // namespace eplog
