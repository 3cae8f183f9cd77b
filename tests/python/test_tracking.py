"""Fits, filters, functions as models, motion files, streams as values, and Ctrl-C."""
import copy
import pickle
import signal

import numpy as np
import pytest
import twofilter as tf

WALK = tf.Model(tf.Prior([0], 1), tf.Equation(1, noise=1), tf.Equation(1, noise=1))
READINGS = [0, 0, 13]  # the posterior precision has diagonal 3, 3, 2 and determinant 13
JOINT = np.minimum.outer([1, 2, 3], [1, 2, 3]) + np.eye(3)


def test_likelihood_filters_and_draws_have_their_closed_forms():
    expected = -0.5 * (np.linalg.slogdet(2 * np.pi * JOINT)[1]
                       + READINGS @ np.linalg.solve(JOINT, READINGS))
    assert tf.log_likelihood(WALK, READINGS) == pytest.approx(expected)
    forward = tf.forward_filter(WALK, READINGS)
    assert forward.covariance.ravel() == pytest.approx([1 / 2, 3 / 5, 8 / 13])
    assert forward.innovations.mean[2] == pytest.approx(13)
    backward = tf.backward_filter(WALK, READINGS)
    assert (backward.mean[1], backward.covariance[1]) == (pytest.approx(6.5), pytest.approx(1))
    paths = tf.sample_posterior(WALK, READINGS, 4000, seed=1)[:, :, 0]
    assert paths.mean(0) == pytest.approx([1, 3, 8], abs=0.05)
    assert np.cov(paths.T) == pytest.approx(np.eye(3) - np.linalg.inv(JOINT), abs=0.04)

    diffuse = tf.Model(tf.Prior([0], 0, [True]), WALK.transition, WALK.measurement)
    assert list(tf.forward_filter(diffuse, [np.nan, 4]).covariance.ravel()) == [
        np.inf, pytest.approx(1)]


def test_fit_finds_the_variance_of_a_constant():
    values = np.array([1.0, 4, 2, 7, 3])
    fitted = tf.fit(lambda p: tf.Model(tf.Prior([0], 0, [True]), tf.Equation(1, noise=0),
                                       tf.Equation(1, noise=p[0])), values, [1])
    assert fitted.converged and fitted.parameters[0] == pytest.approx(values.var(ddof=1), rel=1e-4)
    with pytest.raises(tf.ModelError, match="measurement.noise"):
        tf.fit(lambda p: tf.Model(WALK.prior, WALK.transition, tf.Equation(1, -p[0])), values, [1])


@pytest.mark.parametrize("linearisation", ["jacobian", "sigma-points"])
def test_functions_give_what_matrices_give(linearisation):
    model = tf.TimedModel(tf.MotionFunction(1, lambda x, dt: x, lambda dt: dt),
                          [tf.Sensor(sd=1, function=lambda x, time: x + time)], WALK.prior,
                          linearisation=linearisation)
    result = tf.smooth(model, [0, 1, 15], [0, 1, 2], disturbances=True)
    assert result.mean.ravel() == pytest.approx([1, 3, 8])
    assert result.covariance[2, 0, 0] == pytest.approx(8 / 13)
    assert result.process_disturbances.mean.ravel() == pytest.approx([2, 5])
    assert result.measurement_disturbances.mean.ravel() == pytest.approx([-1, -3, 5])
    both = tf.BatchSmoother(threads=2).smooth(model, [[0, 1, 15]] * 2, [[0, 1, 2]] * 2)
    assert both[1].mean == pytest.approx(result.mean)


def test_a_bad_function_leaves_a_stream_as_it_was():
    answers = {0: [0], 1: [np.nan], 2: "text", 3: [1, 2]}
    model = tf.TimedModel(tf.Motion("random-walk", 1, 1),
                          [tf.Sensor(sd=1, function=lambda x, time: answers[time])], WALK.prior)
    stream = tf.FixedLagSmoother(model, steps=2)
    stream.push(0, 0)
    before = stream.save()
    for time in 1, 2, 3:
        with pytest.raises(tf.ModelError) as raised:
            stream.push(time, 0)
        assert (raised.value.field, raised.value.step) == ("sensor.function", 1)
    with pytest.raises(KeyError):
        stream.push(4, 0)
    assert stream.save() == before


def test_streams_copy_pickle_and_gate():
    model = tf.TimedModel(tf.Motion("random-walk", 1, 1), [tf.Sensor(["x"], 1)], WALK.prior)
    stream, steps = tf.FixedLagSmoother(model, steps=1), tf.FixedLagStepSmoother(WALK, 1)
    for time in 0, 1:
        stream.push(time, 0)
        steps.push(0)
    model.sensors[0].sd = 9  # the stream keeps the model as it was
    distances, _ = stream.gate(2).scores([13, 13], tf.Facts(sd=[[1], [2]]))
    assert distances == pytest.approx([169 / 2.6, 169 / 5.6])
    assert stream.gate(2).innovation(13).covariance == pytest.approx(2.6)
    for clone in copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own)):
        assert clone(stream).push(2, 13)[0].mean == pytest.approx(3)
        assert clone(steps).push(13)[0].mean == pytest.approx(3)
    assert stream.filtered().time == 1
    with pytest.raises(tf.DataError, match="checksum"):
        tf.FixedLagStepSmoother.restore(WALK, steps.save()[:-1])


def test_a_motion_file_reads_its_table(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text("[motion]\nkind = 'random-walk'\naxes = 2\n[[sensor]]\ncolumns = ['r', 'b']\n"
                    "measures = ['range', 'azimuth']\nangle_unit = 'degrees'\nsd = ['s', 1]\n"
                    "position = ['east', 0]\nbias_sd = [4, 0]\nrobust = true\n")
    model = tf.load_model(path)
    values, facts = tf.measurements_of(model, {"r": [50], "b": [90], "s": [3], "east": [7]})
    with pytest.raises(tf.ModelError, match="motion.density: is missing"):
        tf.smooth(model, values, [0], facts=facts)
    model.motion.density = 1
    result = tf.smooth(model, values, [0], facts=facts)
    assert model.states == ["x", "y", "bias0_range"]
    assert result.mean[0] == pytest.approx([57, 0, 0], abs=1e-9)
    assert result.covariance[0, 0, 0] == pytest.approx(25)
    assert not result.outliers.any()


def test_a_signal_stops_a_call_that_would_take_hours():
    def interrupt(number, frame):
        raise KeyboardInterrupt

    rng = np.random.default_rng(0)
    model = tf.Model(tf.Prior(np.zeros(300), np.eye(300)),
                     tf.Equation(rng.normal(size=(300, 300)) / 20, noise=np.eye(300)),
                     tf.Equation(np.ones((1, 300)), noise=1))
    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            tf.log_likelihood(model, np.zeros(1_000_000))
    finally:
        signal.signal(signal.SIGALRM, before)
    assert tf.smooth(WALK, READINGS).mean[2] == pytest.approx(8)
