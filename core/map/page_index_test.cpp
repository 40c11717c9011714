#include "map/page_index.h"

#include <algorithm>

#include "io/property_test.h"

namespace eplog {
namespace {

// Long lists and many merges make a chapter copy its lists, over and over.
RC_GTEST_PROP(PageIndex, KeepsEachPagesChangesThroughAppendsAndMerges, ()) {
  std::vector<Changes> expected(8);
  PageIndex index(expected.size(), 3);
  for (unsigned step = 0; step < 100; ++step) {
    const PageNumber page(any_between(0, expected.size() - 1));
    Changes& own = expected[page.value];
    Changes more(any_between(0, 3000));
    std::ranges::generate(more,
                          [next = step]() mutable { return static_cast<std::byte>(next += 7); });
    if (any_between(0, 5) == 0) {
      index.set(page, 1, {}, more);
      own.clear();
    } else {
      index.note_saved(page);
      index.add_changes(page, 1, more);
      RC_ASSERT(static_cast<bool>(index.unsaved(page) == more));
    }
    own.insert(own.end(), more.begin(), more.end());
  }
  for (PageNumber page; page < index.end(); ++page) {
    RC_ASSERT(static_cast<bool>(index.waiting(page) == expected[page.value]));
    index.set(page, 0, {}, {});
  }
  RC_ASSERT(index.waiting_bytes() == 0U);
}

}  // namespace
}  // namespace eplog
