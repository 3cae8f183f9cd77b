"""Equivalent models, the maps between their noises, and destinations: see docs/forms.md."""
from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from .models import Model, Prior, SequenceModel, Waypoint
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


def share_reciprocal_model(a: SequenceModel, b: SequenceModel, *, tolerance: float = 1e-8) -> bool:
    """Whether two reciprocal sequences obey one reciprocal model, apart from their ends."""
    return _core.share_reciprocal_model(a, b, tolerance)


def share_markov_model(a: SequenceModel, b: SequenceModel, *, tolerance: float = 1e-8) -> bool:
    """Whether two Markov sequences obey one Markov model, apart from the law of the first state."""
    return _core.share_markov_model(a, b, tolerance)


def markov_member(model: SequenceModel, origin: Prior, last_noise: ArrayLike,
                  last_offset: ArrayLike | None = None, *,
                  tolerance: float = 1e-8) -> SequenceModel:
    """The Markov sequence that shares this one's reciprocal model, and has this law of the first
    state and this noise and offset in its last transition."""
    return replace(_core.markov_member(model, origin, last_noise, last_offset, tolerance),
                   states=model.states, columns=model.columns)


def with_waypoints(model: Model, waypoints: Iterable[Waypoint], steps: int) -> Model:
    """A Markov model whose state is the model's, followed by that at the next waypoint.

    The waypoints come after any that the model has. The result has none, so every call takes it.
    """
    routed = replace(model, waypoints=[*model.waypoints, *waypoints])
    names = [*model.states, *(f"next_{name}" for name in model.states)]
    result = replace(_core.with_waypoints(routed, steps), columns=model.columns)
    return replace(result, states=names[:np.size(result.prior.mean)])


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
