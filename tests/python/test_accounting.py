"""Every fix of a file comes out, in any format, and means what it meant."""
import json
import os
import pty
import signal
import subprocess
import time as clock
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

AS_GIVEN = ["--measurement-noise", 0.001, "--process-noise", 100, "--no-robust"]
START = pd.Timestamp("2024-02-29 23:59:40")
KML = '<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>{}</Document></kml>'


def sentence(body):
    return f"${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\r\n"


def packed(lat, lon):
    def part(degrees, width, sides):
        whole, minutes = divmod(round(abs(degrees) * 60, 6), 60)
        return f"{whole:0{width}.0f}{minutes:09.6f},{sides[int(degrees < 0)]}"
    return f"{part(lat, 2, 'NS')},{part(lon, 3, 'EW')}"


def rmc(time, lat=50.0, lon=8.0, status="A", mode="A", date=None):
    return sentence(
        f"GPRMC,{time:%H%M%S},{status},{packed(lat, lon)},,,{date or time:%d%m%y},,,{mode}")


def gga(time, lat=50.0, lon=8.0, quality=1, talker="GP"):
    clock_cell = "" if time is None else f"{time:%H%M%S}"
    return sentence(f"{talker}GGA,{clock_cell},{packed(lat, lon)},{quality},08,1.0,12.0,M,47.0,M,,")


def second(k):
    return START + pd.Timedelta(seconds=k)


def iso(time):
    return "" if time is None else f"{time:%Y-%m-%dT%H:%M:%SZ}"


def mark(time, lat=50.0, lon=8.0, wrap="{}"):
    point = f"<Point><coordinates>{'' if lat is None else f'{lon},{lat}'}</coordinates></Point>"
    return (f"<Placemark><TimeStamp><when>{iso(time)}</when></TimeStamp>"
            f"{wrap.format(point)}</Placemark>")


def features(geometries_and_properties):
    return json.dumps({"type": "FeatureCollection", "features": [
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry, properties in geometries_and_properties]})


def drawn_rows(seed):
    """Each is a time or None, a latitude, a longitude, and whether the receiver had a fix."""
    random = np.random.default_rng(seed)
    rows = []
    for k in range(60):
        kind = random.choice(["plain", "void", "timeless", "twice"], p=[0.7, 0.1, 0.1, 0.1])
        kind = kind if 0 < k < 59 else "plain"
        row = (None if kind == "timeless" else second(k), round(-1e-3 + 5e-5 * k, 6),
               round(1e-3 * np.cos(k / 20), 6), kind != "void")
        rows += [row] * (2 if kind == "twice" else 1)
    return rows


def lines(rows, write, whole="{}"):
    return whole.replace("{}", "".join(write(*row) for row in rows))


