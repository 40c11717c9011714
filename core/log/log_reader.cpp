#include "log/log_reader.h"

#include <map>
#include <optional>

#include "format/codec.h"
#include "log/header_copies.h"
#include "log/log_window.h"

namespace eplog {
namespace {

constexpr std::uint64_t kCopiesStepBytes = 1 << 20;
// How far past a break in the chain to look for a record that proves the break to be damage.
constexpr std::uint64_t kLookBeyondBytes = 4 << 20;

struct FoundHeader {
  Record record;
  std::vector<std::byte> bytes;
  Mask intact_on = 0;
};

class LogScan {
 public:
  LogScan(Members& members, const Root& root)
      : members_(members),
        geometry_(members.geometry()),
        salt_(members.basics().salt),
        root_(root) {
    for (const MemberIndex log : members_in(members.online() & geometry_.log_mask())) {
      windows_.emplace_back(members, log).read_ahead(root.log.position);
    }
  }

  Task<LogContents> run() {
    std::vector<Task<>> scans;
    for (const MemberIndex ssd : members_in(members_.online() & geometry_.ssd_mask())) {
      scans.push_back(collect_copies(ssd));
    }
    co_await join(scans);
    LogCursor cursor = root_.log;
    while (true) {
      std::optional<FoundHeader> found = co_await read_record(cursor);
      if (!found) break;
      cursor = cursor_after(found->record, found->bytes, geometry_);
      contents_.records.push_back({std::move(found->bytes), found->intact_on});
    }
    for (LogWindow& window : windows_) scans.push_back(look_beyond(window, cursor.position));
    co_await join(scans);
    for (const auto& [sequence, member] : flaws_) {
      if (sequence <= contents_.durable) members_.count_checksum_errors(member);
    }
    co_return std::move(contents_);
  }

 private:
  // Every start begins with a root of its own. Records that an earlier one left beyond the end
  // of its recovered log were given up, and must never come back.
  std::optional<FoundHeader> accept(Bytes bytes) {
    std::optional<Record> record = decode_header(bytes, salt_, geometry_);
    if (!record || record->start_id != root_.start_id) return std::nullopt;
    contents_.durable = std::max(contents_.durable, record->durable);
    contents_.flushed = std::max(contents_.flushed, record->durable + record->flushed_beyond);
    bytes = bytes.first(header_bytes(*record, geometry_));
    return FoundHeader{std::move(*record), {bytes.begin(), bytes.end()}};
  }

  static bool continues(const Record& record, const LogCursor& cursor) {
    return record.sequence == cursor.next && record.position == cursor.position &&
           record.previous == cursor.previous;
  }

  // The copies lie close together from the ring's tail on, so a long stretch without any ends them.
  Task<> collect_copies(MemberIndex ssd) {
    const std::uint64_t ring_bytes = geometry_.copies_bytes;
    const std::uint64_t longest = header_bytes_bound(geometry_, geometry_.batch_chunks);
    std::uint64_t quiet_bytes = 0;
    for (std::uint64_t done = 0;
         done < ring_bytes && (quiet_bytes <= 2 * kMaxPackedCopyBytes || root_.format_1);) {
      const std::uint64_t start = (root_.copy_tails.at(ssd.value) + done) % ring_bytes;
      const std::uint64_t step =
          std::min({kCopiesStepBytes, ring_bytes - start, ring_bytes - done});
      const Buffer stretch = co_await members_.read_metadata(
          ssd, geometry_.copies_offset + start, std::min(step + longest, ring_bytes - start));
      quiet_bytes = find_copies(stretch.bytes(), step) ? 0 : quiet_bytes + step;
      done += step;
    }
  }

  // Takes those that start within `length`, and returns whether there are any. Looking at every
  // byte, not only at the starts of blocks, finds the headers behind a damaged one.
  bool find_copies(Bytes bytes, std::size_t length) {
    const int first_byte = static_cast<std::uint8_t>(Magic::record);
    bool any = false;
    for (std::size_t at = 0; at < length;) {
      const void* hit = std::memchr(&bytes[at], first_byte, length - at);
      if (hit == nullptr) break;
      at = static_cast<const std::byte*>(hit) - bytes.data();
      std::optional<FoundHeader> found = accept(bytes.subspan(at));
      at += found ? found->bytes.size() : 1;
      any = any || found;
      if (!found || found->record.sequence < root_.log.next) continue;
      contents_.copied = std::max(contents_.copied, found->record.sequence);
      copies_[found->record.sequence] = std::move(found->bytes);
    }
    return any;
  }

  Task<std::optional<FoundHeader>> read_header(LogWindow& window, LogPosition position) {
    Bytes bytes = co_await window.view(position, kBlockBytes);
    const std::optional<Envelope> envelope = peek_envelope(bytes, Magic::record);
    if (!envelope || envelope->length > header_bytes_bound(geometry_, geometry_.batch_chunks)) {
      co_return std::nullopt;
    }
    if (envelope->length > bytes.size()) bytes = co_await window.view(position, envelope->length);
    co_return accept(bytes);
  }

  Task<std::optional<FoundHeader>> read_record(LogCursor cursor) {
    Mask intact_on = 0;
    std::optional<FoundHeader> result;
    for (LogWindow& window : windows_) {
      std::optional<FoundHeader> found = co_await read_header(window, cursor.position);
      unsigned flaws = 1;
      if (found && continues(found->record, cursor)) {
        flaws = co_await count_bad_log_chunks(window, found->record);
        result = std::move(found);
      }
      if (flaws == 0 && !root_.format_1) intact_on |= bit(window.member());
      flaws_.insert(flaws_.end(), flaws, {cursor.next, window.member()});
    }
    const auto copy = copies_.extract(cursor.next);
    if (!result && copy) result = accept(copy.mapped());
    if (result && !continues(result->record, cursor)) result.reset();
    if (result) result->intact_on = intact_on;
    co_return result;
  }

  Task<unsigned> count_bad_log_chunks(LogWindow& window, const Record& record) {
    unsigned count = 0;
    const unsigned row = window.member().value - geometry_.ssds;
    for (std::size_t i = 0; i < record.log_stripes.size(); ++i) {
      const LogPosition position = log_chunk_position(record, geometry_, i);
      const Bytes chunk = co_await window.view(position, geometry_.chunk_bytes);
      if (chunk.size() < geometry_.chunk_bytes ||
          !members_.basics().hasher.matches(chunk, record.log_stripes[i].checksums.at(row),
                                            root_.format_1)) {
        ++count;
      }
    }
    co_return count;
  }

  Task<> look_beyond(LogWindow& window, LogPosition end) {
    const std::uint64_t length = std::min(kLookBeyondBytes, geometry_.log_bytes / 2);
    for (std::uint64_t done = kBlockBytes; done < length; done += kBlockBytes) {
      co_await read_header(window, end + done);
    }
    co_await window.close();
  }

  Members& members_;
  const Geometry& geometry_;
  std::uint64_t salt_;
  Root root_;
  std::deque<LogWindow> windows_;
  std::map<Sequence, std::vector<std::byte>> copies_;
  std::vector<std::pair<Sequence, MemberIndex>> flaws_;  // Torn or damaged; it is not yet known.
  LogContents contents_;
};

}  // namespace

Task<LogContents> read_log(Members& members, Root root) {
  if (root.log_closed) co_return LogContents{};
  LogScan scan(members, root);
  LogContents contents = co_await scan.run();
  co_return contents;
}

}  // namespace eplog
