// Names the figures of a testbed, and drops those that come after a failure.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "life/life.h"
#include "life/testbed.h"

namespace eplog::bench {

class Recorder {
 public:
  Recorder(const Testbed& testbed, const FigureSink& sink, std::string prefix = {})
      : testbed_(testbed), sink_(sink), prefix_(std::move(prefix)) {}

  [[nodiscard]] Recorder under(const std::string& name) const {
    return {testbed_, sink_, prefix_ + name + "_"};
  }

  void operator()(const std::string& name, std::uint64_t count) const {
    add(name, static_cast<double>(count));
  }
  void operator()(const std::string& name, Time time) const {
    add(name, std::chrono::duration<double>(time).count());
  }
  void start(const StartCost& cost) const {
    (*this)("seconds", cost.elapsed);
    (*this)("cpu_seconds", cost.cpu_time);
    (*this)("peak_memory_bytes", testbed_.peak_memory_bytes());
  }

 private:
  void add(const std::string& name, double value) const {
    if (testbed_.health()) sink_(prefix_ + name, value);
  }

  const Testbed& testbed_;
  const FigureSink& sink_;
  std::string prefix_;
};

}  // namespace eplog::bench
