import json
import pickle
from dataclasses import replace

import geodesy
import numpy as np
import pandas as pd
import pytest
import twofilter as tf

#: Where a flight starts, and its velocity east and north.
FLIGHTS = {"alps": ((47.0, 8.0), (180, 150)), "date-line": ((-17.0, 179.2), (240, -30)),
           "pole": ((89.2, 30.0), (0.5, 245)), "equator": ((0.0, 0.0), (250, 0))}
RADAR = ["range", "azimuth", "elevation", "range-rate"]
FIX = tf.Sensor(["latitude", "longitude"], 10)


def on_earth(motion, sensors, *more, **others):
    return tf.TimedModel(motion, sensors, *more, frame="wgs84", **others)


def errors(mean, places, velocities):
    """In the order of the states, for two axes."""
    level = np.array([geodesy.metres([*place[:2], 0], [*own[[0, 2]], 0])
                      for own, place in zip(mean, places)])
    return np.c_[level[:, 1], mean[:, 1] - velocities[:, 1], level[:, 0],
                 mean[:, 3] - velocities[:, 0]]


def radar_flight(name, steps=60, seed=1):
    """Two radars some 200 km to either side, one of them moving, and now and then a fix."""
    start, velocity = FLIGHTS[name]
    random = np.random.default_rng(seed)
    times = np.arange(steps) * 10.0
    places, velocities = geodesy.fly((*start, 9000), velocity, times)
    west, east = (geodesy.fly((*start, 100), way, [0, 1000])[0][1]
                  for way in [(-150, 130), (190, -90)])
    ship, ship_velocity = geodesy.fly(east, (8, 6), times)
    ship_velocity = np.c_[ship_velocity, np.zeros(steps)]
    sd = np.array([30, 1e-3, 2e-3, 2])
    values = np.array([np.r_[geodesy.seen(west, *target), geodesy.seen(own, *target, own_velocity),
                             target[0][:2]]
                       for target, own, own_velocity in zip(zip(places, velocities), ship,
                                                            ship_velocity)])
    values[:, :8] += random.normal(size=(steps, 8)) * np.r_[sd, sd]
    values[np.arange(steps) % 7 > 0, 8:] = np.nan
    sensors = [tf.Sensor(RADAR, sd, west), tf.Sensor(RADAR, sd), FIX]
    facts = [None, tf.Facts(position=ship, velocity=ship_velocity), None]
    model = on_earth(tf.Motion("constant-velocity", 3, 0.01), sensors)
    return model, values, times, facts, places, velocities


def facts_at(facts, k):
    return [each and tf.Facts(position=each.position[k], velocity=each.velocity[k])
            for each in facts]


def assert_alike(mean, covariance, expected_mean, expected_covariance, bound):
    sd = np.sqrt(np.diag(expected_covariance))
    second = len(sd) // 3 if len(sd) in (6, 9) else 2
    miss = mean - expected_mean
    miss[[second, 0]] = geodesy.metres(expected_mean[[0, second]], mean[[0, second]])[:2]
    assert np.abs(miss / sd).max() < bound
    assert np.abs((covariance - expected_covariance) / np.outer(sd, sd)).max() < bound


