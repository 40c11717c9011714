// Copies a stopped array to a sparse image, reading around whatever is lost.
#include <eplog/array.h>
#include <eplog/provision.h>
#include <fmt/core.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/progress.h"
#include "config/config.h"
#include "control/run_directory.h"
#include "io/draft_file.h"

namespace eplog::cli {
namespace {

class Exporter {
 public:
  Exporter(Array& array, DraftFile& image) : array_(array), image_(image) {}

  Result<> run() {
    while (offset_ < size_) {
      if (ProgressDisplay::interrupted()) return failure(ErrorCode::stopped, "interrupted");
      display_.show("export", progress());
      if (auto stepped = offset_ < mapped_end_ ? copy_some() : find_data(); !stepped)
        return stepped;
    }
    return {};
  }

  [[nodiscard]] std::uint64_t copied_bytes() const { return copied_; }
  [[nodiscard]] const std::vector<Extent>& lost() const { return lost_; }

 private:
  static constexpr std::uint64_t kLongestRead = 8 << 20;

  Result<> find_data() {
    Request probe{.operation = Operation::probe, .offset = offset_, .length = size_ - offset_};
    if (array_.execute(probe) != Outcome::done) return give_up();
    (probe.mapped ? mapped_end_ : offset_) = probe.position;
    return {};
  }

  // After a loss the reads start again from one sector, and double while they succeed.
  Result<> copy_some() {
    const std::uint64_t length = std::min(read_bytes_, mapped_end_ - offset_);
    Request read{.offset = offset_,
                 .length = length,
                 .into = std::as_writable_bytes(std::span(buffer_).first(length))};
    const Outcome outcome = array_.execute(read);
    if (outcome == Outcome::unreadable) {
      if (length == kSectorBytes) skip_lost_sector();
      read_bytes_ = kSectorBytes;
      return {};
    }
    if (outcome != Outcome::done) return give_up();
    read_bytes_ = std::min(2 * read_bytes_, kLongestRead);
    offset_ += length;
    copied_ += length;
    return image_.write_at(read.offset, {buffer_.data(), length});
  }

  void skip_lost_sector() {
    if (lost_.empty() || lost_.back().offset + lost_.back().length != offset_) {
      lost_.push_back({offset_, 0});
    }
    lost_.back().length += kSectorBytes;
    offset_ += kSectorBytes;
  }

  Result<> give_up() {
    return failure(ErrorCode::faulted, fmt::format("the array failed at offset {}: {}", offset_,
                                                   array_.status().problem));
  }

  [[nodiscard]] Json progress() const {
    const auto spent = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_);
    const std::uint64_t total = std::max(copied_, mapped_bytes_);
    Json left;
    if (copied_ > 0 && spent.count() >= 1) {
      left = static_cast<std::uint64_t>(spent.count() * static_cast<double>(total - copied_) /
                                        static_cast<double>(copied_));
    }
    return {{"done_bytes", copied_}, {"total_bytes", total}, {"seconds_left", left}};
  }

  Array& array_;
  DraftFile& image_;
  ProgressDisplay display_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  const std::uint64_t size_ = array_.identity().size_bytes;
  const std::uint64_t mapped_bytes_ = array_.status().mapped_bytes;
  std::vector<char> buffer_ = std::vector<char>(kLongestRead);
  std::uint64_t offset_ = 0;
  std::uint64_t mapped_end_ = 0;  // Of the run of data that holds offset_.
  std::uint64_t read_bytes_ = kLongestRead;
  std::uint64_t copied_ = 0;
  std::vector<Extent> lost_;
};

Result<> check_image_path(const config::Config& config, const Arguments& arguments) {
  const std::string image = control::real_path(arguments.output);
  const auto is_image = [&](const std::string& path) {
    return config::same_device(control::real_path(path), image);
  };
  const bool own = is_image(config.path) ||
                   std::ranges::any_of(config.device_lines, [&](const config::DeviceLine& line) {
                     return std::ranges::any_of(line.devices, is_image);
                   });
  if (own || examine(image)) {
    return failure(ErrorCode::invalid,
                   arguments.output + " is part of an array; name another file");
  }
  if (!arguments.force && std::filesystem::is_regular_file(image)) {
    return failure(ErrorCode::occupied, arguments.output + " exists; add --force to overwrite it");
  }
  return {};
}

Result<Json> export_to(Array& array, const std::string& path) {
  DraftFile image(path);
  Exporter exporter(array, image);
  return image.create(0600, array.identity().size_bytes)
      .and_then([&] { return exporter.run(); })
      .and_then([&] { return image.publish(); })
      .map([&] {
        return Json{{"image", path},
                    {"size_bytes", array.identity().size_bytes},
                    {"copied_bytes", exporter.copied_bytes()},
                    {"lost", control::extents_json(exporter.lost())}};
      });
}

}  // namespace

Result<Exit> run_export(const Arguments& arguments) {
  const auto config = config::load(arguments.config);
  if (!config) return failure(config.error());
  const auto array =
      require_stopped(config->path)
          .and_then([&] { return check_image_path(*config, arguments); })
          .and_then([&] {
            const control::OpeningLock lock(config->path);
            return Array::open(config->array,
                               {.read_only = true, .accept_loss = arguments.accept_data_loss});
          });
  if (!array) return failure(array.error());
  const auto report =
      (*array)->wait_until_started().and_then([&] { return export_to(**array, arguments.output); });
  if (!report) return failure(report.error());

  if (arguments.json) {
    print_json(*report);
  } else {
    print_line(fmt::format("{}: {}, of which {} is data", arguments.output,
                           size_text(number_at(*report, "/size_bytes")),
                           size_text(number_at(*report, "/copied_bytes"))));
    for (const Json& extent : report->at("lost"))
      print_line("lost, and left as zeros: " + extent_text(extent));
  }
  return report->at("lost").empty() ? Exit::ok : Exit::damaged;
}

}  // namespace eplog::cli
