#include "timed/linearisation.hpp"

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "sensors/elimination.hpp"
#include "system/interruption.hpp"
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

/// All attitudes are equally likely under a diffuse prior, so it lies about whichever is tried.
Prior with_attitude_about(Prior prior, const double* state) {
  if (!has_open_attitude(prior)) return prior;
  put_attitude(attitude_in(state), prior.mean.memptr());
  for (std::size_t i = inertial_state::attitude; i < inertial_state::force_bias; ++i) {
    prior.covariance.row(i).zeros();
    prior.covariance.col(i).zeros();
    prior.covariance(i, i) = open_attitude_sd * open_attitude_sd;
    prior.diffuse[i] = false;
  }
  return prior;
}

std::optional<small::Dense> spread_at(const arma::cube* covariances, arma::uword k) {
  if (covariances == nullptr) return {};
  return small::from_arma(slice(*covariances, k));
}

}  // namespace

LinearisedProblem::LinearisedProblem(const TimedProblem& problem)
    : problem_(problem),
      model_{problem.prior},
      values_(problem.measurements),
      waypoints_(problem.model.dynamics().with_biases(problem.waypoints, problem.times)) {
  model_.measurement.noise = problem_.sensing.noise(problem_.facts);
}

template <class Visit>
void LinearisedProblem::for_each_measurement(Visit visit) const {
  for (arma::uword k = 0; k < steps(); ++k) {
    check_interruption();
    problem_.for_each_reading(k, [&](const Reading& reading) {
      at_step(k, [&] { visit(reading, problem_.sensing.spans()[reading.sensor], k); });
    });
  }
}

void LinearisedProblem::about(const arma::mat& path, const arma::cube* covariances) {
  const StepModel& model = problem_.model;
  linearise_sensors(path, covariances);
  if (has_attitude(model.motion())) {
    path_ = path;
    model_.prior = with_attitude_about(problem_.prior, path.colptr(0));
  }
  if (model.has_linear_motion() && std::exchange(has_transition_, true)) return;
  if (model.has_linear_motion() && model.moves_freely()) {
    model_.transition = model.dynamics().between(problem_.times);
  } else {
    linearise_motion(path, covariances);
  }
}

Smoothed LinearisedProblem::smooth(const SmoothOptions& options) const {
  problem_.spend_pass();
  Smoothed result = smooth_through(model_, waypoints_, values_, options);
  for (arma::mat* mean : {&result.mean, &result.forward.mean, &result.backward.mean}) {
    for (arma::uword k = 0; k < std::min(path_.n_cols, mean->n_cols); ++k)
      finish_attitude_change(mean->colptr(k), path_.colptr(k));
  }
  return result;
}

void LinearisedProblem::linearise_sensors(const arma::mat& path, const arma::cube* covariances) {
  const Sensing& sensing = problem_.sensing;
  arma::cube rows(values_.n_rows, path.n_rows, steps(), arma::fill::none);
  const arma::mat direct = arma::resize(sensing.direct_rows(), values_.n_rows, path.n_rows);
  for (arma::uword k = 0; k < steps(); ++k) set_slice(rows, k, direct);
  arma::cube noises;
  if (covariances != nullptr) {
    const Noise own = sensing.noise(problem_.facts);
    noises.set_size(values_.n_rows, values_.n_rows, steps());
    for (arma::uword k = 0; k < steps(); ++k) set_slice(noises, k, own.covariance(k));
  }
  LinearReading linear;
  for_each_measurement([&](const Reading& reading, const SensorSpan& span, arma::uword k) {
    if (sensing.is_linear(reading.sensor)) return;
    const auto spread = spread_at(covariances, k);
    problem_.model.linearise(reading, {path.colptr(k), spread ? &*spread : nullptr}, linear);
    std::ranges::copy(linear.values, &values_.at(span.first, k));
    for_each_entry(linear.rows,
                   [&](int i, int j) { rows.at(span.first + i, j, k) = linear.rows(i, j); });
    if (!spread) return;
    for_each_entry(linear.noise, [&](int i, int j) {
      noises.at(span.first + i, span.first + j, k) = linear.noise(i, j);
    });
  });
  model_.measurement.matrix = std::move(rows);
  if (covariances != nullptr) model_.measurement.noise = std::move(noises);
}

