"""Enters Stone Soup's unscented smoother as an estimator, on a radar scenario of our own."""
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.models.transition.linear import (CombinedLinearGaussianTransitionModel,
                                                ConstantVelocity)
from stonesoup.predictor.kalman import UnscentedKalmanPredictor
from stonesoup.smoother.kalman import UnscentedKalmanSmoother
from stonesoup.types.angle import Bearing
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import UnscentedKalmanUpdater

import twofilter as tf

Array = NDArray[np.float64]

DENSITY, SD = 2.0, np.array([0.03, 10])
MEAN, COVARIANCE = np.array([800.0, -20, 300, 5]), np.diag([1e4, 100, 1e4, 100])
RADAR = tf.Scenario(tf.TimedModel(tf.Motion("constant-velocity", 2, DENSITY),
                                  [tf.Sensor(["angle", "range"], SD)], tf.Prior(MEAN, COVARIANCE)),
                    steps=30)

MOTION = CombinedLinearGaussianTransitionModel([ConstantVelocity(DENSITY)] * 2)
SENSOR = CartesianToBearingRange(ndim_state=4, mapping=(0, 2), noise_covar=np.diag(SD**2))


def filtered(predictor: Any, updater: Any, times: Array, measurements: Array) -> Any:
    start = datetime(2000, 1, 1)
    state, track = GaussianState(MEAN, COVARIANCE, start), Track()
    for time, (angle, distance) in zip(times, measurements):
        plot = Detection([Bearing(angle), distance], start + timedelta(seconds=time))
        state = updater.update(SingleHypothesis(predictor.predict(state, plot.timestamp), plot))
        track.append(state)
    return track


def as_arrays(track: Any) -> tuple[Array, Array]:
    return (np.array([state.state_vector[:, 0] for state in track], float),
            np.array([state.covar for state in track], float))


def by_stone_soup(times: Array, measurements: Array) -> tuple[Array, Array]:
    track = filtered(UnscentedKalmanPredictor(MOTION), UnscentedKalmanUpdater(SENSOR), times,
                     measurements)
    return as_arrays(UnscentedKalmanSmoother(MOTION).smooth(track))


if __name__ == "__main__":
    print(tf.evaluate(RADAR, runs=50, estimators={"stone-soup": by_stone_soup}))
