"""Sweeps, intervals, tables and figures."""
import os
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import twofilter as tf
import twofilter.dask


@pytest.fixture
def outage(root):
    return root / "sim/scenarios/outage.toml"


def table_of(program, folder, *arguments):
    program("evaluate", *arguments, "--table", folder / "t.csv")
    return pd.read_csv(folder / "t.csv", float_precision="round_trip")


@pytest.mark.parametrize("name, key", [("outage", "motion.noise"),
                                       ("radar-turn", "assumed.motion.noise")])
def test_a_point_of_a_sweep_is_the_same_run_by_set(name, key, root, program, tmp_path):
    common = [root / f"sim/scenarios/{name}.toml", "--runs", 40]
    swept = table_of(program, tmp_path, *common, "--sweep", f"{key}=0.1,3", "--sweep", "lag=0,4",
                     "--threads", 3)
    assert list(swept.columns[:4]) == [key, "lag", "estimator", "rmse"]
    alone = table_of(program, tmp_path, *common, "--set", f"{key}=3", "--lag", 4, "--threads", 1)
    assert len(swept) == 4 * len(alone)
    pd.testing.assert_frame_equal(swept.iloc[-len(alone):, 2:].reset_index(drop=True), alone,
                                  check_exact=True)
    at_zero = swept[swept["lag"] == 0].set_index("estimator")["rmse"]
    assert list(at_zero["fixed-lag"]) == list(at_zero["causal"])

    frame = tf.sweep(common[0], {key: [0.1, 3], "lag": [0, 4]}, runs=40)
    pd.testing.assert_frame_equal(frame[swept.columns], swept, check_exact=True, check_dtype=False)


def test_dask_sweeps_the_same_runs(outage):
    arguments = {"values": {"scenario.interval": [1, 2]}, "runs": 300, "basic": True}
    for each_run in (False, True):
        pd.testing.assert_frame_equal(
            twofilter.dask.sweep(outage, each_run=each_run, **arguments),
            tf.sweep(outage, each_run=each_run, **arguments), rtol=1e-8, atol=1e-10)


def test_a_function_makes_each_point_and_all_share_their_random_numbers():
    def walk(scale):
        noise = tf.Equation(1, scale**2)
        return tf.Scenario(tf.Model(tf.Prior([0], scale**2), noise, noise), steps=10)

    shares = []
    errors = tf.sweep(walk, {"scale": [1, 10]}, runs=7, each_run=True, progress=shares.append)
    small, large = (errors[errors["scale"] == scale]["rmse"].to_numpy() for scale in (1, 10))
    np.testing.assert_allclose(large, 10 * small)
    assert shares == [0.5, 1]


def test_intervals_hold_the_exact_error_and_the_exact_difference_95_times_in_100(outage):
    scenario = tf.load_scenario(outage, {"scenario.steps": 12, "sensor.outages": [[4, 9]],
                                         "sensor.dropout": 0})
    made = tf.simulate(scenario)
    exact = tf.smooth(scenario.truth, made.measurements, made.times, filters=True)
    smoothed, forward = (np.sqrt(each.covariance[:, [0, 2], [0, 2]].sum(axis=1).mean())
                         for each in (exact, exact.forward))

    def holds(figures, value):
        return figures["position_rmse_low"] < value < figures["position_rmse_high"]

    results = [tf.evaluate(scenario, runs=100, seed=seed, basic=True) for seed in range(200)]
    for held in ([holds(each["two-filter"], smoothed) for each in results],
                 [holds(each["forward"], forward) for each in results],
                 [holds(each["forward"]["differences"]["two-filter"], forward - smoothed)
                  for each in results]):
        assert 0.92 <= np.mean(held) <= 0.98


