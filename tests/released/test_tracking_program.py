"""The command line's further flags, keys of model files, columns, JSON keys and input formats."""
import csv
import gzip
import json
import math
import os
import subprocess
from datetime import datetime, timezone
from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

import pytest

HERE = Path(__file__).resolve().parent
STORED = HERE.parent / "app" / "format-1"
PROGRAM = Path(os.environ["TWOFILTER"]).resolve()
READINGS = "t,x\n0,0\n1,0\n2,13\n"
PRIOR = "prior = { mean = [0], covariance = [[1]] }\n"
MOTION = "motion = { kind = 'random-walk', axes = 1, noise = 1 }\n"
SENSOR = "[[sensor]]\ncolumns = ['x']\nmeasures = ['x']\n"
WALK = PRIOR + MOTION + SENSOR
# With these, the estimates are the fixes.
AS_GIVEN = ["--process-noise", 1e6, "--measurement-noise", 1e-3, "--no-robust"]
WHOLE_OR_LIVE = pytest.mark.parametrize("lag", [[], ["--lag", 30]], ids=["whole", "live"])


def near(expected, tolerance=1e-6):
    return pytest.approx(expected, rel=0, abs=tolerance)


def run(*words):
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read_json(name):
    return json.loads(Path(name).read_text())


class Table:
    def __init__(self, text):
        self.header, *self.rows = csv.reader(text.splitlines())

    def texts(self, name):
        return [row[self.header.index(name)] for row in self.rows]

    def __getitem__(self, name):
        return [float(cell) for cell in self.texts(name)]

    def starts(self, columns):
        return (",".join(self.header) + ",").startswith(columns + ",")


def smooth(content, *flags, model=None):
    """The input has no ending, since its content tells its format."""
    Path("input").write_bytes(content if isinstance(content, bytes) else content.encode())
    if model:
        Path("model.toml").write_text(model)
        flags += ("--model", "model.toml")
    text = run("smooth", "input", "--summary", "summary.json", *flags)
    return Table(text) if text else None


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


# Model files

@WHOLE_OR_LIVE
@pytest.mark.parametrize("model, means", [
    (WALK + "covariance = [[1]]", [1, 3, 8]),
    (WALK + "sd = ['sd']", [26 / 61, 78 / 61, 299 / 122]),
    (WALK + "covariance = [['variance']]", [26 / 61, 78 / 61, 299 / 122]),
    ("linearisation = 'jacobian'\n" + WALK + "sd = [1]\nrobust = false", [1, 3, 8]),
    ("linearisation = 'sigma-points'\n" + WALK + "sd = [1]", [1, 3, 8]),
    (WALK.replace("mean", "time = -1, mean") + "sd = [1]", [26 / 21, 65 / 21, 169 / 21]),
    (WALK.replace("mean", "time = '-1', mean") + "sd = [1]", [26 / 21, 65 / 21, 169 / 21])],
    ids=range(7))
def test_the_keys_of_a_motion_file(model, means, lag):
    table = "t,x,sd,variance\n0,0,1,1\n1,0,2,4\n2,13,3,9\n"
    assert smooth(table, *lag, model=model)["x"] == near(means)


@WHOLE_OR_LIVE
@pytest.mark.parametrize("turned", ["orientation = ['yaw']", "heading = 'compass'"])
def test_a_sensor_that_moves_and_turns(turned, lag):
    """A target at rest at (4, 5, 6)."""
    result = smooth("t,a,b,c,e,yaw,compass\n0,4,5,6,0,0,0\n1,5,-3,6,1,90,-90\n", *lag, model=f"""
motion = {{ kind = 'random-walk', axes = 3, noise = 1 }}
[[sensor]]
columns = ['a', 'b', 'c']
measures = ['relative-x', 'relative-y', 'relative-z']
sd = [1, 1, 1]
position = ['e', 0, 0]
angle_unit = 'degrees'
{turned}""")
    assert result["x"] + result["y"] + result["z"] == near([4, 4, 5, 5, 6, 6], 1e-3)


