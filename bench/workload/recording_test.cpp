#include "workload/recording.h"

#include <gmock/gmock.h>

#include <sstream>

namespace eplog::bench {
namespace {

Result<Trace> recording_of(const std::string& text, const TraceOptions& options = {}) {
  std::istringstream stream(text);
  return parse_trace(stream, "x.app", options);
}

Step chunks_written(std::uint64_t first, std::uint64_t count, const std::string& letters = "") {
  return {Operation::write, first * 4096, count * 4096, letters};
}

TEST(Recording, KeepsAddressesFlushesAndLetters) {
  const Trace trace = recording_of("P 3 2\r\n\nW 262144 n=z\nF").value();
  EXPECT_THAT(trace.earlier, testing::ElementsAre(chunks_written(3, 2)));
  EXPECT_THAT(trace.steps, testing::ElementsAre(chunks_written(262144, 3, "n=z"),
                                                Step{.operation = Operation::flush}));
  EXPECT_EQ(trace.span_bytes, std::uint64_t{2} << 30);
}

TEST(Recording, CutsEarlierDataBetweenStripes) {
  EXPECT_THAT(recording_of("P 200 300\nW 0 n").value().earlier,
              testing::ElementsAre(chunks_written(200, 40), chunks_written(240, 240),
                                   chunks_written(480, 20)));
}

TEST(Recording, StopsAtTheLimit) {
  EXPECT_EQ(recording_of("P 0 1\nW 0 n\nW 1 n\nbad", {.max_steps = 2}).value().steps.size(), 2);
}

TEST(Recording, NamesTheLineThatIsWrong) {
  const std::vector<std::string> lines{
      "X 1 n",  "W 1",     "W 1 n n", "F 1",           "W -1 n",
      "W 1x n", "W 1 nxn", "P 1 1",   "W 268435457 n", "W 0 " + std::string(1 << 16, 'n')};
  for (const std::string& line : lines) {
    const auto trace = recording_of("W 0 n\n" + line);
    ASSERT_FALSE(trace) << line;
    EXPECT_THAT(trace.error().message, testing::StartsWith("x.app:2: "));
  }
  EXPECT_FALSE(recording_of("P 0 n\nW 0 n"));
  EXPECT_FALSE(recording_of("P 0 1\nF"));
}

}  // namespace
}  // namespace eplog::bench
