"""SARIMA(1,1,1)(0,1,1,12) beside statsmodels: with an exact diffuse start, and a proper prior."""
import timeit
from typing import Any, Callable

import numpy as np
import twofilter as tf
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV
from statsmodels.tsa.statespace.sarimax import SARIMAX

DIFFUSE = 13


def both_models(values: Any, diffuse: bool) -> tuple[tf.Model, Any]:
    sarimax = SARIMAX(values, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12), use_exact_diffuse=True)
    sarimax.update([0.2, -0.55, -0.55, 0.0014])
    theirs = sarimax.ssm
    theirs.set_smoother_output(SMOOTHER_STATE | SMOOTHER_STATE_COV)
    _, _, covariance = theirs.initialization(model=theirs)
    flags = np.arange(theirs.k_states) < DIFFUSE
    if not diffuse:
        covariance = covariance + np.diag(100.0 * flags)
        theirs.initialize_known(np.zeros(theirs.k_states), covariance)
    noise = theirs["selection"] @ theirs["state_cov"] @ theirs["selection"].T
    return tf.Model(tf.Prior(np.zeros(theirs.k_states), covariance, list(flags & diffuse)),
                    tf.Equation(theirs["transition"], noise=noise),
                    tf.Equation(theirs["design"], noise=0.0)), theirs


def report(key: str, aim: float, steps: int, *works: Callable[[], Any]) -> None:
    ours, theirs = (float(np.median(timeit.repeat(work, number=1, repeat=7))) / steps * 1e9
                    for work in works)
    print(f"{key:24} {ours:9.0f} {theirs:9.0f} {theirs / ours:7.2f} {aim:7.2g}"
          + ("  missed" if theirs / ours < aim else ""))


def compare(key: str, values: Any, diffuse: bool) -> None:
    model, theirs = both_models(values, diffuse)
    column = values[:, None]
    smoothed = tf.smooth(model, column)
    if np.abs(smoothed.mean - theirs.smooth().smoothed_state.T).max() > 1e-6:
        raise SystemExit("statsmodels disagrees with the library")
    report(key, 0.5, len(values), lambda: tf.smooth(model, column), theirs.smooth)
    if diffuse:
        return
    if abs(tf.log_likelihood(model, column) - theirs.loglike()) > 1e-4:
        raise SystemExit("statsmodels has another log-likelihood")
    report(key + "_likelihood", 1 / 1.5, len(values), lambda: tf.log_likelihood(model, column),
           theirs.loglike)


def main() -> None:
    random = np.random.default_rng(1)
    months = np.arange(3000)
    values = 4.8 + 0.01 * months + 0.15 * np.sin(months * np.pi / 6)
    values += np.cumsum(random.normal(0, 0.03, len(months)))
    compare("sarima", values[:144], True)
    gaps = values[:144].copy()
    gaps[random.choice(144, 12, replace=False)] = np.nan
    compare("sarima_gaps", gaps, True)
    compare("sarima_proper", values, False)


if __name__ == "__main__":
    main()
