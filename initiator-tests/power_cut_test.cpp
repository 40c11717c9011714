// Drives that lose their caches, under the real module: only what Linux was told to flush is kept.

#include <gmock/gmock.h>

#include <random>

#include "harness/rig.h"

namespace eplog::test {
namespace {

using LossOf = std::function<Loss(const std::string&)>;

LossOf by_role(Loss ssds, Loss logs) {
  return [=](const std::string& member) { return member.starts_with("ssd") ? ssds : logs; };
}

class PowerCut : public Rig {
 protected:
  void serve_on_cached_drives(ArraySpec spec) {
    spec.log_bytes = 2 * kMiB;
    spec.settings = "size = 4MiB\n" + spec.settings + "\n[commit]\nwrite_count = 70";
    serve(spec.all_faulty());
  }

  // The cut comes with commands under way, `operations` after the last flush.
  void cut_under_load(unsigned operations, const LossOf& loss_of) {
    const std::vector<Session*> hosts = log_in_hosts(2);
    reference().churn(hosts, 60);
    reference().flush(host());
    reference().churn(hosts, operations, [&] {
      array().switch_off();
      tgtd().kill();
    });
    stop();
    array().switch_on(loss_of, random_());
  }

  LossOf any_losses() {
    return [this](const std::string& /*member*/) { return static_cast<Loss>(random_() % 3); };
  }

  void expect_flushed_data() {
    reference().doubt_unflushed();
    start();
    reference().check(host());
  }

 private:
  std::mt19937_64 random_{1};
};

class PowerCuts : public PowerCut, public testing::WithParamInterface<Variant> {};

TEST_P(PowerCuts, KeepWhatWasFlushedAndLeaveTheRestOldOrNew) {
  serve_on_cached_drives(GetParam().spec);
  unsigned operations = 1;
  for (const LossOf& loss_of :
       {by_role(Loss::all, Loss::all), by_role(Loss::all, Loss::none),
        by_role(Loss::none, Loss::all), by_role(Loss::some, Loss::some), any_losses()}) {
    cut_under_load(operations, loss_of);
    expect_flushed_data();
    EXPECT_EQ(array().status().text("/state"), "online");
    operations += 25;
  }

  cut_under_load(10, by_role(Loss::all, Loss::some));
  for (const std::string& member : GetParam().lost) array().pull(member);
  expect_flushed_data();
  cut_under_load(30, any_losses());
  expect_flushed_data();
}

INSTANTIATE_TEST_SUITE_P(
    Drives, PowerCuts,
    testing::Values(
        Variant{"DevicesThenTwoSsdsGone", {}, {"ssd0", "ssd3"}},
        Variant{"FilesThenBothLogsGone", {.faulty_form = FaultyDisk::Form::file}, {"log0", "log1"}},
        Variant{"DedupThenSsdAndLogGone", {.settings = "dedup = yes"}, {"ssd1", "log0"}},
        Variant{"NoLogThenAnSsdGone", {.ssds = 4, .parity = 1, .logs = 0}, {"ssd2"}}),
    testing::PrintToStringParamName());

TEST_F(PowerCut, KeepsEveryAcknowledgedWriteInWriteThroughMode) {
  serve_on_cached_drives({.settings = "[cache]\nmode = write-through"});
  cut_under_load(40, by_role(Loss::all, Loss::all));
  for (const char* member : {"ssd4", "log1"}) array().pull(member);
  start();
  reference().check(host());
}

TEST_F(PowerCut, KeepsAWriteWithFua) {
  serve_on_cached_drives({.settings = "[cache]\nmode = buffered"});
  const Bytes data = random_bytes(11 * kSector, 1);
  host().must(command::write(5, data, /*fua=*/true));
  array().switch_off();
  crash();
  array().switch_on(by_role(Loss::all, Loss::all));
  start();
  EXPECT_EQ(host().must(command::read(5, 11)), data);
}

// Shows that the tests above would notice a flush that never reaches the drives.
TEST_F(PowerCut, LosesFlushedDataOnDrivesThatIgnoreFlushes) {
  serve_on_cached_drives({});
  for (const std::string& member : array().members()) array().faulty(member).ignore_flushes();
  cut_under_load(1, by_role(Loss::all, Loss::all));
  EXPECT_THAT(
      [&] { expect_flushed_data(); },
      testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("differs from the reference")));
}

}  // namespace
}  // namespace eplog::test
