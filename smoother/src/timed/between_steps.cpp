#include "timed/between_steps.hpp"

#include "model/slices.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// Of a covariance of any rank, whatever the units of its states.
arma::mat inverse_where_noisy(const arma::mat& covariance) {
  constexpr double no_variance = 1e-11;
  const arma::vec scales =
      (covariance.diag() > 0) / arma::sqrt(covariance.diag() + (covariance.diag() <= 0));
  const arma::mat products = scales * scales.t();
  return arma::pinv(arma::symmatl(covariance % products), no_variance) % products;
}

}  // namespace

Estimates estimates_between(const TimedProblem& problem, const Smoothed& result, arma::uword k,
                            std::span<const double> times, arma::uword states) {
  const arma::uword n = result.mean.n_rows;
  const arma::uword count = times.size();
  Estimates found{arma::mat(states, count), arma::cube(states, states, count)};
  // Of each time: the step that follows it, and the leading rows of the way to it and of its noise.
  std::vector<arma::mat> onwards;
  std::vector<std::pair<arma::mat, arma::mat>> so_far;
  arma::vec state = result.mean.col(k);
  arma::mat way = arma::eye(n, n);
  arma::mat noise = arma::zeros(n, n);
  const Interval whole = problem.interval_before(k + 1);
  for (arma::uword j = 0; j <= count; ++j) {
    check_interruption();
    const LinearStep step = problem.model.step(
        {j > 0 ? times[j - 1] : whole.from, j < count ? times[j] : whole.to, whole.inputs},
        {state.memptr()});
    const arma::mat matrix = small::to_arma(step.matrix);
    const arma::mat factor = small::to_arma(step.factor);
    std::ranges::copy(mean_after(step, state.memptr()), state.begin());
    way = matrix * way;
    noise = matrix * noise * matrix.t() + factor * factor.t();
    if (j > 0) onwards.push_back(matrix);
    if (j == count) break;
    found.mean.col(j) = state.head(states);
    so_far.emplace_back(way.head_rows(states), noise.head_rows(states));
  }
  const arma::mat inverse = inverse_where_noisy(noise);
  const arma::mat across = slice(result.lag_one_covariance, k);
  const arma::mat ends = arma::join_cols(arma::join_rows(slice(result.covariance, k), across.t()),
                                         arma::join_rows(across, slice(result.covariance, k + 1)));
  arma::mat rest = arma::eye(n, n);
  for (arma::uword j = count; j-- > 0;) {
    rest = rest * onwards[j];
    const auto& [own_way, own_noise] = so_far[j];
    const arma::mat shared = own_noise * rest.t();
    const arma::mat gain = shared * inverse;
    const arma::mat by_ends = arma::join_rows(own_way - gain * way, gain);
    found.mean.col(j) += gain * (result.mean.col(k + 1) - state);
    set_slice(found.covariance, j,
              arma::symmatl(own_noise.head_cols(states) - gain * shared.t() +
                            by_ends * ends * by_ends.t()));
  }
  return found;
}

}  // namespace twofilter::detail
