// The smoother's means as a fixed linear recursion, for tracks that share every covariance:
// equation (23) of docs/method.md.
//
// The gains come from covariances, not from their factors, and so can lose digits that the kernels
// keep. Whoever uses them must check them against a kernel.
#pragma once

#include <optional>
#include <vector>

#include "kernel/kernels.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

class Gains {
 public:
  /// For measurements with the gaps of `example`. Nothing if some noise or a diffuse state rules
  /// this way out. The model has been checked.
  static std::optional<Gains> of(const Model& model, const arma::mat& example);

  /// Fills slices [first, first + replay_tracks) of `means`, or as many as there are.
  void apply(const arma::cube& measurements, std::size_t first, arma::cube& means,
             std::vector<double>& memory) const;

 private:
  /// Coefficients of the variables from `from` on.
  struct Input {
    int from;
    arma::mat coefficients;
  };

  struct Pass {
    std::vector<kernel::Assignment> assignments;
    std::vector<kernel::Term> terms;
    std::vector<std::size_t> first_terms;  // of each step

    /// The variables from `to` on become the sum of the inputs and the constants.
    void add(int to, std::initializer_list<Input> inputs, const arma::vec& constants);
  };

  int states_ = 0;
  int components_ = 0;
  Pass forward_;
  Pass backward_;
};

}  // namespace twofilter::detail
