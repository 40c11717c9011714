#include "pair_io.h"

#include <eplog/async/semaphore.h>

#include <algorithm>

namespace eplog::kv {
namespace {

constexpr std::uint64_t kAtomicSectors = kMaxInPlaceBytes / kSectorBytes;
constexpr std::uint64_t kUnmapSectors = kMaxUnmapBytes / kSectorBytes;
constexpr std::uint64_t kParallelReads = 32;

Request request_for(Operation operation, Run run) {
  return {.operation = operation,
          .offset = run.first * kSectorBytes,
          .length = run.count * kSectorBytes};
}

Task<Outcome> read_into(Blocks& blocks, Semaphore& slots, Run run, std::byte* into) {
  const Semaphore::Units slot = co_await slots.take();
  Request request = request_for(Operation::read, run);
  request.into = {into, request.length};
  co_await blocks.execute(request);
  co_return request.outcome;
}

Task<Result<>> stage_run(Blocks& blocks, Operation operation, Run run, const std::byte* data) {
  Request request = request_for(operation, run);
  if (data != nullptr) request.data = {data, request.length};
  if (run.count > 0) co_await blocks.stage(request);
  if (request.outcome != Outcome::done) co_return failure(error_from(request.outcome));
  co_return Result<>{};
}

}  // namespace

Error error_from(Outcome outcome) {
  if (outcome == Outcome::unreadable) {
    return {ErrorCode::damaged, "the pair lies in a chunk that is damaged beyond repair"};
  }
  return {ErrorCode::faulted, "the array has faulted; see eplogctl status"};
}

Task<Result<Buffer>> read_sectors(Blocks& blocks, const Place& place) {
  const Buffer buffer = blocks.loop().buffers().allocate(sectors_in(place) * kSectorBytes);
  Semaphore slots(blocks.loop(), kParallelReads);
  std::vector<Task<Outcome>> reads;
  reads.reserve(place.size());
  std::byte* into = buffer.data();
  for (const Run& run : place) {
    reads.push_back(read_into(blocks, slots, run, into));
    into += run.count * kSectorBytes;
  }
  Result<Buffer> result = buffer;
  for (Task<Outcome>& read : reads) {
    const Outcome outcome = co_await read;
    if (outcome != Outcome::done) result = failure(error_from(outcome));
  }
  co_return result;
}

Task<Result<Buffer>> read_run(Blocks& blocks, Run run) {
  const Place place(1, run);
  co_return co_await read_sectors(blocks, place);
}

bool is_atomic(const Place& place) { return place.size() == 1 && place[0].count <= kAtomicSectors; }

Task<Result<>> stage_pair(Blocks& blocks, const Place& place, Bytes sectors) {
  const Run front{place[0].first, std::min(place[0].count, kAtomicSectors)};
  const std::byte* data = sectors.data() + front.count * kSectorBytes;
  for (Run run : place) {
    if (run.first == front.first) run = {front.end(), run.count - front.count};
    const Result<> staged = co_await stage_run(blocks, Operation::write, run, data);
    if (!staged) co_return staged;
    data += run.count * kSectorBytes;
  }
  co_return co_await stage_run(blocks, Operation::write_atomic, front, sectors.data());
}

// A crash may keep any part of an unmap, so zeros go over the head first. They reach to the end of
// its chunk, which saves reading a chunk that the pair fills.
Task<Result<>> stage_erasure(Blocks& blocks, const Place& place) {
  const std::uint64_t chunk_sectors = blocks.identity().chunk_bytes / kSectorBytes;
  const Run front{place[0].first,
                  std::min(place[0].count, chunk_sectors - place[0].first % chunk_sectors)};
  const Buffer zeros = blocks.loop().buffers().allocate_zeroed(front.count * kSectorBytes);
  Result<> staged = co_await stage_run(blocks, Operation::write_atomic, front, zeros.data());
  for (const Run& run : place) {
    for (std::uint64_t at = run.first; staged && at < run.end();) {
      const Run step{at, std::min(run.end(), round_up(at + 1, kUnmapSectors)) - at};
      staged = co_await stage_run(blocks, Operation::unmap, step, nullptr);
      at = step.end();
    }
  }
  co_return staged;
}

Task<Result<>> settle_changes(Blocks& blocks, bool durable) {
  const Outcome outcome = co_await blocks.settle(durable);
  if (outcome != Outcome::done) co_return failure(error_from(outcome));
  co_return Result<>{};
}

}  // namespace eplog::kv
