// Stacks a service, such as deduplication or the key-value store, on an array's blocks.
//
// A layer lives on the array's loop, and all that is declared here happens on its one thread. One
// is made after each recovery and destroyed at a fault or a close, so it starts from what the
// blocks hold and never has to undo anything.
#pragma once

#include <eplog/array.h>
#include <eplog/async/loop.h>
#include <eplog/async/task.h>
#include <eplog/request.h>
#include <eplog/result.h>
#include <eplog/status.h>

#include <cstdint>
#include <string>
#include <vector>

namespace eplog {

inline constexpr const char* kUnexplainedLoss =
    "a chunk is damaged beyond repair; what it held fails to read until it is rewritten";

// What a layer stands on. It outlives the layer.
class Blocks {
 public:
  virtual ~Blocks() = default;

  // The clock, timers and buffers; signals and semaphores need it too.
  [[nodiscard]] virtual Loop& loop() const = 0;
  [[nodiscard]] virtual const Identity& identity() const = 0;
  // Of the blocks. The identity has the size that hosts see.
  [[nodiscard]] virtual std::uint64_t size_bytes() const = 0;
  [[nodiscard]] virtual bool read_only() const = 0;
  // The RAM that the array may use, less the engine's share. Other arrays of the process may take
  // what has not been claimed.
  [[nodiscard]] virtual std::uint64_t spare_memory_bytes() const = 0;

  // As on a plain LUN: a change returns when the cache mode and `durable` allow.
  virtual Task<> execute(Request& request) = 0;

  // execute() in two steps, so that several changes can share one wait. stage() returns once reads
  // see the change, which is usually at once. Staged changes survive in order: a crash that keeps
  // any part of one keeps all of those whose stage() had returned before its own was called.
  virtual Task<> stage(Request& request) = 0;
  // Waits until all that is staged may be acknowledged. Only then does a flush cover it. Each call
  // is one write for CommitOptions::write_count.
  virtual Task<Outcome> settle(bool durable) = 0;

  // The SSDs' percentages of the parity, largest first; empty if they are even.
  [[nodiscard]] virtual std::vector<unsigned> parity_shares() const = 0;
  // The index there of the SSD that would take a write at this offset. Among equal shares, a later
  // SSD is due for replacement later.
  [[nodiscard]] virtual unsigned wear_rank(std::uint64_t offset) const = 0;

  // Faults the array, for a layer that cannot go on.
  virtual void fail(Error error) = 0;

  // Makes sure of so much RAM for the layer in all, until it is destroyed. Returns false, and
  // changes nothing, if the memory limit or the other arrays of the process do not leave that much.
  [[nodiscard]] virtual bool claim_memory(std::uint64_t total_bytes) {
    return total_bytes <= spare_memory_bytes();
  }
  // What is known to be damaged beyond repair.
  [[nodiscard]] virtual std::vector<Extent> lost() const { return {}; }
};

class Layer {
 public:
  virtual ~Layer() = default;

  // Loads the layer's state. New blocks read as zeros. A failure leaves the array faulted.
  virtual Task<Result<>> start() = 0;
  // Ends the layer's own tasks, once its requests and calls have finished. It follows every
  // start(), even a failed one, and the blocks may be faulted.
  virtual Task<> stop() = 0;

  // Serves a host's request, which is valid for the identity's size.
  virtual Task<> execute(Request& request) {
    request.outcome = Outcome::invalid;
    return {};
  }

  // Adds to, or corrects, what the engine says of the blocks.
  virtual void describe(Status& /*status*/) const {}
  // The chunk at this offset is damaged beyond repair. Returns what to tell the administrator, or
  // nothing if it costs no data. It must not use the blocks before it returns.
  virtual std::string note_loss(std::uint64_t /*offset*/) { return kUnexplainedLoss; }
  // Whether the layer has acknowledged something that it has not yet passed through settle().
  [[nodiscard]] virtual bool owes_durability() const { return false; }
  // Checks the layer's invariants, for tests. Nothing may be written meanwhile.
  virtual Task<Result<>> audit() { co_return Result<>{}; }
};

}  // namespace eplog
