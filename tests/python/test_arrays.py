import json
import pickle
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import twofilter as tf

STEPS = 6
RANDOM = np.random.default_rng(3)
MODEL = tf.Model(
    tf.Prior([1, -1], [[4, 1], [1, 2]]),
    tf.Equation(RANDOM.normal(size=(STEPS - 1, 2, 2)), [[1, 0.3], [0.3, 0.5]],
                offset=RANDOM.normal(size=(STEPS - 1, 2))),
    tf.Equation(RANDOM.normal(size=(3, 2)), np.diag([1.0, 2, 3])))
VALUES = RANDOM.normal(size=(STEPS, 3)).round(0)
VALUES[2, 1] = np.nan
TIMED = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.5), [tf.Sensor(["x", "y"], 2)],
                      tf.Prior(np.zeros(4), 100 * np.eye(4)))


def test_smooth_equals_conditioning_the_joint_law():
    means, factors = [np.array(MODEL.prior.mean)], [np.zeros((2, 2 * STEPS))]
    factors[0][:, :2] = np.linalg.cholesky(MODEL.prior.covariance)
    for k, matrix in enumerate(MODEL.transition.matrix):
        means.append(matrix @ means[-1] + MODEL.transition.offset[k])
        factors.append(matrix @ factors[-1])
        factors[-1][:, 2 * k + 2:2 * k + 4] = np.linalg.cholesky(MODEL.transition.noise)
    mean, joint = np.concatenate(means), np.vstack(factors) @ np.vstack(factors).T
    seen = ~np.isnan(VALUES.ravel())
    sensor = np.kron(np.eye(STEPS), MODEL.measurement.matrix)[seen]
    noise = np.diag(np.tile([1, 2, 3], STEPS)[seen])
    gain = np.linalg.solve(sensor @ joint @ sensor.T + noise, sensor @ joint).T
    blocks = (joint - gain @ sensor @ joint).reshape(STEPS, 2, STEPS, 2)

    result = tf.smooth(MODEL, VALUES, lag_one_covariance=True, filters=True)
    k = np.arange(STEPS)
    assert_allclose(result.mean.ravel(), mean + gain @ (VALUES.ravel()[seen] - sensor @ mean))
    assert_allclose(result.covariance, blocks[k, :, k, :])
    assert_allclose(result.lag_one_covariance, blocks[k[1:], :, k[:-1], :])
    assert_allclose(result.forward.mean[-1], result.mean[-1])
    assert result.innovations is None


@pytest.mark.parametrize("values", [
    np.asfortranarray(VALUES), VALUES.astype("f4"), VALUES.astype("f2"), VALUES.astype(">f8"),
    VALUES.astype(np.longdouble), VALUES.tolist(), np.repeat(VALUES, 2, 0)[::2],
    np.ma.masked_equal(np.nan_to_num(VALUES, nan=99), 99)])
def test_order_and_type_do_not_matter(values):
    assert_array_equal(tf.smooth(MODEL, values).mean, tf.smooth(MODEL, VALUES).mean)


def test_models_and_results_pickle():
    result = pickle.loads(pickle.dumps(tf.smooth(MODEL, VALUES)))
    assert_array_equal(tf.smooth(pickle.loads(pickle.dumps(MODEL)), VALUES).mean, result.mean)
    assert pickle.loads(pickle.dumps(TIMED)).motion.density == 0.5


@pytest.mark.parametrize("call, message", [
    (lambda: tf.smooth(replace(MODEL, prior=tf.Prior([0, 0], -np.eye(2))), VALUES), "prior.cov"),
    (lambda: tf.smooth(MODEL, VALUES[:, :2]), "measurements"),
    (lambda: tf.smooth(MODEL, VALUES + 1j), "real numbers"),
    (lambda: tf.smooth(MODEL, VALUES[None]), "dimensions"),
    (lambda: tf.smooth(MODEL, VALUES, method="rts"), "none of auto"),
    (lambda: tf.smooth(TIMED, VALUES), "times"),
    (lambda: tf.to_sequence(MODEL, -1), "steps"),
    (lambda: tf.load_model("no-such.toml"), "no-such.toml")])
