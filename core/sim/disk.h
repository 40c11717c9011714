// A simulated disk: a medium, a speed, and the ways in which it misbehaves.
//
// An operation takes effect when it completes. That is the worst moment: a read sees whatever has
// been put in its place meanwhile, and a write that hung lands on top of newer ones.
#pragma once

#include <eplog/environment.h>

#include <set>
#include <string>

#include "sim/medium.h"
#include "sim/random.h"

namespace eplog::sim {

struct Faults {
  bool absent = false;  // It cannot be opened, and fails every operation.
  bool dead = false;    // It opens, and fails every operation.
  Time hung_until{};    // What is submitted before this time completes after it.
  Time discards_hung_until{};
  Time crawl{};  // It does one operation at a time, and takes this long over each.
  // The errno of those that fail. 0: one that Linux would give for the fault, drawn each time.
  int error = 0;

  // Each strikes one operation in so many. 0: never.
  unsigned read_error = 0;
  unsigned write_error = 0;  // Part of the write may land.
  unsigned flush_error = 0;  // The cache is lost, and the next flush may well succeed.
  unsigned discard_error = 0;
  unsigned no_resources = 0;  // The kernel gives it back untried, and the disk is none the worse.
  unsigned short_transfer = 0;
  unsigned lost_write = 0;
  unsigned misdirected_write = 0;
  unsigned misdirected_read = 0;
};

struct DiskCounters {
  std::uint64_t read_bytes = 0;
  std::uint64_t written_bytes = 0;
  std::uint64_t discarded_bytes = 0;
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
  std::uint64_t flushes = 0;
  std::uint64_t refusals = 0;  // For lack of resources.
};

class Disk {
 public:
  Disk(std::string disk_name, Medium blank)
      : name(std::move(disk_name)), medium(std::move(blank)) {}

  // When an operation that is submitted now will complete.
  Time completion_time(const Io& io, Time now, Random& random);
  // When it will have crawled through all that was submitted.
  [[nodiscard]] Time idle_at() const { return crawled_until_; }
  // Carries the operation out and sets its result. `submitted` is the medium's mark at submission.
  void complete(Io& io, Medium::Mark submitted, Random& random);
  // Does to the medium what an operation may have done by the time its process died.
  void interrupt(const Io& io, Random& random);

  // Destroys the sector that holds this byte. Reading it is an error until it is written.
  void spoil_sector(std::uint64_t offset);
  // Spoiled sectors become readable, with the wrong contents.
  void forget_spoiled_sectors() { spoiled_.clear(); }

  std::string name;
  Medium medium;
  Faults faults;
  Time latency = std::chrono::microseconds(100);
  DiskCounters counters;

  // Open devices, by their access.
  unsigned writers = 0;
  unsigned readers = 0;

 private:
  std::int64_t read(const Io& io, Random& random);
  std::int64_t write(const Io& io, Random& random);
  std::int64_t flush(Medium::Mark submitted, Random& random);
  void discard(const Io& io, Random& random);
  std::int64_t error_among(std::initializer_list<int> usual, Random& random) const;

  void store(const Io& io, std::uint64_t offset, std::uint64_t length);
  std::uint64_t some_of(const Io& io, Random& random) const;
  std::uint64_t elsewhere(const Io& io, Random& random) const;

  std::set<std::uint64_t> spoiled_;
  Time crawled_until_{};
};

}  // namespace eplog::sim
