// Learning, inertial sensors, joins, the round Earth, inputs and experiments, filled by name.
#include <cmath>
#include <twofilter/destinations.hpp>
#include <twofilter/evaluate.hpp>
#include <twofilter/gradient.hpp>
#include <twofilter/imu.hpp>
#include <twofilter/inertial.hpp>
#include <twofilter/joins.hpp>
#include <twofilter/learn.hpp>
#include <twofilter/twofilter.hpp>

#include "expect.hpp"

namespace {

using namespace twofilter;

const Prior prior{.mean = {0.0}, .covariance = arma::eye(1, 1)};
const Model model{.prior = prior,
                  .transition = {.matrix = {{1.0}}, .noise = {{1.0}}},
                  .measurement = {.matrix = {{1.0}}, .noise = {{1.0}}}};
const Sensor sensor{.measures = {Quantity::x}, .sd = {1.0}};
const TimedModel timed{.motion = Motion::random_walk(1, 1), .sensors = {sensor}, .prior = prior};
const arma::vec times{0, 1, 2};
const arma::mat readings{{0, 0, 13}};
const arma::mat means{{1, 3, 8}};
/// The inverse of the covariance of the readings.
const arma::mat weights = arma::inv(arma::mat{{2, 1, 1}, {1, 3, 2}, {1, 2, 4}});

arma::vec just(double value) { return arma::vec{value}; }

bool within(double actual, double expected, double tolerance = 1e-6) {
  return std::abs(actual - expected) <= tolerance;
}

void figures_of_fit() {
  const double misfit = arma::as_scalar(readings * weights * readings.t()) / 3;
  const Smoothed result = smooth(model, readings);
  expect(within(result.misfit, misfit));
  expect(!smooth(model, 1e3 * readings).note.empty());

  FixedLagSmoother stream(timed, Lag::steps(3), 100);
  for (const double time : times) stream.push(time, just(time == 2 ? 13 : 0));
  expect(within(stream.filtered().misfit, misfit) && !stream.filtered().note.empty());

  const Model unseen{
      .prior = {.mean = {0, 0}, .covariance = {{1, 0}, {0, 0}}, .diffuse = {false, true}},
      .transition = {.matrix = arma::eye(2, 2), .noise = arma::eye(2, 2)},
      .measurement = {.matrix = {{1, 0}}, .noise = Noise::from_variances(just(1))}};
  const Smoothed open = smooth(unseen, readings, {.open_states = true});
  expect(near(open.mean.row(0), means) && std::isinf(open.covariance(1, 1, 0)));
  const Noise each = Noise::from_variances(arma::mat{{1, 2, 3}});
  expect(each.varies() && each.variances()[1] == 2);
}

void streams() {
  FixedLagStepSmoother steps(model, 3, false);
  steps.push(just(0));
  expect(within(steps.predict(2).covariance[0], 2.5));
  expect(within(steps.gate().score(just(5)).squared_distance, 10));

  const std::vector<Destination> places{
      {.mean = just(8), .covariance = arma::eye(1, 1), .arrival = 4}};
  DestinationFilter trip(timed, places, Lag::steps(2), 100);
  trip.push(0, just(0));
  trip.push(2, just(4));
  expect(trip.push(1, just(2)) == PushStatus::accepted);
  const DestinationFilter again = DestinationFilter::restore(timed, places, trip.save());
  expect(within(again.predict(3).mean[0], trip.predict(3).mean[0]));
}

void inputs_and_waypoints() {
  const MotionFunction pushed{
      .states = 1,
      .angles = {false},
      .timed_function = [](const arma::vec& state, double dt, double /*time*/,
                           const arma::vec& inputs) -> arma::vec { return state + dt * inputs; },
      .timed_noise = [](double dt, double /*time*/, const arma::vec& /*inputs*/) -> arma::mat {
        return dt * arma::eye(1, 1);
      },
      .timed_jacobian = [](const arma::vec& /*state*/, double /*dt*/, double /*time*/,
                           const arma::vec& /*inputs*/) -> arma::mat { return arma::eye(1, 1); },
      .inputs = 1};
  const TimedModel driven{.motion = Motion::from_function(pushed),
                          .sensors = {{.sd = {1.0}, .matrix = arma::eye(1, 1)}},
                          .prior = prior};
  const TimedMeasurements seen{
      .times = times, .values = readings + times.t(), .inputs = arma::ones(1, 3)};
  expect(near(smooth(driven, seen).mean, means + times.t()));
  FixedLagSmoother stream(driven, Lag::steps(3));
  for (arma::uword k = 0; k < 3; ++k) stream.push(times[k], seen.values.col(k), {}, just(1));
  expect(within(stream.filtered().mean[0], 10));

  TimedModel bound = timed;
  bound.waypoints = {{.mean = just(5), .covariance = arma::zeros(1, 1), .time = 2}};
  const TimedMeasurements plain{.times = times, .values = readings};
  expect(within(smooth(bound, plain).mean[2], 5));
  expect(within(sample_paths(bound, plain, 2, 1)(0, 2, 1), 5));
  const Waypoint end{.step = 2, .mean = just(5), .covariance = arma::zeros(1, 1)};
  expect(within(sample_paths(model, {end}, readings, 2, 1)(0, 2, 1), 5));
  expect(within(
      sample_paths(with_destination(model, end), model.measurement, readings, 2, 1)(0, 2, 1), 5));
}

void sensors() {
  const TimedModel earth{
      .motion = Motion::constant_velocity(3, 1),
      .sensors = {{.measures = {Quantity::latitude, Quantity::longitude, Quantity::altitude},
                   .sd = {5, 5, 5}}},
      .frame = Frame::wgs84};
  const Smoothed still = smooth(earth, times, arma::repmat(arma::vec{50, 8, 100}, 1, 3));
  expect(near(still.mean.col(1), arma::vec{50, 0, 8, 0, 100, 0}));
  expect(name(Frame::plane) == "plane" && name(Frame::wgs84) == "wgs84");

  const TimedModel swing{.motion = timed.motion,
                         .sensors = {{.measures = {Quantity::sin_x}, .sd = {1.0}}}};
  expect(within(measure(swing, just(1), 0)[0], std::sin(1)));

  TimedModel biased = timed;
  biased.sensors = {
      {.measures = {Quantity::x}, .sd = {1.0}, .bias_sd = {1.0}, .bias_shared = true}};
  const double told = arma::accu(readings * weights);
  expect(within(smooth(biased, times, readings).mean(1, 0), told / (1 + arma::accu(weights))));
}

void gradients() {
  const Gradient slopes = gradient(model, readings);
  const arma::mat pull = readings * weights;
  const arma::mat by_covariance = (pull.t() * pull - weights) / 2;
  expect(within(slopes.log_likelihood, log_likelihood(model, readings)));
  expect(within(slopes.prior_mean[0], arma::accu(pull)));
  expect(within(slopes.prior_covariance[0], arma::accu(by_covariance)));
  const EquationGradient& measurement = slopes.measurement;
  expect(within(measurement.noise[0], arma::trace(by_covariance)));
  expect(within(measurement.offset[0], arma::accu(pull)));
  expect(slopes.transition.matrix.n_elem == 1);
}

void learning() {
  const Simulation run = simulate({.steps = 1000, .truth = timed}, 1);
  const std::vector<arma::mat> series{run.measurements};
  const std::vector<TimedMeasurements> tracks{{.times = run.times, .values = run.measurements}};
  const FitOptions options{.threads = 2, .open_states = false};

  const UnknownParts unknown{
      .transition = {.matrix = Unknown::none, .noise = Unknown::diagonal, .offset = false},
      .measurement = {.noise = Unknown::full},
      .prior_mean = false,
      .prior_covariance = Unknown::none};
  const Learnt<Model> learnt = learn(model, unknown, series, options);
  expect(learnt.names.size() == 2 && within(learnt.parameters[0], 1, 0.4));
  expect(within(log_likelihood(learnt.model, run.measurements), learnt.log_likelihood));
  expect(within(learnt.aic, 4 - 2 * learnt.log_likelihood) && learnt.note.empty());
  expect(within(learnt.standard_errors[0], std::sqrt(learnt.covariance[0])));
  expect(learnt.status[0] == ParameterStatus::determined);
  expect(name(ParameterStatus::at_bound) == "at-bound" &&
         name(ParameterStatus::undetermined) == "undetermined");
  const InnovationTests& tests = learnt.innovations;
  expect(tests.count == 1000 && within(tests.mean_square, 1, 0.1) && tests.size_p_value > 0.01);
  expect(tests.lags > 0 && tests.ljung_box > 0 && tests.whiteness_p_value > 1e-4);

  const Learnt<TimedModel> noise =
      learn_noise(timed, {.densities = {true}, .sensors = {true}, .switching = {}}, tracks);
  expect(within(noise.model.motion.density(), learnt.parameters[0], 1e-3));

  const auto of_matrices = [](const arma::vec& values) {
    Model own = model;
    own.transition.noise = arma::mat(values);
    return own;
  };
  const auto of_motion = [](const arma::vec& values) {
    TimedModel own = timed;
    own.motion = Motion::random_walk(1, values[0]);
    return own;
  };
  expect(within(fit_many(of_matrices, series, just(2)).parameters[0],
                fit_many(of_motion, tracks, just(2)).parameters[0], 1e-3));

  std::vector<TimedMeasurements> trips;
  for (std::uint64_t i = 0; i < 40; ++i) {
    const Simulation trip = simulate({.steps = 5, .truth = timed}, 1, i);
    trips.push_back({.times = trip.times, .values = trip.measurements + 10 * trip.times.t()});
  }
  expect(within(learn_destination(timed, {}, trips).model.waypoints.at(0).mean[0], 40, 3));
}

void joins() {
  const TimedModel ship{.motion = Motion::constant_velocity(2, 0.01),
                        .sensors = {{.measures = {Quantity::x, Quantity::y}, .sd = {1, 1}}}};
  std::vector<TimedMeasurements> pieces;
  std::vector<Track> tracks;
  for (const auto& [start, north] : {std::pair{0.0, 0.0}, {50.0, 0.0}, {50.0, 5000.0}}) {
    const arma::vec own = start + arma::regspace(0, 39);
    const arma::mat places =
        arma::join_cols(10 * own.t(), north + arma::sin(arma::square(own)).t());
    pieces.push_back({.times = own, .values = places});
    tracks.push_back({.times = own, .positions = places});
  }
  for (const std::vector<Join>& found : {find_joins(ship, pieces, 20, 1), find_joins(tracks, 20)}) {
    const Join& join = found.at(0);
    expect(found.size() == 1 && join.earlier == 0 && join.later == 1);
    expect(join.probability > 0.9 && join.from == 39 && join.to == 50);
  }
  expect(join_log_ratio(ship, pieces[0], pieces[1]) > join_log_ratio(ship, pieces[0], pieces[2]));

  tracks[0].speed_unit = 1;
  const SmoothedTrack track = smooth_track(tracks[0], {.filters = true});
  expect(track.forward.mean.n_cols == 40 && track.backward.mean.n_cols == 40 &&
         track.cross_covariance.n_slices == 40 && track.misfit >= 0 && track.note.empty());
  const Findings& found = track.findings;
  expect(!found.left_alone && !found.error_is_hidden && !found.ascent_may_be_drift &&
         found.lone_excursions == 0 && name(FixStatus::predicted) == "predicted");
}

void inertial() {
  const ImuModel errors{.force_noise = 0.01,
                        .rate_noise = 1e-3,
                        .force_bias_drift = 1e-4,
                        .rate_bias_drift = 1e-5,
                        .clock_drift = 0,
                        .force_bias = {0, 0, 0},
                        .force_bias_sd = 0.01,
                        .rate_bias = {0, 0, 0},
                        .rate_bias_sd = 1e-3,
                        .lever_arm = {0, 0, 0},
                        .lever_arm_sd = 0,
                        .clock_offset = 0,
                        .clock_offset_sd = 0,
                        .density = 1};
  TimedModel car{
      .motion = Motion::inertial(Imu(), errors),
      .sensors = {{.measures = {Quantity::x, Quantity::y, Quantity::z}, .sd = {0.1, 0.1, 0.1}}},
      .prior =
          Prior{.mean = {0, 10, 0, 0, 0, 0, 1, 0, 0, 0}, .covariance = 1e-4 * arma::eye(10, 10)}};
  expect(car.motion.kind() == MotionKind::inertial && car.motion.states() == inertial_state::count);
  expect(inertial_state::attitude == 6 && inertial_state::force_bias == 10 &&
         inertial_state::rate_bias == 13 && inertial_state::lever_arm == 16 &&
         inertial_state::clock_offset == 19);
  const Simulation run =
      simulate({.steps = 61,
                .truth = car,
                .legs = {{.duration = 15, .acceleration = 0.5},
                         {.duration = 15, .turn_rate = 0.1, .pitch_rate = 0, .roll_rate = 0},
                         {.duration = 15, .acceleration = -0.5},
                         {.duration = 15, .turn_rate = -0.1}},
                .imu_rate = 20},
               1);
  const arma::vec last = run.truth.tail_cols(1);

  Imu imu;
  imu.append(run.imu.times(), run.imu.readings());
  car.motion = Motion::inertial(imu, errors);
  const Smoothed result = smooth(car, run.times, run.measurements);
  const Attitude attitude = attitude_of(result.mean.col(60), result.covariance.slice(60));
  expect(arma::abs(attitude.rotation - attitude_of(last).rotation).max() < 0.1);
  expect(attitude.sd.max() < 0.1);
  arma::vec turned = last;
  turned.subvec(6, 9) = quaternion_of(0.1, 0.2, 0.3);
  expect(near(attitude_of(turned).angles, arma::vec{0.1, 0.2, 0.3}));

  const InertialTrack track = smooth_inertial({.times = run.times, .positions = run.measurements},
                                              Imu(imu.times(), imu.readings()), {},
                                              {.force_unit = 1,
                                               .rate_unit = 1,
                                               .clock_offset = 0,
                                               .lever_arm = arma::vec3{0, 0, 0},
                                               .force_bias = arma::vec3{0, 0, 0},
                                               .rate_bias = arma::vec3{0, 0, 0},
                                               .attitude = attitude_of(run.truth.col(0)).angles,
                                               .force_noise = 0.01,
                                               .rate_noise = 1e-3,
                                               .force_bias_drift = 1e-3,
                                               .rate_bias_drift = 1e-4,
                                               .clock_drift = 0});
  expect(within(track.mean(0, 60), last[0], 1) && track.attitude_sd.is_finite());
  expect(within(std::cos(track.attitude(2, 60) - attitude.angles[2]), 1, 0.02));
  const ImuFindings& found = track.imu;
  expect(found.why_unused.empty() && found.force_unit == 1 && found.rate_unit == 1);
  expect(found.model.force_noise == 0.01 && !found.heading_is_open && !found.is_noisy);
  expect(found.gaps.is_empty() && found.saturations.is_empty() && found.coverage > 0.9);
  expect(std::isnan(found.outage) || found.outage_error < found.outage_error_alone);

  const std::size_t rows = imu.size();
  imu.forget_before(30);
  expect(imu.size() < rows);
}

void experiments() {
  const Scenario scenario{.truth = timed, .times = times, .path = means, .inputs = {}};
  expect(near(simulate(scenario, 1).truth, means));
  const Estimator zero{.name = "zero",
                       .estimate =
                           [](const arma::vec& /*times*/, const arma::mat& /*values*/) {
                             return Estimates{arma::zeros(1, 3), arma::ones(1, 1, 3)};
                           },
                       .states = {0}};
  const EvaluateOptions options{.runs = 50, .estimators = {zero}, .keep_runs = true};
  expect(estimator_names(scenario, options).back() == "zero");
  const Evaluation result = evaluate(scenario, options);
  const Metrics& smoother = result["two-filter"];
  const Interval error = smoother.rmse_interval({0}, 0.9);
  expect(within(error.value, smoother.rmse()) && error.low < error.high);
  const Interval gap = result.difference("zero", "two-filter", {0}, 0.9);
  expect(within(gap.value, std::sqrt(74.0 / 3) - smoother.rmse()) && gap.low > 0);
  const RunSums& sums = smoother.run_sums;
  expect(sums.runs == 50 && !sums.sums.is_empty() && !sums.products.is_empty());
  expect(smoother.by_run.size() == 50 && !result.pairs.empty());
}

}  // namespace

int main() {
  figures_of_fit();
  streams();
  inputs_and_waypoints();
  sensors();
  gradients();
  learning();
  joins();
  inertial();
  experiments();
}