@WHOLE_OR_LIVE
def test_a_radar_on_a_ship(lag):
    result = smooth("t,r,bearing,r_sd,ship_x\n0,500,-53.13,1,0\n1,400,-90,2,300\n", *lag,
                    model=(HERE / "ship_radar.toml").read_text())
    assert result.starts("track,time,x,y,vx,vy,r_bias,x_sd,y_sd,vx_sd,vy_sd,r_bias_sd,status")
    assert result["x"] + result["y"] == near([300, 300, 400, 400], 2)


@WHOLE_OR_LIVE
def test_a_range_rate_from_a_moving_sensor(lag):
    """A target at rest at x = 100."""
    result = smooth("t,rate,e,ve\n0,-5,0,5\n1,-7,6,7\n", *lag, model="""
prior = { mean = [100, 0, 0, 0], covariance = [[1,0,0,0], [0,9,0,0], [0,0,1,0], [0,0,0,9]] }
motion = { kind = 'constant-velocity', axes = 2, noise = 1 }
[[sensor]]
columns = ['rate']
measures = ['range-rate']
sd = [1]
position = ['e', 0]
velocity = ['ve', 0]""")
    assert result["vx"] == near([0, 0], 0.5)


def test_biases():
    """The walk and the bias have one law, so each takes half."""
    result = smooth("id,t,x\na,0,0\na,1,0\na,2,13\n", "--covariance", "full",
                    model=WALK + "covariance = [[2]]\nbias_sd = [1]\nbias_drift = [1]")
    assert result.starts("track,time,x,x_bias,cov_x_x,cov_x_x_bias,cov_x_bias_x_bias,status")
    assert result["x"] + result["x_bias"] == near([0.5, 1.5, 4] * 2)
    bias = read_json("summary.json")["biases"]["a"]["x_bias"]
    assert [bias["mean"], bias["sd"]] == near([4, math.sqrt(3 / 2 + 4 / 13)])


def modes(first, second, table="mode"):
    return "".join(f"[[{table}]]\nname = '{name}'\nkind = 'random-walk'\naxes = 1\n{keys}\n"
                   for name, keys in [("calm", first), ("brisk", second)])


@WHOLE_OR_LIVE
@pytest.mark.parametrize("motion", [
    modes("noise = 1\nstay = 30", "noise = 1\nstay = 10"),
    "rates = [[0, 0.1], [0.3, 0]]\n" + modes("noise = 1", "noise = 1")], ids=["stays", "rates"])
def test_equal_modes_are_one_motion(motion, lag):
    result = smooth(READINGS, *lag, model=PRIOR + motion + SENSOR + "sd = [1]")
    assert result.starts("track,time,x,x_sd,status,p_calm,p_brisk")
    assert result["x"] + result["p_calm"] == near([1, 3, 8] + [0.75] * 3)


@WHOLE_OR_LIVE
def test_what_was_fitted_is_in_the_summary(lag):
    table = "t,x\n" + "".join(f"{k},{k / 2 + math.sin(k * k)}\n" for k in range(40))
    smooth(table, *lag, model=PRIOR + modes("noise = 0.1\nstay = 30", "stay = 10") + SENSOR)
    summary = read_json("summary.json")
    assert summary["mode_noise"]["brisk"] >= 0 and summary["sd"]["x"] >= 0


def test_a_mirror_image_is_in_the_summary():
    rows = "".join(f"a,{k},{math.hypot(40 + 2 * k, 50)},{math.hypot(60 - 2 * k, 50)}\n"
                   for k in range(10))
    smooth("id,t,p,q\n" + rows, model="""
motion = { kind = 'constant-velocity', axes = 2, noise = 0.01 }
sensor = [{ columns = ['p'], measures = ['range'], sd = [0.1], position = [0, 0] },
          { columns = ['q'], measures = ['range'], sd = [0.1], position = [100, 0] }]""")
    assert read_json("summary.json")["ambiguity"]["a"]


