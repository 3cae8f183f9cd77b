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

    #: The column of times, or those of the date and the time of day.
    time: Columns = None
    #: The column that tells the tracks apart.
    id: Hashable = None
    #: One to three columns of a position on a plane.
    position: Columns = None
    #: The column of latitudes.
    lat: Hashable = None
    #: The column of longitudes.
    lon: Hashable = None
    #: The column of heights.
    alt: Hashable = None
    #: The columns of each fix's deviation east and north, or one for both.
    position_sd: Columns = None
    #: The columns of measured velocity, east and north.
    velocity: Columns = None
    #: "day-first", "month-first" or "year-first", for dates such as 01/02/24.
    date_order: str | None = None
    #: The unit of times that are numbers.
    time_unit: str | None = None
    #: A kind of Motion.
    motion: str = "constant-velocity"
    #: Of "singer" and "ornstein-uhlenbeck", in seconds.
    time_constant: float | None = None
    #: Its density, which is otherwise fitted.
    process_noise: float | None = None
    #: The deviation of a fix, which is otherwise fitted.
    measurement_noise: float | None = None
    #: Whether to look for outliers.
    robust: bool = True
    #: Gives estimates at the multiples of this time, and not at the rows.
    every: float | None = None
    #: "none", "sd" or "full".
    covariance: str = "sd"
    #: As for `smooth`.
    method: str = "auto"
    #: As for `smooth`.
    tolerance: float | None = None
    #: 0 is one for each core.
    threads: int = 0
    #: The deviation of the error that smoothing cannot remove, on each axis.
    slow_error: float | None = None
    #: How times are written, if they are not recognised.
    time_format: str | None = None
    #: That of times which name none.
    time_zone: str | None = None
    #: Other columns to copy.
    keep: bool | Columns = False
    #: Whether to add the forward and the backward filter.
    filters: bool = False
    #: Joins broken tracks across at most so many seconds.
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

    #: Those of the three forces, and then of the three rates.
    imu_columns: Columns = None
    #: The IMU's column of times, or those of the date and the time of day.
    imu_time: Columns = None
    #: The unit of its times, if they are numbers.
    imu_time_unit: str | None = None
    #: A word such as "g", or the size of one count in m/s^2.
    force_unit: str | float | None = None
    #: "rad/s", "deg/s", or the size of one count.
    rate_unit: str | float | None = None
    #: Roughly, if the clocks are more than 20 s apart.
    clock_offset: float | None = None
    #: From the IMU to the antenna, along the IMU's axes.
    lever_arm: ArrayLike | None = None
    attitude: ArrayLike | None = None
    #: What is added to each force, at the start.
    force_bias: ArrayLike | None = None
    #: The same for the rates.
    rate_bias: ArrayLike | None = None
    #: The deviation of the force's mean over a second.
    force_noise: float | None = None
    #: The same for the rate.
    rate_noise: float | None = None
    #: How far the force's bias wanders in a second.
    force_bias_drift: float | None = None
    #: The same for the rate's bias.
    rate_bias_drift: float | None = None
    #: The same for the offset between the clocks.
    clock_drift: float | None = None

    def names(self, option: str) -> list[str]:
        """The columns that `imu_columns` or `imu_time` names."""
        return _column_names(option, getattr(self, option), 6 if option == "imu_columns" else 2)
