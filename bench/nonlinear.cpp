// The pushes of a radar's track, one by one: a tracker needs the worst as well as the usual.
#include <fmt/format.h>

#include <chrono>
#include <random>

#include "sections.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::bench {
namespace {

/// An aircraft that flies a racetrack: 100 s straight, then half a turn in 60 s. A radar at the
/// origin sees it every 2 s.
class Racetrack {
 public:
  static constexpr double interval = 2;

  explicit Racetrack(unsigned seed) : random_(seed) {}

  const arma::vec& next_plot() {
    constexpr double speed = 120;
    constexpr int straight_steps = 50;
    constexpr int turning_steps = 30;
    const bool turns = step_++ % (straight_steps + turning_steps) >= straight_steps;
    const double turn = turns ? -std::numbers::pi / turning_steps : 0;
    place_ += std::polar(speed * interval, heading_ + turn / 2);
    heading_ += turn;
    plot_[0] = std::abs(place_) + 30 * normal_(random_);
    plot_[1] = std::atan2(place_.real(), place_.imag()) + 0.005 * normal_(random_);
    return plot_;
  }

  [[nodiscard]] double time() const { return interval * static_cast<double>(step_); }

 private:
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  std::complex<double> place_{-6000, 14000};
  double heading_ = 0;
  std::size_t step_ = 0;
  arma::vec plot_{0, 0};
};

TimedModel radar_with(Motion motion) {
  return {std::move(motion), {{{Quantity::range, Quantity::azimuth}, {30, 0.005}}}};
}

/// Each push counts with its quickest of three runs, which leaves out the machine's own pauses.
void report_pushes(std::string_view what, const FixedLagSmoother& blank) {
  constexpr unsigned tracks = 10;
  constexpr arma::uword steps = 1000;
  arma::mat seconds(steps, tracks, arma::fill::value(HUGE_VAL));
  for (unsigned run = 0; run < 3 * tracks; ++run) {
    Racetrack flight(run % tracks);
    FixedLagSmoother stream = blank;
    for (arma::uword k = 0; k < steps; ++k) {
      const arma::vec& plot = flight.next_plot();
      const auto start = std::chrono::steady_clock::now();
      stream.push(flight.time(), plot);
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      seconds(k, run % tracks) = std::min(seconds(k, run % tracks), taken.count());
    }
  }
  const arma::vec micros = 1e6 * arma::vectorise(seconds);
  fmt::print("{:<38} {:8.1f} {:8.1f} {:8.0f}\n", what, arma::median(micros), arma::mean(micros),
             micros.max());
}

void watch_memory(std::string_view what, Motion motion, std::size_t pushes) {
  FixedLagSmoother stream(radar_with(std::move(motion)), Lag::steps(10));
  Racetrack flight(1);
  for (std::size_t k = 1, next = pushes / 100; k <= pushes; ++k) {
    const arma::vec& plot = flight.next_plot();
    stream.push(flight.time(), plot);
    if (k < next) continue;
    fmt::print("{:>9} radar pushes, {}: at most {:.1f} MB so far\n", k, what, peak_megabytes());
    next *= 10;
  }
}

}  // namespace

void time_nonlinear_streams() {
  constexpr std::size_t cap = 300;
  const Lag lag = Lag::steps(10);
  const TimedModel straight = radar_with(Motion::constant_velocity(2, 50));
  const TimedModel turning = radar_with(Motion::estimated_turn(2, 0.5, 3e-5));
  fmt::print("{:<38} {:>8} {:>8} {:>8}\n", "microseconds for a push", "median", "mean", "worst");
  report_pushes("constant velocity", {straight, lag});
  report_pushes("constant velocity, most_work 300", {straight, lag, cap});
  report_pushes("estimated turn", {turning, lag});
  report_pushes("estimated turn, most_work 300", {turning, lag, cap});
}

void watch_nonlinear_memory() {
  watch_memory("constant velocity", Motion::constant_velocity(2, 50), 10'000'000);
  watch_memory("estimated turn", Motion::estimated_turn(2, 0.5, 3e-5), 1'000'000);
}

}  // namespace twofilter::bench
