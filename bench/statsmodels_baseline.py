"""statsmodels' KalmanSmoother on the tracks in a file of doubles: see statsmodels.cpp."""
import sys
import time
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import (SMOOTHER_STATE, SMOOTHER_STATE_COV,
                                                        KalmanSmoother)


def smoother_for(mean: Any, covariance: Any, transitions: Any, noises: Any, sensor: Any,
                 sensor_noise: Any, measurements: Any) -> Any:
    """Time comes first in the arguments. It is asked for states and their covariances only."""
    n = len(mean)
    smoother = KalmanSmoother(len(sensor), n, n, nobs=len(measurements),
                              smoother_output=SMOOTHER_STATE | SMOOTHER_STATE_COV)
    smoother.bind(np.ascontiguousarray(measurements))
    smoother["design"], smoother["obs_cov"], smoother["selection"] = sensor, sensor_noise, np.eye(n)
    for name, matrices in [("transition", transitions), ("state_cov", noises)]:
        smoother[name] = np.asfortranarray(np.stack([*matrices, matrices[-1]], axis=2))
    smoother.initialize_known(mean, covariance)
    return smoother


def time_smoothers(smoothers: list[Any]) -> tuple[float, Any]:
    """Seconds per track, once each is set up and warm, and the last result."""
    for smoother in smoothers:
        smoother.smooth()
    start = time.perf_counter()
    for smoother in smoothers:
        result = smoother.smooth()
    return (time.perf_counter() - start) / len(smoothers), result


def main(path: str) -> None:
    smoothers = []
    with open(path, "rb") as file:
        while (sizes := np.fromfile(file, count=3)).size:
            n, m, steps = map(int, sizes)
            mean, covariance, transitions, noises, sensor, noise, values = (
                np.fromfile(file, count=int(np.prod(shape))).reshape(shape)
                for shape in [(n,), (n, n), (steps - 1, n, n), (steps - 1, n, n), (n, m), (m, m),
                              (steps, m)])
            smoothers.append(smoother_for(mean, covariance, transitions.swapaxes(1, 2), noises,
                                          sensor.T, noise, values))
    seconds, result = time_smoothers(smoothers)
    for part in [np.array(seconds), result.smoothed_state, result.smoothed_state_cov]:
        sys.stdout.buffer.write(part.tobytes(order="F"))


if __name__ == "__main__":
    main(sys.argv[1])
