// Looks at an engine from the outside.
#pragma once

#include <eplog/status.h>

#include "engine/engine.h"

namespace eplog {

// All but the state, the settings and the repairs.
Status describe(const Engine& engine);

// Makes sure that the options list every member in service, as a restart needs.
Task<> list_members(ArrayOptions& options, const Members& members);

// See Service::audit().
Task<Result<>> audit_slots(Engine& engine);

}  // namespace eplog
