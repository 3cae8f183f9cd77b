"""Estimators compared by Monte Carlo, and estimates scored: see docs/accuracy.md."""
from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _core
from ._experiment import Estimator, Experiment, Settings, Sweep, SweptScenario, as_pair
from .results import Evaluation
from .scenarios import AnyScenario, Changes

if TYPE_CHECKING:
    from pandas import DataFrame

#: Is told the share of the work that is done.
Progress = Callable[[float], object]


@contextmanager
def _shown(progress: Progress | bool) -> Iterator[Progress]:
    """True is a line on standard error, once the work has taken a second."""
    start = monotonic()
    is_written = False

    def write(share: float) -> None:
        nonlocal is_written
        if progress and monotonic() - start > 1:
            is_written = True
            print(f"\revaluating: {share:.0%}", end="", file=sys.stderr, flush=True)

    try:
        yield progress if callable(progress) else write
    finally:
        if is_written:
            print(file=sys.stderr)


def evaluate(path: AnyScenario, *, runs: int = 1000, seed: int = 1, threads: int = 0,
             estimators: Mapping[str, Estimator] | None = None, lag: int = 5, time: bool = False,
             basic: bool = False, set: Changes = None, against: str | None = None,
             each_run: bool = False, progress: Progress | bool = False) -> Evaluation:
    """Compares the estimators on a Scenario or its file. The threads do not change the result.

    `estimators` adds functions of your own by name, and then one thread does the work. `lag`,
    `time`, `basic`, `set` and `against` are as the flags of `twofilter evaluate`. `each_run` keeps
    the errors of every run.
    """
    experiment = Experiment(path, Settings(
        runs=runs, seed=seed, estimators=estimators, lag=lag, time=time, basic=basic, set=set,
        against=against, each_run=each_run))
    with _shown(progress) as tell:
        return experiment.report([experiment.sum_runs(0, runs, threads, tell)])


def sweep(scenario: SweptScenario, values: Mapping[str, Iterable[Any]], *, threads: int = 0,
          progress: Progress | bool = False, **settings: Any) -> DataFrame:
    """`evaluate`, with its keywords, at every combination of the values, from the same seed.

    The keys are those of `set`, or "lag". If `scenario` is a function, they are its keywords. The
    result has a row for each point and estimator, and with `each_run` for each run too.
    """
    plan = Sweep(scenario, values, Settings(**settings))
    results: list[Evaluation] = []
    with _shown(progress) as tell:
        for each in plan.experiments:
            sums = each.sum_runs(0, each.settings.runs, threads,
                                 lambda share: tell((len(results) + share) / len(plan.points)))
            results.append(each.report([sums]))
    return plan.frame(results)


def score(estimates: Any, truth: ArrayLike, states: Sequence[str] = ()) -> dict[str, Any]:
    """The figures of `twofilter score --summary` for one run, whose truth is (steps, states).

    `estimates` is whatever an estimator may return. The names of the `states` tell positions and
    velocities apart.
    """
    figures: dict[str, Any] = json.loads(_core.score(*as_pair(estimates), truth, list(states)))
    return figures
