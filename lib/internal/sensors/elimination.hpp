// Takes the covariance of one measurement, and turns its components into independent scalars:
// covariance = L diag(variances) L', with ones on the diagonal of L. A missing component counts as
// one of its own, with variance 1.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "small/storage.hpp"

namespace twofilter::detail {

/// Numbers that need no allocation while they are as few as a built-in sensor's.
class FewNumbers {
 public:
  explicit FewNumbers(std::size_t count) : many_(count > few_.size() ? count : 0) {}

  double* data() { return many_.empty() ? few_.data() : many_.data(); }
  [[nodiscard]] const double* data() const { return many_.empty() ? few_.data() : many_.data(); }
  double& operator[](std::size_t i) { return data()[i]; }
  double operator[](std::size_t i) const { return data()[i]; }

 private:
  std::array<double, 16> few_{};
  small::Storage<double> many_;
};

class Elimination {
 public:
  /// `values`, if not null, has NaN for the components that are missing.
  Elimination(const double* covariance, std::size_t size, const double* values)
      : size_(size), entries_(size * size) {
    const auto missing = [&](std::size_t i) { return values != nullptr && std::isnan(values[i]); };
    double* a = entries_.data();
    for (std::size_t j = 0; j < size; ++j) {
      const double own = covariance[j * size + j];
      for (std::size_t i = j; i < size; ++i) {
        double entry = missing(i) || missing(j) ? double(i == j) : covariance[i * size + j];
        for (std::size_t k = 0; k < j; ++k)
          entry -= a[i * size + k] * a[j * size + k] * a[k * size + k];
        if (i == j) {
          is_valid_ = is_valid_ && (missing(j) || entry >= -indefinite * own);
          a[j * size + j] = missing(j) || entry > rounding * own ? entry : 0;
        } else if (a[j * size + j] > 0) {
          a[i * size + j] = entry / a[j * size + j];
        } else {
          is_valid_ = is_valid_ &&
                      (entry == 0 || entry * entry <= indefinite * own * covariance[i * size + i]);
        }
      }
    }
  }

  /// Whether the covariance is positive semidefinite.
  [[nodiscard]] bool is_valid() const { return is_valid_; }
  [[nodiscard]] double variance(std::size_t i) const { return entries_[i * size_ + i]; }
  /// Entry (i, j) of L, below its diagonal.
  [[nodiscard]] double multiplier(std::size_t i, std::size_t j) const {
    return entries_[i * size_ + j];
  }

  /// misses = inv(L) misses, where a missing one is zero. Returns their squared distance, over the
  /// scalars that have noise.
  double eliminate(double* misses) const {
    double square = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < i; ++j) misses[i] -= multiplier(i, j) * misses[j];
      if (variance(i) > 0) square += misses[i] * misses[i] / variance(i);
    }
    return square;
  }

  /// misses = inv(covariance) misses, likewise.
  void solve(double* misses) const {
    eliminate(misses);
    for (std::size_t i = size_; i-- > 0;) {
      misses[i] = variance(i) > 0 ? misses[i] / variance(i) : 0;
      for (std::size_t j = i + 1; j < size_; ++j) misses[i] -= multiplier(j, i) * misses[j];
    }
  }

 private:
  static constexpr double rounding = 1e-14;
  static constexpr double indefinite = 1e-12;

  std::size_t size_;
  FewNumbers entries_;
  bool is_valid_ = true;
};

}  // namespace twofilter::detail
