"""Models as plain data: they pickle, and the function that uses one checks it.

A matrix is (rows, columns), or (steps, rows, columns) to vary. A vector is (n,) or (steps, n).
"""
from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array

#: Of a state and a time, or of a state and a step of time.
StateFunction = Callable[[Array, float], ArrayLike]


@dataclass(eq=False)
class Prior:
    """The law of the state at step 0. Nothing is known of a state whose `diffuse` flag is set."""

    #: One entry for each state.
    mean: ArrayLike
    #: Of any rank: zero is an exactly known state.
    covariance: ArrayLike
    diffuse: ArrayLike | None = None


@dataclass(eq=False)
class Equation:
    """output = matrix @ input + offset + noise, given by its covariance or by a factor of that."""

    #: F of a transition, or H of a measurement.
    matrix: ArrayLike
    #: The covariance, Q or R.
    noise: ArrayLike | None = None
    #: Zero if it is None.
    offset: ArrayLike | None = None
    #: In place of `noise`: any L for which L @ L.T is the covariance.
    noise_factor: ArrayLike | None = None


@dataclass(eq=False)
class Waypoint:
    """The law of the state at a step. With no step it is a destination, at the last one.

    In a TimedModel it may have a `time` instead, as it must in a stream.
    """

    #: Of the whole state there.
    mean: ArrayLike
    #: Of any rank: zero is an exactly known state.
    covariance: ArrayLike
    #: At which it is reached, counted from 0.
    step: int | None = None
    #: Cov(the state here, the state at the waypoint before or else at step 0).
    origin_covariance: ArrayLike | None = None
    time: float | None = None


@dataclass(eq=False)
class Model:
    """A linear-Gaussian Markov model. Transition k leads from step k to step k + 1.

    `states` and `columns` are the names of the states and of the measurements, from a file.
    """

    #: The law of the first state.
    prior: Prior
    #: How each state leads to the next.
    transition: Equation
    #: What is measured of each state.
    measurement: Equation
    #: Laws of later states, in order.
    waypoints: Sequence[Waypoint] = ()
    _: KW_ONLY
    states: Sequence[str] = ()
    columns: Sequence[str] = ()


@dataclass(eq=False)
class SequenceModel:
    """A Markov, conditionally Markov or reciprocal model: see docs/forms.md."""

    #: As in files: "markov", "cml", "backward-cml", "reciprocal", ...
    form: str
    #: How many states the sequence has.
    steps: int
    #: The matrix of the state beside x[k].
    neighbour: ArrayLike
    #: The covariance of each step's noise.
    noise: ArrayLike | None = None
    _: KW_ONLY
    #: A factor of that, in its place.
    noise_factor: ArrayLike | None = None
    #: The matrix of the first or the last state, in a conditionally Markov form.
    anchor: ArrayLike | None = None
    #: Zero if it is None.
    offset: ArrayLike | None = None
    #: How the two ends are given: "origin-first", "destination-first" or "cyclic".
    boundary: str | None = None
    #: What is measured of each state. Smoothing needs it.
    measurement: Equation | None = None
    #: The names of the states, from a file.
    states: Sequence[str] = ()
    #: The names of the measurements, from a file.
    columns: Sequence[str] = ()


@dataclass(eq=False)
class Motion:
    """Motion in continuous time, such as "constant-velocity". States go x, vx, y, vy, ...

    A "coordinated-turn" with no `rate` estimates it, as a random walk of `rate_density`.
    "continuous" takes a `drift`, and a matrix as its `density`.
    """

    #: One of those in docs/files.md.
    kind: str
    #: 1, 2 or 3.
    axes: int
    #: Of the white noise that drives it; in m^2/s^3 for constant velocity. None is for `learn`.
    density: ArrayLike | None
    _: KW_ONLY
    #: Of "singer" and "ornstein-uhlenbeck", in seconds.
    time_constant: float = 30.0
    rate: float | None = None
    rate_density: float = 0.0
    drift: ArrayLike | None = None

    def transition(self, dt: float) -> Array:
        """The transition matrix F over `dt`, of a linear motion."""
        return _core.motion_transition(self, float(dt))

    def noise(self, dt: float) -> Array:
        """The covariance Q of the process noise over `dt`."""
        return _core.motion_noise(self, float(dt))