@pytest.mark.parametrize("name", FLIGHTS)
def test_a_flight_without_noise_is_the_least_squares_geodesic(name):
    """Over 2,500 km, with a radar at its start and fixes at its end."""
    start, velocity = FLIGHTS[name]
    times = np.array([0, 200, 500, 4000, 9500, 10_000.0])
    radar = (start[0] - 0.7, start[1] + 0.4, 500)
    sd = np.array([50, 1e-3, 1, 200, 200])

    def flown(change):
        north, v_north, east, v_east = change
        own = geodesy.axes(*start)
        place = geodesy.geodetic(geodesy.in_space(*start) + east * own[0] + north * own[1])[:2]
        carried = geodesy.axes(*place)[:2] @ (np.add(velocity, [v_east, v_north]) @ own[:2])
        return geodesy.fly((*place, 0), carried, times)

    def readings(places, velocities):
        return np.array([np.r_[geodesy.seen(radar, place, own)[[0, 1, 3]], place[:2]]
                         for place, own in zip(places, velocities)])

    truth = flown(np.zeros(4))
    values = readings(*truth)
    values[3:, :3] = values[:4, 3:] = np.nan
    rows, moves = [], []
    for change in np.diag([100, 0.01, 100, 0.01]):
        sides = []
        for places, velocities in (flown(change), flown(-change)):
            level = np.array([geodesy.metres(*pair)[1::-1] for pair in zip(truth[0], places)])
            carried = np.array([geodesy.axes(*old[:2])[1::-1] @ (own @ geodesy.axes(*new[:2])[:2])
                                for old, new, own in zip(truth[0], places, velocities)])
            sides.append(np.c_[readings(places, velocities)[:, :3], level, carried])
        slope = (sides[0] - sides[1]) / (2 * change.sum())
        rows.append((slope[:, :5] / sd)[np.isfinite(values)])
        moves.append(slope[:, [3, 5, 4, 6]].T)
    first = np.linalg.inv(np.array(rows) @ np.array(rows).T)

    sensors = [tf.Sensor(["range", "azimuth", "range-rate"], sd[:3], radar), replace(FIX, sd=200)]
    result = tf.smooth(on_earth(tf.Motion("constant-velocity", 2, 0), sensors), values, times)
    assert result.converged and not result.ambiguity
    assert np.abs(errors(result.mean, *truth)).max() < 0.01
    for own, move in zip(result.covariance, np.array(moves).T):
        expected = move @ first @ move.T
        scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
        assert np.abs((own - expected) / scale).max() < 2e-3


def test_a_track_goes_round_the_world():
    times = np.arange(0, 170_000, 2000.0)
    places, velocities = geodesy.fly((0, 0, 0), (250, 0), times, 100)
    places[20:26] = np.nan
    model = on_earth(tf.Motion("constant-velocity", 2, 1e-4), [FIX])
    stream = tf.FixedLagSmoother(model, steps=8)
    live = [each.mean for step in zip(times, places[:, :2]) for each in stream.push(*step)]
    for mean in tf.smooth(model, places[:, :2], times).mean, np.array(live):
        np.testing.assert_allclose(mean[:, 3], 250, atol=0.01)
        np.testing.assert_allclose(mean[:, :2], 0, atol=1e-3)


@pytest.mark.parametrize("name", FLIGHTS)
@pytest.mark.parametrize("change", ["none", "sigma-points", "turn", "modes", "robust", "singer"])
def test_streams_end_where_smooth_does(name, change):
    model, values, times, facts, places, _ = radar_flight(name, 40)
    straight = model.motion
    if change == "sigma-points":
        model.linearisation = change
    elif change == "turn":
        model.motion = tf.Motion("coordinated-turn", 3, 0.01, rate_density=1e-9)
    elif change == "singer":
        model.motion = tf.Motion("singer", 3, 1e-3)
    elif change == "modes":
        model.motion = tf.Switching([tf.Mode("calm", straight, 500),
                                     tf.Mode("wild", replace(straight, density=9), 30)])
    elif change == "robust":
        model.sensors = [replace(each, robust=True) for each in model.sensors]
        values[21, 8:] = 0, 90
    result = tf.smooth(model, values, times, facts=facts)
    second = 3 if change == "singer" else 2
    assert result.converged and not result.note
    for mean, covariance, place in zip(result.mean, result.covariance, places):
        miss = geodesy.metres(place, mean[[0, second, 2 * second]])
        assert np.all(np.abs(miss[[1, 0, 2]]) < 4 * np.sqrt(np.diag(covariance)[::second][:3]))

    stream = tf.FixedLagSmoother(model, steps=3)
    for k in range(len(times)):
        stream = pickle.loads(pickle.dumps(stream))
        stream.push(times[k], values[k], facts=facts_at(facts, k))
    last = stream.filtered()
    assert_alike(last.mean, last.covariance, result.mean[-1], result.covariance[-1], 0.1)


