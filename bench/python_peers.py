"""One track of 2-D constant velocity, by this library and by the Python peers.

All get the same matrices, one for each irregular step, and give means and full covariances. What a
peer needs before it can run is made beforehand, and JAX has compiled by then. pykalman takes only
one Q for all steps, so it is checked against that model.
"""
import timeit
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import Any, Callable

import jax
import jax.numpy as jnp
import numpy as np
import twofilter as tf
from filterpy.kalman import KalmanFilter
from pykalman import KalmanFilter as PyKalmanFilter
from statsmodels.tsa.statespace import kalman_smoother
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.smoother.kalman import KalmanSmoother
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.track import Track
from stonesoup.updater.kalman import KalmanUpdater

STEPS = 1000
DENSITY = 0.1
Smoother = Callable[[], tuple[Any, Any]]

RANDOM = np.random.default_rng(1)
DT = RANDOM.integers(500, 1500, STEPS - 1) / 1000
F = np.array([np.kron(np.eye(2), [[1, dt], [0, 1]]) for dt in DT])
Q = np.array([DENSITY * np.kron(np.eye(2), [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]) for dt in DT])
H = np.kron(np.eye(2), [[1.0, 0]])
R = 25 * np.eye(2)
MEAN, COVARIANCE = np.zeros(4), 100 * np.eye(4)
VALUES = RANDOM.normal(0, 0.3, (STEPS, 2)).cumsum(0).cumsum(0) + RANDOM.normal(0, 5, (STEPS, 2))


def by_twofilter(noise: Any) -> Smoother:
    model = tf.Model(tf.Prior(MEAN, COVARIANCE), tf.Equation(F, noise=noise),
                     tf.Equation(H, noise=R))

    def run() -> tuple[Any, Any]:
        result = tf.smooth(model, VALUES)
        return result.mean, result.covariance
    return run


def by_statsmodels() -> Smoother:
    def per_step(matrices: Any) -> Any:
        return np.asfortranarray(np.concatenate([matrices, matrices[-1:]]).transpose(1, 2, 0))
    model = kalman_smoother.KalmanSmoother(2, 4, 4)
    model.bind(VALUES)
    model["design"], model["obs_cov"], model["selection"] = H, R, np.eye(4)
    model["transition"], model["state_cov"] = per_step(F), per_step(Q)
    model.initialize_known(MEAN, COVARIANCE)
    model.set_smoother_output(kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV)

    def run() -> tuple[Any, Any]:
        result = model.smooth()
        return result.smoothed_state.T, result.smoothed_state_cov.transpose(2, 0, 1)
    return run


def by_filterpy() -> Smoother:
    moves, noises = [np.eye(4), *F], [np.zeros((4, 4)), *Q]

    def run() -> tuple[Any, Any]:
        own = KalmanFilter(4, 2)
        own.x, own.P, own.H, own.R = MEAN.copy(), COVARIANCE.copy(), H, R
        means, covariances, _, _ = own.batch_filter(VALUES, moves, noises)
        smoothed = own.rts_smoother(means, covariances, moves, noises)
        return smoothed[0], smoothed[1]
    return run


def by_pykalman() -> Smoother:
    own = PyKalmanFilter(F, H, Q[0], R, initial_state_mean=MEAN,
                         initial_state_covariance=COVARIANCE)

    def run() -> tuple[Any, Any]:
        means, covariances = own.smooth(VALUES)
        return means, covariances
    return run


def by_stone_soup() -> Smoother:
    """It takes times, and makes the matrices itself."""
    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(DENSITY)] * 2)
    sensor = LinearGaussian(4, (0, 2), R)
    predictor, updater = KalmanPredictor(motion), KalmanUpdater(sensor)
    times = [datetime(2000, 1, 1) + timedelta(seconds=each) for each in np.r_[0, DT.cumsum()]]
    plots = [Detection(value, timestamp=time, measurement_model=sensor)
             for time, value in zip(times, VALUES)]

    def run() -> tuple[Any, Any]:
        track = Track()
        for plot in plots:
            expected = (predictor.predict(track[-1], timestamp=plot.timestamp) if track else
                        GaussianStatePrediction(MEAN, COVARIANCE, timestamp=plot.timestamp))
            track.append(updater.update(SingleHypothesis(expected, plot)))
        states = KalmanSmoother(motion).smooth(track)
        return [each.state_vector.ravel() for each in states], [each.covar for each in states]
    return run


def jax_smoother(moves: Any, noises: Any, values: Any) -> tuple[Any, Any]:
    """The textbook filter and RTS pass, as two scans."""
    def forward(known: Any, step: Any) -> Any:
        move, noise, value = step
        mean, covariance = move @ known[0], move @ known[1] @ move.T + noise
        gain = jnp.linalg.solve(H @ covariance @ H.T + R, H @ covariance).T
        filtered = mean + gain @ (value - H @ mean), covariance - gain @ H @ covariance
        return filtered, (known, (mean, covariance))

    def backward(later: Any, step: Any) -> Any:
        move, (mean, covariance), predicted = step
        gain = jnp.linalg.solve(predicted[1], move @ covariance).T
        return (mean + gain @ (later[0] - predicted[0]),
                covariance + gain @ (later[1] - predicted[1]) @ gain.T), later

    last, kept = jax.lax.scan(forward, (MEAN, COVARIANCE), (moves, noises, values))
    means, covariances = jax.lax.scan(backward, last, (moves, *kept), reverse=True)[1]
    return means, covariances


def by_jax() -> Smoother:
    jax.config.update("jax_enable_x64", True)
    given = (jnp.array([np.eye(4), *F]), jnp.array([np.zeros((4, 4)), *Q]), jnp.array(VALUES))
    compiled = jax.jit(jax_smoother)

    def run() -> tuple[Any, Any]:
        means, covariances = jax.block_until_ready(compiled(*given))
        return means, covariances
    return run


def seconds_for(run: Smoother) -> float:
    return float(np.median(timeit.repeat(run, number=1, repeat=7)))


def main() -> None:
    ours = by_twofilter(Q)
    print(f"{'peer':24} {'ns per step':>12} {'ours':>7} {'ratio':>7}")
    for name, make in [("jax", by_jax), ("statsmodels", by_statsmodels), ("filterpy", by_filterpy),
                       ("pykalman", by_pykalman), ("stonesoup", by_stone_soup)]:
        theirs = make()
        expected = by_twofilter(Q[0] if name == "pykalman" else Q)()
        for own, other in zip(expected, theirs()):
            if np.abs(own - np.asarray(other, dtype=float)).max() > 1e-6:
                raise SystemExit(f"{name} disagrees with the library")
        times = np.median([[seconds_for(theirs), seconds_for(ours)] for _ in range(5)], axis=0)
        print(f"{name + ' ' + version(name):24} {times[0] / STEPS * 1e9:12.0f} "
              f"{times[1] / STEPS * 1e9:7.0f} {times[0] / times[1]:7.1f}")


if __name__ == "__main__":
    main()
