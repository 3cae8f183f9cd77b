#include <doctest/doctest.h>

#include "model/draws.hpp"
#include "twofilter/evaluate.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

const TimedModel ferry{Motion::constant_velocity(2, 0.05),
                       {{{Quantity::x, Quantity::y}, {30, 30}}},
                       Prior{{0, 3, 0, 0}, arma::diagmat(arma::vec{100, 1, 100, 1})}};

std::vector<Destination> three_ports() {
  const arma::mat berth = arma::diagmat(arma::vec{2500, 0.01, 2500, 0.01});
  return {{{3000, 0, 300, 0}, berth, 600, {}, 1},
          {{3000, 0, 0, 0}, arma::zeros(4, 4), 690, {}, 2},
          {{2500, 0, -300, 0}, berth, 450, {}, 1}};
}

Simulation trip_to(const Destination& port, double arrival, double interval, std::uint64_t seed) {
  TimedModel bound = ferry;
  const auto last = static_cast<std::size_t>(std::lround(arrival / interval));
  bound.waypoints = {{last, port.mean, port.covariance}};
  return simulate({.steps = 30, .interval = interval, .truth = bound}, seed);
}

}  // namespace

TEST_CASE("live destinations equal destination_probabilities at every step, also after arrivals") {
  const Simulation run = trip_to(three_ports()[0], 600, 30, 1);
  for (const int variant : {0, 1, 2}) {
    CAPTURE(variant);
    TimedModel model = ferry;
    std::vector<Destination> ports = three_ports();
    if (variant == 1) ports[0].origin_covariance = arma::diagmat(arma::vec{300, 0, 300, 0});
    Model matrices{*ferry.prior,
                   ferry.motion.between(run.times),
                   {{{1, 0, 0, 0}, {0, 0, 1, 0}}, 900 * arma::eye(2, 2)}};
    if (variant == 2) {
      model.prior.reset();
      matrices.prior.diffuse.assign(4, true);
    }
    std::vector<Waypoint> candidates;
    candidates.reserve(ports.size());
    for (const Destination& port : ports) {
      candidates.push_back({static_cast<std::size_t>(port.arrival / 30), port.mean, port.covariance,
                            port.origin_covariance});
    }
    DestinationFilter live(model, ports);
    arma::mat so_far = run.measurements * arma::datum::nan;
    for (arma::uword k = 0; k < 28; ++k) {
      so_far.col(k) = run.measurements.col(k);
      if (k % 5 == 4) so_far(0, k) = arma::datum::nan;
      if (k == 15) so_far.col(k).fill(arma::datum::nan);  // an arrival between two plots
      if (k != 15) live.push(run.times[k], so_far.col(k));
      if (variant == 2 && k == 0) continue;
      const arma::vec whole = destination_probabilities(matrices, candidates, so_far, {1, 2, 1});
      CHECK(arma::abs(live.probabilities() - whole).max() < 1e-8);
      const Smoothed path = smooth_through(matrices, {candidates[0]}, so_far);
      const TimedEstimate ahead = live.predict(run.times[k + 2], 0);
      CHECK(arma::approx_equal(ahead.mean, path.mean.col(k + 2), "absdiff", 1e-6));
      CHECK(arma::approx_equal(ahead.covariance, path.covariance.slice(k + 2), "both", 1e-6, 1e-7));
    }
  }
}

TEST_CASE("over 2,000 trips the destinations and the times of arrival are calibrated") {
  constexpr std::size_t trips = 2000;
  std::vector<Destination> ports = three_ports();
  for (Destination& port : ports) {
    port.latest_arrival = port.arrival + 180;
    port.arrival_times = 3;
  }
  const DestinationFilter blank(ferry, ports);
  detail::Draws draws(1);
  arma::mat bins(3, 5, arma::fill::zeros);  // claimed, found, and the variance of their gap
  double arrival_squares = 0;
  double arrival_variances = 0;
  for (std::size_t trip = 0; trip < trips; ++trip) {
    const std::size_t port = std::array<std::size_t, 4>{0, 1, 1, 2}[trip % 4];
    const double arrival = ports[port].arrival + 30 + 60 * std::floor(3 * draws.uniform());
    const Simulation run = trip_to(ports[port], arrival, 30, trip);
    DestinationFilter live = blank;
    for (arma::uword k = 0; k < 2 + trip / 4 % 12; ++k)
      live.push(run.times[k], run.measurements.col(k));
    for (std::size_t i = 0; const double p : live.probabilities())
      bins.col(std::min<arma::uword>(4, 5 * p)) +=
          arma::vec{p, i++ == port ? 1.0 : 0.0, p * (1 - p)};
    const ArrivalLaw law = live.arrival();
    arrival_squares += (law.mean - arrival) * (law.mean - arrival);
    arrival_variances += law.sd * law.sd;
  }
  INFO(bins);
  CHECK(bins.row(1).min() > 50);
  CHECK(arma::abs((bins.row(0) - bins.row(1)) / arma::sqrt(bins.row(2))).max() < 3);
  CHECK(std::abs(arrival_squares / arrival_variances - 1) < 0.1);
}

TEST_CASE("destinations take radars with biases, gate plots, and refuse what they cannot serve") {
  TimedModel model = ferry;
  model.sensors = {{.measures = {Quantity::range, Quantity::azimuth},
                    .sd = {10, 0.005},
                    .position = {0, -2000},
                    .bias_sd = {20, 0}}};
  const Simulation run = trip_to(three_ports()[0], 600, 30, 2);
  DestinationFilter live(model, three_ports());
  CHECK_THROWS_AS(std::ignore = live.predict(0), DataError);
  for (arma::uword k = 0; k < 19; ++k) live.push(run.times[k], measure(model, run.truth.col(k), 0));
  CHECK(live.probabilities()[0] > 0.9);
  const arma::vec plot = measure(model, run.truth.col(19), 0);
  const double before = live.log_likelihood();
  const PlotScore gated = live.gate(run.times[19], 0).score(plot);
  CHECK(live.push(0, plot) == PushStatus::too_old);
  CHECK_THROWS_AS(live.push(run.times[19], arma::vec{1}), DataError);
  live.push(run.times[19], 0, plot);
  CHECK(gated.log_likelihood == doctest::Approx(live.log_likelihood() - before).epsilon(1e-2));

  CHECK_THROWS_WITH(DestinationFilter(ferry, three_ports()).push(500, {0, 0}),
                    doctest::Contains("destination[2].arrival"));
  CHECK_THROWS_AS(DestinationFilter(ferry, {}), ModelError);
  model.motion = Motion::constant_velocity(2, 0);
  CHECK_THROWS_WITH(DestinationFilter(model, three_ports()), doctest::Contains("motion.noise"));
}

}  // namespace twofilter::test