void LinearisedProblem::linearise_motion(const arma::mat& path, const arma::cube* covariances) {
  model_.transition = {};  // so that there are never two
  arma::cube matrices(path.n_rows, path.n_rows, steps() - 1);
  arma::cube factors(arma::size(matrices), arma::fill::zeros);
  arma::mat offsets(path.n_rows, steps() - 1);
  for (arma::uword k = 0; k + 1 < steps(); ++k) {
    check_interruption();
    const auto spread = spread_at(covariances, k);
    const LinearStep step = at_step(k + 1, [&] {
      return problem_.model.step(problem_.interval_before(k + 1),
                                 {path.colptr(k), spread ? &*spread : nullptr});
    });
    for_each_entry(step.matrix, [&](int i, int j) { matrices.at(i, j, k) = step.matrix(i, j); });
    for_each_entry(step.factor, [&](int i, int j) { factors.at(i, j, k) = step.factor(i, j); });
    std::ranges::copy(step.offset, offsets.colptr(k));
  }
  model_.transition = {std::move(matrices), Noise::from_factor(std::move(factors)),
                       Vectors::per_step(std::move(offsets))};
}

double LinearisedProblem::sensor_cost(const arma::mat& path) const {
  double cost = 0;
  for_each_measurement([&](const Reading& reading, const SensorSpan& span, arma::uword k) {
    FewNumbers misses(span.count);
    problem_.sensing.expect(reading, path.colptr(k), misses.data());
    for (std::size_t i = 0; i < span.count; ++i) {
      const Component& component = problem_.sensing.components()[span.first + i];
      const double value = reading.values[i];
      misses[i] = std::isnan(value) ? 0 : Sensing::residual(component, value, misses[i]);
    }
    cost += Elimination(reading.facts + fact::noise, span.count, reading.values)
                .eliminate(misses.data());
  });
  return cost;
}

double LinearisedProblem::motion_cost(const arma::mat& path) const {
  const Prior& prior = problem_.prior;
  const arma::mat start =
      triangular_factor(proper_covariance(prior, arma::zeros(path.n_rows)), {"prior.covariance"});
  double cost = whitened_square(start.memptr(), path.col(0) - prior.mean);
  for (arma::uword k = 0; k + 1 < steps(); ++k) {
    check_interruption();
    cost += whitened_square(
        model_.transition.noise.given().values().slice_memptr(k),
        path.col(k + 1) - problem_.model.advance(path.col(k), problem_.interval_before(k + 1)));
  }
  return cost;
}

arma::mat LinearisedProblem::pull(const arma::mat& smoothed) const {
  arma::mat gradient(arma::size(smoothed), arma::fill::zeros);
  const arma::cube& rows = model_.measurement.matrix.values();
  for_each_measurement([&](const Reading& reading, const SensorSpan& span, arma::uword k) {
    const double* values = values_.colptr(k) + span.first;
    FewNumbers misses(span.count);
    for (std::size_t i = 0; i < span.count; ++i) {
      if (std::isnan(values[i])) continue;
      misses[i] = values[i];
      for (arma::uword j = 0; j < smoothed.n_rows; ++j)
        misses[i] -= rows.at(span.first + i, j, k) * smoothed.at(j, k);
    }
    Elimination(reading.facts + fact::noise, span.count, values).solve(misses.data());
    for (std::size_t i = 0; i < span.count; ++i) {
      for (arma::uword j = 0; j < smoothed.n_rows; ++j)
        gradient.at(j, k) += rows.at(span.first + i, j, k) * misses[i];
    }
  });
  return gradient;
}

}  // namespace twofilter::detail