@dataclass(eq=False)
class MotionFunction:
    """A motion of your own. `function(state, dt)` is where the state gets to without noise, and
    `noise(dt)` the covariance that the step adds. Without a `jacobian`, differences are taken.

    With `axes`, the leading states go as a Motion's do, and built-in sensors can measure them.
    `angles` says of each state whether it is an angle in radians, which the function may wrap.

    If it is `timed` or has a number of `inputs`, each function takes two more arguments: the time
    at which the step starts, and the inputs that hold through it.
    """

    #: How many it has.
    states: int
    function: Callable[..., ArrayLike]
    noise: Callable[..., ArrayLike]
    jacobian: Callable[..., ArrayLike] | None = None
    _: KW_ONLY
    axes: int = 0
    #: 2 for position and velocity, or 3 with acceleration too.
    states_per_axis: int = 2
    angles: Sequence[bool] = ()
    timed: bool = False
    inputs: int = 0


@dataclass(eq=False)
class Inertial:
    """Motion on three axes as the readings of an IMU tell it: see docs/inertial.md.

    After position and velocity its states are a quaternion, the two biases, the lever arm and the
    offset of the clock. A prior may stop before the quaternion, or after it.
    """

    #: Its readings.
    imu: _core.Imu = field(default_factory=_core.Imu)
    _: KW_ONLY
    #: The deviation of the force's mean over a second. Vibration counts as noise.
    force_noise: float = 1e-2
    #: The same for the rate.
    rate_noise: float = 1e-3
    #: How far the force's bias wanders in a second.
    force_bias_drift: float = 1e-3
    #: The same for the rate's bias.
    rate_bias_drift: float = 5e-5
    #: The same for the offset between the clocks.
    clock_drift: float = 0.0
    #: What is added to each force, at the start.
    force_bias: ArrayLike = (0.0, 0.0, 0.0)
    #: Its deviation on each axis. Here and below, 0 makes a value known.
    force_bias_sd: float = 0.3
    #: What is added to each rate, at the start.
    rate_bias: ArrayLike = (0.0, 0.0, 0.0)
    #: Its deviation on each axis.
    rate_bias_sd: float = 0.05
    #: From the IMU to the antenna, along the IMU's axes.
    lever_arm: ArrayLike = (0.0, 0.0, 0.0)
    #: Its deviation on each axis.
    lever_arm_sd: float = 1.0
    #: How far the IMU's clock is ahead of that of the measurements.
    clock_offset: float = 0.0
    #: Its deviation.
    clock_offset_sd: float = 0.2
    #: Of the constant velocity that stands in where the IMU has no rows, in m^2/s^3.
    density: float = 1.0


@dataclass(eq=False)
class Mode:
    """One motion among several. `stay` is the mean time in it, in seconds."""

    #: Such as "straight" or "left".
    name: str
    #: How the target moves in it.
    motion: Motion | MotionFunction
    stay: float | None = None


@dataclass(eq=False)
class Switching:
    """A motion that switches between modes at random, and has the states of them all.

    `rates[i][j]` is how often per second it goes from mode i to mode j, in place of each `stay`.
    """

    #: In the order of `mode_probabilities`.
    modes: Sequence[Mode]
    rates: ArrayLike | None = None


@dataclass(eq=False)
class Destination:
    """The law of the state on arrival. `arrival` is a time, or the earliest and the latest.

    `weight` is its odds against the others. A range is tried at `arrival_times` times.
    """

    #: Of the whole state there.
    mean: ArrayLike
    #: Of the state there.
    covariance: ArrayLike
    arrival: float | tuple[float, float]
    _: KW_ONLY
    weight: float = 1.0
    arrival_times: int = 25
    #: Cov(the state there, the state at the start).
    origin_covariance: ArrayLike | None = None


@dataclass(eq=False)
class Sensor:
    """Measures such things as "x", "vy", "range" or "azimuth". Angles are in radians.

    Or it measures `function(state, time)`, with one `sd` for each component; `angles` then says
    which of them wrap. Or it measures `matrix @ state`. Each `bias_sd` or `bias_drift` above 0
    adds a state, after the motion's, which is one for all tracks of a batch if `bias_shared`.
    A `robust` sensor may have wild measurements.
    """

    #: The names of its components.
    measures: Sequence[str] = ()
    sd: ArrayLike | None = None
    #: Where it stands; by default at the origin.
    position: ArrayLike | None = None
    _: KW_ONLY
    function: StateFunction | None = None
    #: Of `function`. Without one, differences are taken.
    jacobian: StateFunction | None = None
    angles: Sequence[bool] = ()
    bias_sd: ArrayLike | None = None
    bias_drift: ArrayLike | None = None
    robust: bool = False
    matrix: ArrayLike | None = None
    bias_shared: bool = False


