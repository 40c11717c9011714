#include "run/driver.h"

#include <fmt/core.h>

#include <thread>

#include "devices/aligned_buffer.h"
#include "devices/clock.h"

namespace eplog::bench {
namespace {

// The target starts on these while the driver prepares the next, as it would for a real host.
constexpr std::size_t kMaxBatch = 8;

std::string_view explain(Outcome outcome) {
  if (outcome == Outcome::invalid) return "the target does not take such a request";
  if (outcome == Outcome::unreadable) return "the data is lost";
  return "the target has failed";
}

class Driver {
 public:
  Driver(Target& target, Workload& workload, Verifier& verifier, const Pace& pace,
         const Observer& observer)
      : target_(target),
        workload_(workload),
        verifier_(verifier),
        pace_(pace),
        observer_(observer),
        lanes_(pace.depth) {
    for (Lane& lane : lanes_) idle_.push_back(&lane);
  }

  Result<Tally> run() {
    std::vector<Request*> finished;
    for (fill_lanes(); idle_.size() < lanes_.size(); fill_lanes()) {
      if (auto waited = target_.wait(finished); !waited) return failure(waited.error());
      const Time now = monotonic_now();
      tally_.elapsed = now - start_;
      for (const Request* request : finished) finish(*static_cast<Lane*>(request->context), now);
      finished.clear();
      std::this_thread::sleep_for(pace_.pause);
    }
    if (!verdict_) return failure(verdict_.error());
    return tally_;
  }

 private:
  // Carries one request at a time.
  struct Lane {
    Request request;
    AlignedBuffer buffer;
    Verifier::Entry entry;
    Time start{};
  };

  [[nodiscard]] bool limit_reached() const {
    return issued_ == pace_.requests || tally_.elapsed >= pace_.duration.value_or(Time::max()) ||
           (pace_.stop != nullptr && *pace_.stop);
  }

  std::optional<Step> next_step() {
    if (!verdict_) return std::nullopt;
    if (pace_.flush_every > 0 && unflushed_writes_ == pace_.flush_every) {
      unflushed_writes_ = 0;
      return Step{.operation = Operation::flush};
    }
    if (limit_reached()) return std::nullopt;
    auto step = workload_.next();
    if (step && step->operation != Operation::flush) ++issued_;
    if (step && step->operation == Operation::write) ++unflushed_writes_;
    return step;
  }

  void fill_lanes() {
    while (!idle_.empty()) {
      const auto step = next_step();
      if (!step) break;
      batch_.push_back(&prepare(*idle_.back(), *step));
      idle_.pop_back();
      if (batch_.size() == kMaxBatch) submit_batch();
    }
    submit_batch();
  }

  void submit_batch() {
    const Time now = monotonic_now();
    for (const Request* request : batch_) static_cast<Lane*>(request->context)->start = now;
    if (!batch_.empty()) target_.submit(batch_);
    batch_.clear();
  }

  Request& prepare(Lane& lane, const Step& step) {
    lane.request = {.operation = step.operation,
                    .offset = step.offset,
                    .length = step.length,
                    .context = &lane};
    std::span<std::byte> buffer;
    if (step.operation == Operation::write) {
      lane.request.data = buffer = lane.buffer.first(step.length);
    } else if (step.operation == Operation::read) {
      lane.request.into = lane.buffer.first(step.length);
      // A target that returns nothing must not pass on what the buffer held before.
      for (std::uint64_t at = 0; at < step.length; at += kSectorBytes) lane.request.into[at] = {};
    }
    verifier_.begin(lane.entry, step, buffer);
    return lane.request;
  }

  void finish(Lane& lane, Time now) {
    const Request& request = lane.request;
    Result<> checked = verifier_.end(lane.entry, request.into);
    if (request.outcome != Outcome::done) {
      checked = failure(ErrorCode::io, fmt::format("{} bytes at offset {}: {}", request.length,
                                                   request.offset, explain(request.outcome)));
    }
    if (verdict_ && !checked) verdict_ = checked;
    OperationTally& tally = tally_of(request.operation);
    tally.bytes += request.length;
    tally.latency.add(now - lane.start);
    if (observer_) observer_(lane.start, now - lane.start);
    idle_.push_back(&lane);
  }

  OperationTally& tally_of(Operation operation) {
    if (operation == Operation::read) return tally_.reads;
    if (operation == Operation::write) return tally_.writes;
    return operation == Operation::unmap ? tally_.unmaps : tally_.flushes;
  }

  Target& target_;
  Workload& workload_;
  Verifier& verifier_;
  const Pace& pace_;
  const Observer& observer_;
  std::vector<Lane> lanes_;
  std::vector<Lane*> idle_;
  std::vector<Request*> batch_;
  std::uint64_t issued_ = 0;
  std::uint64_t unflushed_writes_ = 0;
  Time start_ = monotonic_now();
  Tally tally_;
  Result<> verdict_;
};

}  // namespace

Result<Tally> drive(Target& target, Workload& workload, Verifier& verifier, const Pace& pace,
                    const Observer& observer) {
  return Driver(target, workload, verifier, pace, observer).run();
}

}  // namespace eplog::bench
