"""The Python module's learning, inertial sensors, joins, inputs, forms and experiments."""
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twofilter as tf

HERE = Path(__file__).resolve().parent
PRIOR, MOTION = tf.Prior([0], [[1]]), tf.Motion("random-walk", 1, 1)
MODEL = tf.Model(PRIOR, tf.Equation(1, 1), tf.Equation(1, 1))
TIMED = tf.TimedModel(MOTION, [tf.Sensor(["x"], 1)], PRIOR)
TIMES, READINGS, MEANS = np.arange(3.), np.array([0., 0, 13]), np.array([1., 3, 8])
# The inverse of the covariance of the readings.
WEIGHTS = np.linalg.inv([[2, 1, 1], [1, 3, 2], [1, 2, 4]])


def near(actual, expected, tolerance=1e-6):
    assert np.size(actual) > 0
    expected = np.ravel(expected) if np.ndim(expected) else expected
    np.testing.assert_allclose(np.ravel(actual), expected, rtol=0, atol=tolerance)


def test_the_filters_and_the_figure_of_fit():
    fused = tf.fuse(forward=tf.forward_filter(MODEL, READINGS),
                    backward=tf.backward_filter(MODEL, READINGS))
    assert isinstance(fused, tf.Fused) and isinstance(fused, tf.Estimates)
    near(fused.mean, MEANS)
    result = tf.smooth(MODEL, READINGS, filters=True, open_states=True)
    near(fused.cross_covariance, result.cross_covariance)
    near(result.misfit, 65 / 3)
    assert "does not fit" in result.note
    near([MOTION.transition(dt=2), MOTION.noise(dt=2)], [1, 2])


def test_streams():
    steps = tf.FixedLagStepSmoother(MODEL, 3, robust=False)
    steps.push([0])
    near(steps.predict(2).covariance, 2.5)
    near(steps.gate().innovation([5]).squared_distance, 10)

    places = [tf.Destination([8], [[1]], 4)]
    trip = tf.DestinationFilter(TIMED, places, steps=2, most_work=100)
    for time in 0, 2, 1:
        trip.push(time, [2 * time])
    near(tf.DestinationFilter.restore(TIMED, places, trip.save()).predict(3).mean,
         trip.predict(3).mean)

    noise = dict(geographic=False, process_noise=1, measurement_noise=1, axes=1,
                 motion="constant-velocity", time_constant=None, slow_error=0)
    track = tf.FixedLagTrackSmoother(**noise, steps=5, seconds=None, robust=False)
    assert track.is_fix(time=0, position=[0])
    for time in TIMES:
        assert track.push(time=time, position=[2 * time]) == []
    again = tf.FixedLagTrackSmoother.restore(track.save(), **noise)
    assert again.log_likelihood == track.copy().log_likelihood
    near(again.flush()[1].mean, [2, 2])


def test_inputs():
    pushed = tf.MotionFunction(1, lambda state, dt, time, inputs: state + dt * inputs,
                               lambda dt, time, inputs: [[dt]], angles=[False], timed=True,
                               inputs=1)
    model = tf.TimedModel(pushed, [tf.Sensor(sd=1, matrix=[[1]], bias_shared=False)], PRIOR)
    seen, inputs = READINGS + TIMES, np.ones((3, 1))
    near(tf.smooth(model, seen, TIMES, inputs=inputs).mean, MEANS + TIMES)
    near(tf.BatchSmoother().smooth(model, [seen], [TIMES], inputs=[inputs])[0].mean, MEANS + TIMES)
    near(tf.log_likelihood(model, seen, TIMES, inputs=inputs), tf.log_likelihood(MODEL, READINGS))
    draws = tf.sample_posterior(model, seen, 2000, times=TIMES, inputs=inputs)
    near(draws.mean(axis=0), MEANS + TIMES, 0.1)
    stream = tf.FixedLagSmoother(model, steps=3, most_work=100)
    for time, value in zip(TIMES, seen):
        stream.push(time, [value], inputs=[1])
    near([stream.filtered().mean[0], stream.filtered().misfit], [10, 65 / 3])


