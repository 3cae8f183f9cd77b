"""Every feature and every pair of features, at every entry point: each agrees with `smooth`, or
gets a refusal from one table. `smooth` itself must not depend on the sensors' order or the units.
"""
import functools
import itertools
import pickle
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
import twofilter as tf

OPTIONS = {"lag-one": {"lag_one_covariance": True}, "disturbances": {"disturbances": True},
           "innovations": {"innovations": True}, "equivalent": {"method": "equivalent"}}
FEATURES = ["radar", "turn", "sigma-points", "bias", "sensors", "covariances", "missing", "exact",
            "no-prior", "diffuse", "prior-time", "robust", "modes", "discrete", "singular",
            "destination", "waypoint", "last-step", "late", *OPTIONS]
#: Two values of one setting.
ALTERNATIVES = [{"turn", "discrete"}, {"turn", "singular"}, {"discrete", "singular"},
                {"no-prior", "diffuse"}, {"destination", "last-step"}]
CASES = [frozenset(chosen) for count in range(3)
         for chosen in itertools.combinations(FEATURES, count) if set(chosen) not in ALTERNATIVES]
#: What a model of matrices cannot say.
ONLY_TIMED = {"radar", "turn", "sigma-points", "prior-time", "modes", "destination", "waypoint",
              "late"}
ITERATED = {"radar", "turn", "robust"}

TIMED_END = "destination|waypoint|candidates"
#: A call is refused if it has one word of each group: a feature, or a trait of its entry point.
REFUSALS = [
    ("modes lag-one", "lag_one_covariance: cannot be had with modes"),
    ("modes disturbances", "disturbances: cannot be had with modes"),
    ("modes equivalent",
     "method: modes have no one backward model, so they take the likelihood form"),
    ("modes|candidates exact", "sensor[0].sd at step 0: modes and destinations are weighed by how "
     "well they fit, so every measurement must have some noise"),
    (f"{TIMED_END}|last-step turn", "destination: needs a linear motion"),
    (f"{TIMED_END} discrete",
     "motion: must be in continuous time, to reach a destination at a time"),
    (f"{TIMED_END} singular", "motion.noise: must reach every state, to lead to a destination"),
    ("last-step singular", "destination: cannot be reached: the process noise does not leave state "
     "2 free to take this law"),
    ("no-prior prior-time", "prior.time: needs a prior"),
    ("matrix-batch last-step", "waypoints: need smooth, not a batch of matrix models"),
    ("candidates waypoint|last-step",
     "destination: must be among the candidates, and not in the model"),
    ("stream last-step", "destination: needs a `time` in a stream, which has no last step"),
    ("stream|batch waypoint last-step",
     "destination: needs a `time` in a stream or a batch, if another has one"),
    ("step-stream last-step", "waypoints: a stream cannot have any"),
    ("stream prior-time diffuse",
     "prior.diffuse: a fixed lag needs a proper prior, if that has a time"),
]
#: Calls that are left out, in the same words with the entry point's name among them.
LEFT_OUT = [
    # With no prior, the turn rate starts with a deviation that is meant for times in seconds.
    "kilometres-hours|millimetres-minutes no-prior turn",
    # Where later plots leave a direction unmeasured, rounding decides how much of their residual
    # counts towards the bound in (37). So the last digit can move the approximation of modes.
    "permuted|kilometres-hours|millimetres-minutes|metres-milliseconds modes bias|waypoint",
    "permuted modes destination",
]

SEED = 7
STEPS = 24
WILD_STEP = 14
DENSITY = 0.2


@dataclass(frozen=True)
class Bound:
    """On means and covariances in the reference's deviations, and on log-likelihoods."""

    mean: float
    covariance: float
    log_likelihood: float


ROUNDING = Bound(1e-7, 1e-7, 1e-7)
#: Between two runs of `smooth` that iterate, and may stop a round apart.
CONVERGENCE = Bound(1e-3, 1e-3, 1e-3)
#: Between a stream and `smooth`, which linearise, weigh and merge at different moments.
APPROXIMATION = Bound(0.5, 1 / 3, 2)


