#include "linear/rounded_noise.hpp"

#include "model/augment.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

bool refuses_process_noise(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const ModelError& refusal) {
    return refusal.field() == "transition.noise";
  } catch (...) {
    return false;
  }
}

/// Of the covariance nearest to `noise`. P is taken to be as wide as the prior, or as the noise
/// over the share that a step forgets.
std::optional<arma::mat> factor_within_rounding(const arma::mat& noise, const arma::mat& matrix,
                                                const arma::vec& prior_variances) {
  constexpr double largest_change = 1e-3;  // of the noise itself
  const double forgotten = arma::abs(1 - arma::square(matrix.diag())).max();
  const arma::vec deviations = arma::sqrt(arma::clamp(
      prior_variances, forgotten > 0 ? arma::abs(noise).max() / forgotten : 0, HUGE_VAL));
  const arma::vec sizes = arma::vec(deviations + arma::abs(matrix) * deviations).replace(0, 1);
  const arma::mat scaled = noise / (sizes * sizes.t());
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, (scaled + scaled.t()) / 2)) return {};
  const double fault = std::max(-values.min(), arma::abs(scaled - scaled.t()).max());
  const double rounding = 16 * static_cast<double>(noise.n_rows) * arma::datum::eps;
  if (fault > (forgotten > 0 ? std::min(rounding, largest_change * values.max()) : 0)) return {};
  return arma::diagmat(sizes) * vectors *
         arma::diagmat(arma::sqrt(arma::clamp(values, 0, HUGE_VAL)));
}

std::optional<arma::mat> factor_if_valid(const arma::mat& noise) {
  if (!noise.is_symmetric(1e-12)) return {};
  try {
    return triangular_factor(noise, {"transition.noise"});
  } catch (const ModelError&) {
    return {};
  }
}

}  // namespace

std::optional<Model> with_rounded_noise_mended(const Model& model,
                                               const std::exception_ptr& error) {
  if (!refuses_process_noise(error)) return {};
  const Matrices& noises = model.transition.noise.given();
  const Matrices& matrices = model.transition.matrix;
  const arma::uword n = model.prior.mean.n_elem;
  if (model.transition.noise.is_factor() || !noises.values().is_finite() ||
      arma::size(noises.values()) != arma::size(n, n, matrices.values().n_slices))
    return {};
  const arma::vec prior = arma::abs(proper_covariance(model.prior, arma::zeros(n)).eval().diag());
  arma::cube factors(arma::size(noises.values()));
  for (std::size_t k = 0; k < factors.n_slices; ++k) {
    auto factor = factor_if_valid(noises.at(k));
    if (!factor) factor = factor_within_rounding(noises.at(k), matrices.at(k), prior);
    if (!factor) return {};
    set_slice(factors, k, *factor);
  }
  Model result = model;
  result.transition.noise = Noise::from_factor(like(noises, std::move(factors)));
  return result;
}

}  // namespace twofilter::detail
