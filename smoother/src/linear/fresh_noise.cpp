#include "linear/fresh_noise.hpp"

#include "model/covariance.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// For these components of step k, whose state has this much fresh noise.
bool is_reached(const Equation& measurement, std::size_t k, const arma::uvec& components,
                const arma::mat& fresh) {
  constexpr double least_pivot = 1e-3;  // of the terms that a deviation is summed from
  if (components.is_empty()) return true;
  const arma::mat rows = measurement.matrix.at(k).rows(components);
  const arma::mat own = measurement.noise.covariance(k)(components, components);
  const arma::vec sizes =
      arma::square(arma::abs(rows) * arma::sqrt(arma::abs(fresh.diag()))) + own.diag();
  arma::mat factor;
  return sizes.is_finite() && sizes.min() > least_variance &&
         arma::chol(factor, arma::symmatl(rows * fresh * rows.t() + own)) &&
         arma::all(factor.diag() > least_pivot * arma::sqrt(sizes));
}

}  // namespace

bool fresh_noise_reaches(const Model& model, const arma::mat& measurements, const Block& block) {
  const auto present = [&](std::size_t k) -> arma::uvec {
    return block.components(arma::find_finite(measurements(block.components, arma::uvec{k})));
  };
  arma::vec stand_ins(model.prior.mean.n_elem, arma::fill::zeros);
  stand_ins(block.states) = arma::square(block.scales.stand_in);
  const Equation& sensor = model.measurement;
  if (!is_reached(sensor, 0, present(0), proper_covariance(model.prior, stand_ins))) return false;
  const Noise& noise = model.transition.noise;
  const bool varies = noise.varies() || sensor.matrix.varies() || sensor.noise.varies();
  if (!varies && measurements.n_cols > 1)
    return is_reached(sensor, 1, block.components, noise.covariance(0));
  for (std::size_t k = 1; k < measurements.n_cols; ++k) {
    check_interruption();
    if (!is_reached(sensor, k, present(k), noise.covariance(k - 1))) return false;
  }
  return true;
}

}  // namespace twofilter::detail
