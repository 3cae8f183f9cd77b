// A ferry leaves for one of three ports. As its fixes come in, which one is it, and when will it
// arrive? The crossing is simulated, to the second port in 2,400 s.
#include <iomanip>
#include <twofilter/evaluate.hpp>
#include <twofilter/twofilter.hpp>

int main() try {
  using twofilter::Quantity;
  // The states are x, vx, y and vy, in metres and seconds.
  const twofilter::TimedModel model{
      twofilter::Motion::constant_velocity(2, 0.005),
      {{.measures = {Quantity::x, Quantity::y}, .sd = {30, 30}}},
      twofilter::Prior{{0, 3, 0, 0}, arma::diagmat(arma::vec{100, 1, 100, 1})}};

  // It berths within 50 m and all but at rest, between 30 and 60 minutes after it has left.
  const arma::mat berth = arma::diagmat(arma::vec{2500, 0.01, 2500, 0.01});
  std::vector<twofilter::Destination> ports;
  for (const double north : {3000.0, 0.0, -3000.0}) {
    ports.push_back({.mean = {12000, 0, north, 0},
                     .covariance = berth,
                     .arrival = 1800,
                     .latest_arrival = 3600});
  }

  twofilter::TimedModel bound = model;
  bound.waypoints = {{.step = 80, .mean = ports[1].mean, .covariance = berth}};
  const twofilter::Simulation crossing =
      twofilter::simulate({.steps = 81, .interval = 30, .truth = bound}, 1);

  twofilter::DestinationFilter ferry(model, ports);
  std::cout << std::fixed << "minute  north middle  south  arrival, s    in 5 minutes, m\n";
  for (arma::uword k = 0; k <= 70; ++k) {
    const double time = crossing.times[k];
    ferry.push(time, crossing.measurements.col(k));
    if (k % 10 != 0) continue;
    std::cout << std::setprecision(0) << std::setw(6) << time / 60 << std::setprecision(2);
    for (const double probability : ferry.probabilities()) std::cout << std::setw(7) << probability;
    const twofilter::ArrivalLaw arrival = ferry.arrival();
    const arma::vec ahead = ferry.predict(time + 300).mean;
    std::cout << std::setprecision(0) << std::setw(6) << arrival.mean << " +- " << std::setw(3)
              << arrival.sd << std::setw(9) << ahead[0] << ", " << ahead[2] << '\n';
  }
  const twofilter::ArrivalLaw arrival = ferry.arrival();
  return ferry.probabilities()[1] > 0.99 && std::abs(arrival.mean - 2400) < 3 * arrival.sd ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
