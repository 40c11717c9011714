#include "harness/reference.h"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <set>
#include <utility>

namespace eplog::test {
namespace {

constexpr std::size_t kQueueDepth = 8;

}  // namespace

Bytes Reference::at(std::uint64_t lba, std::uint64_t blocks) const {
  return slice(contents_, lba * kSector, blocks * kSector);
}

std::vector<std::uint64_t> Reference::blocks_in(const Path& file) const {
  constexpr std::size_t kTellingBytes = 32;
  const std::string stored = read_file(file);
  std::set<std::string> starts;
  for (std::size_t at = 0; at < stored.size(); at += 4096) {
    starts.insert(stored.substr(at, kTellingBytes));
  }
  std::vector<std::uint64_t> lbas;
  for (std::uint64_t lba = 0; lba < sectors(); lba += 8) {
    const Bytes start = slice(contents_, lba * kSector, kTellingBytes);
    if (starts.contains({start.begin(), start.end()})) lbas.push_back(lba);
  }
  return lbas;
}

void Reference::note(std::uint64_t lba, const Bytes& data) {
  std::memcpy(&contents_.at(lba * kSector), data.data(), data.size());
  if (!flushed_.empty()) unflushed_.push_back({lba, data.size() / kSector, data});
}

void Reference::flush(Session& session) {
  session.must(command::flush());
  flushed_ = contents_;
  unflushed_.clear();
}

void Reference::doubt_unflushed() {
  require(!flushed_.empty(), "nothing has been flushed");
  contents_ = std::exchange(flushed_, {});
  std::ranges::move(std::exchange(unflushed_, {}), std::back_inserter(unanswered_));
}

void Reference::write(Session& session, std::uint64_t lba, std::uint64_t blocks) {
  const Bytes data = random_bytes(blocks * kSector, random_());
  session.must(command::write(lba, data));
  note(lba, data);
}

Bytes Reference::some_data(std::uint64_t lba, std::uint64_t blocks) {
  if (repeated_.empty() || random_() % 2 == 0) return random_bytes(blocks * kSector, random_());
  Bytes data(blocks * kSector);
  for (std::size_t at = 0; at < data.size(); at += kSector) {
    std::copy_n(&repeated_[(lba * kSector + at) % repeated_.size()], kSector, &data[at]);
  }
  return data;
}

void Reference::fill(Session& session, std::uint64_t piece_blocks) {
  std::vector<std::uint64_t> starts;
  for (std::uint64_t lba = 0; lba < sectors(); lba += piece_blocks) starts.push_back(lba);
  std::shuffle(starts.begin(), starts.end(), random_);
  for (const std::uint64_t lba : starts) {
    const std::uint64_t blocks = std::min(piece_blocks, sectors() - lba);
    start(session, {lba, blocks, some_data(lba, blocks)});
    Session::serve({&session}, [&] { return under_way_.size() < 4 * kQueueDepth; });
  }
  session.drain();
  require(first_error_.empty(), first_error_);
}

void Reference::churn(const std::vector<Session*>& sessions, unsigned count,
                      const std::function<void()>& interrupt) {
  ended_ = 0;
  Session::serve(sessions, [&] {
    for (Session* session : sessions) {
      while (session->outstanding() < kQueueDepth) start_random_operation(*session);
    }
    return ended_ >= count || !first_error_.empty();
  });
  if (interrupt) {
    interrupted_ = true;
    interrupt();
  }
  Session::serve(sessions, [&] { return under_way_.empty(); });
  interrupted_ = false;
  require(first_error_.empty(), first_error_);
}

// Operations under way share no sector, but half of them crowd together and so share chunks.
void Reference::start_random_operation(Session& session) {
  const std::uint64_t blocks = 1 + random_() % (random_() % 16 == 0 ? 400 : 20);
  const std::uint64_t span = random_() % 2 == 0 ? sectors() - blocks + 1 : 1024;
  const std::uint64_t lba = random_() % span;
  for (const Operation& other : under_way_) {
    if (lba < other.lba + other.blocks && other.lba < lba + blocks) return;
  }
  const bool writes = random_() % 3 != 0;
  start(session, {lba, blocks, some_data(lba, writes ? blocks : 0)});
}

void Reference::start(Session& session, Operation operation) {
  const auto started = under_way_.insert(under_way_.end(), std::move(operation));
  session.send(started->data.empty() ? command::read(started->lba, started->blocks)
                                     : command::write(started->lba, started->data),
               [this, started](const Reply& reply) {
                 end(*started, reply);
                 under_way_.erase(started);
               });
}

void Reference::end(const Operation& operation, const Reply& reply) {
  ++ended_;
  const bool reads = operation.data.empty();
  if (reply.verdict == kGood && !reads) {
    note(operation.lba, operation.data);
  } else if (reply.verdict == kGood && reply.data.size() == operation.blocks * kSector) {
    compare(operation.lba, reply.data);
  } else if (interrupted_ && reply.verdict != kGood) {
    if (!reads) unanswered_.push_back(operation);
  } else if (first_error_.empty()) {
    first_error_ = (reads ? "a read at " : "a write at ") + std::to_string(operation.lba) +
                   " ended as " + reply.verdict;
  }
}

void Reference::compare(std::uint64_t lba, const Bytes& data) {
  for (std::size_t at = 0; at < data.size() && first_error_.empty(); at += kSector, ++lba) {
    if (std::memcmp(&data[at], &contents_[lba * kSector], kSector) != 0) {
      first_error_ = "sector " + std::to_string(lba) + " differs from the reference copy";
    }
  }
}

void Reference::check(Session& session) {
  for (const Operation& write : std::exchange(unanswered_, {})) {
    const Bytes stored = session.must(command::read(write.lba, write.blocks));
    for (std::uint64_t block = 0; block < write.blocks; ++block) {
      const Bytes sector = slice(write.data, block * kSector, kSector);
      if (sector == slice(stored, block * kSector, kSector)) note(write.lba + block, sector);
    }
  }
  constexpr std::uint64_t kPieceBlocks = 512;
  for (std::uint64_t lba = 0; lba < sectors(); lba += kPieceBlocks) {
    start(session, {lba, std::min(kPieceBlocks, sectors() - lba), {}});
    Session::serve({&session}, [&] { return under_way_.size() < kQueueDepth; });
  }
  session.drain();
  require(first_error_.empty(), first_error_);
}

}  // namespace eplog::test
