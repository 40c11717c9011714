// The initiators. They turn commands into requests, and hold every answer against the model.
//
// They reach storage through one function, so anything that executes a Request can stand under
// them.
#pragma once

#include <eplog/options.h>
#include <eplog/request.h>

#include <deque>
#include <functional>
#include <list>

#include <eplog/async/task.h>
#include "sim/machine.h"
#include "sim/model.h"

namespace eplog::sim {

// A request without its bytes, which the hosts make up. It counts in sectors.
struct Command {
  Operation operation = Operation::read;
  std::uint64_t first = 0;
  std::uint64_t count = 0;
  std::uint64_t source = 0;  // Of a copy.
  bool durable = false;
  // Write consecutive chunks of a fixed series of distinct ones, from this number on, not new data.
  std::optional<Value> series;
  // One chunk in so many is written with the contents that it has, or with zeros. 0: none.
  unsigned unchanged_odds = 0;
  unsigned zeros_odds = 0;
};

class Hosts {
 public:
  using Execute = std::function<Task<>(Request&)>;

  Hosts(Machine& machine, Model& model, Execute execute)
      : machine_(machine), model_(model), execute_(std::move(execute)) {}

  void submit(const Command& command);
  // Judges the answers that have come. Call it after every turn of the loop.
  void reap();
  // The connection is lost: answers to what is in flight count for nothing.
  void disconnect();

  [[nodiscard]] std::size_t in_flight() const { return in_flight_.size(); }
  [[nodiscard]] Time longest_present_wait() const;
  // The latest request to be answered, without its buffers.
  [[nodiscard]] const Request& last_answer() const { return last_answer_; }
  // What reads last returned for each sector.
  [[nodiscard]] std::span<const Value> seen() const { return seen_; }

  CacheMode cache_mode = CacheMode::write_back;
  std::optional<Time> flush_lag;  // The bound, if flushes are fast.
  // Beyond tolerance a request may fail. Wrong data is never allowed.
  bool errors_allowed = false;
  bool space_may_run_out = false;
  // This share of the chunks that are written repeat an earlier one.
  unsigned duplicate_percent = 0;
  unsigned hand_over_percent = 0;  // Of the buffers.
  // One write in so many holds a copy of some of the array's own metadata. 0: none.
  unsigned quote_odds = 0;
  Pattern pattern;  // To be chosen before the first write.
  std::uint64_t chunk_sectors = kMinChunkBytes / kSectorBytes;
  std::uint64_t answers = 0;
  std::uint64_t errors = 0;

 private:
  struct Exchange {
    Command command;
    Request request;
    std::vector<std::byte> data;
    std::vector<std::byte> expected;
    Time submitted{};
    Model::Tick began = 0;
    std::optional<Model::ChangeId> change;
    std::optional<std::uint64_t> miscompare;  // The byte at which the comparison must fail.
    bool flushes = false;
    bool disconnected = false;
    Task<> task;
  };

  std::vector<Value> make_up_values(std::uint64_t count);
  std::vector<Value> make_up_chunks(const Command& command);
  void keep_or_zero_chunks(const Command& command, std::span<Value> values);
  void quote_metadata(std::uint64_t first_sector, std::span<Value> values);
  std::vector<Value> prepare(Exchange& exchange);
  void hand_over(Request& request);
  void prepare_comparison(Exchange& exchange);
  [[nodiscard]] Survives flush_promise() const {
    return flush_lag ? Survives::power_cut : Survives::crash_and_loss;
  }
  [[nodiscard]] Survives promise_for(const Command& command) const;
  void judge(const Exchange& exchange);
  void note_flush(const Exchange& exchange);
  void judge_read(const Exchange& exchange);
  void judge_probe(const Exchange& exchange);

  Machine& machine_;
  Model& model_;
  Execute execute_;
  std::list<Exchange> in_flight_;  // Oldest first.
  Request last_answer_;
  std::deque<std::pair<Time, Model::Tick>> fast_flushes_;  // When they were answered.
  std::vector<Value> earlier_chunks_;                      // Their numbers in the series.
  std::vector<Value> seen_ = std::vector<Value>(model_.sectors());
};

}  // namespace eplog::sim
