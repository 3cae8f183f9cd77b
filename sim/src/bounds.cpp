#include "bounds.hpp"

#include "model/slices.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/filters.hpp"

namespace twofilter::detail {
namespace {

/// With no means or offsets, with each measurement's own noise, and with the slow errors as states.
Model model_of_errors(const Told& told, std::span<const SlowError> slow) {
  const Model& given = told.model;
  const arma::uword own = given.prior.mean.n_elem;
  const arma::uword n = own + slow.size();
  const arma::uword m = told.noise_scales.n_rows;
  const arma::uword steps = told.noise_scales.n_cols;
  arma::mat start = arma::resize(given.prior.covariance, n, n);
  arma::cube matrices(n, n, steps - 1);
  arma::cube noises(n, n, steps - 1);
  arma::cube rows(m, n, steps);
  arma::cube sensor_noises(m, m, steps);
  for (arma::uword k = 0; k < steps; ++k) {
    const arma::vec scales = arma::vec(told.noise_scales.col(k)).replace(arma::datum::nan, 1);
    set_slice(rows, k, arma::resize(given.measurement.matrix.at(k), m, n));
    set_slice(sensor_noises, k, given.measurement.noise.covariance(k) % (scales * scales.t()));
    if (k + 1 == steps) break;
    set_slice(matrices, k, arma::resize(given.transition.matrix.at(k), n, n));
    set_slice(noises, k, arma::resize(given.transition.noise.covariance(k), n, n));
  }
  for (arma::uword i = own; const auto& [component, sd, memories] : slow) {
    start(i, i) = sd * sd;
    rows.tube(component, i).ones();
    matrices.tube(i, i) = memories;
    noises.tube(i, i) = arma::vec(sd * sd * (1 - arma::square(memories)));
    ++i;
  }
  return {{arma::zeros(n), start},
          {std::move(matrices), std::move(noises)},
          {std::move(rows), std::move(sensor_noises)}};
}

void add_variances(const arma::cube& covariances, const arma::uvec& states, arma::mat& sums) {
  for (arma::uword k = 0; k < sums.n_cols; ++k) {
    for (arma::uword i = 0; i < states.n_elem; ++i)
      sums.at(i, k) += covariances.at(states[i], states[i], k);
  }
}

}  // namespace

std::pair<arma::mat, arma::mat> cramer_rao_bounds(const Simulator& simulator, std::uint64_t seed,
                                                  const arma::uvec& states) {
  constexpr std::size_t most_runs = 200;
  constexpr std::size_t most_steps = 200'000;
  const std::size_t steps = simulator.times().n_elem;
  const std::size_t runs = simulator.tells_each_run_alike()
                               ? 1
                               : std::clamp<std::size_t>(most_steps / steps, 1, most_runs);
  arma::mat filter(states.n_elem, steps, arma::fill::zeros);
  arma::mat smoother = filter;
  for (std::size_t run = 0; run < runs; ++run) {
    try {
      Told told;
      std::ignore = simulator.run(seed, run, &told);
      const Model model = model_of_errors(told, simulator.slow_errors());
      const arma::mat zeros = 0 * told.noise_scales;
      add_variances(forward_filter(model, zeros).covariance, states, filter);
      add_variances(smooth(model, zeros, {.tolerance = 1e-4}).covariance, states, smoother);
    } catch (const Error&) {
      return {};
    }
  }
  return {filter / static_cast<double>(runs), smoother / static_cast<double>(runs)};
}

}  // namespace twofilter::detail
