// Every struct that is new or has grown, filled by position with values that tell its fields apart.
#include <twofilter/evaluate.hpp>
#include <twofilter/twofilter.hpp>

#include "expect.hpp"

namespace {

using namespace twofilter;

const arma::mat one{1.0};
const arma::mat two{2.0};
const arma::cube ones(1, 1, 1, arma::fill::ones);

arma::vec just(double value) { return arma::vec{value}; }
arma::vec3 thrice(double value) { return {value, value, value}; }

void models() {
  const MotionFunction own{
      1,
      {},
      {},
      {},
      0,
      2,
      {true},
      [](const arma::vec&, double, double, const arma::vec&) { return just(3); },
      [](double, double, const arma::vec&) { return one; },
      [](const arma::vec&, double, double, const arma::vec&) { return two; },
      4};
  expect(own.angles[0] && own.timed_function({}, 0, 0, {})[0] == 3 &&
         own.timed_noise(0, 0, {})[0] == 1 && own.timed_jacobian({}, 0, 0, {})[0] == 2 &&
         own.inputs == 4);
  const Sensor sensor{{}, {}, {}, {}, {}, {}, {}, {}, false, two, true};
  expect(sensor.matrix[0] == 2 && sensor.bias_shared);
  const TimedModel timed{Motion::random_walk(1, 1), {}, {}, {}, {}, {}, Frame::wgs84};
  expect(timed.frame == Frame::wgs84);
  expect(Waypoint{0, {}, {}, {}, 3.0}.time == 3.0);
  expect(TimedMeasurements{{}, {}, {}, one, two}.inputs[0] == 2);
  expect(SmoothOptions{{}, 1, false, false, false, false, 1, false, false, true}.open_states);
  const Smoothed smoothed{{}, 0, {}, 0, 1, true, {}, {}, {}, {}, {}, {}, {}, {}, {}, {}, 2, "note"};
  expect(smoothed.misfit == 2 && smoothed.note == "note");
  const TimedEstimate estimate{0, 0, {}, {}, false, {}, 2, "note"};
  expect(estimate.misfit == 2 && estimate.note == "note");
}

void learning() {
  const FitOptions options{false, 1, 2, 3, true};
  expect(options.threads == 3 && options.open_states);
  const InnovationTests tests{1, 2, 3, 4, 5, 6};
  expect(tests.count == 1 && tests.mean_square == 2 && tests.size_p_value == 3 && tests.lags == 4 &&
         tests.ljung_box == 5 && tests.whiteness_p_value == 6);
  const Fitted fitted{{}, 0, false, 0, just(1), two, {ParameterStatus::at_bound}, 3, tests, "note"};
  expect(fitted.standard_errors[0] == 1 && fitted.covariance[0] == 2 && fitted.status.size() == 1 &&
         fitted.aic == 3 && fitted.innovations.lags == 4 && fitted.note == "note");
  const Learnt<Model> learnt{fitted, {}, {"name"}};
  expect(learnt.aic == 3 && learnt.names[0] == "name");

  const UnknownEquation equation{Unknown::full, Unknown::diagonal, true};
  expect(equation.matrix == Unknown::full && equation.noise == Unknown::diagonal &&
         equation.offset);
  const UnknownParts parts{equation, {}, true, Unknown::full};
  expect(parts.transition.offset && parts.prior_mean && parts.prior_covariance == Unknown::full);
  const UnknownNoise noise{{true}, {true, true}, {}};
  expect(noise.densities.size() == 1 && noise.sensors.size() == 2 && noise.switching.empty());

  const EquationGradient slopes{ones, 3 * ones, two};
  expect(slopes.matrix[0] == 1 && slopes.noise[0] == 3 && slopes.offset[0] == 2);
  const Gradient all{3, just(1), two, slopes, {}};
  expect(all.log_likelihood == 3 && all.prior_mean[0] == 1 && all.prior_covariance[0] == 2 &&
         all.transition.offset[0] == 2);
}

void tracks() {
  expect(Track{{}, {}, {}, {}, {}, {}, {}, {}, {}, 2}.speed_unit == 2);
  expect(TrackOptions{false, {}, 1, {}, {}, {}, false, {}, false, {}, 1, 1, {}, {}, true}.filters);
  const Findings findings{0, {}, {}, {}, 1, {}, {}, {}, true, false, false, 2};
  expect(findings.left_alone && findings.lone_excursions == 2);
  expect(Findings{0, {}, {}, {}, 1, {}, {}, {}, false, true}.error_is_hidden);
  const SmoothedTrack track{{}, {}, {}, {}, {},     {},    true,  {},  0,
                            {}, {}, {}, 3,  "note", {one}, {two}, ones};
  expect(track.misfit == 3 && track.note == "note" && track.forward.mean[0] == 1 &&
         track.backward.mean[0] == 2 && track.cross_covariance[0] == 1);
  const Join join{1, 2, 3, 4, 5};
  expect(join.earlier == 1 && join.later == 2 && join.probability == 3 && join.from == 4 &&
         join.to == 5);
}

void inertial() {
  const ImuModel model{1, 2, 3, 4, 5, thrice(6), 7, thrice(8), 9, thrice(10), 11, 12, 13, 14};
  expect(model.force_noise == 1 && model.rate_noise == 2 && model.force_bias_drift == 3 &&
         model.rate_bias_drift == 4 && model.clock_drift == 5 && model.force_bias[0] == 6 &&
         model.force_bias_sd == 7 && model.rate_bias[0] == 8 && model.rate_bias_sd == 9 &&
         model.lever_arm[0] == 10 && model.lever_arm_sd == 11 && model.clock_offset == 12 &&
         model.clock_offset_sd == 13 && model.density == 14);
  const ImuOptions options{1.0,       2.0, 3.0, thrice(4), thrice(5), thrice(6),
                           thrice(7), 8.0, 9.0, 10.0,      11.0,      12.0};
  expect(options.force_unit == 1.0 && options.rate_unit == 2.0 && options.clock_offset == 3.0 &&
         options.lever_arm.value_or(thrice(0))[0] == 4 &&
         options.force_bias.value_or(thrice(0))[0] == 5 &&
         options.rate_bias.value_or(thrice(0))[0] == 6 &&
         options.attitude.value_or(thrice(0))[0] == 7 && options.force_noise == 8.0 &&
         options.rate_noise == 9.0 && options.force_bias_drift == 10.0 &&
         options.rate_bias_drift == 11.0 && options.clock_drift == 12.0);
  const ImuFindings found{"why", 3, 4, model, true, false, one, two, 5, 6, 7, 8};
  expect(found.why_unused == "why" && found.force_unit == 3 && found.rate_unit == 4 &&
         found.model.density == 14 && found.heading_is_open && found.gaps[0] == 1 &&
         found.saturations[0] == 2 && found.coverage == 5 && found.outage == 6 &&
         found.outage_error == 7 && found.outage_error_alone == 8);
  const InertialTrack track{{}, one, two, found};
  expect(track.attitude[0] == 1 && track.attitude_sd[0] == 2 && track.imu.coverage == 5);
  const Attitude attitude{thrice(1), thrice(2), arma::mat33(arma::fill::eye)};
  expect(attitude.angles[0] == 1 && attitude.sd[0] == 2 && attitude.rotation[0] == 1);
}

void experiments() {
  const Leg leg{1, 2, 3, 4, 5, 6};
  expect(leg.pitch_rate == 5 && leg.roll_rate == 6);
  const Scenario scenario{0, 1, {}, {}, {}, {}, {}, just(3), one, two, 4};
  expect(scenario.times[0] == 3 && scenario.path[0] == 1 && scenario.inputs[0] == 2 &&
         scenario.imu_rate == 4);
  expect(Simulation{{}, {}, {}, {}, Imu(just(0), arma::ones(6, 1))}.imu.size() == 1);
  expect(Estimator{"own", {}, {3}}.states.n_elem == 1);
  expect(EvaluateOptions{1, 1, 0, 1, {}, {}, false, 5, false, true}.keep_runs);
  const Interval interval{1, 2, 3};
  expect(interval.value == 1 && interval.low == 2 && interval.high == 3);
  const RunSums sums{3, just(1), two};
  expect(sums.runs == 3 && sums.sums[0] == 1 && sums.products[0] == 2);
  const Metrics metrics{{}, 0, 0, {}, {}, {}, {}, {}, 0, {just(1)}, sums};
  expect(metrics.by_run.size() == 1 && metrics.run_sums.runs == 3);
  expect(Evaluation{{}, {}, {}, {}, {}, {}, {}, {}, true, {sums}}.pairs.size() == 1);
}

}  // namespace

int main() {
  models();
  learning();
  tracks();
  inertial();
  experiments();
}