def test_a_stream_of_fixes_finds_its_place_with_the_first_and_keeps_it_when_saved():
    times = np.arange(12.0)
    places, _ = geodesy.fly((-0.9, 179.999, 0), (20, 0), times)
    places[:2] = np.nan
    model = on_earth(tf.Motion("constant-velocity", 2, 0.1), [FIX])
    stream = tf.FixedLagSmoother(model, steps=20)
    for time, place in zip(times, places):
        stream = tf.FixedLagSmoother.restore(model, stream.save())
        stream.push(time, place[:2])
    result = tf.smooth(model, places[:, :2], times)
    for each, mean, covariance in zip(stream.flush(), result.mean, result.covariance):
        assert_alike(each.mean, each.covariance, mean, covariance, 1e-3)

    gate = stream.gate(12.0)
    ahead = geodesy.fly(places[-1], (20, 0), [0, 1])[0][1]
    assert np.abs(geodesy.metres(ahead, [*gate.predicted, 0])).max() < 0.01
    plot = geodesy.geodetic(geodesy.in_space(*ahead) + [30, -40] @ geodesy.axes(*ahead[:2])[:2])
    np.testing.assert_allclose(gate.innovation(plot[:2]).residual, [-40, 30], atol=0.01)
    with pytest.raises(ValueError, match="latitude is 91"):
        stream.push(13.0, [91, 0])


@pytest.mark.parametrize("name", FLIGHTS)
def test_the_way_to_a_destination_is_the_geodesic(name):
    start, velocity = FLIGHTS[name]
    times = np.linspace(0, 8000, 9)
    places, velocities = geodesy.fly((*start, 0), velocity, times)
    ends = np.c_[places[:, 0], velocities[:, 1], places[:, 1], velocities[:, 0]]
    spread = np.diag([100, 1e-4, 400, 1e-4])
    model = on_earth(tf.Motion("constant-velocity", 2, 0.01), [FIX], tf.Prior(ends[0], spread))
    values = np.full((9, 2), np.nan)
    values[0] = places[0, :2]
    result = tf.smooth(replace(model, waypoints=[tf.Waypoint(ends[-1], spread)]), values, times)
    assert np.abs(errors(result.mean, places, velocities)).max() < 0.1
    np.testing.assert_allclose(result.covariance[-1], spread, atol=1e-6)
    bridge = 0.01 * 8000 ** 3 / 192
    np.testing.assert_allclose(np.diag(result.covariance[4])[::2], bridge, rtol=0.03)

    trip = tf.DestinationFilter(model, [tf.Destination(end, spread, 8000.0)
                                        for end in (ends[-1], ends[-1] + [-3, 0, 9, 0])])
    for time, place in zip(times[:6], places):
        trip.push(time, place[:2])
    assert trip.probabilities()[0] > 0.999
    ahead = trip.predict(times[7]).mean
    assert np.abs(errors(ahead[None], places[7:8], velocities[7:8])).max() < 50


def test_near_its_place_the_earth_gives_the_details_of_a_plane():
    random = np.random.default_rng(3)
    times, origin = np.arange(12.0), (60.0, 25.0, 0)
    level = np.outer(times, [2, 1]) + random.normal(0, 3, (12, 2))
    places = np.array([geodesy.geodetic(geodesy.in_space(*origin) + each @ geodesy.axes(60, 25)[:2])
                       for each in level])
    options = dict(filters=True, lag_one_covariance=True, disturbances=True, innovations=True)
    motion, spread = tf.Motion("constant-velocity", 2, 0.3), np.diag([25.0, 4, 9, 1])
    # The plane has north first too.
    flat = tf.smooth(tf.TimedModel(motion, [tf.Sensor(["x", "y"], [2, 5])],
                                   tf.Prior([0, 1, 0, 2], spread)),
                     level[:, ::-1], times, **options)
    model = on_earth(motion, [replace(FIX, sd=[2, 5])], tf.Prior([60, 1, 25, 2], spread))
    result = tf.smooth(model, places[:, :2], times, **options)
    assert model.states == ["lat", "v_north", "lon", "v_east"]
    for part in ("covariance", "lag_one_covariance", "cross_covariance", "log_likelihood",
                 "forward.covariance", "backward.covariance", "innovations.mean",
                 "process_disturbances.mean", "process_disturbances.standardised",
                 "measurement_disturbances.mean"):
        own, expected = result, flat
        for name in part.split("."):
            own, expected = getattr(own, name), getattr(expected, name)
        np.testing.assert_allclose(own, expected, rtol=1e-3, atol=3e-3, err_msg=part)
    paths = tf.sample_posterior(model, places[:, :2], 2000, times=times)
    assert paths[:, 5, 0].std() * 111_412 == pytest.approx(flat.covariance[5, 0, 0] ** 0.5, 0.06)


