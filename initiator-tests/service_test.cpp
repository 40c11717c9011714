// The commands with which systemd stops tgt.service, while hosts are logged in.

#include <sstream>

#include "harness/rig.h"

namespace eplog::test {
namespace {

// The ExecStop lines of Debian's unit with eplog's drop-in, as one script.
std::string stop_script() {
  const std::string key = "ExecStop=";
  std::istringstream lines(read_file("/lib/systemd/system/tgt.service") +
                           read_file(Path(SOURCE_PATH) / "systemd/tgt-eplog.conf"));
  std::string script;
  for (std::string line; std::getline(lines, line);) {
    if (line == key) {
      script.clear();
    } else if (line.starts_with(key)) {
      script += line.substr(line.find_first_not_of('-', key.size())) + '\n';
    }
  }
  return script;
}

using Service = Rig;

TEST_F(Service, StopsCleanlyWithAHostListedByNameAndAWriteUnderWay) {
  serve({.faulty = {"log0"}});
  must(tgtd().tgtadm("bind", "target", {"--tid", "1", "--initiator-name", Login().initiator}));
  FaultyDisk& disk = array().faulty("log0");
  disk.hang(FaultyDisk::kWrites);
  host().send(command::write(0, Bytes(4096, 1)), [](const Reply&) {});
  Session::serve({&host()}, [&] { return disk.hanging(); });

  // The write ends only once tgtd has refused to delete its target.
  tgtd().stop_with(stop_script(), [&] {
    if (tgtd().log().find("still has it nexus") != std::string::npos) disk.heal();
  });
  EXPECT_EQ(array().status().number("/uncommitted_chunks"), 0);
}

}  // namespace
}  // namespace eplog::test
