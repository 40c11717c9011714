#include "config/config.h"

#include <gmock/gmock.h>
#include <ini.h>
#include <sys/stat.h>

#include "config/encoding.h"
#include "config/keys.h"
#include "control/testing.h"

namespace eplog::config {
namespace {

using namespace std::chrono_literals;
using control::error_of;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

// Five lines.
constexpr std::string_view kSmallest = "[array]\nname = pool0\nparity = 1\n[ssd]\ndevice = a\n";

Result<Config> parse_with(const std::string& more) {
  return parse(std::string(kSmallest) + more, "/etc/x.conf");
}

TEST(Config, ReadsEveryKey) {
  const auto config = parse_with(R"(
device = /dev/b
spare = ./c
[array]
size = 1.5 GiB
chunk_size = 8k
spare = 20%
member_timeout = 2s
discard = no
memory_limit = 1G
scheme = Mirror
parity_shares = 70  20%, 10
dedup = yes
dedup_memory = 1MiB
overcommit = yes
[log]
device = ../d
spare = e
[commit]
write_count = 7
idle = 2min
[cache]
mode = buffered
flush = Fast
buffer_size = 1MiB
buffer_age = 250ms
map_size = 64MiB
[repair]
min_rate = 1MiB/s
max_rate = 2 MiB
[events]
program = notify)");
  ASSERT_EQ(error_of(config), "");
  const ArrayOptions& array = config->array;
  EXPECT_EQ(array.name, "pool0");
  EXPECT_EQ(array.parity, 1U);
  EXPECT_EQ(array.size_bytes, 3ULL << 29);
  EXPECT_EQ(array.chunk_bytes, 8192U);
  EXPECT_EQ(array.spare_percent, 20U);
  EXPECT_EQ(array.member_timeout, 2s);
  EXPECT_FALSE(array.discard);
  EXPECT_EQ(array.scheme, Scheme::mirror);
  EXPECT_THAT(array.parity_shares, ElementsAre(70, 20, 10));
  EXPECT_EQ(array.dedup.enabled, true);
  EXPECT_EQ(array.dedup.index_bytes, 1U << 20);
  EXPECT_TRUE(array.dedup.overcommit);
  EXPECT_EQ(array.memory_limit_bytes, 1U << 30);
  EXPECT_THAT(array.ssds, ElementsAre("/etc/a", "/dev/b"));
  EXPECT_THAT(array.spare_ssds, ElementsAre("/etc/c"));
  EXPECT_THAT(array.logs, ElementsAre("/etc/../d"));
  EXPECT_THAT(array.spare_logs, ElementsAre("/etc/e"));
  EXPECT_EQ(array.commit.write_count, 7U);
  EXPECT_EQ(array.commit.idle, 120s);
  EXPECT_EQ(array.cache.mode, CacheMode::buffered);
  EXPECT_EQ(array.cache.flush, FlushMode::fast);
  EXPECT_EQ(array.cache.buffer_bytes, 1U << 20);
  EXPECT_EQ(array.cache.buffer_age, 250ms);
  EXPECT_EQ(array.cache.map_bytes, 64U << 20);
  EXPECT_EQ(array.repair.min_rate, 1U << 20);
  EXPECT_EQ(array.repair.max_rate, 2U << 20);
  EXPECT_EQ(config->event_program, "/etc/notify");
}

TEST(Config, LeavesGeometryThatIsNotGivenToTheArray) {
  const ArrayOptions array = parse_with("").value().array;
  EXPECT_FALSE(array.size_bytes || array.chunk_bytes || array.spare_percent);
}

TEST(Config, LowersTheDefaultFloorToAGivenCap) {
  EXPECT_EQ(parse_with("[repair]\nmax_rate = 1MiB").value().array.repair.max_rate, 1U << 20);
}

TEST(Config, ReadsFilesAsPeopleSaveThem) {
  using namespace std::string_view_literals;
  const std::vector<Encoding> encodings{{},
                                        {"\xEF\xBB\xBF"},
                                        {"\xFF\xFE", "UTF-16LE"},
                                        {"\xFE\xFF", "UTF-16BE"},
                                        {"", "UTF-16LE"},
                                        {"", "UTF-16BE"},
                                        {"\xFF\xFE\0\0"sv, "UTF-32LE"}};
  const std::string long_path = "/dev/disk/by-id/" + std::string(1000, 'x');
  for (const Encoding& encoding : encodings) {
    for (const char* end : {"\n", "\r\n", "\r"}) {
      std::string text;
      for (const std::string& line : std::vector<std::string>{
               "  [ Array ] ; the pool", "\tNAME='pool0'", "    Parity : 2 # two", "",
               "  Chunk-Size = \"4 KiB\";", "#" + long_path, "[SSD]",
               "device = " + long_path + " ; long", "  device = /mnt/my disks/é.img  ",
               "  device = \"/mnt/a ;b #c\" ; quoted"}) {
        text += line + end;
      }
      const auto config = parse(encode(text, encoding).value(), "/x.conf");
      ASSERT_EQ(error_of(config), "");
      EXPECT_EQ(config->array.name, "pool0");
      EXPECT_EQ(config->array.parity, 2U);
      EXPECT_EQ(config->array.chunk_bytes, 4096U);
      EXPECT_THAT(config->array.ssds,
                  ElementsAre(long_path, "/mnt/my disks/é.img", "/mnt/a ;b #c"));
      EXPECT_EQ(config->device_lines.back().number, 10U);
    }
  }
}

// Debian makes inih's options variables, which all users of it in a process share.
TEST(Config, MeansTheSameWhateverOptionsInihHas) {
  auto options = std::tie(ini_use_stack, ini_allow_realloc, ini_max_line, ini_allow_no_value);
  const std::tuple<bool, bool, int, bool> usual = options;
  options = std::tuple(false, true, 1000, true);
  const std::string long_path = "/" + std::string(300, 'x');
  const auto long_line = parse_with("device = " + long_path + "\ndevice = b\n");
  const auto no_value = parse_with("device\n");
  options = usual;
  EXPECT_THAT(long_line.value().array.ssds, ElementsAre("/etc/a", long_path, "/etc/b"));
  EXPECT_THAT(error_of(no_value), HasSubstr(":6: this is neither"));
}

TEST(Config, TakesCommentsInAnyCodePage) { EXPECT_EQ(error_of(parse_with("; caf\xE9\n")), ""); }

TEST(Config, NamesTheFileTheLineAndTheFix) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"[array]\nsise = 1G", "unknown key 'sise'; the keys of [array] are name, parity, size"},
      {"[disks]\ndevice = b", "unknown section [disks]; the sections are [array], [ssd], [log]"},
      {"[array]\nidle = 1s", "move it under [commit]"},
      {"[array]\nparity = 2", "also set on line 3"},
      {"[log]\ndevice = ./a", "/etc/a is also listed on line 5"},
      {"[array]\nsize =", "has no value"},
      {"[array]\nsize = 100GB", "write 100000000000 for the first, or 100GiB for the second"},
      {"[array]\nsize = 1000", "multiple of 512"},
      {"[array]\nchunk_size = 12k", "choose 4KiB"},
      {"[array]\nspare = 1", "such as 10%"},
      {"[array]\nspare = 95%", "1% to 90%"},
      {"[array]\nscheme = raid5", "choose elastic or mirror"},
      {"[array]\ndedup_memory = 1000", "4KiB to 16GiB"},
      {"[array]\nparity_shares = 82 6 6 5", "add up to 100"},
      {"[array]\nparity_shares = 50.5 49.5", "whole percentage for each SSD"},
      {"[commit]\nidle = 30", "with its unit"},
      {"[commit]\nwrite_count = 100,000", "without separators"},
      {"[cache]\nmode = fast", "choose write-through, write-back or buffered"},
      {"[repair]\nmin_rate = 2G\nmax_rate = 1G", "above max_rate"},
      {"device = b\n  /dev/c", "neither `[section]` nor `key = value`"},
      {"\n[log", "neither `[section]` nor `key = value`"},
      {"\n[log] device = b", "give it its own line"},
      {"\ndevice = b;c", "could start a comment or belong to the value"},
      {"\ndevice = \"b", "never closed"},
      {"\ndevice = \"b\" \"c\"", "one value a line"},
      {"\ndevice = \u201Cb\u201D", "curly quote"},
      {"\ndevice\u00A0= b", "no-break space"},
      {"\ndevice = caf\xE9", "save the file as UTF-8"},
      {std::string("\ndevice = b\0c", 13), "control character"},
      {"\ndevice = " + std::string(5000, 'x'), "longer than 4095 bytes"},
  };
  for (const auto& [text, fix] : cases) {
    const std::string error = error_of(parse_with(text));
    EXPECT_THAT(error, StartsWith("/etc/x.conf:7: ")) << text;
    EXPECT_THAT(error, HasSubstr(fix));
  }
}