MATRICES = ("states = ['level']\nmeasurements = ['x']\n" + PRIOR
            + "transition = { matrix = [[1]], noise = [[1]] }\n[measurement]\nnoise = [[1]]\n")
WILD = "t,x,y\n" + "".join(f"{k},{1000 * (k == 10)},0\n" for k in range(21))
STATUSES = ["used"] * 10 + ["outlier"] + ["used"] * 10


@WHOLE_OR_LIVE
def test_wild_plots(lag):
    wary = WALK + "sd = [1]\nrobust = true"
    noise = ["--process-noise", 0.1, "--measurement-noise", 1]
    for result in [smooth(WILD, *lag, model=wary),
                   smooth(WILD, *lag, "--robust", model=WALK + "sd = [1]"),
                   smooth(WILD, *lag, "--robust", *noise)]:
        assert result.texts("status")[10] == "outlier" and result["x"] == near([0] * 21, 0.5)
    assert smooth(WILD, *lag, model=wary).texts("status") == STATUSES
    assert smooth(WILD, *lag, "--no-robust", model=wary)["x"][10] == near(1000 / math.sqrt(5), 1e-3)


def test_matrices_with_wild_or_missing_rows():
    result = smooth(WILD, "--robust", model=MATRICES + "matrix = [[1]]")
    assert result.starts("step,level,level_sd,status") and result.texts("status") == STATUSES
    holed = MATRICES + "matrix = [[[1]], [[nan]], [[1]]]"
    assert smooth("t,x\n0,0\n1,\n2,7\n", model=holed)["level"] == near([1, 3, 5])


# Scenarios

def test_evaluate():
    Path("walk.toml").write_text(WALK + "sd = [1]\n[scenario]\nsteps = 3\n")
    run("evaluate", "walk.toml", "--runs", 9, "--lag", 2, "--time", "--summary", "all.json")
    summary = read_json("all.json")
    found, best = summary["estimators"], summary["estimators"]["two-filter"]
    assert found["causal"]["rmse"] == near(found["forward"]["rmse"])
    assert [found["fixed-lag"]["rmse"], best["position_rmse"]] == near([best["rmse"]] * 2)
    assert found["robust"]["rmse"] == near(best["rmse"], 0.5) and best["seconds_per_step"] > 0
    assert isinstance(summary["remarks"], list)
    for name, variances in ("filter", [1 / 2, 3 / 5, 8 / 13]), ("smoother", [5/13, 6/13, 8/13]):
        bound = summary["cramer_rao"][name]
        for key in "rmse", "position_rmse":
            assert [each ** 2 for each in bound["by_step"][key]] == near(variances)
            assert bound[key] ** 2 == near(sum(variances) / 3)

    text = run("evaluate", STORED / "scenario.toml", "--runs", 2, "--basic", "--summary", "b.json")
    assert " ".join(text.split()).startswith(
        "estimator RMS error in theory NEES 99% bounds coverage failed position velocity")
    found = read_json("b.json")["estimators"]
    assert "causal" not in found
    best = found["two-filter"]
    assert math.hypot(best["position_rmse"], best["velocity_rmse"]) == near(best["rmse"])
    assert set(best["by_step"]) >= {"position_rmse", "velocity_rmse", "theoretical_position_rmse",
                                    "theoretical_velocity_rmse"}


def test_score():
    Path("truth.csv").write_text("t,x,vx\n0,0,0\n1,0,0\n")
    Path("mine.csv").write_text("t,x,vx\n0,3,4\n1,-3,4\n")
    run("score", "mine.csv", "--truth", "truth.csv", "--summary", "score.json")
    score = read_json("score.json")
    assert [score["position_rmse"], score["velocity_rmse"]] == near([3, 4])


@pytest.mark.parametrize("moves, columns", [
    ("route = [[0, 1], [2, 9]]", "time,d,sensor0_x,sensor0_vx"),
    ("position = [1]\nvelocity = [4]", "time,d,sensor0_x")], ids=["route", "velocity"])
