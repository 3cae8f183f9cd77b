"""The Python module's facts, gates, biases, modes, destinations, saved streams and findings."""
import copy
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twofilter as tf

HERE = Path(__file__).resolve().parent
STORED = HERE.parent / "app" / "format-1"
PRIOR, MOTION = tf.Prior([0], [[1]]), tf.Motion("random-walk", 1, 1)
MODEL = tf.Model(PRIOR, tf.Equation(1, 1), tf.Equation(1, 1))
TIMED = tf.TimedModel(MOTION, [tf.Sensor(["x"], 1)], PRIOR)
TIMES, READINGS, MEANS = [0, 1, 2], np.array([0., 0, 13]), [1, 3, 8]
# The covariance of the walk at the three times, and that of the readings' noise.
WALK, WHITE = np.array([[1., 1, 1], [1, 2, 2], [1, 2, 3]]), np.eye(3)


def near(actual, expected, tolerance=1e-6):
    expected = np.ravel(expected) if np.ndim(expected) else expected
    assert np.size(actual) > 0
    np.testing.assert_allclose(np.ravel(actual), expected, rtol=0, atol=tolerance)


def share(part, rest):
    """The mean of one part of the readings, given the covariances of that part and of the rest."""
    return part @ np.linalg.solve(part + rest, READINGS)


def log_density(residual, covariance):
    residual, covariance = np.atleast_1d(residual), np.atleast_2d(covariance)
    return -(np.linalg.slogdet(2 * np.pi * covariance)[1]
             + residual @ np.linalg.solve(covariance, residual)) / 2


def check_means(model, expected):
    near(tf.smooth(model, READINGS, TIMES).mean, expected)
    stream = tf.FixedLagSmoother(model, steps=5)
    for time, value in zip(TIMES, READINGS):
        stream.push(time, [value])
    restored = tf.FixedLagSmoother.restore(model=model, saved=stream.save())
    near([estimate.mean for estimate in restored.flush()], expected)


@pytest.mark.parametrize("kind, fields", [
    (tf.MotionFunction, "states function noise jacobian"), (tf.Mode, "name motion stay"),
    (tf.Switching, "modes rates"), (tf.Destination, "mean covariance arrival"),
    (tf.Disturbances, "mean covariance standardised"),
    (tf.Filtered, "mean covariance innovations log_likelihood"),
    (tf.Fitted, "parameters log_likelihood converged evaluations"),
    (tf.Innovation, "predicted residual covariance squared_distance log_likelihood"),
    (tf.TimedEstimate, "time index mean covariance outlier mode_probabilities"),
    (tf.ArrivalLaw, "times probabilities mean sd"),
    (tf.Simulation, "times truth measurements modes facts"),
    (tf.Smoothed, "mean covariance log_likelihood method rounding_error iterations converged "
     "lag_one_covariance innovations forward backward cross_covariance ambiguity "
     "process_disturbances measurement_disturbances outliers mode_probabilities")])
def test_fields_by_position_and_by_name(kind, fields):
    values = {field: number for number, field in enumerate(fields.split())}
    for made in kind(*values.values()), kind(**values):
        assert {field: getattr(made, field) for field in values} == values


def test_errors():
    for kind in tf.ModelError, tf.DataError, tf.MethodError:
        for error in kind("why", "where", 2), kind(message="why", field="where", step=2):
            assert isinstance(error, tf.Error) and isinstance(error, ValueError)
            assert (error.field, error.step) == ("where", 2)
    with pytest.raises(tf.ModelError):
        tf.smooth(replace(TIMED, motion=tf.Motion("random-walk", 1, -1)), READINGS, TIMES)
    with pytest.raises(tf.DataError) as caught:
        tf.smooth(TIMED, READINGS, TIMES, facts=tf.Facts(sd=[[1], [-1], [1]]))
    assert caught.value.step == 1 and caught.value.field


