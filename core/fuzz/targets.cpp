// A fuzzer cannot guess a checksum. So an input is the body of a structure, and is sealed in a
// valid envelope before it is decoded. Its first byte picks the geometry.
#include <map>

#include "fuzz/targets.h"

#include <algorithm>
#include <array>
#include <bit>

#include <eplog/async/check.h>
#include "config/config.h"
#include "format/journal.h"
#include "format/label.h"
#include "format/record.h"
#include "format/root.h"
#include "format1/areas.h"

namespace eplog::fuzz {
namespace {

constexpr std::uint64_t kSalt = 0x5a175a175a175a17;

Geometry plan(unsigned ssds, unsigned parity, unsigned logs, std::uint64_t device_bytes,
              std::vector<unsigned> shares = {}) {
  const ArrayOptions options{.parity = parity,
                             .scheme = logs > parity ? Scheme::mirror : Scheme::elastic,
                             .parity_shares = std::move(shares),
                             .ssds = std::vector<std::string>(ssds),
                             .logs = std::vector<std::string>(logs)};
  return plan_geometry(options, device_bytes, device_bytes).value();
}

const Geometry& geometry_for(Bytes input) {
  static const std::array geometries{plan(6, 2, 2, 1 << 30), plan(2, 1, 0, 1 << 20, {80, 20}),
                                     plan(kMaxSsds, kMaxParity, kMaxLogs, 1ULL << 48U)};
  return geometries.at(input.empty() ? 0 : std::to_integer<unsigned>(input[0]) % geometries.size());
}

Bytes body_of(Bytes input) { return input.empty() ? input : input.subspan(1); }

Input sealed(Magic magic, Bytes input) {
  Encoder out = begin_envelope(magic, kSalt);
  out.raw(body_of(input));
  return seal_envelope(std::move(out));
}

// The input that stands for these bytes, in the first geometry.
Input as_input(const Input& encoded, std::size_t envelope_bytes = kEnvelopeBytes) {
  Encoder out;
  out.u8(0);
  out.raw(Bytes(encoded).subspan(envelope_bytes));
  return out.take();
}

void check_entry(const Entry& entry, const Geometry& geometry) {
  check(!entry.stored() ||
            geometry.offset_of(entry.slot) + geometry.chunk_bytes <= geometry.ssd_bytes,
        "a slot lies on its SSD");
}

bool run_label(Bytes input) {
  std::ignore = decode_label(input);  // As it is, for the envelope's sake.
  const Result<Label> label = decode_label(sealed(Magic::label, input));
  if (!label) return false;
  check(label->seats.size() == label->geometry.members(), "a label has a seat for each member");
  check(label->own_seat.value < label->seats.size(), "a label has a seat of its own");
  check_entry({.slot = Slot(label->geometry.slots)}, label->geometry);
  Label upgraded = *label;
  upgraded.version = kFormatVersion;
  check(decode_label(encode_label(*label)).value() == upgraded, "a label can be written back");
  return true;
}

std::vector<Input> label_seeds() {
  std::vector<Input> seeds;
  for (const std::byte choice : {std::byte{0}, std::byte{1}, std::byte{2}}) {
    Label label{.salt = kSalt, .name = "pool0", .geometry = geometry_for({&choice, 1})};
    label.seats.resize(label.geometry.members());
    seeds.push_back(as_input(encode_label(label)));
  }
  return seeds;
}

bool run_root(Bytes input) {
  const Geometry& geometry = geometry_for(input);
  const std::optional<Root> root = decode_root(sealed(Magic::root, input), kSalt, geometry);
  if (!root) return false;
  const std::uint64_t end = geometry.metadata_offset + geometry.metadata_bytes;
  if (root->format_1) {
    const auto areas = format1::decode_areas(sealed(Magic::root, input), kSalt, geometry);
    const auto place = areas ? format1::place_journal(*areas, geometry) : std::nullopt;
    check(!place || place->ring.offset + place->ring.bytes <= end, "a new journal has a place");
    return areas.has_value();
  }
  check(root->journal.offset + root->journal.bytes <= end, "the journal lies in the metadata");
  check(decode_root(encode_root(*root, kSalt), kSalt, geometry) == root,
        "a root can be written back");
  return true;
}

std::vector<Input> root_seeds() {
  const Geometry& geometry = geometry_for({});
  const Root root{.journal = {geometry.metadata_offset, JournalSizes(geometry).ring}};
  return {as_input(encode_root(root, kSalt))};
}

bool run_record(Bytes input) {
  const Geometry& geometry = geometry_for(input);
  const std::optional<Record> record = decode_header(sealed(Magic::record, input), kSalt, geometry);
  if (!record) return false;
  for (const LoggedChunk& chunk : record->chunks) {
    check(chunk.chunk.value < geometry.chunks() && chunk.ssd.value < geometry.ssds,
          "a logged chunk lies in the array");
    check_entry(chunk.entry, geometry);
  }
  for (const FullStripe& full : record->full_stripes) {
    for (const Entry& entry : full.entries) check_entry(entry, geometry);
  }
  const Input header = encode_header(*record, kSalt, geometry);
  check(header.size() <= header_bytes_bound(geometry, geometry.batch_chunks),
        "a header is bounded");
  check(decode_header(header, kSalt, geometry) == record, "a header can be written back");
  return true;
}

std::vector<Input> record_seeds() {
  const Geometry& geometry = geometry_for({});
  const Entry entry{Slot(7), 1};
  const Record record{.sequence = Sequence(2),
                      .chunks = {{ChunkNumber(1), MemberIndex(1), entry}},
                      .log_stripes = {{.width = 1}},
                      .full_stripes = {{StripeNumber(2), std::vector(geometry.ssds, entry)}},
                      .zeros = {{{ChunkNumber(40), 3}, true}},
                      .cleared = {{StripeNumber(70), 900}}};
  return {as_input(encode_header(record, kSalt, geometry))};
}

// Uses each item as a start would.
class JournalCheck final : public JournalVisitor {
 public:
  explicit JournalCheck(const Geometry& geometry) : geometry_(geometry), format_(geometry) {}