def test_a_paired_interval_tells_what_two_separate_ones_cannot(root):
    result = tf.evaluate(root / "sim/scenarios/constant-velocity.toml", runs=300, basic=True,
                         each_run=True)
    rows = result.frame().set_index("estimator")
    assert rows.at["independent-fusion", "rmse_low"] < rows.at["two-filter", "rmse_high"]
    assert rows.at["independent-fusion", "difference_rmse_low"] > 0
    assert rows.at["rts", "difference_rmse_low"] == rows.at["rts", "difference_rmse_high"] == 0
    by_run = result.errors().groupby("estimator")["rmse"].agg(lambda e: np.sqrt((e**2).mean()))
    np.testing.assert_allclose(by_run[rows.index], rows["rmse"])


@pytest.mark.parametrize("name", ["outage", "cloned-state"])
def test_an_estimator_may_give_positions_alone(name, root):
    scenario = tf.load_scenario(root / f"sim/scenarios/{name}.toml")
    if isinstance(scenario.truth, tf.Model):
        scenario.truth.states = ["a", "x", "b"]
    model = scenario.truth
    rows = [i for i, state in enumerate(model.states) if state in "xy"]

    def positions(times, measurements):
        return tf.smooth(model, measurements, times if name == "outage" else None).mean[:, rows]

    result = tf.evaluate(scenario, runs=5, basic=True, estimators={"own": positions})
    assert result["own"]["position_rmse"] == pytest.approx(result["two-filter"]["position_rmse"])
    assert result["own"]["rmse"] is None and result["own"]["failed"] == 0


def test_rts_serves_a_destination_and_one_pass_is_not_the_iterated_path(root):
    result = tf.evaluate(root / "sim/scenarios/destination.toml", runs=50, basic=True)
    assert result["rts"]["failed"] == 0
    assert result["rts"]["rmse"] == pytest.approx(result["two-filter"]["rmse"], rel=1e-6)
    turn = tf.evaluate(root / "sim/scenarios/radar-turn.toml", runs=100)
    assert turn["extended-rts"]["differences"]["rts"]["position_rmse_low"] > 0


def test_tables_and_figures_have_the_formats_of_their_names(outage, program, tmp_path):
    program("evaluate", outage, "--runs", 20, "--sweep", "sensor.sd*=1,2", "--only", "rts,forward",
            *(part for name in ("t.md", "t.tex") for part in ("--table", tmp_path / name)),
            "--plot", tmp_path / "f.svg")
    figure = ElementTree.parse(tmp_path / "f.svg").getroot()
    assert figure.tag == "{http://www.w3.org/2000/svg}svg"
    assert {"rts", "forward", "factor on sensor.sd"} <= set(figure.itertext())
    markdown = (tmp_path / "t.md").read_text().splitlines()
    assert len(markdown) == 6 and len({line.count("|") for line in markdown}) == 1
    latex = (tmp_path / "t.tex").read_text()
    assert latex.startswith("\\begin{tabular}") and latex.count("\\\\\n") == 5
    assert "95\\% interval" in latex


@pytest.mark.parametrize("flags, words", [
    (["--set", "motion.nose=3"], '"nose"'),
    (["--sweep", "motion.noise=1,-1"], "with motion.noise = -1"),
    (["--sweep", "scenario.interval=1,soon"], "scenario.interval"),
    (["--sweep", "lag=1,2.5"], 'lag: is "2.5"'),
    (["--set", "sensor[3].sd=1"], "there is no entry 3"),
    (["--set", "motion.noise"], "needs a key and a value"),
    (["--against", "kalman"], 'no estimator "kalman"'),
    (["--plot", "f.png"], ".svg")])
def test_a_bad_key_or_value_is_refused_before_any_run(flags, words, outage, tmp_path):
    done = subprocess.run([os.path.abspath(os.environ["TWOFILTER"]), "evaluate", outage, "--runs",
                           "1000000000", "--table", "t.csv", *flags],
                          cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode in (1, 2) and words in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_python_refuses_a_bad_point_before_any_run(outage):
    with pytest.raises(ValueError, match="motion.noise"):
        tf.sweep(outage, {"motion.noise": [1, -1]}, runs=10**9)
    with pytest.raises(ValueError, match='"lag": needs a list'):
        tf.sweep(outage, {"lag": 3})
