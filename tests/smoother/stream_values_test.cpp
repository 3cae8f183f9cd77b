// Gates, copies and saved streams.
#include <doctest/doctest.h>

#include <fstream>
#include <numbers>

#include "support/allocations.hpp"
#include "support/models.hpp"
#include "support/timed_oracle.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

using enum Quantity;

/// One of each kind of window and of linearisation. Those up to `built_in_models` are warm early.
constexpr std::size_t built_in_models = 8;
std::vector<TimedModel> stream_models() {
  const Sensor plain{{x, y}, {2, 3}};
  const Sensor radar{{range, azimuth}, {2, 0.002}, {-300, -900}};
  Sensor biased = radar;
  biased.bias_sd = biased.bias_drift = {1, 1e-4};
  Sensor wild = plain;
  wild.robust = true;
  const Motion straight = Motion::constant_velocity(2, 0.2);
  const Motion turning = Motion::estimated_turn(2, 0.2, 1e-6);
  const arma::mat drift = arma::kron(arma::eye(2, 2), arma::mat{{0, 1}, {-1e-3, -0.01}});
  return {{straight, {plain}},
          {Motion::coordinated_turn(2, 0.2, 0.02), {plain}},
          {Motion::continuous(drift, arma::diagmat(arma::vec{0, 1, 0, 1}), 2), {plain}},
          {turning, {radar}},
          {Motion::estimated_turn(3, 0.2, 1e-6),
           {{{range, azimuth}, {2, 0.002}, {-300, -900, 0}}, {{z}, {3}}}},
          {Motion::singer(3, 0.01, 10),
           {{{range, angle, elevation, range_rate}, {2, 0.002, 0.002, 1}, {-300, -900, 0}}}},
          {straight, {biased, plain}},
          {.motion = turning, .sensors = {radar}, .linearisation = Linearisation::sigma_points},
          {straight, {wild}},
          {turning, {wild}},
          {straight, {{{x, y}, {0, 3}}}},
          {straight, {plain}, Prior{arma::zeros(4), 1e4 * arma::eye(4, 4)}, {}, -1.0}};
}

/// Every ninth plot comes late, and for robust sensors every tenth is wild.
Flight disordered_flight(const TimedModel& model, arma::uword steps) {
  Random random(5);
  arma::vec start(model.motion.states(), arma::fill::zeros);
  start[1] = 30;
  Flight flight = fly(random, model, start, steps);
  for (arma::uword k = 1; model.sensors[0].robust && k < steps; k += 10)
    flight.measurements(0, k) += 400;
  for (arma::uword k = 5; k < steps; k += 9) {
    flight.times.swap_rows(k, k - 1);
    flight.measurements.swap_cols(k, k - 1);
  }
  return flight;
}

template <class Stream>
bool same_bits(const Stream& a, const Stream& b) {
  const auto same = [](const arma::mat& p, const arma::mat& q) {
    return std::ranges::equal(std::as_bytes(std::span(p)), std::as_bytes(std::span(q)));
  };
  return a.log_likelihood() == b.log_likelihood() &&
         std::ranges::equal(a.matured(), b.matured(),
                            [&](const TimedEstimate& p, const TimedEstimate& q) {
                              return p.index == q.index && p.outlier == q.outlier &&
                                     same(p.mean, q.mean) && same(p.covariance, q.covariance);
                            });
}

/// One stream runs straight through, and another is restored or copied after every push.
template <class Stream, class Restore, class Push>
void check_as_value(Stream straight, arma::uword steps, Restore restore, Push push) {
  Stream other = restore(straight.save());
  bool same = true;
  for (arma::uword k = 0; k < steps && same; ++k) {
    CAPTURE(k);
    Stream branch = other;
    push(straight, k);
    push(other, k);
    push(branch, k);
    other = k % 5 == 4 ? branch : restore(other.save());
    CHECK((same = same_bits(straight, other)));
  }
}

std::vector<std::byte> stored_bytes(const std::string& name) {
  std::ifstream file(TWOFILTER_SOURCE_DIR "/tests/smoother/format-1/" + name, std::ios::binary);
  std::vector<std::byte> bytes;
  for (char each = 0; file.get(each);) bytes.push_back(static_cast<std::byte>(each));
  return bytes;
}

}  // namespace

