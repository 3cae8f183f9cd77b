"""What the functions return."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from .models import Facts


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
class Fitted:
    """The parameters that make the measurements most likely."""

    parameters: Array
    log_likelihood: float
    converged: bool
    evaluations: int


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

    `modes` numbers the true mode of each step, and `facts` are those of moving sensors.
    """

    times: Array
    truth: Array
    measurements: Array
    modes: NDArray[np.int_] | None = None
    facts: list[Facts] | None = None


@dataclass
class Evaluation:
    """`summary` is what `twofilter evaluate --summary` writes, and `table` what it prints."""

    summary: dict[str, Any]
    table: str

    def __getitem__(self, estimator: str) -> dict[str, Any]:
        metrics: dict[str, Any] = self.summary["estimators"][estimator]
        return metrics

    def __str__(self) -> str:
        return self.table
