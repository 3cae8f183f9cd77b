#include "support/all_sequences.hpp"

namespace twofilter::test {
namespace {

/// Takes a mode's states to those of the whole motion, by their names.
arma::mat embedding(const Motion& whole, const Motion& mode) {
  const std::vector<std::string> names = whole.state_names();
  arma::mat matrix(whole.states(), mode.states(), arma::fill::zeros);
  for (arma::uword j = 0; const std::string& name : mode.state_names())
    matrix(std::ranges::find(names, name) - names.begin(), j++) = 1;
  return matrix;
}

/// The law of all states, one step after another, in one sequence of modes.
std::pair<arma::vec, arma::mat> law_of_path(const TimedModel& model, const arma::vec& times,
                                            const arma::uvec& modes) {
  const arma::uword n = model.motion.states();
  arma::vec mean(n * times.n_elem);
  arma::mat covariance(mean.n_elem, mean.n_elem, arma::fill::zeros);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    const Motion& motion = model.motion.modes()[modes[k]].motion;
    const arma::mat into = embedding(model.motion, motion);
    const double dt = k > 0 ? times[k] - times[k - 1] : 0;
    const arma::mat move = into * motion.transition(dt) * into.t();
    const arma::span now(k * n, k * n + n - 1);
    if (k == 0) {
      mean(now) = move * model.prior.value().mean;
      covariance(now, now) = move * model.prior.value().covariance * move.t();
      continue;
    }
    const arma::span before(k * n - n, k * n - 1);
    mean(now) = move * mean(before);
    covariance.rows(now) = move * covariance.rows(before);
    covariance.cols(now) = covariance.cols(before) * move.t();
    covariance(now, now) += into * motion.noise(dt) * into.t();
  }
  return {mean, covariance};
}

}  // namespace

Smoothed over_all_sequences(const TimedModel& model, const arma::mat& rates, const arma::vec& times,
                            const arma::mat& values) {
  const arma::uword n = model.motion.states();
  const arma::uword count = rates.n_rows;
  const arma::uword steps = times.n_elem;
  arma::mat seen(2, n, arma::fill::zeros);
  seen(0, 0) = seen(1, model.motion.states_per_axis()) = 1;
  const arma::mat rows = arma::kron(arma::eye(steps, steps), seen);
  const arma::mat noise = arma::diagmat(arma::repmat(arma::square(model.sensors[0].sd), steps, 1));
  const arma::vec first = arma::normalise(arma::abs(arma::null(rates.t())), 1);
  std::vector<arma::mat> switching(steps);
  for (arma::uword k = 1; k < steps; ++k)
    switching[k] = arma::expmat(rates * (times[k] - times[k - 1]));

  double total = 0;
  arma::vec means(n * steps, arma::fill::zeros);
  arma::mat squares(n * steps, n * steps, arma::fill::zeros);
  Smoothed result;
  result.mode_probabilities.zeros(count, steps);
  for (arma::uword code = 0; code < static_cast<arma::uword>(std::pow(count, steps)); ++code) {
    arma::uvec modes(steps);
    for (arma::uword k = 0, rest = code; k < steps; ++k, rest /= count) modes[k] = rest % count;
    double weight = first[modes[0]];
    for (arma::uword k = 1; k < steps; ++k) weight *= switching[k](modes[k - 1], modes[k]);
    const auto [mean, covariance] = law_of_path(model, times, modes);
    const arma::mat spread = arma::symmatl(rows * covariance * rows.t() + noise);
    const arma::mat inverse = arma::inv_sympd(spread);
    const arma::vec miss = arma::vectorise(values) - rows * mean;
    weight *= std::exp(
        -(arma::dot(miss, inverse * miss) + arma::log_det_sympd(2 * arma::datum::pi * spread)) / 2);
    const arma::mat gain = covariance * rows.t() * inverse;
    const arma::vec own = mean + gain * miss;
    total += weight;
    means += weight * own;
    squares += weight * (covariance - gain * rows * covariance + own * own.t());
    for (arma::uword k = 0; k < steps; ++k) result.mode_probabilities(modes[k], k) += weight;
  }
  means /= total;
  squares = squares / total - means * means.t();
  result.mean = arma::reshape(means, n, steps);
  result.covariance.set_size(n, n, steps);
  for (arma::uword k = 0; k < steps; ++k)
    result.covariance.slice(k) = squares.submat(k * n, k * n, arma::size(n, n));
  result.mode_probabilities /= total;
  result.log_likelihood = std::log(total);
  return result;
}

}  // namespace twofilter::test