  void begin_checkpoint(std::uint64_t /*swept_before*/, std::uint64_t /*swept_after*/) override {}
  bool wants(PageNumber /*number*/) override { return true; }
  SectionBits* bits_of(Section section) override {
    return &sections_[{section.ssd, section.number}];
  }
  void page(PageNumber number, std::uint64_t live, const PagePlace& place, Bytes waiting) override {
    check(place.block < geometry_.slots_offset / kBlockBytes, "a page lies before the slots");
    changes(number, live, waiting);
  }
  void changes(PageNumber number, std::uint64_t /*live*/, Bytes more) override {
    check(number.value < format_.pages(), "a page lies in the map");
    for (unsigned i = 0; i < format_.leaves(); ++i) {
      const LeafNumber leaf(number.value * format_.leaves() + i);
      Leaf rows{};
      format_.apply(more, leaf, rows);
      check(format_.is_sound(rows), "sound changes make a sound leaf");
    }
  }
  void ledger(Ledger /*ledger*/) override {}

  void check_sections() const {
    for (const auto& [where, bits] : sections_) {
      const Slot first = Section{where.first, where.second}.first();
      for (std::uint64_t i = 0; i < bits.size(); ++i) {
        check(bits[i] == 0 || geometry_.has_slot(first + (64 * i + std::bit_width(bits[i]) - 1)),
              "a taken slot lies on its SSD");
      }
    }
  }

