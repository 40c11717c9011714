// The rows of an SPC or MSR trace, as programs and spreadsheets save them.
//
//   SPC  ASU,sector,bytes,r|w,seconds[,...]
//   MSR  timestamp,host,disk,Read|Write,byte offset,bytes,response time
//
// The first request tells the format and the separator. Titles and a header may stand
// above it, and comments and empty rows anywhere. Any cell may be quoted.
#pragma once

#include <eplog/result.h>

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "workload/workload.h"

namespace eplog::bench {

using TraceSpace = std::pair<std::string, std::uint64_t>;  // A host, if any, and its disk or ASU.

struct TraceRow {
  TraceSpace space;
  Step step;  // Widened to whole sectors.
};

class TraceTable {
 public:
  struct Format;

  // Takes each line in turn. One that is no request gives nothing.
  Result<std::optional<TraceRow>> read(std::string_view line);

 private:
  Result<> find_format(std::string_view line);

  const Format* format_ = nullptr;
  char separator_ = ',';
  std::vector<std::string> heading_;  // The lines above the first request.
};

}  // namespace eplog::bench
