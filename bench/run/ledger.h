// Makes the data of every write, and judges the data of every read.
//
// Each sector written says which sector it is, and which run and which write of that run made it;
// the rest of it follows from that. A read must return an intact sector that is no older than the
// writes acknowledged before the read began. Writes that overlap in flight may land in any order.
#pragma once

#include <eplog/request.h>
#include <eplog/result.h>

#include <array>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "run/verifier.h"

namespace eplog::bench {

class Ledger : public Verifier {
 public:
  // Without verification it still makes the data, but remembers and judges nothing.
  // With duplicates, that share of the 4 KiB blocks repeat an earlier block. The data then depends
  // on the address alone, so one pass is all that means anything.
  explicit Ledger(bool verify = true, unsigned duplicate_percent = 0)
      : verify_(verify), duplicate_percent_(duplicate_percent) {}

  void begin(Entry& entry, const Step& step, std::span<std::byte> buffer) override;
  Result<> end(Entry& entry, std::span<const std::byte> buffer) override;

  // Bytes read that this run had not written or had unmapped, and that no earlier run had written.
  [[nodiscard]] std::uint64_t unverified_bytes() const { return unverified_bytes_; }

 private:
  static constexpr Version kAnything = 0;
  static constexpr std::uint64_t kPageSectors = 512;

  static std::uint64_t new_run();
  [[nodiscard]] std::uint64_t original_of(std::uint64_t sector) const;
  Version& oldest_allowed(std::uint64_t sector);
  void allow_from(const Step& step, Version oldest);
  Result<> check_sector(std::uint64_t sector, Version oldest, std::span<const std::byte> bytes);

  bool verify_;
  unsigned duplicate_percent_;
  std::uint64_t run_ = new_run();
  Version latest_ = 0;
  std::vector<Entry*> changing_;
  std::vector<Entry*> reading_;
  std::unordered_map<std::uint64_t, std::array<Version, kPageSectors>> pages_;
  std::uint64_t unverified_bytes_ = 0;
};

}  // namespace eplog::bench
