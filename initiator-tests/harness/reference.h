// A copy of what a LUN must hold, and the workloads that keep both in step. They throw at the first
// difference.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <random>
#include <vector>

#include "harness/session.h"

namespace eplog::test {

class Reference {
 public:
  explicit Reference(std::uint64_t size_bytes, std::uint64_t seed = 1)
      : contents_(size_bytes), random_(seed) {}

  [[nodiscard]] std::uint64_t sectors() const { return contents_.size() / kSector; }
  [[nodiscard]] Bytes at(std::uint64_t lba, std::uint64_t blocks) const;
  // The first sectors of the 4 KiB blocks that a file holds too, if their data is random.
  [[nodiscard]] std::vector<std::uint64_t> blocks_in(const Path& file) const;
  // Notes a change that the test has made itself.
  void note(std::uint64_t lba, const Bytes& data);

  // From now on, half of what fill() and churn() write repeats what other sectors hold.
  void make_duplicates() { repeated_ = random_bytes(kMiB / 16, random_()); }

  // Writes new data.
  void write(Session& session, std::uint64_t lba, std::uint64_t blocks);
  // Writes every sector once, in pieces of this size and in random order.
  void fill(Session& session, std::uint64_t piece_blocks = 512);

  // Keeps eight random, unaligned reads and writes under way on each session, and checks the reads,
  // until `count` have ended. Then it calls `interrupt`, if given, with the rest still under way.
  void churn(const std::vector<Session*>& sessions, unsigned count,
             const std::function<void()>& interrupt = {});

  // Sends a flush, and from then on remembers what is written after the last one.
  void flush(Session& session);
  // Takes those writes as unanswered, as a power cut may.
  void doubt_unflushed();

  // Reads everything. A sector of an unanswered write may be old or new, and must then stay so.
  void check(Session& session);

 private:
  struct Operation {
    std::uint64_t lba = 0;
    std::uint64_t blocks = 0;
    Bytes data;  // Empty for a read.
  };

  Bytes some_data(std::uint64_t lba, std::uint64_t blocks);
  void start_random_operation(Session& session);
  void start(Session& session, Operation operation);
  void end(const Operation& operation, const Reply& reply);
  void compare(std::uint64_t lba, const Bytes& data);

  Bytes contents_;
  Bytes repeated_;
  std::mt19937_64 random_;
  std::list<Operation> under_way_;
  std::vector<Operation> unanswered_;
  Bytes flushed_;  // Empty before the first flush.
  std::vector<Operation> unflushed_;
  bool interrupted_ = false;
  unsigned ended_ = 0;
  std::string first_error_;  // Exceptions cannot pass through libiscsi.
};

}  // namespace eplog::test
