"""Frames of other kinds than pandas', on their way to a DataFrame and back."""
from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._track_options import TrackOptions

#: From the table of results to a frame of the kind that was given.
Restore = Callable[[pd.DataFrame], Any]


def _is_a(frame: Any, package: str, *kinds: str) -> bool:
    """Without importing a package that the caller has not."""
    module = sys.modules.get(package)
    return module is not None and isinstance(frame, tuple(getattr(module, kind) for kind in kinds))


def _to_arrow(result: pd.DataFrame) -> Any:
    return sys.modules["pyarrow"].Table.from_pandas(result, preserve_index=False)


def _from_arrow(table: Any) -> pd.DataFrame:
    """Its columns keep their types, so that whole numbers with gaps stay whole."""
    keeps_types = not pd.__version__.startswith("1.")
    return table.to_pandas(types_mapper=pd.ArrowDtype if keeps_types else None)


def as_pandas(frame: Any, field: str) -> tuple[pd.DataFrame, Restore]:
    if _is_a(frame, "pyarrow", "Table", "RecordBatch"):
        return _from_arrow(frame), _to_arrow
    if _is_a(frame, "polars", "DataFrame", "LazyFrame"):
        plain = _from_arrow(frame.lazy().collect().to_arrow())
        return plain, lambda result: sys.modules["polars"].from_arrow(_to_arrow(result))
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"{field}: must be a pandas DataFrame, a GeoDataFrame, a polars frame or "
                        "an Arrow table; twofilter.dask takes Dask's")
    return pd.DataFrame(frame), lambda result: result


def _warn_unless_in_metres(points: Any) -> None:
    """Web Mercator, for one, stretches lengths."""
    first = points[~(points.isna() | points.is_empty)].iloc[:1]
    ends = [each.to_crs(points.crs.geodetic_crs) for each in (first, first.translate(1, 0))]
    degrees = [value.iloc[0] for end in ends for value in (end.x, end.y)]
    length = points.crs.get_geod().inv(*degrees)[2]
    if abs(length - 1) > 0.02:
        warnings.warn(f"a unit of the CRS is {length:.3g} m here, and velocities and deviations "
                      "are in that unit; to_crs(4326) gives metres", stacklevel=5)


def _with_coordinates(frame: Any, options: TrackOptions
                      ) -> tuple[pd.DataFrame, TrackOptions, Restore]:
    points = frame.geometry
    is_there = ~(points.isna() | points.is_empty).to_numpy()
    if frame.crs is None:
        is_geographic = bool((abs(points.total_bounds) <= [360, 90, 360, 90]).all())
    else:
        is_geographic = frame.crs.is_geographic
        points = points.to_crs(4326) if is_geographic and len(frame.crs.axis_info) == 2 else points
        if frame.crs.is_projected:
            _warn_unless_in_metres(points)
    has_heights = bool(points.has_z.any()) and options.alt is None
    plain = pd.DataFrame(frame).drop(columns=frame.geometry.name)
    names = [f"{frame.geometry.name}.{axis}" for axis in "xyz"[:3 if has_heights else 2]]
    for name in names:
        values = np.full(len(frame), np.nan)
        values[is_there] = getattr(points[is_there], name[-1])
        plain[name] = values
    if is_geographic:
        options = replace(options, lon=names[0], lat=names[1],
                          alt=names[2] if has_heights else options.alt)
    else:
        options = replace(options, position=names)

    def restore(result: pd.DataFrame) -> Any:
        geopandas = sys.modules["geopandas"]
        axes = ["lon", "lat", "alt"] if is_geographic else ["x", "y", "z"]
        made = geopandas.points_from_xy(*(result[axis] for axis in axes[:len(names)]),
                                        crs=points.crs)
        made[result[axes[0]].isna().to_numpy()] = None
        made = made if points.crs == frame.crs else made.to_crs(frame.crs)
        return geopandas.GeoDataFrame(result.assign(**{frame.geometry.name: made}),
                                      geometry=frame.geometry.name)
    return plain, options, restore


def _has_points(frame: Any) -> bool:
    if not _is_a(frame, "geopandas", "GeoDataFrame") or not hasattr(frame, "geometry"):
        return False
    kinds = frame.geometry[~frame.geometry.is_empty].geom_type.dropna()
    return len(kinds) > 0 and bool((kinds == "Point").all())


def as_fixes(frame: Any, options: TrackOptions) -> tuple[pd.DataFrame, TrackOptions, Restore]:
    """A GeoDataFrame's points become columns, unless the options name others."""
    if _has_points(frame) and not any(map(options.names, ["position", "lat", "lon"])):
        return _with_coordinates(frame, options)
    plain, restore = as_pandas(frame, "frame")
    return plain, options, restore
