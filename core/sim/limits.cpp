#include "sim/limits.h"

#include <array>

namespace eplog::sim {
namespace {

// A lowered limit is `least` times a power of two, up to `most`.
struct LowRange {
  const char* name;
  Limit Limits::* limit;
  std::uint64_t least;
  std::uint64_t most;
};

constexpr std::array kLowRanges{
    LowRange{"active_requests", &Limits::active_requests, 1, 8},
    LowRange{"read_buffer_bytes", &Limits::read_buffer_bytes, 4 << 10, 256 << 10},
    LowRange{"read_step_bytes", &Limits::read_step_bytes, 4 << 10, 64 << 10},
    LowRange{"write_step_bytes", &Limits::write_step_bytes, 4 << 10, 64 << 10},
    LowRange{"probe_chunks", &Limits::probe_chunks, 1, 8},
    LowRange{"edge_cache_bytes", &Limits::edge_cache_bytes, 4 << 10, 16 << 10},
    LowRange{"host_queue_depth", &Limits::host_queue_depth, 1, 4},
    LowRange{"background_queue_depth", &Limits::background_queue_depth, 1, 8},
    LowRange{"transfer_bytes", &Limits::transfer_bytes, 4 << 10, 32 << 10},
    LowRange{"missed_stripes", &Limits::missed_stripes, 1, 16},
    LowRange{"discard_bytes", &Limits::discard_bytes, 4 << 10, 64 << 10},
    LowRange{"discard_backlog_bytes", &Limits::discard_backlog_bytes, 4 << 10, 128 << 10},
    LowRange{"batch_bytes", &Limits::batch_bytes, 4 << 10, 64 << 10},
    LowRange{"writing_batches", &Limits::writing_batches, 1, 4},
    LowRange{"buffered_writing_batches", &Limits::buffered_writing_batches, 1, 2},
    LowRange{"writing_bytes", &Limits::writing_bytes, 4 << 10, 128 << 10},
    LowRange{"flush_lag_milliseconds", &Limits::flush_lag_milliseconds, 1, 16},
    LowRange{"uncommitted_chunks", &Limits::uncommitted_chunks, 320,
             640},  // The largest step of a write must fit.
    LowRange{"log_bytes", &Limits::log_bytes, 64 << 10, 256 << 10},
    LowRange{"cleared_stripes", &Limits::cleared_stripes, 2, 32},
    LowRange{"held_bytes", &Limits::held_bytes, 4 << 10, 256 << 10},
    LowRange{"mirror_cache_bytes", &Limits::mirror_cache_bytes, 4 << 10, 64 << 10},
    LowRange{"least_scattered_slots", &Limits::least_scattered_slots, 4, 32},
    LowRange{"log_reads", &Limits::log_reads, 1, 8},
    LowRange{"lost_chunks", &Limits::lost_chunks, 1, 4},
    LowRange{"commit_step_bytes", &Limits::commit_step_bytes, 4 << 10, 128 << 10},
    LowRange{"commit_waiting_bytes", &Limits::commit_waiting_bytes, 4 << 10, 4 << 10},
    LowRange{"drain_step_bytes", &Limits::drain_step_bytes, 4 << 10, 32 << 10},
    LowRange{"merge_step_pages", &Limits::merge_step_pages, 1, 2},
    LowRange{"least_round_bytes", &Limits::least_round_bytes, 16 << 10, 256 << 10},
    LowRange{"waiting_bytes", &Limits::waiting_bytes, 256, 2048},
    LowRange{"loaded_change_bytes", &Limits::loaded_change_bytes, 512, 8192},
    LowRange{"listed_change_bytes", &Limits::listed_change_bytes, 64, 512},
    LowRange{"journal_read_bytes", &Limits::journal_read_bytes, 4 << 10, 8 << 10},
    LowRange{"full_checkpoint_step_stripes", &Limits::full_checkpoint_step_stripes, 1, 8},
    LowRange{"replay_step_bytes", &Limits::replay_step_bytes, 4 << 10, 128 << 10},
    LowRange{"replay_step_records", &Limits::replay_step_records, 1, 4},
    LowRange{"sweep_step_bytes", &Limits::sweep_step_bytes, 4 << 10, 128 << 10},
    LowRange{"sweep_unsaved_milliseconds", &Limits::sweep_unsaved_milliseconds, 1, 16},
    LowRange{"log_scrub_step_bytes", &Limits::log_scrub_step_bytes, 4 << 10, 128 << 10},
};
static_assert(sizeof(Limits) == kLowRanges.size() * sizeof(Limit), "every limit is listed");

std::string name_of(const LowRange& range) { return std::string("limit reached: ") + range.name; }

}  // namespace

Limits random_limits(Random& random) {
  Limits limits;
  const unsigned odds = random.pick({0U, 4U, 1U});
  for (const LowRange& range : kLowRanges) {
    if (!random.one_in(odds)) continue;
    limits.*range.limit =
        Limit(range.least << random.below(std::bit_width(range.most / range.least)));
  }
  return limits;
}

std::vector<std::string> limit_names() {
  std::vector<std::string> names;
  names.reserve(kLowRanges.size());
  for (const LowRange& range : kLowRanges) names.push_back(name_of(range));
  return names;
}

void tally_limits(const Limits& limits, Tally& tally) {
  for (const LowRange& range : kLowRanges)
    tally[name_of(range)] += (limits.*range.limit).times_reached();
}

}  // namespace eplog::sim
