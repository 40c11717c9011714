// Takes a change to the LUN as far as the open batch. Unless the array faults, one that fails has
// changed nothing.
#pragma once

#include "engine/read/reader.h"
#include "engine/write/admission.h"
#include "engine/write/edge_cache.h"
#include "request/change.h"

namespace eplog {

class Writer final : public ChangeWriter {
 public:
  Writer(Context& context, Reader& reader, Admission& admission);

  // Has the next commit compute a stripe's parity afresh, giving up chunks that are beyond repair.
  Task<> recompute_parity(StripeNumber stripe);

 private:
  class Chunks;

  Task<Answer> read(std::uint64_t offset, std::span<std::byte> into) override;
  Task<Answer> store(Change change) override;
  Task<Answer> read_partial_chunks(Chunks& chunks);

  Context& context_;
  Reader& reader_;
  Admission& admission_;
  EdgeCache edges_;
};

}  // namespace eplog
