"""Likelihoods and their gradient, each filter alone, and paths drawn from the posterior."""
from __future__ import annotations

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from .learning import fit
from .models import Model, SensorFacts, SequenceModel, TimedModel
from .results import Estimates, Filtered, Fused, Gradient
from .smoothing import smooth

__all__ = ["backward_filter", "fit", "forward_filter", "fuse", "gradient", "log_likelihood",
           "sample_posterior"]

AnyModel = Model | SequenceModel | TimedModel


def log_likelihood(model: AnyModel, measurements: ArrayLike, times: ArrayLike | None = None, *,
                   facts: SensorFacts = None, inputs: ArrayLike | None = None) -> float:
    """That of `smooth`. For a Model it costs only the forward filter."""
    if (isinstance(model, Model) and not model.waypoints
            and all(each is None for each in (times, facts, inputs))):
        return _core.log_likelihood(model, measurements)
    return smooth(model, measurements, times, facts=facts, inputs=inputs, tolerance=1e-6,
                  covariance=False).log_likelihood


def gradient(model: Model, measurements: ArrayLike) -> Gradient:
    """The log-likelihood, and its derivative by every matrix and offset of the model."""
    return _core.gradient(model, measurements)


def forward_filter(model: Model, measurements: ArrayLike) -> Filtered:
    """The Kalman filter. A variance is infinite while it depends on an open diffuse state."""
    return _core.forward_filter(model, measurements)


def backward_filter(model: Model, measurements: ArrayLike) -> Estimates:
    """Each state given the measurements after its step. It needs a proper prior."""
    return _core.backward_filter(model, measurements)


def fuse(forward: Filtered, backward: Estimates) -> Fused:
    """The results of those two for one model, fused with the cross-correlation of their errors."""
    return _core.fuse(forward, backward)


def sample_posterior(model: AnyModel, measurements: ArrayLike, count: int, seed: int = 0, *,
                     times: ArrayLike | None = None, facts: SensorFacts = None,
                     inputs: ArrayLike | None = None) -> Array:
    """Whole paths given the measurements, as (count, steps, states). They depend on the seed.

    Those of a nonlinear model are drawn from its last linearisation. It can have no modes.
    """
    if isinstance(model, TimedModel) == (times is None):
        raise ValueError("times: are needed for a TimedModel, and for no other")
    if times is None and facts is not None:
        raise ValueError("facts: are only for a TimedModel")
    if times is None and inputs is not None:
        raise ValueError("inputs: are only for a TimedModel")
    return _core.sample_posterior(model, measurements, count, seed, times, facts, inputs)
