// The layer on a running array, and the engine as that layer sees it.
#pragma once

#include <eplog/layer.h>

#include <array>

#include "engine/engine.h"

namespace eplog {

// Fails if the array holds something else than the caller has come for.
Result<> match_contents(const OpenOptions& how, const Label& label);

LayerNeeds layer_needs(const Label& label, const DedupOptions& options, const OpenOptions& how);

class Stack final : public Blocks {
 public:
  // Null for a plain LUN, whose requests go straight to the engine.
  static std::unique_ptr<Stack> make(Engine& engine);

  Stack(Engine& engine, LayerFactory factory);

  // The engine has started. A failure faults it.
  Task<Result<>> start();
  // Before the engine stops, whether or not start() was called.
  Task<> stop();

  // These need a start() that succeeded.
  Task<> serve(Request& request);
  Task<> call(LayerCall work);
  Task<Result<>> audit();

  void describe(Status& status) const;
  [[nodiscard]] bool owes_durability() const { return layer_ && layer_->owes_durability(); }

  [[nodiscard]] Loop& loop() const override { return engine_.basics.loop; }
  [[nodiscard]] const Identity& identity() const override { return identity_; }
  [[nodiscard]] std::uint64_t size_bytes() const override {
    return engine_.basics.geometry.size_bytes;
  }
  [[nodiscard]] bool read_only() const override { return engine_.basics.how.read_only; }
  [[nodiscard]] std::uint64_t spare_memory_bytes() const override;
  Task<> execute(Request& request) override { return pass_down(request, true); }
  Task<> stage(Request& request) override { return pass_down(request, false); }
  Task<Outcome> settle(bool durable) override;
  [[nodiscard]] std::vector<unsigned> parity_shares() const override;
  [[nodiscard]] unsigned wear_rank(std::uint64_t offset) const override;
  void fail(Error error) override { engine_.health.set_fault(std::move(error)); }
  [[nodiscard]] bool claim_memory(std::uint64_t total_bytes) override {
    return engine_.memory.claim_for_layer(total_bytes);
  }
  [[nodiscard]] std::vector<Extent> lost() const override;

 private:
  Gate::Pass enter();
  Task<Result<>> become_store();
  [[nodiscard]] std::optional<DedupTotals> dedup_totals() const;
  void report_loss(std::uint64_t offset);
  Task<> pass_down(Request& request, bool settles);

  Engine& engine_;
  LayerFactory factory_;
  Identity identity_;
  std::unique_ptr<Layer> layer_;
  bool started_ = false;
  // Requests and calls under way, by the cache mode in which they came, the safest first.
  std::array<Gate, 3> users_;
};

}  // namespace eplog
