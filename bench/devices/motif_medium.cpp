#include "devices/motif_medium.h"

#include <eplog/async/buffer.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace eplog::bench {

MotifMedium::MotifMedium(std::uint64_t size_bytes, std::shared_ptr<BlockStore> store,
                         bool preallocate)
    : store_(std::move(store)), pages_(divide_up(size_bytes, kPageBlocks * kMotifBlockBytes)) {
  if (preallocate) std::ranges::generate(pages_, [] { return std::make_unique<Page>(); });
}

MotifMedium::~MotifMedium() {
  for (const std::unique_ptr<Page>& page : pages_) {
    if (!page) continue;
    for (const Code code : *page) {
      if (code >= kMotifs) store_->release(code - kMotifs);
    }
  }
}

bool MotifMedium::read(std::uint64_t offset, std::span<std::byte> into) {
  while (!into.empty()) {
    const std::uint64_t block = offset / kMotifBlockBytes;
    const std::size_t within = offset % kMotifBlockBytes;
    const std::size_t length = std::min(into.size(), kMotifBlockBytes - within);
    if (length == kMotifBlockBytes) {
      if (!read_block(block, into.first<kMotifBlockBytes>())) return false;
    } else {
      std::array<std::byte, kMotifBlockBytes> whole;
      if (!read_block(block, whole)) return false;
      std::memcpy(into.data(), whole.data() + within, length);
    }
    offset += length;
    into = into.subspan(length);
  }
  return true;
}

bool MotifMedium::write(std::uint64_t offset, std::span<const std::byte> data) {
  while (!data.empty()) {
    const std::uint64_t block = offset / kMotifBlockBytes;
    const std::size_t within = offset % kMotifBlockBytes;
    const std::size_t length = std::min(data.size(), kMotifBlockBytes - within);
    if (length == kMotifBlockBytes) {
      if (!write_block(block, data.first<kMotifBlockBytes>())) return false;
    } else {
      std::array<std::byte, kMotifBlockBytes> whole;
      if (!read_block(block, whole)) return false;
      std::memcpy(whole.data() + within, data.data(), length);
      if (!write_block(block, whole)) return false;
    }
    offset += length;
    data = data.subspan(length);
  }
  return true;
}

void MotifMedium::discard(std::uint64_t offset, std::uint64_t length) {
  const std::uint64_t end = (offset + length) / kMotifBlockBytes;
  for (std::uint64_t block = divide_up(offset, kMotifBlockBytes); block < end; ++block) {
    set_code(block, 0);
  }
}

bool MotifMedium::read_block(std::uint64_t block, BlockSpan into) {
  const Code code = code_of(block);
  if (code >= kMotifs) return store_->read(code - kMotifs, into);
  repeat_motif(code, into);
  return true;
}

bool MotifMedium::write_block(std::uint64_t block, BlockView data) {
  if (const auto motif = motif_of(data)) {
    set_code(block, *motif);
    return true;
  }
  const auto id = store_->keep(data);
  if (id) set_code(block, kMotifs + *id);
  return id.has_value();
}

MotifMedium::Code MotifMedium::code_of(std::uint64_t block) const {
  const std::unique_ptr<Page>& page = pages_[block / kPageBlocks];
  return page ? (*page)[block % kPageBlocks] : 0;
}

void MotifMedium::set_code(std::uint64_t block, Code code) {
  std::unique_ptr<Page>& page = pages_[block / kPageBlocks];
  if (!page && code == 0) return;
  if (!page) page = std::make_unique<Page>();
  const Code old = std::exchange((*page)[block % kPageBlocks], code);
  if (old >= kMotifs) store_->release(old - kMotifs);
}

}  // namespace eplog::bench