WRITERS = {
    "csv": lambda rows: lines(
        rows, lambda t, a, b, ok: f"{iso(t)},{a},{b},{5 if ok else -1}\n",
        "time,lat,lon,accuracy\n{}"),
    "gpx": lambda rows: lines(
        rows, lambda t, a, b, ok: f'<trkpt lat="{a:f}" lon="{b:f}"><time>{iso(t)}</time>'
        f"<fix>{'3d' if ok else 'none'}</fix></trkpt>",
        "<gpx><trk><trkseg>{}</trkseg></trk></gpx>"),
    "tcx": lambda rows: lines(
        rows, lambda t, a, b, ok: f"<Trackpoint><Time>{iso(t)}</Time>" + ok * (
            f"<Position><LatitudeDegrees>{a}</LatitudeDegrees>"
            f"<LongitudeDegrees>{b}</LongitudeDegrees></Position>") + "</Trackpoint>",
        "<TrainingCenterDatabase><Activity><Lap><Track>{}</Track></Lap></Activity>"
        "</TrainingCenterDatabase>"),
    "kml points": lambda rows: lines(rows, lambda t, a, b, ok: mark(
        t, a if ok else None, b, "<MultiGeometry>{}</MultiGeometry>" if b > 0 else "{}"), KML),
    "kml track": lambda rows: lines(
        rows, lambda t, a, b, ok: f"<when>{iso(t)}</when><gx:coord>{f'{b} {a}' * ok}</gx:coord>",
        KML.format("<Placemark><gx:Track>{}</gx:Track></Placemark>")),
    "geojson points": lambda rows: features(
        ({"type": "Point", "coordinates": [b, a] * ok} if ok or a > 0 else None,
         {"time": iso(t) or None}) for t, a, b, ok in rows),
    "geojson line": lambda rows: features([(
        {"type": "LineString", "coordinates": [[b, a] * ok for _, a, b, ok in rows]},
        {"coordTimes": [iso(row[0]) or None for row in rows]})]),
    "history": lambda rows: json.dumps({"locations": [
        {"timestamp": iso(t), **({"latitudeE7": round(1e7 * a) % 2 ** 32,
                                  "longitudeE7": round(1e7 * b)} if ok else {})}
        for t, a, b, ok in rows]}),
    "nmea": lambda rows: lines(rows, lambda t, a, b, ok: gga(t, a, b, 1 if ok else 6) + (
        rmc(t, a, b, "A", "A" if ok else "E") if t else "")),
    "nmea on one line": lambda rows: WRITERS["nmea"](rows).replace("\r\n", ""),
    "nmea among binary": lambda rows: b"\xb5b\x01\x00$\x81" + WRITERS["nmea"](
        rows).encode().replace(
        b"\r\n", b"\r\n\xb5b\x00\x90<\x00"),
    "nmea with stamps": lambda rows: "# started\nLog of day 3\n" + WRITERS["nmea"](rows).replace(
        "$", "12:00:00.1 $"),
    "rtklib": lambda rows: lines(
        rows, lambda t, a, b, ok: f"{t:%Y/%m/%d %H:%M:%S} {a} {b} 12 {5 * ok}\n",
        "% UTC latitude(deg) longitude(deg) height(m) Q\n{}")}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", WRITERS)
def test_one_track_has_the_same_rows_and_statuses_in_every_format(kind, seed, smooth):
    rows = [row for row in drawn_rows(seed) if row[0] or kind != "rtklib"]
    result = smooth(WRITERS[kind](rows), *AS_GIVEN)
    assert list(result.status) == [
        "no-time" if row[0] is None else "no-fix" if not row[3] else
        "duplicate" if row in rows[:k] else "used" for k, row in enumerate(rows)]
    assert result.track.nunique() == 1 and "left out" not in result.attrs["notes"]
    assert [iso(pd.Timestamp(t)) for t in result.time.dropna()] == [iso(r[0]) for r in rows if r[0]]
    np.testing.assert_allclose(result[["lat", "lon"]], [row[1:3] for row in rows], atol=3e-6)


@pytest.mark.parametrize("text, rows, left_out", [
    (rmc(second(0)) + rmc(second(1))[:30] + rmc(second(2)), 2, 1),
    (KML.format(mark(second(0)) + f"<Folder>{mark(None)}</Folder>"
                "<Placemark><LineString/></Placemark>"), 1, 2),
    (KML.format(f"<Placemark><gx:Track><when>{iso(START)}</when><gx:coord>8 50</gx:coord>"
                f"</gx:Track></Placemark>{mark(START)}{mark(second(1))}"), 2, 1),
    ('<gpx><wpt lat="1" lon="1"/><rte><rtept lat="1" lon="1"/></rte>'
     '<trk><trkpt lat="1" lon="1"/></trk></gpx>', 1, 2),
    (features([({"type": "Point", "coordinates": [8, 50]}, {"time": 1}), (None, {}),
               ({"type": "Polygon", "coordinates": []}, {})]), 1, 2)])
def test_what_is_left_out_is_counted(text, rows, left_out, smooth, tmp_path):
    result = smooth(text, "--summary", "s.json")
    assert len(result) == rows and "left out" in result.attrs["notes"]
    assert json.loads((tmp_path / "s.json").read_text())["left_out"] == left_out


