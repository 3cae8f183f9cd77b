"""Many sensors in one table, biases that tracks share, linear sensors, more axes, and inputs."""
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import twofilter as tf

TWO_SOURCES = """[motion]
kind = "random-walk"
axes = 1
noise = 0
[[sensor]]
when = { source = ["a", "A"], band = 1 }
columns = ["v"]
measures = ["x"]
sd = [1]
[[sensor]]
when = { source = "b" }
columns = ["v"]
measures = ["x"]
sd = [2]
"""
ROWS = "t,source,band,v\n0,a,1,10\n0,b,1,10\n1,A,1.0,13\n2,c,1,off\n3,a,2,99\n4,b,,19\n"


@pytest.mark.parametrize("flags", [(), ("--lag", 9)])
def test_a_row_goes_to_the_sensor_that_it_matches(smooth, tmp_path, flags):
    (tmp_path / "m.toml").write_text(TWO_SOURCES)
    table = smooth(ROWS, "--model", "m.toml", "--summary", "s.json", *flags)
    np.testing.assert_allclose(table.x, (10 + 13 + (10 + 19) / 4) / 2.5)
    np.testing.assert_allclose(table.x_sd, 2.5 ** -0.5)
    assert list(table.status) == ["used"] * 3 + ["no-fix"] * 2 + ["used"]
    assert json.loads((tmp_path / "s.json").read_text())["unmatched"] == 2
    assert 'line 5, column "source", with "c"' in table.attrs["notes"]


def test_python_matches_the_rows_of_a_frame(tmp_path):
    (tmp_path / "m.toml").write_text(TWO_SOURCES)
    (tmp_path / "t.csv").write_text(ROWS)
    with pytest.warns(UserWarning, match="match no sensor's `when`: 2"):
        values, _ = tf.measurements_of(tf.load_model(tmp_path / "m.toml"),
                                       pd.read_csv(tmp_path / "t.csv"))
    np.testing.assert_array_equal(np.nan_to_num(values).T, [[10, 0, 13, 0, 0, 0],
                                                            [0, 10, 0, 0, 0, 19]])


@pytest.mark.parametrize("old, new, parts", [
    ("band = 1", "mode = 1", ["m.toml, line 6", '"mode"']),
    ('"b"', '"A"', ["line 12", "belongs to another sensor"]),
    ('{ source = "b" }', '"b"', ["line 11", "must be a table"]),
])
def test_a_bad_when_gets_a_message(smooth, tmp_path, old, new, parts):
    (tmp_path / "m.toml").write_text(TWO_SOURCES.replace(old, new))
    said = smooth(ROWS, "--model", "m.toml", fails=True)
    assert all(part in said for part in parts), said


def aircraft(count, steps=6):
    """Along a line: a sensor with a shared bias, one with a bias for each, and one with none."""
    random = np.random.default_rng(2)
    model = tf.TimedModel(tf.Motion("constant-velocity", 1, 0.5),
                          [tf.Sensor(["x", "vx"], [3, 1], bias_sd=[50, 2], bias_shared=True),
                           tf.Sensor(["x"], 2, bias_sd=4), tf.Sensor(["x"], 10)],
                          tf.Prior([0, 10], np.diag([1e4, 25])))
    times = [np.sort(random.uniform(0, 30, steps)) for _ in range(count)]
    values = [np.c_[10 * t + 40, np.full(steps, 11), 10 * t, 10 * t]
              + random.normal(0, 3, (steps, 4)) for t in times]
    for each in values:
        each[random.random(each.shape) < 0.3] = np.nan
    return model, values, times


def test_shared_biases_agree_with_one_dense_solve():
    count, steps = 50, 6
    model, values, times = aircraft(count, steps)
    size = 2 + count * (1 + 2 * steps)
    equations = []

    def add(columns, matrix, value, covariance):
        rows = np.zeros((len(covariance), size))
        rows[:, columns] = matrix
        factor = np.linalg.cholesky(covariance)
        equations.append((np.linalg.solve(factor, np.c_[rows, value]), np.log(np.diag(factor))))

    def states(i, k):
        own = 2 + i * (1 + 2 * steps)
        return [own + 1 + 2 * k, own + 2 + 2 * k, 0, 1, own]

    add([0, 1], np.eye(2), [0, 0], np.diag([2500, 4]))
    rows = np.array([[1, 0, 1, 0, 0], [0, 1, 0, 1, 0], [1, 0, 0, 0, 1], [1, 0, 0, 0, 0]])
    for i in range(count):
        add(np.array(states(i, 0))[[0, 1, 4]], np.eye(3), [0, 10, 0], np.diag([1e4, 25, 16]))
        for k, dt in enumerate(np.diff(times[i])):
            add(states(i, k)[:2] + states(i, k + 1)[:2],
                np.c_[-model.motion.transition(dt), np.eye(2)], [0, 0], model.motion.noise(dt))
        for k, j in zip(*np.nonzero(np.isfinite(values[i]))):
            add(states(i, k), rows[j], [values[i][k, j]], [[[9, 1, 4, 100][j]]])
    white, logs = (np.concatenate(part) for part in zip(*equations))
    root = np.linalg.qr(white, "r")
    spread = np.linalg.inv(root[:size, :size])
    mean, covariance = spread @ root[:size, size], spread @ spread.T
    log_likelihood = (-root[size, size] ** 2 - (len(white) - size) * np.log(2 * np.pi)) / 2 - (
        logs.sum() + np.log(np.abs(np.diag(root)[:size])).sum())

    results = tf.BatchSmoother(threads=2).smooth(model, values, times)
    assert sum(each.log_likelihood for each in results) == pytest.approx(log_likelihood, abs=1e-6)
    for i, result in enumerate(results):
        for k in range(steps):
            own = states(i, k)
            np.testing.assert_allclose(result.mean[k], mean[own], atol=1e-6)
            np.testing.assert_allclose(result.covariance[k], covariance[np.ix_(own, own)],
                                       atol=1e-6)
    fitted = tf.fit(lambda each: replace(model, motion=replace(model.motion, density=each[0])),
                    values, [0.5], times=times, many=True, most_evaluations=30)
    assert fitted.log_likelihood >= log_likelihood - 1e-6


