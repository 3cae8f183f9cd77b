#include "model/sampler.hpp"

#include "checks/validate.hpp"
#include "model/augment.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

Matrices factors_of(const Noise& noise, std::string_view field) {
  const arma::cube& given = noise.given().values();
  if (given.is_empty()) return {};
  arma::cube factors(given.n_rows, given.n_rows, given.n_slices);
  for (std::size_t k = 0; k < given.n_slices; ++k)
    set_slice(factors, k, triangular_factor(noise, k, field));
  return like(noise.given(), std::move(factors));
}

/// to += matrices[k] from
void add_product(const Matrices& matrices, std::size_t k, const double* from, double* to) {
  const arma::cube& values = matrices.values();
  const double* entry =
      values.is_empty() ? nullptr : values.slice_memptr(matrices.varies() ? k : 0);
  for (arma::uword j = 0; j < values.n_cols; ++j) {
    for (arma::uword i = 0; i < values.n_rows; ++i) to[i] += *entry++ * from[j];
  }
}

void add_offset(const Vectors& offset, std::size_t k, double* to) {
  const arma::mat& values = offset.values();
  for (arma::uword i = 0; !offset.empty() && i < values.n_rows; ++i)
    to[i] += values.at(i, offset.varies() ? k : 0);
}

}  // namespace

Sampler::Sampler(Model model, std::size_t steps) : model_(std::move(model)), steps_(steps) {
  check_dynamics(model_, steps);
  const std::size_t n = model_.prior.mean.n_elem;
  check_measurement(model_.measurement, n, steps);
  start_ = triangular_factor(proper_covariance(model_.prior, arma::zeros(n)), {"prior.covariance"});
  process_ = factors_of(model_.transition.noise, "transition.noise");
  sensor_ = factors_of(model_.measurement.noise, "measurement.noise");
}

arma::mat Sampler::process_noise(Draws& draws) const {
  const arma::mat white = draws.normal(start_.n_rows, steps_);
  arma::mat noise(arma::size(white), arma::fill::zeros);
  noise.col(0) = start_ * white.col(0);
  for (std::size_t k = 1; k < steps_; ++k)
    add_product(process_, k - 1, white.colptr(k), noise.colptr(k));
  return noise;
}

arma::mat Sampler::path(Draws& draws) const {
  arma::mat states = process_noise(draws);
  states.col(0) += model_.prior.mean;
  for (std::size_t k = 1; k < steps_; ++k) {
    check_interruption();
    add_product(model_.transition.matrix, k - 1, states.colptr(k - 1), states.colptr(k));
    add_offset(model_.transition.offset, k - 1, states.colptr(k));
  }
  if (!states.is_finite()) throw MethodError("transition", {}, "a path drawn from it overflows");
  return states;
}

arma::mat Sampler::seen(const arma::mat& path) const {
  arma::mat values(model_.measurement.matrix.values().n_rows, steps_, arma::fill::zeros);
  for (std::size_t k = 0; k < steps_; ++k) {
    check_interruption();
    add_product(model_.measurement.matrix, k, path.colptr(k), values.colptr(k));
    add_offset(model_.measurement.offset, k, values.colptr(k));
  }
  return values;
}

arma::mat Sampler::measurement_noise(Draws& draws) const {
  const arma::mat white = draws.normal(model_.measurement.matrix.values().n_rows, steps_);
  arma::mat noise(arma::size(white), arma::fill::zeros);
  for (std::size_t k = 0; k < steps_; ++k)
    add_product(sensor_, k, white.colptr(k), noise.colptr(k));
  return noise;
}

}  // namespace twofilter::detail
