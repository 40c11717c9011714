#pragma once

#include <eplog/async/buffer.h>
#include <eplog/async/check.h>
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <memory>

namespace eplog::dedup {

// A large array of zeros that takes no time to make, and takes RAM only where it is written.
template <typename T>
class ZeroedArray {
 public:
  explicit ZeroedArray(std::uint64_t size)
      : size_(size), elements_(static_cast<T*>(std::calloc(size, sizeof(T)))) {
    check(elements_ != nullptr, "memory that was checked for is there");
  }

  // For an array that is used all over, where small pages would cost a TLB miss for each access.
  void prefer_huge_pages() {
    void* start = elements_.get();
    std::size_t bytes = size_ * sizeof(T);
    if (std::align(kPageBytes, kPageBytes, start, bytes) == nullptr) return;
    madvise(start, round_down(bytes, kPageBytes), MADV_HUGEPAGE);  // Only advice.
  }

  [[nodiscard]] std::uint64_t size() const { return size_; }
  T& operator[](std::uint64_t index) { return elements_.get()[index]; }
  const T& operator[](std::uint64_t index) const { return elements_.get()[index]; }

 private:
  struct Free {
    void operator()(T* memory) const { std::free(memory); }
  };

  std::uint64_t size_;
  std::unique_ptr<T, Free> elements_;
};

}  // namespace eplog::dedup