def test_filters_likelihoods_and_fits():
    forward = tf.forward_filter(model=MODEL, measurements=READINGS)
    near(forward.mean, [0, 0, 8])
    near(forward.innovations.covariance, [2, 2.5, 2.6])
    near(tf.backward_filter(model=MODEL, measurements=READINGS).mean, [13 / 8, 6.5, 0])
    near([forward.log_likelihood, tf.log_likelihood(MODEL, READINGS),
          tf.log_likelihood(TIMED, READINGS, TIMES)], log_density(READINGS, WALK + WHITE))
    paths = tf.sample_posterior(model=MODEL, measurements=READINGS, count=400, seed=3)
    assert paths.shape == tf.sample_posterior(MODEL, READINGS, 400, 3).shape == (400, 3, 1)
    near(paths.mean(axis=0), MEANS, 0.3)
    # One reading of 3 is likeliest at a variance of 9, of which its noise has 4.
    fitted = tf.fit(lambda variance: replace(TIMED, prior=tf.Prior([0], [variance])), [3], [1],
                    times=[0], facts=tf.Facts(sd=[2]), positive=True, tolerance=1e-7,
                    most_evaluations=500)
    near([fitted.parameters[0], fitted.log_likelihood], [5, log_density(3, 9)], 0.01)


def test_facts():
    facts, noise = tf.Facts(sd=[[1], [2], [3]]), np.diag([1, 4, 9])
    near(tf.smooth(TIMED, READINGS, TIMES, facts=facts).mean, share(WALK, noise))
    near(tf.log_likelihood(model=TIMED, measurements=READINGS, times=TIMES, facts=[facts]),
         log_density(READINGS, WALK + noise))
    results = tf.BatchSmoother().smooth(TIMED, [READINGS] * 3, [TIMES] * 3,
                                        facts=[[facts], tf.Facts(covariance=[[4]]), None])
    near([each.mean for each in results], [share(WALK, each) for each in (noise, 4 * WHITE, WHITE)])
    stream = tf.FixedLagSmoother(TIMED, seconds=9)
    stream.push(0, [0], facts=[None])
    stream.push(2, [13], 0, facts=tf.Facts(sd=[3]))
    stream.push(1, [0], facts=[tf.Facts(covariance=[[4]])])
    assert stream.pending == 3
    near([estimate.mean for estimate in stream.flush()], share(WALK, noise))

    known = tf.TimedModel(tf.Motion("constant-velocity", 2, 1),
                          [tf.Sensor(["relative-x", "relative-y", "range-rate"], [1, 1, 1])],
                          tf.Prior([4, 0, 5, 0], 1e-10 * np.eye(4)))
    pose = tf.Facts(position=[1, 1], velocity=[3, 4], orientation=[np.pi / 2])
    near(tf.FixedLagSmoother(known, steps=1).gate(0, facts=pose).predicted, [4, -3, -5])


def test_gates():
    stream = tf.FixedLagSmoother(TIMED, steps=5)
    stream.push(0, [0])
    stream.push(1, [0])
    gate = stream.gate(2, 0)
    assert isinstance(gate, tf.Gate) and stream.earliest <= 0
    near([gate.predicted[0], gate.covariance[0, 0]], [0, 2.6])
    near(gate.scores([[13], [0]]), [65, 0, log_density(13, 2.6), log_density(0, 2.6)])
    rough = tf.Facts(sd=[2])
    near(gate.scores(plots=[[13]], facts=rough), [169 / 5.6, log_density(13, 5.6)])
    for found in (gate.innovation([13], rough), gate.innovation(values=[13], facts=rough),
                  stream.gate(time=2, sensor=0, facts=rough).innovation([13])):
        near([found.predicted[0], found.residual[0], found.covariance[0, 0], found.squared_distance,
              found.log_likelihood], [0, 13, 5.6, 169 / 5.6, log_density(13, 5.6)])


