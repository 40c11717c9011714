#include "coding/checksum.h"

#include <isa-l/crc.h>
#if defined(__x86_64__)
#include <xxh_x86dispatch.h>  // The same hashes, with the widest vectors that the CPU has.
#else
#include <xxhash.h>
#endif

#include "coding/vector_state.h"

namespace eplog {

Checksum crc32c(std::span<const std::byte> bytes, Checksum earlier) {
  // ISA-L does not write through its non-const pointer.
  auto* data = reinterpret_cast<unsigned char*>(const_cast<std::byte*>(bytes.data()));
  const Checksum sum = ~crc32_iscsi(data, static_cast<int>(bytes.size()), ~earlier);
  clear_upper_vector_halves();
  return sum;
}

Checksum ChunkHasher::operator()(std::span<const std::byte> chunk) const {
  const auto sum = static_cast<Checksum>(XXH3_64bits_withSeed(chunk.data(), chunk.size(), key_));
  clear_upper_vector_halves();
  return sum;
}

}  // namespace eplog