TEST_CASE("a gate gives the dense innovation, on time or late, and leaves its track alone") {
  Random random(1);
  const TimedModel model{Motion::constant_velocity(2, 0.5),
                         {{.measures = {x, y}, .sd = {2, 3}, .bias_sd = {1, 0}}},
                         Prior{arma::zeros(4), 50 * arma::eye(4, 4)}};
  const arma::vec times{0, 1, 2, 4, 5};
  const arma::mat plots = 3 * random.normal(2, 5);
  const arma::mat own = random.definite(2);
  for (arma::uword left_out = 1; left_out < 5; ++left_out) {
    CAPTURE(left_out);
    FixedLagSmoother stream(model, Lag::steps(5));
    for (arma::uword k = 0; k < 5; ++k) {
      if (k != left_out) stream.push(times[k], plots.col(k));
    }
    const std::vector<std::byte> before = stream.save();
    const Gate gate = stream.gate(times[left_out], 0);
    const Innovation found = gate.innovation(plots.col(left_out), {.covariance = own});
    CHECK(stream.save() == before);

    TimedMeasurements others{times, plots};
    others.values.col(left_out).fill(arma::datum::nan);
    const Linear linear = linear_about(model, others, smooth(model, others));
    const Estimates dense = dense_posterior(linear.model, linear.values).estimates();
    const arma::mat h = linear.model.measurement.matrix.at(0);
    const arma::mat explained = h * dense.covariance.slice(left_out) * h.t();
    const arma::vec miss = plots.col(left_out) - h * dense.mean.col(left_out);
    CHECK(relative_error(gate.predicted(), h * dense.mean.col(left_out)) < 1e-8);
    CHECK(relative_error(gate.covariance(), explained + arma::diagmat(arma::vec{4, 9})) < 1e-8);
    CHECK(relative_error(found.covariance, explained + own) < 1e-8);
    CHECK(relative_error(found.residual, miss) < 1e-8);
    CHECK(found.squared_distance ==
          doctest::Approx(arma::dot(miss, arma::solve(explained + own, miss))));

    for (const arma::vec& plot : {arma::vec(plots.col(left_out)), arma::vec{arma::datum::nan, 2}}) {
      FixedLagSmoother branch = stream;
      branch.push(times[left_out], plot);
      CHECK(gate.score(plot).log_likelihood ==
            doctest::Approx(branch.log_likelihood() - stream.log_likelihood()));
    }
  }
}

TEST_CASE("a gate wraps angles, and follows a plot's own pose") {
  const TimedModel model{Motion::random_walk(2, 0),
                         {{{range, azimuth}, {1, 0.01}}},
                         Prior{{0.1, -100}, arma::eye(2, 2)}};
  const Gate gate = FixedLagSmoother(model, Lag::steps(0)).gate(0, 0);
  const Innovation found = gate.innovation({100, -std::numbers::pi + 0.001});
  CHECK(found.residual[1] == doctest::Approx(0.002).epsilon(1e-6));
  CHECK(found.covariance(1, 1) == doctest::Approx(2e-4).epsilon(1e-8));
  const Innovation moved =
      gate.innovation({0, 0}, {.position = {-49.9, -100}, .orientation = {0.25}});
  CHECK(relative_error(moved.predicted, arma::vec{50, std::numbers::pi / 2 + 0.25}) < 1e-12);
  CHECK_THROWS_AS(std::ignore = gate.score({1.0}), DataError);
}

TEST_CASE("a new track takes its position from its first plot, and its speed from its prior") {
  const TimedModel model{Motion::constant_velocity(2, 0),
                         {{{range, angle}, {1, 1e-4}}},
                         Prior{{0, 3, 0, 0}, 100 * arma::eye(4, 4), {true, false, true, false}}};
  FixedLagSmoother stream(model, Lag::steps(3));
  stream.push(5, 0, {1e4, 0}, {.position = {4e5, 5e6}});
  for (const double dt : {2, -2}) {
    const Gate gate = stream.gate(5 + dt, 0, {.position = {4e5, 5e6}});
    CHECK(gate.predicted()[0] == doctest::Approx(1e4 + 3 * dt));
    CHECK(gate.covariance()(0, 0) == doctest::Approx(402));
  }
}

