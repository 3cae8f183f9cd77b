"""Our one-pass baselines against FilterPy's and Stone Soup's on the same runs, and our GOSPA
against Stone Soup's. `make peers` runs it. usage: peers.py PROGRAM"""
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filterpy import kalman
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.predictor.kalman import ExtendedKalmanPredictor, UnscentedKalmanPredictor
from stonesoup.smoother.kalman import ExtendedKalmanSmoother, UnscentedKalmanSmoother
from stonesoup.types.state import State
from stonesoup.updater.kalman import ExtendedKalmanUpdater, UnscentedKalmanUpdater

import stone_soup as example
import twofilter as tf
from stone_soup import Array

RUNS = 20
TOLERANCE = 1e-4
Estimator = Callable[[Array, Array], tuple[Array, Array]]


@dataclass
class Functions:
    """A scenario's model, written again without twofilter."""

    move: Callable[[Array, float], Array]
    noise: Array
    see: Callable[[Array], Array]
    sd: Array
    mean: Array
    covariance: Array


def white_acceleration(density: float, dt: float, axes: int) -> Array:
    return np.kron(np.eye(axes), density * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]))


def swing(state: Array, dt: float) -> Array:
    def rate(x: Array) -> Array:
        return np.array([x[1], -9.81 * np.sin(x[0])], float)

    for h in [dt / 4] * 4:
        a = rate(state)
        b = rate(state + h / 2 * a)
        c = rate(state + h / 2 * b)
        state = state + h / 6 * (a + 2 * b + 2 * c + rate(state + h * c))
    return state


def sine(state: Array) -> Array:
    return np.array([np.sin(state[0])], float)


def fly(state: Array, dt: float) -> Array:
    return np.asarray(np.kron(np.eye(2), [[1, dt], [0, 1]]) @ state, float)


PENDULUM = Functions(swing, white_acceleration(0.1, 0.05, 1), sine, np.array([0.3]),
                     np.array([1.5, 0]), 0.1 * np.eye(2))
RADAR = Functions(fly, white_acceleration(example.DENSITY, 1, 2),
                  lambda x: np.array([np.arctan2(x[2], x[0]), np.hypot(x[0], x[2])]), example.SD,
                  example.MEAN, example.COVARIANCE)


def slopes(function: Callable[[Array], Array], at: Array) -> Array:
    return np.transpose([(function(at + h) - function(at - h)) / 2e-5
                         for h in 1e-5 * np.eye(len(at))])


def filterpy_extended(model: Functions, smooths: bool, times: Array,
                      seen: Array) -> tuple[Array, Array]:
    """Its smoother serves a linear motion only."""
    own = kalman.ExtendedKalmanFilter(len(model.mean), len(model.sd))
    own.x, own.P, own.Q, own.R = model.mean, model.covariance, model.noise, np.diag(model.sd**2)
    move, steps = partial(model.move, dt=times[1]), []
    for k, values in enumerate(seen):
        if k > 0:
            own.F, moved = slopes(move, own.x), move(own.x)
            own.predict()
            own.x = moved
        own.update(values, partial(slopes, model.see), model.see)
        steps.append((own.x, own.P))
    means, covariances = map(np.array, zip(*steps))
    if smooths:
        means, covariances, *_ = kalman.rts_smoother(means, covariances, [own.F] * len(seen),
                                                     [own.Q] * len(seen))
    return np.asarray(means, float), np.asarray(covariances, float)


def filterpy_unscented(model: Functions, smooths: bool, times: Array,
                       seen: Array) -> tuple[Array, Array]:
    states = len(model.mean)
    points = kalman.JulierSigmaPoints(states, kappa=max(3 - states, 0))
    own = kalman.UnscentedKalmanFilter(states, len(model.sd), times[1], model.see, model.move,
                                       points)
    own.x, own.P, own.Q, own.R = model.mean, model.covariance, model.noise, np.diag(model.sd**2)
    steps = []
    for k, values in enumerate(seen):
        if k > 0:
            own.predict()
        own.sigmas_f = points.sigma_points(own.x, own.P)  # its own would leave out the step's noise
        own.update(values)
        steps.append((own.x, own.P))
    means, covariances = map(np.array, zip(*steps))
    if smooths:
        means, covariances, _ = own.rts_smoother(means, covariances)
    return np.asarray(means, float), np.asarray(covariances, float)


class PlainRadar(CartesianToBearingRange):  # type: ignore[misc]
    """Stone Soup takes the circular mean of bearings where FilterPy and we take the plain one,
    which moves these figures by up to 0.6%. As plain numbers, they get the plain mean there too."""

    def function(self, *arguments: Any, **keywords: Any) -> Any:
        return super().function(*arguments, **keywords).astype(float)


