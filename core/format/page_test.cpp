#include "format/page.h"

#include <map>

#include "format/testing.h"

namespace eplog {
namespace {

StripeUpdate any_update(const Geometry& geometry, StripeRun among) {
  StripeUpdate update{.stripe = among.first + any_between(0, among.count - 1),
                      .shift = any_shift(geometry),
                      .positions = any_between(1, geometry.ssd_mask())};
  for (Entry& entry : std::span(update.entries).first(geometry.ssds)) {
    entry = any_bool() ? any_stored_entry(geometry) : Entry{any_bool() ? kLostSlot : kUnmappedSlot};
    entry.is_crc = entry.stored() && any_bool();
  }
  return update;
}

RC_GTEST_PROP(Format, ChangesMakeOfALeafWhatWasPutAndCleared, ()) {
  const Geometry geometry = any_geometry();
  const PageFormat format(geometry);
  const PageNumber page(any_between(0, format.pages() - 1));
  const StripeRun stripes = format.stripes_of(page);
  std::map<StripeNumber, std::array<Entry, kMaxSsds>> expected;
  Changes changes;
  for (auto steps = any_between(0, 12); steps > 0; --steps) {
    const StripeUpdate update = any_update(geometry, stripes);
    if (any_between(0, 3) == 0) {
      const StripeRun run{update.stripe, any_between(1, stripes.end() - update.stripe)};
      format.clear(changes, run);
      std::erase_if(expected, [&](const auto& each) { return run.contains(each.first); });
      continue;
    }
    format.put(changes, update);
    for (unsigned at = 0; at < geometry.ssds; ++at) {
      if ((update.positions & bit(at)) != 0) expected[update.stripe].at(at) = update.entries.at(at);
    }
  }

  RC_ASSERT(format.is_sound(changes, page));
  if (!changes.empty()) RC_ASSERT(!format.is_sound(Bytes(changes).first(changes.size() - 1), page));
  for (LeafNumber number = format.leaf_of(stripes.first); format.page_of(number) == page;
       ++number) {
    Leaf leaf{};
    format.apply(changes, number, leaf);
    RC_ASSERT(format.is_sound(leaf));
    const StripeRun own = format.stripes_of(number);
    for (StripeNumber stripe = own.first; stripe < own.end(); ++stripe) {
      RC_ASSERT(static_cast<bool>(format.get(leaf, stripe).entries == expected[stripe]));
    }
  }
}

RC_GTEST_PROP(Format, AnEntryBeyondItsSsdIsUnsound, ()) {
  const Geometry geometry = any_geometry();
  const PageFormat format(geometry);
  StripeUpdate update{.positions = 1, .entries = {{{Slot(geometry.slots + 1), 0, any_bool()}}}};
  Leaf leaf{};
  Changes changes;
  format.put(leaf, update);
  format.put(changes, update);
  RC_ASSERT(!format.is_sound(leaf));
  RC_ASSERT(!format.is_sound(changes, {}));
}

}  // namespace
}  // namespace eplog
