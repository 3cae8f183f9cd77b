// `ascend`. Parameters of any sign can be so nearly collinear, or so far from their scale, that
// differences along each of them tell nothing: a slope by Unix time beside an intercept, say. The
// search then goes on along the likelihood's own axes, each as long as its values show it to be.
#include <optional>

#include "fit/ascent.hpp"

namespace twofilter::detail {
namespace {

/// Of the parameters origin + axes z, as a function of z. The rounding of collinear parameters
/// cancels badly, so each `depth` takes longer steps.
Objective along_axes(const Objective& objective, const arma::vec& origin, const arma::mat& axes,
                     int depth) {
  Resolution resolution = objective.resolution;
  resolution.curvature_step = std::max(resolution.curvature_step, depth == 0 ? 3e-3 : 3e-2);
  resolution.step = std::max(resolution.step, resolution.curvature_step / 10);
  const auto composed = [&](const auto& function) {
    std::decay_t<decltype(function)> result;
    if (function) {
      result = [&](const arma::vec& at, const arma::mat& moves) {
        return function(origin + axes * at, moves.is_empty() ? moves : axes * moves);
      };
    }
    return result;
  };
  return {.slope = composed(objective.slope),
          .resolution = resolution,
          .hessian = composed(objective.hessian)};
}

class AxesSearch {
 public:
  explicit AxesSearch(const FitOptions& options) : options_(options) {}

  Maximum run(const Objective& objective, const arma::vec& start, int depth) {
    constexpr int most_rounds = 3;
    Maximum best = as_given(objective, start, true);
    for (int round = 0; round < most_rounds && !best.weak_axes.is_empty(); ++round) {
      const double before = best.log_likelihood;
      improve(objective, best, depth);
      const bool has_gained = best.log_likelihood > before + objective.resolution.gain_left;
      const bool has_bounds = std::ranges::count(best.status, ParameterStatus::at_bound) > 0;
      if (best.converged && !(has_gained && has_bounds)) break;
      // Those at a bound were held there, and may now want to leave it.
      best = as_given(objective, best.parameters, has_gained);
      best.converged = best.converged && (round + 1 < most_rounds || best.weak_axes.is_empty());
    }
    best.evaluations = std::min(evaluations_, std::max<std::size_t>(options_.most_evaluations, 1));
    return best;
  }

 private:
  static constexpr int deepest = 2;
  /// A unit of z, in standard errors.
  static constexpr double errors_to_unit = 10;

  Maximum as_given(const Objective& objective, const arma::vec& start, bool may_give_up) {
    FitOptions options = options_;
    options.most_evaluations -= std::min(evaluations_, options.most_evaluations);
    Maximum result = ascend_as_given(objective, start, options, may_give_up);
    evaluations_ += result.evaluations;
    if (objective.resolution.gain_left <= by_differences.gain_left)
      check_firm_axes(objective, result);
    return result;
  }

  /// NaN where there is no model.
  double change_at(const Objective& objective, const Maximum& from, const arma::vec& move) {
    double value = NAN;
    ++evaluations_;
    has_model([&] { value = objective.slope(from.parameters + move, {}).value; });
    return value - from.log_likelihood;
  }

  /// Rounding can pass for curvature. An axis along which the values say otherwise counts as weak.
  void check_firm_axes(const Objective& objective, Maximum& maximum) {
    constexpr double distance = 0.1;  // standard errors
    constexpr double allowed = 0.02;
    for (arma::uword i = maximum.firm_axes.n_cols; i-- > 0;) {
      const arma::vec axis = maximum.firm_axes.col(i);
      const double fall = -change_at(objective, maximum, distance * axis) -
                          change_at(objective, maximum, -distance * axis);
      if (!(std::abs(fall / (distance * distance) - 1) > allowed)) continue;
      if (fall < distance * distance / 2) maximum.converged = false;  // Newton's step was too short
      maximum.firm_axes.shed_col(i);
      maximum.weak_axes.insert_cols(0, axis);
    }
  }

  /// The standard error along this axis, in its lengths. There is none if the likelihood is flat
  /// there, or falls only as it does on a tangent to a ridge that bends.
  std::optional<double> error_along(const Objective& objective, const Maximum& from,
                                    const arma::vec& axis) {
    constexpr int most_distances = 20;  // up to some 1e10
    bool rises = false;
    double last_fall = 0;
    for (int count = 0; count < most_distances; ++count) {
      const double distance = std::ldexp(1, 2 * count - 4);
      const double ahead = change_at(objective, from, distance * axis);
      const double behind = change_at(objective, from, -distance * axis);
      rises = rises || std::fmax(ahead, behind) > objective.resolution.gain_left;
      const double fall = -(ahead + behind);
      if (!std::isfinite(fall))
        return rises ? std::optional(distance / 4 / errors_to_unit) : std::nullopt;
      // Over four times the distance, a parabola falls 16 times as far, and a quartic 256 times.
      if (count > 0 && std::abs(fall) > least_fall)
        return rises || fall < 50 * last_fall ? std::optional(distance / std::sqrt(std::abs(fall)))
                                              : std::nullopt;
      last_fall = fall;
    }
    return {};
  }

  void improve(const Objective& objective, Maximum& best, int depth) {
    if (depth == deepest) {  // what is still weak cannot be told from open
      best.open_directions = best.weak_axes;
      return;
    }
    arma::mat axes = best.firm_axes;
    arma::mat open(axes.n_rows, 0);
    for (arma::uword i = 0; i < best.weak_axes.n_cols; ++i) {
      const arma::vec axis = best.weak_axes.col(i);
      const std::optional<double> error = error_along(objective, best, axis);
      (error ? axes : open).insert_cols(0, error.value_or(1) * axis);
    }
    best.open_directions = arma::join_rows(best.open_directions, open);
    if (axes.is_empty() || (best.converged && axes.n_cols == best.firm_axes.n_cols)) return;
    axes *= errors_to_unit;
    const arma::vec origin = best.parameters;
    const Maximum inner =
        run(along_axes(objective, origin, axes, depth), arma::zeros(axes.n_cols), depth + 1);
    const bool has_gained =
        inner.log_likelihood > best.log_likelihood + objective.resolution.gain_left;
    const bool is_whole =
        !inner.status.empty() && std::ranges::count(inner.status, ParameterStatus::at_bound) == 0;
    // Along a straight ridge it would only have wandered.
    if (!has_gained && best.converged && is_whole && inner.converged &&
        open.n_cols + inner.open_directions.n_cols == best.weak_axes.n_cols) {
      best.open_directions = best.weak_axes;
      return;
    }
    best.parameters = origin + axes * inner.parameters;
    best.log_likelihood = inner.log_likelihood;
    best.converged = inner.converged && is_whole && !best.is_cut_off;
    if (!is_whole) return;
    best.finite_covariance = axes * inner.finite_covariance * axes.t();
    open = arma::join_rows(open, axes * inner.open_directions);
    best.open_directions =
        arma::diagmat(best.scales) * arma::normalise(arma::diagmat(1 / best.scales) * open);
  }

  static constexpr double least_fall = 0.05;

  FitOptions options_;
  std::size_t evaluations_ = 0;
};

}  // namespace

Maximum ascend(const Objective& objective, const arma::vec& start, const FitOptions& options) {
  if (options.positive) return ascend_as_given(objective, start, options, false);
  return AxesSearch(options).run(objective, start, 0);
}

}  // namespace twofilter::detail
