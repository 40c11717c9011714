#include "run/setup.h"

#include <fmt/core.h>

#include "baseline/plain.h"
#include "config/config.h"
#include "devices/clock.h"
#include "pair_io.h"
#include "run/contenders.h"
#include "store_layer.h"
#include "target/iscsi.h"

namespace eplog::bench {
namespace {

bool in_ram(const TargetPlan& plan) {
  return plan.url.empty() && plan.device.empty() && plan.config.empty();
}

bool makes_array(const TargetPlan& plan) {
  return plan.url.empty() && plan.device.empty() && !plan.reuse;
}

Result<> check_consent(const Plan& plan) {
  const bool only_reads = plan.workload.trace.empty() &&
                          plan.workload.synthetic.read_percent == 100 && !plan.prefill &&
                          plan.ageing_writes == 0 && plan.rewrites == 0 && plan.failed_ssds == 0 &&
                          !makes_array(plan.target);
  if (only_reads || in_ram(plan.target) || plan.target.destroy_data) return {};
  return failure(ErrorCode::occupied,
                 "this run overwrites the target's data; add --destroy-data if that is meant");
}

Result<> check_block(const SyntheticOptions& options) {
  const bool only_unmaps = options.unmap && options.read_percent == 0;
  const std::uint64_t limit = only_unmaps ? kMaxUnmapBytes : kMaxTransferBytes;
  const std::uint64_t bytes = options.block_bytes;
  if (bytes > 0 && bytes % kSectorBytes == 0 && bytes <= limit) return {};
  return failure(ErrorCode::invalid,
                 fmt::format("the block size must be a multiple of {} bytes, up to {} MiB",
                             kSectorBytes, limit >> 20));
}

Result<> check_motifs(const WorkloadPlan& work) {
  const bool whole = work.synthetic.block_bytes % kMotifBlockBytes == 0 &&
                     work.span_bytes.value_or(0) % kMotifBlockBytes == 0;
  if (!work.motifs || (whole && work.synthetic.read_percent % 100 == 0)) return {};
  return failure(
      ErrorCode::invalid,
      "--motifs needs blocks and a span in multiples of 4 KiB, and reads or writes alone");
}

Result<DeviceSet> find_devices(const TargetPlan& plan, const Contender& contender,
                               std::uint64_t ram_volume_bytes) {
  if (in_ram(plan)) {
    RamSetOptions options = plan.ram;
    options.scheme = contender.scheme;
    options.parity_on_disks = contender.parity_on_disks;
    return ram_device_set(options, ram_volume_bytes);
  }
  if (plan.config.empty()) return DeviceSet{.array = {.ssds = {plan.device}}};
  if (contender.parity_on_disks) {
    return failure(ErrorCode::invalid,
                   "on real devices, give scheme and parity_shares in the config file");
  }
  auto file = config::load(plan.config);
  if (!file) return failure(file.error());
  if (plan.scheme) file->array.scheme = contender.scheme;
  return DeviceSet{.array = file->array};
}

Result<std::unique_ptr<Target>> open_target(const TargetPlan& plan, const Contender& contender,
                                            Setup& setup) {
  if (!plan.url.empty()) return open_iscsi(plan.url);
  if (!plan.device.empty()) return Baseline::open<Plain>(setup.devices);
  if (auto valid = validate(setup.devices.array); !valid) return failure(valid.error());

  const Time start = monotonic_now();
  if (!plan.reuse) {
    if (auto formatted = contender.format(setup.devices); !formatted)
      return failure(formatted.error());
  }
  setup.format_time = monotonic_now() - start;
  auto target = contender.open(setup.devices);
  setup.open_time = monotonic_now() - start - setup.format_time;
  return target;
}

Result<> attach_target(TargetPlan plan, std::uint64_t ram_volume_bytes, Setup& setup) {
  if (setup.writes_motifs) plan.ram.motifs = "";
  const auto contender = find_contender(plan.scheme.value_or("elastic"));
  if (!contender) return failure(contender.error());
  auto devices = find_devices(plan, *contender, ram_volume_bytes);
  if (!devices) return failure(devices.error());
  devices->store = std::move(setup.devices.store);
  setup.devices = std::move(*devices);
  setup.devices.set_timed(false);  // Until the measurement begins.
  ArrayOptions& array = setup.devices.array;
  array.cache.mode = plan.cache_mode.value_or(array.cache.mode);
  array.commit.write_count = plan.commit_every.value_or(array.commit.write_count);
  auto target = open_target(plan, *contender, setup);
  if (!target) return failure(target.error());
  setup.target = std::move(*target);
  return {};
}

Result<> check_recording(const Plan& plan, const Trace& trace) {
  if (plan.pace.depth > 1 || !plan.verify) {
    return failure(ErrorCode::invalid, "a recording takes neither --depth nor --no-verify");
  }
  const std::uint64_t span_bytes = plan.workload.span_bytes.value_or(trace.span_bytes);
  if (span_bytes >= trace.end_offset() && span_bytes % kRecordedChunkBytes == 0) return {};
  return failure(
      ErrorCode::invalid,
      fmt::format("the span must be a multiple of 4 KiB that holds the recording's {} bytes",
                  trace.end_offset()));
}

// Returns the span.
Result<std::uint64_t> attach_trace(const Plan& plan, Setup& setup) {
  const WorkloadPlan& work = plan.workload;
  auto trace = load_trace(work.trace, work.trace_options);
  if (!trace) return failure(trace.error());
  if (trace->recorded) {
    if (auto valid = check_recording(plan, *trace); !valid) return failure(valid.error());
    setup.earlier = std::move(trace->earlier);
    setup.writes_motifs = true;
    setup.prefill |= !in_ram(plan.target) && plan.read_back;  // It may not start as zeros.
  } else {
    if (work.span_bytes)
      return failure(ErrorCode::invalid, "an SPC or MSR trace sets its own span");
    setup.prefill |= makes_array(plan.target);
  }
  setup.workload = replay(std::move(trace->steps), work.passes);
  return work.span_bytes.value_or(trace->span_bytes);
}

}  // namespace

Result<Setup> set_up(const Plan& plan) {
  const WorkloadPlan& work = plan.workload;
  if (auto agreed = check_consent(plan); !agreed) return failure(agreed.error());
  if (auto valid = check_block(work.synthetic); !valid) return failure(valid.error());
  if (auto valid = check_motifs(work); !valid) return failure(valid.error());
  if (plan.target.reuse && plan.target.scheme) {
    return failure(ErrorCode::invalid, "an array that is reused keeps its own scheme");
  }

  Setup setup{.pace = plan.pace, .prefill = plan.prefill, .writes_motifs = work.motifs};
  std::optional<std::uint64_t> span_bytes = work.span_bytes;
  if (!work.trace.empty()) {
    const auto traced = attach_trace(plan, setup);
    if (!traced) return failure(traced.error());
    span_bytes = *traced;
  }
  std::uint64_t volume_bytes = span_bytes.value_or(kDefaultRamVolumeBytes);
  if (work.cached_pairs_percent) {
    if (work.synthetic.block_bytes > kv::kMaxInPlaceBytes) {
      return failure(ErrorCode::invalid, "with --kv, the block size is at most 64 KiB");
    }
    span_bytes = volume_bytes;
    const std::uint64_t pairs = volume_bytes / work.synthetic.block_bytes;
    setup.devices.store =
        kv::StoreLayer::factory({.cached_keys = pairs * *work.cached_pairs_percent / 100});
    volume_bytes =
        round_up(volume_bytes + volume_bytes / 6, kPageBytes);  // For the store's reserve.
  }
  auto attached = attach_target(plan.target, volume_bytes, setup);
  if (!attached) return failure(attached.error());

  const std::uint64_t size_bytes = setup.target->size_bytes();
  setup.span_bytes = span_bytes.value_or(size_bytes) / kSectorBytes * kSectorBytes;
  const std::uint64_t block_bytes = work.synthetic.block_bytes;
  if (setup.span_bytes > size_bytes || setup.span_bytes < block_bytes) {
    return failure(ErrorCode::invalid,
                   fmt::format("the workload spans {} bytes; that must be between one block ({}) "
                               "and the target's size ({})",
                               setup.span_bytes, block_bytes, size_bytes));
  }
  if (!setup.workload) {
    setup.workload = synthetic(work.synthetic, setup.span_bytes);
    if (!plan.pace.requests && !plan.pace.duration)
      setup.pace.requests = setup.span_bytes / block_bytes;
  }
  return setup;
}

}  // namespace eplog::bench
