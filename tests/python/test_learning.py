"""Fits and their standard errors, against closed forms, statsmodels and simulation."""
import json
import subprocess
import warnings

import dask.bag
import numpy as np
import pandas as pd
import pytest
import twofilter as tf
import twofilter.dask
from statsmodels.tsa.statespace.sarimax import SARIMAX

FLAT = tf.Prior([0], 0, [True])


def level(variances):
    return tf.Model(FLAT, tf.Equation(1, variances[1]), tf.Equation(1, variances[0]))


def walk(seed, steps=300):
    random = np.random.default_rng(seed)
    return np.cumsum(random.normal(size=steps)) + 3 * random.normal(size=steps)


def track(seed, steps, density=0.5, sd=10.0):
    truth = tf.TimedModel(tf.Motion("constant-velocity", 2, density),
                          [tf.Sensor(["x", "y"], sd=sd)], tf.Prior([0, 5, 0, 1], np.eye(4)))
    return tf.simulate(tf.Scenario(truth, steps=steps), seed=seed)


def unknown_motion(robust=False):
    return tf.TimedModel(tf.Motion("constant-velocity", 2, None),
                         [tf.Sensor(["x", "y"], robust=robust)])


def assert_near_truth(found, truth):
    assert found.converged
    assert np.all(np.abs(found.parameters - truth) < 4 * found.standard_errors)
    assert np.all(found.standard_errors < np.abs(truth))


def test_the_gradient_has_the_shapes_of_the_model_and_serves_a_factor():
    def model(scale):
        return tf.Model(tf.Prior([0, 0], np.eye(2)),
                        tf.Equation(np.tile([[1, 1], [0, 1]], (19, 1, 1)),
                                    noise_factor=[[0.5], [scale]]), tf.Equation([[1, 0]], 4))

    values = walk(1, 20)
    found = tf.gradient(model(1), values)
    assert found.log_likelihood == tf.log_likelihood(model(1), values)
    assert found.transition.matrix.shape == (19, 2, 2) and found.transition.offset.shape == (2,)
    above, below = (tf.log_likelihood(model(1 + step), values) for step in (1e-5, -1e-5))
    assert found.transition.noise_factor[1, 0] == pytest.approx((above - below) / 2e-5, 1e-7)


def test_a_mean_and_a_variance_have_their_textbook_errors():
    values = 1e6 + 3 * np.random.default_rng(1).normal(size=200)
    found = tf.fit(lambda p: tf.Model(tf.Prior([0], 0), tf.Equation(0, 0),
                                      tf.Equation(1, p[1], offset=[p[0]])),
                   values, [1e6, 1], positive=False)
    variance = values.var()
    assert found.converged and found.note == ""
    np.testing.assert_allclose(found.parameters - [values.mean(), variance], 0, atol=1e-5)
    np.testing.assert_allclose(found.standard_errors,
                               [np.sqrt(variance / 200), variance / 10], rtol=1e-4)
    assert found.aic == pytest.approx(4 - 2 * found.log_likelihood)
    assert found.innovations.mean_square == pytest.approx(1)


