// A radar and a sensor of our own watch a target, and the radar's range noise is fitted.
#include <twofilter/twofilter.hpp>

using twofilter::Quantity;

twofilter::TimedModel model_with(double range_sd) {
  const twofilter::Sensor radar{.measures = {Quantity::range, Quantity::azimuth},
                                .sd = {range_sd, 0.01},
                                .position = {500, -200}};
  const twofilter::Sensor speedometer{.sd = {0.2}, .function = [](const arma::vec& x, double) {
                                        return arma::vec{std::hypot(x[1], x[3])};
                                      }};
  return {twofilter::Motion::constant_velocity(2, 0.05), {radar, speedometer}};
}

int main() try {
  const twofilter::TimedModel truth = model_with(3);
  const arma::vec times = arma::regspace(0, 99);
  arma::mat measurements = arma::diagmat(arma::vec{3, 0.01, 0.2}) * arma::randn(3, times.n_elem);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    measurements.col(k) += measure(truth, {8 * times[k], 8, 3 * times[k], 3}, times[k]);
  }

  const auto fitted = twofilter::fit([](const arma::vec& p) { return model_with(p[0]); }, times,
                                     measurements, {10.0}, {.tolerance = 1e-3});
  const auto result = twofilter::smooth(model_with(fitted.parameters[0]), times, measurements);
  fitted.parameters.print("fitted range deviation");
  result.mean.col(50).t().print("x, vx, y, vy at 50 s");
  return result.converged ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
