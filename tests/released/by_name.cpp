// Every public function and class, with structs filled by name.
#include <twofilter/evaluate.hpp>
#include <twofilter/twofilter.hpp>

#include "expect.hpp"

namespace {

using namespace twofilter;

const Prior prior{.mean = {0.0}, .covariance = arma::eye(1, 1), .diffuse = {false}};
const Model model{.prior = prior,
                  .transition = {.matrix = {{1.0}}, .noise = {{1.0}}, .offset = {0.0}},
                  .measurement = {.matrix = {{1.0}}, .noise = Noise::from_factor({{1.0}})}};
const TimedModel timed{.motion = Motion::random_walk(1, 1),
                       .sensors = {{.measures = {Quantity::x}, .sd = {1.0}, .position = {0.0}}},
                       .prior = prior,
                       .waypoints = {}};
const arma::vec times{0, 1, 2};
const arma::mat readings{{0, 0, 13}};
const arma::mat means{{1, 3, 8}};

void smoothing() {
  const Smoothed all = smooth(model, readings,
                              {.method = Method::automatic,
                               .tolerance = 1e-9,
                               .covariance = true,
                               .lag_one_covariance = true,
                               .innovations = true,
                               .filters = true,
                               .threads = 1});
  expect(near(all.mean, means) && name(all.method) == "equivalent" && all.converged);
  expect(std::abs(all.log_likelihood - log_likelihood(model, readings)) < 1e-9);
  expect(near(fuse(forward_filter(model, readings), backward_filter(model, readings)).mean, means));
  expect(near(smooth(timed, times, readings, {}, {.most = 5, .step = 1e-4}).mean, means));
  expect(sample_posterior(model, readings, 2, 1).n_slices == 2 && !listed_steps(model));
  expect(near(measure(timed, {4.0}, 0), arma::vec{4.0}) && !version.empty());
  expect(throws<DataError>([] { return smooth(model, arma::zeros(2, 3)); }));
  expect(throws<ModelError>([] { return Motion::random_walk(1, -1); }));
  const MethodError error("field", 2, "cause");
  expect(error.field() == "field" && error.step() == 2 && error.cause() == "cause");

  BatchSmoother batch(
      {.method = Method::automatic, .tolerance = 1e-9, .covariance = true, .threads = 2});
  const std::vector<TimedMeasurements> tracks{{.times = times, .values = readings}};
  expect(near(batch.smooth(timed, tracks)[0].mean, means));
  expect(!batch.smooth({&model, 1}, {&readings, 1})[0].error);
  expect(near(batch.smooth_shared(model, Matrices(readings).values()).means.slice(0), means));
}

void fitting() {
  const FitOptions options{.positive = true, .tolerance = 1e-6, .most_evaluations = 500};
  const auto peak = [](const arma::vec& at) { return -std::pow(at[0] - 2, 2); };
  expect(std::abs(maximise(peak, {1.0}, options).parameters[0] - 2) < 1e-3);
  const Fitted matrices = fit(
      [](const arma::vec& at) {
        return Model{prior, {{{1.0}}, {{at[0]}}}, model.measurement};
      },
      readings, {1.0});
  const Fitted motion = fit(
      [](const arma::vec& at) {
        return TimedModel{Motion::random_walk(1, at[0]), timed.sensors, prior};
      },
      times, readings, {1.0});
  expect(matrices.converged && std::abs(matrices.log_likelihood - motion.log_likelihood) < 1e-6);
}

void motions() {
  for (const Motion& motion :
       {Motion::constant_velocity(2, 1), Motion::discrete_constant_velocity(2, 1),
        Motion::constant_acceleration(2, 1), Motion::singer(2, 1, 5),
        Motion::ornstein_uhlenbeck(2, 1, 5), Motion::coordinated_turn(2, 1, 0.1),
        Motion::of_kind(MotionKind::random_walk, 2, 1),
        Motion::continuous(arma::zeros(2, 2), arma::eye(2, 2), 2)}) {
    const arma::vec state = arma::ones(motion.axes() * motion.states_per_axis());
    expect(motion.is_linear() && motion.state_names().size() == motion.states() &&
           !name(motion.kind()).empty());
    expect(near(motion.advance(state, 2), motion.transition(2) * state) &&
           near(motion.jacobian(state, 2), motion.between(2 * times).matrix.at(0)));
    expect(near(motion.noise(2), motion.noise_factor(2) * motion.noise_factor(2).t()));
  }
  const Motion turn = Motion::estimated_turn(2, 1, 3);
  expect(turn.density() == 1 && turn.rate_density() == 3 && turn.turn_rate() == 0 &&
         turn.time_constant() == 0);
  expect(name(Quantity::range_rate) == "range-rate" && Vectors::per_step(readings).varies());
}

void streams() {
  FixedLagSmoother stream(timed, Lag::seconds(5));
  FixedLagStepSmoother steps(model, 5);
  for (arma::uword k = 0; k < 3; ++k) {
    const PushStatus status =
        k == 0 ? stream.push(times[k], 0, readings.col(k)) : stream.push(times[k], readings.col(k));
    expect(status == PushStatus::accepted);
    steps.push(readings.col(k));
  }
  expect(stream.pending() == 3 && near(stream.at(1).mean, means.col(1)) &&
         near(stream.predict(3).mean, steps.filtered().mean));
  expect(near(stream.filtered().mean, means.col(2)) &&
         std::abs(stream.log_likelihood() - steps.log_likelihood()) < 1e-9);
  stream.flush();
  steps.flush();
  expect(near(stream.matured()[0].mean, steps.matured()[0].mean) &&
         stream.push(0, readings.col(0)) == PushStatus::too_old);

  FixedLagTrackSmoother fixes(1, {.process_noise = 1, .measurement_noise = 1}, Lag::steps(0));
  expect(fixes.is_fix({4.0}) && fixes.push(0, {4.0}) == PushStatus::accepted &&
         near(fixes.matured()[0].mean.head(1), arma::vec{4.0}));
  fixes.flush();
  expect(fixes.log_likelihood() < 0);
}

void tracks() {
  const Track track{
      .times = times, .positions = 2 * times.t(), .position_sd = {}, .velocities = {}};
  const TrackOptions options{.geographic = false,
                             .motion = MotionKind::constant_velocity,
                             .time_constant = 30,
                             .process_noise = 1,
                             .measurement_noise = 1,
                             .typical_noise = {},
                             .robust = false,
                             .every = {},
                             .covariance = true,
                             .method = Method::automatic,
                             .tolerance = 1e-6,
                             .threads = 1,
                             .progress = {}};
  const SmoothedTrack result = smooth_track(track, options);
  expect(near(result.mean.row(1), {{2, 2, 2}}) && name(result.status[0]) == "used");
  expect(near(smooth_tracks({track}, options)[0].mean, result.mean));
  expect(typical_noise({result.noise}, {}).process_noise == 1 && long_track < pooled_tracks);
}

void forms() {
  const SequenceModel markov = sequence_model(model, 3);
  const SequenceModel cml =
      convert(markov, Form::cml, {.boundary = Boundary::origin_first, .tolerance = 1e-8});
  expect(classify(cml).markov && name(cml.form) == "cml" && name(*cml.boundary) == "origin-first");
  expect(near(smooth(cml, model.measurement, readings).mean, means) &&
         near(smooth(markov_model(cml, model.measurement), readings).mean.row(0), means));
  const arma::mat path = sample(markov, 1);
  expect(near(path_from_noise(cml, map_noise(markov, cml, noise_from_path(markov, path))), path));
  expect(share_markov_model(markov, cml) && share_reciprocal_model(markov, cml));
  expect(classify(markov_member(
                      cml, {.origin = prior, .last_noise = arma::eye(1, 1), .last_offset = {0.0}}))
             .markov);

  const Waypoint end{
      .step = 2, .mean = {5.0}, .covariance = arma::zeros(1, 1), .origin_covariance = {}};
  expect(near(smooth_through(model, {end}, readings).mean.col(2), end.mean) &&
         with_destination(model, end).steps == 3);
  expect(listed_steps(with_waypoints(model, {end}, 3)) == 3 &&
         near(destination_probabilities(model, {end, end}, readings), arma::vec{0.5, 0.5}));

  const BackwardModel backward(model, 3);
  expect(near(backward.to_forward(backward.to_backward(readings)), readings) &&
         near(backward.path(0 * readings), backward.mean()));
  expect(backward.factor().n_slices == 3 &&
         backward.transition().n_slices == backward.noise_factor().n_slices &&
         !backward.forward_noise_factor().is_empty());
}

void scenarios() {
  const Scenario scenario{
      .steps = 3, .interval = 1, .truth = timed, .legs = {}, .schedules = {}, .assumed = {}};
  const Simulation run = simulate(scenario, 1, 0);
  expect(score(smooth(timed, run.times, run.measurements), run.truth).rmse() > 0);
  Evaluation evaluation = evaluate(
      scenario,
      {.runs = 20, .seed = 1, .first_run = 0, .threads = 1, .estimators = {}, .progress = {}});
  evaluation += evaluate(scenario, {.runs = 20, .first_run = 20});
  const Metrics& ours = evaluation["two-filter"];
  expect(ours.runs == 40 && ours.theoretical_rmse() > 0 &&
         evaluation.cross_covariance_misfit() >= 0);
  expect(ours.rmse_by_step().n_elem == 3 && ours.theoretical_rmse_by_step().n_elem == 3 &&
         ours.rmse_by_state().n_elem == 1);
  expect(ours.nees.average() < ours.nees.bounds(0.9999).second && ours.nees.coverage() > 0.5 &&
         ours.nees.average_by_step().n_elem == 3);
  expect(near(metres_from(arma::vec{50, 1}, arma::vec{50, 1}), arma::zeros(2)));
}

}  // namespace

int main() {
  smoothing();
  fitting();
  motions();
  streams();
  tracks();
  forms();
  scenarios();
}
