// Everything that describes an array: its devices, its geometry and its policies.
#pragma once

#include <eplog/result.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace eplog {

inline constexpr unsigned kMaxParity = 4;
inline constexpr unsigned kMaxSsds = 32;
inline constexpr std::size_t kMaxNameBytes = 63;
inline constexpr std::uint32_t kMinChunkBytes = 4 << 10;
inline constexpr std::uint32_t kMaxChunkBytes = 64 << 10;
inline constexpr unsigned kDefaultSparePercent = 10;
inline constexpr unsigned kMaxSparePercent = 90;
inline constexpr std::uint64_t kMaxBufferBytes = 16 << 20;
inline constexpr std::chrono::seconds kMaxBufferAge{10};
inline constexpr std::uint64_t kMinDedupIndexBytes = 4 << 10;
inline constexpr std::uint64_t kMaxDedupIndexBytes = std::uint64_t{16} << 30;

// What the log devices hold for a small write.
enum class Scheme : std::uint8_t {
  elastic,  // Its parity. The data goes to an SSD at once.
  mirror,   // The data itself, on each of m + 1. It moves to the SSDs with the next commit.
};

// When a write is acknowledged.
enum class CacheMode : std::uint8_t {
  write_through,  // Once it is durable.
  write_back,     // Once it and its log record have reached the devices.
  buffered,       // Once it is in RAM.
};

// When a flush, a durable write or a write in write-through mode is acknowledged.
enum class FlushMode : std::uint8_t {
  full,  // Once it would survive a power cut together with the loss of any m members.
  fast,  // Once the SSDs have it, so that it would survive either. The log devices follow.
};

struct CacheOptions {
  CacheMode mode = CacheMode::write_back;
  // In buffered mode, writes leave RAM when this many bytes wait or the oldest has this age.
  std::uint64_t buffer_bytes = kMaxBufferBytes;
  std::chrono::milliseconds buffer_age{3000};
  std::uint64_t map_bytes = 0;  // RAM for map pages. 0: to suit the machine.
  FlushMode flush = FlushMode::full;
};

// When parity is committed, besides on low space, on request, on a failure and at a clean stop.
struct CommitOptions {
  std::uint64_t write_count = 100000;     // 0: never by count.
  std::chrono::milliseconds idle{30000};  // Time without a write. 0: never by idleness.
};

// The pace of a rebuild or a scrub, in bytes per second and member.
struct RepairOptions {
  std::uint64_t min_rate = 16 << 20;  // Kept up however busy the hosts are.
  std::uint64_t max_rate = 0;         // Never exceeded. 0: no cap.
};

// Storing equal chunks once.
struct DedupOptions {
  std::optional<bool> enabled;              // Fixed at create. Default: no.
  bool overcommit = false;                  // Lets create take a size above the capacity.
  std::uint64_t index_bytes = 256 << 20;    // The most RAM for fingerprints.
  unsigned fingerprint_bits = 64;           // Tests lower it, to force collisions.
  std::uint64_t cached_pages = UINT64_MAX;  // Tests lower it, to force paging.
};

struct ArrayOptions {
  std::string name;  // Letters, digits, '.', '_' and '-'; starts with a letter or digit.

  // The geometry is fixed when the array is created. Opening checks what is given here against it.
  unsigned parity = 0;                       // m: how many members may fail.
  std::optional<std::uint64_t> size_bytes;   // A multiple of 512. Default: all that fits.
  std::optional<std::uint32_t> chunk_bytes;  // A power of two. Default: kMinChunkBytes.
  std::optional<unsigned> spare_percent;     // SSD space kept for new versions between commits.
  std::optional<Scheme> scheme;              // Default: elastic.
  // Each SSD's percentage of the parity, to make them wear out at different times. They add up to
  // 100, and none exceeds 100 / m. Default: even.
  std::vector<unsigned> parity_shares;

  // Paths of block devices or files. Members are known by label, so order matters only to create.
  std::vector<std::string> ssds;
  std::vector<std::string> logs;  // m of them, m + 1, or none.
  // Hot spares: blank devices that take over from a lost member of their role.
  std::vector<std::string> spare_ssds;
  std::vector<std::string> spare_logs;

  CacheOptions cache;
  CommitOptions commit;
  RepairOptions repair;
  DedupOptions dedup;
  // The array goes on without a member that is silent for this long, if it can.
  std::chrono::milliseconds member_timeout{5000};
  bool discard = true;                   // Pass freed space down to the SSDs.
  std::uint64_t memory_limit_bytes = 0;  // The array keeps within this. 0: all RAM.
};

// Checks, without any device, that an array could be created with these options. Opening asks for
// less, since lost members need not be listed.
Result<> validate(const ArrayOptions& options);

}  // namespace eplog
