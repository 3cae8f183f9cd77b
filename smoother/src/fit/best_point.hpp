// The best parameters so far, in the coordinates of the search: logarithms, if they are positive.
// Every evaluation goes through here, so that none is lost and all are counted.
#pragma once

#include <optional>

#include "objective.hpp"

namespace twofilter::detail {

/// The evaluations have run out, or the best point has no gradient.
struct SearchEnded {};

enum class Wanted { value, quick_gradient, gradient };

class BestPoint {
 public:
  /// Throws what the objective throws at the start.
  BestPoint(const Objective& objective, const arma::vec& start, const FitOptions& options);

  [[nodiscard]] const arma::vec& point() const { return point_; }
  [[nodiscard]] double value() const { return best_.value; }
  [[nodiscard]] const arma::vec& gradient();
  [[nodiscard]] arma::vec parameters(const arma::vec& point) const;
  /// For each coordinate, a change that is neither slight nor vast.
  [[nodiscard]] arma::vec units() const;
  /// Shortens those of parameters that the data fix far more closely than that.
  void limit_units(const arma::vec& limits) { limits_ = limits; }

  /// Nothing where there is no model. They throw SearchEnded.
  std::optional<Slope> look_at(const arma::vec& point, Wanted wanted);
  /// The same, and moves there if that is better.
  std::optional<Slope> try_at(const arma::vec& point, Wanted wanted);
  /// The negative one at the best point, if the objective has its own way to it. Else it is empty.
  arma::mat curvature();
  bool gains_at(const arma::vec& point);
  /// Goes on with a search that has its own budget, from here.
  void take(const Fitted& other);

  [[nodiscard]] const Resolution& resolution() const { return objective_.resolution; }
  /// The objective's, or what the tolerance or the rounding of the value makes of it.
  [[nodiscard]] double least_gain() const;
  [[nodiscard]] const FitOptions& options() const { return options_; }
  /// With the evaluations that are left.
  [[nodiscard]] FitOptions remaining() const;
  [[nodiscard]] std::size_t evaluations() const { return evaluations_; }

 private:
  [[nodiscard]] arma::vec units_at(const arma::vec& point) const;

  const Objective& objective_;
  FitOptions options_;
  arma::vec start_;
  arma::vec limits_;
  arma::vec point_;
  Slope best_;
  std::size_t evaluations_ = 1;
};

}  // namespace twofilter::detail