TEST_CASE("a copied or restored stream goes on bit for bit") {
  for (std::size_t number = 0; const TimedModel& model : stream_models()) {
    CAPTURE(number);
    const Flight flight = disordered_flight(model, 40);
    const bool turns_coupled = number++ == 0;
    check_as_value(
        FixedLagSmoother(model, number % 2 == 0 ? Lag::steps(4) : Lag::seconds(6)), 40,
        [&](const std::vector<std::byte>& bytes) {
          return FixedLagSmoother::restore(model, bytes);
        },
        [&](FixedLagSmoother& stream, arma::uword k) {
          std::vector<Facts> facts;
          if (turns_coupled && k % 20 == 19) facts.push_back({.covariance = {{4, 1}, {1, 3}}});
          stream.push(flight.times[k], flight.measurements.col(k), facts);
        });
  }
  for (const double variance : {1.0, 0.0}) {
    Random random(2);
    const Model model = constant_velocity(1, 0.1, variance);
    const arma::mat values = draw_measurements(random, model, 20);
    check_as_value(
        FixedLagStepSmoother(model, 4), 20,
        [&](const std::vector<std::byte>& bytes) {
          return FixedLagStepSmoother::restore(model, bytes);
        },
        [&](FixedLagStepSmoother& stream, arma::uword k) { stream.push(values.col(k)); });
  }
  const TrackOptions options{.geographic = true, .process_noise = 1, .measurement_noise = 5};
  check_as_value(
      FixedLagTrackSmoother(2, options, Lag::steps(3), true), 30,
      [&](const std::vector<std::byte>& bytes) {
        return FixedLagTrackSmoother::restore(2, options, bytes);
      },
      [&](FixedLagTrackSmoother& stream, arma::uword k) {
        const auto step = static_cast<double>(k);
        stream.push(10 * step, {k == 9 ? 3 : 60.0, 179.5 + 0.04 * step});
      });
}

TEST_CASE("damaged, newer or foreign bytes are refused") {
  TimedModel model = stream_models()[0];
  FixedLagSmoother stream(model, Lag::steps(1));
  for (const double time : {0, 1, 2}) stream.push(time, {time, 0});
  const std::vector<std::byte> saved = stream.save();
  for (std::size_t i = 0; i < saved.size(); i += slowness) {
    std::vector<std::byte> bytes = saved;
    bytes[i] ^= std::byte{0x10};
    CHECK_THROWS_AS(std::ignore = FixedLagSmoother::restore(model, bytes), DataError);
    CHECK_THROWS_AS(std::ignore = FixedLagSmoother::restore(model, std::span(saved).first(i)),
                    DataError);
  }
  std::vector<std::byte> newer = saved;
  newer[8] = std::byte{3};
  CHECK_THROWS_WITH(std::ignore = FixedLagSmoother::restore(model, newer),
                    doctest::Contains("has format 3"));
  CHECK_THROWS_WITH(std::ignore = FixedLagStepSmoother::restore(constant_velocity(), saved),
                    doctest::Contains("another class"));
  model.sensors[0].sd[0] = 2.5;
  CHECK_THROWS_AS(std::ignore = FixedLagSmoother::restore(model, saved), ModelError);
}

