#include "sim/hosts.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <numeric>

#include "sim/verdict.h"

namespace eplog::sim {
namespace {

std::string describe(const Command& command) {
  constexpr std::array kNames{
      "read", "write", "write_atomic", "write_or", "write_same", "compare_and_write",
      "copy", "unmap", "flush",        "probe"};
  const bool copies = command.operation == Operation::copy;
  return fmt::format("{} {}+{}{}{}", kNames.at(static_cast<unsigned>(command.operation)),
                     command.first, command.count,
                     copies ? fmt::format(" from {}", command.source) : "",
                     command.durable ? " durable" : "");
}

const char* describe(Outcome outcome) {
  constexpr std::array kNames{"done",      "invalid",    "starting",   "faulted",
                              "read_only", "unreadable", "miscompare", "no_space"};
  return kNames.at(static_cast<unsigned>(outcome));
}

}  // namespace

void Hosts::submit(const Command& command) {
  if (machine_.verbose) machine_.trace("  host {} ...", describe(command));
  Exchange& exchange = in_flight_.emplace_back();
  exchange.command = command;
  exchange.submitted = machine_.now;
  exchange.began = model_.tick();

  const std::vector<Value> result = prepare(exchange);
  if (!result.empty() && !exchange.miscompare) {
    const bool atomic = command.operation == Operation::write_atomic ||
                        command.operation == Operation::compare_and_write;
    exchange.change = model_.submit(command.first, result, promise_for(command), atomic);
  }
  exchange.flushes = command.operation == Operation::flush ||
                     (exchange.change && promise_for(command) >= Survives::power_cut);
  exchange.request = {.operation = command.operation,
                      .offset = command.first * kSectorBytes,
                      .length = command.count * kSectorBytes,
                      .expected = exchange.expected,
                      .source_offset = command.source * kSectorBytes,
                      .durable = command.durable};
  if (command.operation == Operation::read) {
    exchange.request.into = exchange.data;
  } else {
    exchange.request.data = exchange.data;
  }
  if (machine_.random.below(100) < hand_over_percent) hand_over(exchange.request);
  exchange.task = execute_(exchange.request);
}

// The memory is spoiled as soon as nobody owns it, as it would be by its next use.
void Hosts::hand_over(Request& request) {
  const Bytes contents = request.operation == Operation::read ? request.into : request.data;
  const std::size_t skip = machine_.random.one_in(8) ? 0 : request.offset % kPageBytes;
  const std::size_t size = round_up(skip + contents.size() + 1, kPageBytes);
  auto* pages = static_cast<std::byte*>(std::aligned_alloc(kPageBytes, size));
  request.memory.reset(pages, [size](void* memory) {
    explicit_bzero(memory, size);
    std::free(memory);
  });
  const std::span<std::byte> buffer(pages + skip, contents.size());
  std::ranges::copy(contents, buffer.begin());
  if (request.operation == Operation::read) {
    request.into = buffer;
  } else {
    request.data = buffer;
  }
}

std::vector<Value> Hosts::make_up_values(std::uint64_t count) {
  std::vector<Value> values(count);
  Value next = machine_.random.next();
  for (Value& value : values) value = next += 0x9e3779b97f4a7c15;
  return values;
}

// Puts one of the array's own labels, roots, records or shards on a page of the volume.
void Hosts::quote_metadata(std::uint64_t first_sector, std::span<Value> values) {
  constexpr std::uint64_t kPageSectors = kPageBytes / kSectorBytes;
  const std::uint64_t skip = (kPageSectors - first_sector % kPageSectors) % kPageSectors;
  if (values.size() < skip + kPageSectors) return;
  Random& random = machine_.random;
  const Medium& medium =
      std::next(machine_.paths.begin(), random.below(machine_.paths.size()))->second->medium;
  std::vector<std::uint64_t> offsets = medium.written_pages();
  std::erase_if(offsets, [&](std::uint64_t offset) {
    std::array<std::byte, 2> magic{};
    medium.read(offset, magic);
    return magic != std::array{std::byte{'E'}, std::byte{'P'}};
  });
  if (offsets.empty()) return;
  const std::uint64_t offset = offsets[random.below(offsets.size())];
  std::array<std::byte, kSectorBytes> sector{};
  for (std::uint64_t i = 0; i < kPageSectors; ++i) {
    medium.read(offset + i * kSectorBytes, sector);
    values[skip + i] = pattern.quote(sector);
  }
}

std::vector<Value> Hosts::make_up_chunks(const Command& command) {
  if (!command.series && duplicate_percent == 0) return make_up_values(command.count);
  Random& random = machine_.random;
  std::vector<Value> values;
  Value number = command.series.value_or(0) - 1;
  for (std::uint64_t sector = command.first; values.size() < command.count; ++sector) {
    if (values.empty() || sector % chunk_sectors == 0) {
      if (command.series) {
        ++number;
      } else if (!earlier_chunks_.empty() && random.below(100) < duplicate_percent) {
        number = earlier_chunks_[random.below(earlier_chunks_.size())];
      } else {
        number = earlier_chunks_.emplace_back(random.next());
      }
    }
    values.push_back((number * chunk_sectors + sector % chunk_sectors) * 0x9e3779b97f4a7c15);
  }
  return values;
}

void Hosts::keep_or_zero_chunks(const Command& command, std::span<Value> values) {
  if (command.unchanged_odds == 0 && command.zeros_odds == 0) return;
  const std::vector<Value> present = model_.latest(command.first, command.count);
  bool keeps = false;
  bool zeroes = false;
  for (std::uint64_t i = 0; i < command.count; ++i) {
    if (i == 0 || (command.first + i) % chunk_sectors == 0) {
      keeps = machine_.random.one_in(command.unchanged_odds);
      zeroes = machine_.random.one_in(command.zeros_odds);
    }
    if (keeps || zeroes) values[i] = keeps ? present[i] : 0;
  }
}

// Fills the buffers, and returns what the range will hold if the command changes it.
std::vector<Value> Hosts::prepare(Exchange& exchange) {
  const Command& command = exchange.command;
  std::vector<Value> values;
  switch (command.operation) {
    case Operation::read:
      // No value stands for this, so a sector that is left unfilled gets noticed.
      exchange.data.assign(command.count * kSectorBytes, std::byte{0xee});
      break;
    case Operation::compare_and_write:
      prepare_comparison(exchange);
      [[fallthrough]];
    case Operation::write:
    case Operation::write_atomic:
      values = make_up_chunks(command);
      keep_or_zero_chunks(command, values);
      if (machine_.random.one_in(quote_odds)) quote_metadata(command.first, values);
      exchange.data = pattern.to_sectors(values);
      break;
    case Operation::write_or:
      // Nothing stands for the OR of a quoted sector and another, unless that is zeros.
      values = quote_odds == 0 ? make_up_values(command.count) : std::vector<Value>(command.count);
      exchange.data = pattern.to_sectors(values);
      std::ranges::transform(values, model_.latest(command.first, command.count), values.begin(),
                             std::bit_or());
      break;
    case Operation::write_same: {
      const auto period = std::gcd(command.count, machine_.random.pick<std::uint64_t>({1, 3, 8}));
      values = machine_.random.one_in(3) ? std::vector<Value>(period) : make_up_values(period);
      exchange.data = pattern.to_sectors(values);
      while (values.size() < command.count) values.push_back(values[values.size() - period]);
      break;
    }
    case Operation::copy:
      return model_.latest(command.source, command.count);
    case Operation::unmap:
      return std::vector<Value>(command.count);
    case Operation::flush:
    case Operation::probe:
      break;
  }
  return values;
}

// Overlapping changes take effect in order, so the model knows what the comparison will find.
void Hosts::prepare_comparison(Exchange& exchange) {
  exchange.expected =
      pattern.to_sectors(model_.latest(exchange.command.first, exchange.command.count));
  if (machine_.random.one_in(4)) {
    const std::uint64_t position = machine_.random.below(exchange.expected.size());
    exchange.expected[position] ^= std::byte{0x10};
    exchange.miscompare = position;
  }
}

Survives Hosts::promise_for(const Command& command) const {
  if (command.durable || cache_mode == CacheMode::write_through) return flush_promise();
  return cache_mode == CacheMode::write_back ? Survives::process_crash : Survives::nothing;
}

void Hosts::reap() {
  in_flight_.remove_if([this](const Exchange& exchange) {
    if (!exchange.task.done()) return false;
    if (!exchange.disconnected) judge(exchange);
    return true;
  });
}

void Hosts::disconnect() {
  for (Exchange& exchange : in_flight_) exchange.disconnected = true;
}

Time Hosts::longest_present_wait() const {
  return in_flight_.empty() ? Time::zero() : machine_.now - in_flight_.front().submitted;
}

void Hosts::judge(const Exchange& exchange) {
  const Request& request = exchange.request;
  if (machine_.verbose) {
    machine_.trace("  host {} = {}", describe(exchange.command), describe(request.outcome));
  }
  ++answers;
  last_answer_ = {
      .outcome = request.outcome, .position = request.position, .mapped = request.mapped};
  if (errors_allowed &&
      (request.outcome == Outcome::faulted || request.outcome == Outcome::unreadable)) {
    ++errors;
    return;
  }
  if (space_may_run_out && request.outcome == Outcome::no_space) return;
  const Outcome due = exchange.miscompare ? Outcome::miscompare : Outcome::done;
  if (request.outcome != due || (exchange.miscompare && request.position != *exchange.miscompare)) {
    fail(fmt::format("{} ended as {} at {}, not as {} at {}", describe(exchange.command),
                     describe(request.outcome), request.position, describe(due),
                     exchange.miscompare.value_or(0)));
  }
  if (exchange.change) model_.acknowledge(*exchange.change);
  if (request.operation == Operation::flush) model_.flushed(exchange.began, flush_promise());
  if (exchange.flushes) note_flush(exchange);
  if (request.operation == Operation::read) judge_read(exchange);
  if (request.operation == Operation::probe) judge_probe(exchange);
}

// A fast flush vouches for those that were answered a whole lag before it began.
void Hosts::note_flush(const Exchange& exchange) {
  if (!flush_lag) return;
  while (!fast_flushes_.empty() && fast_flushes_.front().first + *flush_lag <= exchange.submitted) {
    model_.log_caught_up(fast_flushes_.front().second);
    fast_flushes_.pop_front();
  }
  fast_flushes_.emplace_back(machine_.now, model_.tick());
}

void Hosts::judge_read(const Exchange& exchange) {
  const Command& command = exchange.command;
  const std::span values = std::span(seen_).subspan(command.first, command.count);
  for (std::uint64_t index = 0; index < command.count; ++index) {
    const auto value =
        pattern.value_of(exchange.request.into.subspan(index * kSectorBytes, kSectorBytes));
    if (!value) fail(fmt::format("sector {} holds bytes that nobody wrote", command.first + index));
    values[index] = *value;
  }
  require(model_.judge_read(command.first, values, exchange.began), "wrong data");
}

// To call a run unmapped is to say that it reads as zeros.
void Hosts::judge_probe(const Exchange& exchange) {
  const Request& request = exchange.request;
  if (request.position <= request.offset || request.position > request.offset + request.length) {
    fail(fmt::format("{} ended its run at byte {}", describe(exchange.command), request.position));
  }
  if (request.mapped) return;
  const std::vector<Value> zeros((request.position - request.offset) / kSectorBytes);
  require(model_.judge_read(exchange.command.first, zeros, exchange.began), "probed as unmapped");
}

}  // namespace eplog::sim
