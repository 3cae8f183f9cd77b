"""The same results as one process gives, from Dask's workers.

Every task is a pure function of its inputs, so Dask can redo what a lost worker held.
"""
from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from ._cells import texts, with_index
from ._experiment import Experiment, Settings, Sweep, SweptScenario
from ._layout import FIRST_ROWS, Layout
from ._table import Noise, Table
from .errors import Error
from .learning import ModelOf, Series, _options
from .results import Evaluation, Fitted
from .scenarios import AnyScenario
from .tracks import TrackOptions

_dask: Any = import_module("dask")  # which has no types
_frames: Any = import_module("dask.dataframe")

# Columns that travel with a row: where it came from, its label there, what decides where it goes,
# and for the times of a grid, which all come from one row, their order.
_ORDER, _LABEL, _TARGET, _RANK = (f"_twofilter_{name}" for name in "order label to rank".split())
_ROW_BITS = 40
_RUNS_PER_TASK = 128


def _settle(frame: Any, options: TrackOptions, width: int) -> Layout:
    parts = frame.to_delayed()
    heads: list[pd.DataFrame] = []
    while len(heads) < len(parts) and sum(map(len, heads)) < FIRST_ROWS:
        heads.append(parts[len(heads)].head(FIRST_ROWS).compute())
    layout = Layout(pd.concat(heads).head(FIRST_ROWS), options, width)
    shared = _dask.delayed(layout, traverse=False)
    return layout.settled(pd.concat(_dask.compute(*map(shared.telling_rows, parts))))


def _address(part: pd.DataFrame, number: int, layout: Layout) -> pd.DataFrame:
    ids = np.array(texts(layout.ids(part)), object)
    return part.assign(**{
        _ORDER: (number << _ROW_BITS) + np.arange(len(part)), _LABEL: part.index.to_flat_index(),
        _TARGET: pd.util.hash_array(ids)}).reset_index(drop=True)


