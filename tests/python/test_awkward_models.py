"""Ordinary models that lie near what rounding or the data allow."""
import numpy as np
import pytest
import twofilter as tf
from scipy.linalg import expm


@pytest.mark.parametrize("wild", [1e3, -9999, 1e9])
def test_an_exact_model_that_misfits_is_answered(wild):
    values = np.sin(np.arange(200.0))
    values[100] = wild
    model = tf.Model(tf.Prior([0, 0], np.diag([1.0, 0])),
                     tf.Equation([[0.5, 1], [0, 0]], noise_factor=[[1], [0.4]]),
                     tf.Equation([[1, 0]], 0))
    kicks = np.zeros(200)
    for k in range(1, 200):
        kicks[k] = values[k] - 0.5 * values[k - 1] - 0.4 * kicks[k - 1]
    result = tf.smooth(model, values)
    np.testing.assert_allclose(result.mean[:, 1], 0.4 * kicks, atol=1e-11 * abs(wild))
    assert result.log_likelihood == pytest.approx(-kicks @ kicks / 2 - 100 * np.log(2 * np.pi))
    assert "does not fit" in result.note


def test_two_levels_that_are_only_seen_together_are_open_and_their_slope_is_not():
    values = np.cumsum(np.sin(np.arange(30.0))) + 1e6

    def model(levels):
        matrix = np.eye(levels + 1)
        matrix[0, -1] = 1
        return tf.Model(tf.Prior(np.zeros(levels + 1), 0 * matrix, [True] * (levels + 1)),
                        tf.Equation(matrix, np.diag([1.0] + [0] * (levels - 1) + [0.1])),
                        tf.Equation([[1] * levels + [0]], 2))

    with pytest.raises(tf.DataError, match="open_states"):
        tf.smooth(model(2), values)
    result, known = tf.smooth(model(2), values, open_states=True), tf.smooth(model(1), values)
    assert np.isinf(result.covariance[:, [0, 1], [0, 1]]).all() and "open" in result.ambiguity
    np.testing.assert_allclose(result.mean[:, 2], known.mean[:, 1], atol=1e-8)
    np.testing.assert_allclose(result.covariance[:, 2, 2], known.covariance[:, 1, 1])
    assert tf.smooth(model(1), values, open_states=True).ambiguity == ""


def test_an_axis_that_no_sensor_sees_is_open():
    def smoothed(axes):
        model = tf.TimedModel(tf.Motion("constant-velocity", axes, 1), [tf.Sensor(["x"], sd=1)])
        return tf.smooth(model, [0, 1, 3, 2], [0, 1, 2, 4], open_states=True)

    assert np.isinf(smoothed(2).covariance[:, [2, 3], [2, 3]]).all()
    np.testing.assert_allclose(smoothed(2).covariance[:, :2, :2], smoothed(1).covariance)


@pytest.mark.parametrize("rate", [0.01, 1, 30])
def test_a_stationary_noise_is_taken_with_its_rounding(rate):
    # Matern 5/2, whose kernel gives the answer by a dense solve.
    random = np.random.default_rng(1)
    times = np.cumsum(10 ** random.uniform(-7, 0, 60)) / rate
    drift = np.array([[0, 1, 0], [0, 0, 1], [-rate**3, -3 * rate**2, -3 * rate]])
    steady = np.array([[1, 0, -rate**2 / 3], [0, rate**2 / 3, 0], [-rate**2 / 3, 0, rate**4]])
    matrices = np.array([expm(drift * step) for step in np.diff(times)])
    noises = steady - matrices @ steady @ matrices.transpose(0, 2, 1)
    model = tf.Model(tf.Prior(np.zeros(3), steady), tf.Equation(matrices, noises),
                     tf.Equation([[1, 0, 0]], 0.01))
    values = np.sin(rate * times) + 0.1 * random.normal(size=60)
    apart = rate * np.abs(times[:, None] - times)
    kernel = (1 + apart + apart**2 / 3) * np.exp(-apart)
    gain = np.linalg.solve(kernel + 0.01 * np.eye(60), kernel)
    result = tf.smooth(model, values, disturbances=True)
    np.testing.assert_allclose(result.mean[:, 0], gain @ values, atol=1e-9)
    np.testing.assert_allclose(result.covariance[:, 0, 0], 0.01 * np.diag(gain), rtol=1e-8)
    assert tf.gradient(model, values).log_likelihood == pytest.approx(result.log_likelihood)
    assert tf.sample_posterior(model, values, 2).shape == (2, 60, 3)
    noises[5, 0, 0] = -1e-9
    with pytest.raises(tf.ModelError, match="transition.noise"):
        tf.smooth(model, values)


def test_paths_are_drawn_from_a_long_unstable_model():
    model = tf.Model(tf.Prior([0], 1), tf.Equation(1.5, 1), tf.Equation(1, 1))
    values = np.sin(np.arange(3000.0))
    known = tf.smooth(model, values)
    errors = (tf.sample_posterior(model, values, 40) - known.mean)[:, :, 0]
    assert np.mean(errors**2 / known.covariance[:, 0, 0]) == pytest.approx(1, abs=0.02)


def test_a_variance_too_small_to_divide_by_is_zero():
    def model(process):
        return tf.Model(tf.Prior([0], process), tf.Equation(0, process), tf.Equation(1, 1e-305))

    assert tf.log_likelihood(model(1), [1, 2]) == pytest.approx(-2.5 - np.log(2 * np.pi))
    with pytest.raises(tf.DataError, match="contradicts"):
        tf.log_likelihood(model(0), [1, 2])
