// What an array reports about itself.
#pragma once

#include <eplog/options.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace eplog {

using Uuid = std::array<std::uint8_t, 16>;

// What an array's blocks hold.
enum class Contents : std::uint8_t { lun, deduplicated_lun, store };

// What never changes after create, except that an empty LUN may become a store.
struct Identity {
  Uuid uuid{};
  std::string name;
  std::uint64_t size_bytes = 0;
  std::uint32_t chunk_bytes = 0;
  unsigned ssds = 0;
  unsigned parity = 0;
  unsigned logs = 0;
  Scheme scheme = Scheme::elastic;
  Contents contents = Contents::lun;
  unsigned spare_percent = 0;
  std::vector<unsigned> parity_shares;  // As given to create. Empty if they are even.
};

enum class ArrayState : std::uint8_t {
  starting,  // Recovering; it serves no request yet.
  online,
  degraded,  // It serves all data, with a member lost or being rebuilt.
  faulted,   // It serves nothing until members return.
};

enum class Role : std::uint8_t { ssd, log };

enum class MemberState : std::uint8_t {
  online,
  rebuilding,
  missing,  // No listed device carries its label.
  stale,    // Present, but it missed writes. It is never read.
  failed,   // It gave an error or hung.
  offline,  // Taken out on request.
};

// Bytes moved since the array was opened. Log chunks count as parity.
struct Traffic {
  std::uint64_t data = 0;
  std::uint64_t parity = 0;
  std::uint64_t metadata = 0;

  [[nodiscard]] std::uint64_t total() const { return data + parity + metadata; }
};

// Kept across restarts, until cleared or the member is replaced.
struct ErrorCounts {
  std::uint64_t read = 0;
  std::uint64_t write = 0;  // Failed flushes and timeouts too.
  std::uint64_t checksum = 0;
};

// Operations that succeeded since the array was opened, and the time that the device took for them.
struct Latency {
  std::uint64_t operations = 0;
  std::chrono::nanoseconds total{};
};

struct MemberStatus {
  std::string path;  // Empty if no listed device can be matched to a missing member.
  Role role = Role::ssd;
  MemberState state = MemberState::online;
  std::string reason;  // Why it is not online.
  Traffic read;
  Traffic written;
  std::uint64_t discarded_bytes = 0;
  std::uint64_t lifetime_written_bytes = 0;
  std::optional<unsigned> parity_share;  // Its present percentage, if the shares are uneven.
  ErrorCounts errors;
  bool silent = false;   // It is in service, and commands are waiting for it.
  bool rejoins = false;  // It is out of service, and comes back unasked once it answers.
  bool slow = false;  // For a member timeout or more, it has read far more slowly than other SSDs.
  Latency read_latency;
  Latency write_latency;
  Latency flush_latency;
};

struct SpareStatus {
  std::string path;
  Role role = Role::ssd;
  std::string problem;  // Why it could not take over when it was tried. Empty otherwise.
  std::uint64_t needed_bytes = 0;
};

// Parity commits since create, by what set them off.
struct CommitCounts {
  std::uint64_t idle = 0;
  std::uint64_t write_count = 0;
  std::uint64_t space = 0;
  std::uint64_t request = 0;
  std::uint64_t repair = 0;    // A member was lost, replaced or scrubbed, or the log is damaged.
  std::uint64_t unlogged = 0;  // No log device could protect a write.
  std::uint64_t restart = 0;   // A recovery or a clean stop.
  std::uint64_t reads = 0;     // Reads of mirrored data from the log devices piled up.
};

// Bytes written to all SSDs since create, as of the last checkpoint.
struct Wear {
  std::uint64_t ssd_bytes = 0;
  // By a conventional RAID of the same geometry that merges no writes, had it taken the same ones.
  std::uint64_t conventional_bytes = 0;
};

