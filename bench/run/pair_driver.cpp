#include "run/pair_driver.h"

#include <fmt/core.h>

#include <future>

#include "devices/clock.h"

namespace eplog::bench {
namespace {

constexpr std::size_t kPairKeyBytes = 24;
constexpr unsigned kLoadDepth = 32;

}  // namespace

struct PairDriver::Round {
  Workload& workload;
  const Pace& pace;
  Time start = monotonic_now();
  std::uint64_t issued = 0;
  Tally tally;
  Result<> result;

  std::optional<Step> next() {
    const bool over = !result || issued == pace.requests || (pace.stop != nullptr && *pace.stop) ||
                      (pace.duration && monotonic_now() - start >= *pace.duration);
    if (over) return std::nullopt;
    ++issued;
    return workload.next();
  }
};

PairDriver::PairDriver(const Setup& setup, const WorkloadPlan& plan)
    : target_(*setup.target),
      plan_(plan),
      pair_bytes_(plan.synthetic.block_bytes),
      versions_(setup.span_bytes / pair_bytes_) {
  if (target_.array() != nullptr) return;
  blocks_.emplace(target_, setup.devices.array.chunk_bytes.value_or(kMinChunkBytes));
  store_ = setup.devices.store(*blocks_);
}

Result<> PairDriver::load() {
  if (store_) {
    if (Result<> started = blocks_->loop().run(store_->start()); !started) return started;
  }
  Result<> loaded = run_once_per_pair({.pattern = Pattern::sequential, .block_bytes = pair_bytes_});
  // The cache now holds the last keys, not the popular ones. Another seed keeps it from learning
  // the very requests that are to come.
  if (loaded && plan_.cached_pairs_percent > 0U && plan_.cached_pairs_percent < 100U) {
    SyntheticOptions gets = plan_.synthetic;
    gets.read_percent = 100;
    ++gets.seed;
    loaded = run_once_per_pair(gets);
  }
  return loaded.and_then([this] { return target_.settle(); });
}

Result<> PairDriver::run_once_per_pair(const SyntheticOptions& options) {
  const auto workload = synthetic(options, versions_.size() * pair_bytes_);
  return drive(*workload, {.depth = kLoadDepth, .requests = versions_.size()})
      .map([](const Tally&) {});
}

Result<Tally> PairDriver::drive(Workload& workload, const Pace& pace) {
  Round round{workload, pace};
  return call([&](Layer& layer) { return run_clients(static_cast<kv::StoreLayer&>(layer), round); })
      .and_then([&] { return round.result; })
      .map([&] { return round.tally; });
}

Result<> PairDriver::call(LayerCall work) {
  if (store_) {
    blocks_->loop().run(work(*store_));
    return {};
  }
  const auto finished = std::make_shared<std::promise<Result<>>>();
  std::future<Result<>> result = finished->get_future();
  target_.array()->call_store(std::move(work),
                              [finished](Result<> ran) { finished->set_value(ran); });
  return result.get();
}

Task<> PairDriver::run_clients(kv::StoreLayer& store, Round& round) {
  std::vector<Task<>> clients(round.pace.depth);
  for (Task<>& client : clients) client = run_client(store, round);
  co_await join(clients);
  round.tally.elapsed = monotonic_now() - round.start;
}

Task<> PairDriver::run_client(kv::StoreLayer& store, Round& round) {
  for (std::optional<Step> step = round.next(); step; step = round.next()) {
    const Time start = monotonic_now();
    const Result<> done = co_await perform(store, *step);
    if (!done && round.result) round.result = done;
    OperationTally& tally =
        step->operation == Operation::read ? round.tally.reads : round.tally.writes;
    tally.bytes += step->length;
    tally.latency.add(monotonic_now() - start);
  }
}

// The store takes a key's operations in the order they were begun, so a get has one right answer.
Task<Result<>> PairDriver::perform(kv::StoreLayer& store, Step step) {
  const std::uint64_t pair = step.offset / pair_bytes_;
  const std::string key = fmt::format("{:0{}}", pair, kPairKeyBytes);
  if (step.operation == Operation::write) {
    const bool is_new = versions_[pair]++ == 0;
    const std::string value = value_of(pair);
    Task<Result<>> change = is_new ? store.set(key, value) : store.update(key, value);
    co_return co_await change;
  }
  const std::string expected = value_of(pair);
  const Result<std::string> value = co_await store.get(key);
  if (!value) co_return failure(value.error());
  if (*value != expected) co_return failure(ErrorCode::damaged, "wrong value for the key " + key);
  co_return Result<>{};
}

// Every sector of the pair names it and its version.
std::string PairDriver::value_of(std::uint64_t pair) const {
  std::string value(kv::value_bytes_in(pair_bytes_ / kSectorBytes, kPairKeyBytes), 'v');
  const std::string stamp = fmt::format("{}:{}", pair, versions_[pair]);
  for (std::size_t at = 0; at < value.size(); at += kv::kPayloadBytes) {
    stamp.copy(&value[at], value.size() - at);
  }
  return value;
}

}  // namespace eplog::bench
