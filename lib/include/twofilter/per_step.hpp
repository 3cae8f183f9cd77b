// Parameters that are either the same at every step or given once per step.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <utility>
#include <vector>

#include "twofilter/armadillo.hpp"

namespace twofilter {

/// One matrix for all steps, or one per step (the slices of a cube, or a list).
class Matrices {
 public:
  Matrices() = default;
  /// The same at every step.
  template <class Expression>
  Matrices(const arma::Base<double, Expression>& constant) {
    assign(arma::mat(constant.get_ref()));
  }
  /// The same, written row by row.
  Matrices(std::initializer_list<std::initializer_list<double>> rows);
  /// One slice for each step.
  Matrices(arma::cube per_step) : values_(std::move(per_step)), varies_(true) {}
  /// One entry for each step.
  Matrices(const std::vector<arma::mat>& per_step);

  /// Whether it was given for each step.
  [[nodiscard]] bool varies() const noexcept { return varies_; }
  /// The matrices as given: one slice, unless they vary.
  [[nodiscard]] const arma::cube& values() const noexcept { return values_; }
  /// The matrix of one step.
  [[nodiscard]] arma::mat at(std::size_t step) const;

 private:
  void assign(const arma::mat& constant);

  arma::cube values_;
  bool varies_ = false;
};

/// One vector for all steps, or one per step (the columns of a matrix). Empty stands for zero.
class Vectors {
 public:
  Vectors() = default;
  /// One column for all steps, or one for each.
  template <class Expression>
  Vectors(const arma::Base<double, Expression>& columns)
      : values_(columns.get_ref()), varies_(!values_.is_empty() && values_.n_cols != 1) {}
  /// The same at every step.
  Vectors(std::initializer_list<double> constant) : values_(arma::vec(constant)) {}

  /// One per step, even if there is only one column.
  [[nodiscard]] static Vectors per_step(arma::mat columns);

  /// Whether none was given.
  [[nodiscard]] bool empty() const noexcept { return values_.is_empty(); }
  /// Whether it was given for each step.
  [[nodiscard]] bool varies() const noexcept { return varies_; }
  /// The vectors as given: one column, unless they vary.
  [[nodiscard]] const arma::mat& values() const noexcept { return values_; }
  /// The vector at `step`, or `size` zeros if none was given.
  [[nodiscard]] arma::vec at(std::size_t step, std::size_t size) const;

 private:
  arma::mat values_;
  bool varies_ = false;
};

/// Zero-mean Gaussian noise. Whatever makes `Matrices` is taken as its covariance, of any rank.
class Noise {
 public:
  Noise() = default;
  /// One covariance for all steps.
  template <class Expression>
  Noise(const arma::Base<double, Expression>& covariance) : given_(covariance) {}
  /// The same, written row by row.
  Noise(std::initializer_list<std::initializer_list<double>> rows) : given_(rows) {}
  /// One slice for each step.
  Noise(arma::cube covariance) : given_(std::move(covariance)) {}
  /// One entry for each step.
  Noise(const std::vector<arma::mat>& covariance) : given_(covariance) {}
  /// Either of those.
  Noise(Matrices covariance) : given_(std::move(covariance)) {}

  /// Noise with covariance `factor * factor.t()`. The factor may have any number of columns.
  [[nodiscard]] static Noise from_factor(Matrices factor);

  /// Independent components, with one column of variances for all steps or one for each. Smoothing
  /// then takes time and memory in proportion to their number, and not to its square.
  [[nodiscard]] static Noise from_variances(const Vectors& variances);

  /// Whether it was made by `from_factor`.
  [[nodiscard]] bool is_factor() const noexcept { return is_factor_; }
  /// Whether it was given for each step.
  [[nodiscard]] bool varies() const noexcept { return diagonals_ != nullptr || given_.varies(); }
  /// The covariances or the factors, whichever were given. Of variances they are made on demand.
  [[nodiscard]] const Matrices& given() const {
    return diagonals_ != nullptr ? diagonal_matrices() : given_;
  }
  /// Empty, unless it was made from variances for each step.
  [[nodiscard]] const arma::mat& variances() const noexcept { return variances_; }
  /// That of one step, however it was given.
  [[nodiscard]] arma::mat covariance(std::size_t step) const;

 private:
  struct Diagonals;

  [[nodiscard]] const Matrices& diagonal_matrices() const;

  Matrices given_;
  bool is_factor_ = false;
  arma::mat variances_;
  std::shared_ptr<Diagonals> diagonals_;  // of those, and null without them
};

}  // namespace twofilter