def _lengths(part: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """For each row, the length of its track and where that track starts."""
    tracks = part[_ORDER].groupby(np.array(texts(layout.ids(part)), object))
    return pd.DataFrame({"length": tracks.transform("size"), "start": tracks.transform("min")})


def _longest(part: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The tracks that could take part in a pooled fit."""
    rows = _lengths(part, layout)
    tracks = rows.drop_duplicates().sort_values(["length", "start"], ascending=[False, True])
    return part[rows["start"].isin(tracks["start"].head(_core.pooled_tracks))]


def _table(part: pd.DataFrame, layout: Layout) -> Table:
    return Table(part.set_index(_LABEL), layout)


def _smooth(part: pd.DataFrame, layout: Layout,
            typical: Noise | None = None) -> tuple[pd.DataFrame, list[Noise]]:
    table = _table(part, layout).smooth(typical)
    result = table.estimates().reset_index(drop=True)
    for column in (_ORDER, _LABEL):
        result[column] = part[column].array[table.source_rows]
    return result, table.noise().to_dict("records")


def _smooth_long(part: pd.DataFrame, layout: Layout) -> tuple[Any, ...]:
    """Also returns the short tracks, and those of them that the typical noise may need."""
    part = part.sort_values(_ORDER).reset_index(drop=True)
    is_long = _lengths(part, layout)["length"] >= _core.long_track
    short = part[~is_long]
    return *_smooth(part[is_long], layout), short, _longest(short, layout)


def _typical(noises: list[list[Noise]], pools: list[pd.DataFrame], layout: Layout) -> Noise:
    pool = _longest(pd.concat(pools).sort_values(_ORDER).reset_index(drop=True), layout)
    return _table(pool, layout).typical_noise([noise for part in noises for noise in part])


def _smooth_short(done: pd.DataFrame, short: pd.DataFrame, layout: Layout,
                  typical: Noise) -> pd.DataFrame:
    result = pd.concat([done, _smooth(short, layout, typical)[0]], ignore_index=True)
    return _address_home(result)


def _address_home(part: pd.DataFrame) -> pd.DataFrame:
    return part.assign(**{_TARGET: part[_ORDER].to_numpy() >> _ROW_BITS, _RANK: part.index})


def _restore(part: pd.DataFrame, on_grid: bool, index_name: Any) -> pd.DataFrame:
    part = part.sort_values([_ORDER, _RANK]).drop(columns=[_ORDER, _RANK])
    if on_grid:
        return part.drop(columns=_LABEL).reset_index(drop=True)
    return part.set_index(_LABEL).rename_axis(index_name)


def _frame(parts: list[Any], empty: pd.DataFrame) -> Any:
    # Newer versions would turn every column of objects, row labels too, into text.
    with _dask.config.set({"dataframe.convert-string": False}):
        return _frames.from_delayed(parts, meta=empty, verify_meta=False)


def smooth_tracks(frame: Any, **options: Any) -> Any:
    """`twofilter.smooth_tracks` for a Dask DataFrame, however its tracks lie in its partitions.

    It reads the frame once now, to recognise ids and times. The result is lazy, and has the same
    partitions, rows and index. Each track must fit in a worker's memory.
    """
    delayed = _dask.delayed
    options.setdefault("threads", 1)
    chosen = TrackOptions(**options)
    if chosen.join is not None:
        raise ValueError("join: needs all pieces in one place, as twofilter.smooth_tracks has them")
    width = len(frame.columns)
    empty = with_index(_frames.utils.make_meta(frame), chosen.names("time"))
    frame = frame.map_partitions(partial(with_index, asked=chosen.names("time")), meta=empty,
                                 enforce_metadata=False)
    layout = _settle(frame, chosen, width)
    shared = delayed(layout, traverse=False)

    empty = _address(empty, 0, layout)
    by_track = _frame([delayed(_address)(part, number, shared)
                       for number, part in enumerate(frame.to_delayed())], empty).shuffle(_TARGET)
    done, noises, short, pools = zip(*(delayed(_smooth_long, nout=4)(part, shared)
                                       for part in by_track.to_delayed()))
    typical = delayed(_typical)(noises, pools, shared)

    empty = _address_home(_smooth(empty, layout)[0])
    smoothed = _frame([delayed(_smooth_short)(*pair, shared, typical) for pair in zip(done, short)],
                      empty)
    at_home = smoothed.set_index(_TARGET, divisions=list(range(frame.npartitions + 1)))
    how = layout.options.every is not None, frame.index.name
    return _frame([delayed(_restore)(part, *how) for part in at_home.to_delayed()],
                  _restore(empty.set_index(_TARGET), *how))


def _evaluated(experiments: list[Experiment]) -> list[Evaluation]:
    tasks = []
    for each in experiments:
        runs = each.settings.runs
        size = max(_RUNS_PER_TASK, runs // 1000)
        tasks.append([_dask.delayed(each.sum_runs)(first, min(size, runs - first), 1)
                      for first in range(0, max(runs, 1), size)])
    return [each.report(sums) for each, sums in zip(experiments, _dask.compute(*tasks))]


def evaluate(path: AnyScenario, **settings: Any) -> Evaluation:
    """`twofilter.evaluate`, with the runs spread over the workers, which need not see the file."""
    return _evaluated([Experiment(path, Settings(**settings))])[0]


def sweep(scenario: SweptScenario, values: Mapping[str, Iterable[Any]],
          **settings: Any) -> pd.DataFrame:
    """`twofilter.sweep`, with the runs of all points spread over the workers."""
    plan = Sweep(scenario, values, Settings(**settings))
    return plan.frame(_evaluated(plan.experiments))


def _as_series(part: Iterable[Any]) -> list[Series]:
    return [(*(each if isinstance(each, tuple) else (each,)), None, None, None)[:4]
            for each in part]


def _fit_part(model: ModelOf, series: list[Series], parameters: Array, moves: Array | None,
              options: dict[str, Any]) -> Array | Error | int:
    """An Error is returned, since it is only a hole in the model and no task's failure."""
    try:
        return _core.fit_part(model, series, parameters, moves, options) if series else 0
    except Error as error:
        return error


def fit(model: ModelOf, series: Any, start: ArrayLike, **options: Any) -> Fitted:
    """`twofilter.fit` of many series, which stay on the workers.

    `series` is a Bag. Each item is an array of measurements or, for a TimedModel, a tuple of
    (measurements, times) or (measurements, times, facts).
    """
    settings = _options(**options)
    parts = _dask.persist(*map(_dask.delayed(_as_series), series.to_delayed()))

    def total(parameters: Array, moves: Array | None) -> Array:
        work = partial(_fit_part, model, parameters=parameters, moves=moves, options=settings)
        sums = _dask.compute(*map(_dask.delayed(work, pure=False), parts))
        for each in sums:
            if isinstance(each, Error):
                raise each
        if all(isinstance(each, int) for each in sums):
            raise ValueError("series: there are none")
        return np.asarray(sum(sums))

    return _core.fit_by_parts(model, total, start, settings)
