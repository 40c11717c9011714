#include "store_layer.h"

#include <fmt/core.h>

#include <algorithm>

#include "pair_io.h"

namespace eplog::kv {
namespace {

std::uint64_t reserve_for(const Blocks& blocks) {
  return std::clamp<std::uint64_t>(store_sectors(blocks) / 8, 1,
                                   pair_sectors(kMaxKeyBytes, kMaxValueBytes));
}

tl::unexpected<Error> too_long(std::uint64_t limit) {
  return failure(ErrorCode::invalid,
                 fmt::format("the value is too long; the limit is {} bytes", limit));
}

tl::unexpected<Error> no_such_key() { return failure(ErrorCode::not_found, "no such key"); }

tl::unexpected<Error> damaged_store(std::string_view consequence) {
  return failure(ErrorCode::damaged,
                 fmt::format("a part of the store is damaged beyond repair, so {}; copy out what "
                             "you need, then run eplogctl kv repair",
                             consequence));
}

}  // namespace

Result<> validate_pair(std::string_view key, std::string_view value) {
  if (value.size() > kMaxValueBytes) return too_long(kMaxValueBytes);
  if (!key.empty() && key.size() <= kMaxKeyBytes) return {};
  return failure(ErrorCode::invalid, fmt::format("the key has {} bytes; it must have 1 to {}",
                                                 key.size(), kMaxKeyBytes));
}

LayerFactory StoreLayer::factory(const StoreOptions& options, unsigned hash_bits) {
  return [=](Blocks& blocks) { return std::make_unique<StoreLayer>(blocks, options, hash_bits); };
}

StoreLayer::StoreLayer(Blocks& blocks, const StoreOptions& options, unsigned hash_bits)
    : blocks_(blocks),
      forgets_damage_(options.forget_damaged),
      reserve_sectors_(reserve_for(blocks)),
      table_(blocks.loop().environment().random(), hash_bits),
      free_(blocks.identity().chunk_bytes / kSectorBytes),
      cache_(options.cached_keys),
      locks_{blocks.loop()},
      reserve_(blocks.loop(), reserve_sectors_) {}

Task<Result<>> StoreLayer::start() {
  Result<Leftovers> leftovers = co_await survey(blocks_, table_, free_);
  if (!leftovers) co_return failure(leftovers.error());
  last_serial_ = leftovers->last_serial;
  most_keys_ = table_.pairs();
  usage_.unreadable_bytes = sectors_in(leftovers->unreadable) * kSectorBytes;
  Result<> result;
  if (leftovers->has_damage() && (blocks_.read_only() || !forgets_damage_)) {
    halt(error_from(Outcome::unreadable));
  } else if (!blocks_.read_only()) {
    result = co_await tidy(std::move(*leftovers));
  }
  admitted_sectors_ = table_.sectors();
  admitted_keys_ = table_.pairs();
  co_return result;
}

// Older versions go first and unreadable chunks last, so that a crash in between uncovers no stale
// value and hides no damage.
Task<Result<>> StoreLayer::tidy(Leftovers leftovers) {
  std::vector<Place> places = std::move(leftovers.replaced);
  for (const auto& [address, pair] : leftovers.incomplete) {
    table_.erase(pair.hash, pair.place);
    places.push_back(pair.place);
    if (!pair.predecessor.empty()) table_.insert(pair.hash, pair.predecessor);
  }
  if (!leftovers.headless.empty()) places.push_back(leftovers.headless);
  if (!leftovers.unreadable.empty()) places.push_back(leftovers.unreadable);
  for (const Place& place : places) {
    const Result<> erased = co_await erase(place);
    if (!erased) co_return erased;
  }
  if (places.empty()) co_return Result<>{};
  co_return co_await flush();
}

Task<Result<std::string>> StoreLayer::get(std::string_view key) {
  if (const Result<> valid = validate_pair(key, {}); !valid) co_return failure(valid.error());
  const std::uint64_t hash = table_.hash(key);
  RangeLock lock(locks_, {.first = hash, .end = hash + 1, .shared = true});
  co_await lock.granted();

  const Result<Found> found = co_await find(key, hash, true);
  if (!found) co_return failure(found.error());
  if (found->place.empty() && usage_.damaged) co_return damaged_store("the key may have been lost");
  if (found->place.empty()) co_return halt_ ? failure(*halt_) : no_such_key();
  remember(key, found->place);
  std::optional<std::string> value = decode_value(found->sectors.bytes());
  if (!value) co_return damaged_store("the value is incomplete");
  co_return std::move(*value);
}

Task<Result<StoreLayer::Found>> StoreLayer::find(std::string_view key, std::uint64_t hash,
                                                 bool with_value) {
  std::vector<Place> places = table_.find(hash);
  if (const std::optional<std::uint64_t> address = cache_.peek(key)) {
    ++usage_.cache_hits;
    std::erase_if(places, [&](const Place& place) { return place[0].first != *address; });
    check(places.size() == 1, "a cached key is in the table");
    if (!with_value) co_return Found{places[0]};
  } else {
    ++usage_.cache_misses;
  }

  Result<Found> otherwise;
  for (const Place& place : places) {
    const Run head_sector{place[0].first, 1};
    Task<Result<Buffer>> read =
        with_value ? read_sectors(blocks_, place) : read_run(blocks_, head_sector);
    const Result<Buffer> sectors = co_await read;
    const std::optional<Head> head = sectors ? decode_head(sectors->bytes()) : std::nullopt;
    if (!head) {
      otherwise = failure(sectors ? error_from(Outcome::unreadable) : sectors.error());
    } else if (head->key == key) {
      co_return Found{place, *sectors};
    }
  }
  co_return otherwise;
}

Task<Result<>> StoreLayer::change(std::string_view key, std::optional<std::string_view> value,
                                  bool must_exist) {
  if (const Result<> valid = validate_pair(key, {}); !valid) co_return valid;
  if (value && value->size() > max_value_bytes()) co_return too_long(max_value_bytes());
  const Result<> staged = co_await stage_change(key, value, must_exist);
  if (!staged) co_return staged;
  co_return co_await settle_changes(blocks_, false);
}

Task<Result<>> StoreLayer::stage_change(std::string_view key, std::optional<std::string_view> value,
                                        bool must_exist) {
  const std::uint64_t hash = table_.hash(key);
  RangeLock lock(locks_, {.first = hash, .end = hash + 1});
  co_await lock.granted();

  const Result<Found> old = co_await find(key, hash, false);
  if (halt_) co_return failure(*halt_);
  if (!old) co_return failure(old.error());
  if (must_exist && old->place.empty()) co_return no_such_key();
  if (blocks_.read_only()) co_return failure(ErrorCode::stopped, "the store is open read-only");

  if (value) co_return co_await write(key, *value, hash, old->place);
  table_.erase(hash, old->place);
  cache_.erase(key);
  --admitted_keys_;
  const Result<> erased = co_await erase(old->place);
  admitted_sectors_ -= sectors_in(old->place);
  co_return erased;
}

Task<Result<>> StoreLayer::write(std::string_view key, std::string_view value, std::uint64_t hash,
                                 Place old) {
  const std::uint64_t count = pair_sectors(key.size(), value.size());
  const std::uint64_t old_count = sectors_in(old);
  const std::uint64_t overlap = std::min(count, old_count);
  if (admitted_sectors_ + count - overlap > capacity_sectors()) {
    co_return failure(ErrorCode::no_space,
                      fmt::format("the store is full: {} more bytes do not fit; delete some keys",
                                  (count - overlap) * kSectorBytes));
  }
  if (old.empty() && !admit_key()) {
    co_return failure(ErrorCode::no_memory,
                      fmt::format("there is RAM for only {} keys; delete some, or add RAM or "
                                  "raise memory_limit",
                                  admitted_keys_));
  }
  const Buffer sectors = blocks_.loop().buffers().allocate(count * kSectorBytes);
  encode_pair(++last_serial_, key, value, sectors.bytes());
  if (count == old_count && is_atomic(old)) {
    remember(key, old);
    co_return co_await stage_pair(blocks_, old, sectors.bytes());
  }

  admitted_sectors_ += count - overlap;
  const Semaphore::Units loan = co_await reserve_.take(overlap);
  if (halt_) co_return failure(*halt_);  // A change that failed has kept its space.
  const Place place = free_.take(count);
  Result<> result = co_await stage_pair(blocks_, place, sectors.bytes());
  if (!result) co_return halt(result.error());
  table_.insert(hash, place);
  remember(key, place);
  if (old.empty()) co_return result;
  table_.erase(hash, old);
  result = co_await erase(old);
  admitted_sectors_ -= old_count - overlap;
  co_return result;
}

Task<Result<>> StoreLayer::erase(Place place) {
  const Result<> staged = co_await stage_erasure(blocks_, place);
  if (!staged) co_return halt(staged.error());
  for (const Run& run : place) free_.give_back(run);
  co_return staged;
}

bool StoreLayer::admit_key() {
  const std::uint64_t keys = std::max(most_keys_, admitted_keys_ + 1);
  if (!blocks_.claim_memory(keys * kMemoryBytesPerKey + cache_.bytes())) {
    if (!blocks_.claim_memory(keys * kMemoryBytesPerKey)) return false;
    cache_.clear();
  }
  most_keys_ = keys;
  ++admitted_keys_;
  return true;
}

// A key that is cached already must always get its new address.
void StoreLayer::remember(std::string_view key, const Place& place) {
  const std::uint64_t growth = cache_.growth_bytes(key);
  if (growth == 0 ||
      blocks_.claim_memory(most_keys_ * kMemoryBytesPerKey + cache_.bytes() + growth)) {
    cache_.use(key, place[0].first);
  }
}

tl::unexpected<Error> StoreLayer::halt(const Error& cause) {
  usage_.damaged = cause.code == ErrorCode::damaged;
  halt_ = usage_.damaged ? damaged_store("it takes no changes").value() : cause;
  return failure(*halt_);
}

Task<Result<>> StoreLayer::flush() {
  if (blocks_.read_only()) co_return Result<>{};
  co_return co_await settle_changes(blocks_, true);
}

Usage StoreLayer::usage() const {
  Usage usage = usage_;
  usage.keys = table_.pairs();
  usage.used_bytes = table_.sectors() * kSectorBytes;
  usage.capacity_bytes = capacity_sectors() * kSectorBytes;
  usage.max_value_bytes = max_value_bytes();
  return usage;
}

Task<Result<>> StoreLayer::audit() {
  LocationTable table(0, kHashBits);
  FreeSpace free(1);
  const Result<Leftovers> leftovers = co_await survey(blocks_, table, free);
  if (!leftovers) co_return failure(leftovers.error());
  if (table.pairs() == table_.pairs() && table.sectors() == table_.sectors() &&
      table.sectors() == admitted_sectors_ && free.sectors() == free_.sectors() &&
      table.sectors() + free.sectors() == store_sectors(blocks_)) {
    co_return Result<>{};
  }
  co_return failure(ErrorCode::damaged, "the store's tables disagree with its sectors");
}

std::uint64_t StoreLayer::capacity_sectors() const {
  return store_sectors(blocks_) - reserve_sectors_;
}

std::uint64_t StoreLayer::max_value_bytes() const {
  return std::min(kMaxValueBytes, value_bytes_in(reserve_sectors_, kMaxKeyBytes));
}

}  // namespace eplog::kv
