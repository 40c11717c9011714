// Little-endian fields, and the envelope that every on-disk structure comes in.
#pragma once

#include <eplog/async/buffer.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <vector>

#include "format/types.h"

namespace eplog {

class Encoder {
 public:
  void number(std::uint64_t value, unsigned width) {
    for (unsigned i = 0; i < width; ++i) bytes_.push_back(static_cast<std::byte>(value >> (8 * i)));
  }
  void u8(std::uint64_t value) { number(value, 1); }
  void u16(std::uint64_t value) { number(value, 2); }
  void u32(std::uint64_t value) { number(value, 4); }
  void u64(std::uint64_t value) { number(value, 8); }

  // Seven bits a byte, lowest first; the top bit says that more follow.
  void varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7U) u8(value | 0x80U);
    u8(value);
  }

  void entry(const Entry& value) {
    number(value.slot.value, kSlotFieldBytes);
    u32(value.checksum);
  }

  void raw(Bytes value) { bytes_.insert(bytes_.end(), value.begin(), value.end()); }
  void pad_to(std::size_t size) { bytes_.resize(std::max(size, bytes_.size())); }
  void reserve(std::size_t size) { bytes_.reserve(size); }

  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  std::vector<std::byte> take() { return std::exchange(bytes_, {}); }

 private:
  std::vector<std::byte> bytes_;
};

// Reading past the end gives zeros and clears ok(), so a decoder checks once, when it is done.
class Decoder {
 public:
  explicit Decoder(Bytes bytes) : bytes_(bytes) {}

  std::uint64_t number(unsigned width) {
    std::uint64_t value = 0;
    unsigned shift = 0;
    for (const std::byte byte : raw(width)) {
      value |= static_cast<std::uint64_t>(byte) << shift;
      shift += 8;
    }
    return value;
  }
  std::uint8_t u8() { return static_cast<std::uint8_t>(number(1)); }
  std::uint16_t u16() { return static_cast<std::uint16_t>(number(2)); }
  std::uint32_t u32() { return static_cast<std::uint32_t>(number(4)); }
  std::uint64_t u64() { return number(8); }

  std::uint64_t varint() {
    // Most have one byte or two, at random, so this does not branch on which.
    if (left() >= 2) {
      const auto low = static_cast<std::uint64_t>(bytes_[used_]);
      const std::uint64_t high = static_cast<std::uint64_t>(bytes_[used_ + 1]) * (low >> 7U);
      if (high < 0x80) {
        used_ += 1 + (low >> 7U);
        return (low & 0x7fU) | high << 7U;
      }
    }
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const std::uint64_t byte = u8();
      value |= (byte & 0x7fU) << shift;
      if (byte < 0x80) return value;
    }
    require(false);
    return 0;
  }

  Entry entry() { return {.slot = Slot(number(kSlotFieldBytes)), .checksum = u32()}; }

  Bytes raw(std::size_t size) {
    if (!require(size <= left())) return {};
    used_ += size;
    return bytes_.subspan(used_ - size, size);
  }
  void skip_to(std::size_t offset) { raw(offset - std::min(offset, used_)); }

  // Clears ok() unless the condition holds, and returns ok().
  bool require(bool condition) { return ok_ = ok_ && condition; }
  [[nodiscard]] bool ok() const { return ok_; }
  [[nodiscard]] std::size_t left() const { return bytes_.size() - used_; }

 private:
  Bytes bytes_;
  std::size_t used_ = 0;
  bool ok_ = true;
};

// The envelope:  magic u32, checksum u32, length u32, salt u64, then the body.
//
// The length counts the envelope, and the checksum covers everything after itself. The salt is a
// random number that only the array's members know. It keeps out what an earlier array left on a
// device, and host data in the log that imitates a header.
enum class Magic : std::uint32_t {
  label = 0x424c5045,   // "EPLB"
  root = 0x54525045,    // "EPRT"
  record = 0x43525045,  // "EPRC"
  shard = 0x48535045,   // "EPSH"
};

inline constexpr std::size_t kEnvelopeBytes = 20;

struct Envelope {
  Checksum checksum = 0;
  std::uint32_t length = 0;
  std::uint64_t salt = 0;
};

// Starts a structure; the body is appended to the result.
Encoder begin_envelope(Magic magic, std::uint64_t salt);
// Fills in the length and the checksum.
std::vector<std::byte> seal_envelope(Encoder encoder);

// Of a structure that was just sealed, or has been verified.
Checksum checksum_in_envelope(Bytes bytes);
// Reads an envelope without verifying it, to learn how long the structure claims to be.
std::optional<Envelope> peek_envelope(Bytes bytes, Magic magic);
// Verifies the structure at the start of `bytes`, and returns a decoder at the start of its body.
std::optional<Decoder> open_envelope(Bytes bytes, Magic magic, std::uint64_t salt);

}  // namespace eplog
