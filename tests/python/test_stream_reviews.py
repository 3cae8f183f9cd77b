"""Nonlinear streams against `smooth` on the same plots, and against the truth."""
import numpy as np
import pytest

import twofilter as tf


def steady(density):
    return tf.Motion("constant-velocity", 2, density)


def bearings(seed, count, interval, sd, prior=True):
    """A ship that changes course takes bearings of one that does not."""
    random = np.random.default_rng(seed)
    times = interval * np.arange(count)
    mean, spread = np.array([-2500, 0, 5000, 0]), np.array([1200, 4, 1200, 4])
    start = mean + spread * random.normal(size=4)
    target = start[::2] + times[:, None] * start[1::2]
    own = interval * np.cumsum(np.where(times[:, None] < times[-1] / 2, [6, 1], [-3, 5]), 0)
    values = np.arctan2(*(target - own).T)[:, None] + random.normal(0, sd, (count, 1))
    model = tf.TimedModel(steady(1e-4), [tf.Sensor(["azimuth"], sd)],
                          tf.Prior(mean, np.diag(spread ** 2.0)) if prior else None)
    return model, times, values, own


def run(stream, times, values, own, order=None):
    for k in range(len(times)) if order is None else order:
        stream.push(times[k], values[k], facts=tf.Facts(position=own[k]))
    return stream.filtered()


def assert_alike(newest, mean, covariance, deviations):
    miss = newest.mean - mean
    assert miss @ np.linalg.solve(covariance, miss) < deviations ** 2
    ratios = np.sqrt(np.diag(newest.covariance) / np.diag(covariance))
    assert np.abs(np.log(ratios)).max() < deviations / 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("count, interval, sd, prior", [
    (60, 20.0, 0.01, True), (60, 20.0, 0.002, False), (900, 1.0, 0.02, True)])
def test_bearings_end_where_smooth_does(seed, count, interval, sd, prior):
    model, times, values, own = bearings(seed, count, interval, sd, prior)
    whole = tf.smooth(model, values, times, facts=tf.Facts(position=own))
    newest = run(tf.FixedLagSmoother(model, steps=0), times, values, own)
    assert_alike(newest, whole.mean[-1], whole.covariance[-1], 0.7)
    assert newest.misfit == pytest.approx(whole.misfit, abs=0.1)


def test_late_plots_leave_the_reviews_as_they_would_have_been():
    model, times, values, own = bearings(1, 60, 20.0, 0.01)
    order = np.arange(60).reshape(-1, 3)[:, [0, 2, 1]].ravel()
    straight = run(tf.FixedLagSmoother(model, steps=3), times, values, own)
    late = run(tf.FixedLagSmoother(model, steps=3), times, values, own, order)
    np.testing.assert_allclose(late.mean, straight.mean, rtol=1e-8)
    np.testing.assert_allclose(late.covariance, straight.covariance, rtol=1e-8)


def test_the_cap_bounds_the_work_of_each_push_and_owns_up_to_it():
    def most_calls(**options):
        calls, notes = [], set()

        def azimuth(state, time):
            calls[-1] += 1
            return np.arctan2(*(state[::2] - own[round(time / 6)]))[None]

        sensor = tf.Sensor(sd=[0.01], function=azimuth, angles=[True])
        stream = tf.FixedLagSmoother(tf.TimedModel(model.motion, [sensor], model.prior), steps=0,
                                     **options)
        for time, value in zip(times, values):
            calls.append(0)
            notes.update(each.note for each in stream.push(time, value))
        return max(calls), " ".join(notes)

    model, times, values, own = bearings(2, 200, 6.0, 0.01)
    free, no_note = most_calls()
    capped, note = most_calls(most_work=200)
    assert capped < free / 3
    assert no_note == ""
    assert "could not keep all the measurements" in note


