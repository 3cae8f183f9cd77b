#include "linearised.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "timed/problem.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/sequences.hpp"

namespace twofilter::detail {
namespace {

/// |inv(factor) residual|^2 for a triangular factor, over the directions that have noise.
double whitened_square(const double* factor, arma::vec residual) {
  const arma::uword n = residual.n_elem;
  double sum = 0;
  for (arma::uword j = 0; j < n; ++j) {
    if (factor[j + j * n] == 0) continue;
    const double white = residual[j] / factor[j + j * n];
    for (arma::uword i = j + 1; i < n; ++i) residual[i] -= factor[i + j * n] * white;
    sum += white * white;
  }
  return sum;
}

class Linearisation {
 public:
  explicit Linearisation(const TimedProblem& problem)
      : problem_(problem),
        motion_(problem.model.motion),
        model_{problem.prior},
        values_(problem.measurements) {
    const arma::uword m = values_.n_rows;
    if (motion_.is_linear()) model_.transition = motion_.between(problem.times);
    if (problem.variances.is_empty()) {
      model_.measurement.noise = arma::diagmat(arma::square(problem.sensing.deviations()));
    } else {
      arma::cube noises(m, m, steps(), arma::fill::zeros);
      for (arma::uword i = 0; i < m; ++i) noises.tube(i, i) = problem.variances.row(i);
      model_.measurement.noise = std::move(noises);
    }
    if (motion_.is_linear()) return;
    arma::cube factors(motion_.states(), motion_.states(), steps() - 1);
    for (arma::uword k = 0; k + 1 < steps(); ++k)
      set_slice(factors, k, motion_.noise_factor(dt(k)));
    model_.transition.noise = Noise::from_factor(std::move(factors));
  }

  std::pair<const Model&, const arma::mat&> about(const arma::mat& path) {
    linearise_sensors(path);
    if (!motion_.is_linear()) linearise_motion(path);
    return {model_, values_};
  }

  Smoothed smooth_about(const arma::mat& path, const SmoothOptions& options) {
    about(path);
    return smooth_through(model_, problem_.model.waypoints, values_, options);
  }

  /// Twice the negative log-density of the measurements given the path, less a constant.
  [[nodiscard]] double sensor_cost(const arma::mat& path) const {
    double cost = 0;
    for_each_measurement([&](const Component& component, arma::uword i, arma::uword k) {
      const double expected =
          problem_.sensing.evaluate(component, path.colptr(k), problem_.times[k], nullptr);
      const double miss = Sensing::residual(component, problem_.measurements.at(i, k), expected);
      if (problem_.variance(i, k) > 0) cost += miss * miss / problem_.variance(i, k);
    });
    return cost;
  }

  /// The same for the path itself, if the motion is not linear.
  [[nodiscard]] double motion_cost(const arma::mat& path) const {
    const Prior& prior = problem_.prior;
    const arma::mat start =
        triangular_factor(proper_covariance(prior, arma::zeros(path.n_rows)), {"prior.covariance"});
    double cost = whitened_square(start.memptr(), path.col(0) - prior.mean);
    for (arma::uword k = 0; k + 1 < steps(); ++k) {
      cost += whitened_square(model_.transition.noise.given().values().slice_memptr(k),
                              path.col(k + 1) - motion_.advance(path.col(k), dt(k)));
    }
    return cost;
  }

  /// Half the gradient of the path's own cost, at the smoothed mean of the last linearisation.
  /// There it balances the pull of the measurements, so no covariance need be inverted.
  [[nodiscard]] arma::mat pull(const arma::mat& smoothed) const {
    arma::mat gradient(arma::size(smoothed), arma::fill::zeros);
    const arma::cube& rows = model_.measurement.matrix.values();
    for_each_measurement([&](const Component& /*component*/, arma::uword i, arma::uword k) {
      if (problem_.variance(i, k) == 0) return;
      double miss = values_.at(i, k);
      for (arma::uword j = 0; j < smoothed.n_rows; ++j)
        miss -= rows.at(i, j, k) * smoothed.at(j, k);
      for (arma::uword j = 0; j < smoothed.n_rows; ++j) {
        gradient.at(j, k) += rows.at(i, j, k) * miss / problem_.variance(i, k);
      }
    });
    return gradient;
  }

 private:
  [[nodiscard]] arma::uword steps() const { return values_.n_cols; }
  [[nodiscard]] double dt(arma::uword k) const { return problem_.times[k + 1] - problem_.times[k]; }

  template <class Visit>
  void for_each_measurement(Visit visit) const {
    for (arma::uword k = 0; k < steps(); ++k) {
      for (arma::uword i = 0; i < values_.n_rows; ++i) {
        if (!std::isnan(values_.at(i, k))) visit(problem_.sensing.components()[i], i, k);
      }
    }
  }

