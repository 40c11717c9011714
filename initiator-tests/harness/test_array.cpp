#include "harness/test_array.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>
#include <optional>

namespace eplog::test {
namespace {

std::optional<std::size_t> find_sectors(const Path& file, const Bytes& data) {
  const std::string contents = read_file(file);
  for (std::size_t at = 0; at + data.size() <= contents.size(); at += 512) {
    if (std::memcmp(&contents[at], data.data(), data.size()) == 0) return at;
  }
  return std::nullopt;
}

}  // namespace

ArraySpec ArraySpec::all_faulty() const {
  ArraySpec spec = *this;
  for (unsigned index = 0; index < ssds + logs; ++index) {
    spec.faulty.push_back(index < ssds ? "ssd" + std::to_string(index)
                                       : "log" + std::to_string(index - ssds));
  }
  return spec;
}

Report::Report(const std::string& json) {
  const auto parsed = nlohmann::json::parse(json, nullptr, false);
  require(parsed.is_object(), "eplogctl status printed:\n" + json);
  const nlohmann::json flat = parsed.flatten();
  for (const auto& [key, value] : flat.items()) {
    values_[key] = value.is_string() ? value.get<std::string>() : value.dump();
  }
}

std::string Report::text(const std::string& key) const {
  require(values_.contains(key), "the status has no " + key);
  return values_.at(key);
}

std::uint64_t Report::number(const std::string& key) const { return std::stoull(text(key)); }

std::string Report::member(const std::string& name) const {
  for (int index = 0;; ++index) {
    std::string key = "/members/" + std::to_string(index);
    if (text(key + "/path").ends_with("/" + name)) return key;
  }
}

std::uint64_t Report::total(const std::string& role, const std::string& field) const {
  std::uint64_t sum = 0;
  for (const auto& [key, value] : values_) {
    if (key.starts_with("/members/") && key.ends_with("/role") && value == role) {
      sum += number(key.substr(0, key.rfind('/')).append(field));
    }
  }
  return sum;
}

TestArray::TestArray(const Path& run_directory, const ArraySpec& spec)
    : run_directory_(run_directory) {
  std::string text = "[array]\nname = test\nparity = " + std::to_string(spec.parity) +
                     "\nmember_timeout = " + spec.member_timeout + "\n" + spec.settings + "\n";
  const auto add_role = [&](const std::string& role, unsigned count, std::uint64_t bytes) {
    text += "[" + role + "]\n";
    for (unsigned index = 0; index < count; ++index) {
      add_member(spec, role + std::to_string(index), bytes);
      text += "device = " + members_.back() + "\n";
    }
  };
  add_role("ssd", spec.ssds, spec.ssd_bytes);
  add_role("log", spec.logs, spec.log_bytes);
  write_file(config(), text);
  must(eplogctl("create"));
  size_bytes_ = status().number("/size_bytes");
}

void TestArray::add_member(const ArraySpec& spec, const std::string& name, std::uint64_t bytes) {
  members_.push_back(name);
  if (std::ranges::count(spec.faulty, name) > 0) {
    make_faulty_disk(name, bytes, spec.faulty_form);
  } else if (spec.loop_sector_bytes != 0) {
    make_blank_file(name + ".data", bytes);
    const auto loop = loops_.try_emplace(name, file_of(name), spec.loop_sector_bytes).first;
    std::filesystem::create_symlink(loop->second.path(), path(name));
  } else {
    make_blank_file(name, bytes);
  }
}

FaultyDisk& TestArray::make_faulty_disk(const std::string& name, std::uint64_t bytes,
                                        FaultyDisk::Form form) {
  make_blank_file(name + ".data", bytes);
  FaultyDisk& disk = faulty_.try_emplace(name, file_of(name), form).first->second;
  std::filesystem::create_symlink(disk.path(), path(name));
  return disk;
}

Path TestArray::file_of(const std::string& member) const {
  return std::filesystem::exists(path(member + ".data")) ? path(member + ".data") : path(member);
}

Words TestArray::command_line(const std::string& verb, const Words& arguments) const {
  return Words{"EPLOG_RUN_DIR=" + run_directory_.string(), EPLOGCTL_PATH, verb, config()} +
         arguments;
}

Exit TestArray::eplogctl(const std::string& verb, const Words& arguments) const {
  return run(command_line(verb, arguments));
}

Report TestArray::status() const { return Report(eplogctl("status", {"--json"}).output); }

std::string TestArray::state_of(const std::string& member) const {
  const Report report = status();
  return report.text(report.member(member) + "/state");
}

void TestArray::make_blank_file(const std::string& name, std::uint64_t bytes) const {
  write_file(path(name), "");
  std::filesystem::resize_file(path(name), bytes);
}

void TestArray::pull(const std::string& member) const {
  std::filesystem::rename(path(member), path(member + ".pulled"));
}

void TestArray::put_back(const std::string& member) const {
  std::filesystem::rename(path(member + ".pulled"), path(member));
}

Words TestArray::holders_of(const Bytes& data) const {
  Words holders;
  for (const std::string& member : members_) {
    if (member.starts_with("ssd") && find_sectors(file_of(member), data)) holders.push_back(member);
  }
  return holders;
}

std::uint64_t TestArray::offset_of(const std::string& member, const Bytes& data) const {
  const std::optional<std::size_t> offset = find_sectors(file_of(member), data);
  require(offset.has_value(), member + " does not hold that data");
  return offset.value_or(0);
}

void TestArray::overwrite(const std::string& member, std::uint64_t offset,
                          const Bytes& data) const {
  std::fstream stream(file_of(member), std::ios::binary | std::ios::in | std::ios::out);
  stream.seekp(static_cast<std::streamoff>(offset));
  stream.write(reinterpret_cast<const char*>(data.data()), std::ssize(data));
  require(stream.flush().good(), "cannot write " + member);
}

void TestArray::corrupt(const std::string& member, const Bytes& data) const {
  overwrite(member, offset_of(member, data), {static_cast<std::uint8_t>(data[0] ^ 1)});
}

void TestArray::trash(const std::string& member) const {
  const std::uint64_t size = std::filesystem::file_size(file_of(member));
  overwrite(member, size / 64, random_bytes(size - size / 32, 0));
}

void TestArray::heal() {
  for (auto& [name, disk] : faulty_) disk.release();
  for (auto& [name, disk] : faulty_) disk.heal();
}

void TestArray::switch_off() {
  for (auto& [name, disk] : faulty_) disk.hang(FaultyDisk::kEverything);
  for (auto& [name, disk] : faulty_) disk.fail(FaultyDisk::kEverything);
  for (auto& [name, disk] : faulty_) disk.release();
}

void TestArray::switch_on(const std::function<Loss(const std::string&)>& loss_of,
                          std::uint64_t seed) {
  heal();
  for (auto& [name, disk] : faulty_) disk.lose_cache(loss_of(name), seed++);
}

}  // namespace eplog::test