@dataclass
class Track:
    """A model and its plots. `state_units` and `value_units` are in metres and seconds."""

    features: frozenset
    model: tf.TimedModel
    times: np.ndarray
    values: np.ndarray
    noises: list
    end: tf.Waypoint
    state_units: np.ndarray
    value_units: np.ndarray

    def facts(self, steps=slice(None)):
        if "covariances" not in self.features:
            return [None] * len(self.noises)
        return [tf.Facts(covariance=noise[steps]) for noise in self.noises]

    def options(self):
        return {key: value for name in self.features & set(OPTIONS)
                for key, value in OPTIONS[name].items()}

    def smooth(self, steps=slice(None), **changes):
        return tf.smooth(replace(self.model, **changes), self.values[steps], self.times[steps],
                         facts=self.facts(steps), **self.options())

    def arrivals(self):
        """The steps as they come in. Every fourth may be two steps late."""
        order = np.arange(STEPS)
        if "late" in self.features:
            order = order.reshape(-1, 4)[:, [1, 2, 0, 3]].ravel()
        return order


def wild_steps(features):
    """A plot with an exact component is never judged, so none of those is wild."""
    return [WILD_STEP] if "robust" in features and "exact" not in features else []


def transition(dt):
    return np.kron(np.eye(2), [[1, dt], [0, 1]])


def densities(features):
    return np.array([DENSITY, 0 if "singular" in features else DENSITY])


def process_noise(features, dt):
    corner = dt ** 4 / 4, dt ** 3 / 2, dt ** 2
    if "discrete" not in features:
        corner = dt ** 3 / 3, dt ** 2 / 2, dt
    return np.kron(np.diag(densities(features)), [corner[:2], corner[1:]])


def true_path(features, times, random):
    path = [np.array([600.0, 12, 800, -5])]
    for k, dt in enumerate(np.diff(times)):
        state = path[-1].copy()
        if "turn" in features:
            velocity = complex(*state[1::2]) * np.exp(0.04j * dt)
            state[1::2] = velocity.real, velocity.imag
        if "modes" in features and 8 <= k < 11:
            state[1] += 3
        spreads, axes = np.linalg.eigh(process_noise(features, dt))
        noise = (axes * np.sqrt(spreads.clip(0))) @ axes.T @ random.normal(size=4)
        path.append(transition(dt) @ state + noise)
    return np.array(path)


def motion_of(features, metre, second):
    kind, power = "constant-velocity", 3
    if "discrete" in features:
        kind, power = "discrete-constant-velocity", 4
    density = DENSITY * metre ** 2 / second ** power
    motion = tf.Motion(kind, 2, density)
    if "singular" in features:
        motion = tf.Motion("continuous", 2, np.diag([0, density, 0, 0]),
                           drift=transition(1) - np.eye(4))
    if "turn" in features:
        motion = tf.Motion("coordinated-turn", 2, density, rate_density=1e-5 / second ** 3)
    if "modes" not in features:
        return motion
    noisy = tf.Motion("constant-velocity", 2, 8 * metre ** 2 / second ** 3)
    return tf.Switching([tf.Mode("quiet", motion, 30 * second),
                         tf.Mode("noisy", noisy, 10 * second)])


def first_sensor(features, path):
    """The sensor in metres and seconds, what it sees without noise, and the powers of length."""
    if "radar" in features:
        east, north = path[:, 0] - 100, path[:, 2] + 200
        sensor = tf.Sensor(["range", "azimuth"], np.array([2, 0.003]), np.array([100, -200]))
        return sensor, np.column_stack([np.hypot(east, north), np.arctan2(east, north)]), [1, 0]
    return tf.Sensor(["x", "y"], np.array([2.0, 3])), path[:, ::2], [1, 1]


def plots_of(features, sensor, clean, is_first, random):
    """Noisy values, and the covariance of each step's noise."""
    factors = np.tile(np.eye(2), (STEPS, 1, 1))
    if "covariances" in features:
        factors = random.uniform(0.6, 1.6, (STEPS, 1, 1)) * np.array([[1, 0], [0.6, 0.8]])
    factors = sensor.sd[:, None] * factors
    values = clean + (factors @ random.normal(size=(STEPS, 2, 1)))[:, :, 0]
    if sensor.bias_sd is not None:
        values += 0.7 * sensor.bias_sd
    if is_first:
        values[wild_steps(features), 1] += 40 * sensor.sd[1]
    if "missing" in features:
        values[[5, 6] if is_first else [0, 6, 9]] = np.nan
        values[[1, 17] if is_first else [12], int(is_first)] = np.nan
    return values, factors @ factors.transpose(0, 2, 1)


