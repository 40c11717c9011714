// Cuts a change to the LUN into slices of whole chunks, and stages them. All data is read
// first, so only lack of space, a fault or a page of the map that is lost just then leaves a change
// partly done.
#pragma once

#include "dedup/reader.h"
#include "dedup/slice.h"
#include "request/change.h"

namespace eplog::dedup {

class Writer {
 public:
  explicit Writer(Volume& volume);

  // The caller has locked the chunks, those of a copy's source too.
  Task<Answer> apply(const Request& request);

 private:
  // A chunk that a change covers in part, as it is to become.
  struct Edge {
    std::uint64_t chunk = 0;
    std::vector<std::byte> bytes;  // Empty for a hole.
  };

  Task<Answer> copy_references(const Request& request);
  Task<Answer> check_source(std::uint64_t first, std::uint64_t end);
  Task<Answer> put_references(std::uint64_t first, std::uint64_t end, std::uint64_t source);

  Task<Answer> merge_edges(const Change& change, std::vector<Edge>& edges);
  Task<Answer> put_chunks(const Change& change, std::span<const Edge> edges);
  [[nodiscard]] std::uint64_t slice_chunks() const;

  Volume& volume_;
  ChangeResolver resolver_;
  Semaphore painted_bytes_;
};

}  // namespace eplog::dedup