// The files in format-1/ are never edited: users hold files like them. Its README says how they
// were made.
TEST_CASE("streams saved in format 1 go on as ones that were never saved") {
  const auto same_ends = [](auto restored, auto straight, auto push) {
    for (int k = 0; k < 16; ++k) {
      push(straight, k);
      if (k >= 12) push(restored, k);
    }
    CHECK(restored.matured()[0].index == straight.matured()[0].index);
    CHECK(relative_error(restored.matured()[0].mean, straight.matured()[0].mean) < 1e-8);
    CHECK(relative_error(restored.matured()[0].covariance, straight.matured()[0].covariance) <
          1e-6);
    CHECK(restored.log_likelihood() == doctest::Approx(straight.log_likelihood()));
  };
  const auto plot = [](int k) { return arma::vec{10.0 * k + k % 3, k == 7 ? 500.0 : k % 2}; };
  const std::array<std::pair<std::string, TimedModel>, 3> timed{
      {{"plain", {Motion::constant_velocity(2, 0.5), {{{x, y}, {2, 2}}}}},
       {"exact", {Motion::constant_velocity(2, 0.5), {{{x, y}, {0, 2}}}}},
       {"turning",
        {Motion::estimated_turn(2, 0.5, 1e-4),
         {{.measures = {x, y}, .sd = {2, 2}, .bias_sd = {1, 0}, .robust = true}}}}}};
  for (const auto& [name, model] : timed) {
    same_ends(FixedLagSmoother::restore(model, stored_bytes(name + ".stream")),
              FixedLagSmoother(model, Lag::steps(3)), [&](FixedLagSmoother& stream, int k) {
                stream.push(k, 0, plot(k), k == 10 ? Facts{.sd = {1, 3}} : Facts());
              });
  }
  const Model model{{{0, 0}, 100 * arma::eye(2, 2)},
                    {{{1, 1}, {0, 1}}, {{0.25, 0.5}, {0.5, 1}}},
                    {{{1, 0}}, {{4.0}}}};
  same_ends(FixedLagStepSmoother::restore(model, stored_bytes("steps.stream")),
            FixedLagStepSmoother(model, 3),
            [&](FixedLagStepSmoother& stream, int k) { stream.push(plot(k).head(1)); });
  const TrackOptions options{.geographic = true, .process_noise = 1, .measurement_noise = 5};
  same_ends(FixedLagTrackSmoother::restore(2, options, stored_bytes("fixes.stream")),
            FixedLagTrackSmoother(2, options, Lag::steps(3)),
            [&](FixedLagTrackSmoother& stream, int k) {
              stream.push(10 * k, {60, 0.04 * k});
            });
}

TEST_CASE("a bad plot names its measurement, and leaves the stream as it was") {
  TimedModel model = stream_models()[3];
  model.sensors.push_back({.sd = {1}, .function = [](const arma::vec& state, double time) {
                             return arma::vec{time == 3.5 ? arma::datum::inf : state[0]};
                           }});
  FixedLagSmoother stream(model, Lag::steps(4));
  for (int k = 0; k < 6; ++k) stream.push(k, 0, {950.0 + k, 0.3});
  const std::vector<std::byte> before = stream.save();
  CHECK_THROWS_WITH_AS(stream.push(6, 0, {956, 0.3}, {.covariance = {{1, 1}, {1, 0.5}}}),
                       "sensor[0].covariance at step 6: is not positive semidefinite", DataError);
  CHECK_THROWS_AS(stream.push(6, 0, {956, 0.3}, {.position = {0, arma::datum::nan}}), DataError);
  CHECK_THROWS_AS(stream.push(6, 1, {0.0}, {.position = {0, 0}}), DataError);
  CHECK_THROWS_WITH_AS(stream.push(3.5, 1, {0.0}), doctest::Contains("sensor.function at step 6"),
                       ModelError);
  FixedLagSmoother untouched = FixedLagSmoother::restore(model, before);
  for (FixedLagSmoother* each : {&stream, &untouched}) each->push(6, 0, {956, 0.3});
  CHECK(same_bits(stream, untouched));
}

TEST_CASE("a warm stream of any built-in model allocates nothing, nor does its gate") {
  for (std::size_t number = 0; number < built_in_models; ++number) {
    CAPTURE(number);
    const TimedModel model = stream_models()[number];
    const Flight flight = disordered_flight(model, 160);
    std::vector<Facts> facts(model.sensors.size());
    facts[0].sd = 1.5 * model.sensors[0].sd;
    FixedLagSmoother stream(model, Lag::steps(10));
    const auto push = [&](arma::uword first, arma::uword end) {
      return allocations_of([&] {
        for (arma::uword k = first; k < end; ++k) {
          stream.push(flight.times[k], flight.measurements.col(k), facts);
          CHECK(stream.gate(flight.times[k] + 5, 0).score(model.sensors[0].sd).squared_distance >
                0);
        }
      });
    };
    CHECK(push(0, 100).count > 0);
    CHECK(push(100, 160).count == 0);
  }
}

}  // namespace twofilter::test
