"""The options of tracks in a DataFrame."""
from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

Columns = Hashable | Sequence[Hashable]


def _column_names(option: str, given: Any, most: int) -> list[str]:
    if isinstance(given, str):
        given = given.split(",") if most > 1 else [given]
    elif not isinstance(given, (list, tuple)):
        given = [] if given is None else [given]
    if len(given) > most:
        raise ValueError(f"{option}: takes up to {most} columns")
    return [str(name) for name in given]


@dataclass(frozen=True, kw_only=True)
class TrackOptions:
    """The flags of `twofilter smooth`, which `smooth_tracks` takes as keywords.

    Columns that are not named are recognised. `id`, `alt`, `position_sd` and `velocity` may be
    "none". `keep` may be True, for all columns that have no other role.
    """

    time: Columns = None
    id: Hashable = None
    position: Columns = None
    lat: Hashable = None
    lon: Hashable = None
    alt: Hashable = None
    position_sd: Columns = None
    velocity: Columns = None
    date_order: str | None = None
    time_unit: str | None = None
    motion: str = "constant-velocity"
    time_constant: float | None = None
    process_noise: float | None = None
    measurement_noise: float | None = None
    robust: bool = True
    every: float | None = None
    covariance: str = "sd"
    method: str = "auto"
    tolerance: float | None = None
    threads: int = 0
    slow_error: float | None = None
    time_format: str | None = None
    time_zone: str | None = None
    keep: bool | Columns = False
    filters: bool = False
    join: float | None = None

    def keeps(self) -> bool:
        """Whether any columns are to be copied."""
        return self.keep is True or bool(self.names("keep"))

    def names(self, option: str) -> list[str]:
        """The columns that an option names."""
        given = getattr(self, option)
        most = {"time": 2, "position": 3, "position_sd": 2, "velocity": 2}.get(option, 1)
        if option == "keep":
            given, most = None if isinstance(given, bool) else given, sys.maxsize
        return _column_names(option, given, most)


@dataclass(frozen=True, kw_only=True)
class ImuOptions:
    """The flags that go with `--imu`, which `smooth_inertial` takes as keywords.

    What is not given is found. `attitude` is roll, pitch and yaw at the start, in degrees.
    """

    imu_columns: Columns = None
    imu_time: Columns = None
    imu_time_unit: str | None = None
    force_unit: str | float | None = None
    rate_unit: str | float | None = None
    clock_offset: float | None = None
    lever_arm: ArrayLike | None = None
    attitude: ArrayLike | None = None
    force_bias: ArrayLike | None = None
    rate_bias: ArrayLike | None = None
    force_noise: float | None = None
    rate_noise: float | None = None
    force_bias_drift: float | None = None
    rate_bias_drift: float | None = None
    clock_drift: float | None = None

    def names(self, option: str) -> list[str]:
        """The columns that `imu_columns` or `imu_time` names."""
        return _column_names(option, getattr(self, option), 6 if option == "imu_columns" else 2)
