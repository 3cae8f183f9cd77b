"""The runs of an evaluation, in parts that can travel to a worker, and the points of a sweep."""
from __future__ import annotations

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import Array
from .results import Evaluation
from .scenarios import AnyScenario, Changes, Scenario, changed_scenario

if TYPE_CHECKING:
    from pandas import DataFrame

#: Takes times and measurements. Returns the means, a tuple of the means and the covariances, or
#: anything with the attributes `mean` and `covariance`.
Estimator = Callable[[Array, Array], Any]
#: A scenario, or a function that makes one of the swept values, which it gets as keywords.
SweptScenario = AnyScenario | Callable[..., Scenario]

_MOST_POINTS = 1000


def as_pair(result: Any) -> tuple[Any, Any]:
    """The means and the covariances, or None for those, of what an estimator returns."""
    if hasattr(result, "covariance"):
        return result.mean, result.covariance
    is_pair = isinstance(result, tuple) or (
        isinstance(result, list) and len(result) == 2 and np.ndim(result[1]) == 3)
    mean, covariance = result if is_pair else (result, None)
    return mean, covariance


def _checked(estimator: Estimator) -> Estimator:
    if not callable(estimator):
        raise TypeError("estimators: must map names to functions")

    def estimate(times: Array, measurements: Array) -> tuple[Any, Any]:
        mean, covariance = as_pair(estimator(times, measurements))
        if np.shape(mean)[:1] != times.shape:
            raise ValueError(f"the means have the shape {np.shape(mean)}, but must have one row "
                             f"for each of the {len(times)} steps")
        return mean, covariance

    return estimate


def _calls_python(part: Any) -> bool:
    if isinstance(part, (list, tuple)):
        return any(map(_calls_python, part))
    if is_dataclass(part):
        return any(_calls_python(getattr(part, each.name)) for each in fields(part))
    return callable(part)


@dataclass(kw_only=True)
class Settings:
    """The keywords that `evaluate` and `sweep` share."""

    runs: int = 1000
    seed: int = 1
    estimators: Mapping[str, Estimator] | None = None
    lag: int = 5
    time: bool = False
    basic: bool = False
    set: Changes = None
    against: str | None = None
    each_run: bool = False


class Experiment:
    """One scenario with its settings. All is checked here, before any run."""

    def __init__(self, source: AnyScenario, settings: Settings, point: Changes = None) -> None:
        changes = {**(settings.set or {}), **(point or {})}
        self.settings = settings
        self.lag = changes.pop("lag", settings.lag)
        self.scenario = changed_scenario(source, changes, True)
        self.against = _core.reference_of(self.scenario, self._options(), settings.against or "")

    def _options(self) -> dict[str, object]:
        own = {name: _checked(each) for name, each in (self.settings.estimators or {}).items()}
        return {**vars(self.settings), "lag": self.lag, "estimators": own}

    def sum_runs(self, first_run: int, runs: int, threads: int,
                 progress: Callable[[float], object] | None = None) -> list[object]:
        if self.settings.estimators or _calls_python(self.scenario):
            threads = 1  # more would only wait for each other
        return _core.sum_runs(self.scenario, {**self._options(), "first_run": first_run,
                                              "runs": runs, "threads": threads}, progress)

    def report(self, sums: list[list[object]]) -> Evaluation:
        summary, table, rows, by_run = _core.report(self.scenario, sums, self.against)
        return Evaluation({"seed": self.settings.seed, **json.loads(summary)}, table,
                          json.loads(rows), json.loads(by_run))


class Sweep:
    """An experiment for each combination of the values. The last key changes fastest."""

    def __init__(self, source: SweptScenario, values: Mapping[str, Iterable[Any]],
                 settings: Settings) -> None:
        lists = {}
        for key, each in values.items():
            lists[key] = [] if isinstance(each, str) or not np.iterable(each) else list(each)
            if not lists[key]:
                raise ValueError(f'"{key}": needs a list of values to sweep')
        if math.prod(map(len, lists.values())) > _MOST_POINTS:
            raise ValueError(f"the sweeps make more than the limit of {_MOST_POINTS} points")
        self.each_run = settings.each_run
        self.points = [dict(zip(lists, point)) for point in itertools.product(*lists.values())]
        self.experiments = [self._at(source, settings, point) for point in self.points]

    @staticmethod
    def _at(source: SweptScenario, settings: Settings, point: dict[str, Any]) -> Experiment:
        if not callable(source):
            return Experiment(source, settings, point)
        keywords = dict(point)
        lag = keywords.pop("lag", settings.lag)
        return Experiment(source(**keywords), settings, {"lag": lag})

    def frame(self, results: Iterable[Evaluation]) -> DataFrame:
        import pandas as pd

        parts = []
        for point, result in zip(self.points, results):
            part = result.errors() if self.each_run else result.frame()
            for place, (key, value) in enumerate(point.items()):
                name = f"swept_{key}" if key in part.columns else key
                part.insert(place, name, pd.Series([value] * len(part)))
            parts.append(part)
        return pd.concat(parts, ignore_index=True)
