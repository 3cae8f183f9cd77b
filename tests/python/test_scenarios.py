"""Scenarios as objects and as files."""
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import twofilter as tf

SHIPPED = sorted((Path(__file__).parents[2] / "sim/scenarios").glob("*.toml"))
PLANE = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.5), [tf.Sensor(["x", "y"], 5)],
                      tf.Prior([0, 10, 0, 0], np.diag([25, 1, 25, 1])))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_loaded_scenario_gives_the_figures_of_the_program(path, program, tmp_path):
    program("evaluate", path, "--runs", 3, "--summary", tmp_path / "s.json")
    scenario = pickle.loads(pickle.dumps(tf.load_scenario(path)))
    assert tf.evaluate(scenario, runs=3).summary == json.loads((tmp_path / "s.json").read_text())
    assert path.read_text().startswith("# ")


@pytest.mark.parametrize("times", [np.arange(0, 121, 40), [0, 7, 33.3, 50, 64, 119, 120]])
def test_legs_are_flown_whatever_the_times(times):
    rate = np.pi / 60
    known = replace(PLANE, prior=tf.Prior([0, 10, 0, 0], np.zeros((4, 4))))
    legs = [tf.Leg(25, acceleration=0.4), tf.Leg(30, turn_rate=rate), tf.Leg(1)]
    end = tf.simulate(tf.Scenario(known, times=times, legs=legs)).truth[-1]
    np.testing.assert_allclose(end, [375 + 20 / rate, 0, 20 / rate + 20 * 65, 20], atol=1e-9)


def test_irregular_times_are_simulated_and_smoothed_consistently():
    times = np.random.default_rng(1).exponential(2, 40).cumsum() + 1.7e9
    scenario = tf.Scenario(PLANE, times=times,
                           schedules=[tf.Schedule([1], outages=[(times[10], times[20])])])
    made = tf.simulate(scenario)
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(made.measurements[:, 1])), range(10, 20))
    ours = tf.evaluate(scenario, runs=1000, basic=True)["two-filter"]
    variances = np.trace(tf.smooth(PLANE, made.measurements, times).covariance, axis1=1, axis2=2)
    assert ours["theoretical_rmse"] == pytest.approx(np.sqrt(variances.mean()))
    assert ours["anees"] == pytest.approx(1, abs=0.03)


def test_own_motion_and_sensor_match_the_built_in_ones():
    free = PLANE.motion
    own = tf.TimedModel(
        tf.MotionFunction(4, lambda x, dt: free.transition(dt) @ x, free.noise, axes=2),
        [tf.Sensor(sd=[5, 5], function=lambda x, time: x[[0, 2]])], PLANE.prior)
    result = tf.evaluate(tf.Scenario(PLANE, 8, assumed=own), runs=4)
    exact = tf.evaluate(tf.Scenario(PLANE, 8), runs=4)
    for ours, theirs in [("extended-filter", "forward"), ("sigma-point-filter", "forward"),
                         ("extended-rts", "rts"), ("sigma-point-rts", "rts"),
                         ("two-filter", "two-filter")]:
        assert result[ours]["rmse"] == pytest.approx(exact[theirs]["rmse"], rel=1e-6)
        assert result[ours]["anees"] == pytest.approx(exact[theirs]["anees"], rel=1e-6)
    assert np.isfinite(tf.simulate(tf.Scenario(own, 8)).measurements).all()


def test_a_recorded_path_is_the_truth_of_every_run(tmp_path):
    times = np.array([0, 1, 2.5, 4, 5, 7, 8])
    rows = "".join(f"{t + 100},{t * t},{3 * t}\n" for t in times)
    (tmp_path / "path.csv").write_text("time,x,y\n" + rows)
    (tmp_path / "s.toml").write_text("""[scenario]\npath = "path.csv"
        [motion]\nkind = "constant-velocity"\naxes = 2\nnoise = 1
        [[sensor]]\ncolumns = ["x", "y"]\nmeasures = ["x", "y"]\nsd = [1, 1]""")
    for changes, t in [(None, times), ({"scenario.interval": 0.5}, np.arange(17) / 2)]:
        made = tf.simulate(tmp_path / "s.toml", run=3, set=changes)
        np.testing.assert_allclose(made.truth.T, [t * t, 2 * t, 3 * t, 0 * t + 3], atol=1e-9)

    positions = np.column_stack([times**2, times * np.nan, 3 * times, times * np.nan])
    result = tf.evaluate(tf.Scenario(PLANE, times=times, path=positions), runs=5)
    assert result.summary["states"] == ["x", "y"]
    with pytest.raises(tf.ModelError, match="lacks a value of x"):
        tf.simulate(tf.Scenario(PLANE, times=times, path=positions[:, ::-1]))


def test_values_are_changed_by_key_or_by_attribute(root):
    path = root / "sim/scenarios/destination.toml"
    by_key = tf.evaluate(path, runs=5, basic=True, set={
        "motion.noise": np.float64(3), "sensor[0].sd": [4, 4], "scenario.steps": 50})
    loaded = tf.load_scenario(path)
    by_attribute = tf.evaluate(loaded, runs=5, basic=True, set={
        "truth.motion.density": 3, "truth.sensors.sd": 4, "steps": 50})
    assert by_key.summary == by_attribute.summary
    assert by_key.summary["steps"] == 50 and loaded.steps == 81
    with pytest.raises(ValueError, match='"truth.motion.noise": there is no "noise".*density'):
        tf.evaluate(loaded, set={"truth.motion.noise": 3})


def test_the_pendulum_keeps_its_energy_and_the_re_entering_body_slows(root):
    exact = {"motion.noise": 0, "prior.covariance*": 0}
    angle, rate = tf.simulate(root / "sim/scenarios/pendulum.toml", set=exact).truth.T
    np.testing.assert_allclose(rate**2 / 2 - 9.81 * np.cos(angle), -9.81 * np.cos(1.5), atol=1e-4)
    assert angle.min() < -1.49
    x, vx, y, vy, _ = tf.simulate(root / "sim/scenarios/re-entry.toml", set=exact).truth.T
    assert np.hypot(vx, vy)[-1] < 0.5 < 7 < np.hypot(vx, vy)[0]
    assert (np.diff(np.hypot(x, y)) < 0).all()


def test_a_stream_of_a_pendulum_comes_back_from_the_wrong_side_of_the_level(root):
    scenario = tf.load_scenario(root / "sim/scenarios/pendulum.toml")
    run = tf.simulate(scenario, run=112)  # at first it seems to swing over the top
    stream = tf.FixedLagSmoother(scenario.truth, steps=0)
    for time, seen in zip(run.times, run.measurements):
        (last,) = stream.push(time, seen)
    whole = tf.smooth(scenario.truth, run.measurements, run.times)
    assert np.abs(last.mean - whole.mean[-1]).max() < 0.1


def test_bearings_that_end_at_the_sensor_say_so(root):
    scenario = tf.load_scenario(root / "sim/scenarios/bearings.toml")
    run = tf.simulate(scenario, run=27)
    places = run.facts[0].position[:22]
    result = tf.smooth(scenario.truth, run.measurements[:22], run.times[:22],
                       facts=[tf.Facts(position=places)])
    assert np.linalg.norm(result.mean[-1, ::2] - run.truth[21, ::2]) > 1000
    assert "ends within its own error of a sensor" in result.ambiguity
