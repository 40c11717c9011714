// Arrays that released versions wrote, which every later release must open whole.
//
// Neither an archive here nor what this file says of its contents may ever change. To add the
// arrays of a new format version, run the `current` tests with EPLOG_GOLDEN_OUT set to a folder,
// pack that with `tar -cJSf vN.tar.xz`, and add the version to kReleases.

#include <eplog/array.h>
#include <eplog/kv.h>
#include <eplog/provision.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "format/codec.h"
#include "format/geometry.h"
#include "golden/folders.h"

namespace eplog::golden {
namespace {

const std::vector<std::string> kReleases{"v1", "current"};
constexpr std::uint64_t kLunBytes = 1 << 20;
constexpr std::uint64_t kRoomyMemberBytes = 32 << 20;  // So that no commit starts for lack of room.
constexpr int kSteps = 60;
constexpr int kCommittedSteps = 40;  // In a crashed array, the rest are only in the log.

ArrayOptions options_for(const std::string& kind, const fs::path& folder) {
  ArrayOptions options{
      .name = "golden", .parity = kind == "elastic" ? 2U : 1U, .size_bytes = kLunBytes};
  for (int i = 0; i < 4; ++i) options.ssds.push_back(folder / fmt::format("ssd{}", i));
  const unsigned logs = options.parity + (kind == "mirror" ? 1 : 0);
  for (unsigned i = 0; i < logs; ++i) options.logs.push_back(folder / fmt::format("log{}", i));
  if (kind == "mirror") {
    options.scheme = Scheme::mirror;
    options.parity_shares = {82, 6, 6, 6};
  }
  options.dedup.enabled = kind == "dedup";
  return options;
}

// What step `step` does to a LUN or, under the key `key`, to a store. Some contents repeat.
struct Step {
  explicit Step(int step)
      : offset(round_down(step * 7919 % 1900 * kSectorBytes, step % 3 == 0 ? 4096 : 1)),
        erases(step % 11 == 10),
        key(fmt::format("key{}", step % 17)),
        bytes((1 + step * 37 % 96) * kSectorBytes, '\0') {
    for (std::size_t i = 0; i < bytes.size(); ++i)
      bytes[i] = static_cast<char>(step % 6 + i / 512 % 24 + i % 4);
  }

  std::uint64_t offset;
  bool erases;
  std::string key;
  std::string bytes;
};

// A LUN or a store, open.
class Specimen {
 public:
  Specimen(const std::string& kind, const fs::path& folder, bool read_only) {
    if (kind == "kv") {
      store_ = must(kv::Store::open(options_for(kind, folder), {.read_only = read_only}));
    } else {
      lun_ = must(Array::open(options_for(kind, folder), {.read_only = read_only}));
      must(lun_->wait_until_started());
    }
  }

  Array& array() { return store_ ? store_->array() : *lun_; }

  void take(const Step& step) {
    if (store_) {
      must(store_->set(step.key, step.bytes));
      if (step.erases) must(store_->remove(step.key));
      must(store_->flush());
      return;
    }
    Request request{.operation = step.erases ? Operation::unmap : Operation::write,
                    .offset = step.offset,
                    .length = step.bytes.size(),
                    .data = std::as_bytes(std::span(step.bytes)),
                    .durable = true};
    ASSERT_EQ(lun_->execute(request), Outcome::done);
  }

  void expect_steps(int count) {
    std::string expected(kLunBytes, '\0');
    std::map<std::string, std::string> pairs;
    for (int i = 0; i < count; ++i) {
      const Step step(i);
      const std::string zeros(step.bytes.size(), '\0');
      expected.replace(step.offset, zeros.size(), step.erases ? zeros : step.bytes);
      pairs[step.key] = step.bytes;
      if (step.erases) pairs.erase(step.key);
    }
    if (store_) {
      EXPECT_EQ(must(store_->usage()).keys, pairs.size());
      for (const auto& [key, value] : pairs) EXPECT_TRUE(must(store_->get(key)) == value) << key;
      return;
    }
    std::string found(kLunBytes, '?');
    Request read{.length = kLunBytes, .into = std::as_writable_bytes(std::span(found))};
    EXPECT_EQ(lun_->execute(read), Outcome::done);
    EXPECT_TRUE(found == expected);
  }

