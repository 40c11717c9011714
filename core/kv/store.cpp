// kv::Store: each method runs its twin in StoreLayer on the array's thread.

#include <eplog/kv.h>

#include <future>

#include "store_layer.h"

namespace eplog::kv {
namespace {

template <typename T>
Task<> deliver(Task<Result<T>> task, Result<T>& result) {
  result = co_await task;
}

template <typename T, typename Method>
Result<T> call(Array& array, Method method) {
  Result<T> result;
  const auto finished = std::make_shared<std::promise<Result<>>>();
  std::future<Result<>> called = finished->get_future();
  array.call_store(
      [&](Layer& layer) { return deliver<T>(method(static_cast<StoreLayer&>(layer)), result); },
      [finished](Result<> ran) { finished->set_value(std::move(ran)); });
  if (const Result<> ran = called.get(); !ran) return failure(ran.error());
  return result;
}

Task<Result<Usage>> usage_of(StoreLayer& layer) { co_return layer.usage(); }

}  // namespace

Result<Store> Store::open(ArrayOptions array, const StoreOptions& options,
                          std::unique_ptr<Environment> environment) {
  OpenOptions how{.read_only = options.read_only,
                  .on_event = options.on_event,
                  .store = StoreLayer::factory(options)};
  auto opened = Array::open(std::move(array), std::move(how), std::move(environment));
  if (!opened) return failure(opened.error());
  return (*opened)->wait_until_started().map([&] { return Store(std::move(*opened)); });
}

Result<> Store::set(std::string_view key, std::string_view value) {
  return call<void>(*array_, [=](StoreLayer& layer) { return layer.set(key, value); });
}

Result<> Store::update(std::string_view key, std::string_view value) {
  return call<void>(*array_, [=](StoreLayer& layer) { return layer.update(key, value); });
}

Result<std::string> Store::get(std::string_view key) {
  return call<std::string>(*array_, [=](StoreLayer& layer) { return layer.get(key); });
}

Result<> Store::remove(std::string_view key) {
  return call<void>(*array_, [=](StoreLayer& layer) { return layer.remove(key); });
}

Result<> Store::flush() {
  return call<void>(*array_, [](StoreLayer& layer) { return layer.flush(); });
}

Result<Usage> Store::usage() { return call<Usage>(*array_, usage_of); }

}  // namespace eplog::kv
