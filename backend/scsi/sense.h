// Why a command failed, in the terms of SPC-4.
#pragma once

#include <cstdint>
#include <optional>
#include <tl/expected.hpp>

#include "scsi/fields.h"

namespace eplog::scsi {

enum class SenseKey : std::uint8_t {
  no_sense = 0x0,
  not_ready = 0x2,
  medium_error = 0x3,
  hardware_error = 0x4,
  illegal_request = 0x5,
  unit_attention = 0x6,
  data_protect = 0x7,
  copy_aborted = 0xa,
  miscompare = 0xe,
};

struct Sense {
  SenseKey key = SenseKey::no_sense;
  std::uint16_t code = 0;  // The additional sense code and its qualifier.
  std::optional<std::uint64_t> information;
  std::uint8_t cdb_byte = 0;  // Where the invalid field is. 0: not said.

  [[nodiscard]] Sense at(std::uint64_t where) const { return {key, code, where}; }
  [[nodiscard]] constexpr Sense in_byte(std::uint8_t index) const { return {key, code, {}, index}; }
};

inline constexpr Sense kBecomingReady{SenseKey::not_ready, 0x0401};
inline constexpr Sense kInterventionRequired{SenseKey::not_ready, 0x0403};
inline constexpr Sense kMediumNotPresent{SenseKey::not_ready, 0x3a00};
inline constexpr Sense kUnrecoveredReadError{SenseKey::medium_error, 0x1100};
inline constexpr Sense kInternalFailure{SenseKey::hardware_error, 0x4400};
inline constexpr Sense kOperationInProgress{SenseKey::illegal_request, 0x0016};
inline constexpr Sense kInvalidTransferLength{SenseKey::illegal_request, 0x0e03};
inline constexpr Sense kParameterListLengthError{SenseKey::illegal_request, 0x1a00};
inline constexpr Sense kInvalidOpcode{SenseKey::illegal_request, 0x2000};
inline constexpr Sense kLbaOutOfRange{SenseKey::illegal_request, 0x2100};
inline constexpr Sense kInvalidFieldInCdb{SenseKey::illegal_request, 0x2400};
inline constexpr Sense kInvalidParameter{SenseKey::illegal_request, 0x2600};
inline constexpr Sense kTooManyCopyTargets{SenseKey::illegal_request, 0x2606};
inline constexpr Sense kUnsupportedCopyTarget{SenseKey::illegal_request, 0x2607};
inline constexpr Sense kTooManySegments{SenseKey::illegal_request, 0x2608};
inline constexpr Sense kUnsupportedSegment{SenseKey::illegal_request, 0x2609};
inline constexpr Sense kInlineDataTooLong{SenseKey::illegal_request, 0x260b};
inline constexpr Sense kWriteProtected{SenseKey::data_protect, 0x2700};
inline constexpr Sense kSpaceAllocationFailed{SenseKey::data_protect, 0x2707};
inline constexpr Sense kCopyAborted{SenseKey::copy_aborted, 0x0000};
inline constexpr Sense kCopyTargetUnreachable{SenseKey::copy_aborted, 0x0d02};
inline constexpr Sense kMiscompare{SenseKey::miscompare, 0x1d00};

template <typename T = void>
using Checked = tl::expected<T, Sense>;

inline tl::unexpected<Sense> refuse(const Sense& sense) { return tl::unexpected(sense); }

// At most 20 bytes. The fixed format leaves out information that needs more than 32 bits.
Bytes encode(const Sense& sense, bool descriptor_format);

}  // namespace eplog::scsi
