#include "map/epoch.h"

#include <map>
#include <set>

#include "io/property_test.h"

namespace eplog {
namespace {

RC_GTEST_PROP(Epoch, FindsTheLastVersionOfEachChunk, ()) {
  const Geometry geometry{.ssds = 7, .parity = 2, .chunk_bytes = 4096, .size_bytes = 40 * 4096UL};
  const Placement placement(geometry);
  Epoch epoch(geometry, placement);
  std::map<ChunkNumber, Slot> last;
  std::set<StripeNumber> cleared;
  for (Slot slot(1); slot.value < 40; ++slot) {
    const ChunkNumber chunk(any_between(0, geometry.chunks() - 1));
    Record record;
    if (any_between(0, 5) == 0) {
      const StripeNumber stripe = geometry.stripe_of(chunk);
      record.full_stripes = {{stripe, std::vector<Entry>(geometry.ssds, {slot})}};
      for (unsigned position = 0; position < geometry.data_chunks(); ++position) {
        last[geometry.chunk_of(stripe, position)] = slot;
      }
    } else if (any_between(0, 7) == 0) {
      const StripeNumber first = geometry.stripe_of(chunk);
      record.cleared = {{first, any_between(1, geometry.stripes() - first.value)}};
      const ChunkRun chunks = geometry.chunks_of(record.cleared[0]);
      std::erase_if(last, [&](const auto& each) { return chunks.contains(each.first); });
      for (StripeNumber stripe = first; stripe < record.cleared[0].end(); ++stripe)
        cleared.insert(stripe);
    } else if (any_bool()) {
      record.zeros = {{{chunk, 1}}};
      last[chunk] = kUnmappedSlot;
    } else {
      record.chunks = {{.chunk = chunk, .entry = {slot}}};
      record.log_stripes = {{.width = 1}};
      last[chunk] = slot;
    }
    epoch.add(record, false);
  }

  RC_ASSERT(epoch.chunks() == last.size() + cleared.size() * geometry.data_chunks());
  for (ChunkNumber chunk; chunk.value < geometry.chunks(); ++chunk) {
    const StripeNumber stripe = geometry.stripe_of(chunk);
    RC_ASSERT((epoch.past_cleared(stripe) != stripe) == cleared.contains(stripe));
    const Version* found = epoch.find(chunk);
    RC_ASSERT((found != nullptr) == last.contains(chunk));
    if (found == nullptr) continue;
    RC_ASSERT(found->entry.slot.value == last[chunk].value);
    const auto newest = epoch.newest(epoch.dirty(geometry.stripe_of(chunk)));
    RC_ASSERT(static_cast<bool>(newest.at(geometry.position_of(chunk)) == found));
  }
}

}  // namespace
}  // namespace eplog
