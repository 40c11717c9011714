#include <set>

#include "cli/testing.h"

namespace eplog::cli {
namespace {

using InstalledManual = EplogctlTest;

// As GitHub makes them from headings.
std::set<std::string> anchors_of(const std::string& page) {
  std::set<std::string> anchors;
  std::istringstream lines(page);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with('#')) continue;
    std::string anchor;
    for (const unsigned char c : line.substr(line.find(' ') + 1)) {
      if (std::isalnum(c) != 0 || c == '_') anchor += static_cast<char>(std::tolower(c));
      if (c == ' ' || c == '-') anchor += '-';
    }
    anchors.insert(anchor);
  }
  return anchors;
}

TEST_F(InstalledManual, HasTheReadmeAndEveryLinkLeadsSomewhere) {
  const Ran ran = shell("'" CMAKE_PATH "' -DPROJECT='" EPLOG_SOURCE_DIR
                        "' -DMANUAL=\"$PWD/manual\" -P '" EPLOG_SOURCE_DIR
                        "/cmake/StageManual.cmake' && cd manual && grep -o ']([^):]*)' *.md");
  ASSERT_EQ(ran.exit, 0) << ran.err;
  EXPECT_THAT(ran.out, HasSubstr("README.md:](operations.md)"));
  std::istringstream links(ran.out);
  for (std::string line; std::getline(links, line);) {
    const std::size_t start = line.find('(') + 1;
    const std::string link = line.substr(start, line.size() - 1 - start);
    const std::size_t mark = link.find('#');
    const std::string file =
        "manual/" + (mark == 0 ? line.substr(0, line.find(':')) : link.substr(0, mark));
    EXPECT_TRUE(std::filesystem::exists(path(file)) && !link.starts_with("..")) << line;
    EXPECT_TRUE(mark == std::string::npos || anchors_of(read(file)).contains(link.substr(mark + 1)))
        << line;
  }
}

}  // namespace
}  // namespace eplog::cli
