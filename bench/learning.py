"""The cost of the gradient, and `fit` beside statsmodels' on the same parameters and start."""
import time
import timeit
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import twofilter as tf
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor
from statsmodels.tsa.statespace.mlemodel import MLEModel

STEPS = 1000
RANDOM = np.random.default_rng(1)


def stable_matrix(size: int) -> Any:
    matrix = RANDOM.normal(size=(size, size))
    return 0.9 * matrix / np.abs(np.linalg.eigvals(matrix)).max()


def least_time(work: Callable[[], Any]) -> float:
    return min(timeit.repeat(work, number=1, repeat=9))


def gradient_cost(states: int, components: int, kind: str) -> float:
    steps = 10 * STEPS
    values = RANDOM.normal(size=(steps, components))
    if kind == "gaps":
        values[RANDOM.random(values.shape) < 0.1] = np.nan
    matrix = stable_matrix(states)
    model = tf.Model(
        tf.Prior(np.zeros(states), np.eye(states), [kind == "diffuse"] * states),
        tf.Equation(np.tile(matrix, (steps - 1, 1, 1)) if kind == "per step" else matrix,
                    np.eye(states)),
        tf.Equation(RANDOM.normal(size=(components, states)), np.eye(components)))
    return (least_time(lambda: tf.gradient(model, values))
            / least_time(lambda: tf.smooth(model, values)))


class FullNoises(MLEModel):  # type: ignore[misc]
    """The parameters are the Cholesky factors of Q and R."""

    def __init__(self, values: Any, matrix: Any) -> None:
        size = len(matrix)
        super().__init__(values, k_states=size, initialization="known", constant=np.zeros(size),
                         stationary_cov=np.eye(size))
        self["transition"], self["design"], self["selection"] = matrix, np.eye(size), np.eye(size)
        self.places = np.tril_indices(size)
        self.fixed = matrix, np.eye(size), tf.Prior(np.zeros(size), np.eye(size))

    def noises(self, parameters: Any) -> Any:
        factors = np.zeros((2, self.k_states, self.k_states), parameters.dtype)
        factors[:, self.places[0], self.places[1]] = parameters.reshape(2, -1)
        return factors @ factors.transpose(0, 2, 1)

    def update(self, params: Any, **keywords: Any) -> None:
        self["state_cov"], self["obs_cov"] = self.noises(super().update(params, **keywords))

    def ours(self, parameters: Any) -> tf.Model:
        matrix, identity, prior = self.fixed
        process, sensor = self.noises(parameters)
        return tf.Model(prior, tf.Equation(matrix, process), tf.Equation(identity, sensor))


def compare(name: str, theirs: Any, ours: Callable[[Any], tf.Model], start: Any) -> None:
    began = time.perf_counter()
    known = theirs.fit(start, transformed=True, maxiter=2000, maxfun=10**6, disp=False,
                       return_params=True)
    their_time = time.perf_counter() - began
    began = time.perf_counter()
    found = tf.fit(ours, theirs.endog, start, positive=False)
    our_time = time.perf_counter() - began
    gain = theirs.loglike(found.parameters) - theirs.loglike(known)
    errors = theirs.smooth(found.parameters, cov_type="approx").bse
    gap = np.abs(found.standard_errors / errors - 1).max()
    is_met = found.converged and gain > -0.01 and their_time > 5 * our_time and gap < 0.02
    print(f"{name:14} {len(start):10} {our_time:9.3f} {their_time:12.2f} "
          f"{their_time / our_time:7.1f} {gain:+10.4f} {gap:11.1e}" + "  missed" * (not is_met))


def compare_full_noises(size: int) -> None:
    matrix = 0.8 * np.linalg.qr(RANDOM.normal(size=(size, size)))[0]
    process, sensor = np.eye(size) + 0.3 * np.tril(RANDOM.normal(size=(2, size, size)), -1)
    states = np.zeros((STEPS, size))
    for k in range(1, STEPS):
        states[k] = matrix @ states[k - 1] + process @ RANDOM.normal(size=size)
    theirs = FullNoises(states + RANDOM.normal(size=states.shape) @ sensor.T, matrix)
    compare("full Q and R", theirs, theirs.ours, np.tile(0.7 * np.eye(size)[theirs.places], 2))


def compare_factor_model(size: int = 12) -> None:
    factor = np.zeros(STEPS)
    for k in range(1, STEPS):
        factor[k] = 0.7 * factor[k - 1] + RANDOM.normal()
    values = np.outer(factor, RANDOM.uniform(0.5, 1.5, size)) + RANDOM.normal(size=(STEPS, size))

    def ours(parameters: Any) -> tf.Model:
        kept = parameters[-1]
        return tf.Model(tf.Prior([0], 1 / (1 - kept**2)), tf.Equation(kept, 1),
                        tf.Equation(parameters[:size, None], np.diag(parameters[size:-1])))

    compare("factor model", DynamicFactor(values, k_factors=1, factor_order=1), ours,
            np.full(2 * size + 1, 0.5))


def main() -> None:
    warnings.simplefilter("ignore")
    kinds = ["plain", "gaps", "diffuse", "per step"]
    print("gradient over smooth, aim 3\nstates components " + "".join(f"{k:>10}" for k in kinds))
    for states, components in [(1, 1), (2, 1), (4, 2), (6, 6), (12, 3), (1, 12)]:
        print(f"{states:6} {components:10} "
              + "".join(f"{gradient_cost(states, components, kind):10.1f}" for kind in kinds))
    print("\nfit            parameters   seconds  statsmodels   ratio       gain  errors' gap")
    compare_full_noises(4)
    compare_full_noises(6)
    compare_factor_model()


if __name__ == "__main__":
    main()
