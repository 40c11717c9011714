#include "coding/erasure_code.h"

#include <isa-l/erasure_code.h>
#include <jerasure.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <string_view>

#include "coding/checksum.h"
#include "io/property_test.h"

namespace eplog {
namespace {

// Some of the columns or rows, in any order, with random contents.
struct Regions {
  Regions(std::size_t count, unsigned of, std::size_t size) {
    std::mt19937_64 random(any_u64());
    std::vector<unsigned> indexes(of);
    std::iota(indexes.begin(), indexes.end(), 0);
    std::ranges::shuffle(indexes, random);
    for (std::size_t i = 0; i < count; ++i) {
      std::vector<std::uint64_t>& words = contents.emplace_back(size / sizeof(std::uint64_t));
      std::ranges::generate(words, std::ref(random));
      list.push_back({indexes[i], reinterpret_cast<std::byte*>(words.data())});
    }
  }

  [[nodiscard]] std::vector<char*> pointers() const {
    std::vector<char*> all;
    all.reserve(list.size());
    for (const Region& region : list) all.push_back(reinterpret_cast<char*>(region.data));
    return all;
  }

  std::vector<std::vector<std::uint64_t>> contents;
  std::vector<Region> list;
};

// A random stripe, encoded.
struct Coded {
  Coded() { encode(columns.list, rows.list, size); }

  std::size_t size = 16 * any_between(1, 260);
  Regions columns{any_between(1, kMaxColumns), kMaxColumns, size};
  Regions rows{any_between(1, kMaxRows), kMaxRows, size};
};

RC_GTEST_PROP(ErasureCode, GivesTheSameBytesAsJerasure, ()) {
  Coded coded;
  const auto ours = coded.rows.contents;
  std::vector<int> matrix;
  for (const Region& row : coded.rows.list) {
    std::fill_n(row.data, coded.size, std::byte{0});
    for (const Region& column : coded.columns.list) {
      matrix.push_back(coefficient(row.index, column.index));
    }
  }
  jerasure_matrix_encode(static_cast<int>(coded.columns.list.size()),
                         static_cast<int>(coded.rows.list.size()), 8, matrix.data(),
                         coded.columns.pointers().data(), coded.rows.pointers().data(),
                         static_cast<int>(coded.size));
  RC_ASSERT(static_cast<bool>(coded.rows.contents == ours));
}

RC_GTEST_PROP(ErasureCode, AnyRowsRestoreAsManyColumns, ()) {
  Coded coded;
  const auto original = coded.columns.contents;
  const std::span<const Region> columns = coded.columns.list;
  const std::size_t lost = std::min(columns.size(), coded.rows.list.size());
  for (const Region& column : columns.first(lost))
    std::fill_n(column.data, coded.size, std::byte{1});
  decode(columns.subspan(lost), std::span(coded.rows.list).first(lost), columns.first(lost),
         coded.size);
  RC_ASSERT(static_cast<bool>(coded.columns.contents == original));
}

RC_GTEST_PROP(ErasureCode, UpdatingOneColumnEqualsEncodingAfresh, ()) {
  Coded coded;
  BufferPool pool;
  const std::span<const Region> columns = coded.columns.list;
  const Rows before = encode_rows(pool, columns, 0, kMaxRows, coded.size);
  const Rows without = encode_rows(pool, columns.first(1), 0, kMaxRows, coded.size, before);
  for (std::uint64_t& word : coded.columns.contents[0]) word = word * 31 + 7;
  const Rows updated = encode_rows(pool, columns.first(1), 0, kMaxRows, coded.size, without);
  encode(columns, coded.rows.list, coded.size);
  for (const Region& row : coded.rows.list)
    RC_ASSERT(std::ranges::equal(updated.at(row.index).bytes(), std::span(row.data, coded.size)));
}

// The matrix is part of the on-disk format.
TEST(ErasureCode, MatrixIsTheScaledCauchyMatrix) {
  const auto cauchy = [](unsigned row, unsigned column) {
    return gf_inv(static_cast<unsigned char>(row ^ (5 + column)));
  };
  for (unsigned row = 0; row < kMaxRows; ++row) {
    for (unsigned column = 0; column < kMaxColumns; ++column) {
      EXPECT_EQ(gf_mul(coefficient(row, column), gf_mul(cauchy(0, column), cauchy(row, 0))),
                gf_mul(cauchy(row, column), cauchy(0, 0)));
    }
  }
}

TEST(Checksum, IsCrc32cAndCanBeContinued) {
  const auto digits = std::as_bytes(std::span(std::string_view("123456789")));
  EXPECT_EQ(crc32c(digits), 0xe3069283);
  EXPECT_EQ(crc32c(digits.subspan(4), crc32c(digits.first(4))), 0xe3069283);
}

}  // namespace
}  // namespace eplog
