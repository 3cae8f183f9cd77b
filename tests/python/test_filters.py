"""The two filters, their fusion and the paper's results, against dense algebra."""
import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import twofilter as tf

MOTION = tf.Motion("constant-velocity", 1, 0.3)
TIMES = np.array([0, 1, 1.5, 3, 4, 6, 7, 8.5])
SEEN = np.array([0.3, 1.1, 1.2, np.nan, 4.2, 5.7, 7.4, 8.1])
PRIOR = tf.Prior([0, 1], [[2, 0.3], [0.3, 0.5]])
STEPS = tf.Equation([MOTION.transition(dt) for dt in np.diff(TIMES)],
                    [MOTION.noise(dt) for dt in np.diff(TIMES)])
MODEL = tf.Model(PRIOR, STEPS, tf.Equation([[1, 0]], 0.25))
TABLE = "time,x\n" + "".join(f"{t},{'' if np.isnan(x) else x}\n" for t, x in zip(TIMES, SEEN))
FILE = """[motion]\nkind = "constant-velocity"\naxes = 1\nnoise = 0.3
    [[sensor]]\ncolumns = ["x"]\nmeasures = ["x"]\nsd = [0.5]\n"""


def dense_filters(mean, covariance):
    """For each step, both means, and the joint covariance of both errors."""
    count = len(TIMES)
    state, states = np.zeros((2, 3 * count), np.longdouble), []
    state[:, :2] = np.linalg.cholesky(covariance)
    for k in range(count):
        states.append((mean, state))
        if k + 1 < count:
            mean, state = STEPS.matrix[k] @ mean, STEPS.matrix[k] @ state
            state[:, 2 * k + 2:2 * k + 4] = np.linalg.cholesky(STEPS.noise[k])

    def given(k, steps):
        rows = [np.append(states[j][1][0] + 0.5 * np.eye(3 * count)[2 * count + j],
                          SEEN[j] - states[j][0][0]) for j in steps if not np.isnan(SEEN[j])]
        own = np.column_stack([states[k][1], -states[k][0]])
        while rows:
            row = rows.pop()
            row = row / np.sqrt(row[:-1] @ row[:-1])
            own = own - np.outer(own[:, :-1] @ row[:-1], row)
            rows = [each - each[:-1] @ row[:-1] * row for each in rows]
        return own

    both = [np.vstack([given(k, range(k + 1)), given(k, range(k + 1, count))])
            for k in range(count)]
    return (np.array([-each[:, -1] for each in both], float),
            np.array([each[:, :-1] @ each[:, :-1].T for each in both], float))


def test_a_motion_gives_its_matrices():
    np.testing.assert_allclose(MOTION.transition(2), [[1, 2], [0, 1]])
    np.testing.assert_allclose(MOTION.noise(2), 0.3 * np.array([[8 / 3, 2], [2, 2]]))
    with pytest.raises(tf.ModelError, match="turn rate is a state"):
        tf.Motion("coordinated-turn", 2, 1, rate_density=1).transition(1)


def test_fuse_gives_the_smoother_and_the_cross_covariance():
    forward, backward = tf.forward_filter(MODEL, SEEN), tf.backward_filter(MODEL, SEEN)
    fused, smoothed = tf.fuse(copy.deepcopy(forward), backward), tf.smooth(MODEL, SEEN)
    np.testing.assert_allclose(fused.mean, smoothed.mean, atol=1e-12)
    np.testing.assert_allclose(fused.covariance, smoothed.covariance, atol=1e-12)
    joint = dense_filters(np.array(PRIOR.mean), PRIOR.covariance)[1]
    np.testing.assert_allclose(fused.cross_covariance, joint[:, :2, 2:], atol=1e-12)
    for wrong in [(backward, forward), (pickle.loads(pickle.dumps(forward)), backward)]:
        with pytest.raises(ValueError, match="in that order and not pickled"):
            tf.fuse(*wrong)


@pytest.mark.parametrize("flags, prior", [
    (["--model", "m.toml"], "[prior]\nmean = [0, 1]\ncovariance = [[2, 0.3], [0.3, 0.5]]"),
    (["--model", "m.toml"], ""),
    (["--process-noise", 0.3, "--measurement-noise", 0.5, "--no-robust"], "")])
def test_the_program_writes_both_filters(flags, prior, smooth, tmp_path):
    (tmp_path / "m.toml").write_text(FILE + prior)
    plain = smooth(TABLE, *flags, "--covariance", "full")
    table = smooth(TABLE, *flags, "--covariance", "full", "--filters")
    assert list(table.columns[:plain.shape[1]]) == list(plain.columns)
    means, joint = dense_filters(np.array(PRIOR.mean),
                                 PRIOR.covariance if prior else 1e12 * np.eye(2))
    names = ["forward_x", "forward_vx", "backward_x", "backward_vx"]
    is_open = np.diagonal(joint, axis1=1, axis2=2) > 1e6
    assert is_open.sum() == (0 if prior else 5)
    for i, name in enumerate(names):
        np.testing.assert_array_equal(table[name].isna(), is_open[:, i])
        known = ~is_open[:, i]
        np.testing.assert_allclose(table[name][known], means[known, i], atol=1e-8)
        np.testing.assert_allclose(table[f"{name}_sd"][known]**2, joint[known, i, i], atol=1e-8)
        for j in range(i, 4):
            both = known & ~is_open[:, j]
            np.testing.assert_allclose(table[f"cov_{name}_{names[j]}"][both], joint[both, i, j],
                                       atol=1e-8)


