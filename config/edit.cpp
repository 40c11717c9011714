#include "config/edit.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "config/encoding.h"
#include "config/file.h"
#include "config/ini.h"
#include "io/system.h"

namespace eplog::config {
namespace {

// The text of a config file, and the changes that are to be made to it.
class Draft {
 public:
  Draft(std::string_view text, std::vector<Entry> entries)
      : text_(text), entries_(std::move(entries)) {
    const std::string_view end = text.substr(std::min(text.find_first_of("\r\n"), text.size()), 2);
    if (end.starts_with('\r')) line_end_ = end == "\r\n" ? "\r\n" : "\r";
  }

  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

  Result<> set_value(const Entry& entry, std::string_view value) {
    return quote_value(value).map([&](const std::string& written) {
      splices_.emplace(offset_of(entry.written), Splice{entry.written.size(), written});
    });
  }

  void comment_out(const Entry& entry) { splices_.emplace(offset_of(entry.line), Splice{0, "; "}); }

  Result<> add_after(const Entry& entry, std::string_view key, std::string_view value) {
    const std::size_t start = offset_of(entry.line);
    const std::size_t margin = text_.substr(0, start).find_last_of("\r\n") + 1;
    const std::string lead = line_end_ + std::string(text_.substr(margin, start - margin));
    return quote_value(value).map([&](const std::string& written) {
      splices_.emplace(start + entry.line.size(),
                       Splice{0, fmt::format("{}{} = {}", lead, key, written)});
    });
  }

  Result<> add_to(std::string_view section, std::string_view key, std::string_view value) {
    const auto last =
        std::ranges::find(entries_.rbegin(), entries_.rend(), section, &Entry::section);
    if (last != entries_.rend()) return add_after(*last, key, value);
    return quote_value(value).map([&](const std::string& written) {
      new_sections_[std::string(section)] += fmt::format("{}{} = {}", line_end_, key, written);
    });
  }

  [[nodiscard]] std::string result() const {
    std::string text;
    std::size_t copied = 0;
    for (const auto& [offset, splice] : splices_) {
      text.append(text_.substr(copied, offset - copied)).append(splice.text);
      copied = offset + splice.length;
    }
    text.append(text_.substr(copied));
    for (const auto& [section, lines] : new_sections_) {
      text.insert(text.find_last_not_of("\r\n") + 1,
                  fmt::format("{0}{0}[{1}]{2}", line_end_, section, lines));
    }
    return text;
  }

 private:
  struct Splice {
    std::size_t length;
    std::string text;
  };

  [[nodiscard]] std::size_t offset_of(std::string_view part) const {
    return part.data() - text_.data();
  }

