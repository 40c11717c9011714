#include "dedup/writer.h"

#include <algorithm>
#include <array>

namespace eplog::dedup {
namespace {

// Slices are aligned to their size, which divides what a page of the map covers.
constexpr std::uint64_t kLongestSliceBytes = 1 << 20;

Answer check_not_lost(const ChunkMap::Pin& map, std::uint64_t chunk_bytes) {
  for (std::uint64_t chunk = map.first(); chunk < map.end(); ++chunk) {
    if (map[chunk] == Place::lost) return {Outcome::unreadable, chunk * chunk_bytes};
  }
  return {};
}

}  // namespace

Writer::Writer(Volume& volume)
    : volume_(volume),
      resolver_(volume.blocks.loop(), std::bind_front(read_lun, std::ref(volume))),
      painted_bytes_(volume.blocks.loop(), 16 * kLongestSliceBytes) {}

std::uint64_t Writer::slice_chunks() const {
  return kLongestSliceBytes / volume_.layout.chunk_bytes;
}

Task<Answer> Writer::apply(const Request& request) {
  const std::uint64_t chunk_bytes = volume_.layout.chunk_bytes;
  const bool lines_up = request.offset % chunk_bytes == request.source_offset % chunk_bytes;
  if (request.operation == Operation::copy && lines_up) co_return co_await copy_references(request);

  ResolvedChange resolved;
  const Answer found = co_await resolver_.resolve(request, resolved);
  if (!found) co_return found;
  const Change& change = resolved.change;
  std::vector<Edge> edges;
  const Answer merged = co_await merge_edges(change, edges);
  if (!merged) co_return merged;
  if (!change.repeats()) co_return co_await put_chunks(change, edges);
  const Semaphore::Units room = co_await painted_bytes_.take(kLongestSliceBytes);
  co_return co_await put_chunks(change, edges);
}

Task<Answer> Writer::merge_edges(const Change& change, std::vector<Edge>& edges) {
  const std::uint64_t chunk_bytes = volume_.layout.chunk_bytes;
  const std::uint64_t end = change.end();
  for (std::uint64_t at = change.offset; at < end;
       at = std::max(round_up(at + 1, chunk_bytes), round_down(end, chunk_bytes))) {
    const std::uint64_t start = round_down(at, chunk_bytes);
    if (at == start && start + chunk_bytes <= end) continue;
    std::vector<std::byte> bytes(chunk_bytes);
    // The LUN may end within its last chunk. Writing all that there is of it needs no read.
    if (at > start || end < volume_.layout.size_bytes) {
      const Answer old = co_await read_lun(volume_, start, bytes);
      if (!old) co_return Answer{old.outcome, at};
    }
    change.paint(start, bytes);
    if (change.unmaps() && is_all_zeros(bytes)) bytes.clear();
    edges.push_back({start / chunk_bytes, std::move(bytes)});
  }
  co_return Answer{};
}

Task<Answer> Writer::put_chunks(const Change& change, std::span<const Edge> edges) {
  if (change.length == 0) co_return Answer{};
  const std::uint64_t chunk_bytes = volume_.layout.chunk_bytes;
  const std::uint64_t end = divide_up(change.end(), chunk_bytes);
  const bool unmaps = change.unmaps();
  std::vector<std::byte> painted;
  std::vector<Incoming> chunks;
  for (std::uint64_t first = change.offset / chunk_bytes;; first += chunks.size()) {
    if (unmaps) first = co_await volume_.map.end_of_run(first, end, false);
    if (first == end) co_return Answer{};
    const std::uint64_t stop =
        change.atomic ? end : std::min(end, round_up(first + 1, slice_chunks()));
    chunks.assign(stop - first, {});
    if (change.repeats()) {
      painted.resize(chunks.size() * chunk_bytes);
      change.paint(first * chunk_bytes, painted);
    }
    for (std::uint64_t chunk = first; chunk < stop; ++chunk) {
      Bytes& contents = chunks[chunk - first].contents;
      const auto edge = std::ranges::find(edges, chunk, &Edge::chunk);
      if (edge != edges.end()) {
        contents = edge->bytes;
      } else if (change.repeats()) {
        contents = Bytes(painted).subspan((chunk - first) * chunk_bytes, chunk_bytes);
      } else if (!unmaps) {
        contents = change.contents.subspan(chunk * chunk_bytes - change.offset, chunk_bytes);
      }
    }
    const Slice slice{first, chunks, change.atomic, unmaps};
    const bool fits = co_await put(volume_, slice);
    if (!fits) co_return Answer{Outcome::no_space};
  }
}

// The parts of chunks at either end are read first and written last, as the ranges may overlap.
Task<Answer> Writer::copy_references(const Request& request) {
  const std::uint64_t chunk_bytes = volume_.layout.chunk_bytes;
  const std::uint64_t end = request.offset + request.length;
  const std::uint64_t whole_start = std::min(end, round_up(request.offset, chunk_bytes));
  const std::uint64_t whole_end = std::max(whole_start, round_down(end, chunk_bytes));
  const auto source_of = [&](std::uint64_t offset) {
    return request.source_offset + (offset - request.offset);
  };
  const std::uint64_t source = source_of(whole_start) / chunk_bytes;
  const Answer known =
      co_await check_source(source, source + (whole_end - whole_start) / chunk_bytes);
  if (!known) co_return known;

  std::array<Change, 2> parts{Change{request.offset, whole_start - request.offset},
                              Change{whole_end, end - whole_end}};
  std::array<std::vector<std::byte>, 2> bytes;
  std::array<std::vector<Edge>, 2> edges;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    bytes[i].resize(parts[i].length);
    Answer found = co_await read_lun(volume_, source_of(parts[i].offset), bytes[i]);
    if (!is_all_zeros(bytes[i])) parts[i].contents = bytes[i];
    if (found) found = co_await merge_edges(parts[i], edges[i]);
    if (!found) co_return found;
  }
  const Answer whole =
      co_await put_references(whole_start / chunk_bytes, whole_end / chunk_bytes, source);
  if (!whole) co_return whole;
  const Answer head = co_await put_chunks(parts[0], edges[0]);
  if (!head) co_return head;
  co_return co_await put_chunks(parts[1], edges[1]);
}

