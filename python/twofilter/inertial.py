"""Smoothing with an inertial sensor (IMU): see docs/inertial.md."""
from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array
from ._track_options import ImuOptions, TrackOptions

__all__ = ["Attitude", "ImuOptions", "attitude_of", "quaternion_of", "smooth_inertial"]


@dataclass(eq=False)
class Attitude:
    """Roll, pitch and yaw in radians, and their deviations, which are NaN without a covariance.

    `rotation` takes a vector along the IMU's axes to one along x, y and z, or east, north and up.
    """

    #: Roll, pitch and yaw.
    angles: Array
    #: Their deviations.
    sd: Array
    rotation: Array


def attitude_of(mean: ArrayLike, covariance: ArrayLike | None = None) -> Attitude:
    """Of one state of an Inertial motion, or of one for each step."""
    if np.ndim(mean) != 1:
        return Attitude(*_core.attitudes_of(mean, covariance))
    spreads = None if covariance is None else np.expand_dims(covariance, 0)
    return Attitude(*(part[0] for part in _core.attitudes_of(np.expand_dims(mean, 0), spreads)))


def quaternion_of(roll: float, pitch: float, yaw: float) -> Array:
    """The four states of an attitude, for a prior. The angles are in radians."""
    return _core.quaternion_of(roll, pitch, yaw)


def smooth_inertial(fixes: Any, imu: Any, **options: Any) -> Any:
    """The table that `twofilter smooth --imu` would write, with its angles in degrees.

    The keywords are those of TrackOptions and ImuOptions. What has been found out about the IMU
    is in the `attrs["imu"]` of a pandas result.
    """
    from ._table import Table  # pandas is needed for frames alone

    own = {each.name: options.pop(each.name) for each in fields(ImuOptions) if each.name in options}
    table = Table.whole(fixes, TrackOptions(**options))
    found = table.smooth_with_imu(imu, ImuOptions(**own))
    result = table.restore(table.estimates())
    getattr(result, "attrs", {})["imu"] = found
    return result
