"""The fixes of one track, as they come in."""
from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

from . import _core
from ._track_options import TrackOptions
from .results import TimedEstimate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class FixedLagTrackSmoother:
    """Smooths fixes with a lag of so many `steps` or `seconds`, as `twofilter smooth --lag` does.

    A position is x, y and z, or with `geographic` latitude, longitude and altitude. An estimate's
    mean has the position and then the velocity, which on the Earth is east, north and up. Its
    covariance is then in metres, east first. `track_noise` fits the noises to earlier fixes.
    """

    def __init__(self, *, geographic: bool, process_noise: float, measurement_noise: float,
                 axes: int = 2, steps: int | None = None, seconds: float | None = None,
                 motion: str = "constant-velocity", time_constant: float | None = None,
                 slow_error: float | None = None, robust: bool = False) -> None:
        options = TrackOptions(process_noise=process_noise, measurement_noise=measurement_noise,
                               motion=motion, time_constant=time_constant, slow_error=slow_error)
        self._model = (axes, options, geographic)
        self._stream = _core.TrackStream(*self._model, steps, seconds, robust)

    def push(self, time: float, position: ArrayLike) -> list[TimedEstimate]:
        """Returns the estimates that this fix matures. Times are in seconds."""
        return self._stream.push(time, position)

    def flush(self) -> list[TimedEstimate]:
        """Matures and returns all that is left."""
        return self._stream.flush()

    def is_fix(self, time: float, position: ArrayLike) -> bool:
        """Whether a push would take it as a position, and not as a gap, 0,0 or a stale repeat."""
        return self._stream.is_fix(time, position)

    @property
    def log_likelihood(self) -> float:
        """Of all fixes so far."""
        return self._stream.log_likelihood()

    def copy(self) -> FixedLagTrackSmoother:
        """A stream that goes on from here by itself."""
        return copy.copy(self)

    def save(self) -> bytes:
        """The stream without its noise and motion, for any later release."""
        return self._stream.save()

    @staticmethod
    def restore(saved: bytes, **keywords: Any) -> FixedLagTrackSmoother:
        """The keywords are those that made the stream. Its lag and `robust` are in the bytes."""
        keywords.update(steps=0, seconds=None)
        stream = FixedLagTrackSmoother(**keywords)
        stream.__setstate__((stream._model, saved))
        return stream

    def __getstate__(self) -> tuple[tuple[int, TrackOptions, bool], bytes]:
        return self._model, self.save()

    def __setstate__(self, state: tuple[tuple[int, TrackOptions, bool], bytes]) -> None:
        self._model, saved = state
        self._stream = _core.TrackStream.restore(*self._model, saved)