TEST(Config, NamesWhatIsMissing) {
  EXPECT_EQ(error_of(parse("", "/x")), "/x: 'name' is missing; add it under [array]");
  EXPECT_THAT(error_of(parse("[array]\nname=a\nparity=1", "/x")), HasSubstr("no SSD is listed"));
  EXPECT_THAT(error_of(parse("[array]\nname=../a", "/x")), HasSubstr("/x:2: name = ../a: use up"));
  EXPECT_THAT(error_of(parse("\xFF\xFE[", "/x")), HasSubstr("starts like UTF-16LE"));
}

using ConfigFile = control::FolderTest;

TEST_F(ConfigFile, RefusesWhatIsNoConfigWithoutReadingItAll) {
  EXPECT_THAT(error_of(load(make_device("huge", 1ULL << 40))), HasSubstr("larger than 256 KiB"));
  ASSERT_EQ(::mkfifo(path("pipe").c_str(), 0600), 0);
  EXPECT_THAT(error_of(load(path("pipe"))), HasSubstr("not a regular file"));
  EXPECT_THAT(error_of(load(path("absent"))), HasSubstr("absent: No such file"));
}

TEST_F(ConfigFile, LoadsWithADeviceMissingButIsNotFitToCreate) {
  make_device("a");
  const auto config = load(write("x.conf", std::string(kSmallest) + "device = b\n"));
  ASSERT_EQ(error_of(config), "");
  EXPECT_THAT(error_of(check_devices(*config)), StartsWith(path("x.conf") + ":6: " + path("b") +
                                                           " does not exist; correct the path"));
  make_device("b");
  EXPECT_EQ(error_of(check_devices(*config)), "");
}

