"""A DataFrame's cells and index, as a file would have them."""
from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array


#: The type that pandas gives to text: `object` before version 3.
_TEXT = pd.Series([""]).dtype


def _without_arrow(column: pd.Series) -> pd.Series:
    """Arrow's times as pandas' own, and its days and times of day as objects."""
    kind = getattr(column.dtype, "pyarrow_dtype", None)
    if kind is None or column.dtype.kind not in "mM":
        return column
    if not str(kind).startswith(("timestamp", "duration")):
        return column.astype(object)
    return pd.Series(column.array.__arrow_array__().to_pandas().array, index=column.index)


def _text(cell: Any) -> str:
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


def text_column(cells: list[str]) -> pd.Series:
    """Of one type even if there are none, so that Dask can declare it beforehand."""
    return pd.Series(cells, dtype=_TEXT)


def texts(column: pd.Series) -> list[str]:
    """Times with a zone are in UTC."""
    column = _without_arrow(column)
    if column.dtype.kind == "M":
        moments = column.to_numpy(f"datetime64[{getattr(column.dt, 'unit', 'ns')}]")
        cells = np.datetime_as_string(moments, timezone="naive" if column.dt.tz is None else "UTC")
    elif column.dtype.kind in "mbiuf":
        cells = (column.dt.total_seconds() if column.dtype.kind == "m" else column).astype(str)
    else:
        cells = column
    return ["" if missing else _text(cell).strip()
            for cell, missing in zip(cells.tolist(), column.isna())]


def date_texts(column: pd.Series) -> list[str]:
    """Of the days that go with a column of times. They are those of their own zone."""
    column = _without_arrow(column)
    if column.dtype.kind != "M":
        return texts(column)
    return [moment[:10] for moment in texts(column.dt.tz_localize(None))]


def zone_name(column: pd.Series) -> str | None:
    column = _without_arrow(column)
    zone = column.dt.tz if column.dtype.kind == "M" else None
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None:
        minutes = round(offset.total_seconds() / 60)
        return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    # zoneinfo and pytz give their name, and dateutil its file.
    return str(zone).split("zoneinfo/")[-1].removesuffix("')")


def floats(column: pd.Series) -> Array:
    values: Array = column.to_numpy(np.float64, na_value=np.nan)
    return values


def like(column: pd.Series, times: list[str], are_numbers: bool, zone: str | None) -> pd.Series:
    """Times of a grid, in the type of the column. They are in UTC if it or they have a zone."""
    column = _without_arrow(column)
    if column.dtype.kind == "M":
        moments = np.array([time.removesuffix("Z") for time in times], "datetime64[us]")
        utc = pd.Series(moments).dt.tz_localize("UTC")
        return utc.dt.tz_convert(column.dt.tz or ("UTC" if zone else None))
    if column.dtype.kind not in "miuf" or not are_numbers:
        return text_column(times)
    numbers = pd.Series(times, dtype=object).astype(float)
    if column.dtype.kind == "m":
        return pd.to_timedelta(numbers, unit="s").astype("timedelta64[ns]")
    return numbers


def _level_name(index: pd.Index, place: int, asked: list[str]) -> Any:
    """An unnamed level gets a name that says what it may be. Whole numbers are row labels."""
    kind = index.get_level_values(place).dtype.kind
    if index.names[place] is not None:
        return index.names[place]
    if kind in "mM" or isinstance(index.get_level_values(place), pd.PeriodIndex):
        return "time"
    if "index" in asked and place == index.nlevels - 1:
        return "index"
    if place < index.nlevels - 1 or kind not in "iuf":
        return "index label"
    return "index time" if kind == "f" else None


def with_index(frame: pd.DataFrame, asked: list[str]) -> pd.DataFrame:
    """The levels of the index count as columns too, after the others."""
    names = [_level_name(frame.index, place, asked) for place in range(frame.index.nlevels)]
    return frame.assign(**{str(name): frame.index.get_level_values(place).array
                           for place, name in enumerate(names)
                           if name is not None and name not in frame})
