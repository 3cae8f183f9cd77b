// Every struct that is new or has grown, filled by position with values that tell its fields apart.
#include <twofilter/evaluate.hpp>
#include <twofilter/files.hpp>
#include <twofilter/twofilter.hpp>

#include "expect.hpp"

namespace {

using namespace twofilter;

const arma::mat one{1.0};
const arma::mat two{2.0};
const arma::mat three{3.0};
const arma::mat four{4.0};
const arma::mat five{5.0};
const arma::cube cube(1, 1, 1, arma::fill::ones);

arma::vec just(double value) { return arma::vec{value}; }

void models() {
  const MotionFunction own{7,
                           [](const arma::vec&, double) { return just(1); },
                           [](double) { return two; },
                           [](const arma::vec&, double) { return three; },
                           2,
                           3};
  expect(own.states == 7 && own.function({}, 1)[0] == 1 && own.noise(1)[0] == 2 &&
         own.jacobian({}, 1)[0] == 3 && own.axes == 2 && own.states_per_axis == 3);
  const Mode mode{"calm", Motion::random_walk(1, 2), 3};
  expect(mode.name == "calm" && mode.motion.density() == 2 && mode.stay == 3);
  const Sensor sensor{{Quantity::relative_x}, just(1), just(2), {}, {}, {}, just(3), just(4), true};
  expect(sensor.bias_sd[0] == 3 && sensor.bias_drift[0] == 4 && sensor.robust);
  const TimedModel timed{mode.motion, {sensor}, {}, {}, 5.0, Linearisation::sigma_points};
  expect(timed.prior_time == 5.0 && timed.linearisation == Linearisation::sigma_points);
  const Destination place{just(1), two, 3, 4.0, 5, 6, three};
  expect(place.mean[0] == 1 && place.covariance[0] == 2 && place.arrival == 3 &&
         place.latest_arrival == 4.0 && place.weight == 5 && place.arrival_times == 6 &&
         place.origin_covariance[0] == 3);
  const LoadedModel loaded{timed, {"state"}, {"column"}, just(2), {Facts{}}};
  expect(loaded.model.index() == 2 && loaded.states[0] == "state" &&
         loaded.columns[0] == "column" && loaded.scales[0] == 2 && loaded.facts.size() == 1);
}

void measurements() {
  const Facts facts{one, two, three, four, five};
  expect(facts.sd.values()[0] == 1 && facts.covariance.at(0)[0] == 2 &&
         facts.position.values()[0] == 3 && facts.velocity.values()[0] == 4 &&
         facts.orientation.values()[0] == 5);
  TimedMeasurements plots{just(1), two, {facts}, three};
  expect(plots.facts.size() == 1 && plots.first_path[0] == 3);
  auto& [times, values] = plots;
  const auto& [same_times, same_values] = plots;
  const auto [own_times, own_values] = plots;
  expect(&times == &plots.times && &values == &plots.values && &same_times == &times &&
         &same_values == &values && own_times[0] == 1 && own_values[0] == 2);
  const Track track{just(0), one, {}, {}, just(2), just(3), just(4), just(5), just(6)};
  expect(track.accuracy[0] == 2 && track.dilution[0] == 3 && track.speeds[0] == 4 &&
         track.courses[0] == 5 && track.segments[0] == 6);
}

void options() {
  const SmoothOptions noises{Method::automatic, 1e-6, true, false, false, false, 2, true, false};
  const SmoothOptions wild{Method::automatic, 1e-6, true, false, false, false, 2, false, true};
  expect(noises.disturbances && !noises.robust && !wild.disturbances && wild.robust);
  const TrackOptions tracks{
      true, MotionKind::singer, 1,  2, 3, {}, false, 4, true, Method::likelihood, 5,
      6,    [](double) {},      7.0};
  expect(tracks.slow_error == 7.0);
}

void results() {
  const Disturbances noise{{one, cube}, two};
  expect(noise.mean[0] == 1 && noise.standardised[0] == 2);
  const Smoothed smoothed{{one, cube}, 1,           Method::likelihood,
                          2,           3,           false,
                          {},          {},          {},
                          {},          {},          "mirror",
                          noise,       {{}, three}, arma::umat(1, 1, arma::fill::ones),
                          four};
  expect(smoothed.ambiguity == "mirror" && smoothed.process_disturbances.standardised[0] == 2 &&
         smoothed.measurement_disturbances.standardised[0] == 3 && smoothed.outliers[0] == 1 &&
         smoothed.mode_probabilities[0] == 4);
  const TimedEstimate timed{1, 2, just(3), one, true, just(4)};
  expect(timed.outlier && timed.mode_probabilities[0] == 4);
  const PlotScore score{1, 2};
  const Innovation innovation{score, just(3), just(4), five};
  expect(innovation.squared_distance == 1 && innovation.log_likelihood == 2 &&
         innovation.predicted[0] == 3 && innovation.residual[0] == 4 &&
         innovation.covariance[0] == 5);
  const ArrivalLaw law{just(1), just(2), 3, 4};
  expect(law.times[0] == 1 && law.probabilities[0] == 2 && law.mean == 3 && law.sd == 4);
}

void findings() {
  const Travel travel{1, 2, 3};
  expect(travel.length == 1 && travel.moving_time == 2 && travel.ascent == 3);
  const Findings found{
      4, SlowErrorSource::usual, Stated::used, Stated::set_aside, 5, travel, two, "why"};
  expect(found.slow_error == 4 && found.slow_error_source == SlowErrorSource::usual &&
         found.accuracy == Stated::used && found.speeds == Stated::set_aside &&
         found.speed_unit == 5 && found.travel.ascent == 3 && found.breaks[0] == 2 &&
         found.doubt == "why");
  const SmoothedTrack track{just(0), one,  two, cube, {}, {}, true, {}, 3, Method::likelihood,
                            nullptr, found};
  expect(track.findings.slow_error == 4);
}

void scenarios() {
  const Schedule schedule{{0}, 1, 2, 3, {}, 4, 5, just(6), 7};
  expect(schedule.slow_sd[0] == 6 && schedule.slow_time == 7);
  const Scenario scenario{1, 2, RoutedModel{}, {}, {schedule}, {}, {Facts{three}}};
  expect(scenario.facts[0].sd.values()[0] == 3);
  const Simulation simulation{just(0), one, two, arma::uvec{3, 4}};
  expect(simulation.modes[1] == 4);
  const EvaluateOptions evaluating{1, 2, 3, 4, {}, {}, true, 6, false};
  expect(evaluating.extended && evaluating.lag == 6 && !evaluating.timed);
  expect(EvaluateOptions{1, 2, 3, 4, {}, {}, false, 6, true}.timed);
  const Metrics metrics{"own", 1, 2, "why", one, two, {}, {}, 3};
  expect(metrics.seconds_per_step == 3);
  const Evaluation evaluation{just(0), {}, {metrics}, cube, cube, two, three, "calm", false};
  expect(evaluation.filter_bound[0] == 2 && evaluation.smoother_bound[0] == 3 &&
         evaluation.single_mode == "calm" && !evaluation.forward_is_causal);
}

}  // namespace

int main() {
  models();
  measurements();
  options();
  results();
  findings();
  scenarios();
}
