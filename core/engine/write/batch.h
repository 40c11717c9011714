// Turns the open batch into a record, and the device writes that carry it out.
#pragma once

#include <vector>

#include "log/log_writer.h"
#include "map/directory.h"
#include "members/chunk_io.h"

namespace eplog {

// What protects the chunks of a batch that are not in a full stripe.
enum class Protection : std::uint8_t {
  log_stripes,
  absorb,  // As `mirror`, but for long writes, which will not soon be rewritten.
  mirror,
  commit,  // Nothing does, so the batch is not acknowledged until it is committed.
};

struct Batch {
  Record record;
  // One for each version but the zeros, in the order of Epoch::add. A mirrored chunk has its
  // data here too, though it goes to no SSD.
  std::vector<ChunkIo> chunks;
  LogChunks log_chunks;
  std::uint64_t mirrored = 0;  // The first so many.
};

// Empties the open batch, and gives each chunk its slot.
Batch compose_batch(const Members& members, Directory& directory, Space& space,
                    Protection protection);

}  // namespace eplog
