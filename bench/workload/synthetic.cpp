#include "workload/synthetic.h"

#include <algorithm>
#include <numeric>
#include <random>

#include "workload/zipf.h"

namespace eplog::bench {
namespace {

// Multiples of the result, modulo `blocks`, visit every block and stay far apart.
std::uint64_t golden_stride(std::uint64_t blocks) {
  auto stride = static_cast<std::uint64_t>(static_cast<double>(blocks) * 0.6180339887);
  while (std::gcd(stride, blocks) != 1) ++stride;
  return stride;
}

class Synthetic : public Workload {
 public:
  Synthetic(const SyntheticOptions& options, std::uint64_t blocks)
      : options_(options),
        blocks_(blocks),
        stride_(golden_stride(blocks)),
        random_(options.seed),
        zipf_(blocks, options.zipf_exponent) {}

  std::optional<Step> next() override {
    const Operation change = options_.unmap ? Operation::unmap : Operation::write;
    const bool reads = random_() % 100 < options_.read_percent;
    return Step{reads ? Operation::read : change, next_block() * options_.block_bytes,
                options_.block_bytes};
  }

 private:
  std::uint64_t next_block() {
    if (options_.pattern == Pattern::uniform) return random_() % blocks_;
    if (options_.pattern == Pattern::sequential) return steps_++ % blocks_;
    // Popular blocks are scattered: as neighbours they would share stripes, which flatters eplog.
    return static_cast<std::uint64_t>(__uint128_t{zipf_.draw(random_)} * stride_ % blocks_);
  }

  SyntheticOptions options_;
  std::uint64_t blocks_;
  std::uint64_t stride_;
  std::uint64_t steps_ = 0;
  std::mt19937_64 random_;
  Zipf zipf_;
};

class Sweep : public Workload {
 public:
  Sweep(Operation operation, std::uint64_t end) : operation_(operation), end_(end) {}

  std::optional<Step> next() override {
    if (offset_ == end_) return std::nullopt;
    Step step{operation_, offset_, std::min(kSweepBytes, end_ - offset_)};
    offset_ += step.length;
    return step;
  }

 private:
  Operation operation_;
  std::uint64_t end_;
  std::uint64_t offset_ = 0;
};

}  // namespace

std::unique_ptr<Workload> synthetic(const SyntheticOptions& options, std::uint64_t span_bytes) {
  return std::make_unique<Synthetic>(options, span_bytes / options.block_bytes);
}

std::unique_ptr<Workload> sweep(Operation operation, std::uint64_t span_bytes) {
  return std::make_unique<Sweep>(operation, span_bytes);
}

}  // namespace eplog::bench
