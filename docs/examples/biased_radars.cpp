// Two radars watch an aircraft turn, and each has a bias in range and in azimuth. With the biases
// as states the path and its deviations come out right, and without them both are wrong.
#include <numbers>
#include <twofilter/twofilter.hpp>

namespace {

using twofilter::Quantity;
constexpr double degree = std::numbers::pi / 180;

twofilter::TimedModel model_with(const arma::vec& bias_sd) {
  twofilter::TimedModel model{twofilter::Motion::estimated_turn(2, 0.5, 1e-6)};
  for (const arma::vec& position : {arma::vec{-20e3, 0}, arma::vec{25e3, 5e3}}) {
    model.sensors.push_back({.measures = {Quantity::range, Quantity::azimuth},
                             .sd = {30, 0.1 * degree},
                             .position = position,
                             .bias_sd = bias_sd});
  }
  return model;
}

/// The error in position, and the error that the estimates claim.
std::pair<double, double> errors(const twofilter::Estimates& result, const arma::mat& truth) {
  const arma::uvec position{0, 2};
  const arma::mat misses = result.mean.rows(position) - truth.rows(position);
  const auto steps = static_cast<double>(truth.n_cols);
  return {
      std::sqrt(arma::accu(arma::square(misses)) / steps),
      std::sqrt(arma::accu(result.covariance.tube(0, 0) + result.covariance.tube(2, 2)) / steps)};
}

}  // namespace

int main() try {
  const twofilter::TimedModel model = model_with({200, 0.5 * degree});
  const arma::vec biases{150, -0.4 * degree, -220, 0.3 * degree};

  // The radars take turns, every two seconds. The aircraft turns left for two minutes.
  const arma::vec times = arma::regspace(0, 2, 398);
  arma::mat truth(5, times.n_elem);
  arma::mat plots(4, times.n_elem, arma::fill::value(arma::datum::nan));
  arma::vec state{-15e3, 180, 15e3, 0, 0};
  arma::arma_rng::set_seed(1);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    state[4] = times[k] >= 140 && times[k] < 260 ? degree : 0;
    truth.col(k) = state;
    const arma::uword radar = k % 2;
    const arma::span rows(2 * radar, 2 * radar + 1);
    plots(rows, k) = measure(model, arma::join_cols(state, biases), times[k])(rows) +
                     model.sensors[radar].sd % arma::randn(2);
    state = model.motion.advance(state, 2);
  }

  const twofilter::Smoothed result = smooth(model, times, plots);
  bool biases_are_found = true;
  for (arma::uword i = 5; i < 9; ++i) {
    const double sd = std::sqrt(result.covariance(i, i, 0));
    std::cout << state_names(model)[i] << ' ' << result.mean(i, 0) << " +- " << sd << ", truly "
              << biases[i - 5] << '\n';
    biases_are_found = biases_are_found && std::abs(result.mean(i, 0) - biases[i - 5]) < 4 * sd;
  }
  const auto [error, claimed] = errors(result, truth);
  const auto [ignoring, claimed_ignoring] = errors(smooth(model_with({}), times, plots), truth);
  std::cout << "with the biases: " << error << " m of error, " << claimed << " m claimed\n"
            << "ignoring them: " << ignoring << " m of error, " << claimed_ignoring
            << " m claimed\n";
  return result.converged && biases_are_found && error < 2 * claimed && error < ignoring / 2 ? 0
                                                                                             : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
