#pragma once

#include <armadillo>
#include <numeric>
#include <vector>

namespace twofilter::detail {

/// Indices that are tied to each other, by union-find. A group is named by its least.
class Groups {
 public:
  explicit Groups(std::size_t count) : parent_(count) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  std::size_t find(std::size_t i) {
    while (parent_[i] != i) i = parent_[i] = parent_[parent_[i]];
    return i;
  }

  void join(std::size_t a, std::size_t b) {
    a = find(a);
    b = find(b);
    parent_[std::max(a, b)] = std::min(a, b);
  }

  void join(const arma::mat& pattern, std::size_t first_row, std::size_t first_column) {
    for (arma::uword j = 0; j < pattern.n_cols; ++j) {
      for (arma::uword i = 0; i < pattern.n_rows; ++i) {
        if (pattern.at(i, j) != 0) join(first_row + i, first_column + j);
      }
    }
  }

 private:
  std::vector<std::size_t> parent_;
};

}  // namespace twofilter::detail
