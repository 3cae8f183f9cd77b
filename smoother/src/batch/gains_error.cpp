#include "batch/gains_error.hpp"

#include <random>

#include "linear/tasks.hpp"
#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

/// For the start of a track and for the rest: one that stays on one side, and two of white noise.
constexpr std::size_t probes_per_part = 3;
/// And one of zeros.
constexpr std::size_t probe_count = 2 * probes_per_part + 1;
/// In deviations: so large that the kernel's own error in deviations does not count.
constexpr double probe_size = 1e6;

arma::cube probes(const arma::mat& inverse_deviations) {
  std::minstd_rand random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same every time
  arma::cube result(inverse_deviations.n_rows, inverse_deviations.n_cols, probe_count);
  for (std::size_t probe = 0; probe < probe_count; ++probe) {
    double* values = result.slice_memptr(probe);
    const double centre = probe % probes_per_part == 0 ? 1 : -0.5;
    for (arma::uword i = 0; i < inverse_deviations.n_elem; ++i) {
      const std::size_t part = i < Gains::stretch * inverse_deviations.n_rows ? 0 : 1;
      const double value = part == probe / probes_per_part
                               ? centre + static_cast<double>(random()) / std::minstd_rand::max()
                               : 0;
      values[i] =
          inverse_deviations[i] > 0 ? probe_size * value / inverse_deviations[i] : arma::datum::nan;
    }
  }
  return result;
}

/// The largest of the values, in deviations. Without one, any value is infinitely large.
double largest_ratio(const arma::mat& values, const arma::mat& deviations) {
  double largest = 0;
  for (arma::uword i = 0; i < values.n_elem; ++i) {
    if (std::isnan(values[i])) return HUGE_VAL;
    if (std::abs(values[i]) > largest * deviations[i])
      largest = std::abs(values[i]) / deviations[i];
  }
  return largest;
}

}  // namespace

std::optional<GainsError> GainsError::of(const Gains& gains, const Model& model,
                                         const arma::cube& covariance) {
  const arma::cube values = probes(gains.inverse_deviations());
  std::array<arma::mat, probe_count> tracks;
  std::array<Estimates, probe_count> expected;
  std::vector<Task> tasks;
  for (std::size_t i = 0; i < probe_count; ++i) {
    tracks.at(i) = slice(values, i);
    tasks.push_back({&model, &tracks.at(i), &expected.at(i), false});
  }
  // The kernel's own error only adds to what is measured, so it need not be below the tolerance.
  constexpr double rough = 1e-5;
  estimate_all(tasks, {Method::likelihood, rough});
  if (std::ranges::any_of(tasks, [](const Task& task) { return task.error != nullptr; })) return {};

  arma::cube means(covariance.n_rows, covariance.n_slices, probe_count, arma::fill::none);
  std::vector<double> memory;
  const auto sizes = gains.apply(values, 0, means, memory);
  // A state that is known exactly is held to the rounding of its own value.
  constexpr double least_share_of_mean = 1e-6;
  arma::mat deviations = least_share_of_mean * arma::abs(expected.back().mean);
  for (arma::uword k = 0; k < deviations.n_cols; ++k) {
    for (arma::uword i = 0; i < deviations.n_rows; ++i) {
      if (covariance.at(i, i, k) > 0) deviations.at(i, k) = std::sqrt(covariance.at(i, i, k));
    }
  }
  const auto error_of = [&](std::size_t i) {
    return largest_ratio(slice(means, i) - expected.at(i).mean, deviations);
  };
  GainsError result;
  result.without_data_ = error_of(probe_count - 1);
  result.model_size_ = largest_ratio(expected.back().mean, deviations);
  for (std::size_t i = 0; i + 1 < probe_count; ++i) {
    const std::size_t part = i / probes_per_part;
    if (sizes.at(i).at(part) > 0)
      result.per_size_.at(part) =
          std::max(result.per_size_.at(part), error_of(i) / sizes.at(i).at(part));
  }
  return result;
}

bool GainsError::allows(const TrackSize& size, double tolerance) const {
  constexpr double margin = 4;
  // As in a kernel, large values are allowed their own rounding, up to a point.
  constexpr double rounding_per_size = 2e-14;
  constexpr double most_rounding = 1e3;  // times the tolerance
  const double error = margin * (without_data_ + per_size_[0] * size[0] + per_size_[1] * size[1]);
  const double rounding = rounding_per_size * (model_size_ + size[0] + size[1]);
  return error <= tolerance + std::min(rounding, most_rounding * tolerance);
}

}  // namespace twofilter::detail
