import io
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import twofilter as tf


@pytest.mark.parametrize("options, flags", [
    ({}, []),
    ({"every": 7, "covariance": "full"}, ["--every", 7, "--covariance", "full"]),
    ({"robust": False, "motion": "singer", "measurement_noise": 4},
     ["--no-robust", "--motion", "singer", "--measurement-noise", 4]),
    ({"position": ["lon", "lat"], "covariance": "none"},
     ["--position", "lon,lat", "--covariance", "none"])])
def test_a_frame_gives_what_the_program_writes(ships, program, tmp_path, options, flags):
    ships.to_csv(tmp_path / "ships.csv", index=False)
    expected = pd.read_csv(io.StringIO(program("smooth", tmp_path / "ships.csv", *flags)),
                           parse_dates=["time"], float_precision="round_trip")
    assert_frame_equal(tf.smooth_tracks(ships, **options), expected, check_exact=True)


def test_the_type_of_the_times_does_not_matter(ships):
    time = ships["timestamp"]
    expected = tf.smooth_tracks(ships).drop(columns="time")
    for other in [time.astype(str), time.astype("int64"), time - time.min().normalize(),
                  time.dt.tz_localize("Asia/Tokyo"), time.dt.strftime("%d/%m/%Y %H:%M:%S.%f")]:
        result = tf.smooth_tracks(ships.assign(timestamp=other))
        assert result["time"].equals(other)
        assert_frame_equal(result.drop(columns="time"), expected, atol=1e-6)


def test_the_index_is_kept_and_the_wild_fix_is_marked(ships):
    ships.index = [f"row{i // 2}" for i in ships.index]
    result = tf.smooth_tracks(ships)
    assert result.index.equals(ships.index)
    assert result["status"].iloc[np.nanargmax(ships["lat"])] == "outlier"
    assert tf.track_noise(ships).loc[235_000_000, "measurement_noise"] == pytest.approx(4, rel=0.3)
    assert list(tf.smooth_tracks(ships.head(0))) == list(result)


def test_the_times_may_be_the_index(ships):
    result = tf.smooth_tracks(ships.set_index(["mmsi", "timestamp"]))
    assert_frame_equal(result.reset_index(drop=True), tf.smooth_tracks(ships))


def test_bad_frames_name_the_place(ships):
    with pytest.raises(ValueError, match='row 3, column "lat": "north" is not a finite number'):
        tf.smooth_tracks(ships.assign(lat=ships["lat"].mask(ships.index == 3, "north")))
    times = ships["timestamp"].astype(str)
    with pytest.warns(UserWarning, match='row 3, column "timestamp"'):
        result = tf.smooth_tracks(ships.assign(timestamp=times.mask(ships.index == 3, "noon")))
    assert result["status"][3] == "no-time"
    with pytest.raises(ValueError, match='row 8, column "timestamp"'):
        tf.smooth_tracks(ships.assign(timestamp=times.mask(ships.index.isin(range(3, 9)), "noon")))
    with pytest.raises(ValueError, match="with time="):
        tf.smooth_tracks(ships.drop(columns="timestamp"))
    with pytest.raises(ValueError, match="when"):
        tf.smooth_tracks(ships, time="when")


def test_columns_of_any_type_may_stand_by(ships):
    odd = ships.assign(raw=b"\xff\x00", nested=[[1, 2]] * len(ships), number=Decimal("1.5"),
                       day=date(2024, 3, 1), kind=pd.Categorical([b"\xfe"] * len(ships)))
    assert_frame_equal(tf.smooth_tracks(odd), tf.smooth_tracks(ships))
    assert tf.smooth_tracks(odd, keep=["raw"])["raw"][0] == b"\xff\x00"
    named = tf.smooth_tracks(ships.assign(mmsi=[b"\xff%d" % i for i in ships["mmsi"]]))
    assert_frame_equal(named.iloc[:, 1:], tf.smooth_tracks(ships).iloc[:, 1:])


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_columns_may_be_arrows(ships, zone):
    arrow = pytest.importorskip("pyarrow")
    ships["timestamp"] = ships["timestamp"].dt.tz_localize(zone)
    table = arrow.Table.from_pandas(ships.assign(
        built=date(2001, 2, 3), raw=b"\xff", nested=[[1, 2]] * len(ships), age=pd.Timedelta("1D")))
    held = table.to_pandas(types_mapper=pd.ArrowDtype)
    for options in {}, {"every": 7}:
        found, expected = tf.smooth_tracks(held, **options), tf.smooth_tracks(ships, **options)
        assert list(found["time"]) == list(expected["time"])
        assert_frame_equal(found.iloc[:, 2:], expected.iloc[:, 2:])
    local = ships["timestamp"].dt
    apart = arrow.Table.from_pandas(ships.drop(columns="timestamp").assign(
        date=local.date, time=local.time)).to_pandas(types_mapper=pd.ArrowDtype)
    assert_frame_equal(tf.smooth_tracks(apart).iloc[:, 2:], tf.smooth_tracks(ships).iloc[:, 2:])
