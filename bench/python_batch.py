"""A batch of 2-D tracks through the Python module, beside statsmodels. One thread."""
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import twofilter as tf
from statsmodels_baseline import smoother_for, time_smoothers

TRACKS, STEPS, SAMPLE, DENSITY, SD = 1000, 1000, 20, 0.5, 5.0
MEAN, COVARIANCE = np.zeros(4), 100 * np.eye(4)


def baseline(times: Any, values: Any) -> Any:
    each = np.eye(2)
    steps = np.diff(times)
    return smoother_for(
        MEAN, COVARIANCE, [np.kron(each, [[1, dt], [0, 1]]) for dt in steps],
        [DENSITY * np.kron(each, [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]) for dt in steps],
        np.kron(each, [[1, 0]]), SD**2 * each, values)


def compare(label: str, ours: Callable[[], Any], smoothers: list[Any]) -> None:
    ratios, costs = [], []
    for _ in range(9):
        start = time.perf_counter()
        results = ours()
        costs.append((time.perf_counter() - start) / TRACKS)
        seconds, theirs = time_smoothers(smoothers)
        ratios.append(seconds / costs[-1])
        mine = results[SAMPLE - 1]
        np.testing.assert_allclose(mine.mean, theirs.smoothed_state.T, atol=1e-6)
        np.testing.assert_allclose(mine.covariance, theirs.smoothed_state_cov.T, atol=1e-6)
    print(f"{label}: {statistics.median(ratios):.1f}x statsmodels (target 50), "
          f"{1e9 * statistics.median(costs) / STEPS:.0f} ns per step")


def main() -> None:
    random = np.random.default_rng(1)
    times = random.uniform(0.5, 1.5, (TRACKS, STEPS)).cumsum(axis=1)
    values = random.normal(size=(TRACKS, STEPS, 2)).cumsum(axis=1).cumsum(axis=1)
    values += SD * random.normal(size=values.shape)
    model = tf.TimedModel(tf.Motion("constant-velocity", 2, DENSITY), [tf.Sensor(["x", "y"], SD)],
                          tf.Prior(MEAN, COVARIANCE))
    smoothers = [baseline(times[i], values[i]) for i in range(SAMPLE)]
    batch, threaded = tf.BatchSmoother(), tf.BatchSmoother(threads=2)
    compare("python_2d", lambda: batch.smooth(model, values, times), smoothers)
    compare("the same, first call", lambda: tf.BatchSmoother().smooth(model, values, times),
            smoothers)
    compare("the same, two threads", lambda: threaded.smooth(model, values, times), smoothers)


if __name__ == "__main__":
    main()
