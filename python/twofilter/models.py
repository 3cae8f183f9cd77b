"""Models as plain data: they pickle, and the function that uses one checks it.

A matrix is (rows, columns), or (steps, rows, columns) to vary. A vector is (n,) or (steps, n).
"""
from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from . import _core


@dataclass(eq=False)
class Prior:
    """The law of the state at step 0. Nothing is known of a state whose `diffuse` flag is set."""

    mean: ArrayLike
    covariance: ArrayLike
    diffuse: ArrayLike | None = None


@dataclass(eq=False)
class Equation:
    """output = matrix @ input + offset + noise, given by its covariance or by a factor of that."""

    matrix: ArrayLike
    noise: ArrayLike | None = None
    offset: ArrayLike | None = None
    noise_factor: ArrayLike | None = None


@dataclass(eq=False)
class Waypoint:
    """The law of the state at a step. With no step it is a destination, at the last one."""

    mean: ArrayLike
    covariance: ArrayLike
    step: int | None = None
    origin_covariance: ArrayLike | None = None


@dataclass(eq=False)
class Model:
    """A linear-Gaussian Markov model. Transition k leads from step k to step k + 1.

    `states` and `columns` are the names of the states and of the measurements, from a file.
    """

    prior: Prior
    transition: Equation
    measurement: Equation
    waypoints: Sequence[Waypoint] = ()
    _: KW_ONLY
    states: Sequence[str] = ()
    columns: Sequence[str] = ()


@dataclass(eq=False)
class SequenceModel:
    """A Markov, conditionally Markov or reciprocal model: see docs/forms.md."""

    form: str
    steps: int
    neighbour: ArrayLike
    noise: ArrayLike | None = None
    _: KW_ONLY
    noise_factor: ArrayLike | None = None
    anchor: ArrayLike | None = None
    offset: ArrayLike | None = None
    boundary: str | None = None
    measurement: Equation | None = None
    states: Sequence[str] = ()
    columns: Sequence[str] = ()


@dataclass(eq=False)
class Motion:
    """Motion in continuous time, such as "constant-velocity". States go x, vx, y, vy, ...

    A "coordinated-turn" with no `rate` estimates it, as a random walk of `rate_density`.
    "continuous" takes a `drift`, and a matrix as its `density`.
    """

    kind: str
    axes: int
    density: ArrayLike
    _: KW_ONLY
    time_constant: float = 30.0
    rate: float | None = None
    rate_density: float = 0.0
    drift: ArrayLike | None = None


@dataclass(eq=False)
class Sensor:
    """Measures such things as "x", "vy", "range" or "azimuth". Angles are in radians."""

    measures: Sequence[str]
    sd: ArrayLike
    position: ArrayLike | None = None


@dataclass(eq=False)
class TimedModel:
    """A motion and its sensors. Without a prior, nothing is known of the start."""

    motion: Motion
    sensors: Sequence[Sensor]
    prior: Prior | None = None
    waypoints: Sequence[Waypoint] = ()


def load_model(path: str | os.PathLike[str]) -> Model | SequenceModel:
    """Reads a model file of matrices, in any form."""
    return _core.read_model(_core.read_text(os.fspath(path)), os.fspath(path))
