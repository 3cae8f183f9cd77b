"""Options of streams, notes on a misfit, angles of a motion, and warnings of unused keys."""
import pickle
import warnings

import numpy as np
import pytest
import twofilter as tf

STRAIGHT = tf.Motion("constant-velocity", 2, 0.01)
TIMES = np.arange(200.0)
PATH = np.column_stack([500 + 3 * TIMES, 900 - 2 * TIMES])
FIXES = PATH + np.random.default_rng(3).normal(0, 2, PATH.shape)
WALK = tf.Model(tf.Prior([0], 0, [True]), tf.Equation(1, noise=1), tf.Equation(1, noise=4))


def seen_with(sd, motion=STRAIGHT):
    return tf.TimedModel(motion, [tf.Sensor(["x", "y"], sd)])


def fed(stream, values, order=range(len(TIMES))):
    for k in order:
        stream.push(TIMES[k], values[k])
    return stream


@pytest.mark.parametrize("most_work", [0, 100, 10_000])
def test_a_stream_with_little_work_follows_a_radar(most_work):
    model = tf.TimedModel(STRAIGHT, [tf.Sensor(["range", "azimuth"], [2, 0.002])])
    plots = np.column_stack([np.hypot(*FIXES.T), np.arctan2(*FIXES.T)])
    stream = fed(tf.FixedLagSmoother(model, steps=3, most_work=most_work), plots, range(5))
    twin = fed(pickle.loads(pickle.dumps(stream)), plots, range(5, 60))
    found, expected = fed(stream, plots, range(5, 60)).filtered(), tf.smooth(model, plots[:60],
                                                                             TIMES[:60])
    assert list(twin.filtered().mean) == list(found.mean)
    variances = np.diag(expected.covariance[-1])
    assert (found.mean - expected.mean[-1]) / np.sqrt(variances) == pytest.approx(0, abs=0.1)
    assert np.diag(found.covariance) == pytest.approx(variances, rel=0.05)


def test_most_work_is_a_count():
    with pytest.raises(ValueError, match="most_work"):
        tf.FixedLagSmoother(seen_with(2), steps=3, most_work=-1)


@pytest.mark.parametrize("lag", [{"steps": 3}, {"seconds": 3}])
def test_a_destination_filter_takes_plots_as_late_as_its_lag(lag):
    ports = [tf.Destination([680, 3, north, -2], np.diag([25, 1, 25, 1]), (55, 65))
             for north in (780, 790)]
    in_order = fed(tf.DestinationFilter(seen_with(2), ports), FIXES, range(10))
    with pytest.raises(tf.DataError, match="before the latest"):
        in_order.push(8.5, FIXES[8])
    late = fed(tf.DestinationFilter(seen_with(2), ports, **lag), FIXES, [1, 0, 2, 3, 4, 5, 6, 8, 9])
    late = fed(pickle.loads(pickle.dumps(late)), FIXES, [7])
    with pytest.raises(tf.DataError, match="later than the lag allows"):
        late.push(2.5, FIXES[2])
    assert late.probabilities() == pytest.approx(in_order.probabilities())
    assert late.arrival().mean == pytest.approx(in_order.arrival().mean)
    assert late.log_likelihood == pytest.approx(in_order.log_likelihood)
    with pytest.raises(tf.ModelError, match="is not the one"):
        tf.DestinationFilter.restore(seen_with(2), ports[::-1], late.save())


def test_a_step_stream_predicts_and_gates_from_a_diffuse_start():
    stream = tf.FixedLagStepSmoother(WALK, 2)
    stream.push([7])
    ahead, gate, before = stream.predict(3), stream.gate(), stream.log_likelihood
    assert (ahead.mean.item(), ahead.covariance.item()) == pytest.approx((7, 4 + 3))
    assert (gate.predicted.item(), gate.covariance.item()) == pytest.approx((7, 4 + 1 + 4))
    stream.push([10])
    assert gate.innovation([10]).squared_distance == pytest.approx(1)
    assert gate.innovation([10]).log_likelihood == pytest.approx(stream.log_likelihood - before)
    with pytest.raises(tf.DataError, match="before the latest"):
        stream.predict(0)


