"""Columns as people have them, in files and in frames."""
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import twofilter as tf
import twofilter.dask

LAT, LON = -33.4 - 1e-4 * np.arange(8), -70.6 - 2e-4 * np.arange(8)


def minutes(degrees):
    return abs(degrees) % 1 * 60


@pytest.mark.parametrize("header, spell", [
    ("lat,N/S,lon,E/W", lambda a, b: f"{-a},S,{-b},W"),
    ("lat,lon,lat_dir,lon_dir", lambda a, b: f"{-a},{-b},South,West"),
    ("LATITUDE N/S,LONGITUDE E/W", lambda a, b: f"{-a}S,{-b}W"),
    ("Latitude (S),Longitude (W)", lambda a, b: f"{-a},{-b}"),
    ("lat,lon", lambda a, b: f"S {-a},W {-b}"),
    ("lat,lon", lambda a, b: f"{a}\u00b0,{b}\u00b0"),
    ("lat,lon", lambda a, b: f"33\u00b0{minutes(a)}'S,70\u00b0{minutes(b)}'W"),
    ("lat,lon", lambda a, b: f"-33 {minutes(a)},-70 {minutes(b)}"),
    ("lat,lon", lambda a, b: f"33d24m{(-a - 33.4) * 3600:.6f}sS,W70:36:{(-b - 70.6) * 3600:.6f}"),
    ("lat,ns,lon,ew", lambda a, b: f"33{minutes(a):.7f},S,070{minutes(b):.7f},W"),
    ("OSD.latitude,OSD.longitude,HOME.latitude,HOME.longitude", lambda a, b: f"{a},{b},1.5,2.5"),
    ("position", lambda a, b: f'"{a}, {b}"'),
    ("location", lambda a, b: f"({a} {b})"),
    ("lng_lat", lambda a, b: f'"[{b},{a}]"'),
    ("geometry", lambda a, b: f"POINT ({b} {a})"),
    ("gps", lambda a, b: f"70 {minutes(b)} W 33 {minutes(a)} S")])
def test_degrees_in_any_spelling(smooth, tmp_path, header, spell):
    result = smooth(f"t,{header}\n" + "".join(f"{t},{spell(LAT[t], LON[t])}\n" for t in range(8)))
    for each in [result, tf.smooth_tracks(pd.read_csv(tmp_path / "in"))]:
        assert np.allclose(each[["lat", "lon"]], np.c_[LAT, LON], rtol=0, atol=1e-7)


def test_doubtful_or_bad_cells_are_refused(smooth):
    pairs = 't,coordinates\n0,"[11.5, 48.1]"\n1,"[11.5, 48.1001]"\n'
    assert "--lon" in smooth(pairs, fails=True)
    assert smooth(pairs, "--lon", "coordinates")["lon"][0] == pytest.approx(11.5)
    for text, words in [("t,lat,lon\n0,1,2\n1,1E,2\n", 'line 3, column "lat": "1E" is no latitude'),
                        ("t,lat,lon\n0,48 61.5,2\n", "is not a finite number of degrees"),
                        ("t,lat,ns,lon\n0,1,N,2\n1,1,N,2\n2,1,?,2\n", '"?" is not N or S'),
                        ("t,lat,ns,lon\n0,1,S,2\n1,1,,2\n", "has no N or S beside it"),
                        ("1,2008-02-02 15:36:08,116.5,39.9\n", "is a row, not a header"),
                        ("t,x\n0,5 m\n1,6 km\n", '"6 km" is not in "m"'),
                        ("t,x\n0,5\n1,6k\n", '"6k" is not a finite number'),
                        ("start_at,end_at,x\n2024-01-01 10:00,2024-01-01 11:00,1\n", "--time")]:
        assert words in smooth(text, fails=True)


def test_labels_and_units_below_the_header_and_names_over_two_lines(smooth):
    result = smooth('Made by "us\n"Run\ntime",x,"y\n(local)"\nTime,East,North\n(ms),(m),(m)\n'
                    "0,0 m,0\n500,1.5 m,1\n1000,3 m,2\n")
    assert np.allclose(result[["vx", "vy"]], [3, 2])
    assert "line 6 has labels or units" in result.attrs["notes"]


def test_a_name_may_start_as_a_comment_does(smooth):
    result = smooth("vessel,t,x\n# 2,0,0\n# a remark, with, commas\n# 2,1,3\nAda,0,0\nAda,1,3\n")
    assert list(result["track"]) == ["# 2", "# 2", "Ada", "Ada"]
    assert len(smooth("t,x\n0,0\n# 1,99\n2,6\n")) == 2


def flights(count, **columns):
    """Each turns through a right angle, and they are 50 km apart."""
    course = np.tile(np.linspace(40, 130, 60), count)
    way = np.cumsum(200 * np.exp(1j * np.radians(90 - course)).reshape(count, 60), axis=1)
    way += 50_000j * np.arange(count)[:, None]
    return pd.DataFrame({"time": np.tile(np.arange(60), count), "x": way.real.ravel(),
                         "y": way.imag.ravel(), **columns}), course


