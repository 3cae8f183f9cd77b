"""Times as people have them. The target moves at 3 a second, so a misread time shows as a speed."""
import struct
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import twofilter as tf

EVENING = datetime(2024, 3, 15, 23, 57)
NOISE = ["--process-noise", 1, "--measurement-noise", 1]


def table(header, spell, step, start=EVENING, count=40):
    rows = [f"{spell(start + timedelta(seconds=k * step))},{3 * k * step}\n" for k in range(count)]
    return f"{header},x\n" + "".join(rows)


def spelt(pattern):
    return lambda time: time.strftime(pattern)


def since_midnight(time):
    return 3600 * time.hour + 60 * time.minute + time.second


MORNING = datetime(2024, 3, 15, 9, 57)
READ_WITH_NO_FLAGS = [
    table("timestamp", spelt("%Y%m%d%H%M"), 600),
    table("timestamp", spelt("%Y%m%d%H"), 3600),
    table("date", spelt("%Y%m%d"), 86400),
    table("time", lambda time: time.strftime("%Y%m%d%H%M%S%f")[:17], 7.25),
    table("time", spelt("%H%M%S.00"), 10, MORNING),
    table("time", lambda time: int(time.strftime("%H%M%S")), 10, MORNING),
    table("time", spelt("%H%M%S"), 600, datetime(2024, 3, 15, 12)),
    table("time", lambda time: time.strftime("%M:%S.%f")[:7], 0.5, datetime(2024, 1, 1, 0, 0, 50)),
    table("time", spelt("%M:%S"), 40, datetime(2024, 1, 1)),
    table("time", lambda time: f"{since_midnight(time)} s", 2, MORNING),
    table("date,time", lambda time: f"{time:%F},{since_midnight(time)}", 21600),
    table("date,time", lambda time: f"{time:%F},{since_midnight(time)}", 10),
    table("date,time_ms", lambda time: f"{time:%F},{1000 * since_midnight(time)}", 10),
    table("date,time", lambda time: f"{time:%F},{(time - EVENING).total_seconds()}", 10),
    table("date,time", lambda time: f"{time:%F},{(time - EVENING).total_seconds()}", 21600),
    table("date,time", spelt("%F,%H%M%S"), 10),
    table("date,time", spelt("%F 00:00:00,%T"), 10),
    table("Lcl Date,Lcl Time", spelt("%F,%T"), 10),
    table("year,month,day,hour,minute,second", spelt("%Y,%-m,%-d,%-H,%-M,%-S"), 10),
    table("year,month,day,hour", spelt("%Y,%m,%d,%H"), 21600, datetime(2024, 3, 15)),
    table("created_at,ais_pos_timestamp", spelt("2024-01-01 %M:00:00,%F %T"), 10, count=15,
          start=datetime(2024, 3, 15)),
    table("seen", spelt("%FT%TZ"), 10),
    table("fix_time_ms", lambda time: int(time.timestamp() * 1000), 10),
    table("time", spelt("%y/%m/%d %T"), 21600, datetime(1999, 3, 15))]


@pytest.mark.parametrize("text", READ_WITH_NO_FLAGS, ids=lambda text: text.splitlines()[2])
def test_it_is_read_with_no_flags(smooth, tmp_path, text):
    assert np.allclose(smooth(text)["vx"], 3)
    assert np.allclose(smooth(text, "--lag", 3, *NOISE)["vx"], 3, atol=0.01)
    assert np.allclose(tf.smooth_tracks(pd.read_csv(tmp_path / "in"))["vx"], 3)


@pytest.mark.parametrize("text, flags", [
    (table("time", spelt("%y/%m/%d %T"), 21600), ["--date-order", "year-first"]),
    (table("time", spelt("%y%m%d%H%M%S"), 10), ["--time-format", "%y%m%d%H%M%S"]),
    (table("time", spelt("%Y:%j %Hh%M"), 600), ["--time-format", "%Y:%j %Hh%M"]),
    (table("time", spelt("%d %b %Y at %I.%M %p"), 3600), ["--time-format", "%d %b %Y at %I.%M %p"]),
    (table("date,time", spelt("%d%m%y,%H%M%S"), 10), ["--time-format", "%d%m%y %H%M%S"]),
    (table("date,time", spelt("%F,%-H%M"), 600), ["--time-format", "%H%M"]),
    (table("date,time", lambda time: f"{time:%F},{since_midnight(time) / 3600}", 1800),
     ["--time-unit", "hours"])])
