"""Worlds to simulate, as objects or from files: see docs/scenarios.md."""
from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from .models import Model, SensorFacts, SequenceModel, TimedModel
from .results import Simulation


@dataclass
class Leg:
    """A stretch of the true motion. It may end between two steps, and the last goes on to the end.

    `turn_rate` is anticlockwise, `acceleration` along the velocity, and `density` that of noise.
    An Inertial motion also turns about the IMU's own y and x, at `pitch_rate` and `roll_rate`.
    """

    #: In seconds.
    duration: float
    turn_rate: float = 0.0
    acceleration: float = 0.0
    density: float = 0.0
    pitch_rate: float = 0.0
    roll_rate: float = 0.0


@dataclass(eq=False)
class Schedule:
    """When the measurement's `components`, counted from 0, are reported, and how they fail."""

    components: Sequence[int]
    _: KW_ONLY
    #: The time between two reports; 0 is every step.
    period: float = 0.0
    #: The time of the first.
    phase: float = 0.0
    #: The chance that a report is lost.
    dropout: float = 0.0
    #: Spans of time with no reports.
    outages: Sequence[tuple[float, float]] = ()
    #: The chance that a report is wild.
    outlier_rate: float = 0.0
    #: How many times larger its noise is then.
    outlier_scale: float = 30.0
    #: The deviation of a further error, which drifts.
    slow_sd: ArrayLike | None = None
    #: Its time constant.
    slow_time: float = 0.0


@dataclass(eq=False)
class Scenario:
    """A true model with a proper prior, and what the estimators take it to be.

    It has `steps` at an `interval`, or its own `times`. A `path` of (steps, states) is the truth
    of every run; a state whose column is NaN is not compared.
    """

    #: The model that the runs are drawn from.
    truth: Model | SequenceModel | TimedModel
    steps: int | None = None
    interval: float = 1.0
    _: KW_ONLY
    times: ArrayLike | None = None
    path: ArrayLike | None = None
    #: The true motion, in place of the model's.
    legs: Sequence[Leg] = ()
    #: When the sensors report; by default at every step.
    schedules: Sequence[Schedule] = ()
    #: The model of the estimators; by default the truth.
    assumed: Model | SequenceModel | TimedModel | None = None
    #: Those of moving sensors.
    facts: SensorFacts = None
    #: Those of a MotionFunction, with a row for each step.
    inputs: ArrayLike | None = None
    #: How many rows a second an Inertial truth reads.
    imu_rate: float = 100.0


#: A scenario, or the path of its file.
AnyScenario = Scenario | str | os.PathLike[str]
#: New values, by the keys of a file or the dotted attributes of a Scenario.
Changes = Mapping[str, Any] | None


def _as_toml(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_toml(k)} = {_as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _changed(part: Any, names: list[str], value: Any, key: str) -> Any:
    """A copy of the part. An attribute of a list is that of all its entries."""
    if not names:
        return value
    name, rest = names[0], names[1:]
    if isinstance(part, (list, tuple)) and not name.isdecimal() and part:
        return [_changed(each, names, value, key) for each in part]
    if isinstance(part, (list, tuple)) and name.isdecimal() and int(name) < len(part):
        return [_changed(each, rest, value, key) if i == int(name) else each
                for i, each in enumerate(part)]
    known = [each.name for each in fields(part)] if is_dataclass(part) else []
    if name not in known:
        raise ValueError(f'"{key}": there is no "{name}"' +
                         (f"; here there are {', '.join(known)}" if known else ""))
    old = getattr(part, name)
    if name == "assumed" and old is None:
        old = getattr(part, "truth")
    whole: Any = part
    return replace(whole, **{name: _changed(old, rest, value, key)})


def changed_scenario(source: AnyScenario, changes: Changes, checks_assumed: bool) -> Scenario:
    pairs = dict(changes or {}).items()
    if not isinstance(source, Scenario):
        return _core.load_scenario(os.fspath(source), [(k, _as_toml(v)) for k, v in pairs],
                                   checks_assumed)
    scenario = source
    for key, value in pairs:
        scenario = _changed(scenario, key.replace("[", ".").replace("]", "").split("."), value, key)
    return scenario


def load_scenario(path: str | os.PathLike[str], set: Changes = None) -> Scenario:
    """Reads a scenario file. `set` changes its values, as the flag `--set` does."""
    return changed_scenario(path, set, True)


def simulate(path: AnyScenario, *, seed: int = 1, run: int = 0, set: Changes = None) -> Simulation:
    """Run number `run` of those that `evaluate` makes from this seed."""
    return Simulation(*_core.simulate(changed_scenario(path, set, False), seed, run))
