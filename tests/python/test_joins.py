import json

import geodesy
import numpy as np
import pandas as pd
import pytest
import twofilter as tf

PLANE = tf.TimedModel(tf.Motion("constant-velocity", 2, 0.01), [tf.Sensor(["x", "y"], 2)])
FILE = """[motion]
kind = "constant-velocity"
axes = 2
[[sensor]]
columns = ["x", "y"]
measures = ["x", "y"]
"""


def piece(name, start, place, velocity, steps=20):
    """`place` is where the target would be at time 0."""
    times = start + np.arange(steps, dtype=float)
    noise = np.random.default_rng(int(start) + sum(map(ord, name))).normal(0, 2, (steps, 2))
    x, y = (place + np.outer(times, velocity) + noise).T
    return pd.DataFrame({"id": name, "time": times, "x": x, "y": y})


def traffic():
    """Two targets cross while they are unseen, one stands, one comes late, and one is elsewhere."""
    return pd.concat([
        piece("a2", 30, (-250, 0), (10, 0)), piece("a1", 0, (-250, 0), (10, 0)),
        piece("a3", 55, (-250, 0), (10, 0)), piece("a4", 80, (-250, 0), (10, 0), 1),
        piece("b1", 0, (0, -250), (0, 10)), piece("b2", 31, (0, -250), (0, 10)),
        piece("c1", 0, (300, 300), (0, 0)), piece("c2", 28, (300, 300), (0, 0)),
        piece("late", 80, (0, -250), (0, 10)), piece("other", 25, (900, -700), (-3, 8)),
    ]).sort_values("time", kind="stable").reset_index(drop=True)


CHAINS = {"a1": "a1", "a2": "a1", "a3": "a1", "a4": "a1", "b1": "b1", "b2": "b1", "c1": "c1",
          "c2": "c1", "late": "late", "other": "other"}


@pytest.mark.parametrize("flags", [(), ("--model", "m.toml")])
def test_each_chain_is_smoothed_as_one_track(smooth, tmp_path, flags):
    frame = traffic()
    model = FILE.replace("axes = 2", "axes = 2\nnoise = 0.01") + "sd = [2, 2]"
    (tmp_path / "m.toml").write_text(model)
    table = smooth(frame.to_csv(index=False), "--join", 15, "--summary", "s.json", *flags)
    assert list(table.track) == list(frame.id) and list(table)[-1] == "joined"
    assert list(table.joined) == [CHAINS[each] for each in frame.id]
    joins = json.loads((tmp_path / "s.json").read_text())["joins"]
    assert [(each["earlier"], each["later"], each["gap"]) for each in joins] == [
        ("a1", "a2", 11), ("a2", "a3", 6), ("a3", "a4", 6), ("b1", "b2", 12), ("c1", "c2", 9)]
    assert all(0.9 < each["probability"] <= 1 for each in joins)
    whole = smooth(frame.assign(id=table.joined).to_csv(index=False), *flags)
    pd.testing.assert_frame_equal(table.iloc[:, 1:-1], whole.iloc[:, 1:])

    grid = smooth(frame.to_csv(index=False), "--join", 15, "--every", 5, *flags)
    assert list(grid.track[grid.joined == "b1"]) == ["b1"] * 7 + ["b2"] * 4


def test_noise_is_fitted_to_the_pieces(smooth, tmp_path):
    (tmp_path / "m.toml").write_text(FILE)
    frame = traffic().query("id != 'a4'")
    table = smooth(frame.to_csv(index=False), "--join", 15, "--model", "m.toml")
    assert list(table.joined) == [CHAINS[each] for each in frame.id]


def test_frames_are_joined_as_files_are():
    frame = traffic()
    table = tf.smooth_tracks(frame, join=15)
    assert list(table.track) == list(frame.id)
    assert list(table.joined) == [CHAINS[each] for each in frame.id]
    assert list(tf.track_noise(frame, join=15).index) == ["a1", "b1", "c1", "other", "late"]
    grid = tf.smooth_tracks(frame, join=15, every=5)
    assert list(grid.track[grid.joined == "b1"]) == ["b1"] * 7 + ["b2"] * 4


def joins_of(pieces, gap):
    found = tf.find_joins(PLANE, [each[["x", "y"]] for each in pieces],
                          [each.time for each in pieces], gap)
    return [(each.earlier, each.later) for each in found]


@pytest.mark.parametrize("apart, expected", [(1, []), (300, [(0, 2), (1, 3)])])
def test_candidates_that_are_alike_are_left_apart(apart, expected):
    pieces = [piece(name, start, (0, y), (10, 0))
              for start in (0, 80) for name, y in (("p", 0), ("q", apart))]
    assert joins_of(pieces, 100) == expected
    assert joins_of(pieces[:3], 100) == expected[:1]
    assert joins_of(pieces[::2], 100) == [(0, 1)]
    assert joins_of(pieces[::2], 60) == []


def test_two_pieces_far_apart_are_two_targets():
    assert joins_of([piece("p", 0, (0, 0), (0, 0)), piece("q", 30, (500, 0), (0, 0))], 20) == []


@pytest.mark.parametrize("start", [(10, 179.99), (89.995, 0)])
def test_pieces_join_across_the_date_line_and_the_pole(start):
    times = np.r_[0:40, 70:110].astype(float)
    places, _ = geodesy.fly((*start, 0), (20, 0) if start[0] < 80 else (0, 10), times)
    frame = pd.DataFrame({"id": times // 50, "time": times, "lat": places[:, 0],
                          "lon": places[:, 1]})
    assert set(tf.smooth_tracks(frame, join=60, id="id").joined) == {0}


def test_the_ratio_of_a_pair_is_that_of_the_two_filters():
    earlier, later = piece("p", 0, (0, 0), (10, 0)), piece("q", 35, (0, 9), (10, 0))
    values, times = [earlier[["x", "y"]], later[["x", "y"]]], [earlier.time, later.time]
    forward, backward = (tf.smooth(PLANE, *each) for each in zip(values, times))
    move = PLANE.motion.transition(16)
    miss = backward.mean[0] - move @ forward.mean[-1]
    spread = move @ forward.covariance[-1] @ move.T + PLANE.motion.noise(16)
    spread += backward.covariance[0]
    expected = -miss @ np.linalg.solve(spread, miss) / 2
    expected -= np.linalg.slogdet(2 * np.pi * spread)[1] / 2
    assert tf.join_log_ratio(PLANE, values, times) == pytest.approx(expected)
    own_noise = [tf.Facts(sd=[2, 2]), None]
    assert tf.join_log_ratio(PLANE, values, times, facts=own_noise) == pytest.approx(expected)
    with pytest.raises(tf.DataError, match="starts before the earlier one ends"):
        tf.join_log_ratio(PLANE, values[::-1], times[::-1])


def test_the_example_joins_the_boxes_of_a_video_tracker(root, smooth):
    table = smooth(root / "docs/examples/boxes.txt", "--model", root / "docs/examples/boxes.toml",
                   "--header", "frame,id,left,top,width,height,conf,x,y,z", "--join", 30)
    assert dict(zip(table.track, table.joined)) == {"1": 1, "2": 2, "3": 3, "4": 2, "5": 1, "6": 6}
    assert list(table)[2:7] == ["left", "top", "width", "height", "v_left"]
    assert table.width_sd.median() < 1
