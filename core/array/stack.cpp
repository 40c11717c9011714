#include "array/stack.h"

#include <fmt/core.h>

#include "dedup/dedup.h"
#include "request/validity.h"

namespace eplog {
namespace {

tl::unexpected<Error> holds(const std::string& name, const char* what) {
  return failure(ErrorCode::occupied, fmt::format("the array '{}' holds {}", name, what));
}

}  // namespace

Result<> match_contents(const OpenOptions& how, const Label& label) {
  if (label.contents == Contents::store && !how.store && !how.any_contents) {
    return holds(label.name, "a key-value store, not a LUN; use eplogctl kv");
  }
  if (label.contents == Contents::deduplicated_lun && how.store) {
    return holds(label.name, "a deduplicated LUN; a key-value store needs an array of its own");
  }
  return {};
}

LayerNeeds layer_needs(const Label& label, const DedupOptions& options, const OpenOptions& how) {
  if (label.contents != Contents::deduplicated_lun) return {.grows = how.store != nullptr};
  const dedup::Layout layout(label.layer_size_bytes, label.geometry.size_bytes,
                             label.geometry.chunk_bytes);
  if (!layout.plausible()) return {};  // The layer says so when it starts.
  const std::uint64_t least = dedup::Budget::least(layout, options, how.read_only).bytes();
  return {least, dedup::Budget::ample(layout, options, how.read_only).bytes() - least};
}

std::unique_ptr<Stack> Stack::make(Engine& engine) {
  if (engine.basics.how.store) return std::make_unique<Stack>(engine, engine.basics.how.store);
  const Contents contents = engine.membership.label().contents;
  if (contents == Contents::lun) return nullptr;
  if (contents == Contents::store) return std::make_unique<Stack>(engine, nullptr);
  return std::make_unique<Stack>(engine, [&engine](Blocks& blocks) {
    return dedup::make_layer(blocks, engine.basics.options.dedup, engine.memory.layer_bytes());
  });
}

Stack::Stack(Engine& engine, LayerFactory factory)
    : engine_(engine),
      factory_(std::move(factory)),
      identity_(engine_.membership.label().identity()),
      users_{Gate(engine_.basics.loop), Gate(engine_.basics.loop), Gate(engine_.basics.loop)} {
  engine_.losses.report_to([this](std::uint64_t offset) { report_loss(offset); });
}

Task<Result<>> Stack::start() {
  Result<> result;
  if (identity_.contents == Contents::lun) result = co_await become_store();
  if (result && factory_ && engine_.loader.has_map()) {
    layer_ = factory_(*this);
    result = co_await layer_->start();
    started_ = result.has_value();
  }
  if (!result) fail(result.error());
  if (started_) engine_.books.ask_for_dedup_totals([this] { return dedup_totals(); });
  co_return engine_.health.result();
}

// The labels change before the store writes anything, so its data is never taken for a LUN's.
Task<Result<>> Stack::become_store() {
  for (Request probe{.operation = Operation::probe}; probe.offset < size_bytes();
       probe.offset = probe.position) {
    probe.length = size_bytes() - probe.offset;
    co_await execute(probe);
    if (probe.outcome != Outcome::done) co_return engine_.health.result();
    if (probe.mapped) {
      co_return holds(identity_.name, "a LUN's data; a key-value store needs an empty array");
    }
    co_await loop().yield();
  }
  identity_.contents = Contents::store;
  if (!read_only()) co_await engine_.membership.record_contents(Contents::store);
  co_return engine_.health.result();
}

Task<> Stack::stop() {
  for (Gate& users : users_) co_await users.drain();
  if (layer_) co_await layer_->stop();
}

Gate::Pass Stack::enter() {
  return users_.at(static_cast<std::size_t>(engine_.basics.options.cache.mode)).enter();
}

// A weaker cache mode takes effect once all who came under a safer one have left.
Task<Outcome> Stack::settle(bool durable) {
  const auto safest = std::ranges::find_if(users_, &Gate::inside) - users_.begin();
  return engine_.writer.settle(std::min(engine_.mode_for(durable), static_cast<CacheMode>(safest)));
}

Task<> Stack::serve(Request& request) {
  const Gate::Pass user = enter();
  if (!layer_) {
    request.outcome = Outcome::invalid;
  } else if (engine_.health.faulted()) {
    request.outcome = Outcome::faulted;
  } else {
    co_await layer_->execute(request);
  }
}

Task<> Stack::call(LayerCall work) {
  const Gate::Pass user = enter();
  co_await work(*layer_);
}

Task<Result<>> Stack::audit() {
  if (!layer_) co_return Result<>{};
  co_return co_await layer_->audit();
}

void Stack::describe(Status& status) const {
  if (started_) {
    layer_->describe(status);
  } else if (identity_.contents == Contents::deduplicated_lun) {
    status.lost.clear();
    const std::optional<DedupTotals>& totals = engine_.books.ledger().dedup;
    if (!totals || engine_.loader.has_map()) return;
    status.mapped_bytes = totals->mapped_bytes;
    status.dedup = dedup::sizes_of(*this, engine_.basics.options.dedup);
    status.dedup->stored_bytes = totals->stored_bytes;
  }
}

std::optional<DedupTotals> Stack::dedup_totals() const {
  Status status;
  if (identity_.contents == Contents::deduplicated_lun) layer_->describe(status);
  if (!status.dedup || !status.lost.empty()) return std::nullopt;
  return DedupTotals{status.mapped_bytes, status.dedup->stored_bytes};
}

// The engine's offsets mean nothing to the users of a layer.
void Stack::report_loss(std::uint64_t offset) {
  const std::string message = layer_ ? layer_->note_loss(offset) : kUnexplainedLoss;
  if (!message.empty()) engine_.health.report({.kind = EventKind::data_lost, .message = message});
}

std::uint64_t Stack::spare_memory_bytes() const { return engine_.memory.spare_bytes(); }

std::vector<Extent> Stack::lost() const { return engine_.losses.extents(); }

Task<> Stack::pass_down(Request& request, bool settles) {
  check(is_valid(request, size_bytes()), "a layer's requests are valid");
  request.outcome = Outcome::done;
  return engine_.execute(request, settles);
}

std::vector<unsigned> Stack::parity_shares() const {
  const Geometry& geometry = engine_.basics.geometry;
  if (!geometry.has_shares()) return {};
  std::vector<unsigned> shares(geometry.parity_shares.begin(),
                               geometry.parity_shares.begin() + geometry.ssds);
  std::ranges::sort(shares, std::greater());
  return shares;
}

unsigned Stack::wear_rank(std::uint64_t offset) const {
  const Geometry& geometry = engine_.basics.geometry;
  const Directory& directory = engine_.directory;
  const ChunkNumber chunk = geometry.chunk_at(offset);
  const MemberIndex ssd = engine_.basics.placement.home(
      geometry.stripe_of(chunk), directory.shift(), geometry.position_of(chunk));
  return engine_.basics.placement.rank(ssd, directory.shift());
}

}  // namespace eplog
