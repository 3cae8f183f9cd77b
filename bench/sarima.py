"""SARIMA(1,1,1)(0,1,1,12) over 144 steps with an exact diffuse start, beside statsmodels."""
import timeit
from typing import Any

import numpy as np
import twofilter as tf
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV
from statsmodels.tsa.statespace.sarimax import SARIMAX

STEPS = 144
DIFFUSE = 13


def our_model(theirs: Any) -> tf.Model:
    _, _, stationary = theirs.initialization(model=theirs)
    noise = theirs["selection"] @ theirs["state_cov"] @ theirs["selection"].T
    diffuse = [i < DIFFUSE for i in range(theirs.k_states)]
    return tf.Model(tf.Prior(np.zeros(theirs.k_states), stationary, diffuse),
                    tf.Equation(theirs["transition"], noise=noise),
                    tf.Equation(theirs["design"], noise=0.0))


def compare(key: str, values: Any) -> None:
    sarimax = SARIMAX(values, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12), use_exact_diffuse=True)
    sarimax.update([0.2, -0.55, -0.55, 0.0014])
    theirs = sarimax.ssm
    theirs.set_smoother_output(SMOOTHER_STATE | SMOOTHER_STATE_COV)
    model = our_model(theirs)
    difference = tf.smooth(model, values[:, None]).mean - theirs.smooth().smoothed_state.T
    if np.abs(difference).max() > 1e-6:
        raise SystemExit("statsmodels disagrees with the library")
    our_time, their_time = (
        float(np.median(timeit.repeat(work, number=1, repeat=7))) / STEPS * 1e9
        for work in (lambda: tf.smooth(model, values[:, None]), theirs.smooth))
    ratio = their_time / our_time
    print(f"{key:24} {our_time:9.0f} {their_time:9.0f} {ratio:7.3f} {0.5:7}"
          + ("  missed" if ratio < 0.5 else ""))


def main() -> None:
    random = np.random.default_rng(1)
    months = np.arange(STEPS)
    values = 4.8 + 0.01 * months + 0.15 * np.sin(months * np.pi / 6)
    values += np.cumsum(random.normal(0, 0.03, STEPS))
    compare("sarima", values)
    values[random.choice(STEPS, 12, replace=False)] = np.nan
    compare("sarima_gaps", values)


if __name__ == "__main__":
    main()
