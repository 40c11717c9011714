#include "dedup/reader.h"

#include <algorithm>

namespace eplog::dedup {
namespace {

constexpr std::size_t kMostRunsAtOnce = 256;

// These bound the time that one probe keeps the loop.
constexpr std::uint64_t kLongestMappedProbe = 32 << 10;
constexpr std::uint64_t kLongestUnmappedProbe = 16 << 20;

// Reads bytes of the LUN whose chunks lie in consecutive places.
Task<Answer> read_run(Volume& volume, Place place, std::uint64_t offset,
                      std::span<std::byte> into) {
  const Layout& layout = volume.layout;
  if (place == Place::lost) co_return Answer{Outcome::unreadable, offset};
  const std::uint64_t start = layout.offset_of(place) + offset % layout.chunk_bytes;
  Request request{.offset = start, .length = into.size(), .into = into};
  co_await volume.blocks.execute(request);
  if (request.outcome != Outcome::unreadable) co_return Answer{request.outcome};
  co_return Answer{Outcome::unreadable, offset + (request.position - start)};
}

}  // namespace

Task<Answer> read_lun(Volume& volume, std::uint64_t offset, std::span<std::byte> into) {
  const std::uint64_t chunk_bytes = volume.layout.chunk_bytes;
  Answer answer;
  std::vector<Task<Answer>> runs;
  while (answer && !into.empty()) {
    const std::uint64_t start = offset / chunk_bytes;
    const std::uint64_t stop = std::min(divide_up(offset + into.size(), chunk_bytes),
                                        start + volume.layout.page_entries());
    const ChunkMap::Pin map = co_await volume.map.pin(start, stop);
    while (!into.empty() && offset < stop * chunk_bytes && runs.size() < kMostRunsAtOnce) {
      const std::uint64_t first = offset / chunk_bytes;
      std::uint64_t end = first + 1;
      while (end < stop && follows(map[end], map[end - 1])) ++end;
      const std::span<std::byte> part =
          into.first(std::min(into.size(), end * chunk_bytes - offset));
      if (map[first] == Place::none) {
        std::ranges::fill(part, std::byte{0});
      } else {
        runs.push_back(read_run(volume, map[first], offset, part));
      }
      offset += part.size();
      into = into.subspan(part.size());
    }
    for (Task<Answer>& run : runs) {
      const Answer of_run = co_await run;
      if (answer) answer = of_run;
    }
    runs.clear();
  }
  co_return answer;
}

Task<> probe_lun(Volume& volume, Request& request) {
  const std::uint64_t chunk_bytes = volume.layout.chunk_bytes;
  const std::uint64_t end_offset = request.offset + request.length;
  const std::uint64_t chunk = request.offset / chunk_bytes;
  const ChunkMap::Pin first = co_await volume.map.pin(chunk, chunk + 1);
  request.mapped = first[chunk] != Place::none;
  const std::uint64_t end =
      std::min(divide_up(end_offset, chunk_bytes),
               chunk + (request.mapped ? kLongestMappedProbe : kLongestUnmappedProbe));
  const std::uint64_t reached = co_await volume.map.end_of_run(chunk, end, request.mapped);
  request.position = std::min(end_offset, reached * chunk_bytes);
}

}  // namespace eplog::dedup
