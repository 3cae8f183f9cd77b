// The smoother's means as a fixed linear recursion, for tracks that share every covariance:
// equation (33) of docs/method.md.
//
// The gains come from covariances, not from their factors, and so can lose digits that the kernels
// keep. gains_error.hpp says how many.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "execution/accuracy.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

/// How large a track's measurements are, in deviations of their noise: in its first steps, where a
/// wide prior costs the most digits, and in the rest. Not finite if a measurement is not.
using TrackSize = std::array<double, 2>;

class Gains {
 public:
  /// Steps are handled in stretches whose variables stay in the fastest cache. A size is the
  /// length of the largest one, and the first is the track's start.
  static constexpr std::size_t stretch = 16;

  /// For measurements with the gaps of `example`. Nothing if some noise or a diffuse state rules
  /// this way out. The model has been checked.
  static std::optional<Gains> of(const Model& model, const arma::mat& example);

  /// Fills slices [first, first + replay_tracks) of `means`, or as many as there are, and
  /// returns the sizes of those tracks.
  std::array<TrackSize, kernel::replay_tracks> apply(const arma::cube& measurements,
                                                     std::size_t first, arma::cube& means,
                                                     std::vector<double>& memory) const;

  /// Of each measurement's noise, as an inverse; zero where it is missing.
  [[nodiscard]] const arma::mat& inverse_deviations() const { return inverse_deviations_; }

 private:
  /// Coefficients of the variables from `from` on.
  struct Input {
    int from;
    arma::mat coefficients;
  };

  struct Pass {
    // In fresh pages they would take as long as a thousand tracks.
    std::pmr::vector<kernel::Assignment> assignments{thread_memory()};
    std::pmr::vector<kernel::Term> terms{thread_memory()};
    std::vector<std::size_t> first_terms;  // of each step

    /// The variables from `to` on become the sum of the inputs and the constants.
    void add(int to, std::initializer_list<Input> inputs, const arma::vec& constants);
  };

  int states_ = 0;
  int components_ = 0;
  arma::mat inverse_deviations_;
  Pass forward_;
  Pass backward_;
};

}  // namespace twofilter::detail