  void linearise_sensors(const arma::mat& path) {
    arma::cube rows(values_.n_rows, path.n_rows, steps(), arma::fill::zeros);
    arma::vec row(path.n_rows);
    for (arma::uword i = 0; const Component& component : problem_.sensing.components()) {
      if (component.state) rows.tube(i, *component.state).ones();
      ++i;
    }
    for_each_measurement([&](const Component& component, arma::uword i, arma::uword k) {
      if (component.state) return;
      const double expected =
          problem_.sensing.evaluate(component, path.colptr(k), problem_.times[k], row.memptr());
      for (arma::uword j = 0; j < row.n_elem; ++j) rows.at(i, j, k) = row[j];
      values_.at(i, k) = Sensing::residual(component, problem_.measurements.at(i, k), expected) +
                         arma::dot(row, path.col(k));
    });
    model_.measurement.matrix = std::move(rows);
  }

  void linearise_motion(const arma::mat& path) {
    arma::cube matrices(path.n_rows, path.n_rows, steps() - 1);
    arma::mat offsets(path.n_rows, steps() - 1);
    for (arma::uword k = 0; k + 1 < steps(); ++k) {
      const arma::mat jacobian = motion_.jacobian(path.col(k), dt(k));
      set_slice(matrices, k, jacobian);
      offsets.col(k) = motion_.advance(path.col(k), dt(k)) - jacobian * path.col(k);
    }
    model_.transition.matrix = std::move(matrices);
    model_.transition.offset = Vectors::per_step(std::move(offsets));
  }

  const TimedProblem& problem_;
  const Motion& motion_;
  Model model_;
  arma::mat values_;
};

/// The share of a step, halved as often as needed, that lowers `cost(share)`. Zero if none does.
template <class Cost>
double damped(Cost cost) {
  const double here = cost(0.0);
  for (int halvings = 0; halvings < 30; ++halvings) {
    const double share = std::ldexp(1.0, -halvings);
    if (cost(share) <= here + 1e-12 * std::abs(here)) return share;
  }
  return 0;
}

}  // namespace

double in_deviations(const arma::mat& step, const Estimates& estimates) {
  double largest = 0;
  for (arma::uword k = 0; k < step.n_cols; ++k) {
    for (arma::uword i = 0; i < step.n_rows; ++i) {
      const double scale =
          std::sqrt(estimates.covariance.at(i, i, k)) + 1e-9 * std::abs(estimates.mean.at(i, k));
      if (scale > 0) largest = std::max(largest, std::abs(step.at(i, k)) / scale);
    }
  }
  return largest;
}

std::pair<Model, arma::mat> linearised(const TimedModel& model, const arma::vec& times,
                                       const arma::mat& measurements, double tolerance,
                                       const IterationOptions& iteration) {
  const TimedProblem problem(model, times, measurements);
  const Smoothed best = solve(problem, {.tolerance = tolerance}, iteration);
  if (!best.converged) throw MethodError("the iterated smoother", {}, "has not converged");
  return Linearisation(problem).about(best.mean);
}

Smoothed smooth_about(const TimedProblem& problem, const arma::mat& path,
                      const SmoothOptions& options) {
  return Linearisation(problem).smooth_about(path, options);
}

double sensor_cost(const TimedProblem& problem, const arma::mat& path) {
  return Linearisation(problem).sensor_cost(path);
}

Smoothed descend(const TimedProblem& problem, Start start, const SmoothOptions& options,
                 const IterationOptions& iteration) {
  const bool linear_motion = problem.model.motion.is_linear();
  Linearisation linear(problem);
  arma::mat path = std::move(start.path);
  arma::mat pull(arma::size(path), arma::fill::zeros);
  for (std::size_t count = 1;; ++count) {
    Smoothed result = linear.smooth_about(path, options);
    const arma::mat step = result.mean - path;
    const arma::mat next_pull = linear.pull(result.mean);
    result.iterations = count;
    result.converged = in_deviations(step, result) <= iteration.step;

    // Any other first path need not obey the model, so its cost means nothing and its step is
    // whole.
    const bool whole = result.converged || (count == 1 && !start.is_prior_mean);
    const double share = whole ? 1 : damped([&](double part) {
      const arma::mat trial = path + part * step;
      return linear.sensor_cost(trial) +
             (linear_motion ? part * arma::dot(step, 2 * pull + part * (next_pull - pull))
                            : linear.motion_cost(trial));
    });
    if (result.converged || count >= iteration.most || share == 0) {
      if (!result.converged) result.mean = path + share * step;
      return result;
    }
    path += share * step;
    pull += share * (next_pull - pull);
  }
}

}  // namespace twofilter::detail
