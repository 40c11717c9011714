#include "engine/read/reader.h"

#include <cstring>

namespace eplog {

Task<Answer> Reader::serve(Request& request) {
  return request.memory ? read_in_place(request) : read(request.offset, request.into);
}

// A read is given up only when its member leaves or the array faults. It may then land at any time,
// even on bytes that have been verified since.
Task<Answer> Reader::read_in_place(Request& request) {
  const std::uint64_t revision = members_.revision();
  Answer answer = co_await read_steps(request.offset, request.into, request.memory);
  if (members_.revision() != revision || basics_.faulted()) {
    const auto fresh = std::make_shared<std::vector<std::byte>>(request.into.size());
    request.into = *fresh;
    request.memory = fresh;
    answer = co_await read(request.offset, request.into);
  }
  if (!answer) std::ranges::fill(request.into, std::byte{});
  co_return answer;
}

Task<Answer> Reader::read_steps(std::uint64_t offset, std::span<std::byte> into,
                                std::shared_ptr<void> lender) {
  const std::uint32_t chunk_bytes = basics_.geometry.chunk_bytes;
  while (!into.empty()) {
    std::uint64_t skip = offset % chunk_bytes;
    const std::uint64_t length = basics_.limits.read_step_bytes.allow(into.size());
    RecycledVector<Buffer> chunks(divide_up(skip + length, chunk_bytes));
    for (std::size_t i = skip == 0 ? 0 : 1; lender && (i + 1) * chunk_bytes <= skip + length; ++i) {
      const std::span<std::byte> place = into.subspan(i * chunk_bytes - skip, chunk_bytes);
      if (is_page_aligned(place.data())) chunks[i] = BufferPool::borrow(place, lender);
    }
    const Answer result = co_await load(offset, chunks);
    if (!result) co_return result;

    std::span<std::byte> left = into.first(length);
    for (const Buffer& chunk : chunks) {
      const std::uint64_t size = std::min(left.size(), chunk_bytes - skip);
      if (!chunk) {
        std::memset(left.data(), 0, size);
      } else if (chunk.data() != left.data()) {
        std::memcpy(left.data(), chunk.data() + skip, size);
      }
      left = left.subspan(size);
      skip = 0;
    }
    offset += length;
    into = into.subspan(length);
  }
  co_return Answer{};
}

Task<> Reader::fetch_newest(const PinnedStripes& pinned, ChunkNumber first,
                            std::span<Fetch> fetches) {
  const Gate::Pass held = directory_.hold_versions();
  for (std::size_t i = 0; i < fetches.size(); ++i) {
    fetches[i] = {.source = pinned.locate(first + i), .landing = std::move(fetches[i].landing)};
    const Source& source = fetches[i].source;
    if (source.version.entry.slot == kMirroredSlot && !source.version.data)
      directory_.count_log_read(source);
  }
  // Chunks with a CRC need every row that there is.
  const MendOptions options{
      .avoid = directory_.map().totals().crc_entries == 0 ? members_.worth_avoiding() : 0};
  co_await fetcher_.fetch(fetches, options);
}

Task<Answer> Reader::load(std::uint64_t offset, std::span<Buffer> chunks) {
  const Geometry& geometry = basics_.geometry;
  const ChunkRun run{geometry.chunk_at(offset), chunks.size()};
  // Decoding a chunk takes the rest of its stripe, too.
  const bool decodes =
      members_.lost_ssds() > 0 || members_.slow() != 0 || directory_.map().totals().crc_entries > 0;
  const std::uint64_t buffers = decodes ? 2 * chunks.size() + geometry.members() : chunks.size();
  const Semaphore::Units room = co_await buffer_bytes_.take(buffers * geometry.chunk_bytes);
  const PinnedStripes pinned = co_await directory_.pin(geometry.stripes_of(run));

  RecycledVector<Fetch> fetches(chunks.size());
  for (std::size_t i = 0; i < chunks.size(); ++i) fetches[i].landing = std::move(chunks[i]);
  const auto any = [&](Fetch::State state) {
    return std::ranges::count(fetches, state, &Fetch::state) > 0;
  };
  while (!basics_.faulted()) {
    co_await fetch_newest(pinned, run.first, fetches);
    if (any(Fetch::State::lost) && losses_.undecided()) {
      co_await losses_.wait_until_decided();
    } else if (!any(Fetch::State::superseded)) {
      break;
    }
  }
  if (basics_.faulted()) co_return Answer{Outcome::faulted};

  Answer result;
  for (std::size_t i = fetches.size(); i-- > 0;) {
    const ChunkNumber chunk = run.first + i;
    chunks[i] = fetches[i].data();
    if (fetches[i].state != Fetch::State::lost) continue;
    result = {Outcome::unreadable, std::max(offset, geometry.offset_of(chunk))};
    if (pinned.locate(chunk).version.entry == fetches[i].source.version.entry)
      losses_.report(chunk);
  }
  co_return result;
}

Task<> Reader::probe(Request& request) const {
  const Geometry& geometry = basics_.geometry;
  const ChunkRun asked = geometry.chunks_of(request.offset, request.length);
  const StripeRun first{geometry.stripe_of(asked.first), 1};
  const PinnedStripes pinned = co_await directory_.pin(first);
  request.mapped = !pinned.locate(asked.first).version.is_unmapped();
  const ChunkRun rest{asked.first + 1, asked.count - 1};
  const ChunkNumber run_end = co_await directory_.skip(rest, request.mapped);
  if (basics_.faulted()) request.outcome = Outcome::faulted;
  request.position = std::min(request.offset + request.length, geometry.offset_of(run_end));
}

}  // namespace eplog
