#include "coding/erasure_code.h"

#include <eplog/async/check.h>
#include <jerasure.h>

#include <array>
#include <cstring>

namespace eplog {
namespace {

constexpr int kWordBits = 8;

using Matrix = std::array<std::array<std::uint8_t, kMaxColumns>, kMaxRows>;

int cauchy(unsigned row, unsigned column) {
  return galois_inverse(static_cast<int>(row ^ (kMaxRows + column)), kWordBits);
}

int multiply(int left, int right) { return galois_single_multiply(left, right, kWordBits); }

// Jerasure sets up its global fields on first use, without a lock. Doing that here, under the
// guard of a static, leaves it only reading them afterwards. Its matrix routines also count bytes
// in globals, which is why this file calls the region routines beneath them.
const Matrix& matrix() {
  static const Matrix scaled = [] {
    check(galois_init_default_field(kWordBits) == 0 && galois_init_default_field(32) == 0,
          "Jerasure sets up its fields");
    Matrix made{};
    for (unsigned row = 0; row < kMaxRows; ++row) {
      for (unsigned column = 0; column < kMaxColumns; ++column) {
        made[row][column] = static_cast<std::uint8_t>(
            galois_single_divide(multiply(cauchy(row, column), cauchy(0, 0)),
                                 multiply(cauchy(0, column), cauchy(row, 0)), kWordBits));
      }
    }
    return made;
  }();
  return scaled;
}

// sum = factor * source, or sum += factor * source.
void accumulate(std::byte* sum, std::byte* source, int factor, std::size_t size, bool add) {
  auto* from = reinterpret_cast<char*>(source);
  auto* to = reinterpret_cast<char*>(sum);
  if (factor != 1) {
    galois_w08_region_multiply(from, factor, static_cast<int>(size), to, add ? 1 : 0);
  } else if (add) {
    galois_region_xor(from, to, static_cast<int>(size));
  } else {
    std::memcpy(to, from, size);
  }
}

}  // namespace

std::uint8_t coefficient(unsigned row, unsigned column) { return matrix().at(row).at(column); }

void encode(std::span<const Region> columns, std::span<const Region> rows, std::size_t size) {
  for (const Region& row : rows) {
    if (columns.empty()) std::memset(row.data, 0, size);
    for (const Region& column : columns) {
      accumulate(row.data, column.data, coefficient(row.index, column.index), size,
                 &column != columns.data());
    }
  }
}

Buffer encode_row(BufferPool& pool, std::span<const Region> columns, unsigned row, std::size_t size,
                  const Buffer& old_row) {
  Buffer result = pool.allocate(size);
  const Region region{row, result.data()};
  encode(columns, std::span(&region, 1), size);
  if (old_row) accumulate(result.data(), old_row.data(), 1, size, true);
  return result;
}

void decode(std::span<const Region> known, std::span<const Region> rows,
            std::span<const Region> lost, std::size_t size) {
  const std::size_t count = lost.size();
  check(rows.size() == count && count <= kMaxRows, "decoding has one row for each lost column");
  if (count == 0) return;

  // rows = square * lost + (the known columns' part), so lost = inverse * (rows + that part).
  std::array<int, std::size_t{kMaxRows} * kMaxRows> square{};
  std::array<int, std::size_t{kMaxRows} * kMaxRows> inverse{};
  for (std::size_t r = 0; r < count; ++r) {
    for (std::size_t l = 0; l < count; ++l) {
      square[r * count + l] = coefficient(rows[r].index, lost[l].index);
    }
  }
  const int singular =
      jerasure_invert_matrix(square.data(), inverse.data(), static_cast<int>(count), kWordBits);
  check(singular == 0, "every square part of a Cauchy matrix is invertible");

  for (std::size_t l = 0; l < count; ++l) {
    const std::span<const int> weights = std::span(inverse).subspan(l * count, count);
    for (std::size_t r = 0; r < count; ++r) {
      accumulate(lost[l].data, rows[r].data, weights[r], size, r > 0);
    }
    for (const Region& column : known) {
      int factor = 0;
      for (std::size_t r = 0; r < count; ++r) {
        factor ^= multiply(weights[r], coefficient(rows[r].index, column.index));
      }
      if (factor != 0) accumulate(lost[l].data, column.data, factor, size, true);
    }
  }
}

}  // namespace eplog
