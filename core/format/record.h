// A log record: what one batch changed. On each log device it is the header, padded to whole
// blocks, and then that device's log chunk for each log stripe.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "format/geometry.h"

namespace eplog {

struct LoggedChunk {
  ChunkNumber chunk;
  MemberIndex ssd;  // Also its column in the log stripe.
  Entry entry;

  bool operator==(const LoggedChunk&) const = default;
};

// The next `width` logged chunks, each on another SSD. A mirrored chunk is a log stripe by itself,
// in column 0 and with kMirroredSlot, so that its log chunks are copies of it.
struct LogStripe {
  unsigned width = 0;
  std::array<Checksum, kMaxLogs> checksums{};  // Of its log chunks.

  bool operator==(const LogStripe&) const = default;
};

// A stripe written whole, with its parity on the SSDs.
struct FullStripe {
  StripeNumber stripe;
  std::vector<Entry> entries;  // By position.

  bool operator==(const FullStripe&) const = default;
};

// Chunks that read as zeros from now on.
struct ZerosRun {
  ChunkRun chunks;
  bool stay_mapped = false;

  bool operator==(const ZerosRun&) const = default;
};

inline constexpr std::size_t kMaxClearedRuns = 255;

// The cleared stripes come first. Beyond that, no chunk appears twice in a record.
struct Record {
  std::uint64_t start_id = 0;  // The labels' generation when the array was started.
  Sequence sequence;
  Sequence durable;  // When this was written, every record up to that one was durable.
  std::uint16_t flushed_beyond = 0;  // And at least so many more had been given a fast flush.
  LogPosition position;
  Checksum previous = 0;  // Of the header before.
  Shift shift;            // Of every stripe that the record touches.

  std::vector<LoggedChunk> chunks;
  std::vector<LogStripe> log_stripes;
  std::vector<FullStripe> full_stripes;
  std::vector<ZerosRun> zeros;
  std::vector<StripeRun> cleared;  // Unmapped whole. Each run counts as one chunk of its batch.

  bool operator==(const Record&) const = default;
};

// Where the log goes on after a record or a checkpoint.
struct LogCursor {
  Sequence next{1};
  LogPosition position;
  Checksum previous = 0;  // Of the header before.

  bool operator==(const LogCursor&) const = default;
};

std::vector<std::byte> encode_header(const Record& record, std::uint64_t salt,
                                     const Geometry& geometry);
std::optional<Record> decode_header(Bytes bytes, std::uint64_t salt, const Geometry& geometry);

std::uint64_t header_bytes(const Record& record, const Geometry& geometry);
// The most that a header, or a whole record, takes for a batch of this many chunks.
std::uint64_t header_bytes_bound(const Geometry& geometry, std::uint64_t chunks);
std::uint64_t record_bytes_bound(const Geometry& geometry, std::uint64_t chunks);

LogPosition log_chunk_position(const Record& record, const Geometry& geometry,
                               std::size_t log_stripe);
// A record never wraps. Where the largest one would, the log skips to the start of the ring.
LogCursor cursor_after(const Record& record, Bytes header, const Geometry& geometry);

}  // namespace eplog