def test_simulate(moves, columns):
    """All that this sensor gets wrong is a slow error, which hardly changes in two seconds."""
    Path("run.toml").write_text(
        "scenario = { steps = 3 }\n" + PRIOR + modes("noise = 1\nstay = 9", "noise = 2\nstay = 9")
        + "[[sensor]]\ncolumns = ['d']\nmeasures = ['relative-x']\nsd = [1e-4]\n"
        + "slow_sd = [100]\nslow_time = 1e12\n" + moves)
    run("simulate", "run.toml", "--output", "run")
    truth, seen = (Table(Path(f"run/{name}.csv").read_text()) for name in ("truth", "measurements"))
    assert truth.starts("time,x,mode") and set(truth.texts("mode")) <= {"calm", "brisk"}
    assert seen.starts(columns) and seen["sensor0_x"] == near([1, 5, 9])
    errors = [d + place - x for d, place, x in zip(seen["d"], seen["sensor0_x"], truth["x"])]
    assert abs(errors[0]) > 1e-3 and errors == near([errors[0]] * 3, 0.01)
    result = Table(run("smooth", "run/measurements.csv", "--model", "run/model.toml"))
    assert result["x"] == near([x + errors[0] for x in truth["x"]], 0.01)


def test_what_is_only_assumed():
    Path("walk.toml").write_text(
        WALK + "sd = [1]\nbias_sd = [1]\nbias_drift = [0.1]\n[scenario]\nsteps = 3\n"
        "[assumed]\nlinearisation = 'sigma-points'\nrates = [[0, 0.1], [0.3, 0]]\n"
        + modes("noise = 1", "noise = 1", "assumed.mode")
        + SENSOR.replace("sensor", "assumed.sensor") + "sd = [1]\n")
    run("evaluate", "walk.toml", "--runs", 5, "--summary", "all.json")
    found = read_json("all.json")["estimators"]
    assert found["imm-filter"]["rmse"] == near(found["forward"]["rmse"])
    assert found["imm-smoother"]["rmse"] == near(found["two-filter"]["rmse"])


# Tracks with no model

def drive(names="", cells=""):
    """Due north at 11.1 m/s for 99 seconds, climbing by 1 m/s, with a scatter of about a metre."""
    return f"t,lat,lon,alt,hr{names}\n" + "".join(
        f"{k},{50 + 1e-4 * k + 1e-5 * math.sin(k * k)},{8 + 1e-5 * math.cos(k ** 3)},"
        f"{k + math.sin(2 * k * k) / 2},{k}{cells}\n" for k in range(100))


def findings(table, *flags):
    smooth(table, *flags)
    return read_json("summary.json")["tracks"][0]


def test_findings():
    found = findings(drive())
    assert (found["slow_error_from"], found["breaks"]) == ("usual", 0) and found["slow_error"] > 0
    assert [found["length"], found["moving_time"],
            found["ascent"]] == pytest.approx([1101, 99, 99], rel=0.15)
    stating = drive(",accuracy,hdop,speed,course", ",8,1,21.6,0")
    found = findings(stating)
    assert found["slow_error_from"] == "accuracy" and found["speed_unit"] == near(0.5144, 1e-3)
    assert findings(drive(",ve,vn", ",0,11.12"))["speed_unit"] == near(1)
    found = findings(stating, "--position-sd", "none", "--velocity", "none")
    assert found["slow_error_from"] == "usual" and found.get("speed_unit") is None
    assert findings(drive(",sd_e,sd_n", ",4,4"))["slow_error_from"] == "accuracy"
    assert findings(WILD, "--measurement-noise", 1)["slow_error_from"] == "none"
    found = findings(drive(), "--slow-error", 7)
    assert (found["slow_error_from"], found["slow_error"]) == ("given", near(7))


def test_argos_classes_are_an_accuracy():
    rows = "".join(f"{3600 * k},{10 + 0.02 * k + spread * math.sin(k * k)},"
                   f"{20 + spread * math.cos(k ** 3)},{grade}\n" for k, (grade, spread)
                   in enumerate([("3", 0.002), ("1", 0.01), ("A", 0.03), ("B", 0.07)] * 25))
    assert findings("t,lat,lon,lc\n" + rows, "--time-unit", "s")["slow_error_from"] == "accuracy"


