"""What the functions return."""
from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._core import Imu
from .models import Equation, Facts, Model, Prior, TimedModel

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(eq=False)
class Estimates:
    """`mean[k]` and `covariance[k]` belong to step k."""

    mean: Array
    covariance: Array | None


@dataclass(eq=False)
class Disturbances(Estimates):
    """A noise given all measurements. Beyond 3 or 4, `standardised` points to a manoeuvre or a
    bad measurement."""

    standardised: Array


@dataclass(eq=False)
class Filtered(Estimates):
    """Given the measurements up to and including each step."""

    innovations: Estimates
    log_likelihood: float


@dataclass(eq=False)
class Fused(Estimates):
    """`cross_covariance[k]` is Cov(forward error, backward error)."""

    cross_covariance: Array


@dataclass(eq=False)
class Gradient:
    """Derivatives of the log-likelihood, each in the place and the shape of its parameter.

    One that the model gives once has the sum over all steps. `noise` is by the covariance, and
    `noise_factor` by the factor if the model has one. An offset that it leaves out has one too.
    """

    log_likelihood: float
    prior: Prior
    transition: Equation
    measurement: Equation


@dataclass(eq=False)
class Fitted:
    """The parameters that make the measurements most likely.

    Each has a `status`: "determined", "at-bound" or "undetermined". Only the first kind has a
    finite standard error. There are none if the evaluations ran out. `note` is empty, or says what
    is in doubt.
    """

    parameters: Array
    log_likelihood: float
    converged: bool
    evaluations: int
    standard_errors: Array | None = None
    covariance: Array | None = None
    status: list[str] = field(default_factory=list)
    aic: float = 0.0
    innovations: InnovationTests | None = None
    note: str = ""


@dataclass(eq=False, kw_only=True)
class Learnt(Fitted):
    """A model with what was unknown filled in. `names` says which entry each parameter is."""

    model: Model | TimedModel
    names: list[str]


@dataclass(eq=False)
class InnovationTests:
    """Whether the standardised innovations have a variance of 1, and no correlation in time.

    A p-value below 0.01 or so says that they have not, and so that the model is wrong.
    """

    count: int
    mean_square: float
    size_p_value: float
    lags: int
    ljung_box: float
    whiteness_p_value: float


@dataclass(eq=False)
class Innovation:
    """How a plot fits a track. `residual` has its angles wrapped, and 0 for what is missing."""

    predicted: Array
    residual: Array
    covariance: Array
    squared_distance: float
    log_likelihood: float


@dataclass(eq=False)
class Smoothed(Estimates):
    """What was not asked for is None. `lag_one_covariance[k]` is Cov(x[k+1], x[k]).

    `ambiguity` is empty, or says why a nonlinear model has no single answer. With heavy tails,
    `outliers` is True for each measurement that was set aside. With modes,
    `mode_probabilities[k]` has one entry for each.

    `misfit` is the mean square of the standardised innovations: near 1 if the model is right.
    `note` is empty, or says that the model is far from fitting.
    """

    log_likelihood: float
    method: str
    rounding_error: float
    iterations: int
    converged: bool
    lag_one_covariance: Array | None
    innovations: Estimates | None
    forward: Estimates | None
    backward: Estimates | None
    cross_covariance: Array | None
    ambiguity: str = ""
    process_disturbances: Disturbances | None = None
    measurement_disturbances: Disturbances | None = None
    outliers: NDArray[np.bool_] | None = None
    mode_probabilities: Array | None = None
    misfit: float = 0.0
    note: str = ""


@dataclass(eq=False)
class TimedEstimate:
    """`index` counts the measurements that were accepted before this estimate's own.

    `misfit` is as in Smoothed, over all measurements so far. `note` is empty, or says why not to
    believe this estimate.
    """

    time: float
    index: int
    mean: Array
    covariance: Array
    outlier: bool = False
    mode_probabilities: Array | None = None
    misfit: float = 0.0
    note: str = ""


@dataclass(eq=False)
class ArrivalLaw:
    """The possible times of arrival, in rising order, and how likely each is."""

    times: Array
    probabilities: Array
    mean: float
    sd: float


@dataclass
class Classes:
    """The classes that hold a sequence, and the first condition that fails."""

    cml: bool
    cmf: bool
    reciprocal: bool
    markov: bool
    reason: str


@dataclass(eq=False)
class Simulation:
    """One run of a scenario. Angles are in radians.

    `modes` numbers the true mode of each step, and `facts` are those of moving sensors. `imu` has
    what an Inertial truth has read.
    """

    times: Array
    truth: Array
    measurements: Array
    modes: NDArray[np.int_] | None = None
    facts: list[Facts] | None = None
    imu: Imu | None = None


def _with_numbers(table: Any) -> DataFrame:
    """A figure that does not exist becomes NaN."""
    import pandas as pd

    frame = pd.DataFrame(table)
    return frame.astype({name: float for name in frame if frame[name].isna().any()})


@dataclass
class Evaluation:
    """`summary` is what `twofilter evaluate --summary` writes, and `table` what it prints."""

    summary: dict[str, Any]
    table: str
    _rows: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)
    _by_run: dict[str, list[Any]] = field(default_factory=dict, repr=False, compare=False)

    def frame(self) -> DataFrame:
        """A row for each estimator, as `twofilter evaluate --table` writes it."""
        return _with_numbers(self._rows)

    def errors(self) -> DataFrame:
        """A row for each estimator and run, with its RMS errors: NaN if it failed."""
        if not self._by_run:
            raise ValueError("the errors of each run are kept only with each_run=True")
        return _with_numbers(self._by_run)

    def __getitem__(self, estimator: str) -> dict[str, Any]:
        metrics: dict[str, Any] = self.summary["estimators"][estimator]
        return metrics

    def __str__(self) -> str:
        return self.table
