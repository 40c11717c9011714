#include "engine/read/reader.h"

#include <cstring>

namespace eplog {
namespace {

constexpr std::uint64_t kReadBufferBytes = 16 << 20;

// These bound the time that one probe keeps the loop.
constexpr std::uint64_t kMaxProbeMappedChunks = 32 << 10;
constexpr std::uint64_t kMaxProbeUnmappedChunks = 16 << 20;

}  // namespace

Reader::Reader(Context& context)
    : context_(context), buffer_bytes_(context.loop, kReadBufferBytes) {}

Task<Answer> Reader::read(std::uint64_t offset, std::span<std::byte> into) {
  const std::uint32_t chunk_bytes = context_.geometry.chunk_bytes;
  while (!into.empty()) {
    std::uint64_t skip = offset % chunk_bytes;
    const std::uint64_t length = std::min(into.size(), kPieceBytes);
    std::vector<Buffer> chunks(divide_up(skip + length, chunk_bytes));
    const Answer result = co_await load(offset, chunks);
    if (!result) co_return result;

    std::span<std::byte> left = into.first(length);
    for (const Buffer& chunk : chunks) {
      const std::uint64_t size = std::min(left.size(), chunk_bytes - skip);
      if (chunk) {
        std::memcpy(left.data(), chunk.data() + skip, size);
      } else {
        std::memset(left.data(), 0, size);
      }
      left = left.subspan(size);
      skip = 0;
    }
    offset += length;
    into = into.subspan(length);
  }
  co_return Answer{};
}

Task<> Reader::fetch_newest(ChunkNumber first, std::span<Fetch> fetches) {
  const Gate::Pass pin = context_.directory.pin();
  for (std::size_t i = 0; i < fetches.size(); ++i) {
    fetches[i] = {.source = context_.directory.locate(first + i)};
    const Source& source = fetches[i].source;
    if (source.version.entry.slot == kMirroredSlot && !source.version.data) {
      ++source.epoch->log_reads;
      context_.changes.notify();
    }
  }
  const MendOptions options;
  co_await fetch(context_, fetches, options);
}

Task<Answer> Reader::load(std::uint64_t offset, std::span<Buffer> chunks) {
  const Directory& directory = context_.directory;
  const Geometry& geometry = context_.geometry;
  const ChunkNumber first = geometry.chunk_at(offset);
  // Decoding a chunk takes the rest of its stripe, too.
  const bool decodes = context_.members.lost_ssds() > 0 || directory.map.crc_entries() > 0;
  const std::uint64_t buffers = decodes ? 2 * chunks.size() + geometry.members() : chunks.size();
  const Semaphore::Units room = co_await buffer_bytes_.take(buffers * geometry.chunk_bytes);

  std::vector<Fetch> fetches(chunks.size());
  const auto any = [&](Fetch::State state) {
    return std::ranges::count(fetches, state, &Fetch::state) > 0;
  };
  while (!context_.faulted()) {
    co_await fetch_newest(first, fetches);
    if (any(Fetch::State::lost) && context_.awaits_lost_members()) {
      while (context_.awaits_lost_members() && !context_.faulted())
        co_await context_.changes.wait();
    } else if (!any(Fetch::State::superseded)) {
      break;
    }
  }
  if (context_.faulted()) co_return Answer{Outcome::faulted};

  Answer result;
  for (std::size_t i = fetches.size(); i-- > 0;) {
    const Version& version = fetches[i].source.version;
    chunks[i] = fetches[i].data();
    if (fetches[i].state != Fetch::State::lost) continue;
    result = {Outcome::unreadable, std::max(offset, context_.geometry.offset_of(first + i))};
    if (directory.locate(first + i).version.entry == version.entry) {
      report_loss(context_, version.stripe, version.position);
    }
  }
  co_return result;
}

void Reader::probe(Request& request) const {
  const Directory& directory = context_.directory;
  const Geometry& geometry = context_.geometry;
  const std::uint64_t end_offset = request.offset + request.length;
  const ChunkNumber first = geometry.chunk_at(request.offset);
  const ChunkNumber end = geometry.chunk_at(end_offset - 1) + 1;
  request.mapped = !directory.locate(first).version.is_zeros();
  const ChunkNumber run_end =
      request.mapped ? directory.next_unmapped(first, std::min(end, first + kMaxProbeMappedChunks))
                     : directory.next_mapped(first, std::min(end, first + kMaxProbeUnmappedChunks));
  request.position = std::min(end_offset, geometry.offset_of(run_end));
}

}  // namespace eplog
