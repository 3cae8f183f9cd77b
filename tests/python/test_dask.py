import os
import signal

import dask.dataframe as dd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import twofilter as tf
import twofilter.dask as tfd


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                      local_directory=tmp_path_factory.mktemp("workers")) as cluster:
        with Client(cluster) as connected:
            yield connected


def split(frame, partitions):
    return dd.from_pandas(frame, npartitions=partitions)


@pytest.mark.parametrize("partitions", [1, 2, 7, 40])
def test_the_partitions_do_not_matter(client, ships, partitions):
    assert_frame_equal(tfd.smooth_tracks(split(ships, partitions)).compute(),
                       tf.smooth_tracks(ships), check_exact=True)


def test_what_is_decided_for_the_whole_frame(client, ships):
    # Short tracks alone are fitted together, and only the later dates show their order.
    short = ships.groupby("mmsi").head(20).sort_values("timestamp").reset_index(drop=True)
    short["timestamp"] = short["timestamp"].dt.strftime("%d/%m/%Y %H:%M:%S.%f")
    parts = split(short, 5)  # which may change the type of its text
    assert_frame_equal(tfd.smooth_tracks(parts).compute(), tf.smooth_tracks(parts.compute()),
                       check_exact=True)
    # An id that only numbers the rows is none.
    one = ships[ships["mmsi"] == 235_000_000].drop(columns="mmsi").rename_axis("id").reset_index()
    assert_frame_equal(tfd.smooth_tracks(split(one, 3)).compute(), tf.smooth_tracks(one))
    # A grid starts from one midnight.
    grid = tfd.smooth_tracks(split(ships, 4), every=7).compute().reset_index(drop=True)
    assert_frame_equal(grid, tf.smooth_tracks(ships, every=7), check_exact=True)


@pytest.mark.parametrize("options", [{}, {"every": 7}])
@pytest.mark.parametrize("times", ["moments", "text", "seconds", "durations", "packed", "apart"])
def test_the_result_goes_to_parquet_in_the_declared_types(client, ships, tmp_path, times, options):
    pytest.importorskip("pyarrow")
    moments = ships.pop("timestamp").dt.floor("s")
    since = moments - moments.min()
    ships = ships.assign(**{
        "moments": {"time": moments}, "text": {"time": moments.dt.strftime("%FT%T")},
        "seconds": {"time": since.dt.total_seconds()}, "durations": {"time": since},
        "packed": {"time": moments.dt.strftime("%Y%m%d%H%M%S").astype("int64")},
        "apart": {"date": moments.dt.strftime("%F"), "time": moments.dt.strftime("%T")}}[times])
    smoothed = tfd.smooth_tracks(split(ships, 12), **options)
    smoothed.to_parquet(tmp_path)
    assert smoothed.dtypes.to_dict() == smoothed.compute().dtypes.to_dict()
    assert_frame_equal(dd.read_parquet(tmp_path).compute().reset_index(drop=True),
                       tf.smooth_tracks(ships, **options), check_dtype=False)


def test_monte_carlo_runs_are_spread(client, root):
    scenario = root / "sim/scenarios/outage.toml"
    spread, alone = tfd.evaluate(scenario, runs=300), tf.evaluate(scenario, runs=300)
    assert spread.table == alone.table
    assert spread["two-filter"]["by_step"]["rmse"] == pytest.approx(
        alone["two-filter"]["by_step"]["rmse"], rel=1e-12)


def test_a_killed_worker_loses_nothing(client, ships, tmp_path):
    def die_once(part):
        try:
            (tmp_path / "died").touch(exist_ok=False)
        except FileExistsError:
            return part
        os.kill(os.getpid(), signal.SIGKILL)

    smoothed = tfd.smooth_tracks(split(ships, 8))
    result = smoothed.map_partitions(die_once, meta=smoothed).compute()
    assert (tmp_path / "died").exists()
    assert_frame_equal(result, tf.smooth_tracks(ships), check_exact=True)