def test_the_message_names_the_flag_that_settles_it(smooth, text, flags):
    assert flags[0] in smooth(text, fails=True)
    assert np.allclose(smooth(text, *flags)["vx"], 3)


@pytest.mark.parametrize("times", [
    range(0, 1000, 100), range(194_650, 194_750), range(10_000, 10_059),
    [t + 100 * k for k in range(5) for t in range(10_000, 10_030)],
    range(2_024_031_500, 2_024_031_600)])
def test_plain_seconds_that_could_be_packed_stay_seconds(smooth, times):
    result = smooth("date,time,x\n" + "".join(f"2024-03-15,{t},{3 * t}\n" for t in times))
    assert np.allclose(result["vx"], 3, atol=1e-4)
    assert list(result["time"]) == [str(t) for t in times]


def test_one_ambiguous_day_is_asked_about_only_if_its_date_is_written(smooth):
    text = table("time", spelt("%-m/%-d/%Y %I:%M:%S %p"), 2, datetime(2024, 3, 4, 10))
    assert np.allclose(smooth(text)["vx"], 3)
    assert "--date-order" in smooth(text, "--every", 1, fails=True)
    grid = smooth(text, "--every", 1, "--date-order", "month-first")
    assert grid["time"][1] == "2024-03-04T10:00:01"


@pytest.mark.parametrize("zone, start", [
    ("Europe/Berlin", datetime(2024, 10, 26, 23)), ("America/New_York", datetime(2024, 11, 3, 4)),
    ("Europe/Berlin", datetime(2024, 3, 30, 23, 30))])