def sensors_of(features, path, metre, second, random):
    """Each sensor, with its values, their covariances and their units."""
    first, clean, powers = first_sensor(features, path)
    if "bias" in features:
        first.bias_sd = first.sd * [2, 0]
    if "exact" in features:
        first.sd = first.sd * [0, 1]
    parts = [(first, clean, float(metre) ** np.array(powers))]
    if "sensors" in features:
        parts.append((tf.Sensor(["y", "vx"], np.array([4, 0.5])), path[:, [2, 1]],
                      np.array([metre, metre / second])))
    for sensor, clean, units in parts:
        values, noise = plots_of(features, sensor, clean, sensor is first, random)
        scaled = replace(sensor, sd=sensor.sd * units, robust="robust" in features,
                         position=None if sensor.position is None else sensor.position * metre,
                         bias_sd=None if sensor.bias_sd is None else sensor.bias_sd * units)
        yield scaled, values * units, noise * np.outer(units, units), units


@functools.lru_cache(maxsize=None)
def track_of(features, metre=1, second=1, sensor_order=1):
    """One track, in units of which a metre and a second have so many."""
    random = np.random.default_rng(SEED)
    times = 100 + random.uniform(0.6, 1.4, STEPS + 6).cumsum()
    path = true_path(features, times, random)
    sensors, values, noises, value_units = zip(
        *list(sensors_of(features, path[:STEPS], metre, second, random))[::sensor_order])
    units = np.array([metre, metre / second] * 2 + [1 / second] * ("turn" in features))

    def law(state, position_sd, speed_sd):
        sd = np.array([position_sd, speed_sd] * 2 + [0.05])[:len(units)] * units
        return np.append(state, 0)[:len(units)] * units, np.diag(sd ** 2)

    def at_time(k):
        """A little after step k, so that no plot has the same time."""
        return tf.Waypoint(*law(transition(0.3) @ path[k], 4, 1), time=(times[k] + 0.3) * second)

    lead = 2 * ("prior-time" in features)
    prior = tf.Prior(*law(transition(-lead) @ path[0] + [5, -1, -4, 1], 10, 3))
    if "diffuse" in features:
        prior.diffuse = [True, False, True, False, False][:len(units)]
    ends = {"waypoint": at_time(10), "destination": at_time(-1),
            "last-step": tf.Waypoint(*law(path[STEPS - 1], 4, 1), step=STEPS - 1)}
    model = tf.TimedModel(
        motion_of(features, metre, second), sensors, None if "no-prior" in features else prior,
        [end for name, end in ends.items() if name in features],
        prior_time=(times[0] - lead) * second if lead else None,
        linearisation="sigma-points" if "sigma-points" in features else "jacobian")
    return Track(features, model, times[:STEPS] * second, np.hstack(values), list(noises),
                 ends["destination"], np.append(units, [metre] * ("bias" in features)),
                 np.concatenate(value_units))


def matrices_of(track):
    """The same model, as matrices for each step."""
    features, given = track.features, track.model
    size = len(track.state_units)

    def padded(block, last):
        return np.pad(block, (0, size - 4)) + np.diag([0] * 4 + [last] * (size - 4))

    rows = np.eye(size)[[given.states.index(name) for sensor in given.sensors
                         for name in sensor.measures]]
    rows[0, 4:] = 1
    noise = np.zeros((STEPS, len(rows), len(rows)))
    for i, block in enumerate(track.noises):
        noise[:, 2 * i:2 * i + 2, 2 * i:2 * i + 2] = block
    start = given.prior or tf.Prior(np.zeros(4), np.zeros((4, 4)), [True] * 4)
    bias_variance = given.sensors[0].bias_sd[0] ** 2 if size > 4 else 0
    gaps = np.diff(track.times)
    ends = [tf.Waypoint(np.pad(end.mean, (0, size - 4)), padded(end.covariance, bias_variance),
                        end.step, padded(np.zeros((4, 4)), bias_variance))
            for end in given.waypoints]
    return tf.Model(
        tf.Prior(np.pad(start.mean, (0, size - 4)), padded(start.covariance, bias_variance),
                 start.diffuse and start.diffuse + [False] * (size - 4)),
        tf.Equation([padded(transition(dt), 1) for dt in gaps],
                    [padded(process_noise(features, dt), 0) for dt in gaps]),
        tf.Equation(rows, noise), ends)