// A rebuild or scrub under way. Bytes are the live data of one member.
struct Progress {
  std::uint64_t done_bytes = 0;
  std::uint64_t total_bytes = 0;
  std::optional<std::chrono::seconds> time_left;
};

struct ScrubReport {
  std::uint64_t checked_bytes = 0;
  std::uint64_t repaired_chunks = 0;
  std::uint64_t lost_chunks = 0;
  std::optional<std::chrono::sys_seconds> finished;  // If the environment has a calendar.
};

struct Extent {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
};

// The saving is Status::mapped_bytes less `stored_bytes`.
struct DedupStatus {
  std::uint64_t stored_bytes = 0;    // Each chunk once, however often it is referred to.
  std::uint64_t capacity_bytes = 0;  // The most that can be stored. Below the size: over-committed.
  std::uint64_t index_bytes = 0;     // RAM for fingerprints.
  // Since the array was opened.
  std::uint64_t duplicate_bytes = 0;  // Written or copied by hosts, and found to be stored already.
  std::uint64_t false_matches = 0;    // Fingerprints that led to a chunk with other bytes.
  std::uint64_t refused_writes = 0;   // For lack of space.
};

struct FlushStatus {
  FlushMode mode = FlushMode::full;
  // How long ago the oldest flush was answered that the log devices have yet to make durable.
  std::chrono::microseconds lag{};
  std::chrono::microseconds longest_lag{};  // Since the array was opened.
  // A crash came together with the loss of an SSD, or with damage, so the last fast flushes before
  // it may have been taken back. It stays set until it is cleared.
  bool may_be_taken_back = false;
};

struct Status {
  Identity identity;
  ArrayState state = ArrayState::starting;
  std::string problem;              // Why it is faulted.
  unsigned failures_tolerated = 0;  // How many more members may be lost.
  CacheMode cache_mode = CacheMode::write_back;
  CommitOptions commit_options;

  std::uint64_t mapped_bytes = 0;        // Host data stored. Unmapping counts once committed.
  std::uint64_t uncommitted_chunks = 0;  // Written or unmapped, with parity not yet committed.
  std::uint64_t log_used_bytes = 0;      // Of each log device.
  std::uint64_t log_capacity_bytes = 0;
  std::uint64_t memory_bytes = 0;  // The map, the allocators and uncommitted state.
  bool committing = false;
  CommitCounts commits;
  std::uint64_t full_checkpoints = 0;  // Since create.
  Wear wear;

  // Since the array was opened.
  std::uint64_t host_reads = 0;
  std::uint64_t host_writes = 0;
  std::uint64_t host_flushes = 0;
  std::uint64_t host_read_bytes = 0;
  std::uint64_t host_written_bytes = 0;

  std::optional<DedupStatus> dedup;
  std::optional<Progress> rebuild;
  std::optional<Progress> scrub;
  std::optional<ScrubReport> last_scrub;
  // Ranges known to be damaged beyond repair. They fail until rewritten. At most 1,024 are listed.
  std::vector<Extent> lost;

  std::vector<MemberStatus> members;  // SSDs first.
  std::vector<SpareStatus> spares;    // Those not yet in use.

  // Since the array was opened: chunks that hosts wrote as they were stored, which cost nothing.
  std::uint64_t host_unchanged_bytes = 0;
  FlushStatus flush;

  RepairOptions repair_options;
  bool scrub_stopped = false;  // The latest scrub since the array started was stopped on request.
  ErrorCode problem_code = ErrorCode::faulted;  // Of `problem`.
};

enum class EventKind : std::uint8_t {
  started,
  faulted,
  member_failed,
  rebuild_started,
  rebuild_done,
  scrub_done,
  scrub_found_damage,
  data_lost,
  member_paused,  // It is out for its silence alone. If that lasts, member_failed follows.
  member_slow,
};

struct Event {
  EventKind kind = EventKind::started;
  std::string member;   // The path of the member concerned, if any.
  std::string message;  // One line, for people.
};

}  // namespace eplog
