// Turns measurements with correlated noise into independent scalars, by elimination. The map has
// determinant 1, so the likelihood is unchanged, and it leaves a variance of zero where the noise
// is singular.
#pragma once

#include <armadillo>
#include <cstddef>

#include "blocks.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

struct Scalars {
  arma::uvec components;  ///< the measurement component that each scalar was made from
  arma::mat rows;
  arma::vec values;
  arma::vec variances;
};

class Decorrelator {
 public:
  Decorrelator(const Equation& equation, const arma::mat& measurements, const Block& block)
      : equation_(equation), measurements_(measurements), block_(block) {}

  /// One scalar for each of the block's components that is present at `step`.
  const Scalars& at(std::size_t step);

 private:
  void factor(std::size_t step);
  /// Applies the elimination to a column. What cancels to rounding becomes zero.
  void eliminate(double* column) const;

  const Equation& equation_;
  const arma::mat& measurements_;
  const Block& block_;

  bool started_ = false;
  std::vector<arma::uword> present_;
  std::vector<arma::uword> factored_for_;
  arma::mat multipliers_;  // unit lower trapezoidal
  Scalars scalars_;
};

}  // namespace twofilter::detail
