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

    #: (steps, states).
    mean: Array
    #: (steps, states, states), or None if it was not asked for.
    covariance: Array | None


@dataclass(eq=False)
class Disturbances(Estimates):
    """A noise given all measurements. Beyond 3 or 4, `standardised` points to a manoeuvre or a
    bad measurement."""

    #: Each mean, over the deviation that it has if the model is right.
    standardised: Array


@dataclass(eq=False)
class Filtered(Estimates):
    """Given the measurements up to and including each step."""

    #: Each measurement less its prediction from earlier steps.
    innovations: Estimates
    #: Of all the measurements.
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

    #: Its value.
    log_likelihood: float
    #: By the prior's mean and covariance.
    prior: Prior
    #: By the transition's matrix, offset and noise.
    transition: Equation
    #: The same for the measurement.
    measurement: Equation


@dataclass(eq=False)
class Fitted:
    """The parameters that make the measurements most likely.

    Each has a `status`: "determined", "at-bound" or "undetermined". Only the first kind has a
    finite standard error. There are none if the evaluations ran out. `note` is empty, or says what
    is in doubt.
    """

    #: The best that were found.
    parameters: Array
    #: With those parameters.
    log_likelihood: float
    #: Whether the gradient and the curvature leave nothing to gain.
    converged: bool
    #: How often the likelihood was worked out.
    evaluations: int
    #: One for each parameter, from the curvature of the log-likelihood.
    standard_errors: Array | None = None
    #: Of the parameters.
    covariance: Array | None = None
    status: list[str] = field(default_factory=list)
    #: Akaike's criterion: of two models, that with the lower one is the better.
    aic: float = 0.0
    #: Tests of the model with these parameters.
    innovations: InnovationTests | None = None
    note: str = ""


@dataclass(eq=False, kw_only=True)
class Learnt(Fitted):
    """A model with what was unknown filled in. `names` says which entry each parameter is."""

    #: Ready for `smooth`.
    model: Model | TimedModel
    names: list[str]


@dataclass(eq=False)
class InnovationTests:
    """Whether the standardised innovations have a variance of 1, and no correlation in time.

    A p-value below 0.01 or so says that they have not, and so that the model is wrong.
    """

    #: How many innovations were tested.
    count: int
    #: Of the standardised innovations.
    mean_square: float
    #: That their variance is 1.
    size_p_value: float
    #: Over how many lags their correlation is tested.
    lags: int
    #: Ljung and Box's statistic, summed over the components.
    ljung_box: float
    #: That they are independent.
    whiteness_p_value: float


@dataclass(eq=False)
class Innovation:
    """How a plot fits a track. `residual` has its angles wrapped, and 0 for what is missing."""

    #: The measurement that the track expects.
    predicted: Array
    residual: Array
    #: Of the residual.
    covariance: Array
    #: Of the residual, in that covariance. It is chi-square for the track's own plots.
    squared_distance: float
    #: The logarithm of the plot's density.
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

    #: Of all the measurements.
    log_likelihood: float
    #: The one that ran: "equivalent" or "likelihood".
    method: str
    #: The estimated worst one, in posterior standard deviations.
    rounding_error: float
    #: How often a nonlinear model was linearised.
    iterations: int
    #: Whether its estimates have settled.
    converged: bool
    lag_one_covariance: Array | None
    #: Estimates whose `mean` is each measurement less its prediction from earlier steps. A variance
    #: is infinite while it depends on a diffuse state.
    innovations: Estimates | None
    #: With `filters`: given the measurements up to and including each step.
    forward: Estimates | None
    #: With `filters`: given the measurements after each step.
    backward: Estimates | None
    #: With `filters`: Cov(forward error, backward error) at each step.
    cross_covariance: Array | None
    ambiguity: str = ""
    #: Row k is the noise that takes step k to step k + 1.
    process_disturbances: Disturbances | None = None
    #: Row k is the noise in the measurement of step k.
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

    #: Of its measurement.
    time: float
    index: int
    #: Of the state.
    mean: Array
    #: Of the state.
    covariance: Array
    #: Whether its measurement was set aside.
    outlier: bool = False
    #: With modes, one for each.
    mode_probabilities: Array | None = None
    misfit: float = 0.0
    note: str = ""


@dataclass(eq=False)
class ArrivalLaw:
    """When a target will arrive."""

    #: The possible times, in rising order.
    times: Array
    #: One for each time.
    probabilities: Array
    #: Of the time of arrival.
    mean: float
    #: Its standard deviation.
    sd: float


@dataclass
class Classes:
    """The classes that hold a sequence, and the first condition that fails."""

    #: Whether it is Markov given its last state.
    cml: bool
    #: Whether it is Markov given its first state.
    cmf: bool
    #: Whether each stretch is independent of the rest, given that stretch's two ends.
    reciprocal: bool
    #: Whether its past and its future are independent, given its present.
    markov: bool
    #: Which condition fails, and at which step. Empty if it is Markov.
    reason: str


@dataclass(eq=False)
class Simulation:
    """One run of a scenario. Angles are in radians.

    `modes` numbers the true mode of each step, and `facts` are those of moving sensors. `imu` has
    what an Inertial truth has read.
    """

    #: One for each step.
    times: Array
    #: (steps, states).
    truth: Array
    #: (steps, components), with NaN for what was not reported.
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
