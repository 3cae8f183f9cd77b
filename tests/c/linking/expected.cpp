// What the programs of docs/examples/c must print, from the C++ library. With an argument, that of
// with_ctypes.py.
#include <iomanip>
#include <iostream>
#include <twofilter/twofilter.hpp>

int main(int count, char** /*words*/) {
  using namespace twofilter;
  std::cout << std::setprecision(12);
  if (count > 1) {
    const Model model{{{0, 0}, arma::zeros(2, 2), {true, true}},
                      {{{1, 1}, {0, 1}}, {{0.25, 0.5}, {0.5, 1}}},
                      {{{1, 0}}, {{4.0}}}};
    const Smoothed result = smooth(model, {{0.3, 1.1, arma::datum::nan, 2.7, 4.2}});
    for (const double value : result.mean) std::cout << value << '\n';
    for (const double value : result.covariance) std::cout << value << '\n';
    return 0;
  }
  FixedLagSmoother stream(
      {Motion::constant_velocity(2, 0.5), {{{Quantity::range, Quantity::azimuth}, {20, 0.005}}}},
      Lag::steps(3));
  const auto print = [&] {
    for (const TimedEstimate& each : stream.matured())
      std::cout << each.time << ' ' << each.mean[0] << ' ' << each.mean[2] << ' '
                << each.covariance[0] << '\n';
  };
  for (int time = 0; time < 20; ++time) {
    const double x = 1000 + 50 * time;
    const double y = 4000 - 30 * time;
    if (time == 12) continue;  // the clutter
    stream.push(time, 0,
                {std::hypot(x, y) + 20 * std::sin(7 * time),
                 std::atan2(x, y) + 0.005 * std::cos(5 * time)});
    print();
  }
  stream.flush();
  print();
}
