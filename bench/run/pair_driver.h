// Runs a workload on the key-value store, as in the EPLog paper's experiment 6. Each of its blocks
// is one pair, of that size when stored: a write is an update, and a read is a get.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "run/setup.h"
#include "store_layer.h"
#include "target/target_blocks.h"

namespace eplog::bench {

class PairDriver {
 public:
  PairDriver(const Setup& setup, const WorkloadPlan& plan);

  // Sets every pair, and leaves the cache as the workload would.
  Result<> load();
  // Stops at the first request that fails or gets a wrong value.
  Result<Tally> drive(Workload& workload, const Pace& pace);

 private:
  struct Round;

  Result<> run_once_per_pair(const SyntheticOptions& options);
  Result<> call(LayerCall work);
  Task<> run_clients(kv::StoreLayer& store, Round& round);
  Task<> run_client(kv::StoreLayer& store, Round& round);
  Task<Result<>> perform(kv::StoreLayer& store, Step step);
  [[nodiscard]] std::string value_of(std::uint64_t pair) const;

  Target& target_;
  const WorkloadPlan& plan_;
  std::uint64_t pair_bytes_;
  std::vector<std::uint64_t> versions_;  // Of each pair. 0: not yet set.
  // Over a baseline. The engine has its store on its own thread.
  std::optional<TargetBlocks> blocks_;
  std::unique_ptr<Layer> store_;
};

}  // namespace eplog::bench
