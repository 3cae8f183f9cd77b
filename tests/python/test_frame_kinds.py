"""GeoDataFrames, polars frames and Arrow tables give a DataFrame's results, in their own kind."""
import numpy as np
import pandas as pd
import pytest

import twofilter as tf

K = np.arange(40)
PLAIN = pd.DataFrame({"id": 2 ** 60 + K % 2, "lat": 51.5 + 1.2345678e-6 * K,
                      "time": pd.date_range("2024-03-05", periods=40, freq="s", tz="Europe/Berlin"),
                      "lon": 1e-6 * (K - 20), "note": [f"n{k}" for k in K]})
PLAIN.loc[7, ["lat", "lon"]] = np.nan


def with_points(crs, heights=None):
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy(PLAIN.lon, PLAIN.lat, heights, crs=4326)
    points[7] = None
    frame = geopandas.GeoDataFrame(PLAIN.drop(columns=["lat", "lon"]), geometry=points)
    return frame.to_crs(crs).rename_geometry("place").set_axis(K[::-1])


@pytest.mark.parametrize("crs", [4326, 4807, 32631])
def test_a_geodataframe_keeps_its_crs_and_its_millimetres(crs):
    frame = with_points(crs)
    result = tf.smooth_tracks(frame, keep=True, slow_error=0)
    assert type(result) is type(frame) and result.crs == frame.crs
    assert result.index.equals(frame.index) and list(result)[-2:] == ["note", "place"]
    assert result.status.iloc[7] == "no-fix"
    assert result.to_crs(32631).distance(frame.to_crs(32631)).max() < 2e-3
    speed = np.hypot(*(result[name] for name in (["vx", "vy"] if crs == 32631 else
                                                 ["v_east", "v_north"])))
    np.testing.assert_allclose(speed, np.hypot(0.13736, 0.06944), rtol=0.01)


def test_heights_and_grids():
    result = tf.smooth_tracks(with_points(4326, 10.0 * K), every=0.5)
    np.testing.assert_allclose(result.geometry.z[:3], [0, 5, 10], atol=0.01)


def test_a_crs_that_stretches_lengths_gets_a_warning():
    with pytest.warns(UserWarning, match="a unit of the CRS is 0.62"):
        tf.smooth_tracks(with_points(3857), slow_error=0)


@pytest.mark.parametrize("every", [None, 3])
@pytest.mark.parametrize("kind", ["pyarrow", "polars"])
def test_arrow_and_polars(kind, every):
    table = pytest.importorskip("pyarrow").Table.from_pandas(PLAIN)
    given = table if kind == "pyarrow" else pytest.importorskip("polars").from_arrow(table)
    result = tf.smooth_tracks(given, every=every, keep=every is None)
    expected = tf.smooth_tracks(PLAIN, every=every, keep=every is None)
    assert type(result) is type(given)
    result = result.to_pandas()
    assert list(result) == list(expected)
    for name in ["track", "time", "lat", "v_east", "status"]:
        assert list(result[name]) == list(expected[name])


def test_a_negative_accuracy_is_no_fix_in_a_frame_too():
    result = tf.smooth_tracks(PLAIN.assign(accuracy=np.where(K == 11, -1, 5)))
    assert list(np.flatnonzero(result.status == "no-fix")) == [7, 11]
