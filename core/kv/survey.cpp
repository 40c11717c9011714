#include "survey.h"

#include <algorithm>
#include <deque>
#include <map>

#include "pair_io.h"

namespace eplog::kv {
namespace {

constexpr std::uint64_t kReadSectors = kMaxChunkBytes / kSectorBytes;
constexpr std::size_t kReadsAhead = 64;

class Surveyor {
 public:
  Surveyor(Blocks& blocks, LocationTable& table, FreeSpace& free)
      : blocks_(blocks), table_(table), free_(free), end_(store_sectors(blocks)) {}

  Task<Result<Leftovers>> run() {
    while (result_ && (next_ < end_ || !reads_.empty())) {
      if (next_ < end_ && reads_.size() < kReadsAhead) {
        co_await read_ahead();
      } else {
        co_await take_read();
      }
    }
    for (ReadAhead& ahead : reads_) co_await ahead.read;
    for (auto& [serial, pair] : unfinished_) unlisted_.push_back(std::move(pair));
    co_await list_pairs();
    if (!result_) co_return failure(result_.error());
    co_return std::move(found_);
  }

 private:
  struct ReadAhead {
    Run run;
    Task<Result<Buffer>> read;
  };

  struct Pair {
    std::uint64_t serial;
    std::string key;
    std::uint64_t missing_sectors;
    Place place;
  };

  // Starts the next read, or skips a hole of any size.
  Task<> read_ahead() {
    if (next_ == mapped_end_) {
      Request probe{.operation = Operation::probe,
                    .offset = next_ * kSectorBytes,
                    .length = (end_ - next_) * kSectorBytes};
      co_await blocks_.execute(probe);
      if (probe.outcome != Outcome::done) {
        result_ = failure(error_from(probe.outcome));
        co_return;
      }
      mapped_end_ = probe.position / kSectorBytes;
      if (!probe.mapped) {
        free_.give_back({next_, mapped_end_ - next_});
        next_ = mapped_end_;
        co_return;
      }
    }
    const Run run{next_, std::min(kReadSectors, mapped_end_ - next_)};
    reads_.push_back({run, read_run(blocks_, run)});
    next_ = run.end();
  }

  // A run with damage is read again chunk by chunk, to keep all that can be kept.
  Task<> take_read() {
    const Run run = reads_.front().run;
    Result<Buffer> sectors = co_await reads_.front().read;
    reads_.pop_front();
    const std::uint64_t step = sectors ? run.count : blocks_.identity().chunk_bytes / kSectorBytes;
    for (std::uint64_t at = run.first; result_ && at < run.end(); at += step) {
      const Run part{at, std::min(step, run.end() - at)};
      if (!sectors || at > run.first) sectors = co_await read_run(blocks_, part);
      if (sectors) {
        sort_sectors(part, sectors->bytes());
      } else if (sectors.error().code == ErrorCode::damaged) {
        extend(found_.unreadable, part);
      } else {
        result_ = failure(sectors.error());
      }
    }
    co_await list_pairs();
  }

  void sort_sectors(Run run, Bytes bytes) {
    Place blank;
    for (Run one{run.first, 1}; result_ && one.first < run.end(); ++one.first) {
      const Bytes sector = bytes.subspan((one.first - run.first) * kSectorBytes, kSectorBytes);
      const Tag tag = decode_tag(sector);
      found_.last_serial = std::max(found_.last_serial, tag.serial);
      if (tag == Tag{}) {
        extend(blank, one);
      } else if (tag.kind == Kind::tail || begin_pair(sector)) {
        add_to_pair(tag.serial, one);
      } else {
        result_ = failure(ErrorCode::unsupported,
                          "sector " + std::to_string(one.first) +
                              " of the store has an unknown format; use a newer eplog");
      }
    }
    for (const Run& part : blank) free_.give_back(part);
  }

  bool begin_pair(Bytes sector) {
    const std::optional<Head> head = decode_head(sector);
    return head && unfinished_
                       .try_emplace(head->serial,
                                    Pair{head->serial, std::string(head->key), head->sectors()})
                       .second;
  }

  void add_to_pair(std::uint64_t serial, Run sector) {
    const auto entry = unfinished_.find(serial);
    if (entry == unfinished_.end()) return extend(found_.headless, sector);
    Pair& pair = entry->second;
    extend(pair.place, sector);
    if (--pair.missing_sectors > 0) return;
    unlisted_.push_back(std::move(pair));
    unfinished_.erase(entry);
  }

  Task<> list_pairs() {
    for (const Pair& pair : unlisted_) {
      const std::uint64_t hash = table_.hash(pair.key);
      table_.insert(hash, pair.place);
      if (pair.missing_sectors > 0) found_.incomplete[pair.place[0].first] = {hash, pair.place};
      const std::vector<Place> rivals = table_.find(hash);
      if (result_ && rivals.size() > 1) co_await keep_newer(pair, hash, rivals);
    }
    unlisted_.clear();
    if (result_ && !blocks_.claim_memory(table_.pairs() * kMemoryBytesPerKey)) {
      result_ =
          failure(ErrorCode::no_memory,
                  "the store has more keys than there is RAM for; add RAM or raise memory_limit");
    }
  }

  Task<> keep_newer(const Pair& pair, std::uint64_t hash, const std::vector<Place>& rivals) {
    for (const Place& rival : rivals) {
      if (rival == pair.place) continue;
      const Run address{rival[0].first, 1};
      const Result<Buffer> sector = co_await read_run(blocks_, address);
      if (!sector) {
        result_ = failure(sector.error());
        co_return;
      }
      const std::optional<Head> head = decode_head(sector->bytes());
      if (!head || head->key != pair.key) continue;
      const bool is_newer = pair.serial > head->serial;
      set_aside(hash, is_newer ? rival : pair.place, is_newer ? pair.place : rival);
      co_return;
    }
  }

  void set_aside(std::uint64_t hash, const Place& older, const Place& newer) {
    table_.erase(hash, older);
    const bool is_whole = found_.incomplete.erase(older[0].first) == 0;
    const auto damaged = found_.incomplete.find(newer[0].first);
    if (is_whole && damaged != found_.incomplete.end()) {
      damaged->second.predecessor = older;
    } else {
      found_.replaced.push_back(older);
    }
  }

  Blocks& blocks_;
  LocationTable& table_;
  FreeSpace& free_;
  const std::uint64_t end_;
  std::uint64_t next_ = 0;
  std::uint64_t mapped_end_ = 0;
  std::deque<ReadAhead> reads_;
  std::map<std::uint64_t, Pair> unfinished_;  // By serial.
  std::vector<Pair> unlisted_;
  Leftovers found_;
  Result<> result_;
};

}  // namespace

std::uint64_t store_sectors(const Blocks& blocks) {
  return std::min(blocks.size_bytes() / kSectorBytes, std::uint64_t{1} << kAddressBits);
}

Task<Result<Leftovers>> survey(Blocks& blocks, LocationTable& table, FreeSpace& free) {
  Surveyor surveyor(blocks, table, free);
  co_return co_await surveyor.run();
}

}  // namespace eplog::kv
