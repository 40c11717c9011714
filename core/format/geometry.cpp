#include "format/geometry.h"

#include <eplog/async/check.h>
#include <eplog/request.h>
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "format/journal.h"
#include "format/record.h"

namespace eplog {
namespace {

constexpr std::uint64_t kMebibyte = 1 << 20;
constexpr std::uint64_t kMaxDeviceBytes = std::uint64_t{1} << 50;
constexpr std::uint64_t kMinMarginBytes = 4 * kBlockBytes;
constexpr std::uint64_t kFarthestAnchor = 16 * kMebibyte;
constexpr std::uint64_t kMaxLogBytes = std::uint64_t{64} << 30;  // More could never be filled.

// Other tools look for their signatures near the ends of a device. Keeping host data away from
// there stops them from mistaking a member for what the LUN holds.
std::uint64_t margin_bytes(std::uint64_t device_bytes) {
  return std::clamp(round_down(device_bytes / 64, kBlockBytes), kMinMarginBytes, kMebibyte);
}

// Other tools wipe a mebibyte or a few at the front. A power of two can be found without a label.
std::uint64_t plan_anchor(std::uint64_t device_bytes) {
  return std::bit_floor(
      std::max(margin_bytes(device_bytes), std::min(device_bytes / 1024, kFarthestAnchor)));
}

// Format 1 had no anchor, so a migrated array has it at the end of the margin, if that has room.
std::uint64_t anchor_before(std::uint64_t offset) {
  return offset >= 2 * kAnchorBytes ? offset - kAnchorBytes : 0;
}

// Drives of one nominal size differ by some hundredths of a percent from make to make.
std::uint64_t least_size_like(std::uint64_t device_bytes) {
  const std::uint64_t slack = std::max(device_bytes / 1024, 2 * kBlockBytes);
  return round_down(device_bytes - std::min(slack, device_bytes), kBlockBytes);
}

// A batch must hold a whole stripe, and the largest atomic write however it is aligned.
std::uint32_t least_batch_chunks(const Geometry& geometry) {
  const auto atomic_chunks = static_cast<unsigned>(kMaxAtomicBytes / geometry.chunk_bytes + 1);
  return std::max(geometry.data_chunks(), atomic_chunks);
}

// The largest record, and the space that wrapping may waste before it, fit with one to spare.
std::uint64_t least_log_bytes(const Geometry& geometry) {
  return 3 * record_bytes_bound(geometry, geometry.batch_chunks);
}

Result<> plan_ssds(Geometry& geometry, std::uint64_t device_bytes,
                   std::optional<std::uint64_t> size_bytes) {
  const std::uint64_t margin = margin_bytes(device_bytes);
  geometry.ssd_bytes = least_size_like(device_bytes);
  geometry.copies_offset = plan_anchor(device_bytes) + kAnchorBytes;
  geometry.copies_bytes =
      std::clamp(round_down(device_bytes / 128, kBlockBytes), 4 * kBlockBytes, 32 * kMebibyte);
  geometry.metadata_offset = geometry.copies_offset + geometry.copies_bytes;
  // The metadata is sized for more slots than will fit beside it.
  geometry.slots = geometry.ssd_bytes / geometry.chunk_bytes;
  geometry.metadata_bytes = JournalSizes(geometry).metadata;
  geometry.slots_offset =
      round_up(geometry.metadata_offset + geometry.metadata_bytes,
               std::max<std::uint64_t>(geometry.chunk_bytes, std::bit_floor(margin)));

  const std::uint64_t overhead = geometry.slots_offset + margin;
  const std::uint64_t least_spare = geometry.least_spare_slots();
  const std::uint64_t least_bytes = overhead + 2 * least_spare * geometry.chunk_bytes;
  if (geometry.ssd_bytes < least_bytes) {
    return failure(
        ErrorCode::invalid,
        fmt::format("the smallest SSD has {} bytes; this geometry needs about {}", device_bytes,
                    round_up(least_bytes + 2 * kBlockBytes, kMebibyte / 4)));
  }
  geometry.slots = (geometry.ssd_bytes - overhead) / geometry.chunk_bytes;
  const std::uint64_t capacity = geometry.capacity_bytes();
  if (size_bytes > capacity) {
    return failure(ErrorCode::invalid,
                   fmt::format("a size of {} bytes does not fit: these SSDs hold {} with {}% "
                               "spare; lower the size or the spare",
                               *size_bytes, capacity, geometry.spare_percent));
  }
  geometry.size_bytes = size_bytes.value_or(geometry.default_size_bytes());
  return {};
}

Result<> plan_log(Geometry& geometry, std::uint64_t device_bytes) {
  geometry.batch_chunks = least_batch_chunks(geometry);
  std::uint64_t batch_bytes = kMaxBufferBytes;
  if (geometry.logs > 0) {
    geometry.log_offset = plan_anchor(device_bytes) + kAnchorBytes;
    const std::uint64_t margins = geometry.log_offset + margin_bytes(device_bytes);
    geometry.log_device_bytes = std::min(least_size_like(device_bytes), kMaxLogBytes + margins);
    const std::uint64_t least_bytes = least_log_bytes(geometry) + margins;
    if (geometry.log_device_bytes < least_bytes) {
      return failure(ErrorCode::invalid,
                     fmt::format("the smallest log device has {} bytes; this geometry needs {}",
                                 device_bytes, least_bytes + 2 * kBlockBytes));
    }
    geometry.log_bytes = geometry.log_device_bytes - margins;
    batch_bytes = std::min(batch_bytes, geometry.log_bytes / 8);
  }
  geometry.batch_chunks = std::max(geometry.batch_chunks,
                                   static_cast<std::uint32_t>(batch_bytes / geometry.chunk_bytes));
  return {};
}

bool plausible_policies(const Geometry& geometry) {
  const auto shares = std::span(geometry.parity_shares).first(geometry.ssds);
  const bool shares_work = std::accumulate(shares.begin(), shares.end(), 0) == 100 &&
                           std::ranges::max(shares) * geometry.parity <= 100;
  return (!geometry.has_shares() || shares_work) &&
         (geometry.scheme != Scheme::mirror || geometry.logs == geometry.parity + 1);
}

bool plausible_shape(const Geometry& geometry) {
  return geometry.parity >= 1 && geometry.parity <= kMaxParity && geometry.ssds > geometry.parity &&
         geometry.ssds <= kMaxSsds &&
         (geometry.logs == 0 || geometry.logs == geometry.parity ||
          geometry.logs == geometry.parity + 1) &&
         std::has_single_bit(geometry.chunk_bytes) && geometry.chunk_bytes >= kMinChunkBytes &&
         geometry.chunk_bytes <= kMaxChunkBytes && geometry.size_bytes > 0 &&
         geometry.spare_percent <= kMaxSparePercent && geometry.size_bytes % kSectorBytes == 0 &&
         geometry.size_bytes <= kMaxDeviceBytes * kMaxSsds &&
         geometry.batch_chunks >= least_batch_chunks(geometry) &&
         geometry.batch_chunks <= kMaxBufferBytes / geometry.chunk_bytes;
}

}  // namespace

std::uint64_t Geometry::conventional_write_bytes(std::uint64_t offset, std::uint64_t length) const {
  const std::uint64_t start = round_down(offset, kBlockBytes);
  const std::uint64_t data = round_up(offset + length, kBlockBytes) - start;
  if (data == kBlockBytes) return (1 + parity) * data;
  const std::uint64_t stripe_bytes = std::uint64_t{chunk_bytes} * data_chunks();
  const auto parity_over = [&](std::uint64_t part) {
    return std::min<std::uint64_t>(part, chunk_bytes);
  };
  const std::uint64_t head = std::min(data, stripe_bytes - start % stripe_bytes);
  const std::uint64_t rest = data - head;
  return data + parity * (parity_over(head) + rest / stripe_bytes * chunk_bytes +
                          parity_over(rest % stripe_bytes));
}

// A write may need two slots on one SSD for each stripe that it touches.
std::uint64_t Geometry::least_spare_slots() const {
  return 2 * (divide_up(least_batch_chunks(*this), data_chunks()) + 1);
}

std::uint64_t Geometry::capacity_bytes() const {
  const std::uint64_t spare = std::max(divide_up(slots * spare_percent, 100), least_spare_slots());
  return (slots - spare) * chunk_bytes * data_chunks();
}

// Partitioning tools, and hosts with large sectors, like a round size.
std::uint64_t Geometry::default_size_bytes() const {
  const std::uint64_t capacity = capacity_bytes();
  return capacity >= 16 * kMebibyte ? round_down(capacity, kMebibyte) : capacity;
}

std::uint64_t Geometry::dispensable_slots() const {
  const std::uint64_t spare = slots - stripes();
  return spare - std::max(spare / 4, least_spare_slots());
}

bool Geometry::plausible() const {
  for (const std::uint64_t bytes :
       {ssd_bytes, copies_offset, copies_bytes, metadata_offset, metadata_bytes, slots_offset,
        log_device_bytes, log_offset, log_bytes}) {
    if (bytes > kMaxDeviceBytes || bytes % kBlockBytes != 0) return false;
  }
  if (!plausible_shape(*this) || !plausible_policies(*this) ||
      slots > kMaxDeviceBytes / chunk_bytes)
    return false;
  const bool ssds_fit = copies_offset >= kMinMarginBytes && copies_bytes > 0 &&
                        copies_bytes <= 32 * kMebibyte &&
                        metadata_offset >= copies_offset + copies_bytes &&
                        metadata_bytes >= JournalSizes(*this).metadata &&
                        slots_offset >= metadata_offset + metadata_bytes &&
                        slots >= stripes() + least_spare_slots() &&
                        slots_offset + slots * chunk_bytes + kMinMarginBytes <= ssd_bytes;
  const bool log_fits = log_offset >= kMinMarginBytes && log_bytes >= least_log_bytes(*this) &&
                        log_offset + log_bytes + kMinMarginBytes <= log_device_bytes;
  return ssds_fit && (logs == 0 || log_fits);
}

std::array<std::uint64_t, 2> label_offsets(std::uint64_t device_bytes, unsigned label_slot) {
  const std::uint64_t front = label_slot * kBlockBytes;
  return {front, round_down(device_bytes, kBlockBytes) - 2 * kBlockBytes + front};
}

std::uint64_t Geometry::anchor_offset(Role role) const {
  return anchor_before(role == Role::ssd ? copies_offset : log_offset);
}

std::uint64_t root_offset(std::uint64_t anchor_offset, std::uint64_t root_number) {
  return anchor_offset + (2 + root_number % 2) * kBlockBytes;
}

std::vector<std::uint64_t> possible_anchors(std::uint64_t device_bytes) {
  std::vector<std::uint64_t> offsets;
  // It may have replaced one that was a little larger.
  for (std::uint64_t offset = kAnchorBytes; offset <= plan_anchor(2 * device_bytes); offset *= 2) {
    offsets.push_back(offset);
  }
  offsets.push_back(anchor_before(margin_bytes(device_bytes)));
  std::ranges::sort(offsets);
  offsets.erase(std::ranges::unique(offsets).begin(), offsets.end());
  return offsets;
}

Result<Geometry> plan_geometry(const ArrayOptions& options, std::uint64_t ssd_bytes,
                               std::uint64_t log_device_bytes, std::uint32_t leaf_stripes) {
  Geometry geometry{
      .ssds = static_cast<unsigned>(options.ssds.size()),
      .parity = options.parity,
      .logs = static_cast<unsigned>(options.logs.size()),
      .spare_percent = options.spare_percent.value_or(kDefaultSparePercent),
      .chunk_bytes = options.chunk_bytes.value_or(kMinChunkBytes),
      .leaf_stripes = leaf_stripes,
      .scheme = options.scheme.value_or(Scheme::elastic),
  };
  std::ranges::copy(options.parity_shares, geometry.parity_shares.begin());
  if (Result<> planned = plan_log(geometry, log_device_bytes); !planned)
    return failure(planned.error());
  if (Result<> planned =
          plan_ssds(geometry, std::min(ssd_bytes, kMaxDeviceBytes), options.size_bytes);
      !planned) {
    return failure(planned.error());
  }
  check(geometry.plausible(), "a planned geometry is plausible");
  return geometry;
}

}  // namespace eplog
