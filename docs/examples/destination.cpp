// A ferry is seen for the first third of its crossing. Which port is it bound for, and where will
// it be halfway?
#include <twofilter/twofilter.hpp>

int main() try {
  const auto motion = twofilter::Motion::constant_velocity(2, 0.01);  // states x, vx, y, vy
  const twofilter::Model model{
      .prior = {.mean = {0, 5, 0, 0}, .covariance = arma::diagmat(arma::vec{100, 4, 100, 4})},
      .transition = {.matrix = motion.transition(60), .noise = motion.noise(60)},
      .measurement = {.matrix = {{1, 0, 0, 0}, {0, 0, 1, 0}}, .noise = 400 * arma::eye(2, 2)}};
  const arma::mat seen{{10, 310, 620, 950, 1290, 1600, 1950}, {-5, 60, 150, 280, 400, 560, 730}};

  const arma::mat berth = arma::diagmat(arma::vec{2500, 0.01, 2500, 0.01});
  const std::vector<twofilter::Waypoint> ports{
      {.step = 20, .mean = {5500, 0, 2800, 0}, .covariance = berth},
      {.step = 20, .mean = {5500, 0, -1500, 0}, .covariance = berth}};

  const arma::vec odds = twofilter::destination_probabilities(model, ports, seen);
  const auto crossing = twofilter::smooth_through(model, {ports[odds.index_max()]}, seen);
  odds.t().print("probability of the north and the south port");
  crossing.mean.col(10).t().print("predicted state at step 10");
  return odds[0] > odds[1] ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
