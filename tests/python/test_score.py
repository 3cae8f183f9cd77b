"""Scores of any program's estimates, paired by time or matched to their targets."""
import itertools
import json

import numpy as np
import pandas as pd
import pytest

import twofilter as tf


@pytest.fixture
def scored(program, tmp_path):
    def run(estimates, truth, *flags):
        estimates.to_csv(tmp_path / "e.csv", index=False)
        truth.to_csv(tmp_path / "t.csv", index=False)
        program("score", tmp_path / "e.csv", "--truth", tmp_path / "t.csv", "--summary",
                tmp_path / "s.json", *flags)
        return json.loads((tmp_path / "s.json").read_text())
    return run


def targets(times):
    return pd.concat([pd.DataFrame({"time": times, "id": name, "x": 100 * times, "y": y})
                      for name, y in [("a", 0.0), ("b", 500.0)]], ignore_index=True)


def test_python_scores_one_run():
    truth = np.zeros((2, 2))
    figures = tf.score(([[3, 0], [3, 8]], [np.diag([9, 16])] * 2), truth, states=["x", "vx"])
    assert (figures["position_rmse"], figures["anees"]) == (3, 1.5)
    assert tf.score(truth + 1, truth)["rmse_by_state"] == {"x0": 1, "x1": 1}
    with pytest.raises(tf.DataError, match=r"shape \(2, 2\), but the means have \(3, 2\)"):
        tf.score(np.zeros((3, 2)), truth)
    with pytest.raises(tf.DataError, match="calls a wrong estimate exact"):
        tf.score((truth + 1, np.zeros((2, 2, 2))), truth)


@pytest.mark.parametrize("counter", ["frame", "Frame", "image_number"])
def test_rows_are_paired_by_what_counts_the_steps(counter, scored):
    truth = pd.DataFrame({counter: range(50), "x": 3.5 * np.arange(50)})
    figures = scored(truth.assign(x=truth["x"] + 1).sample(frac=1, random_state=1), truth)
    assert figures["rmse_by_state"] == {"x": pytest.approx(1)}


def test_an_offset_clock_and_a_false_track_are_scored(scored):
    tracks = targets(np.arange(20) + 0.004).rename(columns={"id": "track"})
    tracks["y"] += 3
    ghost = pd.DataFrame({"time": np.arange(5) + 0.004, "track": "ghost", "x": 0, "y": 9000})
    figures = scored(pd.concat([tracks[:-4], ghost]), targets(np.arange(39) / 2), "--match", 10)
    assert [figures[key] for key in ("scans", "matched", "missed", "false")] == [20, 36, 4, 5]
    assert figures["position_rmse"] == pytest.approx(3)
    assert figures["gospa"] == pytest.approx(np.sqrt((36 * 9 + 9 * 50) / 20))
    assert figures["false_tracks"] == ["ghost"] and figures["missed_targets"] == []


def test_gospa_is_that_of_the_best_of_all_assignments(scored):
    random = np.random.default_rng(4)
    truth = pd.DataFrame([(t, i, *random.uniform(0, 20, 2)) for t in range(40) for i in range(4)],
                         columns=["time", "id", "x", "y"])
    tracks = pd.DataFrame([(t, i, *random.uniform(0, 20, 2)) for t in range(40)
                           for i in range(random.integers(0, 6))], columns=truth.columns)
    expected = []
    for t in range(40):
        real, own = (each[each["time"] == t][["x", "y"]].to_numpy() for each in (truth, tracks))
        few, many = sorted([real, own], key=len)
        best = min(np.minimum(((few - many[list(order)])**2).sum(axis=1), 64).sum()
                   for order in itertools.permutations(range(len(many)), len(few)))
        expected.append(np.sqrt(best + 32 * (len(many) - len(few))))
    np.testing.assert_allclose(scored(tracks, truth, "--match", 8)["by_scan"]["gospa"], expected)


def test_matching_is_in_metres_across_the_date_line(scored):
    truth = pd.DataFrame({"time": ["2024-01-01T00:00:00Z", "2024-01-01T00:00:10Z"], "lat": 0.0,
                          "lon": [179.9995, -179.9995]})
    tracks = pd.DataFrame({"time": ["2024-01-01T00:00:05Z"], "lat": 1e-5, "lon": 180.0})
    assert scored(tracks, truth, "--match", 5)["position_rmse"] == pytest.approx(1.1057, abs=1e-3)
