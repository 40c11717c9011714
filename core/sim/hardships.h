// What sound drives and ordinary maintenance put an array through. None of it may cost a member,
// fail a command or need an administrator. No member may be suspect beforehand.
#pragma once

#include "sim/rig.h"
#include "sim/roster.h"

namespace eplog::sim {

// One, several or all members answer nothing for a while, under load. A crash may cut in.
void endure_pause(Rig& rig, Roster& roster);
// The same at some point of a recovery. The caller ends Machine::on_submit after it.
void pause_in_the_next_start(Rig& rig, Roster& roster);

// The same for all log devices and one SSD, which may be in the middle of a rebuild. Each could be
// done without, but not the last of them. No crash may be armed.
void endure_pause_of_ssd_and_logs(Rig& rig, Roster& roster);

// A member takes so long over each operation that its queue holds more than the member timeout.
void endure_crawl(Rig& rig, Roster& roster);

// A member grows bad sectors, and is read. It stays suspect until it is scrubbed.
void endure_bad_sectors(Rig& rig, Roster& roster);

// After a run of commits, a scrub, a checkpoint or a rebuild goes on beside a host with one small
// command at a time. None may wait for longer than a fixed number of device operations take.
void endure_maintenance(Rig& rig, Roster& roster);

}  // namespace eplog::sim
