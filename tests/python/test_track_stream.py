"""Streams of fixes: in Python, and with the noise that `--lag` fits."""
import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import twofilter as tf

NOISE = {"geographic": True, "process_noise": 0.5, "measurement_noise": 4, "slow_error": 2}
METRES = 111_319.49, 110_574.28  # in a degree east and north, on the equator


def fixes(places, interval):
    return pd.DataFrame({"time": interval * np.arange(len(places)), "lat": places.imag / METRES[1],
                         "lon": 179.995 + places.real / METRES[0]})


def white(seed, count, sd):
    return np.random.default_rng(seed).normal(0, sd, (count, 2)) @ [1, 1j]


def run(stream, frame):
    return [each for time, *place in frame.to_numpy() for each in stream.push(time, place)]


def test_a_geographic_stream_ends_as_the_whole_track_does():
    frame = fixes(12 * np.arange(100) + white(1, 100, 4), 1.0)
    frame["lon"] = (frame["lon"] + 180) % 360 - 180
    stream = tf.FixedLagTrackSmoother(steps=100, **NOISE)
    assert run(stream, frame) == []
    estimates = stream.flush()
    whole = tf.smooth_tracks(frame, robust=False, process_noise=0.5, measurement_noise=4,
                             slow_error=2)
    means = np.array([each.mean for each in estimates])
    assert np.allclose(means[:, :2], whole[["lat", "lon"]], rtol=0, atol=1e-8)
    assert np.allclose(means[:, 2:], whole[["v_east", "v_north"]], atol=1e-3)
    assert np.allclose([each.covariance[0, 0] ** 0.5 for each in estimates], whole["east_sd"], 1e-3)


def test_copies_and_saved_streams_go_on_alike():
    frame = fixes(5j * np.arange(40) + white(2, 40, 4), 1.0)
    frame.loc[30, "lat"] += 0.01
    stream = tf.FixedLagTrackSmoother(steps=3, robust=True, **NOISE)
    run(stream, frame[:20])
    others = [stream.copy(), copy.deepcopy(stream), pickle.loads(pickle.dumps(stream)),
              tf.FixedLagTrackSmoother.restore(stream.save(), **NOISE)]
    expected = run(stream, frame[20:])
    assert [each.index for each in expected if each.outlier] == [30]
    for other in others:
        assert np.array_equal([each.mean for each in run(other, frame[20:])],
                              [each.mean for each in expected])
        assert other.log_likelihood == stream.log_likelihood
    with pytest.raises(ValueError):
        tf.FixedLagTrackSmoother.restore(stream.save(), **{**NOISE, "process_noise": 1})


def test_bad_input_is_named():
    stream = tf.FixedLagTrackSmoother(steps=0, **NOISE)
    stream.push(5, [48, 11])
    assert not stream.is_fix(6, [0, 0]) and stream.is_fix(6, [48, 11.0001])
    with pytest.raises(tf.DataError, match="before an estimate"):
        stream.push(4, [48, 11])
    with pytest.raises(tf.DataError, match="position.*2 entries"):
        stream.push(6, [48, 11, 500])
    with pytest.raises(ValueError, match="steps or seconds"):
        tf.FixedLagTrackSmoother(**NOISE)
    with pytest.raises(tf.ModelError, match="measurement_noise"):
        tf.FixedLagTrackSmoother(steps=1, **{**NOISE, "measurement_noise": -1})


@pytest.mark.parametrize("flags", [[], ["--robust"]])
@pytest.mark.parametrize("interval", [300, 14_400, 86_400])
def test_a_lag_leaves_a_roaming_animal_where_it_was_seen(smooth, interval, flags):
    places = white(3, 400, 500) * np.random.default_rng(4).exponential(size=400) - 20_000
    given = fixes(places, interval)
    result = smooth(given.to_csv(index=False), "--lag", 5, *flags)
    assert set(result["status"]) == {"used"} and "left as they are" in result.attrs["notes"]
    assert np.abs(result["lat"] - given["lat"]).max() * METRES[1] < 0.5
    assert result["east_sd"].between(5, 10).all()


def test_a_lag_says_what_it_passes_over(smooth):
    given = fixes(12 * np.arange(20) - 5000 + white(5, 20, 4), 1.0)
    given.loc[9, ["lat", "lon"]] = 0
    result = smooth(given.to_csv(index=False), "--lag", 5)
    assert result["status"][9] == "no-fix" and "0,0" in result.attrs["notes"]
    assert "--no-robust" not in result.attrs["notes"]
