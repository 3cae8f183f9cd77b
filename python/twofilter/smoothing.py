"""Smoothing of arrays, one sequence or many."""
from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, overload

from numpy.typing import ArrayLike

from . import _core
from .models import Model, SensorFacts, SequenceModel, TimedModel
from .results import Estimates, Smoothed


def smooth(model: Model | SequenceModel | TimedModel, measurements: ArrayLike,
           times: ArrayLike | None = None, *, method: str = "auto", tolerance: float = 1e-9,
           covariance: bool = True, lag_one_covariance: bool = False, innovations: bool = False,
           filters: bool = False, threads: int = 1, disturbances: bool = False,
           robust: bool = False, facts: SensorFacts = None, first_path: ArrayLike | None = None,
           most_iterations: int = 100, open_states: bool = False,
           inputs: ArrayLike | None = None) -> Smoothed:
    """The law of every state given all measurements, which are (steps, components) or (steps,).

    `times` go with a TimedModel. `filters` adds both filters' estimates and their
    cross-covariance. `tolerance` bounds the rounding error, in posterior deviations.
    `disturbances` adds the smoothed noises, and `robust` looks for wild measurements. With
    `open_states`, a diffuse state that the data never determine gets an infinite variance.

    A TimedModel may have `facts` for its measurements, and a `first_path` of (steps, states).
    A motion that takes `inputs` gets them as (steps, inputs): each holds until the next.
    """
    return _core.smooth(model, measurements, times, {
        "method": method, "tolerance": float(tolerance), "covariance": covariance,
        "lag_one_covariance": lag_one_covariance, "innovations": innovations, "filters": filters,
        "threads": threads, "disturbances": disturbances, "robust": robust, "facts": facts,
        "first_path": first_path, "most_iterations": most_iterations, "open_states": open_states,
        "inputs": inputs})


class BatchSmoother:
    """Smooths many tracks at once, in SIMD lanes and on `threads` threads (0 is one per core).

    It uses the memory of earlier results again once nothing refers to them.
    """

    def __init__(self, *, method: str = "auto", tolerance: float = 1e-9, covariance: bool = True,
                 threads: int = 1) -> None:
        self._batches = _core.Batches(method, tolerance, covariance, threads)

    @overload
    def smooth(self, model: TimedModel | Model | Sequence[Model],
               measurements: Iterable[ArrayLike], times: Iterable[ArrayLike] | None = None, *,
               facts: Iterable[SensorFacts] = (), inputs: Iterable[ArrayLike] = (),
               return_errors: Literal[False] = False) -> Sequence[Smoothed]: ...

    @overload
    def smooth(self, model: TimedModel | Model | Sequence[Model],
               measurements: Iterable[ArrayLike], times: Iterable[ArrayLike] | None = None, *,
               facts: Iterable[SensorFacts] = (), inputs: Iterable[ArrayLike] = (),
               return_errors: bool) -> Sequence[Smoothed | ValueError]: ...

    def smooth(self, model: TimedModel | Model | Sequence[Model],
               measurements: Iterable[ArrayLike], times: Iterable[ArrayLike] | None = None, *,
               facts: Iterable[SensorFacts] = (), inputs: Iterable[ArrayLike] = (),
               return_errors: bool = False) -> Sequence[Smoothed | ValueError]:
        """Tracks of any lengths and gaps, with one model for all or one Model for each.

        With `return_errors`, a bad track's ValueError takes its place and is not raised.
        """
        if isinstance(model, TimedModel) and times is not None:
            results = self._batches.smooth_timed(model, list(measurements), list(times),
                                                 list(facts), list(inputs))
        elif isinstance(model, TimedModel) or times is not None:
            raise ValueError("times: are needed for a TimedModel, and for no other")
        elif list(facts):
            raise ValueError("facts: are only for a TimedModel")
        elif list(inputs):
            raise ValueError("inputs: are only for a TimedModel")
        else:
            models = [model] if isinstance(model, Model) else list(model)
            results = self._batches.smooth_models(models, list(measurements))
        for result in results:
            if isinstance(result, ValueError) and not return_errors:
                raise result
        return results

    def smooth_shared(self, model: Model, measurements: ArrayLike) -> Estimates:
        """Tracks (tracks, steps, components) with one model and the same gaps: faster still.

        `mean` is (tracks, steps, states), and `covariance[k]` that of every track at step k.
        """
        return Estimates(*self._batches.smooth_shared(model, measurements))
