"""Tracks in a data frame, smoothed with no model: see docs/tracks.md."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._track_options import TrackOptions

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["TrackOptions", "smooth_tracks", "track_noise"]


def smooth_tracks(frame: Any, **options: Any) -> Any:
    """The table that `twofilter smooth` would write. The keywords are those of TrackOptions.

    It has the frame's rows and index, unless `every` asks for a grid. Ids and times keep their
    types. A GeoDataFrame, a polars frame or an Arrow table gives one of its own kind.
    """
    from ._table import Table  # pandas is needed for frames alone

    table = Table.whole(frame, TrackOptions(**options)).smooth()
    return table.restore(table.estimates())


def track_noise(frame: Any, **options: Any) -> DataFrame:
    """One row for each track: the noise that `smooth_tracks` fits, and the track's length."""
    from ._table import Table

    return Table.whole(frame, TrackOptions(**options)).smooth().noise()
