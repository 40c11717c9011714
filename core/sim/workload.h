// A stream of random commands. Each workload has habits of its own, and leaves some operations out
// altogether: a bug that needs a long run without a flush never shows in an even mix.
#pragma once

#include <eplog/status.h>

#include <vector>

#include "sim/hosts.h"
#include "sim/random.h"

namespace eplog::sim {

class Workload {
 public:
  enum class Mix : std::uint8_t {
    any,
    // No command whose result depends on earlier contents, which a failed write leaves unknown.
    independent,
    // Plain writes of a chunk or two and flushes, which go through the log.
    small_writes,
  };

  Workload(Random& random, const Identity& identity, Mix mix);

  Command next();
  // How many commands the hosts keep in flight.
  [[nodiscard]] std::size_t depth() const { return depth_; }

 private:
  void choose_operations(Mix mix);
  std::uint64_t place(std::uint64_t count);

  Random* random_;
  std::uint64_t sectors_;
  std::uint64_t chunk_sectors_;
  std::uint64_t stripe_sectors_;

  std::vector<Operation> operations_;  // Each as often as its weight.
  std::size_t depth_;
  std::uint64_t unit_ = 1;       // Most commands are aligned to this many sectors.
  std::uint64_t max_units_ = 1;  // In one command.
  std::uint64_t region_first_ = 0;
  std::uint64_t region_sectors_;
  unsigned durable_odds_;
  unsigned unchanged_odds_ = 0;
  unsigned zeros_odds_ = 0;
  bool sequential_;
  std::uint64_t cursor_ = 0;
};

}  // namespace eplog::sim
