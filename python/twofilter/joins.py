"""Which pieces of broken tracks belong together: see docs/surveillance.md."""
from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _core
from .learning import _series
from .models import SensorFacts, TimedModel


@dataclass
class Join:
    """The numbers of two pieces, how sure it is that they are one target, and the gap's times."""

    #: The piece that ends.
    earlier: int
    #: The piece that goes on from it.
    later: int
    #: That they are one target.
    probability: float
    #: The last time of the earlier piece.
    start: float
    #: The first time of the later one.
    end: float


def find_joins(model: TimedModel, measurements: Iterable[ArrayLike], times: Iterable[ArrayLike],
               gap: float, *, facts: Iterable[SensorFacts] | None = None,
               threads: int = 1) -> list[Join]:
    """The joins among pieces, each of which has an entry in the lists, across at most `gap`."""
    series = _series(measurements, True, times=times, facts=facts, inputs=None)
    return [Join(*each) for each in _core.find_joins(model, series, float(gap), threads)]


def join_log_ratio(model: TimedModel, measurements: Iterable[ArrayLike],
                   times: Iterable[ArrayLike], *, facts: Iterable[SensorFacts] | None = None,
                   inputs: Iterable[ArrayLike] | None = None) -> float:
    """The log-likelihood of two pieces as one track, less theirs as two.

    The model's prior is the law of a new target. Without one, subtract the log-density of those.
    """
    series = _series(measurements, True, times=times, facts=facts, inputs=inputs)
    if len(series) != 2:
        raise ValueError("measurements: must be those of two pieces, the earlier and the later")
    return _core.join_log_ratio(model, series)
