"""A DataFrame's columns on their way to the library and back."""
from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._arrays import Array
from ._track_options import TrackOptions

Noise = dict[str, float]


def texts(column: pd.Series) -> list[str]:
    """The cells as a file would have them. Times with a zone are in UTC."""
    if column.dtype.kind == "M":
        cells = np.datetime_as_string(column.to_numpy("datetime64[ns]"))
    else:
        cells = (column.dt.total_seconds() if column.dtype.kind == "m" else column).astype(str)
    return ["" if missing else cell.strip() for cell, missing in zip(cells.tolist(), column.isna())]


def numbers(column: pd.Series) -> Array:
    if column.dtype.kind not in "biuf":
        cells = pd.Series(texts(column))
        parsed = pd.to_numeric(cells, errors="coerce")
        for row, cell in cells[parsed.isna()].items():
            if not _core.is_missing(cell):
                raise ValueError(f'row {column.index[row]}, column "{column.name}": '
                                 f'"{cell}" is not a number')
        column = parsed
    values: Array = column.to_numpy(np.float64, na_value=np.nan)
    return values


def like(column: pd.Series, times: list[str]) -> pd.Series:
    """Times of a grid, in the type of the column."""
    cells = pd.Series(times, dtype=object)
    if column.dtype.kind == "M":
        utc = pd.Series(np.array(times, "datetime64[ns]")).dt.tz_localize("UTC")
        return utc.dt.tz_convert(column.dt.tz)
    if column.dtype.kind == "m":
        return pd.to_timedelta(cells.astype(float), unit="s")
    return cells.astype(float) if column.dtype.kind in "iuf" else cells


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Levels of the index that hold times, or go with one that does, count as columns too."""
    levels = frame.index.to_frame(index=False)
    if not any(kind.kind in "mM" for kind in levels.dtypes):
        return frame
    levels.columns = [name or ("time" if kind.kind in "mM" else "level")
                      for name, kind in zip(frame.index.names, levels.dtypes)]
    return frame.assign(**{str(name): level.array for name, level in levels.items()
                           if name not in frame})


@contextmanager
def in_keywords() -> Iterator[None]:
    """Has messages name `date_order=` where the program's name `--date-order`."""
    try:
        yield
    except ValueError as error:
        message = re.sub(r"(?<= )--([a-z-]+)", lambda flag: flag[1].replace("-", "_") + "=",
                         str(error))
        raise ValueError(message) from None


@dataclass(frozen=True)
class Layout:
    """What is decided for a frame as a whole. Its parts go by the whole's `time_sample`."""

    header: list[str]
    options: TrackOptions
    time_sample: Sequence[str] = ()

    @staticmethod
    @in_keywords()
    def of(frame: pd.DataFrame, options: TrackOptions) -> Layout:
        layout = Layout([str(name).strip() for name in frame.columns], options)
        if frame.dtypes.iloc[layout.time_columns()[-1]].kind == "m":
            return replace(layout, options=replace(options, time_unit="s"))
        return layout

    def time_columns(self) -> list[int]:
        return _core.choose_columns(self)[0]

    def id_is_doubtful(self) -> bool:
        _, column, doubtful, _ = _core.choose_columns(self)
        return column is not None and doubtful

    def without_false_id(self, distinct: set[str], rows: int) -> Layout:
        if not self.id_is_doubtful() or not _core.is_false_id(list(distinct), rows):
            return self
        return replace(self, options=replace(self.options, id="none"))

    def ids(self, frame: pd.DataFrame) -> pd.Series:
        column = _core.choose_columns(self)[1]
        return pd.Series(1, index=frame.index) if column is None else frame.iloc[:, column]

    def times(self, frame: pd.DataFrame) -> list[str]:
        *date, time = (frame.iloc[:, i] for i in self.time_columns())
        if not date:
            return texts(time)
        days = texts(date[0])
        return _core.with_dates([day[:10] for day in days] if date[0].dtype.kind == "M" else days,
                                texts(time))

    def values(self, frame: pd.DataFrame) -> Array:
        return np.column_stack([numbers(frame.iloc[:, i]) for i in _core.choose_columns(self)[3]])

    def stated(self, frame: pd.DataFrame) -> Array:
        """What the receiver states beside its positions, with NaN for what makes no sense."""
        columns = _core.stated_columns(self)
        values = np.empty((len(frame), len(columns)))
        for i, (place, kind, as_text) in enumerate(columns):
            cells = frame.iloc[:, place]
            is_numeric = cells.dtype.kind in "iuf" and not as_text
            values[:, i] = numbers(cells) if is_numeric else _core.read_stated(kind, texts(cells))
        return np.where(np.isinf(values), np.nan, values)


class Table:
    """Whole tracks of a frame."""

    @in_keywords()
    def __init__(self, frame: pd.DataFrame, layout: Layout) -> None:
        self._frame, self._layout = frame, layout
        self._times = layout.times(frame)
        track, names = pd.factorize(np.array(texts(layout.ids(frame)), object))
        self._first_rows = np.unique(track, return_index=True)[1]
        self._tracks = _core.Tracks(layout, list(names), track.tolist(), self._times,
                                    layout.values(frame), layout.stated(frame), frame.index)
        self.source_rows: NDArray[Any] = np.arange(len(frame))

    @staticmethod
    def whole(frame: pd.DataFrame, options: TrackOptions) -> Table:
        if not isinstance(frame, pd.DataFrame):
            raise TypeError("frame: must be a pandas DataFrame; twofilter.dask takes Dask's")
        frame = with_index(frame)
        layout = Layout.of(frame, options)
        if layout.id_is_doubtful():
            layout = layout.without_false_id(set(texts(layout.ids(frame))), len(frame))
        return Table(frame, layout)

    def smooth(self, typical: Noise | None = None) -> Table:
        self._tracks.smooth(typical)
        for warning in self._tracks.warnings():
            warnings.warn(warning, stacklevel=3)
        return self

    def typical_noise(self, of_long_tracks: list[Noise]) -> Noise:
        return self._tracks.typical_noise(of_long_tracks)

    def noise(self) -> pd.DataFrame:
        ids = self._layout.ids(self._frame).iloc[self._first_rows]
        return pd.DataFrame(self._tracks.noise(), index=pd.Index(ids, name="track"))

    def estimates(self) -> pd.DataFrame:
        """Sets `source_rows`: each estimate's own row or, on a grid, the first of its track."""
        track, grid, values, statuses = self._tracks.rows()
        names = self._tracks.header()[2:]
        count = names.index("status")
        result = pd.DataFrame(values.reshape(len(track), count), columns=names[:count])
        for i, name in enumerate(names[count:]):
            result[name] = np.array(statuses[i::len(names) - count], object)

        *date, time = (self._frame.iloc[:, i] for i in self._layout.time_columns())
        if date:
            time = pd.Series(self._times, dtype=object)
        if self._layout.options.every is None:
            result.index = self._frame.index
        else:
            self.source_rows = self._first_rows[track]
            time = like(time, grid)
        result.insert(0, "time", time.array)
        result.insert(0, "track", self._layout.ids(self._frame).array[self.source_rows])
        return result
