"""What a receiver states beside its positions, through the program and through frames."""
import io
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import twofilter as tf

METRES = 111_319.49, 110_574.28  # in a degree east and north, on the equator
KNOT = 1852 / 3600


def voyage(count=300, sd=8.0, seed=1):
    """A wide curve at 6 m/s, with its truth as a complex number."""
    random = np.random.default_rng(seed)
    time = np.arange(count, dtype=float)
    velocity = 6 * np.exp(1j * time / 150)
    truth = 900 / 1j * np.exp(1j * time / 150) + 50_000
    seen = truth + sd * (random.normal(size=count) + 1j * random.normal(size=count))
    frame = pd.DataFrame({"time": time, "lat": seen.imag / METRES[1], "lon": seen.real / METRES[0]})
    return frame, truth, np.abs(velocity), (90 - np.degrees(np.angle(velocity))) % 360


def error(result, truth):
    found = result["lon"] * METRES[0] + 1j * result["lat"] * METRES[1]
    return np.sqrt(np.mean(np.abs(found - truth) ** 2))


@pytest.mark.parametrize("unit", [1, KNOT, 1 / 3.6, 0.44704])
def test_the_unit_of_a_speed_is_found_and_the_speed_helps(unit):
    frame, truth, speed, course = voyage()
    stated = frame.assign(SOG=speed / unit, COG=course)
    assert tf.track_noise(stated)["speed_unit"].item() == pytest.approx(unit)
    assert error(tf.smooth_tracks(stated), truth) < 0.8 * error(tf.smooth_tracks(frame), truth)


def test_the_markers_of_ais_are_no_speeds():
    frame, truth, speed, course = voyage()
    stated = frame.assign(SOG=speed / KNOT, COG=course)
    stated.loc[100:130, "SOG"] = 102.3
    stated.loc[200:230, "COG"] = 360
    result = tf.smooth_tracks(stated)
    assert np.allclose(np.hypot(result["v_east"], result["v_north"]), 6, atol=0.5)
    assert error(result, truth) < 3


def test_a_column_that_disagrees_is_set_aside_with_a_warning():
    frame, _, speed, course = voyage()
    with pytest.warns(UserWarning, match='set aside.*"speed", "course"'):
        result = tf.smooth_tracks(frame.assign(speed=speed, course=(course + 180) % 360))
    assert_frame_equal(result, tf.smooth_tracks(frame))


def test_the_slow_error_is_stated_usual_or_given():
    frame = voyage(sd=1)[0]
    for given, options, source, size in [
            (frame, {}, "usual", 2.5), (frame.assign(accuracy=20), {}, "accuracy", 10),
            (frame, {"slow_error": 7}, "given", 7), (frame, {"slow_error": 0}, "given", 0),
            (frame, {"measurement_noise": 1}, "none", 0)]:
        assert tf.track_noise(given, **options)["slow_error_from"].item() == source
        deviations = tf.smooth_tracks(given, **options)["east_sd"]
        assert deviations.median() == pytest.approx(size, abs=0.5)


def test_argos_classes_weigh_the_fixes():
    random = np.random.default_rng(2)
    classes = random.choice(list("321AB"), 200)
    sd = pd.Series(classes).map({"3": 150, "2": 350, "1": 1000, "A": 3000, "B": 7000}).to_numpy()
    time = 3600.0 * np.arange(200)
    truth = 60_000 * np.exp(1j * time / 200_000) + 200_000
    seen = truth + sd * (random.normal(size=200) + 1j * random.normal(size=200))
    frame = pd.DataFrame({"time": time, "lat": seen.imag / METRES[1], "lon": seen.real / METRES[0]})
    weighed = error(tf.smooth_tracks(frame.assign(lc=classes)), truth)
    assert weighed < 0.9 * error(tf.smooth_tracks(frame), truth)


def test_the_program_agrees_with_a_frame_and_sums_up_the_travel(program, tmp_path):
    frame, _, speed, course = voyage(sd=2)
    frame = frame.assign(ele=frame["time"] / 10, hdop=1.0, speed=speed, course=course)
    frame.to_csv(tmp_path / "in.csv", index=False)
    text = program("smooth", tmp_path / "in.csv", "--summary", tmp_path / "s.json")
    written = pd.read_csv(io.StringIO(text), float_precision="round_trip")
    assert_frame_equal(tf.smooth_tracks(frame), written, check_exact=True)
    track = json.loads((tmp_path / "s.json").read_text())["tracks"][0]
    assert [track[key] for key in ["length", "moving_time", "ascent", "speed_unit", "breaks"]] == (
        pytest.approx([6 * 299, 299, 29.9, 1, 0], rel=0.01))