def test_waypoints_forms_and_the_round_earth():
    bound = replace(TIMED, waypoints=[tf.Waypoint([5], [[0]], time=2)])
    near(tf.smooth(bound, READINGS, TIMES).mean[2], 5)
    routed = tf.with_waypoints(model=MODEL, waypoints=[tf.Waypoint([5], [[0]], 2)], steps=3)
    near(tf.smooth(routed, READINGS).mean[2, 0], 5)

    walk = tf.SequenceModel("markov", 4, [[1]], [[1]])
    member = tf.markov_member(model=tf.convert(walk, "reciprocal"), origin=PRIOR,
                              last_noise=[[0.5]], last_offset=None, tolerance=1e-8)
    assert tf.share_reciprocal_model(a=walk, b=member, tolerance=1e-8)
    assert not tf.share_markov_model(a=walk, b=member, tolerance=1e-8)

    earth = tf.TimedModel(tf.Motion("constant-velocity", 3, 1),
                          [tf.Sensor(["latitude", "longitude", "altitude"], 5)], frame="wgs84")
    near(tf.smooth(earth, [[50, 8, 100]] * 3, TIMES).mean[1], [50, 0, 8, 0, 100, 0])


def test_the_gradient():
    slopes = tf.gradient(model=MODEL, measurements=READINGS)
    pull = WEIGHTS @ READINGS
    assert isinstance(slopes, tf.Gradient) and np.size(slopes.transition.matrix) == 1
    near(slopes.log_likelihood, tf.log_likelihood(MODEL, READINGS))
    near(slopes.prior.mean, pull.sum())
    near(slopes.measurement.noise, (pull @ pull - np.trace(WEIGHTS)) / 2)


def test_learning():
    run = tf.simulate(tf.Scenario(TIMED, 1000))
    learnt = tf.learn(model=MODEL, measurements=[run.measurements], unknown=["transition.noise"],
                      many=True, tolerance=1e-7, most_evaluations=500, threads=1, open_states=False)
    assert isinstance(learnt, tf.Learnt) and learnt.names == ["transition.noise[0][0]"]
    assert learnt.status == ["determined"] and learnt.note == ""
    near(learnt.parameters, 1, 0.4)
    near(learnt.standard_errors ** 2, learnt.covariance)
    near(learnt.aic, 2 - 2 * tf.log_likelihood(learnt.model, run.measurements))
    tests = learnt.innovations
    assert isinstance(tests, tf.InnovationTests) and tests.count == 1000 and tests.lags > 0
    assert min(tests.size_p_value, tests.whiteness_p_value, tests.ljung_box) > 1e-4
    near(tests.mean_square, 1, 0.2)

    unknown = replace(TIMED, motion=replace(MOTION, density=None))
    near(tf.learn(unknown, run.measurements, times=run.times, facts=None, inputs=None).parameters,
         learnt.parameters, 1e-3)
    near(tf.fit(lambda values: replace(MODEL, transition=tf.Equation(1, values[0])),
                [run.measurements], [2], many=True, open_states=False, inputs=None).parameters,
         learnt.parameters, 1e-3)


def test_joins():
    ship = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.01), [tf.Sensor(["x", "y"], 1)])
    times = [np.arange(40.), 50 + np.arange(40.)]
    seen = [np.c_[10 * own, np.sin(own ** 2)] for own in times]
    (join,) = tf.find_joins(model=ship, measurements=seen, times=times, gap=20, facts=None,
                            threads=1)
    assert isinstance(join, tf.Join) and join.probability > 0.9
    assert (join.earlier, join.later, join.start, join.end) == (0, 1, 39, 50)
    assert (tf.join_log_ratio(model=ship, measurements=seen, times=times, facts=None, inputs=None)
            > tf.join_log_ratio(ship, [seen[0], seen[1] + 100], times))

    x, y = np.concatenate(seen).T
    fixes = pd.DataFrame({"t": np.concatenate(times), "x": x, "y": y, "id": np.repeat([1, 2], 40)})
    assert tf.smooth_tracks(fixes, join=20).joined.nunique() == 1
    assert {"forward_x", "backward_x_sd"} <= set(tf.smooth_tracks(fixes, filters=True))