def test_a_fit_that_makes_no_sense():
    rows = "".join(f"{k},{50 + math.sin(k * k)},{8 + math.cos(k ** 3)}\n" for k in range(60))
    assert findings("t,lat,lon\n" + rows)["doubt"]


@WHOLE_OR_LIVE
def test_the_slow_error_only_widens(lag):
    sharp, wide = (smooth(drive(), *lag, "--process-noise", 1, "--measurement-noise", 1,
                          "--slow-error", slow) for slow in (0, 7))
    assert wide["lat"] == near(sharp["lat"], 1e-9)
    assert wide["east_sd"] == near([math.hypot(sd, 7) for sd in sharp["east_sd"]], 1e-3)


def test_a_live_feed_fits_its_noise():
    assert smooth(drive(), "--lag", 5)["v_north"][10:] == near([11.12] * 90, 3)
    assert set(read_json("summary.json")) >= {"process_noise", "measurement_noise", "slow_error"}


@WHOLE_OR_LIVE
def test_keep(lag):
    table = "t,x,y,note\n0,0,0,a\n1,0,1,b\n2,13,2,c\n"
    for flags, model in (AS_GIVEN, None), ([], WALK + "sd = [1]"):
        assert smooth(table, *lag, *flags, "--keep", model=model).texts("note") == list("abc")
        result = smooth(table, *lag, *flags, "--keep", "x,note", model=model)
        assert result["input_x"] == [0, 0, 13]
        assert [name for name in result.header if name in ("note", "input_x", "status")] == [
            "status", "input_x", "note"]


# Input formats: six fixes, due north from 48 N 11.5 W at a height of 7 m, from 09:00 on 4 May 2024

LATS = [48 + k / 10000 for k in range(6)]
START = datetime(2024, 5, 4, 9, tzinfo=timezone.utc)


def ecef(lat, lon=math.radians(-11.5), height=7, squared_eccentricity=6.69437999014e-3):
    normal = 6378137 / math.sqrt(1 - squared_eccentricity * math.sin(lat) ** 2)
    across = (normal + height) * math.cos(lat)
    up = (normal * (1 - squared_eccentricity) + height) * math.sin(lat)
    return f"{across * math.cos(lon):.4f} {across * math.sin(lon):.4f} {up:.4f}"


def each_fix(pattern, between=""):
    return between.join(pattern.format(k=k, lat=lat, time=f"2024-05-04T09:00:0{k}Z",
                                       minutes=f"{0.006 * k:06.3f}", seconds=f"{0.36 * k:08.5f}",
                                       ecef=ecef(math.radians(lat)), hr=120 + k)
                        for k, lat in enumerate(LATS))


def nmea(*patterns):
    return "".join(f"${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\r\n"
                   for body in each_fix("\n".join(patterns), "\n").split("\n"))


def gpx(before, point, after):
    return ('<?xml version="1.0"?>\n<gpx version="1.1" creator="watch" '
            'xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">' + before + each_fix(
                f'<{point} lat="{{lat}}" lon="-11.5"><ele>7</ele><time>{{time}}</time>'
                f"<extensions><x:hr>{{hr}}</x:hr></extensions></{point}>") + after + "</gpx>")


def kml(content):
    return ('<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2" '
            f'xmlns:gx="http://www.google.com/kml/ext/2.2"><Folder>{content}</Folder></kml>')


def rtklib(names, row):
    return f"% program : RTKPOST\n%\n%  GPST  {names}  Q  ns\n" + each_fix(row + "  1  9\n")


