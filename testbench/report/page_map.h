// Counts events by page and by time, in a grid of bounded size. Only pages that had an event get a
// row; when there are too many, neighbours share one.
#pragma once

#include <array>
#include <map>
#include <utility>

#include "testbench/report/timeline.h"

namespace faultline {

class PageMap {
 public:
  static constexpr size_t most_rows = 200;
  static constexpr size_t column_count = 320;

  using Key = std::pair<uint32_t, uint64_t>;  // The owner, and the address over the row's size.
  using Row = std::array<uint64_t, column_count>;

  explicit PageMap(unsigned page_bits) : row_bits_(page_bits) {}

  // There must be far fewer owners than rows.
  void add(uint32_t owner, VirtAddr address, Time at) {
    while (at >= column_width_ * column_count) {
      column_width_ = column_width_ * 2;
      for (auto& [key, row] : rows_) fold_bins(row);
    }
    ++rows_[{owner, address.value >> row_bits_}][at.value / column_width_.value];
    while (rows_.size() > most_rows) merge_rows();
  }

  const std::map<Key, Row>& rows() const { return rows_; }
  unsigned row_bits() const { return row_bits_; }
  Time column_width() const { return column_width_; }

 private:
  void merge_rows() {
    ++row_bits_;
    for (const auto& [key, row] : std::exchange(rows_, {})) {
      Row& merged = rows_[{key.first, key.second / 2}];
      for (size_t i = 0; i < column_count; ++i) merged[i] += row[i];
    }
  }

  std::map<Key, Row> rows_;
  unsigned row_bits_;
  Time column_width_ = microseconds(1);
};

}  // namespace faultline
