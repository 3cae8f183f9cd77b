"""Equivalent models, the maps between their noises, and destinations: see docs/forms.md."""
from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from .models import Model, SequenceModel, Waypoint
from .results import Classes


def to_sequence(model: Model, steps: int) -> SequenceModel:
    """The model in the form "markov", or "cml" if it has a destination."""
    return replace(_core.to_sequence(model, steps), states=model.states, columns=model.columns)


def convert(model: SequenceModel, form: str, *, boundary: str | None = None,
            tolerance: float = 1e-8) -> SequenceModel:
    """The equivalent model in another form. If there is none, the error names the condition."""
    return replace(_core.convert(model, form, boundary, tolerance), states=model.states,
                   columns=model.columns)


def classify(model: SequenceModel, *, tolerance: float = 1e-8) -> Classes:
    """A dependence counts as absent if it moves a state by less than `tolerance` deviations."""
    return _core.classify(model, tolerance)


def path_from_noise(model: SequenceModel, noise: ArrayLike) -> Array:
    """The path that the model makes of this noise."""
    return _core.path_from_noise(model, noise, "noise")


def noise_from_path(model: SequenceModel, path: ArrayLike) -> Array:
    """The noise that makes this path."""
    return _core.noise_from_path(model, path, "path")


def map_noise(source: SequenceModel, target: SequenceModel, noise: ArrayLike) -> Array:
    """The noise with which `target` makes the path that `source` makes of `noise`."""
    return _core.map_noise(source, target, noise)


def destination_probabilities(model: Model, candidates: Iterable[Waypoint],
                              measurements: ArrayLike, weights: ArrayLike | None = None) -> Array:
    """How probable each candidate is, given the measurements so far and the prior odds."""
    return _core.destination_probabilities(model, list(candidates), measurements, weights)
