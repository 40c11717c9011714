// The things that happen to disks.
#pragma once

#include "sim/machine.h"

namespace eplog::sim {

// One random fault of a disk that is in use: errors, hangs, or damage that it does not report.
void harm_in_use(Machine& machine, Disk& disk);

// One random fault of a disk that nobody has open. `earlier` is an old copy of it, or null.
void harm_at_rest(Machine& machine, Disk& disk, const Medium* earlier);

// Makes a sector unreadable in each of `count` random pages that were written, from an offset on.
void spoil_sectors(Machine& machine, Disk& disk, std::uint64_t count, std::uint64_t from = 0);

// Something that a disk may do and yet be sound: it refuses or sits on discards, or the kernel has
// no resources for it.
void annoy(Machine& machine, Disk& disk);

// Flips a bit in each of `count` random pages that were written.
void flip_bits(Machine& machine, Disk& disk, std::uint64_t count);

// Puts a blank medium of the same size in the disk.
void wipe(Disk& disk);

}  // namespace eplog::sim