TABLE = "time,lat,lon,ele,hr\n" + each_fix("{time},{lat},-11.5,7,{hr}\n")
FORMATS = {
    "gzip": gzip.compress(TABLE.encode()),
    "gpx": gpx("<metadata><name>Ride</name></metadata><trk><trkseg>", "trkpt", "</trkseg></trk>"),
    "gpx route": gpx("<rte>", "rtept", "</rte>"),
    "gpx waypoints": gpx("", "wpt", ""),
    "tcx": '<?xml version="1.0"?>\n<TrainingCenterDatabase><Activities><Activity><Id>Ride</Id>'
    "<Lap><Track>" + each_fix(
        "<Trackpoint><Time>{time}</Time><Position><LatitudeDegrees>{lat}</LatitudeDegrees>"
        "<LongitudeDegrees>-11.5</LongitudeDegrees></Position><AltitudeMeters>7</AltitudeMeters>"
        "</Trackpoint>") + "</Track></Lap></Activity></Activities></TrainingCenterDatabase>",
    "kml track": kml("<Placemark><gx:Track>" + each_fix("<when>{time}</when>")
                     + each_fix("<gx:coord>-11.5 {lat} 7</gx:coord>") + "</gx:Track></Placemark>"),
    "kml points": kml(each_fix("<Placemark><TimeStamp><when>{time}</when></TimeStamp><Point>"
                               "<coordinates>-11.5,{lat},7</coordinates></Point></Placemark>")),
    "geojson line": '{"type": "Feature", "properties": {"coordTimes": [' + each_fix('"{time}"', ",")
    + ']}, "geometry": {"type": "LineString", "coordinates": ['
    + each_fix("[-11.5, {lat}, 7]", ",") + "]}}",
    "geojson points": '{"type": "FeatureCollection", "features": [' + each_fix(
        '{{"type": "Feature", "properties": {{"time": "{time}"}}, '
        '"geometry": {{"type": "Point", "coordinates": [-11.5, {lat}, 7]}}}}', ",") + "]}",
    "nmea": nmea("GPRMC,09000{k}.00,A,48{minutes},N,01130.000,W,21.6,0.0,040524,,,A",
                 "GNGGA,09000{k}.00,48{minutes},N,01130.000,W,1,08,0.9,7.0,M,0.0,M,,"),
    "nmea gll": nmea("GPZDA,09000{k}.00,04,05,2024,00,00",
                     "GPGLL,48{minutes},N,01130.000,W,09000{k}.00,A,A",
                     "GPVTG,0.0,T,,M,21.6,N,40.0,K,A"),
    "rtklib": rtklib("latitude(deg) longitude(deg) height(m)",
                     "2024/05/04 09:00:0{k}.000  {lat} -11.5 7"),
    "rtklib weeks": rtklib("latitude(deg) longitude(deg) height(m)",
                           "2312 55080{k}.000  {lat} -11.5 7"),
    "rtklib minutes": rtklib("latitude(d'\") longitude(d'\") height(m)",
                             "2312 55080{k}.000  48 00 {seconds} -11 30 00.0 7"),
    "rtklib ecef": rtklib("x-ecef(m) y-ecef(m) z-ecef(m)", "2312 55080{k}.000  {ecef}"),
    "title and units": "Logger 7\ntime,Latitude (deg),Longitude (deg),height\nUTC,deg,deg,m\n"
    + each_fix("{time},{lat},-11.5,7 m\n"),
    "hemispheres": "time,lat,lon,ele\n" + each_fix("{time},N48 {minutes},11.5 W,7\n"),
    "one column": "tracked_at,geometry\n" + each_fix("{time},POINT (-11.5 {lat})\n"),
    "parts of a date": "year,month,day,hour,minute,second,lat,lon\n"
    + each_fix("2024,5,4,9,0,{k},{lat},-11.5\n"),
}


def written_times():
    """Of out.geojson, in seconds from the start. Times with no zone are taken as UTC."""
    texts = read_json("out.geojson")["features"][0]["properties"]["time"]
    times = [datetime.fromisoformat(text.replace("Z", "+00:00")) for text in texts]
    return [(time.replace(tzinfo=time.tzinfo or timezone.utc) - START).total_seconds()
            for time in times]


