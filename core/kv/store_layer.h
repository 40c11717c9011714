// The store on the array's loop: kv::Store without the thread. The simulator drives it directly.
//
// - A pair changes only under the lock of its key's hash. The lock is let go once the change is
//   staged, so that changes to one key can share a batch.
// - A new version is staged before the old one is erased, and space is reused only after that.
// - Pairs never fill the reserve, which holds the largest. So a replacement can always be written.
// - An unreadable chunk may hide any key, and may come back. While there is one, nothing changes.
// - RAM is claimed before the table or the cache grows, and the cache gives way to the table.
#pragma once

#include <eplog/async/range_lock.h>
#include <eplog/async/semaphore.h>
#include <eplog/kv.h>
#include <eplog/layer.h>

#include "arc_cache.h"
#include "survey.h"

namespace eplog::kv {

class StoreLayer final : public Layer {
 public:
  static LayerFactory factory(const StoreOptions& options, unsigned hash_bits = kHashBits);

  StoreLayer(Blocks& blocks, const StoreOptions& options, unsigned hash_bits = kHashBits);

  Task<Result<>> start() override;
  Task<> stop() override { return {}; }
  Task<Result<>> audit() override;

  // The key and the value must outlast the task. A key's operations take effect in the order begun.
  Task<Result<>> set(std::string_view key, std::string_view value) {
    return change(key, value, false);
  }
  Task<Result<>> update(std::string_view key, std::string_view value) {
    return change(key, value, true);
  }
  Task<Result<>> remove(std::string_view key) { return change(key, std::nullopt, true); }
  Task<Result<std::string>> get(std::string_view key);
  Task<Result<>> flush();
  [[nodiscard]] Usage usage() const;

 private:
  struct Found {
    Place place;  // Empty if the key is absent.
    Buffer sectors;
  };

  Task<Result<>> tidy(Leftovers leftovers);
  Task<Result<Found>> find(std::string_view key, std::uint64_t hash, bool with_value);
  Task<Result<>> change(std::string_view key, std::optional<std::string_view> value,
                        bool must_exist);
  Task<Result<>> stage_change(std::string_view key, std::optional<std::string_view> value,
                              bool must_exist);
  Task<Result<>> write(std::string_view key, std::string_view value, std::uint64_t hash, Place old);
  Task<Result<>> erase(Place place);
  bool admit_key();
  void remember(std::string_view key, const Place& place);
  // Refuses all further changes.
  tl::unexpected<Error> halt(const Error& cause);

  [[nodiscard]] std::uint64_t capacity_sectors() const;
  [[nodiscard]] std::uint64_t max_value_bytes() const;

  Blocks& blocks_;
  const bool forgets_damage_;
  const std::uint64_t reserve_sectors_;
  LocationTable table_;
  FreeSpace free_;
  ArcCache cache_;
  RangeLockTable locks_;
  Semaphore reserve_;                   // Sectors, lent while an old and a new version both exist.
  std::uint64_t admitted_sectors_ = 0;  // Of each pair, the larger version while it is replaced.
  std::uint64_t admitted_keys_ = 0;
  std::uint64_t most_keys_ = 0;  // Since the start, for the table does not shrink.
  std::uint64_t last_serial_ = 0;
  std::optional<Error> halt_;
  Usage usage_;  // Only the fields that nothing else knows.
};

}  // namespace eplog::kv
