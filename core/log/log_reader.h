// Finds the records that follow a checkpoint, from whichever log device or header copy has each.
#pragma once

#include <deque>
#include <vector>

#include "format/record.h"
#include "format/root.h"
#include "members/members.h"

namespace eplog {

struct LogContents {
  struct Found {
    std::vector<std::byte> header;  // It stays encoded, as it is far smaller so.
    Mask intact_on = 0;  // The log devices that have all of the record, by keyed checksums.
  };

  std::deque<Found> records;  // An unbroken chain.
  // The highest sequence that any header calls durable, even one beyond a break in the chain.
  Sequence durable;
  Sequence flushed;  // The same for fast flushes.
  Sequence copied;   // The highest with a header copy, which shows that its flush had begun.
};

// Counts a checksum error for each log device whose part of a durable record is damaged.
Task<LogContents> read_log(Members& members, Root root);

}  // namespace eplog
