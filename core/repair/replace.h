// Takes members out of an open array, and seats new devices in their place.
#pragma once

#include <string>

#include "engine/engine.h"

namespace eplog {

// By path, or by another name of the same device. An empty path finds a member that has none.
Task<Result<MemberIndex>> find_member(const Context& context, std::string path);

// Commits first. Fails, having changed nothing, if the array cannot do without the member.
Task<Result<>> take_offline(Engine& engine, MemberIndex index, std::string reason);

// Seats the device at `path`, to be rebuilt. A member that is still in service stays so unless the
// new device is fit. One replacement runs at a time.
Task<Result<>> replace_member(Engine& engine, MemberIndex index, std::string path, bool force);

// Seats a member's own device again, to be given what it has missed. The same rule holds.
Task<Result<>> readmit_member(Engine& engine, MemberIndex index, Candidate candidate);

}  // namespace eplog
