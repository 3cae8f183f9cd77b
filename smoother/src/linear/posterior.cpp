// The smoother's error does not depend on the data. So the error that it makes on a simulated path,
// added to the smoothed mean, is a draw from the posterior (Durbin and Koopman).
#include "twofilter/posterior.hpp"

#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/sampler.hpp"
#include "model/slices.hpp"

namespace twofilter {
namespace {

/// The least deviation, per state, that rounding has to stay below; infinite for an exact state.
arma::vec finest_deviations(const Estimates& smoothed) {
  arma::vec finest(smoothed.mean.n_rows);
  for (arma::uword i = 0; i < finest.n_elem; ++i) {
    const arma::vec deviations = arma::sqrt(arma::vectorise(smoothed.covariance.tube(i, i)));
    const bool exact = deviations.max() <= 1e-12 * arma::abs(smoothed.mean.row(i)).max();
    finest[i] = exact ? 1e-3 * arma::abs(smoothed.mean.row(i)).max()
                      : std::max(deviations.min(), 1e-3 * deviations.max());
  }
  return finest.replace(0, arma::datum::inf);
}

}  // namespace

arma::cube sample_posterior(const Model& model, const arma::mat& measurements, std::size_t count,
                            std::uint64_t seed) {
  const Smoothed smoothed = smooth(model, measurements);
  const arma::vec finest = finest_deviations(smoothed);
  Model centred = detail::with_unused_rows_filled(model, measurements).value_or(model);
  centred.prior.mean.zeros();
  centred.transition.offset = centred.measurement.offset = {};
  const detail::Sampler sampler(centred, measurements.n_cols);
  const arma::mat gaps = 0 * measurements;  // NaN where a value is missing

  arma::cube paths(smoothed.mean.n_rows, measurements.n_cols, count);
  constexpr std::size_t at_once = kernel::most_lanes;
  for (std::size_t first = 0; first < count; first += at_once) {
    std::array<arma::mat, at_once> truths;
    std::array<arma::mat, at_once> seen;
    std::array<Estimates, at_once> estimates;
    std::vector<detail::Task> tasks;
    for (std::size_t i = 0; i < std::min(at_once, count - first); ++i) {
      detail::Draws draws(seed, first + i);
      truths[i] = sampler.path(draws);
      if (arma::any(arma::max(arma::abs(truths[i]), 1) > 1e12 * finest)) {
        throw MethodError("transition", {},
                          "is too unstable over so many steps for paths to be drawn accurately");
      }
      seen[i] = sampler.seen(truths[i]) + sampler.measurement_noise(draws) + gaps;
      tasks.push_back({&centred, &seen[i], &estimates[i], false});
    }
    detail::estimate_all(tasks, {.tolerance = 1e-6});
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if (tasks[i].error) std::rethrow_exception(tasks[i].error);
      detail::set_slice(paths, first + i, smoothed.mean + (truths[i] - estimates[i].mean));
    }
  }
  return paths;
}

}  // namespace twofilter
