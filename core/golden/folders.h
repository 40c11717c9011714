// What the tests of released arrays share.
#pragma once

#include <eplog/result.h>
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

namespace eplog::golden {

namespace fs = std::filesystem;

template <typename T>
T must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

class InScratchFolder : public testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(scratch_.data()), nullptr); }
  void TearDown() override { fs::remove_all(scratch_); }

  // The folder `name` of an archive. For the archive "current", `write(folder)` makes it afresh.
  template <typename Write>
  fs::path obtain_folder(const std::string& archive, const std::string& name, Write write) {
    fs::path folder = fs::absolute(scratch_) / name;
    if (archive != "current") {
      const std::string command =
          fmt::format("tar -xJf \"$GOLDEN\"/{}.tar.xz -C {} {}", archive, scratch_, name);
      setenv("GOLDEN", GOLDEN_FOLDER, 1);
      EXPECT_EQ(std::system(command.c_str()), 0);
      return folder;
    }
    write(folder);
    if (const char* out = std::getenv("EPLOG_GOLDEN_OUT")) {
      fs::copy(folder, fs::path(out) / name,
               fs::copy_options::recursive | fs::copy_options::skip_existing);
    }
    return folder;
  }

 private:
  std::string scratch_ = "golden-XXXXXX";
};

}  // namespace eplog::golden
