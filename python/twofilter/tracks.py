"""Tracks in a pandas DataFrame, smoothed with no model: see docs/tracks.md."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._track_options import TrackOptions

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["TrackOptions", "smooth_tracks", "track_noise"]


def smooth_tracks(frame: DataFrame, **options: Any) -> DataFrame:
    """The table that `twofilter smooth` would write. The keywords are those of TrackOptions.

    It has the frame's rows and index, unless `every` asks for a grid. Ids and times keep their
    types.
    """
    from ._table import Table  # pandas is needed for frames alone

    return Table.whole(frame, TrackOptions(**options)).smooth().estimates()


def track_noise(frame: DataFrame, **options: Any) -> DataFrame:
    """One row for each track: the noise that `smooth_tracks` fits, and the track's length."""
    from ._table import Table

    return Table.whole(frame, TrackOptions(**options)).smooth().noise()