def test_fixes_that_share_a_whole_second_keep_their_own_sentences(smooth):
    text = "".join(rmc(second(k // 5), 50 + k * 1e-5)
                   + gga(second(k // 5), 50 + k * 1e-5) * (k != 6)
                   for k in range(20))
    result = smooth(text, "--keep", "satellites")
    assert list(result.satellites.isna()) == [k == 6 for k in range(20)]


@pytest.mark.parametrize("void, status", [
    (gga(second(5), quality=0), "no-fix"), (gga(second(5), quality=8), "no-fix"),
    (rmc(second(5), mode="N"), "no-fix"), (rmc(second(5), mode="E") + gga(second(5)), "no-fix"),
    (sentence(f"GNGNS,235945,{packed(50, 8)},NNE,04,9,12,47,,"), "no-fix"),
    (sentence(f"GNGNS,235945,{packed(50, 8)},NAN,04,9,12,47,,"), "used"),
    (gga(second(5), quality=0, talker="GL") + gga(second(5)), "used")])
def test_modes_and_qualities(void, status, smooth):
    result = smooth(rmc(second(4)) + void + rmc(second(6)))
    assert result.status.tolist() == ["used", status, "used"]


def test_a_log_that_is_simulated_throughout_has_fixes(smooth):
    assert set(smooth("".join(gga(second(k), quality=8) for k in range(5))).status) == {"used"}


def test_dates_across_midnights_and_days(smooth):
    times = [second(k + 86400 * days + 3600 * hours) for days, hours in [(0, 0), (2, 9), (3, 5)]
             for k in range(40)]
    text = "".join(gga(t) + rmc(t) * (k % 40 == 30) for k, t in enumerate(times))
    assert list(smooth(text).time) == [iso(t) for t in times]
    late_date = "".join(rmc(second(k), date=second(k - 1)) for k in range(40))
    assert list(smooth(late_date).time) == [iso(t) for t in times[:40]]
    late_gga = "".join(rmc(second(k + 1)) + gga(second(k)) for k in range(39))
    assert sorted(smooth(late_gga).time) == [iso(t) for t in times[:40]]


def drive(names, **others):
    """North at 10 m/s, and climbing."""
    k = np.arange(60)
    columns = dict(zip(names.split(","), [k, 50 + k * 8.99e-5, 8 + 0 * k]), **others)
    return pd.DataFrame(columns).to_csv(index=False)


CLIMB = 100 + 2.0 * np.arange(60)


@pytest.mark.parametrize("names, height, decoy", [
    ("t,OSD.latitude,OSD.longitude", "OSD.height [m]", "HOME.height [m]"),
    ("t,lat_gps,lon_gps", "alt_gps", "alt_baro"),
    ("t,FIXLATITUDE,FIXLONGITUDE", "FIXALTITUDE", "TARGETALTITUDE"),
    ("t,lat,lon", "Height MSL (m)", "wave height"),
    ("t,lat,lon", "ellipsoidal height", "height accuracy"), ("t,lat,lon", "alt", "baroaltitude")])
def test_the_height_is_found(names, height, decoy, smooth):
    result = smooth(drive(names, **{decoy: CLIMB / 7, height: CLIMB}))
    np.testing.assert_allclose(result.alt, CLIMB, atol=0.1)
    assert (f'could be: "{decoy}" (see --alt)' in result.attrs["notes"]) == ("baro" in decoy)


def test_a_height_that_nobody_asked_for_refuses_no_file(smooth):
    result = smooth(drive("t,lat,lon", height_above_takeoff=[*CLIMB[:-1], "lost"]))
    assert list(result.alt_status[-2:]) == ["used", "no-fix"]


def test_the_fellows_of_a_prefixed_latitude_are_found(smooth):
    result = smooth(drive("t,fixLatitude,fixLongitude", windSpeed=CLIMB, fixAccuracy=4, fixSpeed=10,
                          fixBearing=0, gimbalHeading=CLIMB))
    assert 'accuracy from "fixAccuracy"' in result.attrs["notes"]
    assert 'velocity from "fixSpeed", "fixBearing", in m/s' in result.attrs["notes"]


@pytest.mark.parametrize("name, speed, unit", [("speed_kmh", 34, "km/h"),
                                               ("Speed (kn)", 21, "knots"),
                                               ("speed_mph", 36, "km/h")])
def test_a_named_unit_of_speed_holds_unless_the_positions_deny_it(name, speed, unit, smooth):
    assert f"in {unit}" in smooth(drive("t,lat,lon", **{name: speed, "course": 0})).attrs["notes"]


@pytest.mark.parametrize("cells", [[0, 1] * 30, [-1] * 60])
def test_a_flag_is_no_accuracy(cells, smooth):
    result = smooth(drive("t,lat,lon", accuracy=cells))
    assert "accuracy from" not in result.attrs["notes"] and set(result.status) == {"used"}


@pytest.mark.parametrize("header", [
    "#timestamp [s],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_x [],v_RS_R_z [m s^-1]",
    "# timestamp,tx,ty,tz,qx,qz",
    "time," + ",".join(f"field.pose.{name}" for name in [
        "position.x", "position.y", "position.z", "orientation.x", "orientation.z"])])
def test_poses_of_robots(header, smooth):
    rows = "".join(f"{k},{k},{2 * k},{3 * k},{k / 9},{k}\n" for k in range(9))
    result = smooth(header + "\n" + rows)
    np.testing.assert_allclose(result[["vx", "vy", "vz"]], [[1, 2, 3]] * 9, atol=1e-3)


@pytest.mark.parametrize("start, dates", [("14:06:10", ""), ("09:59:58", ""),
                                          ("09:59:58", "2024-03-05,")])
def test_times_of_day_with_milliseconds(start, dates, smooth):
    times = pd.date_range(start, periods=50, freq="100ms").strftime("%H%M%S%f").str[:-3].astype(int)
    result = smooth("date," * bool(dates) + "time,x\n" + "".join(
        f"{dates}{t},{k}\n" for k, t in enumerate(times)))
    np.testing.assert_allclose(result.vx, 10, rtol=1e-3)


@pytest.mark.parametrize("flags", [[], ["--lag", 3]])
@pytest.mark.parametrize("row", [0, 31])
def test_one_bad_time_costs_one_row(row, flags, smooth):
    cells = ["#VALUE!" if k == row else iso(second(k)) for k in range(40)]
    result = smooth("time,x\n" + "".join(f"{t},{k}\n" for k, t in enumerate(cells)), *flags)
    assert len(result) == 40 and list(result.time[result.status == "no-time"]) == ["#VALUE!"]
    assert f'line {row + 2}, column "time": "#VALUE!" is no time' in result.attrs["notes"]


def test_many_bad_times_are_refused(smooth):
    text = "time,x\n" + "".join(f"{'soon' if k % 9 == 8 else k},{k}\n" for k in range(40))
    assert '"soon" is not a time' in smooth(text, fails=True)


def test_whole_numbers_with_no_header(smooth):
    text = "".join(f"{k},{3 * k},7\n" for k in range(1, 9))
    assert "--header" in smooth(text, fails=True)
    np.testing.assert_allclose(smooth(text, "--header", "t,x,y").vx, 3, rtol=1e-3)


@pytest.mark.parametrize("name, cell", [("alt (ft)", "{}"), ("AltitudeFeet", "{}"),
                                        ("alt", "{} ft")])
def test_maps_get_metres(name, cell, smooth, tmp_path):
    text = drive("t,lat,lon", **{name: [cell.format(10 * each) for each in CLIMB]})
    smooth(text, "-o", "out.gpx")
    height = ElementTree.parse(tmp_path / "out.gpx").findtext(".//{*}ele")
    assert float(height) == pytest.approx(304.8)
    smooth(text, "-o", "out.geojson")
    feature = json.loads((tmp_path / "out.geojson").read_text())["features"][0]
    assert feature["properties"]["v_up"][9] == pytest.approx(20 * 0.3048, 1e-3)


@pytest.mark.parametrize("gps, utc", [("2012/05/01 10:00:15", "2012-05-01T10:00:00Z"),
                                      ("2017/01/01 00:00:16", "2016-12-31T23:59:59Z"),
                                      ("2017/01/01 00:00:18", "2017-01-01T00:00:00Z")])
def test_gpx_gets_utc(gps, utc, smooth, tmp_path):
    smooth(f"% GPST latitude(deg) longitude(deg) height(m)\n{gps} 50 8 7\n", "-o", "out.gpx")
    assert ElementTree.parse(tmp_path / "out.gpx").findtext(".//{*}time") == utc


def test_geocentric_deviations_and_velocities_are_turned_to_east_and_north(smooth):
    """At longitude 90 on the equator, east is along -x and north along z."""
    text = "% GPST x-ecef(m) y-ecef(m) z-ecef(m) sdx(m) sdy(m) sdz(m) sdxy(m) sdyz(m) sdzx(m) " \
           "vx(m/s) vy(m/s) vz(m/s)\n2024/06/01 10:00:00 0 6378137 0 0.1 0.2 0.3 0 0 0 4 5 6\n"
    names = ["sde(m)", "sdn(m)", "ve(m/s)", "vn(m/s)"]
    np.testing.assert_allclose(smooth(text, "--keep", ",".join(names))[names], [[0.1, 0.3, -4, 6]])


def test_a_phones_timeline(smooth):
    result = smooth(json.dumps({
        "semanticSegments": [{"timelinePath": [{"point": "50.0°, -8.0°", "time": iso(START)}]}],
        "rawSignals": [{"wifiScan": {}}, {"position": {"LatLng": "50.001°, -8.0°",
                                                       "timestamp": iso(second(60))}}]}))
    np.testing.assert_allclose(result[["lat", "lon"]], [[50, -8], [50.001, -8]], atol=1e-5)


def test_points_between_subfolders_stay_one_track(smooth):
    result = smooth(KML.format("".join(
        mark(second(k)) + f"<Folder>{mark(second(k), 51)}</Folder>" for k in range(5))))
    assert sorted(result.track.value_counts()) == [1] * 5 + [5]


@pytest.fixture(scope="module")
def long_track(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.csv"
    walk = np.random.default_rng(1).normal(size=(1_000_000, 2)).cumsum(0).round(1)
    pd.DataFrame(walk, columns=["x", "y"]).to_csv(path, index_label="t")
    return path


def test_an_interrupted_stream_of_a_file_leaves_the_old_output(long_track, tmp_path):
    output = tmp_path / "out.csv"
    output.write_text("old")
    child = subprocess.Popen([os.environ["TWOFILTER"], "smooth", long_track,
                              "--lag", "5", "-o", output],
                             stderr=subprocess.PIPE)
    child.stderr.readline()
    child.send_signal(signal.SIGINT)
    assert b"interrupted" in child.communicate()[1] and child.returncode == -signal.SIGINT
    assert output.read_text() == "old" and list(tmp_path.iterdir()) == [output]


def test_a_long_fit_shows_that_it_is_going_on(long_track, tmp_path):
    (tmp_path / "m.toml").write_text(
        'states = ["a", "b"]\nmeasurements = ["x", "y"]\n[prior]\nmean = [0, 0]\n'
        "covariance = [[9, 0], [0, 9]]\n[transition]\nmatrix = [[1, 0], [0, 1]]\n"
        "[measurement]\nmatrix = [[1, 0], [0, 1]]\n")
    ours, theirs = pty.openpty()
    child = subprocess.Popen([os.environ["TWOFILTER"], "smooth", long_track, "--model",
                              tmp_path / "m.toml", "-o", tmp_path / "out.csv"], stderr=theirs)
    os.set_blocking(ours, False)
    shown = b""
    while child.poll() is None and b"fitting, " not in shown:
        clock.sleep(0.05)
        shown += open(ours, "rb", closefd=False).read() or b""
    child.kill()
    child.wait()
    os.close(ours)
    os.close(theirs)
    assert b"\rtwofilter: fitting, " in shown


def test_the_height_of_a_box_is_no_coordinate(smooth):
    result = smooth("frame,x,y,width,height\n" + "".join(f"{k},{k},0,5,{k}\n" for k in range(9)))
    assert "z" not in result and "counted in frames" in result.attrs["notes"]