def test_bad_input_is_a_value_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_batches_equal_single_calls_and_keep_their_results():
    batch = tf.BatchSmoother()
    times = [RANDOM.uniform(1, 2, rows).cumsum() for rows in (9, 4, 20)]
    rounds = [[RANDOM.normal(size=(len(t), 2)) for t in times] for _ in range(4)]
    for values, results in [(values, batch.smooth(TIMED, values, times)) for values in rounds]:
        for t, y, result in zip(times, values, results, strict=True):
            assert_allclose(result.mean, tf.smooth(TIMED, y, t).mean)
            assert_allclose(result.covariance, tf.smooth(TIMED, y, t).covariance)
    good, bad = batch.smooth(MODEL, [VALUES, VALUES[1:]], return_errors=True)
    assert "track 1" in str(bad)
    with pytest.raises(ValueError, match="track 1"):
        batch.smooth(MODEL, [VALUES, VALUES[1:]])
    shared = batch.smooth_shared(MODEL, [2 * VALUES, VALUES])
    assert_allclose(shared.mean[1], good.mean)
    assert_allclose(shared.covariance, good.covariance)


def test_mapped_noise_makes_the_same_path():
    forward = tf.to_sequence(MODEL, STEPS)
    other = tf.convert(forward, "backward-cml")
    noise = RANDOM.normal(size=(STEPS, 2))
    path = tf.path_from_noise(forward, noise)
    assert_allclose(path[1], MODEL.transition.matrix[0] @ path[0] + MODEL.transition.offset[0]
                    + noise[1])
    assert_allclose(tf.path_from_noise(other, tf.map_noise(forward, other, noise)), path)
    assert_allclose(tf.noise_from_path(forward, path), noise)
    assert_allclose(tf.smooth(other, VALUES).mean, tf.smooth(MODEL, VALUES).mean)
    assert tf.classify(other).markov

    backward = tf.BackwardModel(MODEL, STEPS)
    retraced = backward.path(backward.to_backward(noise))
    assert_allclose(retraced[0], MODEL.prior.mean + backward.factor[0] @ noise[0])


def test_a_known_destination_is_reached():
    end = tf.Waypoint([3, 4], np.zeros((2, 2)))
    assert_allclose(tf.smooth(replace(MODEL, waypoints=[end]), VALUES).mean[-1], [3, 4])
    assert tf.to_sequence(replace(MODEL, waypoints=[end]), STEPS).form == "cml"
    assert_allclose(tf.destination_probabilities(MODEL, [end, end], VALUES, [1, 3]), [0.25, 0.75])


def test_streams_equal_smoothing_what_has_come():
    times, values = np.arange(8.0), RANDOM.normal(size=(8, 2))
    stream = tf.FixedLagSmoother(TIMED, steps=2)
    matured = [estimate for t, y in zip(times, values) for estimate in stream.push(t, y)]
    expected = tf.smooth(TIMED, values[:6], times[:6])
    assert_allclose(matured[3].mean, expected.mean[3])
    assert_allclose(matured[3].covariance, expected.covariance[3], atol=1e-12)
    with pytest.raises(ValueError, match="matured"):
        stream.push(1, [0, 0])
    assert len(matured + stream.flush()) == 8

    steps = tf.FixedLagStepSmoother(MODEL, STEPS)
    assert not [estimate for row in VALUES for estimate in steps.push(row)]
    assert_allclose([each.mean for each in steps.flush()], tf.smooth(MODEL, VALUES).mean)


def test_evaluate_gives_the_summary_of_the_program(root, program, tmp_path):
    scenario = root / "sim/scenarios/outage.toml"
    table = program("evaluate", scenario, "--runs", 40, "--summary", tmp_path / "s.json")
    evaluation = tf.evaluate(scenario, runs=40)
    assert evaluation.summary == json.loads((tmp_path / "s.json").read_text())
    assert str(evaluation) == table
    assert evaluation["two-filter"]["runs"] == 40
    assert len(tf.simulate(scenario).truth) == len(evaluation["rts"]["by_step"]["rmse"])


def test_other_threads_run_meanwhile():
    """With no forced switches, this thread goes on only if the call gives up the lock."""
    order = []
    times = np.arange(300_000.0)
    values = np.zeros((len(times), 2))
    worker = threading.Thread(target=lambda: order.append(tf.smooth(TIMED, values, times).method))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        order.append("main")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert order[0] == "main"
