// An array in a scratch folder, made and managed with eplogctl. Its members are named ssd0, ssd1,
// ... and log0, log1, ...
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "harness/faulty_disk.h"
#include "harness/loop_device.h"
#include "harness/system.h"

namespace eplog::test {

struct ArraySpec {
  unsigned ssds = 6;
  unsigned parity = 2;
  unsigned logs = 2;
  std::uint64_t ssd_bytes = 4 * kMiB;
  std::uint64_t log_bytes = 16 * kMiB;
  std::uint32_t loop_sector_bytes = 0;  // 0: the members are files.
  Words faulty;                         // The members that are FaultyDisks.
  FaultyDisk::Form faulty_form = FaultyDisk::Form::block_device;
  // Long enough that neither a loaded machine nor a deliberate hang fails a member.
  std::string member_timeout = "10min";
  std::string settings;  // More lines of the config file, from within [array].

  [[nodiscard]] ArraySpec all_faulty() const;
};

// What `eplogctl status --json` printed. A key is a JSON pointer, such as "/commits/idle".
class Report {
 public:
  explicit Report(const std::string& json);

  [[nodiscard]] bool has(const std::string& key) const { return values_.contains(key); }
  [[nodiscard]] std::string text(const std::string& key) const;
  [[nodiscard]] std::uint64_t number(const std::string& key) const;
  // The key of the named member's entry.
  [[nodiscard]] std::string member(const std::string& name) const;
  // The sum of one field over the members of a role.
  [[nodiscard]] std::uint64_t total(const std::string& role, const std::string& field) const;

 private:
  std::map<std::string, std::string> values_;
};

class TestArray {
 public:
  TestArray(const Path& run_directory, const ArraySpec& spec);

  [[nodiscard]] Path config() const { return path("array.conf"); }
  [[nodiscard]] Path path(const std::string& name) const { return folder_.path() / name; }
  // The plain file behind a member.
  [[nodiscard]] Path file_of(const std::string& member) const;
  [[nodiscard]] std::uint64_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] const Words& members() const { return members_; }
  [[nodiscard]] FaultyDisk& faulty(const std::string& member) { return faulty_.at(member); }
  [[nodiscard]] const std::map<std::string, LoopDevice>& loops() const { return loops_; }

  [[nodiscard]] Words command_line(const std::string& verb, const Words& arguments = {}) const;
  [[nodiscard]] Exit eplogctl(const std::string& verb, const Words& arguments = {}) const;
  [[nodiscard]] Report status() const;
  [[nodiscard]] std::string state_of(const std::string& member) const;

  void make_blank_file(const std::string& name, std::uint64_t bytes) const;
  FaultyDisk& make_faulty_disk(const std::string& name, std::uint64_t bytes, FaultyDisk::Form form);
  // These two are for a stopped array.
  void pull(const std::string& member) const;
  void put_back(const std::string& member) const;
  // The SSDs that hold `data`, which starts a sector, and where one of them does.
  [[nodiscard]] Words holders_of(const Bytes& data) const;
  [[nodiscard]] std::uint64_t offset_of(const std::string& member, const Bytes& data) const;
  void overwrite(const std::string& member, std::uint64_t offset, const Bytes& data) const;
  // Flips a bit of `data` where this member holds it.
  void corrupt(const std::string& member, const Bytes& data) const;
  // Overwrites all of this member but its first and last 64th, where the labels are.
  void trash(const std::string& member) const;
  void heal();
  // No faulty member takes another write, and none fails before the others have stopped.
  void switch_off();
  // Once the array's server is dead.
  void switch_on(const std::function<Loss(const std::string& member)>& loss_of,
                 std::uint64_t seed = 0);

 private:
  void add_member(const ArraySpec& spec, const std::string& name, std::uint64_t bytes);

  Scratch folder_;
  Path run_directory_;
  Words members_;
  std::map<std::string, LoopDevice> loops_;
  std::map<std::string, FaultyDisk> faulty_;
  std::uint64_t size_bytes_ = 0;
};

}  // namespace eplog::test
