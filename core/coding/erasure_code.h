// Cauchy Reed-Solomon coding over GF(2^8).
//
// One fixed matrix serves stripes, log stripes and checkpoints. Parity row r is the sum, over the
// columns c that are present, of coefficient(r, c) times that column. Absent columns are zeros.
// Every square part of the matrix is invertible, so any e rows restore any e columns. Row 0 and
// column 0 are all ones: row 0 is plain XOR, and the rows of a lone column 0 are copies of it.
//
// Jerasure does the arithmetic of matrices, and ISA-L that of regions, in the same field.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/options.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace eplog {

inline constexpr unsigned kMaxRows = kMaxParity + 1;  // An extra log device has a row of its own.
inline constexpr unsigned kMaxColumns = kMaxSsds;

// One column or row. All regions of a call have one size.
struct Region {
  unsigned index = 0;
  std::byte* data = nullptr;
};

std::uint8_t coefficient(unsigned row, unsigned column);

// Computes `rows` from `columns`.
void encode(std::span<const Region> columns, std::span<const Region> rows, std::size_t size);

// The same into new buffers: one row, or those from `first` up to `end`. The columns are added to
// the `old_rows` that there are; adding a column a second time takes it out again.
using Rows = std::array<Buffer, kMaxRows>;
Buffer encode_row(BufferPool& pool, std::span<const Region> columns, unsigned row,
                  std::size_t size);
Rows encode_rows(BufferPool& pool, std::span<const Region> columns, unsigned first, unsigned end,
                 std::size_t size, const Rows& old_rows = {});

// Computes `lost` from all the other columns and as many rows as there are lost columns.
void decode(std::span<const Region> known, std::span<const Region> rows,
            std::span<const Region> lost, std::size_t size);

}  // namespace eplog