TEST_F(ConfigFile, APatternWithoutMatchesLoadsButIsNotFitToCreate) {
  make_device("a");
  const auto config = load(write("x.conf", std::string(kSmallest) + "device = z*"));
  EXPECT_THAT(error_of(check_devices(config.value())), HasSubstr(":6: nothing matches"));
}

TEST_F(ConfigFile, ExpandsPatternsInNaturalOrderAndOnlyInTheLastComponent) {
  for (const char* name : {"[x]/d10", "[x]/d2", "[x]/d1", "[x]/e[1]", "[x]/e1"}) make_device(name);
  const auto config = load(write("[x]/x.conf", std::string(kSmallest) + "device=d*\ndevice=e[1]"));
  EXPECT_THAT(config.value().array.ssds, ElementsAre(path("[x]/a"), path("[x]/d1"), path("[x]/d2"),
                                                     path("[x]/d10"), path("[x]/e[1]")));
}

TEST_F(ConfigFile, MeansTheSameThroughASymbolicLink) {
  std::filesystem::create_symlink(write("real/x.conf", std::string(kSmallest)), path("link.conf"));
  const Config config = load(path("link.conf")).value();
  EXPECT_EQ(config.path, path("real/x.conf"));
  EXPECT_THAT(config.array.ssds, ElementsAre(path("real/a")));
}

TEST_F(ConfigFile, ExamplesLoadAndTheManPageHasEveryKey) {
  for (const char* name : {"pool0.conf", "vmware.conf"}) {
    EXPECT_EQ(error_of(load(std::string(EPLOG_SOURCE_DIR "/config/examples/") + name)), "");
  }
  const std::string page = read(EPLOG_SOURCE_DIR "/docs/man/eplog.conf.5.scd");
  for (const Key& key : all_keys()) {
    EXPECT_NE(page.find("*" + std::string(key.name) + "*"), std::string::npos) << key.name;
  }
}

}  // namespace
}  // namespace eplog::config