@pytest.mark.parametrize("place", [(49.2, 7.0), (-20.0, 179.6), (89.7, -60.0)])
def test_the_errors_of_a_scenario_match_its_covariances(root, place):
    radars = [geodesy.fly((*place, 200), way, [0, 1000])[0][1] for way in [(-90, -120), (150, 60)]]
    changes = {"prior.mean": [place[0], 170, place[1], 160, 8000, 0], "scenario.steps": 50,
               "sensor[0].position": radars[0], "sensor[1].position": radars[1]}
    rows = tf.evaluate(root / "sim/scenarios/round-earth.toml", runs=200, set=changes,
                       threads=0).summary["estimators"]
    for name in ("two-filter", "forward", "fixed-lag"):
        low, high = rows[name]["anees_bounds"]
        assert low < rows[name]["anees"] < high and rows[name]["failed"] == 0


def test_a_simulated_table_is_smoothed_fitted_and_put_on_a_map(root, program, tmp_path):
    program("simulate", root / "sim/scenarios/round-earth.toml", "--output", tmp_path)
    plots, model = tmp_path / "measurements.csv", tmp_path / "model.toml"
    for name in ("out.csv", "out.geojson", "out.gpx"):
        program("smooth", plots, "--model", model, "-o", tmp_path / name)
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table)[2:9] == ["lat", "lon", "alt", "v_east", "v_north", "v_up", "west_range_bias"]
    truth = pd.read_csv(tmp_path / "truth.csv").set_index("time").loc[table.time]
    misses = [geodesy.metres(*pair) for pair in zip(truth[["lat", "lon", "alt"]].values,
                                                    table[["lat", "lon", "alt"]].values)]
    assert np.abs(misses / table[["east_sd", "north_sd", "alt_sd"]].values).max() < 4
    assert np.abs(table.v_east.values - truth.v_east.values).max() < 4 * table.v_east_sd.max()
    line = json.loads((tmp_path / "out.geojson").read_text())["features"][0]["geometry"]
    assert line["type"] == "MultiLineString"  # it crosses the date line
    assert (tmp_path / "out.gpx").read_text().count("<trkpt") == len(table)

    loaded = tf.load_model(model)
    frame = pd.read_csv(plots)
    values, _ = tf.measurements_of(loaded, frame)
    np.testing.assert_allclose(tf.smooth(loaded, values, frame.time).mean[:, 0], table.lat)
    learnt = tf.learn(replace(loaded, motion=replace(loaded.motion, density=None)), values,
                      times=frame.time)
    assert abs(learnt.parameters[0] - loaded.motion.density) < 3 * learnt.standard_errors[0]


MODEL = """frame = "wgs84"
[motion]
kind = "constant-velocity"
axes = 2
noise = 1
[[sensor]]
columns = ["lat", "lon"]
measures = ["latitude", "longitude"]
sd = [5, 5]
"""


@pytest.mark.parametrize("old, new, message", [
    ("wgs84", "ecef", 'line 1: frame: .*plane, wgs84'),
    ('frame = "wgs84"', "", "line 8: .*latitude needs the frame wgs84"),
    ('"latitude"', '"x"', "line 8: .*x is for a plane"),
    ("axes = 2", "axes = 4", "line 1: frame: wgs84 needs 2 or 3 axes"),
    ('"latitude"', '"range"', r"sensor\[0\].position.*is missing"),
    ('"longitude"]', '"range"]\nposition = [95, 0]', "line 9: .*the latitude is 95"),
    ("50.1", "-90.5", 'line 3: column "lat": the latitude is -90.5'),
])
def test_what_is_no_place_gets_a_message(smooth, tmp_path, old, new, message):
    (tmp_path / "m.toml").write_text(MODEL.replace(old, new))
    said = smooth("t,lat,lon\n0,50,3\n900,50.1,3\n".replace(old, new), "--model", "m.toml",
                  fails=True)
    assert pd.Series([said]).str.contains(message)[0], said


def test_a_height_that_nothing_measures_is_left_open():
    result = tf.smooth(on_earth(tf.Motion("constant-velocity", 3, 1), [FIX]),
                       [[50, 3], [50.001, 3], [50.002, 3]], [0, 1, 2])
    assert "nothing measures the height" in result.ambiguity and not result.converged


