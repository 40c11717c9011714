// Arrays in which every block, live or stale, ends in its own CRC32C, and so has the same one.
//
// Each comes as two images: `flushed`, and `written` after some more writes that were not. Any mix
// of their pages is what a power cut could leave. Format 1 wrote v1-self-checksummed.tar.xz, with
// write_images() as it stands here.

#include <eplog/array.h>
#include <eplog/provision.h>
#include <isa-l/crc.h>

#include <atomic>
#include <cstring>
#include <fstream>
#include <random>

#include "golden/folders.h"

namespace eplog::golden {
namespace {

constexpr std::uint64_t kPage = 4096;
constexpr std::uint64_t kBlocks = 192;
constexpr std::uint64_t kMemberBytes = 1 << 20;
constexpr int kFlushedRound = 9;

std::string block(std::uint64_t number, int round) {
  std::string bytes = fmt::format("block {} as of round {}", number, round);
  bytes.resize(kPage - 4, static_cast<char>(number));
  const std::uint32_t crc =
      ~crc32_iscsi(reinterpret_cast<unsigned char*>(bytes.data()), kPage - 4, ~0U);
  return bytes.append(reinterpret_cast<const char*>(&crc), sizeof crc);
}

// "small" and "mirror" end with writes of one block, and "stripes" with one of whole stripes.
ArrayOptions shape_of(const std::string& kind, const fs::path& folder) {
  ArrayOptions options{.name = "aged",
                       .parity = kind == "small" ? 2U : 1U,
                       .size_bytes = kBlocks * kPage,
                       .member_timeout = std::chrono::minutes(2),
                       .discard = false};
  if (kind == "mirror") options.scheme = Scheme::mirror;
  for (unsigned i = 0; i < (kind == "small" ? 6 : 3); ++i) {
    options.ssds.push_back(folder / fmt::format("ssd{}", i));
  }
  for (unsigned i = 0; i < (kind == "stripes" ? 1 : 2); ++i) {
    options.logs.push_back(folder / fmt::format("log{}", i));
  }
  return options;
}

bool is_rewritten(const std::string& kind, std::uint64_t number) {
  return kind == "stripes" ? number < 64 : number % 9 == 0;
}

void write_blocks(Array& array, std::uint64_t first, std::uint64_t count, int round) {
  std::string bytes;
  for (std::uint64_t number = first; number < first + count; ++number)
    bytes += block(number, round);
  Request write{.operation = Operation::write,
                .offset = first * kPage,
                .length = bytes.size(),
                .data = std::as_bytes(std::span(bytes))};
  ASSERT_EQ(array.execute(write), Outcome::done);
}

void write_images(const std::string& kind, const fs::path& folder) {
  const ArrayOptions options = shape_of(kind, folder / "live");
  fs::create_directories(folder / "live");
  for (const std::vector<std::string>& paths : {options.ssds, options.logs}) {
    for (const std::string& path : paths) {
      std::ofstream(path).close();
      fs::resize_file(path, kMemberBytes);
    }
  }
  must(create(options));
  const std::unique_ptr<Array> array = must(Array::open(options));
  must(array->wait_until_started());
  const std::uint64_t step = kind == "stripes" ? 64 : 1;
  for (int round = 0; round <= kFlushedRound; ++round) {
    for (std::uint64_t first = 0; first < kBlocks; first += step)
      write_blocks(*array, first, step, round);
    must(array->commit());
  }
  fs::copy(folder / "live", folder / "flushed");
  for (std::uint64_t first = 0; first < kBlocks; first += step) {
    if (is_rewritten(kind, first)) write_blocks(*array, first, step, kFlushedRound + 1);
  }
  fs::copy(folder / "live", folder / "written");
  must(array->close());
  fs::remove_all(folder / "live");
}

std::string image_of(const fs::path& path) {
  std::string bytes(kMemberBytes, '\0');
  std::ifstream(path).read(bytes.data(), kMemberBytes);
  return bytes;
}

struct Census {
  unsigned old_blocks = 0;  // Of those that were rewritten.
  unsigned unreadable = 0;
};

class SelfChecksummed : public InScratchFolder,
                        public testing::WithParamInterface<std::tuple<std::string, std::string>> {
 protected:
  void SetUp() override {
    InScratchFolder::SetUp();
    folder_ = obtain_folder(std::get<0>(GetParam()), kind_,
                            [this](const fs::path& folder) { write_images(kind_, folder); });
    options_ = shape_of(kind_, folder_);
  }

  // Each page that was written since the flush is kept with these odds, in percent.
  void cut_power(unsigned on_ssds, unsigned on_logs) {
    for (const fs::directory_entry& member : fs::directory_iterator(folder_ / "flushed")) {
      const std::string name = member.path().filename();
      std::string left = image_of(member);
      const std::string written = image_of(folder_ / "written" / name);
      for (std::uint64_t at = 0; at < kMemberBytes; at += kPage) {
        if (random_() % 100 < (name.starts_with("ssd") ? on_ssds : on_logs)) {
          left.replace(at, kPage, written, at, kPage);
        }
      }
      std::ofstream(folder_ / name) << left;
    }
  }

  // Puts another block where block 1 is, as a misdirected write would.
  void misplace_a_block() {
    for (const std::string& path : options_.ssds) {
      std::string image = image_of(path);
      const std::size_t at = image.find(block(1, kFlushedRound));
      if (at != std::string::npos) std::ofstream(path) << image.replace(at, kPage, block(7, 0));
    }
  }

  std::unique_ptr<Array> start(bool read_only = false) {
    told_of_loss_ = false;
    const auto on_event = [this](const Event& event) {
      if (event.kind == EventKind::data_lost) told_of_loss_ = true;
    };
    std::unique_ptr<Array> array =
        must(Array::open(options_, {.read_only = read_only, .on_event = on_event}));
    must(array->wait_until_started());
    return array;
  }

  // Fails the test at a block that is neither old nor new.
  Census read_all(Array& array) {
    Census census;
    std::string found(kPage, '?');
    for (std::uint64_t number = 0; number < kBlocks; ++number) {
      Request read{.offset = number * kPage,
                   .length = kPage,
                   .into = std::as_writable_bytes(std::span(found))};
      if (array.execute(read) != Outcome::done) {
        ++census.unreadable;
      } else if (found == block(number, kFlushedRound)) {
        census.old_blocks += is_rewritten(kind_, number) ? 1 : 0;
      } else if (!is_rewritten(kind_, number) || found != block(number, kFlushedRound + 1)) {
        ADD_FAILURE() << "block " << number << " reads as " << found.substr(0, 24);
        break;
      }
    }
    return census;
  }

  const bool is_format_1_ = std::get<0>(GetParam()) != "current";
  const std::string kind_ = std::get<1>(GetParam());
  fs::path folder_;
  ArrayOptions options_;
  std::mt19937 random_{1};
  std::atomic<bool> told_of_loss_ = false;
};

TEST_P(SelfChecksummed, IsOldOrNewAfterAnyPowerCut) {
  for (const auto& [on_ssds, on_logs] :
       {std::pair(0, 100), {50, 100}, {90, 90}, {0, 90}, {100, 50}}) {
    for (const unsigned lost : {0U, options_.parity}) {
      SCOPED_TRACE(fmt::format("{}% and {}% kept, {} SSDs lost", on_ssds, on_logs, lost));
      cut_power(on_ssds, on_logs);
      for (unsigned i = 0; i < lost; ++i) fs::remove(options_.ssds[i]);
      EXPECT_EQ(read_all(*start()).unreadable, 0);
    }
  }
}

// Format 1 cannot tell a whole stripe that landed from an older one in the same slots.
TEST_P(SelfChecksummed, IsNewAfterACrashOfTheProcessOrElseTheLossIsReported) {
  cut_power(100, 100);
  const Census census = read_all(*start());
  EXPECT_EQ(census.unreadable, 0);
  EXPECT_EQ(census.old_blocks > 0, is_format_1_ && kind_ == "stripes");
  EXPECT_EQ(told_of_loss_, census.old_blocks > 0);
}

// With one parity, the CRCs of format 1 do not say which chunk of the stripe is the wrong one.
TEST_P(SelfChecksummed, ThatIsMisplacedIsNeverReturned) {
  for (const bool read_only : {true, false}) {
    cut_power(0, 0);
    misplace_a_block();
    const std::unique_ptr<Array> array = start(read_only);
    if (!read_only) must(array->wait_for_repairs());
    EXPECT_EQ(read_all(*array).unreadable, is_format_1_ && options_.parity == 1 ? 2 : 0);
  }
}

TEST_P(SelfChecksummed, HasKeyedChecksumsUnaskedSoonAfterItsFirstStart) {
  cut_power(0, 0);
  must(start()->wait_for_repairs());
  misplace_a_block();
  const std::unique_ptr<Array> array = start();
  EXPECT_EQ(read_all(*array).unreadable, 0);
  std::uint64_t read_bytes = 0;
  for (const MemberStatus& member : array->status().members) read_bytes += member.read.data;
  EXPECT_LT(read_bytes, (kBlocks + 16) * kPage);
  EXPECT_EQ(must(examine(options_.ssds[0])).format_version, 2);
}

INSTANTIATE_TEST_SUITE_P(, SelfChecksummed,
                         testing::Combine(testing::Values("v1-self-checksummed", "current"),
                                          testing::Values("small", "stripes", "mirror")),
                         [](const auto& each) {
                           return (std::get<0>(each.param) == "current" ? "current_" : "v1_") +
                                  std::get<1>(each.param);
                         });

}  // namespace
}  // namespace eplog::golden