def test_copies_and_saved_streams():
    for stream, model, push in [
            (tf.FixedLagSmoother(TIMED, steps=5), TIMED, lambda to, k: to.push(k, [READINGS[k]])),
            (tf.FixedLagStepSmoother(MODEL, 5), MODEL, lambda to, k: to.push([READINGS[k]]))]:
        push(stream, 0)
        push(stream, 1)
        saved = stream.save()
        assert isinstance(saved, bytes)
        for each in [stream, stream.copy(), copy.copy(stream), copy.deepcopy(stream),
                     pickle.loads(pickle.dumps(stream)), type(stream).restore(model, saved)]:
            push(each, 2)
            near([estimate.mean for estimate in each.flush()], MEANS)
        with pytest.raises(tf.DataError):
            type(stream).restore(model, saved[:-1])

    model = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.5), [tf.Sensor(["x", "y"], [2, 2])])
    old = tf.FixedLagSmoother.restore(
        model, (HERE.parent / "smoother" / "format-1" / "plain.stream").read_bytes())
    plots = [[10 * k + k % 3, 500 if k == 7 else k % 2] for k in range(13)]
    facts = tf.Facts(sd=[[1, 3] if k == 10 else [2, 2] for k in range(13)])
    matured, = old.push(12, plots[12])
    near(matured.mean, tf.smooth(model, plots, np.arange(13), facts=facts).mean[9], 1e-4)


def test_a_prior_with_a_time_and_biases():
    early = tf.TimedModel(MOTION, TIMED.sensors, PRIOR, prior_time=-1)
    check_means(early, share(WALK + 1, WHITE))
    stream = tf.FixedLagSmoother(early, steps=1)
    assert stream.earliest == -1
    with pytest.raises(tf.DataError):
        stream.push(-2, [0])
    biased = replace(TIMED, sensors=[tf.Sensor(["x"], 1, bias_sd=[2], bias_drift=[3])])
    bias = 4 + 9 * (WALK - 1)
    check_means(biased, np.transpose([share(WALK, bias + WHITE), share(bias, WALK + WHITE)]))
    assert biased.states == ["x", "bias0_x"]


def test_disturbances_and_wild_plots():
    result = tf.smooth(MODEL, READINGS, disturbances=True)
    near(result.process_disturbances.mean, [2, 5])
    near(result.process_disturbances.covariance, [7 / 13, 8 / 13])
    near(result.measurement_disturbances.standardised, [-1, -3, 5] * np.sqrt(13 / np.r_[8, 7, 5]))

    times = np.arange(21)
    wild = times == 10
    wary = replace(TIMED, sensors=[tf.Sensor(["x"], 1, robust=True)])
    for result in tf.smooth(wary, 1e3 * wild, times), tf.smooth(MODEL, 1e3 * wild, robust=True):
        assert result.outliers.dtype == bool and list(result.outliers[:, 0]) == list(wild)
        near(result.mean, 0, 0.5)
    stream = tf.FixedLagSmoother(wary, steps=30)
    for time, value in zip(times, 1e3 * wild):
        stream.push(time, [value])
    assert [estimate.outlier for estimate in stream.flush()] == list(wild)


@pytest.mark.parametrize("linearisation", ["jacobian", "sigma-points"])
@pytest.mark.parametrize("jacobian", [None, lambda state, time: [[1]]])
def test_functions(linearisation, jacobian):
    motion = tf.MotionFunction(1, lambda state, dt: state, lambda dt: [[dt]], jacobian, axes=1,
                               states_per_axis=1)
    own = tf.Sensor(sd=[1], function=lambda state, time: state, jacobian=jacobian, angles=[False])
    for sensor in own, TIMED.sensors[0]:
        check_means(tf.TimedModel(motion, [sensor], PRIOR, linearisation=linearisation), MEANS)


def test_a_mirror_image():
    model = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.01),
                          [tf.Sensor(["range"], 0.1, [east, 0]) for east in (0, 100)])
    times = np.arange(10)
    ranges = np.hypot((40 + 2 * times)[:, None] - [0, 100], 50)
    assert tf.smooth(model, ranges, times).ambiguity
    for side in 1, -1:
        path = [[40 + 2 * time, 0, 45 * side, 0] for time in times]
        result = tf.smooth(model, ranges, times, first_path=path, most_iterations=50)
        near(result.mean[:, 2], 50 * side, 1)