def fixes_along(times, velocity, seed=3):
    places, velocities = geodesy.fly((40, -70, 0), velocity, times)
    noise = np.random.default_rng(seed).normal(size=(len(times), 2))
    metres_per_degree = 111e3 * np.c_[np.ones(len(times)), np.cos(np.radians(places[:, 0]))]
    return places[:, :2] + 10 * noise / metres_per_degree, places, velocities


def assert_within_deviations(mean, covariance, places, velocities):
    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    assert np.abs(errors(mean, places, velocities) / sd).max() < 4


def test_a_stream_finds_a_target_that_turned_back_in_a_day_unseen():
    times = np.arange(20) * 4.0
    before, after = fixes_along(times, (8, 3)), fixes_along(times, (-4, -5), seed=4)
    stream = tf.FixedLagSmoother(on_earth(tf.Motion("constant-velocity", 2, 0.01), [FIX]), steps=50)
    for time, fix in zip(np.r_[times, times + 86400], np.r_[before[0], after[0]]):
        stream.push(time, fix)
    found = stream.flush()[20:]
    assert_within_deviations(np.array([each.mean for each in found]),
                             np.array([each.covariance for each in found]), *after[1:])


def test_fixes_that_are_thousands_of_kilometres_apart_give_the_velocity():
    times = np.arange(8) * 20000.0
    values, *truth = fixes_along(times, (184, 155))
    result = tf.smooth(on_earth(tf.Motion("constant-velocity", 2, 1e-4), [FIX]), values, times)
    assert result.converged and not result.ambiguity
    assert_within_deviations(result.mean, result.covariance, *truth)


@pytest.mark.parametrize("seed", range(4))
def test_of_two_mirror_images_the_one_above_the_ground_is_taken(seed):
    times = np.arange(40) * 8.0
    places, _ = geodesy.fly((50.2, 7.4, 9000), (215, 40), times)
    sites = [(50, 8, 100), (50.5, 8.7, 300), (50.45, 7.15, 50)]
    values = np.array([[geodesy.seen(site, place)[0] for site in sites] for place in places])
    values += 30 * np.random.default_rng(seed).normal(size=values.shape)
    sensors = [tf.Sensor(["range"], 30, site) for site in sites]
    result = tf.smooth(on_earth(tf.Motion("constant-velocity", 3, 0.01), sensors), values, times)
    assert "mirror" in result.ambiguity
    assert np.abs(result.mean[:, 4] - 9000).max() < 300


def test_one_fix_leaves_the_velocity_open_and_can_be_joined():
    times = np.arange(16.0)
    values, *_ = fixes_along(times, (200, 0))
    model = on_earth(tf.Motion("constant-velocity", 2, 0.1), [FIX])
    alone = tf.smooth(model, values[:1], times[:1], open_states=True)
    assert np.allclose(alone.mean[0, [0, 2]], values[0], rtol=0, atol=1e-9)
    assert np.allclose(np.diag(alone.covariance[0]), [100, np.inf, 100, np.inf])
    pieces = [slice(0, 6), slice(8, 9), slice(11, 16)]
    joins = tf.find_joins(model, [values[each] for each in pieces],
                          [times[each] for each in pieces], 4)
    assert [(each.earlier, each.later) for each in joins] == [(0, 1), (1, 2)]


def test_noise_is_learnt_beside_fixes_on_the_far_side_of_the_earth():
    times = np.arange(100) * 4.0
    values, *_ = fixes_along(times, (200, 40))
    values[[0, 50]] = 0, 100
    start = on_earth(tf.Motion("constant-velocity", 2, 1e-3),
                     [replace(FIX, sd=None, robust=True)])
    learnt = tf.learn(start, values, times=times)
    assert np.allclose(learnt.model.sensors[0].sd, 10, rtol=0.25)


@pytest.mark.parametrize("axes", [2, 3])
def test_a_target_that_repeats_its_place_needs_no_prior(axes):
    model = tf.TimedModel(tf.Motion("constant-velocity", axes, 1),
                          [tf.Sensor(["latitude", "longitude", "altitude"][:axes], 5)],
                          frame="wgs84")
    for place in np.random.default_rng(0).integers(-80, 80, (40, axes)):
        mean = tf.smooth(model, [place] * 5, np.arange(5)).mean
        np.testing.assert_allclose(mean, [np.kron(place, [1, 0])] * 5, atol=1e-7)
