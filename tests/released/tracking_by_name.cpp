// Facts, gates, biases, modes, destinations, saved streams, findings and files, filled by name.
#include <cmath>
#include <fstream>
#include <numbers>
#include <twofilter/destinations.hpp>
#include <twofilter/evaluate.hpp>
#include <twofilter/files.hpp>
#include <twofilter/gate.hpp>
#include <twofilter/twofilter.hpp>

#include "expect.hpp"

namespace {

using namespace twofilter;

constexpr double pi = std::numbers::pi;
const std::string tests = TWOFILTER_SOURCE_DIR "/tests/";

const Prior prior{.mean = {0.0}, .covariance = arma::eye(1, 1)};
const Model model{.prior = prior,
                  .transition = {.matrix = {{1.0}}, .noise = {{1.0}}},
                  .measurement = {.matrix = {{1.0}}, .noise = {{1.0}}}};
const TimedModel timed{.motion = Motion::random_walk(1, 1),
                       .sensors = {{.measures = {Quantity::x}, .sd = {1.0}}},
                       .prior = prior};
const arma::vec times{0, 1, 2};
const arma::mat readings{{0, 0, 13}};
const arma::mat means{{1, 3, 8}};
const arma::mat variances = arma::mat{{5, 6, 8}} / 13;
/// The covariance of the walk at the three times, and that of the readings' noise.
const arma::mat walk{{1, 1, 1}, {1, 2, 2}, {1, 2, 3}};
const arma::mat white = arma::eye(3, 3);

arma::vec just(double value) { return arma::vec{value}; }

bool within(double actual, double expected, double tolerance = 1e-6) {
  return std::abs(actual - expected) <= tolerance;
}

bool within(const arma::mat& actual, const arma::mat& expected, double tolerance) {
  return arma::approx_equal(actual, expected, "absdiff", tolerance);
}

/// The mean of one part of the readings, given the covariances of that part and of the rest.
arma::mat share(const arma::mat& part, const arma::mat& rest) {
  return readings * arma::inv(arma::mat(part + rest)) * part;
}

double log_density(double residual, double variance) {
  return -(std::log(2 * pi * variance) + residual * residual / variance) / 2;
}

double log_density(const arma::mat& covariance) {
  const arma::mat squares = readings * arma::inv(covariance) * readings.t();
  return -(3 * std::log(2 * pi) + std::log(arma::det(covariance)) + squares[0]) / 2;
}

arma::mat matured_means(std::span<const TimedEstimate> estimates) {
  arma::mat all;
  for (const TimedEstimate& each : estimates) all = arma::join_rows(all, each.mean);
  return all;
}

/// Of the three readings, all at once and from a stream.
void expect_means(const TimedModel& given, const arma::mat& expected) {
  expect(near(smooth(given, times, readings).mean, expected));
  FixedLagSmoother stream(given, Lag::steps(5));
  for (arma::uword k = 0; k < 3; ++k) stream.push(times[k], just(readings[k]));
  stream = FixedLagSmoother::restore(given, stream.save());
  stream.flush();
  expect(near(matured_means(stream.matured()), expected));
}

void facts() {
  const arma::mat sd{{1, 2, 3}};
  const arma::mat noise = arma::diagmat(arma::vec{1, 4, 9});
  const std::vector<TimedMeasurements> tracks{
      {.times = times, .values = readings, .facts = {{.sd = sd}}},
      {.times = times, .values = readings, .facts = {{.covariance = {{4.0}}}}}};
  const Smoothed result = smooth(timed, tracks[0], {.covariance = true}, {.most = 5});
  expect(near(result.mean, share(walk, noise)) && result.ambiguity.empty());
  expect(within(result.log_likelihood, log_density(walk + noise)));
  BatchSmoother batch;
  const auto results = batch.smooth(timed, tracks);
  expect(near(results[0].mean, result.mean) && near(results[1].mean, share(walk, 4 * white)));

  FixedLagSmoother stream(timed, Lag::seconds(9));
  expect(stream.push(0, just(0)) == PushStatus::accepted);
  expect(stream.push(2, 0, just(13), {.sd = {3.0}}) == PushStatus::accepted);
  expect(stream.push(1, just(0), {Facts{.covariance = {{4.0}}}}) == PushStatus::accepted);
  expect(throws<DataError>([&] { return stream.push(3, 0, just(0), {.sd = {-1.0}}); }));
  stream.flush();
  expect(near(matured_means(stream.matured()), result.mean));

  TimedModel moving = timed;
  moving.sensors[0].measures = {Quantity::relative_x};
  expect(near(
      smooth(moving, {.times = times, .values = readings - sd, .facts = {{.position = sd}}}).mean,
      means));

  // One reading of 3 is likeliest at a variance of 9, of which its noise has 4.
  const auto with_variance = [](const arma::vec& variance) {
    TimedModel trial = timed;
    trial.prior = Prior{.mean = {0.0}, .covariance = variance};
    return trial;
  };
  const TimedMeasurements lone{.times = just(0), .values = just(3), .facts = {{.sd = {2.0}}}};
  expect(within(fit(with_variance, lone, just(1), {.positive = true}).parameters[0], 5, 0.01));
}

void poses() {
  const TimedModel known{
      .motion = Motion::constant_velocity(3, 1),
      .sensors = {{.measures = {Quantity::relative_x, Quantity::relative_y, Quantity::relative_z},
                   .sd = {1, 1, 1}},
                  {.measures = {Quantity::range, Quantity::range_rate}, .sd = {1, 1}},
                  {.measures = {Quantity::azimuth}, .sd = {0.1}}},
      .prior = Prior{.mean = {3, 0, 4, 0, 12, 0}, .covariance = 1e-10 * arma::eye(6, 6)}};
  const FixedLagSmoother stream(known, Lag::steps(1));
  const auto sees = [&](std::size_t sensor, const Facts& pose, const arma::vec& expected) {
    return near(stream.gate(0, sensor, pose).predicted(), expected);
  };
  expect(sees(0, {.position = {1, 1, 1}}, {2, 3, 11}));
  expect(sees(0, {.orientation = {pi / 2}}, {4, -3, 12}));
  expect(sees(0, {.orientation = {pi / 2, pi / 2, 0}}, {-12, -3, 4}));
  expect(sees(0, {.orientation = {pi / 2, pi / 2, pi / 2}}, {-12, 4, 3}));
  expect(sees(1, {.position = {0, 0, 12}, .velocity = {3, 4, 0}}, {5, -5}));
  const Gate north = stream.gate(0, 2, {.position = {3, 0, 0}});
  expect(near(north.innovation(just(2 * pi - 0.1)).residual, just(-0.1)));
  expect(name(Quantity::relative_x) == "relative-x" && name(Quantity::relative_z) == "relative-z");
}

void gates() {
  FixedLagSmoother stream(timed, Lag::steps(5));
  expect(std::isinf(stream.earliest()) && stream.earliest() < 0);
  stream.push(0, just(0));
  FixedLagSmoother branch = stream;
  stream.push(1, just(0));
  const Gate gate = stream.gate(2, 0);
  const double before = stream.log_likelihood();
  stream.push(2, just(13));
  expect(near(gate.predicted(), just(0)) && near(gate.covariance(), just(2.6)));
  const PlotScore score = gate.score(just(13));
  expect(within(score.squared_distance, 65) && within(score.log_likelihood, log_density(13, 2.6)));
  expect(within(stream.log_likelihood() - before, score.log_likelihood));
  expect(within(gate.score(just(13), {.sd = {2.0}}).squared_distance, 169 / 5.6));
  const Innovation innovation = gate.innovation(just(13), {.covariance = {{4.0}}});
  expect(near(innovation.predicted, just(0)) && near(innovation.residual, just(13)) &&
         near(innovation.covariance, just(5.6)) &&
         within(innovation.log_likelihood, log_density(13, 5.6)));
  expect(throws<DataError>([&] { return gate.score(arma::vec{1, 2}); }));

  branch.push(2, just(13));
  const Gate late = branch.gate(1, 0, {.sd = {2.0}});
  expect(near(late.predicted(), just(39.0 / 7)) && near(late.covariance(), just(4 + 6.0 / 7)));
  branch = stream;
  expect(near(branch.at(1).mean, just(3)));
}

void priors_and_biases() {
  const TimedModel early{
      .motion = timed.motion, .sensors = timed.sensors, .prior = prior, .prior_time = -1.0};
  expect_means(early, share(walk + 1, white));
  FixedLagSmoother stream(early, Lag::steps(1));
  expect(stream.earliest() == -1 && stream.push(-2, just(0)) == PushStatus::too_old);
  expect(near(stream.predict(1).covariance, just(3)));

  TimedModel open = timed;
  open.prior = Prior{.mean = {0.0}, .covariance = arma::zeros(1, 1), .diffuse = {true}};
  FixedLagSmoother started(open, Lag::steps(1));
  started.push(0, just(7));
  expect(within(started.filtered().mean[0], 7, 1e-4));

  TimedModel biased = timed;
  biased.sensors = {
      {.measures = {Quantity::x}, .sd = {1.0}, .bias_sd = {2.0}, .bias_drift = {3.0}}};
  const arma::mat bias = 4 + 9 * (walk - 1);
  const arma::mat both = arma::join_cols(share(walk, bias + white), share(bias, walk + white));
  expect_means(biased, both);
  expect(state_names(biased) == std::vector<std::string>{"x", "bias0_x"});
  expect(near(measure(biased, {4, 1}, 0), just(5)) && near(measure(biased, just(4), 0), just(4)));
  biased.prior = Prior{.mean = {0, 0}, .covariance = {{1, 0}, {0, 4}}};
  biased.sensors[0].bias_sd = just(50);
  expect_means(biased, both);
}

void disturbances() {
  for (const Smoothed& result : {smooth(model, readings, {.disturbances = true}),
                                 smooth(timed, times, readings, {.disturbances = true})}) {
    const Disturbances& steps = result.process_disturbances;
    const Disturbances& misses = result.measurement_disturbances;
    expect(near(steps.mean, arma::mat{{2, 5}}) && near(misses.mean, readings - means));
    expect(within(steps.covariance(0, 0, 0), 7.0 / 13) &&
           within(misses.covariance(0, 0, 2), 8.0 / 13));
    expect(within(steps.standardised[0], 2 / std::sqrt(6.0 / 13)) &&
           near(misses.standardised, misses.mean / arma::sqrt(1 - variances)));
  }
  const double nan = arma::datum::nan;
  Model holed = model;
  holed.measurement.matrix = std::vector<arma::mat>{just(1), just(nan), just(1)};
  expect(near(smooth(holed, arma::mat{{0, nan, 7}}).mean, arma::mat{{1, 3, 5}}));
}

void wild_plots() {
  const arma::vec clock = arma::regspace(0, 20);
  arma::mat values(1, 21, arma::fill::zeros);
  values[10] = 1000;
  TimedModel wary = timed;
  wary.sensors = {{.measures = {Quantity::x}, .sd = {1.0}, .robust = true}};
  for (const Smoothed& result :
       {smooth(wary, clock, values), smooth(timed, clock, values, {.robust = true}),
        smooth(model, values, {.robust = true})}) {
    expect(result.outliers(0, 10) == 1 && arma::accu(result.outliers) == 1);
    expect(within(result.mean, arma::zeros(1, 21), 0.5));
  }
  FixedLagSmoother stream(wary, Lag::steps(30));
  FixedLagTrackSmoother fixes(1, {.process_noise = 0.1, .measurement_noise = 1}, Lag::steps(30),
                              true);
  for (arma::uword k = 0; k < 21; ++k) {
    const PushStatus status = k == 10 ? PushStatus::outlier : PushStatus::accepted;
    expect(stream.push(clock[k], just(values[k])) == status);
    expect(fixes.push(clock[k], just(values[k])) == status);
  }
  stream.flush();
  fixes.flush();
  for (const auto all : {stream.matured(), fixes.matured()})
    expect(all[10].outlier && !all[9].outlier && within(all[10].mean[0], 0, 0.5));
}

void own_motions() {
  MotionFunction own{.states = 1,
                     .function = [](const arma::vec& state, double) { return state; },
                     .noise = [](double dt) { return arma::mat(just(dt)); },
                     .jacobian = {},
                     .axes = 1,
                     .states_per_axis = 1};
  for (const Linearisation how : {Linearisation::jacobian, Linearisation::sigma_points}) {
    expect_means({.motion = Motion::from_function(own),
                  .sensors = timed.sensors,
                  .prior = prior,
                  .linearisation = how},
                 means);
  }
  own.function = [](const arma::vec& state, double dt) { return just(state[0] * state[0] * dt); };
  own.jacobian = [](const arma::vec& state, double dt) { return arma::mat(2 * dt * state); };
  const Motion motion = Motion::from_function(own);
  expect(motion.kind() == MotionKind::function && !motion.is_linear() && motion.modes().empty());
  expect(near(motion.advance(just(3), 2), just(18)) && near(motion.jacobian(just(3), 2), just(12)));
  expect(name(Linearisation::jacobian) == "jacobian" &&
         name(Linearisation::sigma_points) == "sigma-points");

  // The square of a unit normal has the mean 1, which its tangent at 0 misses.
  TimedModel squared = timed;
  squared.sensors = {{.sd = {1.0}, .function = [](const arma::vec& state, double) {
                        return just(state[0] * state[0]);
                      }}};
  squared.linearisation = Linearisation::sigma_points;
  expect(within(FixedLagSmoother(squared, Lag::steps(1)).gate(0, 0).predicted()[0], 1, 0.1));
}

/// Two ranges from the x axis cannot tell y from -y.
void mirror_images() {
  const TimedModel ranged{
      .motion = Motion::constant_velocity(2, 0.01),
      .sensors = {{.measures = {Quantity::range}, .sd = {0.1}, .position = {0, 0}},
                  {.measures = {Quantity::range}, .sd = {0.1}, .position = {100, 0}}}};
  TimedMeasurements plots{.times = arma::regspace(0, 9),
                          .values = arma::zeros(2, 10),
                          .first_path = arma::zeros(4, 10)};
  for (arma::uword k = 0; k < 10; ++k) {
    const double x = 40 + 2 * plots.times[k];
    plots.values.col(k) = measure(ranged, {x, 2, 50, 0}, 0);
    plots.first_path.col(k) = arma::vec{x, 0, 45, 0};
  }
  expect(!smooth(ranged, plots.times, plots.values).ambiguity.empty());
  expect(within(smooth(ranged, plots).mean(2, 5), 50, 1));
  plots.first_path.row(2) *= -1;
  expect(within(smooth(ranged, plots).mean(2, 5), -50, 1));
}

void modes() {
  TimedModel switching = timed;
  const arma::vec long_run{0.75, 0.25};
  for (const Motion& alike :
       {Motion::switching({{.name = "a", .motion = timed.motion, .stay = 30},
                           {.name = "b", .motion = timed.motion, .stay = 10}}),
        Motion::switching(
            {{.name = "a", .motion = timed.motion}, {.name = "b", .motion = timed.motion}},
            {{0, 0.1}, {0.3, 0}})}) {
    expect(alike.kind() == MotionKind::switching && alike.modes()[1].name == "b");
    switching.motion = alike;
    expect_means(switching, means);
    const Smoothed result = smooth(switching, times, readings, {.filters = true});
    expect(near(result.mode_probabilities, arma::repmat(long_run, 1, 3)));
    expect(near(result.forward.mean, arma::mat{{0, 0, 8}}));
    expect(within(result.log_likelihood, log_density(walk + white)));
  }

  // Modes that never switch are weighed by their likelihoods.
  switching.motion = Motion::switching({{.name = "calm", .motion = timed.motion},
                                        {.name = "brisk", .motion = Motion::random_walk(1, 1.1)}},
                                       arma::zeros(2, 2));
  const arma::mat brisk = 1 + 1.1 * (walk - 1);
  const double calm = 1 / (1 + std::exp(log_density(brisk + white) - log_density(walk + white)));
  expect_means(switching, calm * means + (1 - calm) * share(brisk, white));
  FixedLagSmoother stream(switching, Lag::steps(0));
  for (arma::uword k = 0; k < 3; ++k) stream.push(times[k], just(readings[k]));
  expect(near(stream.matured()[0].mode_probabilities, arma::vec{calm, 1 - calm}));
}

/// Half way, the walk is the mean of its ends plus a bridge of variance 1.
void destinations() {
  DestinationFilter trip(timed,
                         {{.mean = just(4), .covariance = just(1), .arrival = 4},
                          {.mean = just(-4), .covariance = just(1), .arrival = 4, .weight = 3}});
  expect(trip.push(0, just(0)) == PushStatus::accepted);
  const DestinationFilter before = trip;
  expect(near(trip.predict(2, 0).mean, just(2)) &&
         near(trip.predict(2, 0).covariance, just(1.375)));
  expect(near(trip.predict(2).mean, just(-1)) && near(trip.gate(2, 0).predicted(), just(-1)));
  expect(near(trip.gate(2, 0, {.sd = {2.0}}).covariance(), just(1.375 + 3 + 4)));
  expect(trip.push(2, 0, just(1), {.sd = {2.0}}) == PushStatus::accepted);
  const arma::vec odds{std::exp(log_density(1, 5.375)) / 4,
                       std::exp(log_density(3, 5.375)) * 3 / 4};
  expect(near(trip.probabilities(), odds / arma::accu(odds)));
  expect(within(trip.log_likelihood(), log_density(0, 2) + std::log(arma::accu(odds))));
  expect(near(before.probabilities(), arma::vec{0.25, 0.75}) && within(trip.arrival().mean, 4));
  DestinationFilter again = before;
  again.push(2, just(1), {Facts{.sd = {2.0}}});
  expect(near(again.probabilities(), trip.probabilities()));

  TimedModel started = timed;
  started.prior_time = 0;
  const DestinationFilter vague(
      started,
      {{.mean = just(4), .covariance = just(1), .arrival = 4, .origin_covariance = just(0.5)},
       {.mean = just(4),
        .covariance = just(1),
        .arrival = 4,
        .latest_arrival = 8.0,
        .arrival_times = 2}});
  expect(near(vague.predict(2, 0).covariance, just(1.75)));
  const ArrivalLaw law = vague.arrival(1);
  expect(near(law.times, arma::vec{5, 7}) && near(law.probabilities, arma::vec{0.5, 0.5}) &&
         within(law.mean, 6) && within(law.sd, 1));
}

std::vector<std::byte> stored(const std::string& name) {
  std::ifstream file(tests + "smoother/format-1/" + name + ".stream", std::ios::binary);
  std::vector<std::byte> bytes;
  for (char each = 0; file.get(each);) bytes.push_back(static_cast<std::byte>(each));
  return bytes;
}

/// The stored streams have had twelve pushes. They go on as a new one does, and as its copies do.
template <class Stream, class Restore, class Push>
void expect_same_ends(const std::string& name, Stream fresh, Restore restore, Push push,
                      double tolerance) {
  Stream old = restore(stored(name));
  Stream copy = fresh;
  for (int k = 0; k < 12; ++k) push(fresh, k);
  copy = fresh;
  Stream saved = restore(fresh.save());
  for (Stream* each : {&fresh, &old, &copy, &saved}) {
    for (int k = 12; k < 16; ++k) push(*each, k);
    expect(each->matured().size() == 1 && each->matured()[0].index == 12);
    expect(within(each->matured()[0].mean, fresh.matured()[0].mean, each == &old ? tolerance : 0));
  }
}

void saved_streams() {
  const auto plot = [](int k) { return arma::vec{10.0 * k + k % 3, k == 7 ? 500.0 : k % 2}; };
  const auto check = [&](const std::string& name, const TimedModel& given, double tolerance) {
    expect_same_ends(
        name, FixedLagSmoother(given, Lag::steps(3)),
        [&](const auto& bytes) { return FixedLagSmoother::restore(given, bytes); },
        [&](auto& stream, int k) {
          stream.push(k, 0, plot(k), k == 10 ? Facts{.sd = {1, 3}} : Facts());
        },
        tolerance);
  };
  const std::vector<Quantity> place{Quantity::x, Quantity::y};
  const Motion straight = Motion::constant_velocity(2, 0.5);
  check("plain", {.motion = straight, .sensors = {{.measures = place, .sd = {2, 2}}}}, 1e-4);
  check("exact", {.motion = straight, .sensors = {{.measures = place, .sd = {0, 2}}}}, 1e-4);
  check("turning",
        {.motion = Motion::estimated_turn(2, 0.5, 1e-4),
         .sensors = {{.measures = place, .sd = {2, 2}, .bias_sd = {1, 0}, .robust = true}}},
        2);

  const Model steps{.prior = {.mean = {0, 0}, .covariance = 100 * arma::eye(2, 2)},
                    .transition = {.matrix = {{1, 1}, {0, 1}}, .noise = {{0.25, 0.5}, {0.5, 1}}},
                    .measurement = {.matrix = {{1, 0}}, .noise = {{4.0}}}};
  expect_same_ends(
      "steps", FixedLagStepSmoother(steps, 3),
      [&](const auto& bytes) { return FixedLagStepSmoother::restore(steps, bytes); },
      [&](auto& stream, int k) { stream.push(just(plot(k)[0])); }, 1e-6);
  const TrackOptions options{.geographic = true, .process_noise = 1, .measurement_noise = 5};
  expect_same_ends(
      "fixes", FixedLagTrackSmoother(2, options, Lag::steps(3)),
      [&](const auto& bytes) { return FixedLagTrackSmoother::restore(2, options, bytes); },
      [](auto& stream, int k) {
        stream.push(10 * k, arma::vec{60, 0.04 * k});
      },
      0.01);

  std::vector<std::byte> bytes = FixedLagSmoother(timed, Lag::steps(1)).save();
  TimedModel other = timed;
  other.sensors[0].sd = just(2);
  expect(throws<ModelError>([&] { return FixedLagSmoother::restore(other, bytes); }));
  bytes.pop_back();
  expect(throws<DataError>([&] { return FixedLagSmoother::restore(timed, bytes); }));
}

/// Due north at 11.1 m/s for 99 seconds, climbing by 1 m/s, with a scatter of about a metre.
Track drive() {
  Track track{.times = arma::regspace(0, 99), .positions = arma::zeros(3, 100)};
  for (arma::uword k = 0; k < 100; ++k) {
    const double t = track.times[k];
    track.positions.col(k) = arma::vec{50 + 1e-4 * t + 1e-5 * std::sin(t * t),
                                       8 + 1e-5 * std::cos(t * t * t), t + std::sin(2 * t * t) / 2};
  }
  return track;
}

void findings() {
  const Track bare = drive();
  const auto all = [](double value) { return arma::vec(100, arma::fill::value(value)); };
  const Track stating{.times = bare.times,
                      .positions = bare.positions,
                      .accuracy = all(8),
                      .dilution = all(1),
                      .speeds = all(21.6),
                      .courses = all(0),
                      .segments = arma::floor(bare.times / 50)};
  const auto results = smooth_tracks({bare, stating}, {.geographic = true});
  const Findings& plain = results[0].findings;
  expect(plain.slow_error_source == SlowErrorSource::usual && usual_slow_error > 0 &&
         within(plain.slow_error, 5, 4));
  expect(plain.accuracy == Stated::absent && plain.speeds == Stated::absent &&
         plain.breaks.is_empty() && plain.doubt.empty());
  expect(within(plain.travel.length, 1101, 50) && within(plain.travel.moving_time, 99, 10) &&
         within(plain.travel.ascent, 99, 15));
  const Findings& told = results[1].findings;
  expect(told.slow_error_source == SlowErrorSource::accuracy && told.accuracy == Stated::used &&
         told.speeds == Stated::used && within(told.speed_unit, 0.5144, 1e-3));
  expect(near(told.breaks, arma::vec{49, 50}));

  const auto with = [&](double slow) {
    return smooth_tracks({bare}, {.geographic = true,
                                  .process_noise = 1,
                                  .measurement_noise = 1,
                                  .robust = false,
                                  .slow_error = slow})[0];
  };
  const SmoothedTrack sharp = with(0);
  const SmoothedTrack wide = with(7);
  expect(near(wide.mean, sharp.mean) && within(wide.sd(0, 9), std::hypot(sharp.sd(0, 9), 7), 1e-3));
  expect(within(wide.findings.slow_error, 7) && name(wide.findings.slow_error_source) == "given");
  expect(name(SlowErrorSource::none) == "none" && name(SlowErrorSource::residuals) == "residuals");

  FixedLagTrackSmoother live(2, {.geographic = true, .process_noise = 1, .measurement_noise = 1},
                             Lag::steps(3), true);
  for (arma::uword k = 0; k < 10; ++k) live.push(bare.times[k], bare.positions.col(k).head(2));
  expect(live.is_fix(10, arma::vec{50.001, 8}) && !live.is_fix(10, arma::vec{0, 0}));
}

void evaluations() {
  const Estimator own{.name = "causal", .estimate = [](const arma::vec& at, const arma::mat& seen) {
                        return Estimates(smooth(timed, at, seen));
                      }};
  const Evaluation result =
      evaluate({.steps = 3, .truth = timed},
               {.runs = 20, .estimators = {own}, .extended = true, .lag = 2, .timed = true});
  expect(near(result.filter_bound, arma::mat{{0.5, 0.6, 8.0 / 13}}) &&
         near(result.smoother_bound, variances));
  expect(result.forward_is_causal && result.single_mode.empty());
  const double best = result["two-filter"].rmse();
  expect(within(result["causal"].rmse(), result["forward"].rmse()) &&
         within(result["fixed-lag"].rmse(), best) && within(result["own-causal"].rmse(), best));
  expect(within(result["robust"].rmse(), best, 0.5) && result["two-filter"].seconds_per_step > 0);
  expect(within(result["two-filter"].rmse_of(arma::uvec(1, arma::fill::zeros)), best));

  TimedModel switching = timed;
  switching.motion = Motion::switching({{.name = "a", .motion = timed.motion, .stay = 30},
                                        {.name = "b", .motion = timed.motion, .stay = 10}});
  const Scenario alike{.steps = 3, .truth = switching};
  const Evaluation modal = evaluate(alike, {.runs = 5});
  expect(within(modal["imm-smoother"].rmse(), modal["two-filter"].rmse()) &&
         within(modal["imm-filter"].rmse(), modal["forward"].rmse()) && !modal.single_mode.empty());
  const Simulation flight = simulate(alike, 1);
  expect(flight.modes.n_elem == 3 && flight.modes.max() < 2);

  // All that this sensor gets wrong is a slow error, which hardly changes in two seconds.
  TimedModel sharp = timed;
  sharp.sensors = {{.measures = {Quantity::relative_x}, .sd = {1e-6}}};
  const arma::mat route{{10, 20, 40}};
  const Simulation run =
      simulate({.steps = 3,
                .truth = sharp,
                .schedules = {{.components = {0}, .slow_sd = {100.0}, .slow_time = 1e12}},
                .facts = {{.position = route}}},
               1);
  const arma::mat errors = run.measurements - run.truth + route;
  expect(std::abs(errors[0]) > 1e-3 && within(errors[2], errors[0], 0.01));
}

void files() {
  const std::string folder = tests + "app/format-1/";
  const LoadedModel matrices = load_model(folder + "matrices.toml");
  expect(near(smooth(std::get<RoutedModel>(matrices.model).model, readings).mean, means));
  expect(matrices.states[0] == "level" && matrices.columns[0] == "x" && matrices.scales[0] == 1);
  expect_means(std::get<TimedModel>(load_model(folder + "motion.toml").model), means);
  expect(std::get<MeasuredSequence>(load_model(folder + "sequence.toml").model).sequence.steps ==
         3);
  const LoadedModel routed = load_model(folder + "destination.toml", 3);
  expect(std::get<RoutedModel>(routed.model).waypoints.at(0).step == 2);
  expect(load_scenario(folder + "scenario.toml").steps == 100);
  expect(throws<FileError>([&] { return load_model(folder + "absent.toml"); }));
  expect(throws<Error>([&] { return load_scenario(folder + "readings.csv"); }));

  const LoadedModel ship = load_model(tests + "released/ship_radar.toml");
  const auto& radar = std::get<TimedModel>(ship.model);
  expect(ship.states == std::vector<std::string>{"x", "vx", "y", "vy", "bias0_range"});
  expect(ship.columns[1] == "bearing" && near(ship.scales, arma::vec{1, pi / 180}));
  expect(radar.prior_time == -1.0 && radar.linearisation == Linearisation::sigma_points &&
         radar.sensors[0].robust && near(radar.sensors[0].bias_drift, arma::vec{0.1, 0}));
  const Facts& given = ship.facts.at(0);
  expect(std::isnan(given.sd.at(0, 2)[0]) && within(given.sd.at(0, 2)[1], pi / 360) &&
         within(std::sin(given.orientation.values()[0]), -1));
}

}  // namespace

int main() {
  facts();
  poses();
  gates();
  priors_and_biases();
  disturbances();
  wild_plots();
  own_motions();
  mirror_images();
  modes();
  destinations();
  saved_streams();
  findings();
  evaluations();
  files();
}