def test_an_arma_model_with_gaps_agrees_with_statsmodels():
    def arma(parameters):
        kept, passed, variance = parameters
        if abs(kept) >= 1:
            raise tf.ModelError("is not stationary", "transition", None)
        matrix, noise = np.array([[kept, 1], [0, 0]]), variance * np.outer(*2 * [[1, passed]])
        steady = np.linalg.solve(np.eye(4) - np.kron(matrix, matrix), noise.ravel()).reshape(2, 2)
        return tf.Model(tf.Prior([0, 0], steady), tf.Equation(matrix, noise),
                        tf.Equation([[1, 0]], 0))

    values = tf.sample_posterior(arma([0.9, 0.4, 2]), np.full(300, np.nan), 1)[0, :, 0].copy()
    found = tf.fit(arma, values, [0, 0, 1], positive=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = SARIMAX(values, order=(1, 0, 1)).smooth(found.parameters)
        statistic = theirs.test_serial_correlation("ljungbox", 10)[0, 0, -1]
        assert found.innovations.ljung_box == pytest.approx(statistic, 0.05)
        values[::7] = np.nan
        theirs = SARIMAX(values, order=(1, 0, 1)).fit(disp=False, cov_type="approx")
    found = tf.fit(arma, values, [0, 0, 1], positive=False)
    assert found.converged and -1e-6 < found.log_likelihood - theirs.llf < 0.01
    np.testing.assert_allclose(found.standard_errors, theirs.bse, rtol=2e-3)


def test_intervals_hold_the_truth_95_times_in_100():
    fits = [tf.fit(level, walk(seed, 1000), [1, 1]) for seed in range(500)]
    held = np.mean([np.abs(each.parameters - [9, 1]) < 1.96 * each.standard_errors
                    for each in fits], axis=0)
    assert np.all((0.92 <= held) & (held <= 0.98)), held
    assert 0.02 < np.mean([each.innovations.whiteness_p_value < 0.05 for each in fits]) < 0.08


@pytest.mark.parametrize("mapped, start, scale, positive", [
    (np.abs, [1, 1], 1e7, True), (np.abs, [1e-12, 1e8], 1, True), (np.abs, [1e-25, 1], 1, True),
    (np.array, [1, 1], 1e4, False), (np.array, [1, 1], 1e-4, False),
    (np.square, [1, 0], 1, False), (np.exp, [0, -40], 1, False)])
def test_the_maximum_is_found_from_far_off_and_from_plateaus(mapped, start, scale, positive):
    known = tf.fit(level, walk(0), [9, 1])
    found = tf.fit(lambda p: level(mapped(p)), scale * walk(0), start, positive=positive)
    assert found.converged and found.status == ["determined"] * 2
    np.testing.assert_allclose(mapped(found.parameters), scale**2 * known.parameters, rtol=1e-4)


@pytest.mark.parametrize("positive", [True, False])
def test_a_variance_of_zero_is_at_its_bound(positive):
    values = np.diff(np.random.default_rng(2).normal(size=201))
    found = tf.fit(level, values, [1, 1], positive=positive)
    assert found.converged and found.status == ["determined", "at-bound"]
    np.testing.assert_allclose(found.parameters, [values.var(ddof=1), 0], rtol=1e-5, atol=1e-9)
    assert "at a bound" in found.note and "correlated in time" in found.note


@pytest.mark.parametrize("joined", [np.add, np.multiply])
def test_parameters_that_only_count_together_are_undetermined(joined):
    found = tf.fit(lambda p: level([joined(p[0], p[2]), p[1]]), walk(0), [1, 1, 2, 3])
    assert found.converged and found.status == ["undetermined", "determined", *2 * ["undetermined"]]
    assert found.standard_errors[1] == pytest.approx(
        tf.fit(level, walk(0), [1, 1]).standard_errors[1], 1e-3)


def test_what_is_no_maximum_is_not_called_converged():
    def cut_off(parameters):
        if parameters[0] > 4:
            raise tf.ModelError("is too large", "noise", None)
        return level(parameters)

    found = tf.fit(cut_off, walk(0), [1, 1])
    assert not found.converged and found.parameters[0] == pytest.approx(4)
    assert not tf.fit(level, np.ones(20), [1, 1]).converged
    short = tf.fit(level, walk(0), [1, 1], most_evaluations=4)
    assert not short.converged and short.evaluations == 4 and short.standard_errors is None
    assert short.log_likelihood >= tf.log_likelihood(level([1, 1]), walk(0))
    with pytest.raises(KeyError):
        tf.fit(lambda p: level(p) if p[0] < 4 else {}[0], walk(0), [1, 1])


def test_many_series_fit_alike_on_threads_and_on_dask():
    series = [walk(seed, 30 + seed) for seed in range(70)]
    found = tf.fit(level, series, [1, 1], many=True)
    assert_near_truth(found, [9, 1])
    assert found.log_likelihood == pytest.approx(
        sum(tf.log_likelihood(level(found.parameters), each) for each in series))
    assert list(tf.fit(level, series, [1, 1], many=True, threads=3).parameters) == list(
        found.parameters)
    with dask.config.set(scheduler="threads"):
        spread = twofilter.dask.fit(level, dask.bag.from_sequence(series, npartitions=3), [1, 1])
    np.testing.assert_allclose(spread.standard_errors, found.standard_errors, rtol=1e-4)
    assert spread.innovations.count == found.innovations.count
    with pytest.raises(tf.DataError, match="in series 1"):
        tf.fit(level, [walk(0), np.full(3, np.nan)], [1, 1], many=True)


def test_timed_tracks_fit_on_dask():
    def model(p):
        return tf.TimedModel(tf.Motion("constant-velocity", 2, p[0]),
                             [tf.Sensor(["x", "y"], sd=p[1])])

    runs = [track(seed, 60) for seed in range(6)]
    bag = dask.bag.from_sequence([(run.measurements, run.times) for run in runs], npartitions=2)
    with dask.config.set(scheduler="threads"):
        assert_near_truth(twofilter.dask.fit(model, bag, [1, 1]), [0.5, 10])


@pytest.mark.parametrize("units", [[1, 1], [1e-4, 1e5]])
def test_learning_an_autoregression_is_least_squares(units):
    random = np.random.default_rng(3)
    values = np.zeros((400, 2))
    for k in range(1, 400):
        values[k] = ([[0.8, 0.2], [-0.1, 0.5]] @ values[k - 1] + [1, 0]
                     + [[1, 0], [0.5, 2]] @ random.normal(size=2))
    values *= units
    start = tf.Model(tf.Prior([0, 0], np.zeros((2, 2)), [True, True]), tf.Equation(np.eye(2)),
                     tf.Equation(np.eye(2), np.zeros((2, 2))))
    found = tf.learn(start, values, ["transition.matrix", "transition.noise", "transition.offset"])
    inputs = np.c_[values[:-1], np.ones(399)]
    inverse = np.linalg.inv(inputs.T @ inputs)
    weights = inverse @ inputs.T @ values[1:]
    noise = np.cov((values[1:] - inputs @ weights).T, bias=True)
    assert found.converged and found.names[4:6] == ["transition.noise[0][0]",
                                                    "transition.noise[1][0]"]
    np.testing.assert_allclose(found.model.transition.matrix, weights[:2].T, rtol=1e-4)
    np.testing.assert_allclose(found.model.transition.offset, weights[2], rtol=1e-3)
    np.testing.assert_allclose(found.model.transition.noise, noise, rtol=1e-4)
    np.testing.assert_allclose(found.standard_errors[:4]**2,
                               np.outer(np.diag(noise), np.diag(inverse)[:2]).ravel(), rtol=1e-3)
    assert found.standard_errors[4] == pytest.approx(noise[0, 0] * np.sqrt(2 / 399), 1e-3)


def test_a_prior_is_learnt_from_many_series():
    random = np.random.default_rng(4)
    series = random.normal(5, 2, (80, 1)) + random.normal(size=(80, 4))
    start = tf.Model(tf.Prior([0], 1), tf.Equation(1, 0), tf.Equation(1, 1))
    prior = tf.learn(start, series, ["prior.mean", "prior.covariance"], many=True).model.prior
    assert prior.mean[0] == pytest.approx(series.mean(), 1e-5)
    assert prior.covariance[0, 0] == pytest.approx(series.mean(axis=1).var() - 1 / 4, 1e-5)
    with pytest.raises(ValueError, match='"prior.men" is none of'):
        tf.learn(start, series[0], ["prior.men"])


@pytest.mark.parametrize("robust", [False, True])
def test_the_noise_that_a_timed_model_leaves_out_is_learnt(robust):
    run = track(1, 600)
    values = run.measurements.copy()
    values[::37] += 500 * robust
    model = unknown_motion(robust)
    found = tf.learn(model, values, times=run.times)
    assert_near_truth(found, [0.5, 10, 10])
    assert model.motion.density is None
    assert tf.log_likelihood(found.model, values, run.times) == pytest.approx(found.log_likelihood)
    for factor in (0.97, 1.03):
        found.model.sensors[0].sd = factor * found.parameters[1:]
        assert tf.log_likelihood(found.model, values, run.times) < found.log_likelihood


def test_stays_are_learnt_with_the_noises_of_the_modes():
    def model(densities, stays, sd):
        modes = [tf.Mode(name, tf.Motion("random-walk", 1, density), stay)
                 for name, density, stay in zip("ab", densities, stays)]
        return tf.TimedModel(tf.Switching(modes), [tf.Sensor(["x"], sd=sd)], tf.Prior([0], 1))

    run = tf.simulate(tf.Scenario(model([0.1, 30], [60, 20], 0.5), steps=1500))
    assert_near_truth(tf.learn(model([None] * 2, [None] * 2, None), run.measurements,
                               times=run.times), [0.1, 30, 60, 20, 0.5])


def trips(count):
    truth = tf.TimedModel(tf.Motion("random-walk", 1, 2.0), [tf.Sensor(["x"], sd=0.3)],
                          tf.Prior([0], 400), [tf.Waypoint([500], 900, origin_covariance=480)])
    times = [np.arange(10.0 + i % 7) for i in range(count)]
    paths = [tf.sample_posterior(truth, np.full(len(each), np.nan), 1, i, times=each)[0, :, 0]
             for i, each in enumerate(times)]
    random = np.random.default_rng(5)
    return times, paths, [path + 0.3 * random.normal(size=len(path)) for path in paths]


def test_trips_give_the_law_of_their_ends():
    times, paths, values = trips(40)
    start = tf.TimedModel(tf.Motion("random-walk", 1, None), [tf.Sensor(["x"], sd=0.3)])
    found = tf.learn(start, values, ["destination"], times=times, many=True)
    assert_near_truth(found, [2])
    ends = np.array([path[[0, -1]] for path in paths])
    origin, (end,) = found.model.prior, found.model.waypoints
    np.testing.assert_allclose([origin.mean[0], end.mean[0]], ends.mean(axis=0), atol=0.2)
    np.testing.assert_allclose(
        np.block([[origin.covariance, end.origin_covariance],
                  [end.origin_covariance, end.covariance]]), np.cov(ends.T, bias=True), rtol=0.02)
    with pytest.raises(tf.DataError, match="2 trips"):
        tf.learn(start, values[:2], ["destination"], times=times[:2], many=True)


LEVEL_FILE = """
states = ["level"]
measurements = ["y"]
prior = {mean = [0], covariance = [[0]], diffuse = [true]}
transition = {matrix = [[1]]}
measurement = {matrix = [[1]]}
"""


def test_the_program_fits_a_model_of_matrices_that_smooth_then_reads(program, tmp_path):
    data, model, fitted, summary = (tmp_path / name for name in ("y.csv", "m", "f", "s"))
    pd.DataFrame({"y": walk(0)}).to_csv(data, index=False)
    model.write_text(LEVEL_FILE)
    program("fit", data, "--model", model, "-o", fitted, "--summary", summary)
    known = tf.fit(level, walk(0), [1, 1])
    noise = json.loads(summary.read_text())["parameters"]["measurement.noise[0][0]"]
    assert noise == {"value": pytest.approx(known.parameters[0], 1e-5), "status": "determined",
                     "standard_error": pytest.approx(known.standard_errors[0], 1e-3)}
    assert program("smooth", data, "--model", fitted) == program("smooth", data, "--model", model)
    assert tf.learn(tf.load_model(model), walk(0)).model.states == ["level"]
    with pytest.raises(subprocess.CalledProcessError) as refusal:
        program("fit", data, "--model", model, "--learn", "transition.nois")
    assert '"transition.nois" is none of' in refusal.value.stderr


def test_the_program_writes_angles_in_the_unit_of_the_file(program, root, tmp_path):
    program("simulate", root / "sim/scenarios/radar-turn.toml", "--output", tmp_path)
    model, fitted = tmp_path / "model.toml", tmp_path / "fitted.toml"
    truth = tf.load_model(model).sensors[0].sd
    model.write_text("".join(line for line in model.read_text().splitlines(True)
                             if not line.strip().startswith("sd")))
    program("fit", tmp_path / "measurements.csv", "--model", model, "-o", fitted)
    np.testing.assert_allclose(tf.load_model(fitted).sensors[0].sd, truth, rtol=0.3)


def test_the_program_learns_a_destination(program, tmp_path):
    times, _, values = trips(12)
    data, model, fitted = (tmp_path / name for name in ("trips.csv", "m", "f"))
    pd.concat(pd.DataFrame({"id": i, "time": each, "x": values[i]})
              for i, each in enumerate(times)).to_csv(data, index=False)
    model.write_text('motion = {kind = "random-walk", axes = 1}\n'
                     'sensor = [{columns = ["x"], measures = ["x"], sd = [0.3]}]')
    program("fit", data, "--model", model, "--learn", "destination", "-o", fitted)
    assert tf.load_model(fitted).waypoints[0].mean[0] == pytest.approx(
        np.mean([each[-1] for each in values]), abs=0.3)
    assert len(program("smooth", data, "--model", fitted).splitlines()) == 1 + sum(map(len, times))


def test_the_manual_runs(root):
    names = {}
    exec((root / "docs/learning.md").read_text().split("```python")[1].split("```")[0], names)
    assert_near_truth(names["fitted"], [1, 9])


@pytest.mark.parametrize("rise", [0.02, 0.6, 100])
@pytest.mark.parametrize("first, interval", [(0, 1), (1e6, 1), (1.7e9, 60), (1.7e9, 3600)])
def test_a_trend_by_unix_time_has_the_errors_of_least_squares(first, interval, rise):
    counts = np.arange(200.0)
    values = 5 + rise * counts + np.random.default_rng(1).normal(size=200)
    times = first + interval * counts
    found = tf.fit(lambda p: tf.Model(tf.Prior([0], 0), tf.Equation(0, 0), tf.Equation(
        1, p[2], offset=(p[0] + p[1] * times)[:, None])), values, [0, 0, 1], positive=False)
    line = np.polyfit(counts, values, 1)
    variance = np.var(values - np.polyval(line, counts))
    assert found.converged
    np.testing.assert_allclose(found.parameters[1:], [line[0] / interval, variance], rtol=1e-3)
    assert found.standard_errors[1] == pytest.approx(np.sqrt(variance / 200 / times.var()), 0.01)


@pytest.mark.parametrize("offset, first_guess", [(1e4, 1), (1e6, 1), (1e6, 0.5)])
def test_an_autoregression_is_learnt_far_from_zero(offset, first_guess):
    values = np.zeros(300)
    for k, kick in enumerate(np.random.default_rng(2).normal(size=299)):
        values[k + 1] = 0.8 * values[k] + kick
    found = tf.learn(tf.Model(FLAT, tf.Equation(first_guess), tf.Equation(1, 0)), values + offset,
                     ["transition.matrix=diagonal", "transition.offset"])
    line, spread = np.polyfit(values[:-1], values[1:], 1, cov=True)
    assert found.converged and found.parameters[0] == pytest.approx(line[0], 1e-3)
    assert found.standard_errors[0] == pytest.approx(np.sqrt(spread[0, 0]), 0.01)


def test_a_mean_far_beyond_its_start_is_found():
    values = 1e7 + 1e5 * np.random.default_rng(3).normal(size=100)
    found = tf.fit(lambda p: tf.Model(tf.Prior([0], 0), tf.Equation(0, 0), tf.Equation(
        1, np.exp(p[1]), offset=[p[0]])), values, [0, 0], positive=False)
    assert found.converged and found.parameters[0] == pytest.approx(values.mean())
    with pytest.raises(ValueError, match="positive"):
        tf.fit(level, values, [1, 1], positive=[True, False])


def test_the_fitted_file_is_the_model_that_was_fitted(program, tmp_path):
    data, model, fitted, *summaries = (tmp_path / name for name in ("t.csv", "m", "f", "a", "b"))
    random = np.random.default_rng(6)
    values = np.cumsum(random.normal(size=200) * np.where(np.arange(200) // 25 % 2, 3, 0.1))
    values[::31] += 100
    pd.DataFrame({"t": np.arange(200), "x": values}).to_csv(data, index=False)
    model.write_text("""rates = [[-0.01, 0.01], [0.01, -0.01]]
        mode = [{name = "a", kind = "random-walk", axes = 1, noise = 0.01},
                {name = "b", kind = "random-walk", axes = 1, noise = 9}]
        sensor = [{columns = ["x"], measures = ["x"], sd = [0.1]}]""")
    program("fit", data, "--model", model, "--learn", "rates", "--robust", "-o", fitted,
            "--summary", summaries[0])
    program("smooth", data, "--model", fitted, "--summary", summaries[1])
    of_fit, of_file = (json.loads(each.read_text())["log_likelihood"] for each in summaries)
    assert of_file == pytest.approx(of_fit)


def test_whiteness_spans_a_season():
    F = np.eye(11, k=-1)
    F[0] = -1

    def season(drift, noise):
        return tf.Model(tf.Prior(np.zeros(11), np.eye(11)),
                        tf.Equation(F, np.diag([drift] + [0] * 10)),
                        tf.Equation(np.eye(1, 11), noise))

    sales = tf.simulate(tf.Scenario(season(1, 1), 300)).measurements
    fixed = tf.fit(lambda values: season(0, values[0]), sales, [1]).innovations
    drifting = tf.fit(lambda values: season(*values), sales, [1, 1]).innovations
    assert fixed.lags == 13 and fixed.whiteness_p_value < 1e-3 < drifting.whiteness_p_value
