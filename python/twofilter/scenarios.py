"""Scenario files: see docs/accuracy.md."""
from __future__ import annotations

import json
import os

from . import _core
from .results import Evaluation, Simulation


class Scenario:
    """The text of a file, which can travel to a worker that does not see the file."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.text = _core.read_text(self.name)

    def sum_runs(self, first_run: int, runs: int, seed: int, threads: int) -> list[object]:
        return _core.sum_runs(self.text, self.name, {"first_run": first_run, "runs": runs,
                                                     "seed": seed, "threads": threads})

    def report(self, sums: list[list[object]], seed: int) -> Evaluation:
        summary, table = _core.report(self.text, self.name, sums)
        return Evaluation({"seed": seed, **json.loads(summary)}, table)


def evaluate(path: str | os.PathLike[str], *, runs: int = 1000, seed: int = 1,
             threads: int = 0) -> Evaluation:
    """Compares the estimators by Monte Carlo. The threads do not change the result."""
    scenario = Scenario(path)
    return scenario.report([scenario.sum_runs(0, runs, seed, threads)], seed)


def simulate(path: str | os.PathLike[str], *, seed: int = 1, run: int = 0) -> Simulation:
    """Run number `run` of those that `evaluate` makes from this seed."""
    scenario = Scenario(path)
    return Simulation(*_core.simulate(scenario.text, scenario.name, seed, run))
