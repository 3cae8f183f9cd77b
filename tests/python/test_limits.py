import numpy as np
import pytest
import twofilter as tf

LINE = tf.TimedModel(tf.Motion("constant-velocity", 1, 1.0), [tf.Sensor(["x"], 1.0)])


def test_a_lag_has_a_limit():
    with pytest.raises(ValueError, match="steps: a lag of 1000000000000 is beyond the limit"):
        tf.FixedLagSmoother(LINE, steps=10**12)


def test_a_result_that_is_too_large_is_refused_by_name():
    eye = np.eye(500)
    model = tf.Model(tf.Prior(np.zeros(500), eye), tf.Equation(eye, noise=eye),
                     tf.Equation(np.ones((1, 500)), noise=1))
    with pytest.raises(MemoryError, match="GB, which is more memory than there is"):
        tf.smooth(model, np.zeros(5_000_000))


def test_rows_in_reverse_order_give_what_smooth_gives():
    times = np.arange(3000.0)
    values = np.sin(times / 50) * 100
    stream = tf.FixedLagSmoother(LINE, steps=10**6)
    for k in reversed(range(len(times))):
        stream.push(times[k], [values[k]])
    estimates = stream.flush()
    expected = tf.smooth(LINE, values, times)
    np.testing.assert_allclose([each.mean for each in estimates], expected.mean, atol=1e-6)
    np.testing.assert_allclose([each.covariance for each in estimates], expected.covariance,
                               atol=1e-6)
