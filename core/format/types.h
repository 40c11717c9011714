// The numbers that the format and the engine pass around, each with a type of its own.
#pragma once

#include <eplog/options.h>

#include <algorithm>
#include <compare>
#include <cstdint>

#include "coding/checksum.h"

namespace eplog {

template <typename Tag, typename Representation>
struct Number {
  Representation value = 0;

  constexpr Number() = default;
  constexpr explicit Number(std::uint64_t number) : value(static_cast<Representation>(number)) {}

  constexpr auto operator<=>(const Number&) const = default;
  constexpr Number operator+(std::uint64_t count) const { return Number(value + count); }
  constexpr std::uint64_t operator-(Number earlier) const { return value - earlier.value; }
  constexpr Number& operator++() { return *this = *this + 1; }
};

// Mixes the bits, since hash tables index by the low ones and these numbers come in strides.
struct NumberHash {
  template <typename Tag, typename Representation>
  std::size_t operator()(Number<Tag, Representation> number) const {
    return (number.value * 0x9e3779b97f4a7c15ULL) >> 24U;
  }
};

using ChunkNumber = Number<struct ChunkTag, std::uint64_t>;    // Of the LUN.
using StripeNumber = Number<struct StripeTag, std::uint64_t>;  // Of the LUN.
using Slot = Number<struct SlotTag, std::uint64_t>;            // Of one SSD, from 1.
using Sequence = Number<struct SequenceTag, std::uint64_t>;    // Of a batch, from 1.
using MemberIndex = Number<struct MemberTag, std::uint8_t>;    // SSDs first, then log devices.

// Bytes appended to the log since create. It never wraps; the offset on the devices does.
using LogPosition = Number<struct LogPositionTag, std::uint64_t>;

// How often the parity shares had moved on when a stripe was placed, modulo the number of SSDs.
using Shift = Number<struct ShiftTag, std::uint8_t>;

template <typename Numbered>
struct Run {
  Numbered first;
  std::uint64_t count = 0;

  [[nodiscard]] Numbered end() const { return first + count; }
  [[nodiscard]] bool contains(Numbered number) const { return first <= number && number < end(); }
  // Empty if they have nothing in common.
  [[nodiscard]] Run within(Run other) const {
    const Numbered from = std::max(first, other.first);
    return {from, std::max(from, std::min(end(), other.end())) - from};
  }
  bool operator==(const Run&) const = default;
};

using ChunkRun = Run<ChunkNumber>;
using StripeRun = Run<StripeNumber>;
using SlotRun = Run<Slot>;

// One bit for each member, or for each position in a stripe.
using Mask = std::uint64_t;
constexpr Mask bit(unsigned index) { return Mask{1} << index; }
constexpr Mask bit(MemberIndex member) { return bit(member.value); }
constexpr Mask first_bits(unsigned count) { return bit(count) - 1; }

inline constexpr unsigned kMaxLogs = kMaxParity + 1;

inline constexpr unsigned kSlotFieldBytes = 5;
inline constexpr unsigned kChunkFieldBytes = 6;
inline constexpr std::uint64_t kEntryBytes = kSlotFieldBytes + sizeof(Checksum);

// Reads as zeros.
inline constexpr Slot kUnmappedSlot{0};
// Fails to read, and counts as zeros in parity.
inline constexpr Slot kLostSlot{first_bits(kSlotFieldBytes * 8)};
// No slot of an SSD has this bit. Where entries are kept, it tells the two kinds of checksum apart.
inline constexpr std::uint64_t kSlotFlag = bit(kSlotFieldBytes * 8 - 1);
// In the log only; never in the map.
inline constexpr Slot kMirroredSlot{kLostSlot.value - 1};

// Where on its SSD one chunk of data or parity is, and what it must read as.
struct Entry {
  Slot slot = kUnmappedSlot;
  Checksum checksum = 0;
  bool is_crc = false;  // Format 1 wrote it, so only parity can show that the chunk is right.

  [[nodiscard]] bool stored() const { return slot != kUnmappedSlot && slot < kMirroredSlot; }
  bool operator==(const Entry&) const = default;
};

// Written with zeros. That takes no slot, and yet hosts are told that the chunk is mapped.
inline constexpr Entry kZeroedEntry{.checksum = 1};

}  // namespace eplog