def stored_cases():
    """By the file's name: a new stream, how to restore one, and its push number k."""
    def plot(k):
        return [10.0 * k + k % 3, 500.0 if k == 7 else k % 2]

    def timed(model, **options):
        return (tf.FixedLagSmoother(model, steps=3, **options),
                lambda saved: tf.FixedLagSmoother.restore(model, saved))

    def push_plot(stream, k):
        stream.push(k, plot(k))

    wild = tf.Sensor(["x", "y"], [2, 2], bias_sd=[1, 0], robust=True)
    modes = tf.Switching([tf.Mode("calm", steady(0.1), 20), tf.Mode("lively", steady(5), 10)])
    prior = tf.Prior([0, 10, 0, 0], 25 * np.eye(4))
    radar = tf.TimedModel(steady(0.5), [tf.Sensor(["range", "azimuth"], [2, 0.2], [50, -40])],
                          prior)
    plain = tf.TimedModel(steady(0.5), [tf.Sensor(["x", "y"], [2, 200])], prior)
    goals = [tf.Destination([300, 10, y, 0], 100 * np.eye(4), 30.0) for y in (0, 200)]
    steps = tf.Model(tf.Prior([0, 0], np.eye(2), [True, True]),
                     tf.Equation([[1, 1], [0, 1]], [[0.25, 0.5], [0.5, 1]]),
                     tf.Equation([[1, 0]], [[4.0]]))
    return {
        "wild": (*timed(tf.TimedModel(steady(0.5), [wild])), push_plot),
        "modes": (*timed(tf.TimedModel(modes, [wild])), push_plot),
        "reviewed": (*timed(radar, most_work=5000), lambda stream, k: stream.push(
            k, [np.hypot(10 * k - 50, 40) + k % 2, np.arctan2(10 * k - 50, 40)])),
        "destinations": (tf.DestinationFilter(plain, goals, steps=3),
                         lambda saved: tf.DestinationFilter.restore(plain, goals, saved),
                         push_plot),
        "steps": (tf.FixedLagStepSmoother(steps, 3, robust=True),
                  lambda saved: tf.FixedLagStepSmoother.restore(steps, saved),
                  lambda stream, k: stream.push(plot(k)[:1]))}


@pytest.mark.parametrize("name", ["wild", "modes", "reviewed", "destinations", "steps"])
def test_streams_saved_in_format_2_go_on_as_ones_that_were_never_saved(root, name):
    straight, restore, push = stored_cases()[name]
    restored = restore((root / f"tests/smoother/format-2/{name}.stream").read_bytes())
    for k in range(16):
        push(straight, k)
        if k >= 12:
            push(restored, k)
    expected = straight.predict(16)
    assert_alike(restored.predict(16), expected.mean, expected.covariance, 1e-3)
    assert restored.log_likelihood == pytest.approx(straight.log_likelihood, abs=1e-3)


@pytest.mark.parametrize("flags", [[], ["--lag", 9], ["--every", 4]])
def test_the_output_goes_on_to_the_time_of_a_destination(program, tmp_path, flags):
    """A random walk that is pinned at both ends is a Brownian bridge."""
    (tmp_path / "m.toml").write_text(
        "motion = {kind = 'random-walk', axes = 1, noise = 2}\n"
        "sensor = [{measures = ['x'], columns = ['x'], sd = [0.001]}]\n"
        "prior = {mean = [0], covariance = [[100]]}\n"
        "destination = {mean = [30], covariance = [[1e-6]], time = 10}\n")
    (tmp_path / "t.csv").write_text("time,x\n0,0\n4,\n")
    text = program("smooth", tmp_path / "t.csv", "--model", tmp_path / "m.toml", *flags)
    header, *rows = (line.split(",") for line in text.splitlines())
    columns = dict(zip(header, zip(*rows)))
    times = [0, 4, 8, 10] if "--every" in flags else [0, 4, 10]
    assert [float(time) for time in columns["time"]] == times
    assert "--every" in flags or columns["status"][-1] == "predicted"
    np.testing.assert_allclose(np.array(columns["x"], float), 3 * np.array(times), atol=1e-4)
    assert float(columns["x_sd"][1]) == pytest.approx(np.sqrt(2 * 4 * 6 / 10), rel=1e-5)
