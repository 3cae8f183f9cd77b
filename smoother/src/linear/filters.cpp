#include "twofilter/filters.hpp"

#include <cstring>

#include "checks/validate.hpp"
#include "linear/recorder.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/slices.hpp"
#include "recursions/fusion.hpp"
#include "small/armadillo.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

using detail::FilterRoots;

/// Roots found in higher precision do not survive rounding to doubles.
bool roots_usable(const detail::Outcome& outcome) {
  return outcome.method == Method::equivalent && outcome.precision == kernel::Precision::normal;
}

/// Of a model that has been checked.
arma::mat means_without_data(const Model& model, arma::uword steps) {
  arma::mat means = arma::repmat(model.prior.mean, 1, steps);
  for (arma::uword k = 1; k < steps; ++k) {
    means.col(k) = model.transition.matrix.at(k - 1) * means.col(k - 1) +
                   model.transition.offset.at(k - 1, means.n_rows);
  }
  return means;
}

std::shared_ptr<const FilterRoots> roots_to_find(const Model& model,
                                                 const arma::mat& measurements) {
  return std::make_shared<const FilterRoots>(
      FilterRoots{.model = model, .measurements = measurements});
}

ForwardEstimates forward_with_roots(const Model& model, const arma::mat& measurements) {
  ForwardEstimates result;
  auto roots = std::make_shared<FilterRoots>();
  const auto recorder = detail::recorder(
      model, measurements,
      {.innovations = &result.innovations, .forward = &result, .forward_roots = roots.get()});
  const bool diffuse = detail::has_diffuse(model.prior);
  const detail::Outcome outcome =
      detail::estimate({.model = &model, .measurements = &measurements, .observer = recorder},
                       {diffuse ? Method::likelihood : Method::automatic});
  result.log_likelihood = outcome.report.log_likelihood;
  if (!roots_usable(outcome)) return result;
  roots->prior_means = means_without_data(model, measurements.n_cols);
  result.roots = std::move(roots);
  return result;
}

BackwardEstimates backward_with_roots(const Model& model, const arma::mat& measurements) {
  BackwardEstimates result;
  auto roots = std::make_shared<FilterRoots>();
  const auto recorder =
      detail::recorder(model, measurements, {.backward = &result, .backward_roots = roots.get()});
  Estimates smoothed;
  const detail::Outcome outcome =
      detail::estimate({&model, &measurements, &smoothed, false, recorder}, {Method::equivalent});
  roots->exact = outcome.exact;
  if (!roots_usable(outcome)) return result;
  roots->prior_means = means_without_data(model, measurements.n_cols);
  result.roots = std::move(roots);
  return result;
}

template <class Array>
bool have_same_bits(const Array& a, const Array& b) {
  return arma::size(a) == arma::size(b) &&
         (a.is_empty() || std::memcmp(a.memptr(), b.memptr(), a.n_elem * sizeof(double)) == 0);
}

bool have_same_bits(const Equation& a, const Equation& b) {
  return have_same_bits(a.matrix.values(), b.matrix.values()) &&
         have_same_bits(a.offset.values(), b.offset.values()) &&
         a.noise.is_factor() == b.noise.is_factor() &&
         have_same_bits(a.noise.variances(), b.noise.variances()) &&
         (!a.noise.variances().is_empty() ||
          have_same_bits(a.noise.given().values(), b.noise.given().values()));
}

/// Nothing, unless both filters ran there on the same input.
std::optional<FusedEstimates> fused_in_lanes(const FilterRoots& a, const FilterRoots& b) {
  if (!a.model || !b.model || !have_same_bits(a.measurements, b.measurements) ||
      !have_same_bits(a.model->prior.mean, b.model->prior.mean) ||
      !have_same_bits(a.model->prior.covariance, b.model->prior.covariance) ||
      !have_same_bits(a.model->transition, b.model->transition) ||
      !have_same_bits(a.model->measurement, b.model->measurement))
    return {};
  FusedEstimates result;
  const detail::Details details{.cross_covariance = &result.cross_covariance};
  if (!detail::estimate_details({&*a.model, &a.measurements, &result, true, {}, &details}, {}))
    return {};
  return result;
}