 private:
  std::unique_ptr<Array> lun_;
  std::optional<kv::Store> store_;
};

// Copying the files of an array shows them as a crash would leave them, unless it commits
// meanwhile.
void write_specimen(const std::string& kind, const std::string& state, const fs::path& folder) {
  const fs::path live = folder.string() + ".live";
  fs::create_directories(live);
  ArrayOptions options = options_for(kind, live);
  for (const std::vector<std::string>& paths : {options.ssds, options.logs}) {
    for (const std::string& path : paths) {
      std::ofstream(path).close();
      fs::resize_file(path, kRoomyMemberBytes);
    }
  }
  must(create(options));
  {
    Specimen specimen(kind, live, false);
    for (int i = 0; i < kSteps; ++i) {
      if (i == kCommittedSteps / 2) must(specimen.array().checkpoint());
      if (i == kCommittedSteps - 5 && state == "degraded") {
        must(specimen.array().offline(options.ssds[1]));
        fs::remove(options.ssds[1]);
      }
      if (i == kCommittedSteps) must(specimen.array().commit());
      specimen.take(Step(i));
    }
    const Status before_copy = specimen.array().status();
    ASSERT_FALSE(before_copy.committing);
    ASSERT_EQ(before_copy.commits.space, 0);
    if (state == "clean") must(specimen.array().close());
    fs::copy(live, folder);
  }
  fs::remove_all(live);
}

std::string contents_of(const fs::path& folder) {
  std::map<fs::path, std::string> files;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    files[entry].resize(entry.file_size());
    std::ifstream(entry.path()).read(files[entry].data(), std::ssize(files[entry]));
  }
  std::string all;
  for (const auto& [path, bytes] : files) all += bytes;
  return all;
}

std::string reasons(const Status& status) {
  std::string all;
  for (const MemberStatus& member : status.members)
    all += member.path + ": " + member.reason + "\n";
  return all;
}

class Golden : public InScratchFolder {
 protected:
  fs::path obtain(const std::string& release, const std::string& kind, const std::string& state) {
    return obtain_folder(release, kind + "-" + state,
                         [&](const fs::path& folder) { write_specimen(kind, state, folder); });
  }

  // Changes one byte of each label on one device, and makes the checksums fit.
  static void patch_labels(const fs::path& device, std::size_t field, char value) {
    std::fstream file(device);
    for (unsigned copy = 0; copy < 4; ++copy) {
      const auto offset =
          static_cast<std::streamoff>(label_offsets(fs::file_size(device), copy % 2).at(copy / 2));
      std::string block(kBlockBytes, '\0');
      file.seekg(offset).read(block.data(), kBlockBytes);
      block[field] = value;
      const Bytes bytes = std::as_bytes(std::span(block));
      Encoder encoder;
      encoder.raw(bytes.first(peek_envelope(bytes, Magic::label).value().length));
      const std::vector<std::byte> sealed = seal_envelope(std::move(encoder));
      file.seekp(offset).write(reinterpret_cast<const char*>(sealed.data()), std::ssize(sealed));
    }
  }

  void expect_refusal(std::size_t field, char value, const std::string& cause) {
    const fs::path folder = obtain("v1", "elastic", "crashed");
    patch_labels(folder / "ssd2", field, value);
    const std::string before = contents_of(folder);
    const auto opened = Array::open(options_for("elastic", folder));
    ASSERT_FALSE(opened);
    EXPECT_EQ(opened.error().code, ErrorCode::unsupported);
    EXPECT_THAT(opened.error().message, testing::HasSubstr(cause));
    EXPECT_EQ(create(options_for("elastic", folder)).error().code, ErrorCode::occupied);
    EXPECT_TRUE(contents_of(folder) == before);
  }
};

TEST_F(Golden, AnArrayOfALaterVersionIsRefusedUntouched) {
  expect_refusal(20, 99, "format version 99");
}

TEST_F(Golden, AnArrayWithAnUnknownFeatureIsRefusedUntouched) {
  expect_refusal(31, 0x40, "unknown to this release");
}

TEST_F(Golden, AnArrayWithIntactLabelsThatMakeNoSenseIsRefusedUntouched) {
  expect_refusal(112, 99, "malformed");
}

using GoldenCase = std::tuple<std::string, std::string, std::string>;
class GoldenArray : public Golden, public testing::WithParamInterface<GoldenCase> {};

TEST_P(GoldenArray, OpensWholeAndTakesWrites) {
  const auto& [release, kind, state] = GetParam();
  const fs::path folder = obtain(release, kind, state);
  {
    Specimen found(kind, folder, true);
    const Status status = found.array().status();
    EXPECT_EQ(status.state, state == "degraded" ? ArrayState::degraded : ArrayState::online)
        << reasons(status);
    EXPECT_EQ(status.uncommitted_chunks > 0, state != "clean");
    found.expect_steps(kSteps);
  }
  Specimen specimen(kind, folder, false);
  specimen.take(Step(kSteps));
  must(specimen.array().start_scrub());
  must(specimen.array().wait_for_repairs());
  const ScrubReport scrub = specimen.array().status().last_scrub.value();
  EXPECT_EQ(scrub.repaired_chunks + scrub.lost_chunks, 0);
  specimen.expect_steps(kSteps + 1);
}

INSTANTIATE_TEST_SUITE_P(, GoldenArray,
                         testing::Combine(testing::ValuesIn(kReleases),
                                          testing::Values("elastic", "mirror", "dedup", "kv"),
                                          testing::Values("clean", "crashed", "degraded")),
                         [](const testing::TestParamInfo<GoldenCase>& each) {
                           return fmt::format("{}_{}_{}", std::get<0>(each.param),
                                              std::get<1>(each.param), std::get<2>(each.param));
                         });

}  // namespace
}  // namespace eplog::golden