@pytest.mark.parametrize("motion", [
    tf.Switching([tf.Mode("a", MOTION, 30), tf.Mode("b", MOTION, 10)]),
    tf.Switching([tf.Mode("a", MOTION), tf.Mode("b", MOTION)], [[-0.1, 0.1], [0.3, -0.3]])])
def test_equal_modes_are_one_motion(motion):
    model = replace(TIMED, motion=motion)
    check_means(model, MEANS)
    near(tf.smooth(model, READINGS, TIMES).mode_probabilities, [[0.75, 0.25]] * 3)
    near(tf.FixedLagSmoother(model, steps=0).push(0, [0])[0].mode_probabilities, [0.75, 0.25])


def test_destinations():
    """Half way, the walk is the mean of its ends plus a bridge of variance 1."""
    trip = tf.DestinationFilter(TIMED, [tf.Destination([4], [[1]], 4),
                                        tf.Destination([-4], [[1]], 4, weight=3)])
    trip.push(0, [0])
    copies = trip.copy(), copy.copy(trip), copy.deepcopy(trip)
    rough = tf.Facts(sd=[2])
    near([trip.predict(2).mean, trip.predict(2, 0).mean, trip.gate(2).predicted], [-1, 2, -1])
    near(trip.gate(time=2, sensor=0, facts=rough).covariance, 1.375 + 3 + 4)
    trip.push(time=2, values=[1], sensor=0, facts=rough)
    odds = np.exp([log_density(1, 5.375), log_density(3, 5.375)]) * [0.25, 0.75]
    near(trip.probabilities(), odds / odds.sum())
    near([trip.log_likelihood, trip.arrival().mean], [log_density(0, 2) + np.log(odds.sum()), 4])
    near([each.probabilities() for each in copies], [[0.25, 0.75]] * 3)

    vague = tf.DestinationFilter(model=replace(TIMED, prior_time=0), destinations=[
        tf.Destination([4], [[1]], 4, origin_covariance=[[0.5]]),
        tf.Destination([4], [[1]], (4, 8), arrival_times=2)])
    near(vague.predict(time=2, destination=0).covariance, 1.75)
    law = vague.arrival(destination=1)
    near([*law.times, *law.probabilities, law.mean, law.sd], [5, 7, 0.5, 0.5, 6, 1])


def test_motion_files(tmp_path):
    check_means(tf.load_model(STORED / "motion.toml"), MEANS)
    model = tf.load_model(HERE / "ship_radar.toml")
    assert list(model.columns) == ["r", "bearing"] and model.states[4] == "bias0_range"
    assert (model.prior_time, model.linearisation) == (-1, "sigma-points")
    table = {"r": [500, 400], "bearing": [-53.13, -90], "r_sd": [1, 2], "ship_x": [0, 300]}
    for given in table, pd.DataFrame(table):
        values, facts = tf.measurements_of(model=model, table=given)
        near(values, [500, np.radians(-53.13), 400, -np.pi / 2])
        near(facts[0].sd, [1, np.pi / 360, 2, np.pi / 360])
        near(facts[0].position, [0, 0, 300, 0])
        near(tf.smooth(model, values, [0, 1], facts=facts).mean[:, [0, 2]], [300, 400] * 2, 2)
    (tmp_path / "open.toml").write_text("motion = { kind = 'random-walk', axes = 1 }\n"
                                        "sensor = [{ columns = ['x'], measures = ['x'] }]\n")
    unfitted = tf.load_model(tmp_path / "open.toml")
    assert unfitted.motion.density is None and unfitted.sensors[0].sd is None


