// Heavy tails, in batches and in streams.
#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

using enum Quantity;

TimedModel robust_model(bool radar) {
  Sensor sensor =
      radar ? Sensor{{range, azimuth}, {10, 0.002}, {-2000, -5000}} : Sensor{{x, y}, {10, 10}};
  sensor.robust = true;
  return {Motion::constant_velocity(2, 0.5), {sensor}};
}

/// One plot in seven is 30 to 300 deviations off, among them the first or the last.
struct Spoilt {
  Spoilt(const TimedModel& model, unsigned seed) {
    Random random(seed);
    flight = fly(random, model, {0, 20, 0, -10}, 80);
    wild = arma::regspace<arma::uvec>(seed % 7, 7, 79);
    for (const arma::uword k : wild) {
      flight.measurements.col(k) +=
          random.uniform(30, 300) * model.sensors[0].sd % arma::normalise(random.normal(2, 1));
    }
    arma::mat sound = flight.measurements;
    sound.cols(wild).fill(arma::datum::nan);
    TimedModel plain = model;
    plain.sensors[0].robust = false;
    without = smooth(plain, flight.times, sound);
  }

  Flight flight;
  arma::uvec wild;
  Smoothed without;
};

std::vector<TimedEstimate> streamed(const TimedModel& model, const Flight& flight,
                                    std::size_t lag) {
  FixedLagSmoother stream(model, Lag::steps(lag));
  std::vector<TimedEstimate> all;
  for (arma::uword k = 0; k <= flight.times.n_elem; ++k) {
    k < flight.times.n_elem ? void(stream.push(flight.times[k], flight.measurements.col(k)))
                            : stream.flush();
    all.insert(all.end(), stream.matured().begin(), stream.matured().end());
  }
  return all;
}

}  // namespace

TEST_CASE("with heavy tails, wild plots are marked, and count as missing ones do") {
  std::size_t falsely = 0;
  for (const unsigned seed : seeds(28 / slowness)) {
    CAPTURE(seed);
    const TimedModel model = robust_model(seed % 2 == 1);
    const Spoilt spoilt(model, seed);
    const Smoothed result = smooth(model, spoilt.flight.times, spoilt.flight.measurements);
    CHECK(result.converged);
    CHECK(arma::all(arma::vectorise(result.outliers.cols(spoilt.wild))));
    falsely += arma::accu(result.outliers) / 2 - spoilt.wild.n_elem;
    CHECK(error_in_deviations(result, spoilt.without) < 1.5);

    const std::vector<TimedEstimate> estimates = streamed(model, spoilt.flight, 10);
    for (const arma::uword k : spoilt.wild) CHECK(estimates[k].outlier);
    falsely += std::ranges::count(estimates, true, &TimedEstimate::outlier) - spoilt.wild.n_elem;
    for (arma::uword k = 0; k < 80; ++k) {
      const arma::vec error = estimates[k].mean - spoilt.flight.truth.col(k);
      CHECK(arma::abs(error / arma::sqrt(estimates[k].covariance.diag())).max() < 5);
    }
  }
  CHECK(falsely <= 2 + seeds(28).size() / 20);
}

TEST_CASE("in a model of matrices, one wild component leaves the dense answer of the others") {
  Model model = constant_velocity();
  model.measurement = {arma::eye(2, 2), arma::eye(2, 2)};
  arma::mat values{{0, 1.5, 2, 1e7, 3.5, 5}, {1, 0.5, 1, 2, 1, 1}};
  const Smoothed result = smooth(model, values, {.robust = true});
  CHECK(arma::uvec(arma::find(result.outliers)).at(0) == 6);
  CHECK(arma::accu(result.outliers) == 1);
  values(0, 3) = arma::datum::nan;
  CHECK(error_in_deviations(result, dense_posterior(model, values).estimates()) < 1e-5);
}

TEST_CASE("a fill value is an outlier, and a track that is mostly outliers says so") {
  Random random(2);
  const TimedModel model{Motion::constant_velocity(1, 0.1),
                         {{.measures = {Quantity::x}, .sd = {1}, .robust = true}}};
  const arma::vec times = arma::regspace(0, 59);
  arma::mat values = 10 * times.t() + random.normal(1, 60) / 2;
  values[30] = arma::datum::nan;
  const Smoothed expected = smooth(model, times, values);
  values[30] = 3.4e38;
  const Smoothed result = smooth(model, times, values);
  CHECK(result.outliers[30] == 1);
  CHECK(error_in_deviations(result, expected) < 1e-5);

  const Smoothed scattered = smooth(model, times, 1e4 * random.normal(1, 60));
  CHECK(!scattered.converged);
  CHECK(scattered.ambiguity.starts_with("most measurements"));
}

TEST_CASE("a robust stream finds its target again after a jump or a sharp turn, at any lag") {
  for (const unsigned seed : seeds(12 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    const TimedModel model = robust_model(false);
    Flight flight = fly(random, model, {0, 20, 0, -10}, 90);
    const arma::rowvec since = flight.times.tail(50).t() - flight.times[40];
    const arma::rowvec shift =
        seed % 2 == 0 ? arma::rowvec(60 * since) : arma::rowvec(5000 + 0 * since);
    flight.measurements.row(0).tail(50) += shift;
    flight.truth.row(0).tail(50) += shift;
    const std::vector<TimedEstimate> estimates = streamed(model, flight, seed % 3 * 4);
    CHECK(std::ranges::count(estimates, true, &TimedEstimate::outlier) <= 12);
    for (arma::uword k = 60; k < 90; ++k)
      CHECK(std::abs(estimates[k].mean[0] - flight.truth(0, k)) < 40);
  }
}

}  // namespace twofilter::test
