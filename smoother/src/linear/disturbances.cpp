// Differences of smoothed covariances would cancel where a noise is small. So the state is extended
// to [x[k]; w[k-1]; H x[k-1]], over one more step, and the smoother gives each variance directly.
#include "linear/disturbances.hpp"

#include "linear/tasks.hpp"
#include "model/augment.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// Per step, with zeros for one more.
Equation with_extra_step(const Equation& equation) {
  const auto longer = [](const Matrices& matrices) -> Matrices {
    const arma::cube& values = matrices.values();
    if (!matrices.varies()) return matrices;
    return arma::cube(arma::resize(values, values.n_rows, values.n_cols, values.n_slices + 1));
  };
  const Matrices noise = longer(equation.noise.given());
  arma::mat offset = equation.offset.values();
  if (equation.offset.varies()) offset.resize(offset.n_rows, offset.n_cols + 1);
  return {longer(equation.matrix),
          equation.noise.is_factor() ? Noise::from_factor(noise) : Noise(noise), offset};
}

Model with_noise_states(const Model& model, arma::uword steps) {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword m = model.measurement.matrix.values().n_rows;
  Model result = with_idle_states({model.prior, {}, with_extra_step(model.measurement)}, n + m);
  arma::cube matrices(2 * n + m, 2 * n + m, steps, arma::fill::zeros);
  arma::cube factors(2 * n + m, n, steps, arma::fill::zeros);
  arma::mat offsets(2 * n + m, steps, arma::fill::zeros);
  arma::mat factor;
  for (arma::uword k = 0; k < steps; ++k) {
    check_interruption();
    arma::mat matrix(2 * n + m, 2 * n + m, arma::fill::zeros);
    // An exact measurement has no noise to find.
    const arma::vec is_noisy = arma::sign(model.measurement.noise.covariance(k).diag());
    matrix.submat(2 * n, 0, arma::size(m, n)) =
        arma::diagmat(is_noisy) * model.measurement.matrix.at(k);
    if (k + 1 < steps) {
      matrix.submat(0, 0, arma::size(n, n)) = model.transition.matrix.at(k);
      offsets.col(k).head(n) = model.transition.offset.at(k, n);
      if (k == 0 || model.transition.noise.given().varies())
        factor = triangular_factor(model.transition.noise, k, "transition.noise");
      set_slice(factors, k, arma::join_cols(factor, factor, arma::zeros(m, n)));
    }
    set_slice(matrices, k, matrix);
  }
  result.transition = {std::move(matrices), Noise::from_factor(std::move(factors)),
                       Vectors::per_step(std::move(offsets))};
  return result;
}

Disturbances sized_disturbances(arma::uword size, arma::uword steps) {
  return {{arma::mat(size, steps), arma::cube(size, size, steps)}, arma::mat(size, steps)};
}

void put_disturbance(const arma::vec& mean, const arma::mat& covariance, const arma::mat& noise,
                     arma::uword k, Disturbances& to) {
  constexpr double rounding = 1e-12;
  to.mean.col(k) = mean;
  set_slice(to.covariance, k, covariance);
  for (arma::uword i = 0; i < mean.n_elem; ++i) {
    const double learnt = noise.at(i, i) - covariance.at(i, i);
    to.standardised.at(i, k) = learnt > rounding * noise.at(i, i) ? mean[i] / std::sqrt(learnt) : 0;
  }
}

/// The noise of a missing component is known only through its correlation with the others.
void put_measurement_noise(arma::vec mean, arma::mat covariance, const arma::mat& noise,
                           arma::uword k, Disturbances& to) {
  const arma::uvec missing = arma::find_nonfinite(mean);
  mean(arma::find(noise.diag() == 0)).zeros();
  if (!missing.is_empty()) {
    arma::vec scales = 1 / arma::sqrt(noise.diag());
    scales(missing).zeros();
    scales.replace(arma::datum::inf, 0);
    mean(missing).zeros();
    const arma::mat outer = scales * scales.t();
    arma::mat gain = arma::diagmat(arma::sign(scales));
    if (!noise.is_diagmat())
      gain.rows(missing) = noise.rows(missing) * (arma::pinv(noise % outer) % outer);
    mean = gain * mean;
    covariance = arma::symmatl(gain * covariance * gain.t());
    covariance(missing, missing) +=
        arma::symmatl(noise(missing, missing) - gain.rows(missing) * noise.cols(missing));
  }
  put_disturbance(mean, covariance, noise, k, to);
}

}  // namespace

void add_disturbances(const Model& model, const arma::mat& measurements,
                      const SmoothOptions& options, Smoothed& to) {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword m = measurements.n_rows;
  const arma::uword steps = measurements.n_cols;
  const Model extended = with_noise_states(model, steps);
  const arma::mat values =
      arma::join_rows(measurements, arma::vec(m, arma::fill::value(arma::datum::nan)));
  Estimates all;
  estimate({&extended, &values, &all}, {options.method, options.tolerance, options.threads});

  to.process_disturbances = sized_disturbances(n, steps - 1);
  to.measurement_disturbances = sized_disturbances(m, steps);
  for (arma::uword k = 0; k < steps; ++k) {
    check_interruption();
    const arma::vec mean = all.mean.col(k + 1);
    const arma::mat covariance = slice(all.covariance, k + 1);
    if (k + 1 < steps) {
      put_disturbance(mean.subvec(n, 2 * n - 1), covariance.submat(n, n, arma::size(n, n)),
                      model.transition.noise.covariance(k), k, to.process_disturbances);
    }
    put_measurement_noise(measurements.col(k) - model.measurement.offset.at(k, m) - mean.tail(m),
                          covariance.submat(2 * n, 2 * n, arma::size(m, m)),
                          model.measurement.noise.covariance(k), k, to.measurement_disturbances);
  }
}

}  // namespace twofilter::detail