def test_scenarios(tmp_path):
    path = tmp_path / "walk.toml"
    path.write_text((STORED / "motion.toml").read_text() + "[scenario]\nsteps = 3\n")

    def whole(times, measurements):
        return tf.smooth(TIMED, measurements, times)

    own = {"whole": whole, "means": lambda *given: whole(*given).mean,
           "pair": lambda *given: (whole(*given).mean, whole(*given).covariance)}
    summary = tf.evaluate(path, runs=9, estimators=own, lag=2, time=True, basic=False).summary
    found = summary["estimators"]
    near([found[name]["rmse"] for name in [*own, "fixed-lag"]], found["two-filter"]["rmse"])
    near([found["whole"]["anees"], found["pair"]["anees"]], found["two-filter"]["anees"])
    near(summary["cramer_rao"]["smoother"]["rmse"], np.sqrt(19 / 39))
    assert found["two-filter"]["seconds_per_step"] > 0
    assert "causal" not in tf.evaluate(path, runs=2, basic=True).summary["estimators"]

    path.write_text("""scenario = { steps = 3 }
prior = { mean = [0], covariance = [[1]] }
mode = [{ name = 'a', kind = 'random-walk', axes = 1, noise = 1, stay = 9 },
        { name = 'b', kind = 'random-walk', axes = 1, noise = 2, stay = 9 }]
sensor = [{ columns = ['x'], measures = ['relative-x'], sd = [1e-6], route = [[0, 0], [2, 8]] }]
""")
    run = tf.simulate(path)
    assert len(run.modes) == 3 and set(run.modes) <= {0, 1}
    near(run.facts[0].position, [0, 4, 8])
    near(run.truth - run.measurements, [0, 4, 8], 1e-4)


def test_dask_takes_the_options_of_evaluate():
    pytest.importorskip("dask.dataframe")
    from twofilter.dask import evaluate

    options = {"runs": 2, "lag": 1, "basic": True,
               "estimators": {"still": lambda times, measurements: np.zeros((len(times), 4))}}
    spread, single = (call(STORED / "scenario.toml", **options).summary["estimators"]
                      for call in (evaluate, tf.evaluate))
    near(spread["still"]["rmse"], single["still"]["rmse"])


def test_frames():
    k = np.arange(100.)
    frame = pd.DataFrame({
        "time": [f"240504 09{second // 60:02}{second % 60:02}" for second in range(100)],
        "lat": 50 + 1e-4 * k + 1e-5 * np.sin(k * k), "lon": 8 + 1e-5 * np.cos(k ** 3),
        "alt": k + np.sin(2 * k * k) / 2, "accuracy": 8., "speed": 21.6, "course": 0., "hr": k})
    clock = {"time_format": "%y%m%d %H%M%S", "time_zone": "Europe/Berlin"}
    result = tf.smooth_tracks(frame, slow_error=7, keep=["hr", "lat"], **clock)
    assert list(result["hr"]) == list(k) and list(result["input_lat"]) == list(frame["lat"])
    assert (result["east_sd"] >= 7).all()
    near(result["v_north"], 11.12, 1)
    assert "hr" in tf.smooth_tracks(frame, keep=True, position_sd="none", velocity="none", **clock)
    found = tf.track_noise(frame, slow_error=7, **clock).iloc[0]
    assert [found["slow_error"], found["length"], found["moving_time"],
            found["ascent"]] == pytest.approx([7, 1101, 99, 99], rel=0.15)
    assert found["slow_error_from"] == "given"
    near(found["speed_unit"], 0.5144, 1e-3)
    options = tf.TrackOptions(slow_error=0, keep=True, date_order="year-first", **clock)
    assert (options.slow_error, options.keep, options.time_zone) == (0, True, "Europe/Berlin")


def test_a_frame_whose_clock_goes_forward():
    clocks = ["01:59:58", "01:59:59", "03:00:00", "03:00:01"]
    frame = pd.DataFrame({"time": pd.to_datetime([f"2024-03-31 {clock}" for clock in clocks]),
                          "x": [0., 1, 2, 3], "y": 0.})
    near(tf.smooth_tracks(frame, time_zone="Europe/Berlin", process_noise=1, measurement_noise=1,
                          robust=False)["vx"], 1, 1e-3)