@dataclass(eq=False, kw_only=True)
class Facts:
    """What a sensor's measurements bring with them, once for all or with one row for each step.

    The noise is `sd` or `covariance`. `orientation` is a yaw, anticlockwise, or yaw, pitch and
    roll. Each has a last dimension of its own: a yaw for each step is (steps, 1).
    """

    sd: ArrayLike | None = None
    covariance: ArrayLike | None = None
    #: Where the sensor is.
    position: ArrayLike | None = None
    #: How it moves, for a range rate.
    velocity: ArrayLike | None = None
    orientation: ArrayLike | None = None


#: Those of the only sensor, or one entry for each sensor.
SensorFacts = Facts | Sequence[Facts | None] | None


@dataclass(eq=False)
class TimedModel:
    """A motion and its sensors. Without a prior, nothing is known of the start.

    The prior holds at `prior_time`, or else at the earliest measurement. `linearisation` is
    "jacobian" or "sigma-points". `columns` names the sensors' components, from a file.

    In the `frame` "wgs84", positions are latitude, longitude and height. The states are then lat,
    v_north, lon, v_east, alt, v_up, and their covariances are in metres.
    """

    #: How the target moves.
    motion: Motion | MotionFunction | Switching | Inertial
    #: Their components, in this order, are the columns of the measurements.
    sensors: Sequence[Sensor]
    #: The law of the first state.
    prior: Prior | None = None
    #: Laws of later states, in order.
    waypoints: Sequence[Waypoint] = ()
    _: KW_ONLY
    prior_time: float | None = None
    linearisation: str = "jacobian"
    columns: Sequence[str] = ()
    _file: tuple[str, str] | None = field(default=None, repr=False)
    frame: str = "plane"

    @property
    def states(self) -> list[str]:
        """The names of the states: the motion's, then the biases."""
        return _core.state_names(self)


def _snapshot(part: Any) -> Any:
    """A model that later changes to this one leave alone. Its functions are not copied."""
    if isinstance(part, (list, tuple)):
        return [_snapshot(each) for each in part]
    if isinstance(part, (Model, TimedModel, Prior, Equation, Motion, MotionFunction, Sensor, Mode,
                         Switching, Inertial, Waypoint, Destination)):
        own = copy.copy(part)
        vars(own).update({key: _snapshot(value) for key, value in vars(part).items()})
        return own
    return part if callable(part) else copy.copy(part)


def load_model(path: str | os.PathLike[str]) -> Model | SequenceModel | TimedModel:
    """Reads a model file of any kind. Noise that a motion file leaves out is None."""
    text, name = _core.read_text(os.fspath(path)), os.fspath(path)
    model = _core.read_model(text, name)
    if isinstance(model, TimedModel):
        model._file = (text, name)
    return model


def measurements_of(model: TimedModel, table: Any) -> tuple[Array, list[Facts]]:
    """The measurements and their facts, from the columns that the model's file names.

    `table` is a DataFrame, or anything else that gives a column by its name. Degrees become
    radians. A sensor with a `when` gets NaN in the rows that are not its own.
    """
    if model._file is None:
        raise ValueError("model: must come from load_model")

    def texts_of(name: str) -> list[str]:
        try:
            return [str(cell) for cell in table[name]]
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f'table: needs a column named "{name}", for a `when`') from error

    masks = _core.match_rows(*model._file, texts_of)
    cells = []
    for name, mask in zip_longest(_core.motion_columns(*model._file), masks):
        try:
            column = table[name] if mask is None else np.where(mask, table[name], np.nan)
            cells.append(np.asarray(column, dtype=float))
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f'table: needs a column of numbers named "{name}"') from error
    matches = [~np.isnan(own) if mask is None else mask for own, mask in zip(cells, masks)]
    if masks and (unmatched := np.flatnonzero(~np.any(matches, axis=0))).size:
        warnings.warn(f"rows that match no sensor's `when`: {unmatched.size}; "
                      f"the first is number {unmatched[0]}", stacklevel=2)
    return _core.split_cells(*model._file, np.column_stack(cells))