def test_a_gpx_states_its_accuracy_speed_and_segments(program, tmp_path):
    frame, _, speed, course = voyage(sd=2)
    points = [f'<trkpt lat="{row.lat:.9f}" lon="{row.lon:.9f}"><time>2024-01-01T00:'
              f'{i // 60:02}:{i % 60:02}Z</time><extensions><x><speed>{speed[i]}</speed><course>'
              f'{course[i]}</course><hAcc>12</hAcc></x></extensions></trkpt>'
              for i, row in frame.iterrows()]
    points.insert(150, "</trkseg><trkseg>")
    (tmp_path / "in.gpx").write_text(f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>")
    program("smooth", tmp_path / "in.gpx", "--summary", tmp_path / "s.json")
    track = json.loads((tmp_path / "s.json").read_text())["tracks"][0]
    assert (track["slow_error_from"], track["speed_unit"], track["breaks"]) == ("accuracy", 1, 1)


def test_rows_of_no_one_track_raise_a_doubt():
    random = np.random.default_rng(3)
    frame = pd.DataFrame({"t": np.arange(200), "x": random.uniform(0, 1e5, 200),
                          "y": random.uniform(0, 1e5, 200)})
    with pytest.warns(UserWarning, match="makes no sense"):
        tf.smooth_tracks(frame)


def seen_at(time, truth, sd, random, **columns):
    seen = truth + 50_000 + sd * (random.normal(size=(len(time), 2)) @ [1, 1j])
    return pd.DataFrame({"time": time, "lat": seen.imag / METRES[1], "lon": seen.real / METRES[0],
                         **columns})


@pytest.mark.parametrize("seed", range(5))
def test_a_van_that_stops_and_goes_is_followed(seed):
    random = np.random.default_rng(seed)
    velocity = np.concatenate([np.repeat([9 * 1j ** random.integers(4), 0],
                                         [random.integers(15, 60), random.integers(40, 200)])
                               for _ in range(50)])
    time = np.arange(0, len(velocity), 20)
    truth = velocity.cumsum()[time]
    frame = seen_at(time, truth, 2, random)
    result = tf.smooth_tracks(frame)
    assert set(result["status"]) == {"used"}
    assert error(result, truth + 50_000) < 4
    assert tf.track_noise(frame)["moving_time"].item() == pytest.approx(
        20 * np.count_nonzero(np.diff(truth)), rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_the_journeys_of_an_animal_are_kept(seed):
    random = np.random.default_rng(seed)
    steps = 100 * random.normal(size=(200, 2)) @ [1, 1j] * (np.arange(200) // 6 % 2)
    steps[[50, 62, 120, 121, 150]] += [3000, -3000, 2500j, 2500j, 4000]
    result = tf.smooth_tracks(seen_at(3600 * np.arange(200), steps.cumsum(), 10, random))
    assert set(result["status"]) == {"used"}
    assert error(result, steps.cumsum() + 50_000) < 60


def test_a_spell_on_a_mast_counts_as_one_poor_fix():
    time = 5 * np.arange(200)
    frame = seen_at(time, 1.4 * time + 0j, 5, np.random.default_rng(1), accuracy=12)
    frame.loc[100:135, ["lat", "lon", "accuracy"]] = 500 / METRES[1], frame["lon"][100], 900
    assert error(tf.smooth_tracks(frame), 1.4 * time + 50_000) < 5


def test_a_ferry_stays_at_its_berth_between_rare_reports():
    time = np.r_[np.arange(0, 300, 10), np.arange(300, 2100, 180), np.arange(2100, 2400, 10)]
    truth = np.where(time < 300, -((300 - time) ** 2) / 70, np.minimum(0, 8 * (2040 - time))) + 0j
    result = tf.smooth_tracks(seen_at(time, truth, 0, np.random.default_rng(1)))
    assert set(result["status"]) == {"used"}
    assert error(result, truth + 50_000) < 2


def test_a_stream_that_starts_at_rest_takes_no_motion_for_outliers(program, tmp_path):
    time = np.arange(500)
    truth = np.cumsum(np.clip((time - 250) * 1.5, 0, 13) * np.exp(1j * time / 40))
    seen_at(time, truth, 0.3, np.random.default_rng(1)).to_csv(tmp_path / "in.csv", index=False)
    assert program("smooth", tmp_path / "in.csv", "--lag", 10, "--robust").count("outlier") <= 1


def test_planar_fixes_that_were_filtered_say_that_their_error_is_hidden(smooth):
    random = np.random.default_rng(3)
    raw = pd.DataFrame({"x": 3.0 * np.arange(500), "y": 0.0}) + random.normal(0, 8, (500, 2))
    filtered = raw.ewm(alpha=0.1).mean().ewm(alpha=0.3).mean().assign(time=np.arange(500))
    notes = smooth(filtered.to_csv(index=False)).attrs["notes"]
    assert "true error of the fixes cannot be seen" in notes and "give --slow-error" in notes
    with pytest.warns(UserWarning, match="cannot be seen"):
        assert tf.track_noise(filtered)["error_is_hidden"].all()
    assert not tf.track_noise(filtered, slow_error=2)["error_is_hidden"].any()
    assert not tf.track_noise(raw.assign(time=np.arange(500)))["error_is_hidden"].any()


def test_an_ascent_that_may_be_drift_says_so(smooth):
    frame = voyage(3000, sd=1)[0]
    drift = pd.Series(np.random.default_rng(4).normal(0, 30, 3000)).ewm(alpha=0.03).mean()
    hills = 150 * np.sin(frame["time"] / 200)
    level = smooth(frame.assign(alt=drift).to_csv(index=False))
    assert "cannot be told from the drift" in level.attrs["notes"]
    assert not tf.track_noise(frame.assign(alt=hills + drift / 4))["ascent_may_be_drift"].any()
