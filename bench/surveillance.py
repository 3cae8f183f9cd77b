"""How the costs of shared biases and of joins grow, and what a box costs beside a position."""
import timeit
from typing import Any, Callable

import numpy as np
import pandas as pd
import twofilter as tf

RANDOM = np.random.default_rng(1)


def seconds_for(run: Callable[[], Any], repeats: int) -> float:
    return float(np.median(timeit.repeat(run, number=1, repeat=repeats)))


def report(name: str, small: float, large: float, aim: float) -> None:
    print(f"{name:52} {small:9.4f} {large:9.4f} {large / small:7.1f} {aim:5}"
          f"{'  missed' if large / small > aim else ''}")


def with_shared_biases(aircraft: int) -> float:
    """Each has 100 plots from each of two radars."""
    places, sd = [(0, 0), (60e3, 10e3)], np.array([40, 1e-3])
    model = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.5), [
        tf.Sensor(["range", "angle"], sd, place, bias_sd=[100, 2e-3], bias_shared=True)
        for place in places])
    times = 4.0 * np.arange(100)
    values = []
    for _ in range(aircraft):
        path = complex(*RANDOM.uniform(-1e5, 1e5, 2)) + 2e5j + complex(
            *RANDOM.normal(0, 100, 2)) * times
        lines = [path - complex(*place) for place in places]
        values.append(np.hstack([np.c_[abs(line) + 50, np.angle(line) - 1e-3]
                                 + RANDOM.normal(size=(100, 2)) * sd for line in lines]))
    return seconds_for(lambda: tf.BatchSmoother().smooth(model, values, [times] * aircraft), 3)


def with_joins(pieces: int) -> float:
    """Each target has five pieces of ten fixes. All are there at once, at one density."""
    targets = pieces // 5
    times = (15 * np.arange(5)[:, None] + np.arange(10.0)).ravel()
    starts = RANDOM.uniform(0, 1000 * targets ** 0.5, (targets, 1, 2))
    places = starts + RANDOM.normal(0, 8, (targets, 1, 2)) * times[:, None]
    x, y = (places + RANDOM.normal(0, 3, places.shape)).reshape(-1, 2).T
    frame = pd.DataFrame({"id": np.arange(10 * pieces) // 10, "time": np.tile(times, targets),
                          "x": x, "y": y})

    def run() -> None:
        joined = tf.smooth_tracks(frame, join=10, threads=1, slow_error=0).joined
        if np.mean(joined == frame.id // 5 * 5) < 0.99:
            raise SystemExit("the pieces have not been joined")
    return seconds_for(run, 1)


def with_axes(axes: int) -> float:
    """A hundred tracks of 1,000 steps."""
    model = tf.TimedModel(tf.Motion("constant-velocity", axes, 0.01),
                          [tf.Sensor(sd=2, matrix=np.eye(2 * axes)[::2])])
    times, values = np.arange(1000.0), RANDOM.normal(0, 2, (100, 1000, axes))
    return seconds_for(lambda: [tf.smooth(model, each, times).misfit for each in values], 15)


def main() -> None:
    print(f"{'seconds':52} {'first':>9} {'second':>9} {'ratio':>7} {'aim':>5}")
    report("shared biases: 50 and 500 aircraft",
           with_shared_biases(50), with_shared_biases(500), 12)
    report("joins: 10,000 and 100,000 pieces", with_joins(10_000), with_joins(100_000), 15)
    report("a sensor as a matrix: a 2-D position and a box", with_axes(2), with_axes(4), 3)


if __name__ == "__main__":
    main()