  std::string_view text_;
  std::vector<Entry> entries_;
  std::string line_end_ = "\n";
  std::map<std::string, std::string> new_sections_;  // Their lines, by name.
  std::multimap<std::size_t, Splice> splices_;       // By offset, and then in the order made.
};

using Change = std::function<Result<>(const Config&, Draft&)>;

Result<> rewrite(const std::string& given_path, const Change& change,
                 const std::function<Result<>()>& confirm) {
  auto file = read_file(given_path);
  if (!file) return failure(file.error());
  const std::string path = file->path;
  const FileDescriptor folder(
      ::open(std::filesystem::path(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  if (!lock_within(folder.get(), std::chrono::minutes(1))) {
    return failure(ErrorCode::busy, "cannot lock the folder of " + path + "; try again");
  }
  file = read_file(path);  // Another edit may have come first.
  if (!file) return failure(file.error());
  const auto config = interpret(*file);
  if (!config) return failure(config.error());

  const Decoded decoded = decode(file->bytes).value();
  Draft draft(decoded.text, scan(decoded.text, path).value());
  if (auto changed = change(*config, draft); !changed) return changed;
  const auto bytes = encode(draft.result(), decoded.encoding);
  if (!bytes) return failure(bytes.error());
  if (*bytes == file->bytes) return confirm();
  if (const auto checked = interpret({path, *bytes}); !checked) return failure(checked.error());
  return replace_file(path, *bytes, confirm);
}

// Devices beside the config file stay relative to it, so that the folder can be moved.
std::string as_listed(const Config& config, const std::string& device) {
  const std::string folder = std::filesystem::path(config.path).parent_path().string() + "/";
  return device.starts_with(folder) ? device.substr(folder.size()) : device;
}

// Makes a line list `devices` instead.
Result<> relist(const Config& config, const DeviceLine& line,
                const std::vector<std::string>& devices, Draft& draft) {
  if (devices == line.devices) return {};
  const Entry& entry = *std::ranges::find(draft.entries(), line.number, &Entry::line_number);
  if (devices.size() == 1 && line.devices.front() == line.path) {
    return draft.set_value(entry, as_listed(config, devices.front()));
  }
  draft.comment_out(entry);
  for (const std::string& device : devices) {
    if (auto added = draft.add_after(entry, entry.key, as_listed(config, device)); !added) {
      return added;
    }
  }
  return {};
}

Result<> swap_devices(const Config& config, Role role, const std::string& old_device,
                      const std::string& new_device, Draft& draft) {
  const auto is_new = [&](const std::string& device) { return same_device(device, new_device); };
  const bool log = role == Role::log;
  const bool in_place = is_new(old_device);
  bool listed = std::ranges::any_of(config.device_lines, [&](const DeviceLine& line) {
    return line.log == log && (!line.spare || in_place) &&
           std::ranges::any_of(line.devices, is_new);
  });
  if (listed && in_place) return {};

  for (const DeviceLine& line : config.device_lines) {
    std::vector<std::string> devices;
    for (const std::string& device : line.devices) {
      if (is_new(device)) {
        if (line.log == log && !line.spare) devices.push_back(device);
      } else if (!same_device(device, old_device)) {
        devices.push_back(device);
      } else if (!listed && line.log == log && !line.spare) {
        devices.push_back(new_device);
        listed = true;
      }
    }
    if (auto changed = relist(config, line, devices, draft); !changed) return changed;
  }
  if (listed) return {};
  return draft.add_to(log ? "log" : "ssd", "device", as_listed(config, new_device));
}

Result<> list_as_told(const Config& config, std::vector<Listing> listings, Draft& draft) {
  for (const DeviceLine& line : config.device_lines) {
    std::vector<std::string> kept;
    for (const std::string& device : line.devices) {
      const auto told = std::ranges::find_if(
          listings, [&](const Listing& listing) { return same_device(listing.device, device); });
      if (told == listings.end()) {
        kept.push_back(device);
      } else if (told->as == (line.spare ? ListedAs::spare : ListedAs::member) &&
                 (told->role == Role::log) == line.log) {
        kept.push_back(device);
        told->as = ListedAs::nothing;  // No more is to be listed.
      }
    }
    if (auto changed = relist(config, line, kept, draft); !changed) return changed;
  }
  for (const Listing& listing : listings) {
    if (listing.as == ListedAs::nothing) continue;
    Result<> added = draft.add_to(listing.role == Role::log ? "log" : "ssd",
                                  listing.as == ListedAs::spare ? "spare" : "device",
                                  as_listed(config, listing.device));
    if (!added) return added;
  }
  return {};
}

Result<> change_setting(const Setting& setting, Draft& draft) {
  for (const Entry& entry : draft.entries()) {
    if (entry.section == setting.section && entry.key == setting.key) {
      return draft.set_value(entry, setting.value);
    }
  }
  return draft.add_to(setting.section, setting.key, setting.value);
}

}  // namespace

Result<> replace_device(const std::string& path, Role role, const std::string& old_device,
                        const std::string& new_device, const std::function<Result<>()>& confirm) {
  const auto change = [&](const Config& config, Draft& draft) {
    return swap_devices(config, role, old_device, new_device, draft);
  };
  return rewrite(path, change, confirm);
}

Result<> change_listings(const std::string& path, const std::vector<Listing>& listings,
                         const std::function<Result<>()>& confirm) {
  const auto change = [&](const Config& config, Draft& draft) {
    return list_as_told(config, listings, draft);
  };
  return rewrite(path, change, confirm);
}

Result<> change_settings(const std::string& path, const std::vector<Setting>& settings,
                         const std::function<Result<>()>& confirm) {
  const auto change = [&](const Config& /*config*/, Draft& draft) -> Result<> {
    for (auto setting = settings.begin(); setting != settings.end(); ++setting) {
      const auto same_key = [&](const Setting& other) {
        return other.section == setting->section && other.key == setting->key;
      };
      if (std::any_of(settings.begin(), setting, same_key)) {
        return failure(ErrorCode::invalid, setting->key + " is given twice");
      }
      if (auto changed = change_setting(*setting, draft); !changed) return changed;
    }
    return {};
  };
  return rewrite(path, change, confirm);
}

}  // namespace eplog::config
