#include "format/label.h"

#include <fmt/core.h>

#include <array>

#include "format/codec.h"

namespace eplog {
namespace {

// A label with any other feature bit is refused.
constexpr std::uint64_t kMirrorFeature = 1;
constexpr std::uint64_t kSharesFeature = 2;
constexpr std::uint64_t kDedupFeature = 4;
constexpr std::uint64_t kStoreFeature = 8;
constexpr std::uint64_t kKnownFeatures =
    kMirrorFeature | kSharesFeature | kDedupFeature | kStoreFeature;

constexpr std::size_t kNameOffset = 48;
constexpr std::size_t kGeometryOffset = 112;
constexpr std::size_t kLayerOffset = 288;
constexpr std::size_t kMembershipOffset = 320;
constexpr std::size_t kSeatsOffset = 352;
constexpr std::size_t kSeatBytes = 24;

// The on-disk code of a state is its index here.
constexpr std::array kSeatStates{MemberState::online,  MemberState::rebuilding,
                                 MemberState::missing, MemberState::stale,
                                 MemberState::failed,  MemberState::offline};

constexpr std::array kGeometryWords{
    &Geometry::size_bytes,   &Geometry::ssd_bytes,       &Geometry::copies_offset,
    &Geometry::copies_bytes, &Geometry::metadata_offset, &Geometry::metadata_bytes,
    &Geometry::slots_offset, &Geometry::slots,           &Geometry::log_device_bytes,
    &Geometry::log_offset,   &Geometry::log_bytes};

void encode_geometry(Encoder& out, const Geometry& geometry) {
  out.u8(geometry.ssds);
  out.u8(geometry.parity);
  out.u8(geometry.logs);
  out.u8(geometry.spare_percent);
  out.u32(geometry.chunk_bytes);
  out.u32(geometry.batch_chunks);
  out.u32(geometry.leaf_stripes);
  for (const auto word : kGeometryWords) out.u64(geometry.*word);
  for (const std::uint8_t share : geometry.parity_shares) out.u8(share);
}

std::uint64_t features_of(const Label& label) {
  return (label.geometry.scheme == Scheme::mirror ? kMirrorFeature : 0) |
         (label.geometry.has_shares() ? kSharesFeature : 0) |
         (label.contents == Contents::deduplicated_lun ? kDedupFeature : 0) |
         (label.contents == Contents::store ? kStoreFeature : 0);
}

Geometry decode_geometry(Decoder& in, std::uint64_t features) {
  Geometry geometry{.ssds = in.u8(),
                    .parity = in.u8(),
                    .logs = in.u8(),
                    .spare_percent = in.u8(),
                    .chunk_bytes = in.u32(),
                    .batch_chunks = in.u32(),
                    .leaf_stripes = in.u32()};
  for (const auto word : kGeometryWords) geometry.*word = in.u64();
  for (std::uint8_t& share : geometry.parity_shares) share = in.u8();
  if ((features & kMirrorFeature) != 0) geometry.scheme = Scheme::mirror;
  return geometry;
}

void decode_contents(Decoder& in, std::uint64_t features, Label& label) {
  if ((features & kDedupFeature) != 0) label.contents = Contents::deduplicated_lun;
  if ((features & kStoreFeature) != 0) label.contents = Contents::store;
  label.layer_size_bytes = in.u64();
  in.require((label.layer_size_bytes != 0) == (label.contents == Contents::deduplicated_lun));
}

void decode_membership(Decoder& in, Label& label) {
  label.generation = in.u64();
  label.settled = in.u64();
  label.own_seat = MemberIndex(in.u8());
  label.shift = Shift(in.u8());
  in.require(label.own_seat.value < label.geometry.members() &&
             label.geometry.has_shift(label.shift));
  for (unsigned i = 0; i < label.geometry.members(); ++i) {
    in.skip_to(kSeatsOffset + i * kSeatBytes);
    Seat seat{.device_id = in.u64(), .joined = in.u64()};
    const unsigned state = in.u8();
    if (!in.require(state < kSeatStates.size())) return;
    seat.state = kSeatStates.at(state);
    seat.returns = in.u8() != 0;
    seat.path_sum = in.u32();
    label.seats.push_back(seat);
  }
}

}  // namespace

Identity Label::identity() const {
  const auto shares =
      std::span(geometry.parity_shares).first(geometry.has_shares() ? geometry.ssds : 0);
  return {.uuid = uuid,
          .name = name,
          .size_bytes = layer_size_bytes != 0 ? layer_size_bytes : geometry.size_bytes,
          .chunk_bytes = geometry.chunk_bytes,
          .ssds = geometry.ssds,
          .parity = geometry.parity,
          .logs = geometry.logs,
          .scheme = geometry.scheme,
          .contents = contents,
          .spare_percent = geometry.spare_percent,
          .parity_shares = {shares.begin(), shares.end()}};
}

std::uint32_t path_sum(const std::string& path) {
  return std::max(crc32c(std::as_bytes(std::span(path))), 1U);
}

std::vector<std::byte> encode_label(const Label& label) {
  Encoder out = begin_envelope(Magic::label, label.salt);
  out.u32(kFormatVersion);
  out.u64(features_of(label));
  out.raw(std::as_bytes(std::span(label.uuid)));
  out.raw(std::as_bytes(std::span(label.name)));
  out.pad_to(kGeometryOffset);
  encode_geometry(out, label.geometry);
  out.pad_to(kLayerOffset);
  out.u64(label.layer_size_bytes);
  out.pad_to(kMembershipOffset);
  out.u64(label.generation);
  out.u64(label.settled);
  out.u8(label.own_seat.value);
  out.u8(label.shift.value);
  out.pad_to(kSeatsOffset);
  for (const Seat& seat : label.seats) {
    const std::size_t start = out.size();
    out.u64(seat.device_id);
    out.u64(seat.joined);
    out.u8(std::ranges::find(kSeatStates, seat.state) - kSeatStates.begin());
    out.u8(seat.returns ? 1 : 0);
    out.u32(seat.path_sum);
    out.pad_to(start + kSeatBytes);
  }
  return seal_envelope(std::move(out));
}

Result<Label> decode_label(Bytes bytes) {
  Label label{.salt = peek_envelope(bytes, Magic::label).value_or(Envelope{}).salt};
  std::optional<Decoder> body = open_envelope(bytes, Magic::label, label.salt);
  if (!body) return failure(ErrorCode::not_found, "it has no eplog label");
  Decoder& in = *body;

  label.version = in.u32();
  if (label.version == 0 || label.version > kFormatVersion) {
    return failure(ErrorCode::unsupported,
                   fmt::format("it has format version {}, and this release reads up to version {}; "
                               "upgrade eplog",
                               label.version, kFormatVersion));
  }
  const std::uint64_t features = in.u64();
  if ((features & ~kKnownFeatures) != 0) {
    return failure(ErrorCode::unsupported,
                   fmt::format("it uses format features ({:#x}) that are unknown to this release; "
                               "upgrade eplog",
                               features & ~kKnownFeatures));
  }
  for (std::uint8_t& byte : label.uuid) byte = in.u8();
  for (const std::byte byte : in.raw(kGeometryOffset - kNameOffset)) {
    if (byte == std::byte{0}) break;
    label.name.push_back(static_cast<char>(byte));
  }
  label.geometry = decode_geometry(in, features);
  if (label.version == 1) label.geometry.metadata_bytes *= 2;  // It gave one of two areas.
  in.skip_to(kLayerOffset);
  decode_contents(in, features, label);
  in.require(features == features_of(label));
  in.skip_to(kMembershipOffset);
  if (in.require(label.name.size() <= kMaxNameBytes && label.geometry.plausible())) {
    decode_membership(in, label);
  }
  // Its checksum is right, so it is somebody's array, and must not pass for a blank device.
  if (!in.ok()) return failure(ErrorCode::unsupported, "its eplog label is intact but malformed");
  return label;
}

}  // namespace eplog
