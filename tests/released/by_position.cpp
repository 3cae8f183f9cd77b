// Every public struct, filled by position with values that tell its fields apart.
#include <twofilter/evaluate.hpp>
#include <twofilter/twofilter.hpp>

#include "expect.hpp"

namespace {

using namespace twofilter;

const arma::mat one{1.0};
const arma::mat two{2.0};
const arma::mat three{3.0};
const arma::cube cube(1, 1, 1, arma::fill::ones);

void models() {
  const Prior prior{arma::vec{1.0}, two, {true}};
  expect(prior.mean[0] == 1 && prior.covariance[0] == 2 && prior.diffuse[0]);
  const Equation equation{one, two, three};
  expect(equation.matrix.at(0)[0] == 1 && equation.noise.covariance(0)[0] == 2 &&
         equation.offset.at(0, 1)[0] == 3);
  const Model model{prior, equation, {two, one}};
  expect(model.transition.matrix.at(0)[0] == 1 && model.measurement.matrix.at(0)[0] == 2);
  const Waypoint waypoint{4, arma::vec{1.0}, two, three};
  expect(waypoint.step == 4 && waypoint.covariance[0] == 2 && waypoint.origin_covariance[0] == 3);
  const Sensor sensor{{Quantity::x},
                      arma::vec{1.0},
                      arma::vec{2.0},
                      [](const arma::vec& state, double) { return state; },
                      [](const arma::vec&, double) { return one; },
                      {true}};
  expect(sensor.sd[0] == 1 && sensor.position[0] == 2 && sensor.jacobian && sensor.angles[0]);
  const TimedModel timed{Motion::random_walk(1, 1), {sensor}, prior, {waypoint}};
  expect(timed.prior && timed.waypoints.size() == 1);
  const SequenceModel sequence{Form::cml, Boundary::cyclic, 5, one, two, three, one};
  expect(sequence.steps == 5 && sequence.neighbour.at(0)[0] == 1 && sequence.anchor.at(0)[0] == 2 &&
         sequence.noise.covariance(0)[0] == 3);
  const MarkovMember member{prior, two, arma::vec{3.0}};
  expect(member.last_noise[0] == 2 && member.last_offset[0] == 3);
  const Track track{arma::vec{0.0}, one, two, three};
  expect(track.positions[0] == 1 && track.position_sd[0] == 2 && track.velocities[0] == 3);
  const TimedMeasurements measurements{arma::vec{1.0}, two};
  expect(measurements.values[0] == 2);
}

void options() {
  const SmoothOptions smoothing{Method::likelihood, 1e-6, false, true, false, true, 2};
  expect(smoothing.tolerance == 1e-6 && !smoothing.covariance && smoothing.lag_one_covariance &&
         !smoothing.innovations && smoothing.filters && smoothing.threads == 2);
  const BatchOptions batch{Method::equivalent, 1e-6, false, 2};
  expect(batch.tolerance == 1e-6 && !batch.covariance && batch.threads == 2);
  const IterationOptions iteration{7, 0.5};
  expect(iteration.most == 7 && iteration.step == 0.5);
  const FitOptions fitting{false, 0.5, 7};
  expect(!fitting.positive && fitting.tolerance == 0.5 && fitting.most_evaluations == 7);
  const FormOptions forms{Boundary::origin_first, 0.5};
  expect(forms.tolerance == 0.5);
  const TrackNoise noise{1, 2, 3, 4, 5};
  expect(noise.process_noise == 1 && noise.measurement_noise == 2 && noise.velocity_noise == 3 &&
         noise.vertical_process_noise == 4 && noise.vertical_measurement_noise == 5);
  const TrackOptions tracks{
      true, MotionKind::singer, 1, 2, 3, noise, false, 4, true, Method::likelihood, 5,
      6,    [](double) {}};
  expect(tracks.geographic && tracks.time_constant == 1 && tracks.process_noise == 2 &&
         tracks.measurement_noise == 3 && !tracks.robust && tracks.every == 4 &&
         tracks.covariance && tracks.tolerance == 5 && tracks.threads == 6);
}

void results() {
  const Estimates estimates{two, cube};
  const Smoothed smoothed{estimates, 1, Method::likelihood, 2, 3, false, cube, {one}, {two},
                          {three},   {}};
  expect(smoothed.log_likelihood == 1 && smoothed.rounding_error == 2 && smoothed.iterations == 3 &&
         !smoothed.converged && smoothed.cross_covariance.is_empty());
  expect(smoothed.innovations.mean[0] == 1 && smoothed.forward.mean[0] == 2 &&
         smoothed.backward.mean[0] == 3);
  expect(BatchResult{smoothed, nullptr}.iterations == 3);
  expect(SharedResult{cube, {}}.covariance.is_empty());
  expect(ForwardEstimates{estimates, {one}, 2, nullptr}.log_likelihood == 2);
  expect(BackwardEstimates{estimates, nullptr}.mean[0] == 2);
  expect(FusedEstimates{estimates, cube}.cross_covariance[0] == 1);
  const Fitted fitted{arma::vec{1.0}, 2, true, 3};
  expect(fitted.log_likelihood == 2 && fitted.evaluations == 3);
  const TimedEstimate timed{1, 2, arma::vec{3.0}, one};
  expect(timed.time == 1 && timed.index == 2 && timed.mean[0] == 3);
  const Classes classes{true, false, true, false, "why"};
  expect(classes.cml && !classes.cmf && classes.reciprocal && !classes.markov);
  const SmoothedTrack track{
      arma::vec{0.0},     one,    two, cube, {FixStatus::used}, {}, false, {}, 3,
      Method::likelihood, nullptr};
  expect(track.sd[0] == 2 && track.vertical_status.empty() && !track.times_advance &&
         track.log_likelihood == 3);
}

void scenarios() {
  const Leg leg{1, 2, 3, 4};
  expect(leg.duration == 1 && leg.turn_rate == 2 && leg.acceleration == 3 && leg.density == 4);
  const Schedule schedule{{0}, 1, 2, 3, {{0, 1}}, 4, 5};
  expect(schedule.period == 1 && schedule.phase == 2 && schedule.dropout == 3 &&
         schedule.outlier_rate == 4 && schedule.outlier_scale == 5);
  const Scenario scenario{1,     2,          RoutedModel{Model{}, {}},
                          {leg}, {schedule}, MeasuredSequence{SequenceModel{}, {one, two}}};
  expect(scenario.steps == 1 && scenario.interval == 2 && scenario.assumed->index() == 1);
  const Simulation simulation{arma::vec{0.0}, one, two};
  expect(simulation.truth[0] == 1 && simulation.measurements[0] == 2);
  const Estimator estimator{"own", [](const arma::vec&, const arma::mat&) { return Estimates(); }};
  const EvaluateOptions evaluating{1, 2, 3, 4, {estimator}, [](double) {}};
  expect(evaluating.runs == 1 && evaluating.seed == 2 && evaluating.first_run == 3 &&
         evaluating.threads == 4);
  const Consistency nees{arma::vec{1.0}, arma::vec{2.0}, arma::vec{3.0}, arma::vec{4.0}};
  expect(nees.freedom[0] == 2 && nees.counted[0] == 3 && nees.covered[0] == 4);
  const Metrics metrics{"own", 1, 2, "why", one, two, nees, {}};
  expect(metrics.runs == 1 && metrics.failures == 2 && metrics.failure == "why" &&
         metrics.variances[0] == 2 && metrics.nis.squares.is_empty());
  const Evaluation evaluation{arma::vec{0.0}, arma::uvec{0}, {metrics}, cube, {}};
  expect(evaluation["own"].runs == 1 && evaluation.sample_cross_covariance.is_empty());
}

}  // namespace

int main() {
  models();
  options();
  results();
  scenarios();
}
