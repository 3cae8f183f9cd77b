#include "linear/disturbances.hpp"

#include "linear/tasks.hpp"
#include "model/augment.hpp"
#include "model/entries.hpp"
#include "model/slices.hpp"
#include "model/step_factors.hpp"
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

/// Differences of smoothed covariances would cancel where a noise is small. So the state is
/// extended to [x[k]; w[k-1]; H x[k-1]], over one more step, and the smoother gives each variance
/// directly.
Model with_noise_states(const Model& model, arma::uword steps) {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword m = model.measurement.matrix.values().n_rows;
  Model result = with_idle_states({model.prior, {}, with_extra_step(model.measurement)}, n + m);
  arma::cube matrices;
  prepare(matrices, 2 * n + m, steps, "disturbances");
  matrices.zeros();
  arma::cube factors(2 * n + m, n, steps, arma::fill::zeros);
  arma::mat offsets(2 * n + m, steps, arma::fill::zeros);
  StepFactors noises(model.transition.noise, arma::regspace<arma::uvec>(0, n - 1));
  for (arma::uword k = 0; k < steps; ++k) {
    check_interruption();
    const double* rows = entries_of(model.measurement.matrix, k);
    for (arma::uword i = 0; i < m; ++i) {
      // An exact measurement has no noise to find.
      const bool is_noisy = entry_of(model.measurement.noise, i, i, k) > 0;
      for (arma::uword j = 0; is_noisy && j < n; ++j)
        matrices.at(2 * n + i, j, k) = rows[i + j * m];
    }
    if (k + 1 == steps) break;
    const double* moves = entries_of(model.transition.matrix, k);
    for (arma::uword j = 0; j < n; ++j) {
      std::copy_n(moves + j * n, n, &matrices.at(0, j, k));
      offsets.at(j, k) = entry_of(model.transition.offset, j, k);
    }
    const auto factor = noises.at(static_cast<int>(n), k);
    for_each_entry(factor, [&](int i, int j) {
      factors.at(i, j, k) = factors.at(n + i, j, k) = factor(i, j);
    });
  }
  result.transition = {std::move(matrices), Noise::from_factor(std::move(factors)),
                       Vectors::per_step(std::move(offsets))};
  return result;
}

Disturbances with_standardised(Estimates estimates, const Noise& noise) {
  constexpr double rounding = 1e-12;
  Disturbances result{std::move(estimates)};
  result.standardised.set_size(arma::size(result.mean));
  for (arma::uword k = 0; k < result.mean.n_cols; ++k) {
    for (arma::uword i = 0; i < result.mean.n_rows; ++i) {
      const double own = entry_of(noise, i, i, k);
      const double learnt = own - result.covariance.at(i, i, k);
      result.standardised.at(i, k) =
          learnt > rounding * own ? result.mean.at(i, k) / std::sqrt(learnt) : 0;
    }
  }
  return result;
}

/// The noise of a missing component is known only through its correlation with the others.
void fill_in_missing(const arma::mat& noise, arma::uword k, Estimates& to) {
  arma::vec mean = to.mean.col(k);
  const arma::uvec missing = arma::find_nonfinite(mean);
  arma::vec scales = 1 / arma::sqrt(noise.diag());
  scales(missing).zeros();
  scales.replace(arma::datum::inf, 0);
  mean(missing).zeros();
  const arma::mat outer = scales * scales.t();
  arma::mat gain = arma::diagmat(arma::sign(scales));
  if (!noise.is_diagmat())
    gain.rows(missing) = noise.rows(missing) * (arma::pinv(noise % outer) % outer);
  to.mean.col(k) = gain * mean;
  arma::mat covariance = arma::symmatl(gain * slice(to.covariance, k) * gain.t());
  covariance(missing, missing) +=
      arma::symmatl(noise(missing, missing) - gain.rows(missing) * noise.cols(missing));
  set_slice(to.covariance, k, covariance);
}

