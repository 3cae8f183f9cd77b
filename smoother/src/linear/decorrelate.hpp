// Turns measurements with correlated noise into independent scalars, by elimination. The map has
// determinant 1, so the likelihood is unchanged, and it leaves a variance of zero where the noise
// is singular.
#pragma once

#include <armadillo>
#include <cstddef>

#include "execution/job.hpp"
#include "linear/blocks.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

struct Scalars {
  arma::uvec components;  ///< the measurement component that each scalar was made from
  arma::mat rows;
  arma::vec values;
  arma::vec variances;  ///< as in a record: that of an exact scalar is negative, or zero

  /// Into one lane of a kernel's record. The scalars that are left over are missing.
  void put(const kernel::Layout& layout, double* record, std::size_t lanes) const;
};

class Decorrelator {
 public:
  Decorrelator(const Equation& equation, const Block& block) : equation_(equation), block_(block) {}

  /// One scalar for each of the block's components that is present in this step's measurement.
  const Scalars& at(std::size_t step, const double* measurement);

  /// The values of those scalars for another measurement of that step, with the same gaps.
  void values(std::size_t step, const double* measurement, double* to) const;

  /// The matrix that makes the latest scalars from a measurement of so many components.
  [[nodiscard]] arma::mat map(arma::uword components) const;

 private:
  void factor(std::size_t step);
  /// Applies the elimination to a column. What cancels to rounding becomes zero.
  void eliminate(double* column) const;

  const Equation& equation_;
  const Block& block_;

  bool started_ = false;
  std::vector<arma::uword> present_;
  std::vector<arma::uword> factored_for_;
  arma::mat multipliers_;  // unit lower trapezoidal
  Scalars scalars_;
};

}  // namespace twofilter::detail
