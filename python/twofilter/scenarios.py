"""Scenario files: see docs/accuracy.md."""
from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array
from .results import Evaluation, Simulation

#: Takes times and measurements. Returns the means, a tuple of the means and the covariances, or
#: anything with the attributes `mean` and `covariance`.
Estimator = Callable[[Array, Array], Any]


def _as_pair(estimator: Estimator) -> Estimator:
    if not callable(estimator):
        raise TypeError("estimators: must map names to functions")

    def estimate(times: Array, measurements: Array) -> tuple[Any, Any]:
        result = estimator(times, measurements)
        if hasattr(result, "covariance"):
            result = result.mean, result.covariance
        is_pair = isinstance(result, tuple) or (
            isinstance(result, list) and len(result) == 2 and np.ndim(result[1]) == 3)
        mean, covariance = result if is_pair else (result, None)
        if np.shape(mean)[:1] != times.shape:
            raise ValueError(f"the means have the shape {np.shape(mean)}, but must have one row "
                             f"for each of the {len(times)} steps")
        return mean, covariance

    return estimate


class Scenario:
    """The text of a file, which can travel to a worker that does not see the file."""

    def __init__(self, path: str | os.PathLike[str],
                 estimators: Mapping[str, Estimator] | None = None, **options: object) -> None:
        self.name = os.fspath(path)
        self.text = _core.read_text(self.name)
        self.estimators = dict(estimators or {})
        self.options = options

    def sum_runs(self, first_run: int, runs: int, seed: int, threads: int) -> list[object]:
        own = {name: _as_pair(each) for name, each in self.estimators.items()}
        return _core.sum_runs(self.text, self.name,
                              {"first_run": first_run, "runs": runs, "seed": seed,
                               "threads": threads, "estimators": own, **self.options})

    def report(self, sums: list[list[object]], seed: int) -> Evaluation:
        summary, table = _core.report(self.text, self.name, sums)
        return Evaluation({"seed": seed, **json.loads(summary)}, table)


def evaluate(path: str | os.PathLike[str], *, runs: int = 1000, seed: int = 1,
             threads: int = 0, estimators: Mapping[str, Estimator] | None = None, lag: int = 5,
             time: bool = False, basic: bool = False) -> Evaluation:
    """Compares the estimators by Monte Carlo. The threads do not change the result.

    `estimators` adds functions of your own by name, and then one thread does the work. `lag`,
    `time` and `basic` are as the flags of `twofilter evaluate`.
    """
    scenario = Scenario(path, estimators, lag=lag, time=time, basic=basic)
    return scenario.report([scenario.sum_runs(0, runs, seed, threads)], seed)


def simulate(path: str | os.PathLike[str], *, seed: int = 1, run: int = 0) -> Simulation:
    """Run number `run` of those that `evaluate` makes from this seed."""
    scenario = Scenario(path)
    return Simulation(*_core.simulate(scenario.text, scenario.name, seed, run))