def assert_agrees(found, expected, bound, steps=slice(None)):
    """With these steps of `expected`. A state that is known exactly gets a small deviation."""
    mean, covariance = expected.mean[steps], expected.covariance[steps]
    sd = np.sqrt(np.einsum("...ii->...i", covariance) + (1e-5 * np.abs(mean)) ** 2 + 1e-12)
    assert np.shape(found.mean) == mean.shape
    miss = np.abs(found.mean - mean) / sd
    assert miss.max() <= bound.mean, f"a mean is off by {miss.max():.3g} deviations"
    miss = np.abs(found.covariance - covariance) / (sd[..., None] * sd[..., None, :])
    assert miss.max() <= bound.covariance, f"a covariance is off by a share of {miss.max():.3g}"


def assert_as_likely(found, expected, bound):
    assert abs(found - expected) <= bound.log_likelihood, (
        f"the log-likelihood is off by {found - expected:.3g}")


def assert_same_result(found, expected, bound):
    assert_agrees(found, expected, bound)
    assert_as_likely(found.log_likelihood, expected.log_likelihood, bound)
    if expected.mode_probabilities is not None:
        assert found.mode_probabilities == pytest.approx(expected.mode_probabilities,
                                                         abs=bound.mean)


def smooth_bound(track):
    return CONVERGENCE if track.features & ITERATED else ROUNDING


def stream_bound(track):
    return APPROXIMATION if track.features & {"modes", *ITERATED} else ROUNDING


def extras_of(result):
    """What the options add, each over the states or over the measured values."""
    if result.lag_one_covariance is not None:
        yield "states", result.lag_one_covariance
    for space, part in [("values", result.innovations), ("states", result.process_disturbances),
                        ("values", result.measurement_disturbances)]:
        if part is not None:
            yield space, part.mean
            yield space, part.covariance


def assert_same_extras(found, expected, bound, convert=lambda space, array: array):
    pairs = list(zip(extras_of(found), extras_of(expected), strict=True))
    for (space, array), (_, wanted) in pairs:
        size = np.abs(np.where(np.isfinite(wanted), wanted, 0)).max(axis=0)
        np.testing.assert_allclose(convert(space, array) / (size + 1e-3), wanted / (size + 1e-3),
                                   rtol=0, atol=bound.mean, err_msg=f"an extra of {space}")


def plain(track):
    """An option adds its own result and changes no other. Only the wild plot is set aside."""
    result = track.smooth()
    assert result.converged and not result.ambiguity and not result.note
    assert len(list(extras_of(result))) == sum(
        count for name, count in [("lag-one", 1), ("innovations", 2), ("disturbances", 4)]
        if name in track.features)
    if "robust" in track.features:
        assert list(np.flatnonzero(result.outliers.any(1))) == wild_steps(track.features)
    without = track_of(track.features - set(OPTIONS)).smooth()
    assert_same_result(result, without, smooth_bound(track))


def permuted(track):
    features = track.features | {"sensors"}
    expected = track_of(features).smooth()
    found = track_of(features, sensor_order=-1).smooth()

    def in_order(space, array):
        return np.roll(array, 2, tuple(range(1, array.ndim))) if space == "values" else array

    assert_same_result(found, expected, smooth_bound(track))
    assert_same_extras(found, expected, smooth_bound(track), in_order)


def rescaled(track, metre, second):
    expected = track.smooth()
    other = track_of(track.features, metre, second)
    found = other.smooth()

    def in_metres(space, array):
        units = other.state_units if space == "states" else other.value_units
        return array / (units if array.ndim == 2 else np.outer(units, units))

    bound = smooth_bound(track)
    assert_agrees(tf.Estimates(in_metres("states", found.mean),
                               in_metres("states", found.covariance)), expected, bound)
    assert_same_extras(found, expected, bound, in_metres)
    if not track.features & {"no-prior", "diffuse", "robust"}:
        jacobian = (np.isfinite(track.values) * np.log(other.value_units)).sum()
        assert_as_likely(found.log_likelihood + jacobian, expected.log_likelihood, bound)


