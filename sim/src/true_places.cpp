#include "true_places.hpp"

#include "model/slices.hpp"

namespace twofilter::detail {

TruePlaces::TruePlaces(const ChartStates& states, const Motion& truth, const arma::mat& path)
    : states_(states) {
  const ChartStates of_truth(states.chart(), truth);
  arma::mat own = arma::mat(path).replace(arma::datum::nan, 0);
  for (arma::uword k = 0; k < own.n_cols; ++k) sites_.push_back(of_truth.to_chart(own.colptr(k)));
}

Estimates TruePlaces::errors_of(Estimates estimates) const {
  const arma::uword n = estimates.mean.n_rows;
  for (arma::uword k = 0; k < sites_.size(); ++k) {
    double* mean = estimates.mean.colptr(k);
    const Site own = states_.to_chart(mean);
    states_.put_level(mean, 0, own.point - sites_[k].point);
    states_.to_users(sites_[k], {mean, 1, 1, 0});
    if (estimates.covariance.is_empty()) continue;
    arma::mat covariance = slice(estimates.covariance, k);
    states_.to_chart(own, own, covariance);
    states_.to_users(sites_[k], sites_[k], covariance.memptr(), n);
    set_slice(estimates.covariance, k, arma::symmatl(covariance));
  }
  return estimates;
}

Model TruePlaces::errors_of(const Model& model, arma::mat* values) const {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword steps = sites_.size();
  const Equation& transition = model.transition;
  const auto origin = [&](arma::uword k) {
    arma::vec state(n, arma::fill::zeros);
    states_.put_level(state.memptr(), 0, sites_[k].point);
    return state;
  };
  arma::cube matrices(n, n, steps - 1);
  arma::cube noises(n, n, steps - 1);
  arma::mat offsets(n, steps - 1);
  arma::cube rows(model.measurement.matrix.values().n_rows, n, steps);
  for (arma::uword k = 0; k < steps; ++k) {
    const arma::mat inverse = arma::inv(states_.users_by_chart(sites_[k], n));
    set_slice(rows, k, model.measurement.matrix.at(k) * inverse);
    if (values != nullptr) values->col(k) -= model.measurement.matrix.at(k) * origin(k);
    if (k + 1 == steps) break;
    const arma::mat next = states_.users_by_chart(sites_[k + 1], n);
    const arma::mat matrix = transition.matrix.at(k);
    set_slice(matrices, k, next * matrix * inverse);
    set_slice(noises, k, arma::symmatl(next * transition.noise.covariance(k) * next.t()));
    offsets.col(k) = next * (matrix * origin(k) + transition.offset.at(k, n) - origin(k + 1));
  }
  const arma::mat first = states_.users_by_chart(sites_[0], n);
  return {{first * (model.prior.mean - origin(0)),
           arma::symmatl(first * model.prior.covariance * first.t())},
          {std::move(matrices), std::move(noises), Vectors::per_step(std::move(offsets))},
          {std::move(rows), model.measurement.noise}};
}

}  // namespace twofilter::detail
