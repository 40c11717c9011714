#include "sim/harm.h"

#include <array>

namespace eplog::sim {
namespace {

struct Flaw {
  const char* name;
  unsigned Faults::* odds;
};

constexpr std::array kFlaws{
    Flaw{"read errors", &Faults::read_error},
    Flaw{"write errors", &Faults::write_error},
    Flaw{"failed flushes", &Faults::flush_error},
    Flaw{"short transfers", &Faults::short_transfer},
    Flaw{"lost writes", &Faults::lost_write},
    Flaw{"misdirected writes", &Faults::misdirected_write},
    Flaw{"misdirected reads", &Faults::misdirected_read},
};

// A byte in each of `count` different written pages, or in all of them if there are fewer.
std::vector<std::uint64_t> written_bytes(Random& random, const Disk& disk, std::uint64_t count) {
  std::vector<std::uint64_t> offsets = disk.medium.written_pages();
  random.shuffle(offsets);
  offsets.resize(std::min(offsets.size(), count));
  // Small structures sit at the start of their page.
  for (std::uint64_t& offset : offsets) offset += random.skewed(kPageBytes) - 1;
  return offsets;
}

void decay(Machine& machine, Disk& disk) {
  const std::uint64_t pages = disk.medium.size_bytes() / kPageBytes;
  if (pages == 0) return;  // It was truncated.
  const std::uint64_t count = 2 * machine.random.skewed(pages);
  machine.random.one_in(3) ? spoil_sectors(machine, disk, count) : flip_bits(machine, disk, count);
}

void lose(Machine& machine, Disk& disk) {
  const bool unplugged = machine.random.one_in(2);
  machine.trace("FAULT {}: {}", disk.name, unplugged ? "unplugged" : "dead");
  (unplugged ? disk.faults.absent : disk.faults.dead) = true;
  disk.medium.lose_cache(machine.random);
}

}  // namespace

void spoil_sectors(Machine& machine, Disk& disk, std::uint64_t count, std::uint64_t from) {
  for (const std::uint64_t offset : written_bytes(machine.random, disk, count)) {
    if (offset < from) continue;
    machine.trace("FAULT {}: bad sector at {:#x}", disk.name, offset);
    disk.spoil_sector(offset);
  }
}

void annoy(Machine& machine, Disk& disk) {
  Random& random = machine.random;
  machine.trace("{} has trouble with discards or resources", disk.name);
  if (random.one_in(2)) disk.faults.no_resources = random.between(4U, 32U);
  if (random.one_in(2)) disk.faults.discard_error = random.between(1U, 4U);
  if (random.one_in(2)) disk.faults.discards_hung_until = machine.now + std::chrono::seconds(12);
}

void flip_bits(Machine& machine, Disk& disk, std::uint64_t count) {
  for (const std::uint64_t offset : written_bytes(machine.random, disk, count)) {
    machine.trace("FAULT {}: flipped bit at {:#x}", disk.name, offset);
    disk.medium.flip_bit(offset, machine.random.between(0U, 7U));
  }
}

void wipe(Disk& disk) {
  disk.medium = Medium(disk.medium.size_bytes(), disk.medium.sector_bytes());
}

void harm_in_use(Machine& machine, Disk& disk) {
  Random& random = machine.random;
  const std::uint64_t dice = random.below(12);
  if (dice < 2) {
    lose(machine, disk);
  } else if (dice < 3) {
    const int seconds = random.pick({2, 6, 60});
    machine.trace("FAULT {}: hangs for {} s", disk.name, seconds);
    disk.faults.hung_until = machine.now + std::chrono::seconds(seconds);
  } else if (dice < 6) {
    decay(machine, disk);
  } else {
    const Flaw& flaw = kFlaws.at(random.below(kFlaws.size()));
    disk.faults.*flaw.odds = static_cast<unsigned>(random.skewed(32));
    machine.trace("FAULT {}: {}, one in {}", disk.name, flaw.name, disk.faults.*flaw.odds);
  }
}

void harm_at_rest(Machine& machine, Disk& disk, const Medium* earlier) {
  const std::uint64_t dice = machine.random.below(12);
  if (dice < 4) {
    lose(machine, disk);
  } else if (dice < 5) {
    machine.trace("FAULT {}: zeroed", disk.name);
    wipe(disk);
  } else if (dice < 6) {
    machine.trace("FAULT {}: truncated", disk.name);
    disk.medium.resize(machine.random.below(disk.medium.size_bytes() + 1));
  } else if (dice < 8 && earlier != nullptr) {
    machine.trace("FAULT {}: an old copy is put back", disk.name);
    disk.medium = *earlier;
  } else {
    harm_in_use(machine, disk);
  }
}

}  // namespace eplog::sim
