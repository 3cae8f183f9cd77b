"""What the columns of a DataFrame mean. It is decided for the whole, and holds for its parts."""
from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._arrays import Array
from ._cells import date_texts, floats, texts, zone_name
from ._track_options import TrackOptions

FIRST_ROWS = 1000  # which have a say in the choice of the columns, as in a file
_IDS, _ROWS_OF_ID = 2000, 20


@contextmanager
def in_keywords() -> Iterator[None]:
    """Has messages name `date_order=` where the program's name `--date-order`."""
    try:
        yield
    except ValueError as error:
        message = re.sub(r"(?<= )--([a-z-]+)", lambda flag: flag[1].replace("-", "_") + "=",
                         str(error))
        raise ValueError(message) from None


def _firsts(keys: Any, count: int = 1) -> pd.Series:
    """Whether each row is among the first with its key."""
    codes = pd.Series(pd.factorize(keys)[0])
    return codes.groupby(codes).cumcount() < count


def _time_keys(column: pd.Series) -> list[Any]:
    """One row for each is enough to tell how the times are spelt."""
    if column.dtype.kind in "iuf":
        may_be_packed = bool(column.dropna().between(10_000, 240_000).all())
        return [np.floor(floats(column))] if may_be_packed else []
    if column.dtype.kind in "mM":
        return []
    return [np.array([cell if "59:60" in cell or ":" in cell[:3] and len(cell) < 6
                      else cell[:6 if ":" in cell[:3] or "." in cell[6:7] else 10]
                      for cell in texts(column)], object)]


class Layout:
    """`sample` starts with the first rows. It `settles` the id and the format of the times if it
    goes on with the `telling_rows`. The frame's own columns are the first `width`."""

    @in_keywords()
    def __init__(self, sample: pd.DataFrame, options: TrackOptions, width: int,
                 settles: bool = False) -> None:
        if options.keeps() and options.every is not None:
            raise ValueError("keep: the times of every= have no rows to keep anything from")
        self.options, self.width = options, width
        self._sample, self._settles = sample, settles
        self._header = [str(name).strip() for name in sample.columns]
        cells = [texts(column.head(FIRST_ROWS)) for _, column in sample.items()]
        self.core = _core.FrameLayout(self._header, options, cells, sample.index[:FIRST_ROWS],
                                      False)
        if not settles:
            return
        *dates, time = (sample.iloc[:, i] for i in self.core.time_columns())
        if time.dtype.kind == "m":
            self.options = replace(self.options, time_unit="s")
        if dates and options.time_zone is None:
            self.options = replace(self.options, time_zone=zone_name(dates[0]))
        for i in {*self.core.id_columns(), *self.core.value_columns(), *self.core.spelt_columns()}:
            cells[i] = texts(sample.iloc[:, i])
        for i, column in zip(self.core.time_columns(), self._time_texts(sample)):
            cells[i] = column
        self.core = _core.FrameLayout(self._header, self.options, cells, sample.index, True)

    def __reduce__(self) -> tuple[Any, ...]:
        return Layout, (self._sample, self.options, self.width, self._settles)

    def telling_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The first rows, some of each id that is in doubt, and those on which a time turns."""
        wanted = np.arange(len(frame)) < FIRST_ROWS
        for i in self.core.doubtful_ids():
            codes = pd.factorize(frame.iloc[:, i])[0]
            wanted |= _firsts(codes, _ROWS_OF_ID).to_numpy() & (codes < _IDS)
        *dates, time = (frame.iloc[:, i] for i in self.core.time_columns())
        for keys in _time_keys(time):
            wanted |= _firsts(keys).to_numpy()
        if dates:
            days = pd.factorize(dates[-1 if len(dates) < 3 else 2])[0]
            for i in self.core.id_columns()[:1]:
                days = days + len(frame) * pd.factorize(frame.iloc[:, i])[0]
            wanted |= _firsts(days).to_numpy() | _firsts(days[::-1]).to_numpy()[::-1]
        return frame[wanted]

    def settled(self, frame: pd.DataFrame) -> Layout:
        return Layout(self.telling_rows(frame), self.options, self.width, True)

    def ids(self, frame: pd.DataFrame) -> pd.Series:
        column = self.core.id_column()
        return pd.Series(1, index=frame.index) if column is None else frame.iloc[:, column]

    def kept_columns(self) -> list[int]:
        return [i for i in self.core.kept_columns() if i < self.width or self.options.names("keep")]

    def _time_texts(self, frame: pd.DataFrame) -> list[list[str]]:
        *dates, time = (frame.iloc[:, i] for i in self.core.time_columns())
        return [*map(date_texts, dates), texts(time)]

    def times(self, frame: pd.DataFrame) -> list[str]:
        columns = self._time_texts(frame)
        return columns[0] if len(columns) == 1 else self.core.times(columns)

    def values(self, frame: pd.DataFrame) -> Array:
        columns = [frame.iloc[:, i] for i in self.core.value_columns()]
        spelt = self.core.spelt_columns()
        if not spelt and all(column.dtype.kind in "biuf" for column in columns):
            return np.column_stack([floats(column) for column in columns])
        needed = spelt or self.core.value_columns()
        cells = [texts(frame.iloc[:, i]) if i in needed else [] for i in range(len(self._header))]
        return self.core.values(cells, frame.index).reshape(len(frame), len(columns))

    def stated(self, frame: pd.DataFrame) -> Array:
        """What the receiver states beside its positions, with NaN for what makes no sense."""
        columns = self.core.stated_columns()
        values = np.empty((len(frame), len(columns)))
        for i, (place, kind, as_text) in enumerate(columns):
            cells = frame.iloc[:, place]
            is_numeric = cells.dtype.kind in "iuf" and not as_text
            values[:, i] = floats(cells) if is_numeric else _core.read_stated(kind, texts(cells))
        return np.where(np.isinf(values), np.nan, values)
