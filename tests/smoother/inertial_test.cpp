// tests/python/test_inertial.py has whole flights.
#include <doctest/doctest.h>

#include "model/draws.hpp"
#include "steps/step_model.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

using namespace inertial_state;

/// From time 0 to 6, without the rows between 3 and 4.
Imu tumbling_imu() {
  arma::vec times = arma::regspace(0, 0.002, 6);
  times = times(arma::find(times <= 3 || times >= 4));
  const arma::rowvec t = times.t();
  return {times, arma::join_cols(arma::join_cols(2 * arma::sin(t), arma::cos(2 * t), 9 + t / 3),
                                 arma::join_cols(arma::sin(t / 2), 0.4 - t / 5, arma::cos(t)))};
}

TimedModel inertial_model(const Imu& imu, Frame frame = Frame::plane, const ImuModel& errors = {}) {
  return {
      .motion = Motion::inertial(imu, errors), .sensors = {{{Quantity::z}, {1}}}, .frame = frame};
}

/// The largest difference between an entry of the Jacobian and its difference quotient.
double jacobian_error(const detail::StepModel& model, const detail::Interval& interval,
                      const arma::vec& state) {
  constexpr double nudge = 1e-5;
  const auto after = [&](const arma::vec& start) {
    const auto next = detail::mean_after(model.step(interval, {start.memptr()}), start.memptr());
    return arma::vec(next.data(), count);
  };
  const arma::mat slopes = small::to_arma(model.step(interval, {state.memptr()}).matrix);
  double worst = 0;
  for (arma::uword i = 0; i < count; ++i) {
    const arma::vec step = nudge * arma::eye(count, count).eval().col(i);
    const arma::vec quotients = (after(state + step) - after(state - step)) / (2 * nudge);
    worst = std::max(worst,
                     arma::max(arma::abs(quotients - slopes.col(i)) / (1 + arma::abs(quotients))));
  }
  return worst;
}

TEST_CASE("the Jacobian of an inertial step agrees with differences") {
  detail::Draws draws(29);
  const detail::StepModel plane(inertial_model(tumbling_imu()));
  const detail::StepModel earth(inertial_model(tumbling_imu(), Frame::wgs84), {},
                                detail::Geodetic{52, 13});
  // Short and long; into the gap, within it, out of it and across it. A reading that holds at an
  // edge is integrated in one part, whose derivatives are only of the second order.
  for (const auto& [from, to, most] : {std::tuple{0.5, 0.6, 1e-4},
                                       {0.2, 2.6, 1e-4},
                                       {2.5, 3.5, 3e-2},
                                       {3.45, 3.55, 1e-4},
                                       {3.5, 5.0, 3e-2},
                                       {2.0, 5.0, 3e-2}}) {
    const detail::Interval interval{from, to};
    for (int trial = 0; trial < 4; ++trial) {
      arma::vec state = draws.normal(count);
      state.head(attitude) *= 20;
      state.subvec(attitude, attitude + 3) /= arma::norm(state.subvec(attitude, attitude + 3));
      state.subvec(force_bias, rate_bias + 2) *= 0.05;
      state[clock_offset] *= 0.02;
      CAPTURE(interval.from);
      CHECK(jacobian_error(plane, interval, state) < most);
      CHECK(jacobian_error(earth, interval, state) < most + 3e-3);
    }
  }
}

TEST_CASE("at rest, an IMU's errors grow as their closed forms say") {
  constexpr double g = 9.80665;
  constexpr double t = 20;
  const ImuModel errors{.force_noise = 0.02,
                        .rate_noise = 1e-3,
                        .force_bias_drift = 2e-3,
                        .rate_bias_drift = 1e-4,
                        .force_bias_sd = 0.01,
                        .rate_bias_sd = 1e-4,
                        .lever_arm_sd = 0,
                        .clock_offset_sd = 0};
  const arma::vec times = arma::regspace(-1, 0.1, t + 1);
  arma::mat readings(6, times.n_elem, arma::fill::zeros);
  readings.row(2).fill(g);
  TimedModel model = inertial_model({times, readings}, Frame::plane, errors);
  model.prior = Prior{{0, 0, 0, 0, 0, 0, 1, 0, 0, 0}, arma::zeros(10, 10)};
  const Smoothed found = smooth(model, {0, t}, arma::mat{arma::datum::nan, arma::datum::nan});
  const auto term = [](double sd, int power, double divisor) {
    return sd * sd * std::pow(t, power) / divisor;
  };
  const double height = term(errors.force_noise, 3, 3) + term(errors.force_bias_sd, 4, 4) +
                        term(errors.force_bias_drift, 5, 20);
  const double by_tilt = term(errors.rate_noise, 5, 20) + term(errors.rate_bias_sd, 6, 36) +
                         term(errors.rate_bias_drift, 7, 252);
  const double turn = term(errors.rate_noise, 1, 1) + term(errors.rate_bias_sd, 2, 1) +
                      term(errors.rate_bias_drift, 3, 3);
  const arma::mat last = found.covariance.slice(1);
  CHECK(arma::norm(found.mean.col(1).head(attitude)) < 1e-9);
  CHECK(last(4, 4) == doctest::Approx(height).epsilon(1e-6));
  CHECK(last(0, 0) == doctest::Approx(height + g * g * by_tilt).epsilon(1e-6));
  CHECK(attitude_of(found.mean.col(1), last).sd[2] ==
        doctest::Approx(std::sqrt(turn)).epsilon(1e-3));
}

TEST_CASE("an IMU refuses rows that are wrong, and keeps those that it has") {
  Imu imu({0, 1}, arma::ones(6, 2));
  CHECK_THROWS_WITH_AS(imu.append({2, 0.5}, arma::ones(6, 2)), doctest::Contains("before 2"),
                       DataError);
  CHECK_THROWS_AS(imu.append({2}, arma::ones(5, 1)), DataError);
  CHECK(imu.size() == 2);
}

}  // namespace
}  // namespace twofilter::test
