#include "config/edit.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include "config/encoding.h"
#include "control/testing.h"

namespace eplog::config {
namespace {

Result<> agree() { return {}; }

class ConfigEdit : public control::FolderTest {
 protected:
  // What becomes of the lines after the [ssd] heading.
  std::string after_replace(const std::string& lines, const std::string& old_name,
                            const std::string& new_name, Role role = Role::ssd) {
    const auto replaced =
        replace_device(write("x.conf", head + lines), role, old_name.empty() ? "" : path(old_name),
                       path(new_name), agree);
    return replaced ? read("x.conf").substr(head.size()) : replaced.error().message;
  }

  const std::string head = "[array]\nname = a\nparity = 1\n[ssd]\n";
};

TEST_F(ConfigEdit, ChangesOnlyTheValue) {
  EXPECT_EQ(after_replace("; a\n  Device=\"a\"  ; bay \xB3\ndevice = b", "a", "/dev/new"),
            "; a\n  Device=/dev/new  ; bay \xB3\ndevice = b");
}

TEST_F(ConfigEdit, ListsEachDeviceAsToldAndOnlySo) {
  for (const char* name : {"a", "d1", "d2"}) make_device(name);
  std::filesystem::create_symlink(path("a"), path("link"));
  const std::string file = write("x.conf", head + "device = link\ndevice = d?\nspare = hot\n");
  ASSERT_TRUE(change_listings(file,
                              {{path("a"), Role::ssd, ListedAs::member},
                               {path("d1"), Role::log, ListedAs::spare},
                               {path("hot"), Role::ssd, ListedAs::member}},
                              agree));
  EXPECT_EQ(read("x.conf"), head +
                                "device = link\n; device = d?\ndevice = d2\n; spare = hot\n"
                                "device = hot\n\n[log]\nspare = d1\n");
}

TEST_F(ConfigEdit, TheSuccessorOfASpareThatTookOverIsNoSpare) {
  EXPECT_EQ(after_replace("device = a\nspare = hot\n", "hot", "new"),
            "device = a\n; spare = hot\ndevice = new\n");
}

TEST_F(ConfigEdit, QuotesWhatWouldBeMisread) {
  EXPECT_EQ(after_replace("device = a\n", "a", "b #2"), "device = \"b #2\"\n");
  EXPECT_THAT(after_replace("device = a\n", "a", "b\nc"), testing::HasSubstr("cannot hold"));
}

TEST_F(ConfigEdit, KeepsEncodingLineEndsOwnerModeAndLinks) {
  const Encoding utf16{"\xFF\xFE", "UTF-16LE"};
  const std::string text = "; é\r\n[array]\r\nname = a\r\nparity = 1\r\n[ssd]\r\n\tdevice = a\r\n";
  const std::string file = write("x.conf", encode(text, utf16).value());
  const uid_t owner = ::geteuid() == 0 ? 1234 : ::geteuid();
  ASSERT_EQ(::chown(file.c_str(), owner, -1) | ::chmod(file.c_str(), 0640), 0);
  std::filesystem::create_symlink(file, path("link"));

  ASSERT_TRUE(replace_device(path("link"), Role::ssd, "", path("b"), agree));
  EXPECT_EQ(read("x.conf"), encode(text + "\tdevice = b\r\n", utf16).value());
  struct stat info{};
  ASSERT_EQ(::stat(file.c_str(), &info), 0);
  EXPECT_EQ(info.st_mode & 07777, 0640U);
  EXPECT_EQ(info.st_uid, owner);
  EXPECT_TRUE(std::filesystem::is_symlink(path("link")));
}

TEST_F(ConfigEdit, SpellsOutAPatternOnlyIfItStillMatchesTheOldDevice) {
  for (const char* name : {"d1", "d2"}) make_device(name);
  EXPECT_EQ(after_replace("device = d? ; all\n", "d1", "e"),
            "; device = d? ; all\ndevice = e\ndevice = d2\n");
  EXPECT_EQ(after_replace("device = d?\n", "d1", "d2"), "; device = d?\ndevice = d2\n");
  EXPECT_EQ(after_replace("device = d?\n", "d0", "e"), "device = d?\ndevice = e\n");
  EXPECT_EQ(after_replace("device = d?\n", "d0", "d2"), "device = d?\n");
  EXPECT_EQ(after_replace("device = d?\n", "d1", "d1"), "device = d?\n");
}

TEST_F(ConfigEdit, ASpareThatIsPutToUseIsNoLongerListedAsOne) {
  EXPECT_EQ(after_replace("spare = s ; bay 9\ndevice = a\n", "a", "s"),
            "; spare = s ; bay 9\ndevice = s\n");
}

TEST_F(ConfigEdit, ALogDeviceGoesUnderLog) {
  EXPECT_EQ(after_replace("device = a\n", "", "l", Role::log), "device = a\n\n[log]\ndevice = l\n");
}

TEST_F(ConfigEdit, LeavesNoTraceIfTheArrayRefuses) {
  const std::string before = head + "device = a\n";
  const auto refuse = [&]() -> Result<> {
    EXPECT_EQ(read("x.conf"), before);
    return failure(ErrorCode::occupied, "no");
  };
  EXPECT_FALSE(replace_device(write("x.conf", before), Role::ssd, path("a"), path("b"), refuse));
  EXPECT_EQ(read("x.conf"), before);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder), {}), 1);
}

TEST_F(ConfigEdit, SetsKeysThatArePresentOrAbsentAndRefusesBadValues) {
  const std::string file = write("x.conf", head + "device = a");
  ASSERT_TRUE(
      change_settings(file, {{"commit", "idle", "1s"}, {"commit", "write_count", "5"}}, agree));
  ASSERT_TRUE(change_settings(file, {{"commit", "idle", "2s"}}, agree));
  EXPECT_FALSE(change_settings(file, {{"commit", "idle", "soon"}}, agree));
  EXPECT_FALSE(change_settings(file, {{"commit", "idle", "3s"}, {"commit", "idle", "4s"}}, agree));
  EXPECT_EQ(read("x.conf"), head + "device = a\n\n[commit]\nidle = 2s\nwrite_count = 5");
}

TEST_F(ConfigEdit, LosesNoneOfSeveralEditsAtOnce) {
  const std::string file = write("x.conf", head + "device = a0\ndevice = a1\ndevice = a2\n");
  {
    std::vector<std::jthread> editors;
    for (const char* digit : {"0", "1", "2"}) {
      editors.emplace_back([&, digit] {
        EXPECT_TRUE(replace_device(file, Role::ssd, path("a") + digit, path("b") + digit, agree));
      });
    }
  }
  EXPECT_EQ(read("x.conf"), head + "device = b0\ndevice = b1\ndevice = b2\n");
}

}  // namespace
}  // namespace eplog::config
