// All that lasts from one start of an array to its stop or fault.
#pragma once

#include <memory>

#include "array/report.h"
#include "array/stack.h"
#include "engine/engine.h"
#include "repair/repairs.h"

namespace eplog {

struct RunningArray {
  RunningArray(Loop& loop, const ArrayOptions& options, const OpenOptions& how,
               const Limits& limits, Assembly assembly)
      : engine(loop, options, how, limits, std::move(assembly)),
        repairs(engine),
        stack(Stack::make(engine)) {}

  Task<Result<>> start(std::optional<Sequence> abandoned) {
    const Result<> started = co_await engine.start(root, abandoned);
    if (!started || !stack) co_return started;
    co_return co_await stack->start();
  }

  Task<> serve(Request& request) { return stack ? stack->serve(request) : engine.execute(request); }

  [[nodiscard]] Status status() const {
    Status status = describe(engine);
    if (stack) stack->describe(status);
    return status;
  }

  [[nodiscard]] bool owes_durability() const {
    return engine.owes_durability() || (stack && stack->owes_durability());
  }

  Engine engine;
  Repairs repairs;
  std::unique_ptr<Stack> stack;  // Null for a plain LUN.
  FoundRoot root;
};

}  // namespace eplog
