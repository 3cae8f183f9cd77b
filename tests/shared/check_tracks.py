"""The right results for the reference tracks. usage: check_tracks.py PROGRAM SHARED"""
import csv
import io
import json
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAM, SHARED = sys.argv[1], Path(sys.argv[2]).resolve()
TRACKS = SHARED / "tracks"


def read(name):
    with (TRACKS / name).open(newline="") as file:
        return list(csv.DictReader(file))


def smooth(name, *flags):
    run = subprocess.run([PROGRAM, "smooth", TRACKS / name, *flags],
                         capture_output=True, text=True, check=True)
    return list(csv.DictReader(io.StringIO(run.stdout))), run.stderr


def column(rows, name):
    return [float(row[name]) for row in rows]


def speeds(rows):
    return list(map(math.hypot, column(rows, "v_east"), column(rows, "v_north")))


def count(rows, status):
    return sum(row["status"] == status for row in rows)


def rms(rows, truth, scales):
    squares = sum(((float(a[name]) - float(b[name])) * scale) ** 2
                  for a, b in zip(rows, truth) for name, scale in scales.items())
    return math.sqrt(squares / len(rows))


class Tracks(unittest.TestCase):
    def test_no_row_is_lost(self):
        for path in [*TRACKS.glob("*.csv"), *TRACKS.glob("awkward/*"), *TRACKS.glob("gpx/*")]:
            text = path.read_text(errors="replace")
            rows = text.count("<trkpt") if path.suffix == ".gpx" else len(text.splitlines()) - 1
            self.assertEqual(len(smooth(path)[0]), rows, path)

    def test_ais(self):
        given, (rows, _) = read("ais-solent.csv"), smooth("ais-solent.csv")
        self.assertEqual(len({row["track"] for row in rows}), 87)
        wild = next(i for i, row in enumerate(given) if float(row["Longitude_degrees"]) > 54)
        self.assertEqual(rows[wild]["status"], "outlier")
        with tempfile.NamedTemporaryFile("w") as file:
            lines = (TRACKS / "ais-solent.csv").read_text().splitlines(keepends=True)
            file.writelines(lines[:wild + 1] + lines[wild + 2:])
            file.flush()
            without = smooth(file.name)[0]
        del rows[wild]
        for name in ["lat", "lon"]:
            moved = max(abs(float(a[name]) - float(b[name])) for a, b in zip(rows, without))
            self.assertLess(moved * 111e3, 0.05)

    def test_adsb(self):
        rows, _ = smooth("adsb-uk.csv")
        names = {row["track"] for row in rows}
        self.assertEqual(len(names), 76)
        self.assertLessEqual({"3e3078", "4068e1"}, names)
        fresh = {(row["icao24"], row["lastposupdate"]) for row in read("adsb-uk.csv")}
        stale = count(smooth("adsb-uk.csv", "--time", "lastposupdate")[0], "duplicate")
        self.assertEqual(stale, len(rows) - len(fresh))

    def test_landing(self):
        rows, said = smooth("adsb-landing.csv")
        self.assertEqual(len({row["track"] for row in rows}), 1)
        self.assertIn("Unix milliseconds", said)
        given = read("adsb-landing.csv")
        spikes = [i for i, row in enumerate(given) if float(row["altitude"]) > 20000]
        self.assertEqual({rows[i]["alt_status"] for i in spikes}, {"outlier"})
        fresh = [i for i in spikes if given[i]["latitude"] != given[i - 1]["latitude"]]
        self.assertEqual([rows[i]["status"] for i in fresh], ["used", "used"])
        self.assertLess(max(column(rows, "alt")), 14500)

    def test_gpx(self):
        self.assertEqual(count(smooth("gpx/partly-timed.gpx")[0], "no-time"), 358)
        rows, said = smooth("gpx/useless-times.gpx")
        self.assertIn("do not advance", said)
        self.assertEqual({row["v_east"] for row in rows}, {""})

    def test_awkward(self):
        for name, speed in [("date-line", 2.2), ("over-the-pole", 11.2)]:
            for value in speeds(smooth(f"awkward/{name}.csv")[0]):
                self.assertAlmostEqual(value, speed, 1)
        for name, state in [("unsorted-and-repeated", {"vx": 2, "vy": 1}),
                            ("standing-still", {"x": 5, "y": 5, "vx": 0, "vy": 0})]:
            rows, _ = smooth(f"awkward/{name}.csv")
            self.assertLess(rms(rows, [state] * len(rows), dict.fromkeys(state, 1)), 1e-9)
        self.assertEqual(count(smooth("awkward/unsorted-and-repeated.csv")[0], "duplicate"), 1)
        rows, _ = smooth("awkward/ids-are-text.csv")
        self.assertEqual((len({row["track"] for row in rows}), rows[2]["x"]), (3, "500"))
        rows, _ = smooth("awkward/no-fix-marker.csv")
        self.assertEqual((rows[1]["status"], round(float(rows[1]["lat"]), 7)), ("no-fix", 55.0001))

    def test_gnss(self):
        metres = {"lat": 110943, "lon": 91108}
        stated = ["--position-sd", "sd_e,sd_n", "--velocity", "ve,vn"]
        for flags, most in [([], 7.56), (stated, 6.3)]:
            rows, _ = smooth("gnss/fixes.csv", *flags)
            error = rms(rows, read("gnss/truth.csv"), metres)
            print(f"gnss {' '.join(flags)}: {error:.2f} m")
            self.assertLessEqual(error, most)
            self.assertLess(max(speeds(rows)), 20)

    def test_good_fixes_are_kept(self):
        for name, most in [("excursion.csv", 2), ("step-near-end.csv", 2),
                           ("step-near-start.csv", 2), ("swim.csv", 16), ("rounded.nmea", 0)]:
            rows, _ = smooth(f"harmed/{name}")
            self.assertGreaterEqual(count(rows, "used"), len(rows) - most, name)
        self.assertGreater(min(speeds(rows)), 0)

    def test_a_wrong_date_and_a_drifting_height(self):
        with tempfile.TemporaryDirectory() as scratch:
            summary = Path(scratch, "s.json")
            rows, _ = smooth("harmed/stale-date.csv", "--summary", summary)
            (track,) = json.loads(summary.read_text())["tracks"]
        self.assertEqual(count(rows, "used"), len(rows) - 1)
        self.assertAlmostEqual(track["length"], 1190, delta=5)
        self.assertIn("cannot be told from the drift", smooth("harmed/level-ground.csv")[1])

    def test_radar(self):
        rows, _ = smooth("radar/measurements.csv", "--model", TRACKS / "radar/model.toml")
        for name, most in {"x": 0.045, "y": 0.06, "vx": 0.10, "vy": 0.12}.items():
            error = rms(rows, read("radar/truth.csv"), {name: 1})
            print(f"radar {name}: {error:.4f}")
            self.assertLessEqual(error, most)

    def test_nile(self):
        with tempfile.TemporaryDirectory() as scratch:
            model, summary = Path(scratch, "m.toml"), Path(scratch, "s.json")
            model.write_text('time = "step"\nmotion = {kind = "random-walk", axes = 1}\n'
                             'sensor = [{columns = ["z0"], measures = ["x"]}]\n')
            smooth(SHARED / "outside/nile-r-tssmooth/measurements.csv",
                   "--model", model, "--summary", summary)
            fitted = json.loads(summary.read_text())
        variances = fitted["sd"]["z0"] ** 2, fitted["process_noise"]
        print("nile: %.1f and %.2f" % variances)
        for variance, published in zip(variances, [15099, 1469.1]):
            self.assertAlmostEqual(variance / published, 1, delta=1e-3)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
