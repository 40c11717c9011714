// The shape of an array, and where everything lies on its members. Fixed at create.
//
//   SSD:         | labels | ... | labels, roots | header copies | metadata | slots ... | labels |
//   log device:  | labels | ... | labels        | the log, a ring of records ...       | labels |
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/options.h>
#include <eplog/result.h>
#include <eplog/status.h>

#include <array>
#include <cstdint>
#include <vector>

#include "format/types.h"

namespace eplog {

// Every structure starts on a block boundary, and is written in whole blocks.
inline constexpr std::uint64_t kBlockBytes = 4096;

// Two labels, and room for two roots.
inline constexpr std::uint64_t kAnchorBytes = 4 * kBlockBytes;

struct Geometry {
  unsigned ssds = 0;    // n
  unsigned parity = 0;  // m
  unsigned logs = 0;
  unsigned spare_percent = 0;
  std::uint32_t chunk_bytes = 0;
  std::uint32_t batch_chunks = 0;  // The most chunks in one batch.
  std::uint32_t leaf_stripes = 0;  // In a leaf of the map. 0: as many as fit.
  std::uint64_t size_bytes = 0;
  Scheme scheme = Scheme::elastic;
  std::array<std::uint8_t, kMaxSsds> parity_shares{};  // All zeros if parity is spread evenly.

  std::uint64_t ssd_bytes = 0;  // The least size of an SSD.
  std::uint64_t copies_offset = 0;
  std::uint64_t copies_bytes = 0;
  std::uint64_t metadata_offset = 0;  // The journal and the map's pages.
  std::uint64_t metadata_bytes = 0;
  std::uint64_t slots_offset = 0;
  std::uint64_t slots = 0;

  std::uint64_t log_device_bytes = 0;  // The least size of a log device.
  std::uint64_t log_offset = 0;
  std::uint64_t log_bytes = 0;

  bool operator==(const Geometry&) const = default;

  [[nodiscard]] unsigned data_chunks() const { return ssds - parity; }  // k
  [[nodiscard]] bool has_shares() const {
    unsigned any = 0;
    for (const std::uint8_t share : parity_shares) any |= share;
    return any != 0;
  }
  [[nodiscard]] unsigned members() const { return ssds + logs; }
  [[nodiscard]] Mask ssd_mask() const { return first_bits(ssds); }
  [[nodiscard]] Mask log_mask() const { return first_bits(members()) & ~ssd_mask(); }
  [[nodiscard]] MemberIndex log_member(unsigned row) const { return MemberIndex(ssds + row); }
  [[nodiscard]] Role role_of(MemberIndex member) const {
    return member.value < ssds ? Role::ssd : Role::log;
  }
  [[nodiscard]] std::uint64_t least_device_bytes(Role role) const {
    return role == Role::ssd ? ssd_bytes : log_device_bytes;
  }

  // Where the inner labels are, and on an SSD the roots: away from what other tools overwrite.
  [[nodiscard]] std::uint64_t anchor_offset(Role role) const;

  // A stripe has positions 0 to k - 1 for its data, and k to n - 1 for its parity.
  [[nodiscard]] std::uint64_t chunks() const { return divide_up(size_bytes, chunk_bytes); }
  [[nodiscard]] std::uint64_t stripes() const { return divide_up(chunks(), data_chunks()); }
  [[nodiscard]] ChunkNumber chunk_at(std::uint64_t offset) const {
    return ChunkNumber(offset / chunk_bytes);
  }
  // Those that a range of bytes touches. It is not empty.
  [[nodiscard]] ChunkRun chunks_of(std::uint64_t offset, std::uint64_t length) const {
    return {chunk_at(offset), chunk_at(offset + length - 1) - chunk_at(offset) + 1};
  }
  [[nodiscard]] std::uint64_t offset_of(ChunkNumber chunk) const {
    return chunk.value * chunk_bytes;
  }
  [[nodiscard]] StripeNumber stripe_of(ChunkNumber chunk) const {
    return StripeNumber(chunk.value / data_chunks());
  }
  [[nodiscard]] StripeRun stripes_of(ChunkRun run) const {
    return {stripe_of(run.first),
            stripe_of(run.first + (run.count - 1)) - stripe_of(run.first) + 1};
  }
  [[nodiscard]] ChunkRun chunks_of(StripeRun run) const {
    return ChunkRun{chunk_of(run.first, 0), run.count * data_chunks()}.within({{}, chunks()});
  }
  [[nodiscard]] unsigned position_of(ChunkNumber chunk) const {
    return static_cast<unsigned>(chunk.value % data_chunks());
  }
  [[nodiscard]] ChunkNumber chunk_of(StripeNumber stripe, unsigned position) const {
    return ChunkNumber(stripe.value * data_chunks() + position);
  }

  [[nodiscard]] std::uint64_t offset_of(Slot slot) const {
    return slots_offset + (slot.value - 1) * chunk_bytes;
  }
  [[nodiscard]] std::uint64_t offset_of(LogPosition position) const {
    return log_offset + position.value % log_bytes;
  }
  [[nodiscard]] bool has_slot(Slot slot) const { return slot.value >= 1 && slot.value <= slots; }
  [[nodiscard]] bool has_shift(Shift shift) const {
    return shift.value < (has_shares() ? ssds : 1);
  }

  // What a conventional RAID of this shape writes for one request: the blocks that it touches, and
  // the parity blocks over them.
  [[nodiscard]] std::uint64_t conventional_write_bytes(std::uint64_t offset,
                                                       std::uint64_t length) const;

  // Writes are admitted once a commit has freed this much, so it is what keeps a full array going.
  [[nodiscard]] std::uint64_t least_spare_slots() const;
  // The largest LUN that leaves the spare space free, to the stripe.
  [[nodiscard]] std::uint64_t capacity_bytes() const;
  // That, as a size for people.
  [[nodiscard]] std::uint64_t default_size_bytes() const;
  // What even a full array can go on without. A discard, which may hang, covers no more.
  [[nodiscard]] std::uint64_t dispensable_slots() const;

  // Whether the numbers agree with one another and with the limits.
  [[nodiscard]] bool plausible() const;
};

// A device has two labels at each end, and two in its anchor.
std::array<std::uint64_t, 2> label_offsets(std::uint64_t device_bytes, unsigned label_slot);
std::uint64_t root_offset(std::uint64_t anchor_offset, std::uint64_t root_number);
// Where a device whose outer labels are gone may have its anchor, in ascending order.
std::vector<std::uint64_t> possible_anchors(std::uint64_t device_bytes);

// Lays out an array on devices of the given sizes. Without a size in the options, it fills them.
Result<Geometry> plan_geometry(const ArrayOptions& options, std::uint64_t ssd_bytes,
                               std::uint64_t log_device_bytes, std::uint32_t leaf_stripes = 0);

}  // namespace eplog