 private:
  const Geometry& geometry_;
  PageFormat format_;
  std::map<std::pair<MemberIndex, std::uint64_t>, SectionBits> sections_;
};

bool run_journal(Bytes input) {
  const Geometry& geometry = geometry_for(input);
  JournalCheck visitor(geometry);
  if (!decode_journal(body_of(input), geometry, visitor)) return false;
  visitor.check_sections();
  return true;
}

std::vector<Input> journal_seeds() {
  const Geometry& geometry = geometry_for({});
  const PageFormat format(geometry);
  Changes changes;
  format.put(changes, {.stripe = StripeNumber(9), .positions = 5, .entries = {{{Slot(3), 1}}}});
  format.clear(changes, {StripeNumber(20), 100});
  const std::vector<SlotRun> runs{{Slot(2), 1}, {Slot(9), 70}};
  JournalEncoder out(geometry);
  out.begin_checkpoint(7, 9);
  out.page(PageNumber(1), 3, {.block = geometry.metadata_offset / kBlockBytes}, changes);
  out.changes(PageNumber(2), 1, changes);
  out.slots({MemberIndex(1), 0}, runs, runs);
  out.ledger({.members = std::vector<MemberHistory>(geometry.members())});
  std::vector<Input> seeds{as_input(out.take(), 0)};
  out.section({MemberIndex(2), 1}, {5});
  seeds.push_back(as_input(out.take(), 0));
  return seeds;
}

// The input serves both as a shard and as a payload of format 1.
bool run_checkpoint(Bytes input) {
  const Geometry& geometry = geometry_for(input);
  const Input bytes = sealed(Magic::shard, input);
  const std::optional<Shard> shard = decode_shard(bytes, kSalt, geometry);
  if (shard) {
    check(shard->part.size() * geometry.data_chunks() >= shard->head.payload_bytes,
          "k shards hold the payload");
  }
  const auto on_update = [&](const StripeUpdate& update) {
    check(update.stripe.value < geometry.stripes() && (update.positions >> geometry.ssds) == 0,
          "an update lies in the array");
    for (const Entry& entry : update.entries) check_entry(entry, geometry);
  };
  const auto on_ledger = [&](const Ledger& ledger) {
    Encoder out;
    encode_ledger(out, ledger);
    check(out.size() <= ledger_bytes_bound(geometry, geometry.stripes()), "a ledger is bounded");
  };
  return format1::decode_payload(body_of(input), geometry, {on_update, on_ledger}) || shard;
}

std::vector<Input> checkpoint_seeds() {
  const Geometry& geometry = geometry_for({});
  Encoder payload;
  payload.varint(2 + 9);  // Stripe 9,
  payload.varint(5);      // positions 0 and 2.
  payload.entry({Slot(3), 1});
  payload.entry({});
  payload.varint(0);
  encode_ledger(payload, {.repairs = {.scrub_cursor = StripeNumber(1)},
                          .members = std::vector<MemberHistory>(geometry.members()),
                          .lost = {{ChunkNumber(5), 2}}});
  const Input part(part_bytes(geometry, 10));
  return {as_input(payload.take(), 0),
          as_input(encode_shard({{.payload_bytes = 10}, part}, kSalt))};
}

bool run_config(Bytes input) {
  const std::string_view text(reinterpret_cast<const char*>(input.data()), input.size());
  const Result<config::Config> parsed = config::parse(text, "/etc/eplog/pool0.conf");
  if (!parsed) {
    const std::string& message = parsed.error().message;
    check(message.starts_with("/etc/eplog/pool0.conf"), "an error names the file");
    check(message.find('\n') == std::string::npos, "an error is one line");
    return false;
  }
  check(parsed->array.parity >= 1 && parsed->array.parity <= kMaxParity, "parity is within limits");
  for (const std::string& path : parsed->array.ssds)
    check(path.starts_with('/'), "paths are absolute");
  return true;
}

std::vector<Input> config_seeds() {
  constexpr std::string_view kText =
      "[array]\nname = pool0\nparity = 1 ; m\nsize = 100GiB\nchunk_size = 4KiB\nspare = 10%\n"
      "[ssd]\ndevice = a\ndevice = /dev/b\ndevice = ../c*\nspare = d\n[log]\ndevice = e\n"
      "[commit]\nwrite_count = 100000\nidle = 30s\n[cache]\nmode = write-back\n";
  const Bytes bytes = std::as_bytes(std::span(kText));
  return {Input(bytes.begin(), bytes.end())};
}

}  // namespace

std::span<const Target> targets() {
  static constexpr std::array kTargets{Target{"label", run_label, label_seeds},
                                       Target{"root", run_root, root_seeds},
                                       Target{"record", run_record, record_seeds},
                                       Target{"checkpoint", run_checkpoint, checkpoint_seeds},
                                       Target{"journal", run_journal, journal_seeds},
                                       Target{"config", run_config, config_seeds}};
  return kTargets;
}

}  // namespace eplog::fuzz
