// The independent answer: the joint Gaussian of all states at once, in quadruple precision,
// conditioned by the textbook formula. It shares no code with the library.
#pragma once

#include <armadillo>
#include <vector>

#include "twofilter/smooth.hpp"

namespace twofilter::test {

#ifdef __SIZEOF_FLOAT128__
__extension__ using Wide = __float128;
#else
using Wide = long double;
#endif

class DenseGaussian {
 public:
  /// The law of all states without data. A diffuse state gets a variance of 1e15.
  DenseGaussian(const Model& model, std::size_t steps);
  /// Any joint law of `steps` states, stacked.
  DenseGaussian(const arma::vec& mean, const arma::mat& covariance, std::size_t steps);

  /// Conditions on the measurements of steps [first, end).
  void observe(const Equation& measurement, const arma::mat& values, std::size_t first,
               std::size_t end);

  [[nodiscard]] Estimates estimates() const;
  /// Cov(x[a], x[b])
  [[nodiscard]] arma::mat covariance(std::size_t a, std::size_t b) const;
  [[nodiscard]] arma::mat joint_covariance() const;
  [[nodiscard]] double log_likelihood() const { return log_likelihood_; }
  /// How many measurements only repeated what was known exactly.
  [[nodiscard]] int repeats() const { return repeats_; }

 private:
  Wide& at(std::size_t i, std::size_t j) {
    return covariance_[std::max(i, j) * size_ + std::min(i, j)];
  }
  [[nodiscard]] Wide at(std::size_t i, std::size_t j) const {
    return covariance_[std::max(i, j) * size_ + std::min(i, j)];
  }
  void grow(std::size_t size);
  void observe_scalar(const std::vector<std::pair<std::size_t, double>>& row, Wide value);

  std::size_t n_;
  std::size_t steps_;
  std::size_t size_ = 0;
  std::vector<Wide> mean_;
  std::vector<Wide> covariance_;
  std::vector<Wide> prior_variance_;
  double log_likelihood_ = 0;
  int repeats_ = 0;
};

DenseGaussian dense_posterior(const Model& model, const arma::mat& measurements);

/// The worst error of means and covariances, in the deviations of `expected`. A deviation counts
/// as at least a thousandth of the state's largest, or of 1 if the state is always exact.
double error_in_deviations(const Estimates& actual, const Estimates& expected);

/// The largest difference, relative to the largest entry of `expected`.
double relative_error(const arma::mat& actual, const arma::mat& expected);

}  // namespace twofilter::test
