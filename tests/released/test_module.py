"""The Python module, with arguments by position as well as by name."""
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import twofilter as tf
from twofilter.tracks import TrackOptions

STORED = Path(__file__).parents[1] / "app" / "format-1"
PRIOR = tf.Prior([0], [[1]], [False])
MODEL = tf.Model(PRIOR, tf.Equation([[1]], [[1]], [0]), tf.Equation([[1]], None, None, [[1]]), ())
TIMED = tf.TimedModel(tf.Motion("random-walk", 1, 1), [tf.Sensor(["x"], 1, [0])], PRIOR, ())
TIMES, READINGS, MEANS = [0, 1, 2], [0, 0, 13], [[1], [3], [8]]


def test_smoothing():
    named = tf.Model(prior=tf.Prior(mean=[0], covariance=1, diffuse=None),
                     transition=tf.Equation(matrix=1, noise=1, offset=None),
                     measurement=tf.Equation(matrix=1, noise_factor=1), waypoints=())
    result = tf.smooth(model=named, measurements=READINGS, times=None, method="auto",
                       tolerance=1e-9, covariance=True, lag_one_covariance=True, innovations=True,
                       filters=True, threads=1)
    fields = ["mean", "covariance", "log_likelihood", "method", "rounding_error", "iterations",
              "converged", "lag_one_covariance", "innovations", "forward", "backward",
              "cross_covariance"]
    again = tf.Smoothed(*(getattr(result, field) for field in fields))
    assert all(getattr(again, field) is getattr(result, field) for field in fields)
    for each in result, tf.smooth(TIMED, READINGS, TIMES):
        assert_allclose(each.mean, MEANS)
    assert_allclose(tf.smooth(tf.load_model(STORED / "matrices.toml"), READINGS).mean, MEANS)
    assert tf.__version__


def test_batches_and_streams():
    batch = tf.BatchSmoother(method="auto", tolerance=1e-9, covariance=True, threads=1)
    assert_allclose(batch.smooth(TIMED, [READINGS], [TIMES], return_errors=True)[0].mean, MEANS)
    assert_allclose(batch.smooth(MODEL, [READINGS])[0].mean, MEANS)
    assert_allclose(batch.smooth_shared(MODEL, np.reshape(READINGS, (1, 3, 1))).mean[0], MEANS)
    stream, steps = tf.FixedLagSmoother(TIMED, seconds=5), tf.FixedLagStepSmoother(MODEL, steps=5)
    for time, value in zip(TIMES, READINGS):
        assert stream.push(time=time, values=[value], sensor=0) == steps.push([value]) == []
    assert_allclose([stream.at(1).mean, stream.predict(3).mean], MEANS[1:])
    assert_allclose(stream.log_likelihood, steps.log_likelihood)
    for each in stream, steps:
        assert each.filtered().index == 2
        assert_allclose([estimate.mean for estimate in each.flush()], MEANS)


def test_forms():
    markov = tf.to_sequence(MODEL, 3)
    cml = tf.convert(markov, "cml", boundary="origin-first", tolerance=1e-8)
    assert tf.classify(cml) == tf.Classes(True, True, True, True, "")
    noise = tf.map_noise(markov, cml, tf.noise_from_path(markov, MEANS))
    assert_allclose(tf.path_from_noise(cml, noise), MEANS)
    end = tf.Waypoint([5], [[0]], 2, None)
    assert_allclose(tf.destination_probabilities(MODEL, [end, end], READINGS, [1, 3]), [.25, .75])
    assert tf.BackwardModel(MODEL, 3).mean.shape == (3, 1)


def test_tracks_and_scenarios():
    frame = pd.DataFrame({"t": TIMES, "x": [0, 2, 4], "y": [1, 1, 1]})
    options = dict(time="t", position=["x", "y"], process_noise=1, measurement_noise=1)
    assert TrackOptions(**options) == tf.TrackOptions(**options)
    table = tf.smooth_tracks(frame, robust=False, **options)
    assert list(table.columns)[:11] == ["track", "time", "x", "y", "vx", "vy", "x_sd", "y_sd",
                                        "vx_sd", "vy_sd", "status"]
    assert_allclose(table["vx"], 2)
    assert_allclose(tf.track_noise(frame, **options)["process_noise"], 1)
    run = tf.simulate(STORED / "scenario.toml", seed=1, run=0)
    assert len(run.times) == len(run.truth) == len(run.measurements)
    evaluation = tf.evaluate(STORED / "scenario.toml", runs=5, seed=1, threads=1)
    assert evaluation["two-filter"]["runs"] == 5
