#include "format/frame.h"

#include <bit>

namespace eplog {
namespace {

// An item starts with a varint: 0 for a ledger, 1 to restart the count of stripes from zero, or
// 2 plus the number of stripes skipped since the last update.
constexpr std::uint64_t kLedgerItem = 0;
constexpr std::uint64_t kRewindItem = 1;
constexpr std::uint64_t kFirstUpdateItem = 2;

// One varint holds an update's positions and, above them, its shift.
constexpr unsigned kShiftBit = kMaxSsds;

constexpr unsigned kOffsetFieldBytes = 7;
constexpr std::uint64_t kPartAlignment = 16;

std::uint64_t update_bytes_bound(const Geometry& geometry) {
  const std::uint64_t skip_bytes = 7;
  return skip_bytes + divide_up(geometry.has_shares() ? kShiftBit + 5 : geometry.ssds, 7) +
         geometry.ssds * (kSlotFieldBytes + 4ULL);
}

std::uint64_t max_payload_bytes(const Geometry& geometry) {
  return (kMaxShardBytes - kShardHeadBytes) * geometry.data_chunks();
}

// A slot with the flag has a keyed checksum. Format 1 never set it.
void encode_entry(Encoder& out, Entry entry) {
  if (entry.stored() && !entry.is_crc) entry.slot.value |= kSlotFlag;
  out.entry(entry);
}

Entry decode_entry(Decoder& in, const Geometry& geometry) {
  Entry entry = in.entry();
  if (entry.slot == kUnmappedSlot || entry.slot == kLostSlot) return entry;
  entry.is_crc = (entry.slot.value & kSlotFlag) == 0;
  entry.slot.value &= ~kSlotFlag;
  in.require(geometry.has_slot(entry.slot));
  return entry;
}

}  // namespace

void PayloadEncoder::add(const StripeUpdate& update) {
  if (update.stripe < next_) {
    out_.varint(kRewindItem);
    next_ = StripeNumber(0);
  }
  out_.varint(kFirstUpdateItem + (update.stripe - next_));
  next_ = update.stripe + 1;
  out_.varint(update.positions | Mask{update.shift.value} << kShiftBit);
  for (Mask left = update.positions; left != 0; left &= left - 1) {
    encode_entry(out_, update.entries.at(std::countr_zero(left)));
  }
}

void PayloadEncoder::add(const Ledger& ledger) {
  out_.varint(kLedgerItem);
  encode_ledger(out_, ledger);
}

std::vector<std::byte> PayloadEncoder::take() {
  next_ = StripeNumber(0);
  return out_.take();
}

bool decode_payload(Bytes payload, const Geometry& geometry, const PayloadVisitor& visitor) {
  Decoder in(payload);
  const std::uint64_t stripes = geometry.stripes();
  StripeNumber next;
  StripeUpdate update;
  while (in.ok() && in.left() > 0) {
    const std::uint64_t item = in.varint();
    if (item == kLedgerItem) {
      Ledger ledger = decode_ledger(in, geometry);
      if (in.ok()) visitor.on_ledger(std::move(ledger));
    } else if (item == kRewindItem) {
      next = StripeNumber(0);
    } else if (in.require(item - kFirstUpdateItem < stripes - next.value)) {
      update.stripe = next + (item - kFirstUpdateItem);
      next = update.stripe + 1;
      const std::uint64_t selector = in.varint();
      update.positions = selector & first_bits(kShiftBit);
      update.shift = Shift(selector >> kShiftBit);
      if (!in.require(update.positions <= geometry.ssd_mask() && selector >> kShiftBit < kMaxSsds &&
                      geometry.has_shift(update.shift))) {
        break;
      }
      for (Mask left = update.positions; left != 0; left &= left - 1) {
        update.entries.at(std::countr_zero(left)) = decode_entry(in, geometry);
      }
      if (in.ok()) visitor.on_update(update);
    }
  }
  return in.ok();
}

std::vector<std::byte> encode_shard(const Shard& shard, std::uint64_t salt) {
  Encoder out = begin_envelope(Magic::shard, salt);
  out.u32(shard.head.payload_bytes);
  out.u64(shard.head.start_id);
  out.u64(shard.head.root_number);
  out.u8(shard.head.ssd.value);
  out.number(shard.head.offset, kOffsetFieldBytes);
  out.raw(shard.part);
  return seal_envelope(std::move(out));
}

std::optional<Shard> decode_shard(Bytes bytes, std::uint64_t salt, const Geometry& geometry) {
  std::optional<Decoder> body = open_envelope(bytes, Magic::shard, salt);
  if (!body) return std::nullopt;
  Decoder& in = *body;

  Shard shard;
  shard.head.payload_bytes = in.u32();
  shard.head.start_id = in.u64();
  shard.head.root_number = in.u64();
  shard.head.ssd = MemberIndex(in.u8());
  shard.head.offset = in.number(kOffsetFieldBytes);
  shard.part = in.raw(part_bytes(geometry, shard.head.payload_bytes));
  in.require(in.left() == 0 && shard.head.payload_bytes > 0 &&
             shard.head.payload_bytes <= max_payload_bytes(geometry) &&
             shard.head.ssd.value < geometry.ssds);
  if (!in.ok()) return std::nullopt;
  return shard;
}

std::uint64_t part_bytes(const Geometry& geometry, std::uint64_t payload_bytes) {
  return round_up(divide_up(payload_bytes, geometry.data_chunks()), kPartAlignment);
}

std::uint64_t frame_bytes(const Geometry& geometry, std::uint64_t payload_bytes) {
  return round_up(kShardHeadBytes + part_bytes(geometry, payload_bytes), kBlockBytes);
}

std::uint64_t full_payload_bytes(const Geometry& geometry) {
  return max_payload_bytes(geometry) - ledger_bytes_bound(geometry, kMaxListedLosses) -
         update_bytes_bound(geometry);
}

std::uint64_t checkpoint_bytes_bound(const Geometry& geometry, std::uint64_t listed,
                                     std::uint64_t stripes) {
  const std::uint64_t payload =
      listed * update_bytes_bound(geometry) + ledger_bytes_bound(geometry, stripes);
  const std::uint64_t frames = payload / full_payload_bytes(geometry) + 1;
  const std::uint64_t frame_overhead = kShardHeadBytes + kPartAlignment + kBlockBytes;
  return round_up(payload / geometry.data_chunks() + frames * frame_overhead, kBlockBytes);
}

std::uint64_t sweep_deadline_bytes(const Geometry& geometry, std::uint64_t stripes) {
  return round_up(checkpoint_bytes_bound(geometry, stripes, stripes) * 3 / 2, kBlockBytes);
}

std::uint64_t area_bytes_for(const Geometry& geometry, std::uint64_t stripes) {
  const std::uint64_t incremental = std::min(stripes, kMaxUncommittedChunks);
  return sweep_deadline_bytes(geometry, stripes) +
         checkpoint_bytes_bound(geometry, incremental, stripes) +
         checkpoint_bytes_bound(geometry, stripes, stripes);
}

}  // namespace eplog