def test_a_shared_bias_cannot_drift():
    model, values, times = aircraft(2)
    model.sensors[0].bias_drift = 0.1
    with pytest.raises(tf.ModelError, match="bias_shared: cannot be used with `bias_drift`"):
        tf.BatchSmoother().smooth(model, values, times)


@pytest.mark.parametrize("prior", [None, tf.Prior(np.zeros(10), 100 * np.eye(10))])
@pytest.mark.parametrize("mixes", [False, True])
def test_a_matrix_on_five_axes_is_the_model_of_matrices(prior, mixes):
    random = np.random.default_rng(4)
    matrix = np.eye(10)[::2] + mixes * random.integers(-2, 3, (5, 10)) / 4
    times = random.uniform(0.5, 1.5, 150).cumsum()
    values = random.normal(size=(150, 5)).cumsum(0)
    values[random.random(values.shape) < 0.1] = np.nan
    motion = tf.Motion("constant-velocity", 5, 0.2)
    model = tf.TimedModel(motion, [tf.Sensor(sd=2, matrix=matrix)], prior)
    assert model.states[4:] == ["z", "vz", "x3", "vx3", "x4", "vx4"]
    steps = np.diff(times)
    plain = tf.Model(prior or tf.Prior(np.zeros(10), np.zeros((10, 10)), [True] * 10),
                     tf.Equation([np.kron(np.eye(5), [[1, dt], [0, 1]]) for dt in steps],
                                 noise=[np.kron(0.2 * np.eye(5), [[dt ** 3 / 3, dt ** 2 / 2],
                                                                  [dt ** 2 / 2, dt]])
                                        for dt in steps]),
                     tf.Equation(matrix, noise=4 * np.eye(5)))
    expected = tf.smooth(plain, values)
    stream = tf.FixedLagSmoother(model, steps=200)
    for step in zip(times, values):
        stream.push(*step)
    live = stream.flush()
    result = tf.smooth(model, values, times)
    for mean, covariance in [(result.mean, result.covariance),
                             ([each.mean for each in live], [each.covariance for each in live])]:
        np.testing.assert_allclose(mean, expected.mean, atol=1e-5)
        np.testing.assert_allclose(covariance, expected.covariance, atol=1e-5)


def driven(steps=30):
    """A cart whose speed is an input, in a tide that goes by the clock."""
    motion = tf.MotionFunction(
        1,
        lambda state, dt, time, inputs: state + inputs[0] * dt + np.sin(time + dt) - np.sin(time),
        lambda dt, time, inputs: [[0.01 * inputs[0] ** 2 * dt]],
        axes=1, states_per_axis=1, inputs=1)
    random = np.random.default_rng(6)
    times = 100 + random.uniform(0.2, 1, steps).cumsum()
    speeds = random.uniform(1, 3, steps)
    speeds[2::3] = np.nan
    held = pd.Series(speeds).ffill().values[:-1]
    offsets = held * np.diff(times) + np.diff(np.sin(times))
    values = np.r_[0, offsets.cumsum()] + random.normal(size=steps)
    values[1::2] = np.nan
    plain = tf.Model(tf.Prior([0], 9), tf.Equation(
        1, noise=(0.01 * held ** 2 * np.diff(times))[:, None, None], offset=offsets[:, None]),
        tf.Equation(1, noise=1))
    model = tf.TimedModel(motion, [tf.Sensor(["x"], 1)], tf.Prior([0], 9))
    return model, values, times, speeds, tf.smooth(plain, values)


def test_a_motion_gets_its_time_and_its_inputs():
    model, values, times, speeds, expected = driven()
    for result in (tf.smooth(model, values, times, inputs=speeds),
                   tf.BatchSmoother().smooth(model, [values], [times], inputs=[speeds])[0]):
        np.testing.assert_allclose(result.mean, expected.mean, atol=1e-6)
        np.testing.assert_allclose(result.covariance, expected.covariance, atol=1e-6)
    with pytest.raises(tf.DataError, match="inputs: are 0, but the motion takes 1"):
        tf.smooth(model, values, times)

    stream = tf.FixedLagSmoother(model, steps=4)
    for k in [*range(9), 10, 11, 9, *range(12, len(times))]:
        stream = tf.FixedLagSmoother.restore(model, stream.save())
        stream.push(times[k], None if np.isnan(values[k]) else [values[k]], inputs=[speeds[k]])
    np.testing.assert_allclose(stream.filtered().mean, expected.mean[-1], atol=1e-6)
    np.testing.assert_allclose(stream.filtered().covariance, expected.covariance[-1], atol=1e-6)
    tide = np.sin(times[-1] + 1) - np.sin(times[-1])
    ahead = stream.predict(times[-1] + 1)
    assert ahead.mean == pytest.approx(expected.mean[-1] + speeds[-2] + tide)


def test_a_scenario_gives_its_inputs_to_the_truth_and_the_estimators():
    model, _, times, speeds, _ = driven(12)
    scenario = tf.Scenario(model, times=times, inputs=speeds)
    rows = tf.evaluate(scenario, runs=40).summary["estimators"]
    for name in ("two-filter", "causal", "extended-rts"):
        low, high = rows[name]["anees_bounds"]
        assert low < rows[name]["anees"] < high
