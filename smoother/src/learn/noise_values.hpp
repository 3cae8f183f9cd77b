// The unknown noise of a timed model, as positive parameters: its densities, then how soon its
// modes are left, then its sensors' deviations.
#pragma once

#include "twofilter/learn.hpp"

namespace twofilter::detail {

class NoiseValues {
 public:
  /// Throws ModelError.
  NoiseValues(TimedModel start, UnknownNoise unknown);

  [[nodiscard]] const arma::vec& start() const { return values_; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] arma::uword densities() const {
    return std::ranges::count(unknown_.densities, true);
  }
  [[nodiscard]] arma::uword deviations() const { return deviations_; }
  [[nodiscard]] TimedModel model(const arma::vec& values) const;

 private:
  /// Calls `visit(value, name)` for each, and returns the model with what that leaves of them.
  template <class Visit>
  [[nodiscard]] TimedModel visited(Visit visit) const;

  TimedModel start_;
  UnknownNoise unknown_;
  arma::vec values_;
  std::vector<std::string> names_;
  arma::uword deviations_ = 0;
};

}  // namespace twofilter::detail