Task<Answer> Writer::check_source(std::uint64_t first, std::uint64_t end) {
  Answer answer;
  while (answer && first < end) {
    const std::uint64_t stop = std::min(end, round_up(first + 1, volume_.layout.page_entries()));
    const ChunkMap::Pin map = co_await volume_.map.pin(first, stop);
    answer = check_not_lost(map, volume_.layout.chunk_bytes);
    first = stop;
  }
  co_return answer;
}

// As in memmove(), the direction keeps a slice from changing the source of a later one.
Task<Answer> Writer::put_references(std::uint64_t first, std::uint64_t end, std::uint64_t source) {
  const bool backwards = first > source;
  std::vector<Incoming> chunks;
  for (std::uint64_t low = first, high = end; low < high;) {
    const std::uint64_t start =
        backwards ? std::max(low, round_down(high - 1, slice_chunks())) : low;
    const std::uint64_t stop = backwards ? high : std::min(high, round_up(low + 1, slice_chunks()));
    const std::uint64_t from = source + (start - first);
    const ChunkMap::Pin map = co_await volume_.map.pin(from, from + (stop - start));
    const Answer known = check_not_lost(map, volume_.layout.chunk_bytes);
    if (!known) co_return known;
    chunks.clear();
    for (std::uint64_t chunk = from; chunk < map.end(); ++chunk) {
      chunks.push_back({.place = map[chunk]});
    }
    const Slice slice{start, chunks};
    const bool fits = co_await put(volume_, slice);
    check(fits, "references need no space");
    if (backwards) {
      high = start;
    } else {
      low = stop;
    }
  }
  co_return Answer{};
}

}  // namespace eplog::dedup
