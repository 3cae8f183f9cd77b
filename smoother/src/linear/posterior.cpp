// The smoother's error does not depend on the data. So the error that it makes on a simulated path,
// added to the smoothed mean, is a draw from the posterior (Durbin and Koopman). Nor does it depend
// on the offsets, so those are made to cancel the drawn noise. The path is then zero throughout,
// however unstable the model.
#include "twofilter/posterior.hpp"

#include "linear/rounded_noise.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/sampler.hpp"
#include "model/slices.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

arma::cube drawn_paths(const Model& model, const arma::mat& measurements, std::size_t count,
                       std::uint64_t seed) {
  const arma::mat smoothed = smooth(model, measurements, {.covariance = false}).mean;
  Model centred = detail::with_unused_rows_filled(model, measurements).value_or(model);
  centred.measurement.offset = {};
  const detail::Sampler sampler(centred, measurements.n_cols);
  const arma::mat gaps = 0 * measurements;  // NaN where a value is missing

  arma::cube paths(smoothed.n_rows, measurements.n_cols, count);
  constexpr std::size_t at_once = kernel::most_lanes;
  std::vector<Model> models(std::min(at_once, count), centred);
  for (std::size_t first = 0; first < count; first += at_once) {
    std::array<arma::mat, at_once> seen;
    std::array<Estimates, at_once> estimates;
    std::vector<detail::Task> tasks;
    for (std::size_t i = 0; i < std::min(at_once, count - first); ++i) {
      detail::Draws draws(seed, first + i);
      const arma::mat cancelling = -sampler.process_noise(draws);
      models[i].prior.mean = cancelling.col(0);
      models[i].transition.offset = Vectors::per_step(cancelling.tail_cols(cancelling.n_cols - 1));
      seen[i] = sampler.measurement_noise(draws) + gaps;
      tasks.push_back({&models[i], &seen[i], &estimates[i], false});
    }
    detail::estimate_all(tasks, {.tolerance = 1e-6});
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if (tasks[i].error) std::rethrow_exception(tasks[i].error);
      detail::set_slice(paths, first + i, smoothed - estimates[i].mean);
    }
  }
  return paths;
}

}  // namespace

arma::cube sample_posterior(const Model& model, const arma::mat& measurements, std::size_t count,
                            std::uint64_t seed) {
  const detail::WithoutTraps held;
  return detail::mending_rounded_noise(
      model, [&](const Model& valid) { return drawn_paths(valid, measurements, count, seed); });
}

}  // namespace twofilter
