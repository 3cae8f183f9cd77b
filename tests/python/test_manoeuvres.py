import copy
import pickle
import runpy

import numpy as np
import pytest

import twofilter as tf


def test_modes_in_python_are_those_of_the_file_and_of_the_program(root, program, tmp_path):
    path = root / "docs/examples/modes.toml"
    built = tf.TimedModel(
        tf.Switching([tf.Mode("straight", tf.Motion("constant-velocity", 2, 0.001), 100),
                      tf.Mode("manoeuvre", tf.Motion("constant-velocity", 2, 3), 20)]),
        [tf.Sensor(["x", "y"], 3)])
    times = np.arange(0.0, 120, 2)
    fixes = 5 * np.column_stack([times.clip(0, 60), (times - 60).clip(0)])
    result = tf.smooth(built, fixes, times=times)
    assert abs(times[result.mode_probabilities[:, 1].argmax()] - 60) <= 4
    np.testing.assert_array_equal(tf.smooth(tf.load_model(path), fixes, times=times).mean,
                                  result.mean)
    np.savetxt(tmp_path / "t.csv", np.column_stack([times, fixes]), delimiter=",",
               header="t,x,y", comments="")
    rows = program("smooth", tmp_path / "t.csv", "--model", path).splitlines()[1:]
    np.testing.assert_allclose([float(row.split(",")[-1]) for row in rows],
                               result.mode_probabilities[:, 1], rtol=1e-9)

    stream = tf.FixedLagSmoother(built, steps=100)
    for time, fix in zip(times, fixes):
        stream.push(time, fix)
    last = pickle.loads(pickle.dumps(stream)).flush()
    np.testing.assert_allclose([each.mode_probabilities for each in last[20:]],
                               result.mode_probabilities[20:], atol=1e-2)


def test_a_destination_filter_finds_the_port_and_copies_go_their_own_way():
    model = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.01), [tf.Sensor(["x", "y"], 20)])
    berth = np.diag([100, 25, 100, 25])
    live = tf.DestinationFilter(model, [tf.Destination([5000, 0, north, 0], berth, (800, 1400))
                                        for north in (2000, 0)])
    blank = copy.copy(live)
    for time in range(0, 900, 20):
        live.push(time, [5 * time, 0])
    assert live.probabilities()[1] > 0.99
    assert abs(live.arrival().mean - 1000) < 2 * live.arrival().sd < 300
    assert live.predict(900, 1).mean[0] == pytest.approx(4500, abs=100)
    assert blank.probabilities() == pytest.approx([0.5, 0.5])
    with pytest.raises(tf.DataError, match="before the latest"):
        live.push(0, [0, 0])


def test_any_function_is_an_estimator_and_statsmodels_agrees_with_us(root):
    example = runpy.run_path(root / "docs/examples/other_library.py")

    def broken(times, measurements):
        raise KeyError("no such thing")

    result = tf.evaluate(root / "sim/scenarios/manoeuvres.toml", runs=5, basic=True, time=True,
                         estimators={"statsmodels": example["by_statsmodels"], "broken": broken,
                                     "means": lambda *data: example["by_statsmodels"](*data)[0]})
    for key in ("position_rmse", "anees"):
        assert result["statsmodels"][key] == pytest.approx(result["two-filter"][key])
    assert result["means"]["rmse"] == result["statsmodels"]["rmse"]
    assert result["statsmodels"]["seconds_per_step"] > 0
    assert result["broken"]["failed"] == 5 and "KeyError" in result["broken"]["failure"]


def test_ctrl_c_in_an_estimator_ends_the_evaluation(root):
    def interrupted(times, measurements):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tf.evaluate(root / "sim/scenarios/outage.toml", runs=2, estimators={"own": interrupted})


def test_a_simulation_has_its_modes_and_the_facts_of_moving_sensors(root):
    assert set(tf.simulate(root / "sim/scenarios/switching.toml").modes) <= {0, 1, 2}
    facts, = tf.simulate(root / "sim/scenarios/patrol.toml").facts
    np.testing.assert_allclose(facts.position[[15, 45]], [[1200, 0], [2400, 1200]])
    np.testing.assert_allclose(facts.velocity[[15, 45]], [[8, 0], [0, 8]])
