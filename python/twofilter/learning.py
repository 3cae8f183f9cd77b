"""Fits of your own parameters, and of whatever a model marks as unknown: see docs/learning.md."""
from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from .models import Facts, Model, Motion, Sensor, SequenceModel, Switching, TimedModel, _snapshot
from .results import Fitted, Learnt

ModelOf = Callable[[Array], Model | SequenceModel | TimedModel]
#: The measurements of one series, with its times, facts and inputs.
Series = tuple[Any, ...]

_PARTS = ("transition.matrix", "transition.noise", "transition.offset", "measurement.matrix",
          "measurement.noise", "measurement.offset", "prior.mean", "prior.covariance")
_KINDS = {"diagonal": 1, "full": 2}
_ANGLES = {"angle", "azimuth", "elevation"}


def _series(measurements: Any, many: bool, **others: Any) -> list[Series]:
    for name, each in others.items():
        if others["times"] is None and each is not None:
            raise ValueError(f"{name}: are only for a TimedModel")
    if not many:
        return [(measurements, *others.values())]
    values = list(measurements)
    lists = [[None] * len(values) if each is None else list(each) for each in others.values()]
    for name, each in zip(others, lists):
        if len(each) != len(values):
            raise ValueError(f"{name}: needs one entry for each of the {len(values)} series")
    return list(zip(values, *lists))


def _options(positive: bool = True, tolerance: float = 1e-7, most_evaluations: int = 5000,
             threads: int = 1, open_states: bool = False) -> dict[str, Any]:
    if np.ndim(positive) > 0:
        raise ValueError("positive: is True or False for all parameters; to mix them, give False, "
                         "and take np.exp of those that are positive")
    return {"positive": positive, "tolerance": float(tolerance), "threads": threads,
            "most_evaluations": most_evaluations, "open_states": open_states}


def fit(model: ModelOf, measurements: ArrayLike | Iterable[ArrayLike], start: ArrayLike, *,
        times: ArrayLike | Iterable[ArrayLike] | None = None, facts: Any = None,
        positive: bool = True, tolerance: float = 1e-7, most_evaluations: int = 5000,
        many: bool = False, threads: int = 1, open_states: bool = False,
        inputs: Any = None) -> Fitted:
    """The parameters near `start` for which `model(parameters)` makes the measurements most likely.

    `positive` ones, such as variances, are searched on a logarithmic scale. Those at which the
    model raises a twofilter.Error are avoided, except at `start`. With `many`, the measurements,
    times, facts and inputs are lists, with one entry for each of several independent series.
    """
    series = _series(measurements, many, times=times, facts=facts, inputs=inputs)
    return _core.fit(model, series, start,
                     _options(positive, tolerance, most_evaluations, threads, open_states))


def learn(model: Model | TimedModel, measurements: ArrayLike | Iterable[ArrayLike],
          unknown: Mapping[str, str] | Iterable[str] = (), *,
          times: ArrayLike | Iterable[ArrayLike] | None = None, facts: Any = None,
          many: bool = False, tolerance: float = 1e-7, most_evaluations: int = 5000,
          threads: int = 1, open_states: bool = False, inputs: Any = None) -> Learnt:
    """A copy of the model, with the likeliest values of all that is None or named as `unknown`.

    For a Model those names are such as "transition.matrix", "measurement.noise" or "prior.mean",
    and a dict maps each to "full" or "diagonal". A noise of None is diagonal unless it is named.
    For a TimedModel, a `density`, an `sd` or a `stay` may be None, and the names are "rates" and
    "destination". The other keywords are those of `fit`.
    """
    if isinstance(model, TimedModel) == (times is None):
        raise ValueError("times: are needed for a TimedModel, and for no other")
    names = [unknown] if isinstance(unknown, str) else unknown
    kinds = dict(names) if isinstance(names, Mapping) else {
        name: kind or "full" for name, _, kind in (each.partition("=") for each in names)}
    known = ("rates", "destination") if isinstance(model, TimedModel) else _PARTS
    for name, kind in kinds.items():
        if name not in known:
            raise ValueError(f'unknown: "{name}" is none of {", ".join(known)}')
        if kind not in _KINDS:
            raise ValueError(f'unknown: {name} must be "full" or "diagonal", not "{kind}"')
    series = _series(measurements, many, times=times, facts=facts, inputs=inputs)
    options = _options(True, tolerance, most_evaluations, threads, open_states)
    if isinstance(model, TimedModel):
        return _learn_timed(_snapshot(model), series, set(kinds), options)
    result = _core.learn_matrices(
        model, series, [_KINDS.get(kinds.get(name, ""), 0) for name in _PARTS], options)
    if isinstance(result.model, Model):
        result.model.states, result.model.columns = model.states, model.columns
    return result


def _start_at(holder: Any, key: str, value: Any) -> bool:
    """Whether that was left out."""
    is_unknown = getattr(holder, key) is None
    if is_unknown:
        setattr(holder, key, value)
    return is_unknown


def _first_deviations(sensor: Sensor) -> list[float]:
    if sensor.matrix is not None:
        return [1.0] * len(np.atleast_2d(sensor.matrix))
    return [0.02 if name in _ANGLES else 1.0 for name in sensor.measures]


def _has_noise(facts: Any, sensor: int) -> bool:
    each = [facts] if facts is None or isinstance(facts, Facts) else list(facts)
    own = each[sensor] if sensor < len(each) else None
    return own is not None and (own.sd is not None or own.covariance is not None)


def _learn_timed(model: TimedModel, series: list[Series], named: set[str],
                 options: dict[str, Any]) -> Learnt:
    switching = model.motion if isinstance(model.motion, Switching) else Switching([])
    if "rates" in named and not switching.modes:
        raise ValueError("unknown: rates need a Switching motion")
    motions: list[Any] = [mode.motion for mode in switching.modes] or [model.motion]
    densities = [isinstance(each, Motion) and _start_at(each, "density", 1.0) for each in motions]
    stays = [(switching.rates is None and _start_at(mode, "stay", 1e9)) or "rates" in named
             for mode in switching.modes]
    sensors = [_start_at(each, "sd", _first_deviations(each))
               and not all(_has_noise(facts, i) for _, _, facts, _ in series)
               for i, each in enumerate(model.sensors)]
    result = _core.learn_timed(model, series, [densities, sensors, stays], "destination" in named,
                               options)
    if switching.rates is not None:
        rates = switching.rates = np.array(switching.rates, dtype=float)
        np.fill_diagonal(rates, 0)  # it follows from the rest
    for name, value in zip(result.names, result.parameters.tolist()):
        i, j, *_ = *map(int, re.findall(r"\d+", name)), 0, 0
        if name.endswith("stay"):
            switching.modes[i].stay = value
        elif name.endswith("density"):
            motions[i].density = value
        elif name.startswith("rates"):
            rates[i, j] = value
        else:
            deviations: Any = model.sensors[i].sd
            deviations[j] = value
    return result