@pytest.mark.parametrize("name", FORMATS)
def test_formats(name):
    result = smooth(FORMATS[name], *AS_GIVEN)
    assert result["lat"] + result["lon"] == near(LATS + [-11.5] * 6)
    assert result["v_north"] == near([11.12] * 6, 0.05)
    if name not in ("nmea gll", "one column", "parts of a date"):
        assert result["alt"] == near([7] * 6, 1e-3)
    smooth(FORMATS[name], *AS_GIVEN, "-o", "out.geojson")
    assert written_times() == near(list(range(6)))


def test_an_rtklib_baseline_is_planar():
    result = smooth(rtklib("e-baseline(m) n-baseline(m) u-baseline(m)",
                           "2312 55080{k}.000  {k} 2 7"), *AS_GIVEN)
    assert result["x"] + result["y"] + result["z"] == near([*range(6)] + [2] * 6 + [7] * 6, 1e-3)


@pytest.mark.parametrize("name", ["gzip", "nmea", "rtklib"])
def test_formats_of_a_live_feed(name):
    assert smooth(FORMATS[name], *AS_GIVEN, "--lag", 2)["lat"] == near(LATS)


@pytest.mark.parametrize("spelling, flags", [
    ("24/05/04 09:00:0{k}", ["--date-order", "year-first"]),
    ("4 May 2024 09:00:0{k}", []),
    ("2024050409000{k}", []),
    ("5/4/2024 9:00:0{k} AM", ["--date-order", "month-first"]),
    ("125 of 24 at 09h00m0{k}", ["--time-format", "%j of %y at %Hh%Mm%S"]),
    ("2024-05-04 11:00:0{k}", ["--time-zone", "Europe/Berlin"]),
    ("2024-05-04 10:00:0{k}", ["--time-zone", "+01:00"]),
    ("2024-05-04 09:00:0{k}", ["--time-zone", "UTC"])])
def test_times(spelling, flags):
    smooth("time,lat,lon\n" + each_fix(spelling + ",{lat},-11.5\n"), *AS_GIVEN, *flags,
           "--every", 1, "-o", "out.geojson")
    assert written_times() == near(list(range(6)))


def test_a_new_segment_is_a_break():
    fourth = f'<trkpt lat="{LATS[3]}"'
    assert findings(FORMATS["gpx"].replace(fourth, "</trkseg><trkseg>" + fourth))["breaks"] == 1


def test_gpx_keeps_what_it_came_with():
    assert smooth(FORMATS["gpx"], *AS_GIVEN, "--keep", "hr")["hr"] == list(range(120, 126))
    smooth(FORMATS["gpx"], *AS_GIVEN, "-o", "out.gpx")
    root = ElementTree.parse("out.gpx").getroot()
    assert root.findtext("{*}metadata/{*}name") == "Ride"
    points = root.findall(".//{*}trkpt")
    assert [float(point.get("lat")) for point in points] == near(LATS)
    assert [(point.findtext("{*}type"), point.findtext(".//{*}hr")) for point in points] == [
        ("used", str(rate)) for rate in range(120, 126)]


def test_geojson_is_cut_at_the_date_line_and_read_again():
    smooth("id,time_ms,lat,lon,hr\na,0,0,179.999,1\na,20000,0,-179.999,2\n", *AS_GIVEN, "--keep",
           "hr", "-o", "out.geojson")
    feature = read_json("out.geojson")["features"][0]
    lines, properties = feature["geometry"]["coordinates"], feature["properties"]
    assert feature["geometry"]["type"] == "MultiLineString"
    assert [point[0] for line in lines for point in line] == near([179.999, 180, -180, -179.999])
    assert properties["status"] == ["used", "date-line", "date-line", "used"]
    assert (properties["hr"], properties["time_unit"]) == (["1", None, None, "2"], "ms")
    again = smooth(Path("out.geojson").read_bytes(), *AS_GIVEN)
    assert again.texts("track") == ["a", "a"] and again["v_east"] == near([11.13] * 2, 0.05)