@pytest.mark.parametrize("count, columns, tracks", [
    (1, lambda course, number: {"track": course // 5 * 5}, 1),
    (3, lambda course, number: {"track": course // 5 * 5, "id": number}, 3),
    (3, lambda course, number: {"track": 88 + number}, 3),
    (3, lambda course, number: {"BIRDID": number}, 3),
    (3, lambda course, number: {"id": np.arange(180), "unit_serial": 700 + number}, 3),
    (3, lambda course, number: {"XQID": number}, 3),
    (3, lambda course, number: {"name": "", "track_fid": number}, 3),
    (1, lambda course, number: {"CELLID": course // 30}, 1)])
def test_the_rows_tell_an_id_from_what_is_none(smooth, count, columns, tracks):
    frame, course = flights(count)
    frame = frame.assign(**columns(course, np.repeat(np.arange(count), 60)))
    for given in [frame, frame.sort_values("time", kind="stable")]:
        text = given.to_csv(index=False)
        in_parts = twofilter.dask.smooth_tracks(dd.from_pandas(given, 4, sort=False))
        for result in [smooth(text), smooth(text, "--lag", 2), tf.smooth_tracks(given),
                       in_parts.compute(scheduler="sync")]:
            assert result["track"].nunique() == tracks


@pytest.mark.parametrize("column, cells", [("name", ["Start"] + 58 * [""] + ["End"]),
                                           ("callsign", 20 * [""] + 40 * ["ABC1"])])
def test_remarks_and_a_name_that_comes_late_split_no_track(smooth, column, cells):
    frame = flights(1, **{column: cells})[0]
    assert smooth(frame.to_csv(index=False))["track"].nunique() == 1
    assert tf.smooth_tracks(frame)["track"].nunique() == 1


def test_the_index_holds_ids_and_times_too():
    frame = flights(3, mmsi=np.repeat([7, 8, 9], 60))[0].astype({"time": float})
    expected = tf.smooth_tracks(frame)
    for levels in ["mmsi", "time", ["mmsi", "time"]]:
        indexed = frame.set_index(levels)
        results = [tf.smooth_tracks(indexed), tf.smooth_tracks(indexed, keep=True)]
        if levels in ["mmsi", "time"]:
            parts = dd.from_pandas(indexed, 3, sort=False)
            results.append(twofilter.dask.smooth_tracks(parts).compute(scheduler="sync"))
        for result in results:
            assert result.index.equals(indexed.index)
            assert_frame_equal(result.reset_index(drop=True), expected)
    assert np.allclose(tf.smooth_tracks(frame.set_index("time").rename_axis(None))["vx"],
                       expected["vx"])
    joined = pd.concat({name: part.drop(columns="mmsi") for name, part in frame.groupby("mmsi")})
    assert list(tf.smooth_tracks(joined)["track"].unique()) == [7, 8, 9]
    with pytest.raises(ValueError, match="time="):
        tf.smooth_tracks(frame.drop(columns="time").iloc[[0, 1, 3]])


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Lima", "+05:30"])
def test_a_date_with_a_zone_keeps_its_day(zone):
    frame = pd.DataFrame({"date": pd.to_datetime(["2024-03-15"] * 3).tz_localize(zone),
                          "time": ["12:00:00", "12:00:10", "12:00:20"], "x": [0, 30, 60]})
    assert tf.smooth_tracks(frame)["time"][0] == "2024-03-15 12:00:00"
    first = tf.smooth_tracks(frame, every=10)["time"][0]
    assert pd.Timestamp(first) == pd.Timestamp("2024-03-15 12:00", tz=zone)


def test_other_columns_are_kept_on_request(smooth):
    frame = flights(2, id=np.repeat(["a", "b"], 60), hr=np.arange(120), status="=ok, fine")[0]
    text = frame.to_csv(index=False)
    ours = list(smooth(text))
    for flags in [[], ["--lag", 2]]:
        result = smooth(text, "--keep", *flags).sort_values("hr")
        assert list(result) == ours + ["hr", "input_status"]
        assert list(result["time"].astype(int)) == list(frame["time"])
        assert set(result["input_status"]) == {"'=ok, fine"}
    assert np.allclose(smooth(text, "--keep", "x,hr")["input_x"], frame["x"])
    assert "no column" in smooth(text, "--keep", "pulse", fails=True)
    kept = tf.smooth_tracks(frame, keep=True)
    assert list(kept) == ours + ["hr", "input_status"] and kept["hr"].equals(frame["hr"])
    split = dd.from_pandas(frame, 3)  # which may change the type of its text
    parts = twofilter.dask.smooth_tracks(split, keep=["hr", "status"])
    assert_frame_equal(parts.compute(scheduler="sync"),
                       tf.smooth_tracks(split.compute(scheduler="sync"), keep=True))