def results_with(sd):
    model = seen_with(sd)
    return [tf.smooth(model, FIXES, TIMES), *tf.BatchSmoother().smooth(model, [FIXES], [TIMES]),
            fed(tf.FixedLagSmoother(model, steps=3), FIXES).filtered()]


def test_a_right_model_has_a_misfit_near_one_and_no_note():
    results = results_with(2)
    assert results[0].misfit == pytest.approx(1, abs=0.2)
    for result in results:
        assert (result.misfit, result.note) == (pytest.approx(results[0].misfit), "")


def test_a_noise_far_too_small_gets_a_note():
    for result in results_with(0.02):
        assert result.misfit > 100 and "does not fit" in result.note


def wrapped(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


def wheel(step, angles, linearisation):
    """An angle and its rate, of which the cosine and the sine are seen."""
    return tf.TimedModel(
        tf.MotionFunction(2, step, lambda dt: 1e-4 * dt * np.eye(2), angles=angles),
        [tf.Sensor(sd=[0.05, 0.05], function=lambda x, time: [np.cos(x[0]), np.sin(x[0])])],
        tf.Prior([0, 0.5], 0.01 * np.eye(2)), linearisation=linearisation)


@pytest.mark.parametrize("linearisation", ["jacobian", "sigma-points"])
def test_an_angle_keeps_its_turns_and_may_be_wrapped(linearisation):
    times = TIMES[:40]
    seen = np.column_stack([np.cos(times / 2), np.sin(times / 2)])
    seen += np.random.default_rng(4).normal(0, 0.05, seen.shape)

    def spin(x, dt):
        return [x[0] + x[1] * dt, x[1]]

    def heading(x, dt):
        return [wrapped(x[0] + x[1] * dt), x[1]]

    expected = tf.smooth(wheel(spin, (), linearisation), seen, times)
    assert expected.mean[:, 0] == pytest.approx(times / 2, abs=0.1)
    spinning = tf.smooth(wheel(spin, [True, False], linearisation), seen, times)
    assert spinning.mean == pytest.approx(expected.mean, abs=1e-4)

    model = wheel(heading, [True, False], linearisation)
    found = tf.smooth(model, seen, times)
    assert wrapped(found.mean - expected.mean) == pytest.approx(0, abs=1e-4)
    assert found.covariance == pytest.approx(expected.covariance, abs=1e-6)
    newest = fed(tf.FixedLagSmoother(model, steps=3), seen, range(40)).filtered()
    assert wrapped(newest.mean - expected.mean[-1]) == pytest.approx(0, abs=0.005)


def test_a_rate_without_a_turn_gets_a_warning():
    with pytest.warns(UserWarning, match="motion.rate: has no effect on a constant-velocity"):
        tf.smooth(seen_with(2, tf.Motion("constant-velocity", 2, 1, rate=0.1)), FIXES, TIMES)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tf.smooth(seen_with(2, tf.Motion("coordinated-turn", 2, 1, rate=0.1)), FIXES, TIMES)


def test_a_batch_keeps_nothing_of_an_earlier_model():
    modes = tf.Switching([tf.Mode("quiet", STRAIGHT, 50),
                          tf.Mode("noisy", tf.Motion("constant-velocity", 2, 1), 50)])
    batch = tf.BatchSmoother()
    assert batch.smooth(seen_with(2, modes), [FIXES], [TIMES])[0].mode_probabilities is not None
    assert batch.smooth(seen_with(0.02), [FIXES], [TIMES])[0].note
    result, = batch.smooth(seen_with(2), [FIXES], [TIMES])
    assert (result.mode_probabilities, result.note) == (None, "")
