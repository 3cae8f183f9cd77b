#include "twofilter/backward_model.hpp"

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/rotation.hpp"
#include "model/slices.hpp"
#include "small/armadillo.hpp"
#include "system/interruption.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

using detail::set_slice;
using detail::slice;

BackwardModel::BackwardModel(const Model& model, std::size_t steps) {
  const detail::WithoutTraps held;
  detail::check_dynamics(model, steps);
  if (detail::has_diffuse(model.prior)) {
    throw ModelError("prior.diffuse", {}, "a backward model needs a proper prior");
  }
  const std::size_t n = model.prior.mean.n_elem;
  mean_.set_size(n, steps);
  factor_.set_size(n, n, steps);
  for (arma::cube* cube :
       {&process_factor_, &transition_, &noise_factor_, &forward_noise_, &noise_to_noise_}) {
    cube->set_size(n, n, steps - 1);
  }

  const Equation& forward = model.transition;
  arma::mat factor = detail::triangular_factor(model.prior.covariance, {"prior.covariance"});
  arma::mat noise;
  mean_.col(0) = model.prior.mean;
  set_slice(factor_, 0, factor);
  auto prior = small::lower_part(small::from_arma(factor));
  for (std::size_t k = 0; k + 1 < steps; ++k) {
    detail::check_interruption();
    if (k == 0 || forward.noise.given().varies()) {
      noise = detail::triangular_factor(forward.noise, k, "transition.noise");
    }
    const arma::mat matrix = forward.matrix.at(k);
    const auto blocks =
        small::rotate(prior, small::from_arma(matrix), small::lower_part(small::from_arma(noise)));
    factor = small::to_arma(prior);
    mean_.col(k + 1) = matrix * mean_.col(k) + forward.offset.at(k, n);
    if (!factor.is_finite() || !mean_.col(k + 1).is_finite()) {
      throw MethodError("transition", k, "without data, the mean or the variance overflows");
    }
    set_slice(factor_, k + 1, factor);
    set_slice(process_factor_, k, noise);
    set_slice(transition_, k, small::to_arma(blocks.backward));
    set_slice(noise_factor_, k, small::to_arma(blocks.backward_noise));
    set_slice(forward_noise_, k, small::to_arma(blocks.forward_noise));
    set_slice(noise_to_noise_, k, small::to_arma(blocks.noise_to_noise));
  }
}

void BackwardModel::check(const arma::mat& noise) const {
  detail::check_matrices(noise, "noise", {mean_.n_rows, mean_.n_cols, 1});
}

arma::mat BackwardModel::to_backward(const arma::mat& forward_noise) const {
  const detail::WithoutTraps held;
  check(forward_noise);
  arma::mat noise = forward_noise;
  for (std::size_t k = 0; k + 1 < noise.n_cols; ++k) {  // (4) and (5)
    detail::check_interruption();
    const arma::vec z = noise.col(k);
    const arma::vec w = noise.col(k + 1);
    noise.col(k) = slice(noise_factor_, k).t() * z + slice(noise_to_noise_, k).t() * w;
    noise.col(k + 1) = slice(transition_, k).t() * z + slice(forward_noise_, k) * w;
  }
  return noise;
}

arma::mat BackwardModel::to_forward(const arma::mat& backward_noise) const {
  const detail::WithoutTraps held;
  check(backward_noise);
  arma::mat noise = backward_noise;
  for (std::size_t k = noise.n_cols - 1; k-- > 0;) {  // the transposes of (4) and (5)
    detail::check_interruption();
    const arma::vec w = noise.col(k);
    const arma::vec z = noise.col(k + 1);
    noise.col(k) = slice(transition_, k) * z + slice(noise_factor_, k) * w;
    noise.col(k + 1) = slice(forward_noise_, k).t() * z + slice(noise_to_noise_, k) * w;
  }
  return noise;
}

arma::mat BackwardModel::path(const arma::mat& backward_noise) const {
  const detail::WithoutTraps held;
  check(backward_noise);
  arma::mat states = mean_;
  arma::vec z = backward_noise.tail_cols(1);
  for (std::size_t k = states.n_cols; k-- > 0;) {
    detail::check_interruption();
    if (k + 1 < states.n_cols) {  // (6)
      z = slice(transition_, k) * z + slice(noise_factor_, k) * backward_noise.col(k);
    }
    states.col(k) += slice(factor_, k) * z;
  }
  return states;
}

}  // namespace twofilter