def by_stone_soup(parts: tuple[Any, Any, Any], smooths: bool, times: Array, seen: Array,
                  **points: float) -> tuple[Array, Array]:
    predictor, updater, smoother = parts
    sensor = PlainRadar(ndim_state=4, mapping=(0, 2), noise_covar=np.diag(example.SD**2))
    track = example.filtered(predictor(example.MOTION, **points), updater(sensor, **points),
                             times, seen)
    return example.as_arrays(smoother(example.MOTION, **points).smooth(track) if smooths else track)


def comparisons() -> Iterator[tuple[str, tf.Scenario, str, Estimator]]:
    pendulum = tf.load_scenario("sim/scenarios/pendulum.toml", {"scenario.duration": 2})
    yield ("FilterPy, pendulum", pendulum, "extended-filter",
           partial(filterpy_extended, PENDULUM, False))
    for kind, smooths in [("filter", False), ("rts", True)]:
        extended, unscented = f"extended-{kind}", f"sigma-point-{kind}"
        yield "FilterPy, pendulum", pendulum, unscented, partial(
            filterpy_unscented, PENDULUM, smooths)
        yield "FilterPy, radar", example.RADAR, extended, partial(filterpy_extended, RADAR, smooths)
        yield "FilterPy, radar", example.RADAR, unscented, partial(
            filterpy_unscented, RADAR, smooths)
        yield "Stone Soup, radar", example.RADAR, extended, partial(
            by_stone_soup, (ExtendedKalmanPredictor, ExtendedKalmanUpdater, ExtendedKalmanSmoother),
            smooths)
        yield "Stone Soup, radar", example.RADAR, unscented, partial(
            by_stone_soup,
            (UnscentedKalmanPredictor, UnscentedKalmanUpdater, UnscentedKalmanSmoother), smooths,
            alpha=1, beta=0, kappa=0)


def baseline_gap(scenario: tf.Scenario, ours: str, theirs: Estimator) -> float:
    """The largest relative one: in each run's error, and each step's error, variance and NEES."""
    result = tf.evaluate(scenario, runs=RUNS, estimators={"peer": theirs}, each_run=True)
    if result["peer"]["failed"]:
        sys.exit(result["peer"]["failure"])
    errors = result.errors().set_index("estimator")["rmse"]
    mine, other = (np.concatenate([errors[name], *(
        result[name]["by_step"][key] for key in ("rmse", "theoretical_rmse", "anees"))])
        for name in (ours, "peer"))
    return float(abs(mine / other - 1).max())


def gospa_gap(program: str) -> float:
    """On crowded scans, with targets that come and go, and missed and false tracks."""
    random, cutoff = np.random.default_rng(1), 10
    truth = pd.DataFrame([(time, target, *random.uniform(0, 50, 2)) for target in range(12)
                          for time in range(8 * target, 8 * target + 60)],
                         columns=["time", "id", "x", "y"])
    tracks = pd.concat([truth.sample(frac=0.85, random_state=1),
                        truth.sample(frac=0.2, random_state=2).eval("id = id + 100")])
    tracks[["x", "y"]] += random.normal(0, 4, (len(tracks), 2))
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, each) for each in ("tracks.csv", "truth.csv", "summary.json")]
        tracks.to_csv(files[0], index=False)
        truth.to_csv(files[1], index=False)
        subprocess.run([program, "score", files[0], "--truth", files[1], "--match", str(cutoff),
                        "--summary", files[2]], check=True, capture_output=True)
        scans = json.loads(files[2].read_text())["by_scan"]
    assert scans["time"] == sorted(set(truth["time"]))

    def at(time: float, table: Any) -> list[Any]:
        return [State(place, datetime(2000, 1, 1) + timedelta(seconds=time))
                for place in table[table["time"] == time][["x", "y"]].to_numpy()]

    metric = GOSPAMetric(p=2, c=cutoff)
    theirs = [metric.compute_gospa_metric(at(time, tracks), at(time, truth))[0].value["distance"]
              for time in scans["time"]]
    return float(abs(np.divide(scans["gospa"], theirs) - 1).max())


if __name__ == "__main__":
    gaps = {f"{ours:20}{peer}": baseline_gap(scenario, ours, theirs)
            for peer, scenario, ours, theirs in comparisons()}
    gaps[f"{'GOSPA':20}Stone Soup"] = gospa_gap(sys.argv[1])
    for what, gap in gaps.items():
        print("ok  " if gap <= TOLERANCE else "FAIL", f"{what:42}{gap:.1e}")
    passed = sum(gap <= TOLERANCE for gap in gaps.values())
    print(f"{passed} passed, {len(gaps) - passed} failed")
    sys.exit(passed < len(gaps))