def test_an_inertial_sensor():
    noises = dict(force_noise=0.01, rate_noise=1e-3, force_bias_drift=1e-3, rate_bias_drift=1e-4,
                  clock_drift=0, force_bias=[0] * 3, rate_bias=[0] * 3, lever_arm=[0] * 3,
                  clock_offset=0)
    motion = tf.Inertial(**noises, force_bias_sd=0.01, rate_bias_sd=1e-3, lever_arm_sd=0,
                         clock_offset_sd=0, density=1)
    car = tf.TimedModel(motion, [tf.Sensor(["x", "y", "z"], 0.1)],
                        tf.Prior([0, 10, 0, 0, 0, 0, 1, 0, 0, 0], 1e-4 * np.eye(10)))
    legs = [tf.Leg(15, 0, 0.5), tf.Leg(duration=15, turn_rate=0.1, pitch_rate=0, roll_rate=0),
            tf.Leg(15, acceleration=-0.5, density=0), tf.Leg(15, -0.1)]
    run = tf.simulate(tf.Scenario(car, 61, legs=legs, imu_rate=20))

    imu = tf.Imu()
    imu.append(run.imu.times, run.imu.readings)
    result = tf.smooth(replace(car, motion=replace(motion, imu=imu)), run.measurements, run.times)
    attitude = tf.attitude_of(mean=result.mean[-1], covariance=result.covariance[-1])
    assert isinstance(attitude, tf.Attitude) and attitude.sd.max() < 0.1
    near(attitude.rotation, tf.attitude_of(run.truth[-1]).rotation, 0.1)
    turned = np.r_[np.zeros(6), tf.quaternion_of(roll=0.1, pitch=0.2, yaw=0.3), np.zeros(10)]
    near(tf.attitude_of(turned).angles, [0.1, 0.2, 0.3])

    options = dict(noises, imu_columns=list("abcdef"), imu_time="clock", imu_time_unit="s",
                   force_unit="m/s2", rate_unit=1,
                   attitude=np.degrees(tf.attitude_of(run.truth[0]).angles))
    assert tf.ImuOptions(**options).names("imu_time") == ["clock"]
    path = tf.smooth_inertial(
        fixes=pd.DataFrame(run.measurements, columns=list("xyz")).assign(t=run.times),
        imu=pd.DataFrame(imu.readings, columns=list("abcdef")).assign(clock=imu.times), **options)
    near(np.cos(np.radians(path.yaw.iloc[-1]) - attitude.angles[2]), 1, 0.02)
    assert path.attrs["imu"]["used"] and {"roll", "pitch_sd"} <= set(path)
    imu.forget_before(30)
    assert len(imu.times) < len(run.imu.times)


@pytest.mark.parametrize("module", ["twofilter", "twofilter.dask"])
def test_sweeps(module):
    scenario = tf.Scenario(truth=TIMED, steps=5, interval=1)
    table = pytest.importorskip(module).sweep(scenario=scenario, runs=20,
                                              values={"truth.motion.density": [0.01, 100]})
    low, high = table[table.estimator == "two-filter"].rmse
    assert low < high


def test_experiments():
    schedule = tf.Schedule([0], period=2, phase=0, dropout=0, outages=[], outlier_rate=0,
                           outlier_scale=30, slow_sd=None, slow_time=0)
    scenario = tf.Scenario(TIMED, times=TIMES, path=MEANS[:, None], schedules=[schedule],
                           assumed=TIMED, facts=None, inputs=None)
    run = tf.simulate(scenario)
    near(run.truth, MEANS)
    assert np.isnan(run.measurements[:, 0]).tolist() == [False, True, False]
    result = tf.evaluate(scenario, runs=20, against="forward", each_run=True, progress=False,
                         set={"assumed.motion.density": 2})
    assert isinstance(result, tf.Evaluation)
    assert len(result.errors()) == 20 * len(result.frame())
    assert tf.score(tf.smooth(MODEL, READINGS), MEANS[:, None] + 2)["rmse"] == pytest.approx(2)
    assert tf.load_scenario(path=HERE / "walk_scenario.toml", set={"scenario.steps": 7}).steps == 7
