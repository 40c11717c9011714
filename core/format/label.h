// The label: which array a device belongs to, its place there, and who the other members are.
#pragma once

#include <eplog/result.h>
#include <eplog/status.h>

#include <cstdint>
#include <string>
#include <vector>

#include "format/geometry.h"

namespace eplog {

inline constexpr std::uint32_t kFormatVersion = 2;

// One place in the array, and the device that holds it.
struct Seat {
  std::uint64_t device_id = 0;  // Random; a replacement gets a new one.
  std::uint64_t joined = 0;     // No label or root of an earlier generation knows this device.
  MemberState state = MemberState::online;
  bool returns = false;        // Its device went through no fault of its own, and rejoins unasked.
  std::uint32_t path_sum = 0;  // Of the path at which its device was last in service; 0 if unknown.

  [[nodiscard]] bool in_service() const {
    return state == MemberState::online || state == MemberState::rebuilding;
  }
  bool operator==(const Seat&) const = default;
};

struct Label {
  std::uint32_t version = kFormatVersion;
  std::uint64_t salt = 0;
  Uuid uuid{};
  std::string name;
  Geometry geometry;
  Contents contents = Contents::lun;
  std::uint64_t layer_size_bytes = 0;  // What hosts see, if a layer makes that differ.

  // The label with the highest generation speaks for the array.
  std::uint64_t generation = 0;
  // Every member in service has a label at least this new. One that has not is an old copy.
  std::uint64_t settled = 0;
  std::vector<Seat> seats;
  Shift shift;  // Of the stripes that are written from now on.

  MemberIndex own_seat;  // The one field that differs from member to member.

  bool operator==(const Label&) const = default;

  [[nodiscard]] std::uint64_t device_id() const { return seats[own_seat.value].device_id; }
  [[nodiscard]] Identity identity() const;
};

std::uint32_t path_sum(const std::string& path);  // Never 0.

// In the present version. At most one block.
std::vector<std::byte> encode_label(const Label& label);

// Fails with not_found where there is no intact label, and with unsupported for one that this
// release cannot read.
Result<Label> decode_label(Bytes bytes);

}  // namespace eplog
