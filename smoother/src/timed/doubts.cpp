#include "timed/doubts.hpp"

#include "checks/text.hpp"
#include "model/slices.hpp"
#include "small/cholesky.hpp"
#include "small/products.hpp"
#include "steps/bends.hpp"
#include "timed/geometry.hpp"

namespace twofilter::detail {
namespace {

std::string note_on_worst_miss(const TimedProblem& problem, const arma::mat& path) {
  constexpr double rounding = 1e-12;
  std::pair<double, arma::uword> worst{0, 0};
  for (arma::uword k = 0; k < path.n_cols; ++k) {
    problem.for_each_reading(k, [&](const Reading& reading) {
      Numbers expected(reading.count);
      problem.sensing.expect(reading, path.colptr(k), expected.data());
      const std::size_t first = problem.sensing.spans()[reading.sensor].first;
      for (std::size_t i = 0; i < reading.count; ++i) {
        const double miss = Sensing::residual(problem.sensing.components()[first + i],
                                              reading.values[i], expected[i]);
        const double variance = reading.variance(i);
        if (variance > std::pow(rounding * reading.values[i], 2) &&
            miss * miss > worst.first * variance)
          worst = {miss * miss / variance, k};
      }
    });
  }
  return note_on_miss(worst.second - problem.lead, std::sqrt(worst.first));
}

/// Whether a curvature reaches out of the ellipse with this covariance.
bool leaves_ellipse(const small::Dense& curvature, const small::Dense& covariance) {
  const auto [factor, inverses, unused] = small::cholesky(lower_part(covariance));
  const small::Dense white = solve(factor, inverses, curvature);
  double square = 0;
  for (int i = 0; i < white.rows(); ++i) square += row_square(white, i);
  return square > 1;
}

/// Whether what the sensors pin down, or what the motion makes of the step before, is curved by
/// more than the estimate of step k is thick.
bool is_arc(const TimedProblem& problem, const Estimates& estimates, arma::uword k) {
  const StepModel& model = problem.model;
  const auto estimate_at = [&](arma::uword step) {
    return Gaussian(estimates.mean.col(step), slice(estimates.covariance, step));
  };
  const Gaussian now = estimate_at(k);
  bool found = false;
  problem.for_each_reading(k, [&](const Reading& reading) {
    if (problem.sensing.is_linear(reading.sensor)) return;
    small::Dense rows = model.expected(reading, now.about(false)).rows;
    for (int i = 0; i < rows.rows(); ++i) {
      // An exact value holds along the whole arc, and says nothing of how thick that is.
      if (std::isnan(reading.values[i]) || reading.variance(i) == 0)
        std::fill_n(&rows(i, 0), rows.columns(), 0.0);
    }
    const small::Dense curvature = problem.sensing.curvature(reading, now.about());
    const small::Dense explained = times_transposed(rows * now.covariance, rows);
    for (int i = 0; i < rows.rows(); ++i)
      found = found || (explained(i, i) > 0 && row_square(curvature, i) > explained(i, i));
  });
  if (found || k == 0 || model.motion().kind() != MotionKind::function) return found;
  const auto n = static_cast<int>(model.motion().states());
  return leaves_ellipse(
      model.dynamics().curvature(0, problem.interval_before(k), estimate_at(k - 1).about()),
      small::block<small::Dense>(now.covariance, 0, 0, n, n));
}

/// Whether that holds for a quarter of the track.
bool is_mostly_arc(const TimedProblem& problem, const Estimates& estimates) {
  constexpr arma::uword most_samples = 31;
  std::vector<arma::uword> measured;
  for (arma::uword k = 0; k < problem.times.n_elem; ++k) {
    if (any_present(problem.measurements.colptr(k), problem.measurements.n_rows))
      measured.push_back(k);
  }
  const arma::uword samples = std::min<arma::uword>(measured.size(), most_samples);
  arma::uword arcs = 0;
  for (arma::uword i = 0; i < samples; ++i)
    arcs += is_arc(problem, estimates, measured[i * measured.size() / samples]) ? 1 : 0;
  return 4 * arcs > samples;
}

}  // namespace

void add_doubts(const TimedProblem& problem, Smoothed& result) {
  constexpr double beyond_chance = 5;
  if (problem.model.matrices() != nullptr || !result.covariance.is_finite()) return;
  if (result.note.empty()) result.note = note_on_worst_miss(problem, result.mean);
  if (problem.model.is_linear() || !result.ambiguity.empty()) return;
  const bool may_be_astray = !Geometry(problem).leaves_one_path();
  if (!result.note.empty() || (may_be_astray && problem.fit_of(result).exceeds(beyond_chance))) {
    result.ambiguity =
        "this path fits the measurements worse than their noise allows, and no better one was "
        "found; either the model is wrong, or the path is";
  } else if (is_mostly_arc(problem, result)) {
    result.ambiguity =
        "the measurements fit other paths along an arc that is thinner than it is curved, which "
        "the "
        "covariances do not describe; a closer prior or a sensor elsewhere would settle it";
  }
}

}  // namespace twofilter::detail
