// What `eplogctl status` advises for tgt, run against the system's tgt-admin.

#include "harness/rig.h"

namespace eplog::test {
namespace {

using AdviceForTgt = Rig;

TEST_F(AdviceForTgt, ServesALunThatFailedToOpenEvenWithAHostLoggedIn) {
  const std::string target = "iqn.2026-01.com.example:advice";
  const Path targets = make_array().path("targets.conf");
  write_file(targets, must(array().eplogctl("targets-conf", {"--iqn", target})));
  const std::string sound = read_file(array().config());
  write_file(array().config(), "nonsense");
  tgtd().start();
  ASSERT_NE(tgtd().tool({"tgt-admin", "--conf", targets, "--execute"}).status, 0);
  must(tgtd().tgtadm("bind", "target", {"--tid", "1", "--initiator-address", "127.0.0.1"}));
  {
    const Session early({tgtd().address().portal, target, 0});
    write_file(array().config(), sound);
    Words status = array().command_line("status", {"--json"});
    status.insert(status.begin(), {"env", "EPLOG_TARGETS_CONF=" + targets.string()});
    must(tgtd().tool({"sh", "-c", Report(run(status).output).text("/advice/0/command")}));
  }
  Session session({tgtd().address().portal, target});
  session.wait_until_ready();
  EXPECT_FALSE(array().status().has("/advice/0/problem"));
}

}  // namespace
}  // namespace eplog::test
