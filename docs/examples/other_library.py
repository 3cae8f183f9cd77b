"""Puts statsmodels' smoother beside the built-in estimators. Run it from the top folder."""
import numpy as np
from numpy.typing import NDArray
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import twofilter

Array = NDArray[np.float64]


def by_statsmodels(times: Array, measurements: Array) -> tuple[Array, Array]:
    dt, axes = times[1] - times[0], np.eye(2)
    smoother = KalmanSmoother(
        2, 4, design=np.kron(axes, [1, 0]), obs_cov=100.0**2 * axes, selection=np.eye(4),
        transition=np.kron(axes, [[1, dt], [0, 1]]),
        state_cov=np.kron(axes, 30 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])))
    smoother.initialize_known(np.zeros(4), np.diag([1e6, 4e4, 1e6, 4e4]))
    smoother.bind(np.ascontiguousarray(measurements))
    result = smoother.smooth()
    return result.smoothed_state.T, result.smoothed_state_cov.T


if __name__ == "__main__":
    print(twofilter.evaluate("sim/scenarios/manoeuvres.toml", runs=100, time=True,
                             estimators={"statsmodels": by_statsmodels}))