/// From the smoothed misses, which are NaN where a value is missing, and their covariances.
Disturbances measurement_noise(Estimates misses, const Noise& noise) {
  for (arma::uword k = 0; k < misses.mean.n_cols; ++k) {
    bool is_whole = true;
    for (arma::uword i = 0; i < misses.mean.n_rows; ++i) {
      double& miss = misses.mean.at(i, k);
      if (std::isnan(miss)) {
        is_whole = false;
      } else if (entry_of(noise, i, i, k) == 0) {
        miss = 0;
      }
    }
    if (is_whole) continue;
    check_interruption();
    fill_in_missing(noise.covariance(k), k, misses);
  }
  return with_standardised(std::move(misses), noise);
}

/// Adds M C M' to `to`, where M has so many rows. Returns the largest ratio of the square of the
/// terms of a deviation to its variance.
double add_seen(const double* matrix, arma::uword rows, const double* covariance, arma::uword n,
                double* to) {
  double largest = 0;
  for (arma::uword a = 0; a < rows; ++a) {
    for (arma::uword b = 0; b <= a; ++b)
      to[b + a * rows] = to[a + b * rows] += seen_covariance(matrix, rows, covariance, n, a, b);
    double squares = 0;
    double count = 0;
    for (arma::uword j = 0; j < n; ++j) {
      const double weight = matrix[a + j * rows];
      squares += weight * weight * covariance[j + j * n];
      count += weight != 0 ? 1 : 0;
    }
    if (squares == 0) continue;
    const double ratio = count * squares / to[a + a * rows];
    largest = ratio > 0 ? std::max(largest, ratio) : HUGE_VAL;
  }
  return largest;
}

}  // namespace

void add_disturbances(const Model& model, const arma::mat& measurements, NoiseRegression regression,
                      double tolerance, Smoothed& to) {
  const arma::uword n = to.mean.n_rows;
  const arma::uword m = measurements.n_rows;
  Estimates misses;
  prepare(misses.covariance, m, measurements.n_cols, "disturbances");
  misses.covariance.zeros();
  misses.mean = measurements;
  arma::vec shift(n);
  double magnified = 0;
  for (arma::uword k = 0; k < measurements.n_cols; ++k) {
    if (k % 256 == 0 || n > 8) check_interruption();
    const double* mean = to.mean.colptr(k);
    const double* covariance = to.covariance.slice_memptr(k);
    for (arma::uword i = 0; i < m; ++i)
      misses.mean.at(i, k) = miss_of(model.measurement, i, k, measurements.at(i, k), mean);
    magnified = std::max(magnified, add_seen(entries_of(model.measurement.matrix, k), m, covariance,
                                             n, misses.covariance.slice_memptr(k)));
    if (k == 0) continue;
    const double* gain = regression.gain.slice_memptr(k - 1);
    double* noise = regression.mean.colptr(k - 1);
    for (arma::uword i = 0; i < n; ++i) shift[i] = mean[i] - noise[i];
    for (arma::uword i = 0; i < n; ++i) {
      noise[i] = 0;
      for (arma::uword j = 0; j < n; ++j) noise[i] += gain[i + j * n] * shift[j];
    }
    magnified = std::max(
        magnified, add_seen(gain, n, covariance, n, regression.covariance.slice_memptr(k - 1)));
  }
  if (!(magnified * to.rounding_error <= tolerance)) return;
  to.process_disturbances = with_standardised(
      {std::move(regression.mean), std::move(regression.covariance)}, model.transition.noise);
  to.measurement_disturbances = measurement_noise(std::move(misses), model.measurement.noise);
}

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

  const auto part = [&](arma::uword first, arma::uword size, arma::uword count) -> Estimates {
    if (size * count == 0) return {arma::mat(size, count), arma::cube(size, size, count)};
    return {all.mean.submat(first, 1, arma::size(size, count)),
            all.covariance.subcube(first, first, 1, arma::size(size, size, count))};
  };
  to.process_disturbances = with_standardised(part(n, n, steps - 1), model.transition.noise);
  Estimates misses = part(2 * n, m, steps);
  for (arma::uword k = 0; k < steps; ++k) {
    for (arma::uword i = 0; i < m; ++i) {
      double& miss = misses.mean.at(i, k);
      miss = measurements.at(i, k) - entry_of(model.measurement.offset, i, k) - miss;
    }
  }
  to.measurement_disturbances = measurement_noise(std::move(misses), model.measurement.noise);
}

}  // namespace twofilter::detail
