// Runs one control request on an array, for a server or for eplogctl in its own process.
//
//   status                       replies with the JSON of `eplogctl status --json`
//   commit | checkpoint | clear  return when done
//   scrub                        starts one
//   stop-scrub
//   replace OLD NEW force|check  starts the rebuild
//   wait                         returns when no rebuild or scrub is under way
//   offline PATH
//   add-spare ssd|log PATH force|check
//   remove-spare PATH
//   set WRITE_COUNT IDLE_MS      an empty word leaves that setting alone
//   set-rates MIN MAX            the same; in bytes a second
#pragma once

#include <eplog/array.h>
#include <eplog/result.h>

#include <string>

#include "control/protocol.h"

namespace eplog::control {

Result<std::string> dispatch(Array& array, const std::string& config_path, const Words& request);

}  // namespace eplog::control
