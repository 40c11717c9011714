// A key-value store on an array of its own. Link eplog::kv; docs/key-value.md has the details.
//
//   #include <eplog/kv.h>
//
//   eplog::Result<> save_colour(const eplog::ArrayOptions& array) {
//     auto store = eplog::kv::Store::open(array);
//     if (!store) return eplog::failure(store.error());
//     return store->set("colour", "green").and_then([&] { return store->flush(); });
//   }
//
// Keys and values are any bytes. Every method blocks, and may be called from any thread. A change
// is as safe as a write in the array's cache mode, and a crash keeps all of it or none.
#pragma once

#include <eplog/array.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace eplog::kv {

inline constexpr std::size_t kMaxKeyBytes = 255;  // A key is not empty.
inline constexpr std::size_t kMaxValueBytes = 16 << 20;

// Checks the sizes against these limits.
Result<> validate_pair(std::string_view key, std::string_view value);

struct StoreOptions {
  bool read_only = false;
  // How many keys the metadata cache holds. Changing a cached key needs no read.
  std::size_t cached_keys = 0;
  // Erase, for good, the pairs that are damaged beyond repair, so that the store can change again.
  // Their keys become absent, or get back a value that a crash kept them from replacing.
  bool forget_damaged = false;
  // Tells of lost members, repairs and lost data, as OpenOptions::on_event does.
  std::function<void(const Event&)> on_event;
};

struct Usage {
  std::uint64_t keys = 0;
  std::uint64_t used_bytes = 0;  // Whole sectors.
  std::uint64_t capacity_bytes = 0;
  std::uint64_t max_value_bytes = 0;   // Below kMaxValueBytes in a small store.
  bool damaged = false;                // It refuses changes, and cannot say that a key is absent.
  std::uint64_t unreadable_bytes = 0;  // Met when it was opened, even if forgotten since.
  std::uint64_t cache_hits = 0;
  std::uint64_t cache_misses = 0;
};

// Besides the array's errors: `not_found` for an absent key, `invalid` for one of the wrong size or
// a value that is too long, `no_space`, `no_memory` and `damaged`. A change that fails with
// `faulted` or `damaged` may have happened.
class Store {
 public:
  // Reads all pairs once. An empty array becomes a store for good, unless it is opened read-only;
  // one that holds a LUN's data is refused. A null environment means linux_environment().
  static Result<Store> open(ArrayOptions array, const StoreOptions& options = {},
                            std::unique_ptr<Environment> environment = nullptr);

  Result<> set(std::string_view key, std::string_view value);     // Adds or replaces.
  Result<> update(std::string_view key, std::string_view value);  // Only replaces.
  Result<std::string> get(std::string_view key);
  Result<> remove(std::string_view key);
  // Makes every change so far durable.
  Result<> flush();
  Result<Usage> usage();

  // For status, scrubs and replacements. Its blocks are out of reach.
  Array& array() { return *array_; }
  // Makes every change durable and releases the devices. Destruction does so too, silently.
  Result<> close() { return array_->close(); }

 private:
  explicit Store(std::unique_ptr<Array> array) : array_(std::move(array)) {}

  std::unique_ptr<Array> array_;
};

}  // namespace eplog::kv