def batch(track):
    """Beside a shorter track, unless the model names the last step."""
    parts = [slice(None), slice(None if "last-step" in track.features else 17), slice(None)]
    results = tf.BatchSmoother(method=track.options().get("method", "auto")).smooth(
        track.model, [track.values[part] for part in parts], [track.times[part] for part in parts],
        facts=[track.facts(part) for part in parts])
    for result, part in zip(results, parts):
        assert_same_result(result, track.smooth(part), smooth_bound(track))


def push(stream, track, k):
    return stream.push(track.times[k], track.values[k], facts=track.facts(k))


def stacked(estimates):
    return tf.Estimates(np.array([each.mean for each in estimates]),
                        np.array([each.covariance for each in estimates]))


def stream(track):
    """With a lag longer than the track."""
    smoother = tf.FixedLagSmoother(track.model, steps=2 * STEPS)
    for k in track.arrivals():
        assert push(smoother, track, k) == []
    log_likelihood, estimates = smoother.log_likelihood, smoother.flush()
    expected, bound = track.smooth(), stream_bound(track)
    assert [each.time for each in estimates] == list(track.times)
    assert [k for k, each in enumerate(estimates) if each.outlier] == wild_steps(track.features)
    assert_agrees(stacked(estimates), expected, bound)
    assert_as_likely(log_likelihood, expected.log_likelihood, bound)
    if "modes" in track.features:
        assert np.array([each.mode_probabilities for each in estimates]) == pytest.approx(
            expected.mode_probabilities, abs=0.15)


def newest(track):
    """With a short lag, against `smooth` on the plots so far."""
    smoother = tf.FixedLagSmoother(track.model, steps=4)
    for count, k in enumerate(track.arrivals(), 1):
        push(smoother, track, k)
        if count % 8 == 0:
            assert_agrees(smoother.filtered(), track.smooth(slice(count)),
                          stream_bound(track), -1)


def assert_goes_on_alike(original, restore, push_step, order, results_of):
    """Pickled, and saved and restored, in the midst of late plots and just after the wild one."""
    for k in order[:WILD_STEP + 1]:
        push_step(original, k)
    outputs = []
    for each in [pickle.loads(pickle.dumps(original)), restore(original.save()), original]:
        estimates = [estimate for k in order[WILD_STEP + 1:]
                     for estimate in push_step(each, k) or []]
        outputs.append((each.log_likelihood, vars(stacked(estimates + results_of(each)))))
    np.testing.assert_equal(outputs[:2], [outputs[2]] * 2)


def restored(track):
    assert_goes_on_alike(tf.FixedLagSmoother(track.model, steps=6),
                         lambda saved: tf.FixedLagSmoother.restore(track.model, saved),
                         lambda each, k: push(each, track, k), track.arrivals(),
                         lambda each: each.flush())


def candidates_of(track):
    """The model without its destination, that and a near one, and a filter that takes both."""
    model = replace(track.model,
                    waypoints=[end for end in track.model.waypoints if end is not track.end])
    ends = [track.end, replace(track.end, mean=track.end.mean + 6 * np.eye(len(track.end.mean))[0],
                               time=track.end.time + 0.2)]
    given = [tf.Destination(end.mean, end.covariance, end.time) for end in ends]
    return model, ends, given, tf.DestinationFilter(model, given, steps=4)


def candidates(track):
    """Each candidate against `smooth` with that as its destination."""
    _, ends, _, trip = candidates_of(track)
    for k in track.arrivals():
        push(trip, track, k)
    bound = stream_bound(track)
    results = [track.smooth(waypoints=[end]) for end in ends]
    for i, result in enumerate(results):
        assert_agrees(trip.predict(track.times[-1], i), result, bound, -1)
    logs = np.array([result.log_likelihood for result in results])
    assert trip.probabilities() == pytest.approx(np.exp(logs - np.logaddexp(*logs)),
                                                 abs=min(bound.mean, 0.1))
    assert_as_likely(trip.log_likelihood, np.logaddexp(*logs) - np.log(2), bound)


def restored_candidates(track):
    model, _, given, trip = candidates_of(track)
    assert_goes_on_alike(trip, lambda saved: tf.DestinationFilter.restore(model, given, saved),
                         lambda each, k: push(each, track, k), track.arrivals(),
                         lambda each: [each.predict(track.times[-1] + 1)])


