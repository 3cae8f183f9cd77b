#include "baselines.hpp"

#include "scoring.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

arma::mat inverse_or_fail(const arma::mat& covariance, const char* what, std::size_t step) {
  arma::mat inverse;
  if (!covariance.is_finite() || !arma::inv(inverse, covariance))
    throw MethodError(what, step, "has no inverse");
  return inverse;
}

}  // namespace

Present::Present(const Equation& equation, std::span<const arma::mat> measurements,
                 std::size_t step) {
  const arma::uvec rows = arma::find_finite(measurements[0].col(step));
  const arma::vec offset = equation.offset.at(step, measurements[0].n_rows);
  values.set_size(rows.n_elem, measurements.size());
  for (arma::uword run = 0; run < values.n_cols; ++run) {
    for (arma::uword i = 0; i < rows.n_elem; ++i)
      values.at(i, run) = measurements[run].at(rows[i], step) - offset[rows[i]];
  }
  matrix = equation.matrix.at(step).rows(rows);
  noise = equation.noise.covariance(step)(rows, rows);
}

RunEstimates textbook_rts(const Model& model, std::span<const arma::mat> measurements) {
  const std::size_t steps = measurements[0].n_cols;
  const Equation& transition = model.transition;
  RunEstimates predicted;
  RunEstimates result;
  arma::mat x = arma::repmat(model.prior.mean, 1, measurements.size());
  arma::mat p = model.prior.covariance;
  for (std::size_t k = 0; k < steps; ++k) {
    if (k > 0) {
      const arma::mat f = transition.matrix.at(k - 1);
      x = arma::mat(f * x).each_col() + transition.offset.at(k - 1, x.n_rows);
      p = f * p * f.t() + transition.noise.covariance(k - 1);
    }
    predicted.means.push_back(x);
    predicted.covariances.push_back(p);
    const auto [y, h, r] = Present(model.measurement, measurements, k);
    if (!y.is_empty()) {
      const arma::mat gain =
          p * h.t() * inverse_or_fail(h * p * h.t() + r, "the innovation covariance", k);
      x += gain * (y - h * x);
      p -= gain * h * p;
      p = (p + p.t()) / 2;
    }
    result.means.push_back(x);
    result.covariances.push_back(p);
  }
  for (std::size_t k = steps - 1; k-- > 0;) {
    const arma::mat& next = predicted.covariances[k + 1];
    const arma::mat gain = result.covariances[k] * transition.matrix.at(k).t() *
                           inverse_or_fail(next, "the predicted covariance", k + 1);
    result.means[k] += gain * (result.means[k + 1] - predicted.means[k + 1]);
    result.covariances[k] += gain * (result.covariances[k + 1] - next) * gain.t();
  }
  return result;
}

RunEstimates independent_fusion(const RunEstimates& forward, const RunEstimates& backward) {
  RunEstimates result;
  for (std::size_t k = 0; k < forward.means.size(); ++k) {
    const arma::mat& ahead = forward.covariances[k];
    const arma::mat& behind = backward.covariances[k];
    const arma::mat whiten = Whitener(ahead + behind, arma::zeros(ahead.n_rows)).whiten;
    const arma::mat gain = ahead * whiten.t() * whiten;
    const arma::mat kept = arma::eye(arma::size(gain)) - gain;
    result.means.emplace_back(forward.means[k] + gain * (backward.means[k] - forward.means[k]));
    result.covariances.emplace_back(kept * ahead * kept.t() + gain * behind * gain.t());
  }
  return result;
}

}  // namespace twofilter::detail