@pytest.mark.parametrize("step", [120, 300, 1200])
def test_local_time_over_a_change_of_the_clocks(smooth, tmp_path, zone, start, step):
    text = table("time", lambda time: f"{time.astimezone(ZoneInfo(zone)):%F %T}", step,
                 start.replace(tzinfo=timezone.utc), 4 * 3600 // step)
    assert "--time-zone" in smooth(text, fails=True)
    header, *rows = text.splitlines(keepends=True)
    for given in [text, header + "".join(reversed(rows))]:
        assert np.allclose(smooth(given, "--time-zone", zone)["vx"], 3)
    assert np.allclose(smooth(text, "--time-zone", zone, "--lag", 3, *NOISE)["vx"], 3, atol=0.01)
    assert smooth(text, "--time-zone", zone, "--every", 60)["time"][0] == f"{start:%FT%T}Z"
    frame = pd.read_csv(tmp_path / "in", parse_dates=["time"])
    assert np.allclose(tf.smooth_tracks(frame, time_zone=zone)["vx"], 3)


def in_march(minutes, metres):
    start = datetime(2021, 3, 20)
    return "time,x,y\n" + "".join(f"{start + timedelta(minutes=minute)},{x},{y}\n"
                                  for minute, (x, y) in zip(minutes, metres))


@pytest.mark.parametrize("flags", [[], ["--lag", 2, *NOISE]])
def test_a_gap_on_a_night_in_march_is_a_gap(smooth, flags):
    minutes = [50, 70, 90, 110, 190, 210, 230]
    steady = smooth(in_march(minutes, [(120 * minute, 0) for minute in minutes]), *flags)
    assert np.allclose(steady["vx"], 2) and "--time-zone" not in steady.attrs["notes"]
    resting = smooth(in_march(minutes, [(k % 2, k % 3) for k in range(7)]), *flags)
    assert resting.attrs["notes"].count("may have stepped forward") == 1


def test_a_wandering_target_is_not_refused_for_a_gap_in_march():
    random = np.random.default_rng(3)
    minutes = np.array([50, 70, 90, 110, 190, 210, 230])
    steps = random.normal(0, 100, (100, 7, 2)) * np.sqrt(np.diff(minutes, prepend=0))[:, None]
    frame = pd.DataFrame(steps.cumsum(1).reshape(-1, 2), columns=["x", "y"]).assign(
        id=np.arange(100).repeat(7),
        time=pd.Timestamp("2021-03-20") + pd.to_timedelta(np.tile(minutes, 100), "min"))
    with pytest.warns(UserWarning, match="may have stepped forward"):
        assert len(tf.smooth_tracks(frame, process_noise=1, measurement_noise=1)) == 700


def test_zone_files_may_be_slim(smooth, tmp_path, monkeypatch):
    """Such a file lists no change that its closing rule gives, even within its last year."""
    changes = [int(datetime(1996, 3, 31, 1, tzinfo=timezone.utc).timestamp())]

    def block(times, kinds, names):
        return (b"TZif2" + bytes(27) + struct.pack(">3I", len(times), len(kinds), len(names))
                + b"".join(struct.pack(">q", time) for time in times) + bytes([1] * len(times))
                + b"".join(struct.pack(">iBB", *kind) for kind in kinds) + names)

    (tmp_path / "Slim").write_bytes(
        block([], [(0, 0, 0)], b"\0")
        + block(changes, [(3600, 0, 0), (3600, 1, 4)], b"CET\0WEST\0")
        + b"\nWET0WEST,M3.5.0/1,M10.5.0\n")
    monkeypatch.setenv("TZDIR", str(tmp_path))
    for year in 1996, 1997, 2024:
        for month, hour in (7, 11), (12, 12):
            text = f"time,x\n{year}-{month:02}-15 12:00:00,0\n{year}-{month:02}-15 12:00:01,3\n"
            grid = smooth(text, "--time-zone", "Slim", "--every", 1)
            assert grid["time"][0] == f"{year}-{month:02}-15T{hour}:00:00Z"


def test_bad_zones_and_patterns_are_refused(smooth):
    text = "time,x\n2024-03-31 02:30,1\n"
    assert "skipped" in smooth(text, "--time-zone", "Europe/Berlin", fails=True)
    assert "no zone" in smooth(text, "--time-zone", "Europe/Atlantis", fails=True)
    assert "no pattern" in smooth(text, "--time-format", "yyyy-MM-dd", fails=True)
    assert 'line 2, column "time"' in smooth(text, "--time-format", "%d.%m.%Y", fails=True)


def test_a_leap_second_is_a_second(smooth):
    times = [f"2016-12-31T23:59:{s}Z" for s in range(55, 61)]
    times += [f"2017-01-01T00:00:0{s}Z" for s in range(5)]
    rows = [f"{time},{3 * k}\n" for k, time in enumerate(times)]
    for order in [rows, rows[::-1]]:
        assert np.allclose(smooth("time,x\n" + "".join(order))["vx"], 3)
    assert list(smooth("time,x\n" + "".join(rows), "--every", 1)["time"]) == times
    rounded = "time,x\n2024-05-04 10:00:59,0\n2024-05-04 10:00:60,3\n2024-05-04 10:01:01,6\n"
    assert np.allclose(smooth(rounded)["vx"], 3)


def test_times_with_a_false_date_take_that_of_their_row(smooth):
    text = table("Date,Time", spelt("%F,1899-12-30 %T"), 21600)
    assert np.allclose(smooth(text)["vx"], 3)
    assert np.allclose(smooth(text.replace("1899-12-30", "2026-01-01"))["vx"], 3)


def test_times_of_day_pass_midnight_only_with_their_format(smooth):
    text = table("time", spelt("%a %I:%M:%S %p"), 10)
    assert "--time-format" in smooth(text, fails=True)
    assert np.allclose(smooth(text, "--time-format", "%a %I:%M:%S %p")["vx"], 3)


def test_a_date_that_is_not_understood_is_not_written_as_1970(smooth):
    text = "DATE,TIME,lat,lon\n240305,095700,1,2\n240305,095701,1.0001,2\n"
    assert len(smooth(text)) == 2
    assert "--time-format" in smooth(text, "-o", "out.gpx", fails=True)


def test_doubtful_numbers_get_a_note(smooth, tmp_path):
    rows = "".join(f"{10**8 + 200_000 * k},{48 + k / 1e5},11\n" for k in range(30))
    assert "--time-unit" in smooth("timestamp,lat,lon\n" + rows).attrs["notes"]
    assert "--lat" in smooth("t,y,x\n" + rows).attrs["notes"]
    smooth("time(microsecond),lat,lon\n" + rows, "-o", "out.geojson")
    assert np.allclose(smooth(tmp_path / "out.geojson")["v_north"], 5.56, atol=0.01)


@pytest.mark.parametrize("rate", [2, 5, 10])
def test_a_clock_that_is_coarser_than_the_fixes_makes_no_outliers(smooth, rate):
    result = smooth("t,x,y\n" + "".join(f"{k // rate},{3 * k / rate},0\n" for k in range(600)))
    assert set(result["status"]) == {"used"} and "share their time" in result.attrs["notes"]
    assert np.allclose(result["vx"], 3, atol=0.01)