def smooth_matrices(track):
    return tf.smooth(matrices_of(track), track.values, robust="robust" in track.features,
                     **track.options())


def matrices(track):
    """Robust matrices judge each component alone, or all together if the noise ties any. Only for
    one noisy sensor is the latter what a timed model does."""
    if "robust" in track.features:
        outliers = smooth_matrices(track).outliers
        assert list(np.flatnonzero(outliers.any(1))) == wild_steps(track.features)
        if track.features & {"sensors", "exact"}:
            return
        track = track_of(track.features | {"covariances"})
    found, expected = smooth_matrices(track), track.smooth()
    assert_same_result(found, expected, smooth_bound(track))
    assert_same_extras(found, expected, smooth_bound(track))


def matrix_batch(track):
    smoother = tf.BatchSmoother(method=track.options().get("method", "auto"))
    for result in smoother.smooth(matrices_of(track), [track.values] * 3):
        assert_same_result(result, smooth_matrices(track), ROUNDING)


def step_stream(track):
    smoother = tf.FixedLagStepSmoother(matrices_of(track), 2 * STEPS,
                                       robust="robust" in track.features)
    for values in track.values:
        assert smoother.push(values) == []
    expected, bound = smooth_matrices(track), stream_bound(track)
    assert_agrees(smoother.filtered(), expected, bound, -1)
    assert_as_likely(smoother.log_likelihood, expected.log_likelihood, bound)
    assert_agrees(stacked(smoother.flush()), expected, bound)


def restored_step_stream(track):
    model = matrices_of(track)
    assert_goes_on_alike(tf.FixedLagStepSmoother(model, 6, robust="robust" in track.features),
                         lambda saved: tf.FixedLagStepSmoother.restore(model, saved),
                         lambda each, k: each.push(track.values[k]), range(STEPS),
                         lambda each: each.flush())


NOT_IN_BATCH = {"late", *OPTIONS} - {"equivalent"}
#: Each with its check, its traits, and the features for which it has no argument.
ENTRY_POINTS = {
    "smooth": (plain, set(), {"late"}),
    "permuted": (permuted, set(), {"late"}),
    "kilometres-hours": (lambda track: rescaled(track, 1e-3, 1 / 3600), set(), {"late"}),
    "millimetres-minutes": (lambda track: rescaled(track, 1e3, 1 / 60), set(), {"late"}),
    "metres-milliseconds": (lambda track: rescaled(track, 1, 1e3), set(), {"late"}),
    "batch": (batch, set(), NOT_IN_BATCH),
    "long-lag": (stream, {"stream"}, set(OPTIONS)),
    "newest": (newest, {"stream"}, set(OPTIONS)),
    "restored": (restored, {"stream"}, set(OPTIONS)),
    "destination-filter": (candidates, {"stream", "candidates"}, set(OPTIONS)),
    "restored-destination-filter": (restored_candidates, {"stream", "candidates"}, set(OPTIONS)),
    "matrices": (matrices, set(), ONLY_TIMED),
    "matrix-batch": (matrix_batch, set(), ONLY_TIMED | NOT_IN_BATCH | {"robust"}),
    "steps": (step_stream, {"step-stream"}, ONLY_TIMED | set(OPTIONS)),
    "restored-steps": (restored_step_stream, {"step-stream"}, ONLY_TIMED | set(OPTIONS)),
}


def applies(groups, words):
    return all(words & set(group.split("|")) for group in groups.split())


def calls():
    for (name, (check, traits, lacks)), case in itertools.product(ENTRY_POINTS.items(), CASES):
        words = case | traits | {name}
        if not case & lacks and not any(applies(fault, words) for fault in LEFT_OUT):
            yield pytest.param(check, case, words, id=f"{name}:{'+'.join(sorted(case))}")


@pytest.mark.parametrize("check, features, words", list(calls()))
def test_agrees_with_smooth_or_is_refused(check, features, words):
    refusals = [message for groups, message in REFUSALS if applies(groups, words)]
    if not refusals:
        check(track_of(features))
        return
    with pytest.raises(ValueError, match="|".join(map(re.escape, refusals))):
        check(track_of(features))
