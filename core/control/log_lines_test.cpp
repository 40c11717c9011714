#include "control/log_lines.h"

#include <gmock/gmock.h>

#include "control/names.h"

namespace eplog::control {
namespace {

TEST(LogLines, BreakBetweenWordsAndEachNamesTheArray) {
  EXPECT_THAT(log_lines("pool: fits", 30), testing::ElementsAre("pool: fits"));
  EXPECT_THAT(log_lines("pool: faulted: /dev/nvme-A and /dev/nvme-B are lost; reconnect them", 30),
              testing::ElementsAre("pool: faulted: /dev/nvme-A and", "pool: ... /dev/nvme-B are",
                                   "pool: ... lost; reconnect them"));
}

TEST(LogLines, CutAnEndlessWordOrSubjectBetweenCharacters) {
  std::string word;
  for (int i = 0; i < 50; ++i) word += "€";
  const std::vector<std::string> messages{"pool: " + word, word + ": " + word};
  for (const std::string& message : messages) {
    std::string all;
    for (const std::string& line : log_lines(message, 40)) {
      EXPECT_LE(line.size(), 40U);
      EXPECT_EQ(printable(line), line);
      all += all.empty() ? line : line.substr(line.find("... ") + 4);
    }
    EXPECT_THAT(all, testing::EndsWith(word));
  }
}

}  // namespace
}  // namespace eplog::control
