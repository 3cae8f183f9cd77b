"""The right results for files as people save them. usage: check_saved.py PROGRAM SHARED"""
import csv
import io
import json
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAM, SAVED = sys.argv[1], Path(sys.argv[2]).resolve() / "tracks/as-saved"
CHECKED = set()


def run(name, *flags):
    CHECKED.add(name)
    return subprocess.run([PROGRAM, "smooth", SAVED / name, *flags], capture_output=True, text=True)


def written(name, ending):
    with tempfile.TemporaryDirectory() as scratch:
        run(name, "-o", Path(scratch, "out" + ending)).check_returncode()
        return Path(scratch, "out" + ending).read_text()


class Saved(unittest.TestCase):
    def rows(self, name, *flags):
        done = run(name, *flags)
        self.assertEqual(done.returncode, 0, done.stderr)
        return list(csv.DictReader(io.StringIO(done.stdout)))

    def check(self, name, *flags, **values):
        for row in self.rows(name, *flags):
            for column, value in values.items():
                self.assertAlmostEqual(float(row[column]) / value, 1, delta=0.01, msg=name)

    def asks_for(self, flag, name, *flags):
        done = run(name, *flags)
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn(flag, done.stderr)

    def test_columns(self):
        self.check("hemisphere.csv", lat=-33.4, lon=-70.6)
        self.check("four-header-rows.csv", vx=1.1, vy=0.4)
        for name, count in [("track-is-heading.csv", 1), ("two-birds.csv", 2)]:
            self.assertEqual(len({row["track"] for row in self.rows(name)}), count)
        for name in ["position-in-one-cell.csv", "tracked-at.csv", "unit-in-cell.csv",
                     "flight-log.csv", "receiver.pos", "wrapped-header.csv"]:
            self.check(name, v_north=11.1)

    def test_times(self):
        self.check("date-and-seconds.csv", vx=0.01)
        for name in ["stopwatch.csv", "packed-minutes.csv", "packed-time-of-day.csv"]:
            self.check(name, vx=3)
        self.asks_for("--date-order", "two-digit-year.csv")
        self.check("two-digit-year.csv", "--date-order", "year-first", vx=3)
        self.asks_for("--date-order", "one-american-day.csv", "--every", "1")
        rows = self.rows("one-american-day.csv", "--every", "1", "--date-order", "month-first")
        self.assertEqual({row["time"][:10] for row in rows}, {"2024-03-04"})
        self.asks_for("steps back by an hour", "clocks-go-back.csv")
        for row in self.rows("clocks-go-back.csv", "--time-zone", "Europe/Berlin"):
            self.assertAlmostEqual(math.hypot(float(row["v_east"]), float(row["v_north"])), 5, 1)

    def test_maps(self):
        gpx = written("heart-rate.gpx", ".gpx")
        for part, count in {"<gpxtpx:hr>": 10, "<trkseg>": 2, "<wpt": 1, "cycling": 1}.items():
            self.assertEqual(gpx.count(part), count)
        feature, = json.loads(written("leg-over-date-line.csv", ".geojson"))["features"]
        first, second = feature["geometry"]["coordinates"]
        self.assertEqual((first[-1][0], second[0][0], first[-1][1]), (180, -180, second[0][1]))

    @classmethod
    def tearDownClass(cls):
        assert CHECKED == {path.name for path in SAVED.iterdir()}, "a file has no check"


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
