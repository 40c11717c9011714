#include "coding/erasure_code.h"

#include <eplog/async/check.h>
#include <isa-l/erasure_code.h>
#include <jerasure.h>

#include <array>
#include <cstring>

#include "coding/vector_state.h"

namespace eplog {
namespace {

constexpr int kWordBits = 8;

using Matrix = std::array<std::array<std::uint8_t, kMaxColumns>, kMaxRows>;

int cauchy(unsigned row, unsigned column) {
  return galois_inverse(static_cast<int>(row ^ (kMaxRows + column)), kWordBits);
}

int multiply(int left, int right) { return galois_single_multiply(left, right, kWordBits); }

// Jerasure sets up its global field on first use, without a lock. Doing that here, under the guard
// of a static, leaves it only reading it afterwards.
const Matrix& matrix() {
  static const Matrix scaled = [] {
    check(galois_init_default_field(kWordBits) == 0, "Jerasure sets up its field");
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

// Each result is a weighted sum of the terms. ISA-L reads each term once for all the results.
class Sums {
 public:
  explicit Sums(std::span<const Region> results) : results_(results) {}

  // `factor` gives the term's weight in the result with that index.
  template <typename Factor>
  void add_term(std::byte* term, Factor factor) {
    for (std::size_t i = 0; i < results_.size(); ++i)
      factors_.at(i).at(count_) = static_cast<std::uint8_t>(factor(i));
    terms_.at(count_++) = reinterpret_cast<unsigned char*>(term);
  }

  void compute(std::size_t size) {
    constexpr std::size_t kTableBytes = 32;
    // NOLINTBEGIN(*-member-init): filled as far as they are used.
    std::array<unsigned char, kMaxRows * kMaxTerms> packed;
    std::array<unsigned char, kMaxRows * kMaxTerms * kTableBytes> tables;
    std::array<unsigned char*, kMaxRows> results;
    // NOLINTEND(*-member-init)
    for (std::size_t i = 0; i < results_.size(); ++i) {
      std::copy_n(factors_.at(i).begin(), count_, &packed.at(i * count_));
      results.at(i) = reinterpret_cast<unsigned char*>(results_[i].data);
      if (count_ == 0) std::memset(results.at(i), 0, size);
    }
    if (count_ == 0 || results_.empty()) return;
    const auto rows = static_cast<int>(results_.size());
    ec_init_tables(static_cast<int>(count_), rows, packed.data(), tables.data());
    ec_encode_data(static_cast<int>(size), static_cast<int>(count_), rows, tables.data(),
                   terms_.data(), results.data());
    clear_upper_vector_halves();
  }

 private:
  // The old and the new contents of each column, and the old rows.
  static constexpr std::size_t kMaxTerms = 2 * kMaxColumns + kMaxRows;

  std::span<const Region> results_;
  std::array<unsigned char*, kMaxTerms> terms_{};
  std::array<std::array<std::uint8_t, kMaxTerms>, kMaxRows> factors_{};
  std::size_t count_ = 0;
};

Sums sums_of(std::span<const Region> columns, std::span<const Region> rows) {
  Sums sums(rows);
  for (const Region& column : columns) {
    sums.add_term(column.data,
                  [&](std::size_t row) { return coefficient(rows[row].index, column.index); });
  }
  return sums;
}

}  // namespace

std::uint8_t coefficient(unsigned row, unsigned column) { return matrix().at(row).at(column); }

void encode(std::span<const Region> columns, std::span<const Region> rows, std::size_t size) {
  sums_of(columns, rows).compute(size);
}

Buffer encode_row(BufferPool& pool, std::span<const Region> columns, unsigned row,
                  std::size_t size) {
  Buffer result = pool.allocate(size);
  const Region region{row, result.data()};
  encode(columns, std::span(&region, 1), size);
  return result;
}

Rows encode_rows(BufferPool& pool, std::span<const Region> columns, unsigned first, unsigned end,
                 std::size_t size, const Rows& old_rows) {
  Rows result;
  std::array<Region, kMaxRows> regions;
  for (unsigned row = first; row < end; ++row) {
    result.at(row) = pool.allocate(size);
    regions.at(row) = {row, result.at(row).data()};
  }
  Sums sums = sums_of(columns, std::span(regions).subspan(first, end - first));
  for (unsigned row = first; row < end; ++row) {
    if (!old_rows.at(row)) continue;
    sums.add_term(old_rows.at(row).data(), [&](std::size_t i) { return first + i == row; });
  }
  sums.compute(size);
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

  Sums sums(lost);
  for (std::size_t r = 0; r < count; ++r)
    sums.add_term(rows[r].data, [&](std::size_t l) { return inverse[l * count + r]; });
  for (const Region& column : known) {
    sums.add_term(column.data, [&](std::size_t l) {
      int factor = 0;
      for (std::size_t r = 0; r < count; ++r)
        factor ^= multiply(inverse[l * count + r], coefficient(rows[r].index, column.index));
      return factor;
    });
  }
  sums.compute(size);
}

}  // namespace eplog
