// A vector for the lists that each request makes. They come in bursts, more than malloc caches.
#pragma once

#include <eplog/async/task.h>

#include <vector>

namespace eplog {

template <typename T>
struct Recycling {
  using value_type = T;

  T* allocate(std::size_t count) {
    return static_cast<T*>(
        detail::Recycled::operator new(count * sizeof(T)));  // NOLINT(bugprone-sizeof-expression)
  }
  void deallocate(T* memory, std::size_t count) {
    detail::Recycled::operator delete(static_cast<void*>(memory),
                                      count * sizeof(T));  // NOLINT(bugprone-sizeof-expression)
  }
  bool operator==(const Recycling&) const = default;
};

template <typename T>
using RecycledVector = std::vector<T, Recycling<T>>;

}  // namespace eplog
