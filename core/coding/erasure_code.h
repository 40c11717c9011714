// Cauchy Reed-Solomon coding over GF(2^8).
//
// One fixed matrix serves stripes, log stripes and checkpoints. Parity row r is the sum, over the
// columns c that are present, of coefficient(r, c) times that column. Absent columns are zeros.
// Every square part of the matrix is invertible, so any e rows restore any e columns. Row 0 and
// column 0 are all ones: row 0 is plain XOR, and the rows of a lone column 0 are copies of it.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/options.h>

#include <cstddef>
#include <cstdint>
#include <span>

namespace eplog {

inline constexpr unsigned kMaxRows = kMaxParity + 1;  // An extra log device has a row of its own.
inline constexpr unsigned kMaxColumns = kMaxSsds;

// One column or row. All regions of a call have one size, and start on 16-byte boundaries.
struct Region {
  unsigned index = 0;
  std::byte* data = nullptr;
};

std::uint8_t coefficient(unsigned row, unsigned column);

// Computes `rows` from `columns`.
void encode(std::span<const Region> columns, std::span<const Region> rows, std::size_t size);

// Computes one row into a new buffer. The columns are added to `old_row`, if there is one; adding
// a column a second time takes it out again.
Buffer encode_row(BufferPool& pool, std::span<const Region> columns, unsigned row, std::size_t size,
                  const Buffer& old_row = {});

// Computes `lost` from all the other columns and as many rows as there are lost columns.
void decode(std::span<const Region> known, std::span<const Region> rows,
            std::span<const Region> lost, std::size_t size);

}  // namespace eplog
