"""Likelihoods and fits, each filter alone, and paths drawn from the posterior."""
from __future__ import annotations

from collections.abc import Callable

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from .errors import Error
from .models import Model, SensorFacts, SequenceModel, TimedModel
from .results import Estimates, Filtered, Fitted
from .smoothing import smooth

AnyModel = Model | SequenceModel | TimedModel


def log_likelihood(model: AnyModel, measurements: ArrayLike, times: ArrayLike | None = None, *,
                   facts: SensorFacts = None) -> float:
    """That of `smooth`. For a Model it costs only the forward filter."""
    if isinstance(model, Model) and not model.waypoints and times is None and facts is None:
        return _core.log_likelihood(model, measurements)
    return smooth(model, measurements, times, facts=facts, tolerance=1e-6,
                  covariance=False).log_likelihood


def fit(model: Callable[[Array], AnyModel], measurements: ArrayLike, start: ArrayLike, *,
        times: ArrayLike | None = None, facts: SensorFacts = None, positive: bool = True,
        tolerance: float = 1e-7, most_evaluations: int = 5000) -> Fitted:
    """The parameters near `start` for which `model(parameters)` makes the measurements most likely.

    `positive` ones, such as variances, are searched on a logarithmic scale. Those at which the
    model raises a twofilter.Error are avoided, except at `start`.
    """
    started = False

    def objective(parameters: Array) -> float:
        nonlocal started
        try:
            return log_likelihood(model(parameters), measurements, times, facts=facts)
        except Error:
            if not started:
                raise
            return float("-inf")
        finally:
            started = True

    return _core.maximise(objective, start, positive, float(tolerance), most_evaluations)


def forward_filter(model: Model, measurements: ArrayLike) -> Filtered:
    """The Kalman filter. A variance is infinite while it depends on an open diffuse state."""
    return _core.forward_filter(model, measurements)


def backward_filter(model: Model, measurements: ArrayLike) -> Estimates:
    """Each state given the measurements after its step. It needs a proper prior."""
    return _core.backward_filter(model, measurements)


def sample_posterior(model: Model, measurements: ArrayLike, count: int, seed: int = 0) -> Array:
    """Whole paths given the measurements, as (count, steps, states). They depend on the seed."""
    return _core.sample_posterior(model, measurements, count, seed)
