// Migrates the arrays of format 1 on simulated disks, with a power cut at every point.
//
// Format 1 wrote v1-full.tar.xz in its simulator: (2+2) arrays with 1% spare and every chunk
// written, which crashed in the middle of a full checkpoint into either area, with a flushed write
// in the log.

#include <fstream>

#include "format/geometry.h"
#include "golden/folders.h"
#include "sim/cases/test_array.h"

namespace eplog::golden {
namespace {

using sim::Crash;

// A stopped array whose disks are the files of a folder.
class OldArray : public sim::TestArray {
 public:
  OldArray(const fs::path& folder, const std::string& left_out) {
    must(stop());
    const LabelReport label = must(examine(folder / "ssd0"));
    options = {.name = label.identity.name, .parity = label.identity.parity};
    std::map<std::string, fs::path> files;
    for (const fs::directory_entry& file : fs::directory_iterator(folder)) {
      if (file.path().filename() != left_out) files[file.path().filename()] = file;
    }
    for (const auto& [name, file] : files) {
      std::vector<char> bytes(fs::file_size(file));
      std::ifstream(file).read(bytes.data(), std::ssize(bytes));
      sim::Disk& added = machine.add_disk("old", bytes.size(), kSectorBytes);
      added.medium.write(0, std::as_bytes(std::span(bytes)));
      added.medium.persist(added.medium.mark());
      (name.starts_with("ssd") ? options.ssds : options.logs).push_back(added.name);
    }
    reset_counters();
    size_bytes_ = label.identity.size_bytes;
  }

  std::string read_all() {
    std::string bytes(size_bytes_, '?');
    must(await(read_into(bytes)));
    return bytes;
  }
  std::string read_without_writing() {
    must(start({.read_only = true}));
    std::string bytes = read_all();
    must(stop());
    return bytes;
  }

 private:
  Task<Result<>> read_into(std::string& bytes) {
    Request read{.length = bytes.size(), .into = std::as_writable_bytes(std::span(bytes))};
    co_await service().execute(read);
    if (read.outcome != Outcome::done) co_return failure(ErrorCode::io, "a read failed");
    co_return Result<>{};
  }

  std::uint64_t size_bytes_ = 0;
};

struct Sample {
  std::string archive;
  std::string name;
  std::string left_out;
};

void PrintTo(const Sample& sample, std::ostream* out) {  // NOLINT(readability-identifier-naming)
  *out << sample.archive << " " << sample.name << " " << sample.left_out;
}

class Migration : public InScratchFolder {
 protected:
  fs::path obtain(const Sample& sample) {
    return obtain_folder(sample.archive, sample.name, [](const fs::path&) {});
  }
};

class MigrationOf : public Migration, public testing::WithParamInterface<Sample> {};

// The images as they are, read without writing, are checked against their contents elsewhere.
TEST_P(MigrationOf, SurvivesAPowerCutAtAnyPoint) {
  const fs::path folder = obtain(GetParam());
  OldArray array(folder, GetParam().left_out);
  const std::string expected = array.read_without_writing();
  std::map<std::string, sim::Medium> untouched;
  for (const auto& [path, disk] : array.machine.paths) untouched.emplace(path, disk->medium);

  unsigned cuts = 0;
  for (std::uint64_t turns = 1;; turns += 1 + turns / 100) {
    for (const auto& [path, medium] : untouched) array.disk(path).medium = medium;
    array.reset_counters();
    array.arm_crash(Crash::power, turns);
    if (array.start()) break;
    ASSERT_TRUE(array.crashed());
    if (array.total(array.options.ssds, &sim::DiskCounters::writes) > 0) {
      must(array.start());
      ASSERT_TRUE(array.read_all() == expected) << turns;
      EXPECT_EQ(array.status().state == ArrayState::online, array.options.ssds.size() == 4);
      array.crash(Crash::power);
      ++cuts;
    }
    array.release();
  }
  EXPECT_GT(cuts, 20);

  array.disarm_crash();
  array.wait_for_repairs();
  array.audit();
  EXPECT_TRUE(array.status().lost.empty());
  array.crash(Crash::power);
  EXPECT_TRUE(array.read_without_writing() == expected);
}

INSTANTIATE_TEST_SUITE_P(
    , MigrationOf,
    testing::Values(Sample{"v1", "elastic-clean"}, Sample{"v1", "elastic-crashed"},
                    Sample{"v1", "elastic-degraded"}, Sample{"v1", "mirror-crashed"},
                    Sample{"v1", "dedup-crashed"}, Sample{"v1-full", "full-area0"},
                    Sample{"v1-full", "full-area1"}, Sample{"v1-full", "full-area1", "ssd2"}),
    [](const testing::TestParamInfo<Sample>& each) {
      std::string name = each.param.name + each.param.left_out;
      std::erase(name, '-');
      return name;
    });

std::string contents_of_a_full_array(std::uint64_t size_bytes) {
  std::string bytes;
  for (std::uint64_t chunk = 0; bytes.size() < size_bytes; ++chunk) {
    const int round = chunk == 5 ? 9 : static_cast<int>(chunk % 3 == 0);
    bytes += fmt::format("chunk {} as of round {}", chunk, round);
    bytes.resize(round_up(bytes.size(), kMinChunkBytes));
  }
  return bytes;
}

TEST_F(Migration, OfAFullArrayNeedsLittleRamAndRewritesNoHostData) {
  for (const char* name : {"full-area0", "full-area1"}) {
    OldArray array(obtain({"v1-full", name}), "");
    array.options.cache.map_bytes = 4096;
    array.limits.loaded_change_bytes = Limit(4096);
    const std::string found = array.read_without_writing();
    EXPECT_TRUE(found == contents_of_a_full_array(found.size()));
    EXPECT_GT(array.limits.loaded_change_bytes.times_reached(), 0);
    EXPECT_EQ(array.total(array.options.ssds, &sim::DiskCounters::writes), 0);

    must(array.start());
    array.wait_for_repairs();
    for (const MemberStatus& member : array.status().members) EXPECT_EQ(member.written.data, 0);
    EXPECT_EQ(array.status().mapped_bytes, found.size());
    array.crash(Crash::power);
    array.unplug({array.options.ssds[0], array.options.ssds[3]});
    EXPECT_TRUE(array.read_without_writing() == found);
  }
}

TEST_F(Migration, LeavesAnArrayThatOutlivesItsOuterLabels) {
  OldArray array(obtain({"v1", "elastic-crashed"}), "");
  must(array.start());
  const std::string expected = array.read_all();
  array.crash(Crash::power);
  for (const auto& [path, disk] : array.machine.paths) {
    const std::vector<std::byte> zeros(kAnchorBytes);
    disk->medium.write(0, zeros);
    disk->medium.write(disk->medium.size_bytes() - zeros.size(), zeros);
  }
  must(array.start());
  EXPECT_EQ(array.status().state, ArrayState::online);
  EXPECT_TRUE(array.read_all() == expected);
}

}  // namespace
}  // namespace eplog::golden