def test_filters_with_a_partly_diffuse_prior_are_the_limit_of_a_wide_one():
    model = replace(MODEL, prior=tf.Prior([0, 1], np.diag([0, 0.5]), [True, False]))
    result = tf.smooth(model, SEEN, filters=True)
    means, joint = dense_filters(np.array([0, 1]), np.diag([1e12, 0.5]))
    for ours, theirs in [(result.forward.mean, means[:, :2]), (result.backward.mean, means[:, 2:]),
                         (result.backward.covariance, joint[:, 2:, 2:]),
                         (result.cross_covariance, joint[:, :2, 2:])]:
        np.testing.assert_allclose(ours[:-1], theirs[:-1], atol=1e-8)
    assert result.backward.covariance[-1, 0, 0] == np.inf


def test_the_filters_of_a_fitted_track_fuse_to_its_estimates(smooth):
    random = np.random.default_rng(3)
    path = random.normal(size=120).cumsum().cumsum() + random.normal(0, 2, 120)
    path[50] += 500
    table = smooth("time,x\n" + "".join(f"{t},{x}\n" for t, x in enumerate(path)), "--filters",
                   "--covariance", "full", "--slow-error", 0)[2:-2]

    def information(f):
        precision = np.linalg.inv(table[[f"cov_{f}{a}_{f}{b}" for a, b in [
            ("x", "x"), ("x", "vx"), ("x", "vx"), ("vx", "vx")]]].to_numpy().reshape(-1, 2, 2))
        return np.dstack([precision, precision @ table[[f"{f}x", f"{f}vx"]].to_numpy()[..., None]])

    np.testing.assert_allclose(information("forward_") + information("backward_"), information(""),
                               rtol=1e-6, atol=1e-6)


END = tf.Waypoint([9, 0], np.diag([0.1, 0.01]))
TIMED = tf.TimedModel(MOTION, [tf.Sensor(["x"], 0.5)], PRIOR)


@pytest.mark.parametrize("model", [
    TIMED, replace(TIMED, prior=None), replace(TIMED, prior_time=-2),
    replace(TIMED, waypoints=[END]), replace(TIMED, waypoints=[replace(END, time=11)]),
    replace(TIMED, sensors=[tf.Sensor(["range"], 0.5, position=[-20], bias_sd=0.2)]),
    replace(MODEL, waypoints=[END]),
    tf.convert(tf.to_sequence(replace(MODEL, waypoints=[END]), len(TIMES)), "reciprocal")])
def test_drawn_paths_have_the_smoothed_law(model):
    times = TIMES if isinstance(model, tf.TimedModel) else None
    seen = SEEN + (20 if times is not None and model.sensors[0].position else 0)
    law = tf.smooth(model, seen, times, lag_one_covariance=True)
    sd = np.sqrt(np.diagonal(law.covariance, axis1=1, axis2=2))
    paths = (tf.sample_posterior(model, seen, 4000, seed=2, times=times) - law.mean) / sd
    assert abs(paths.mean(axis=0)).max() < 0.07
    assert abs(paths.std(axis=0) - 1).max() < 0.05
    np.testing.assert_allclose(np.einsum("pki,pkj->kij", paths[:, 1:], paths[:, :-1]) / 4000,
                               law.lag_one_covariance / sd[1:, :, None] / sd[:-1, None], atol=0.08)


def test_with_waypoints_is_the_model_that_smooth_runs():
    route = [tf.Waypoint([3, 1], np.eye(2), step=3), END]
    whole = tf.smooth(tf.with_waypoints(MODEL, route, len(TIMES)), SEEN)
    np.testing.assert_allclose(whole.mean[:, :2],
                               tf.smooth(replace(MODEL, waypoints=route), SEEN).mean)


def test_markov_members_share_a_reciprocal_model_but_no_markov_one():
    markov = tf.to_sequence(MODEL, len(TIMES))
    reciprocal = tf.convert(markov, "reciprocal")
    same = tf.markov_member(reciprocal, tf.Prior([5, 5], np.eye(2)), STEPS.noise[-1])
    other = tf.markov_member(reciprocal, PRIOR, STEPS.noise[-1] / 2)
    assert tf.share_markov_model(markov, same) and not tf.share_markov_model(markov, other)
    assert tf.share_reciprocal_model(markov, other)
    rougher = replace(MODEL, transition=tf.Equation(STEPS.matrix, 2 * np.array(STEPS.noise)))
    assert not tf.share_reciprocal_model(markov, tf.to_sequence(rougher, len(TIMES)))


def test_a_frame_gets_both_filters_too(ships, smooth):
    frame = tf.smooth_tracks(ships, filters=True)
    table = smooth(ships.to_csv(index=False), "--filters")
    assert list(frame) == list(table)
    np.testing.assert_allclose(frame.backward_lat, table.backward_lat, rtol=1e-9)
