#include "format/codec.h"

namespace eplog {
namespace {

constexpr std::size_t kChecksumOffset = 4;
constexpr std::size_t kLengthOffset = 8;

void patch_u32(std::vector<std::byte>& bytes, std::size_t offset, std::uint64_t value) {
  for (unsigned i = 0; i < 4; ++i) bytes[offset + i] = static_cast<std::byte>(value >> (8 * i));
}

}  // namespace

Encoder begin_envelope(Magic magic, std::uint64_t salt) {
  Encoder encoder;
  encoder.reserve(512);
  encoder.u32(static_cast<std::uint32_t>(magic));
  encoder.u32(0);
  encoder.u32(0);
  encoder.u64(salt);
  return encoder;
}

std::vector<std::byte> seal_envelope(Encoder encoder) {
  std::vector<std::byte> bytes = encoder.take();
  patch_u32(bytes, kLengthOffset, bytes.size());
  patch_u32(bytes, kChecksumOffset, crc32c(Bytes(bytes).subspan(kLengthOffset)));
  return bytes;
}

Checksum checksum_in_envelope(Bytes bytes) { return Decoder(bytes.subspan(kChecksumOffset)).u32(); }

std::optional<Envelope> peek_envelope(Bytes bytes, Magic magic) {
  Decoder in(bytes);
  in.require(in.u32() == static_cast<std::uint32_t>(magic));
  const Envelope envelope{.checksum = in.u32(), .length = in.u32(), .salt = in.u64()};
  if (!in.require(envelope.length >= kEnvelopeBytes)) return std::nullopt;
  return envelope;
}

std::optional<Decoder> open_envelope(Bytes bytes, Magic magic, std::uint64_t salt) {
  const std::optional<Envelope> envelope = peek_envelope(bytes, magic);
  if (!envelope || envelope->salt != salt || envelope->length > bytes.size()) return std::nullopt;
  bytes = bytes.first(envelope->length);
  if (crc32c(bytes.subspan(kLengthOffset)) != envelope->checksum) return std::nullopt;
  Decoder in(bytes);
  in.skip_to(kEnvelopeBytes);
  return in;
}

}  // namespace eplog
