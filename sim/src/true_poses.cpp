#include "true_poses.hpp"

#include "model/slices.hpp"
#include "motion/motion_step.hpp"

namespace twofilter::detail {

TruePoses::TruePoses(const ChartStates* earth, const Motion& scored, const Motion& truth,
                     const arma::mat& path)
    : steps_(path.n_cols), with_attitudes_(has_attitude(scored) ? path : arma::mat()) {
  if (earth == nullptr) return;
  earth_ = *earth;
  const ChartStates of_truth(earth->chart(), truth);
  arma::mat own = arma::mat(path).replace(arma::datum::nan, 0);
  for (arma::uword k = 0; k < own.n_cols; ++k) sites_.push_back(of_truth.to_chart(own.colptr(k)));
}

arma::uvec TruePoses::zeroed_states() const {
  const arma::uvec turns = inertial_state::attitude + arma::uvec{1, 2, 3};
  return arma::join_cols(earth_ ? arma::uvec{0, earth_->per_axis()} : arma::uvec(),
                         with_attitudes_.is_empty() ? arma::uvec() : turns);
}

arma::mat TruePoses::turns_by_quaternion(arma::uword k, arma::uword states) const {
  arma::mat matrix = arma::eye(states, states);
  if (!with_attitudes_.is_empty())
    matrix(attitude_rows(), attitude_rows()) =
        2 * axes_at(attitude_in(with_attitudes_.colptr(k))).t();
  return matrix;
}

Estimates TruePoses::errors_of(Estimates estimates) const {
  const arma::uword n = estimates.mean.n_rows;
  for (arma::uword k = 0; k < sites_.size(); ++k) {
    double* mean = estimates.mean.colptr(k);
    const Site own = earth_->to_chart(mean);
    earth_->put_level(mean, 0, own.point - sites_[k].point);
    earth_->to_users(sites_[k], {mean, 1, 1, 0});
    if (estimates.covariance.is_empty()) continue;
    arma::mat covariance = slice(estimates.covariance, k);
    earth_->to_chart(own, own, covariance);
    earth_->to_users(sites_[k], sites_[k], covariance.memptr(), n);
    set_slice(estimates.covariance, k, arma::symmatl(covariance));
  }
  for (arma::uword k = 0; k < with_attitudes_.n_cols; ++k) {
    const arma::mat turns = turns_by_quaternion(k, n);
    estimates.mean.col(k) = turns * estimates.mean.col(k);
    if (!estimates.covariance.is_empty())
      set_slice(estimates.covariance, k,
                arma::symmatl(turns * slice(estimates.covariance, k) * turns.t()));
  }
  return estimates;
}

Model TruePoses::errors_of(const Model& model, arma::mat* values) const {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword steps = steps_;
  const Equation& transition = model.transition;
  const auto origin = [&](arma::uword k) {
    arma::vec state(n, arma::fill::zeros);
    if (earth_) earth_->put_level(state.memptr(), 0, sites_[k].point);
    if (earth_ && !with_attitudes_.is_empty())
      put_attitude(Quaternion(sites_[k].attitude.data()), state.memptr());
    return state;
  };
  const auto change = [&](arma::uword k) -> arma::mat {
    return earth_ ? turns_by_quaternion(k, n) * earth_->users_by_chart(sites_[k], n)
                  : turns_by_quaternion(k, n);
  };
  arma::cube matrices(n, n, steps - 1);
  arma::cube noises(n, n, steps - 1);
  arma::mat offsets(n, steps - 1);
  arma::cube rows(model.measurement.matrix.values().n_rows, n, steps);
  for (arma::uword k = 0; k < steps; ++k) {
    const arma::mat inverse = arma::inv(change(k));
    set_slice(rows, k, model.measurement.matrix.at(k) * inverse);
    if (values != nullptr) values->col(k) -= model.measurement.matrix.at(k) * origin(k);
    if (k + 1 == steps) break;
    const arma::mat next = change(k + 1);
    const arma::mat matrix = transition.matrix.at(k);
    set_slice(matrices, k, next * matrix * inverse);
    set_slice(noises, k, arma::symmatl(next * transition.noise.covariance(k) * next.t()));
    offsets.col(k) = next * (matrix * origin(k) + transition.offset.at(k, n) - origin(k + 1));
  }
  const arma::mat first = change(0);
  return {{first * (model.prior.mean - origin(0)),
           arma::symmatl(first * model.prior.covariance * first.t())},
          {std::move(matrices), std::move(noises), Vectors::per_step(std::move(offsets))},
          {std::move(rows), model.measurement.noise}};
}

}  // namespace twofilter::detail
