"""A DataFrame's rows on their way to the library and back."""
from __future__ import annotations

import json
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._cells import like, text_column, texts, with_index
from ._frames import Restore, as_fixes, as_pandas
from ._layout import FIRST_ROWS, Layout, in_keywords
from ._track_options import ImuOptions, TrackOptions

Noise = dict[str, float]


class Table:
    """Whole tracks of a frame."""

    @in_keywords()
    def __init__(self, frame: pd.DataFrame, layout: Layout) -> None:
        self._frame, self._layout = frame, layout
        self._times = layout.times(frame)
        track, names = pd.factorize(np.array(texts(layout.ids(frame)), object))
        self._first_rows = np.unique(track, return_index=True)[1]
        self._tracks = _core.Tracks(layout.core, layout.options, list(names), track.tolist(),
                                    self._times, layout.values(frame), layout.stated(frame),
                                    frame.index)
        self._piece_rows = self._first_rows
        if layout.options.join is not None:
            self._first_rows = self._piece_rows[self._tracks.first_pieces()]
        self.source_rows: NDArray[Any] = np.arange(len(frame))
        self.restore: Restore = lambda result: result

    @staticmethod
    def whole(given: Any, options: TrackOptions) -> Table:
        frame, options, restore = as_fixes(given, options)
        wider = with_index(frame, options.names("time"))
        table = Table(wider, Layout(wider.head(FIRST_ROWS), options, frame.shape[1]).settled(wider))
        table.restore = restore
        return table

    def smooth(self, typical: Noise | None = None) -> Table:
        self._tracks.smooth(typical)
        for warning in self._tracks.warnings():
            warnings.warn(warning, stacklevel=3)
        return self

    def smooth_with_imu(self, imu: Any, options: ImuOptions) -> Any:
        """Returns what it has found out."""
        imu = with_index(as_pandas(imu, "imu")[0], options.names("imu_time"))
        if any(kind.kind == "m" for kind in imu.dtypes) and options.imu_time_unit is None:
            options = replace(options, imu_time_unit="s")
        with in_keywords():
            found = self._tracks.smooth_with_imu(
                self._layout.core, [str(name).strip() for name in imu.columns],
                [texts(column) for _, column in imu.items()], imu.index, options)
        for warning in self._tracks.warnings():
            warnings.warn(warning, stacklevel=3)
        return json.loads(found)

    def typical_noise(self, of_long_tracks: list[Noise]) -> Noise:
        return self._tracks.typical_noise(of_long_tracks)

    def noise(self) -> pd.DataFrame:
        ids = self._layout.ids(self._frame).iloc[self._first_rows]
        return pd.DataFrame(self._tracks.noise(), index=pd.Index(ids, name="track"))

    def estimates(self) -> pd.DataFrame:
        """Sets `source_rows`: each estimate's own row or, on a grid, the first of its track."""
        track, grid, values, statuses = self._tracks.rows()
        names = self._tracks.header()[2:]
        first, count = names.index("status"), self._tracks.status_count()
        numeric = names[:first] + names[first + count:]
        result = pd.DataFrame(values.reshape(len(track), len(numeric)), columns=numeric)
        for i in range(count):
            result.insert(first + i, names[first + i], text_column(statuses[i::count]))

        is_joined = self._layout.options.join is not None
        *date, time = (self._frame.iloc[:, i] for i in self._layout.core.time_columns())
        if date:
            time = text_column(self._times)
        if self._layout.options.every is None:
            result.index = self._frame.index
        else:
            self.source_rows = self._piece_rows[self._tracks.pieces() if is_joined else track]
            time = like(time, grid, self._tracks.has_numeric_times(),
                        self._layout.options.time_zone)
        result.insert(0, "time", time.array)
        result.insert(0, "track", self._layout.ids(self._frame).array[self.source_rows])
        if is_joined:
            result["joined"] = self._layout.ids(self._frame).array[self._first_rows[track]]
        kept = [self._frame.iloc[:, i] for i in self._layout.kept_columns()]
        names = _core.with_kept(list(result), [str(column.name) for column in kept])
        for name, column in zip(names[result.shape[1]:], kept):
            result[name] = column.array
        return result
