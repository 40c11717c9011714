#include "workload/trace.h"

#include <gmock/gmock.h>

#include <sstream>

#include "config/encoding.h"

namespace eplog::bench {
namespace {

using testing::ElementsAre;
using testing::StartsWith;

constexpr std::uint64_t kSegment = kTraceSegmentBytes;

Result<Trace> parse_text(const std::string& text, const TraceOptions& options = {}) {
  std::istringstream stream(text);
  return parse_trace(stream, "t", options);
}

Step written(std::uint64_t offset, std::uint64_t length) {
  return {Operation::write, offset, length};
}

TEST(Trace, GivesEachSpcUnitItsOwnAddresses) {
  const Trace trace = parse_text("10,1,512,w,0.1\n2,1,1024,W,0.2,extra\n").value();
  EXPECT_THAT(trace.steps, ElementsAre(written(kSegment + 512, 512), written(512, 1024)));
}

TEST(Trace, GivesEachMsrDiskItsOwnAddresses) {
  const auto trace = parse_text("1,a,0,Write,0,512,9\n1,a,1,Write,0,512,9\n1,b,0,Write,0,512,9");
  EXPECT_EQ(trace.value().span_bytes, 3 * kSegment);
}

TEST(Trace, SqueezesOutUntouchedSegmentsAndKeepsCrossingRequestsWhole) {
  const Trace trace = parse_text(
                          "1,h,0,Write,104857088,1024,9\n"  // Across segments 99 and 100.
                          "2,h,0,Read,52428800,512,9\n"
                          "3,h,0,Write,7344128,4096,9\n")
                          .value();
  EXPECT_THAT(trace.steps, ElementsAre(written(2 * kSegment - 512, 1024), written(4096, 4096)));
  EXPECT_EQ(trace.span_bytes, 3 * kSegment);
}

TEST(Trace, KeepsReadsAndStopsEarlyOnRequest) {
  const auto trace = parse_text("0,0,512,r,0\n0,1,512,w,0\n0,2,512,w,0\n", {true, 2});
  EXPECT_THAT(trace.value().steps, ElementsAre(Step{Operation::read, 0, 512}, written(512, 512)));
}

TEST(Trace, TakesCrlfBlankLinesEmptyRequestsAndOddBytes) {
  const auto trace =
      parse_text("\r\n1, h, 0, Write, 100, 0, 9\r\n\n1, h, 0, Write, 500, 20, 9\r\n");
  EXPECT_THAT(trace.value().steps, ElementsAre(written(0, 1024)));
}

TEST(Trace, ReadsWhatSpreadsheetsAndScriptsSave) {
  const std::string header = "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\r\n";
  const std::string row = "1,h,0,Write,512,1024,9\r\n";
  const std::vector<std::string> texts{
      header + row,
      header + "1,h,0,Read,0,512,9\r\n" + header + row,
      "Workload of 22 May 2007\n\n" + header + ",,,,,,\n# a comment\n" + row,
      "\xEF\xBB\xBF" + row,
      config::encode(header + row, {"\xFF\xFE", "UTF-16LE"}).value(),
      config::encode(row, {"", "UTF-16BE"}).value(),
      R"("1.28E+17","h, west","0","WRITE","512","1024.0","9")",
      "sep=;\rASU;LBA;Size;Opcode;Timestamp\r0;1;1024;w;0,25\r",
      "0\t1\t1024\tw\t0.25\n",
      "  0     1  1024 w 0.25\n",
  };
  for (const std::string& text : texts) {
    const Result<Trace> trace = parse_text(text);
    ASSERT_TRUE(trace) << text << trace.error().message;
    EXPECT_THAT(trace->steps, ElementsAre(written(512, 1024))) << text;
  }
}

TEST(Trace, ReadsAWideFileOfManyBlocksAndAWideRecording) {
  const config::Encoding wide{"\xFF\xFE", "UTF-16LE"};
  std::string text;
  for (int i = 0; i < 6000; ++i) text += "0,1,512,w,0\r\n";
  EXPECT_EQ(parse_text(config::encode(text, wide).value()).value().steps.size(), 6000);
  EXPECT_THAT(parse_text(text + "0,1").error().message, StartsWith("t:6001: "));
  EXPECT_TRUE(parse_text(config::encode("W 0 n", wide).value()).value().recorded);
}

TEST(Trace, NeitherSkipsAFaultyFirstRowNorMisreadsColumnsInAnotherOrder) {
  EXPECT_THAT(parse_text("0,x,512,w,0\n0,1,512,w,0").error().message, StartsWith("t:1: column 2"));
  EXPECT_THAT(parse_text("#N/A,1,512,w,0\n0,1,512,w,0").error().message,
              StartsWith("t:1: column 1"));
  EXPECT_THAT(parse_text("1,\"a\nb\",0,Write,0,512,9").error().message, StartsWith("t:1: a quote"));
  EXPECT_THAT(parse_text("ASU,Size,LBA,Opcode,Time\n0,512,1,w,0").error().message,
              StartsWith("t:2: the header above has 'size' in column 2"));
}

TEST(Trace, NamesTheLineAndTheFaultOfAMalformedRecord) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"0,1,512", "expected ASU"},
      {"0,1,512,x,0", "column 4"},
      {"1,h,0,Write,0,512,9", "column 4"},
      {"0,-1,512,w,0", "column 2"},
      {"0,,512,w,0", "column 2"},
      {"0,18446744073709551615,512,w,0", "column 2"},
      {"0,1,5k,r,0", "column 3"},
      {"0,1,4.096,w,0", "column 3"},
      {std::string("0\0,1,512,w,0", 12), "column 1"},
      {"0,1,999999999,w,0", "the request is larger"},
      {std::string(50000, '1'), "the line is longer"},
  };
  for (const auto& [line, fault] : cases) {
    const auto trace = parse_text("0,1,512,w,0\n\n" + line + "\n0,1,512,w,0\n");
    ASSERT_FALSE(trace) << line;
    EXPECT_THAT(trace.error().message, StartsWith("t:3: " + fault));
  }
}

TEST(Trace, RefusesAFileWithNothingToReplay) {
  EXPECT_FALSE(parse_text(""));
  EXPECT_FALSE(parse_text("0,1,512,r,0\n"));
  EXPECT_FALSE(load_trace("/", {}));
  EXPECT_FALSE(load_trace("/no/such/trace", {}));
}

TEST(Replay, RepeatsItsStepsAndEnds) {
  const auto workload = replay({written(0, 512), written(512, 512)}, 2);
  for (const std::uint64_t offset : {0, 512, 0, 512})
    EXPECT_EQ(workload->next(), written(offset, 512));
  EXPECT_EQ(workload->next(), std::nullopt);
}

}  // namespace
}  // namespace eplog::bench