// The backward filter has measured the rounding error of this fusion, and kept its roots only if
// that is within the tolerance.
FusedEstimates fused_from_roots(const ForwardEstimates& forward,
                                const BackwardEstimates& backward) {
  if (!forward.roots || !backward.roots) {
    throw MethodError("fuse", {},
                      "these filters cannot be fused accurately in double precision, because the "
                      "prior is too far from the data; `smooth` has other means");
  }
  const std::size_t steps = forward.roots->steps.size();
  const arma::uword n = forward.roots->steps[0].prior.rows();
  if (arma::size(backward.roots->prior_means) != arma::size(n, steps) ||
      arma::size(forward.mean) != arma::size(n, steps)) {
    throw ModelError("fuse", {}, "the two filters differ in their number of steps or states");
  }
  FusedEstimates result;
  result.mean.set_size(n, steps);
  result.covariance.set_size(n, n, steps);
  result.cross_covariance.set_size(n, n, steps);
  for (std::size_t k = 0; k < steps; ++k) {
    const kernel::Roots& ahead = forward.roots->steps[k];
    const kernel::Roots& behind = backward.roots->steps[k];
    if (!arma::approx_equal(small::to_arma(ahead.prior), small::to_arma(behind.prior), "absdiff",
                            0.0) ||
        arma::any(forward.roots->prior_means.col(k) != backward.roots->prior_means.col(k))) {
      throw ModelError("fuse", k, "the two filters are of different models");
    }
    const auto prior = lower_part(ahead.prior);
    const auto sf = lower_part(ahead.factor);
    const auto sb = lower_part(behind.factor);
    const auto fused = kernel::fuse<double, int, int>(
        {prior, small::from_arma(forward.mean.col(k).t()), ahead.forward_mean, sf,
         behind.gap + (behind.forward_mean - ahead.forward_mean), sb},
        backward.roots->exact ? kernel::rounding_deviation<double> : 0);
    result.mean.col(k) = small::to_arma(fused.means).t();
    detail::set_slice(result.covariance, k, arma::symmatl(small::to_arma(gram(fused.factor))));
    detail::set_slice(result.cross_covariance, k,
                      small::to_arma(kernel::cross_covariance(prior, sf, sb)));
  }
  return result;
}

}  // namespace

ForwardEstimates forward_filter(const Model& model, const arma::mat& measurements) {
  const detail::WithoutTraps held;
  if (const auto filled = detail::with_unused_rows_filled(model, measurements))
    return forward_filter(*filled, measurements);
  ForwardEstimates result;
  const detail::Details details{&result.innovations, &result};
  const auto outcome = detail::estimate_details(
      {.model = &model, .measurements = &measurements, .details = &details}, {});
  if (!outcome) return forward_with_roots(model, measurements);
  result.log_likelihood = outcome->report.log_likelihood;
  if (!detail::has_diffuse(model.prior)) result.roots = roots_to_find(model, measurements);
  return result;
}

// The backward model is built on the way forward, and the backward mean is carried relative to the
// forward one (10), so this takes both sweeps.
BackwardEstimates backward_filter(const Model& model, const arma::mat& measurements) {
  const detail::WithoutTraps held;
  detail::require_backward_model(model);
  BackwardEstimates result;
  Estimates smoothed;
  const detail::Details details{.backward = &result};
  if (!detail::estimate_details({&model, &measurements, &smoothed, false, {}, &details}, {}))
    return backward_with_roots(model, measurements);
  result.roots = roots_to_find(model, measurements);
  return result;
}

FusedEstimates fuse(const ForwardEstimates& forward, const BackwardEstimates& backward) {
  const detail::WithoutTraps held;
  const FilterRoots* ahead = forward.roots.get();
  const FilterRoots* behind = backward.roots.get();
  if (ahead == nullptr || behind == nullptr) return fused_from_roots(forward, backward);
  if (auto fused = fused_in_lanes(*ahead, *behind);
      fused && arma::size(fused->mean) == arma::size(forward.mean))
    return *std::move(fused);
  ForwardEstimates first{{forward.mean}, {}, 0, forward.roots};
  if (ahead->model) first.roots = forward_with_roots(*ahead->model, ahead->measurements).roots;
  return fused_from_roots(
      first, behind->model ? backward_with_roots(*behind->model, behind->measurements) : backward);
}

}  // namespace twofilter
