"""The right results for tracks/misread. usage: check_misread.py PROGRAM SHARED"""
import io
import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

PROGRAM, FILES = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve() / "tracks/misread"


class Misread(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_on(self, name, *flags):
        return subprocess.run([PROGRAM, "smooth", FILES / name, "--summary", "s.json", *flags],
                              cwd=self.folder, capture_output=True, text=True)

    def smooth(self, name, *flags):
        run = self.run_on(name, *flags)
        self.assertEqual(run.returncode, 0, run.stderr)
        self.notes, self.summary = run.stderr, json.loads((self.folder / "s.json").read_text())
        return pd.read_csv(io.StringIO(run.stdout)) if run.stdout else None

    def test_rows_tracks_and_statuses(self):
        for name, (rows, tracks, statuses) in {
                "sparse-in-march.csv": (12, 1, {}), "blank-id.csv": (2340, 12, {}),
                "two-ships.geojson": (80, 2, {}), "drone.csv": (600, 1, {}),
                "track-angle.geojson": (8, 1, {}), "ubx-mixed.nmea": (6, 1, {}),
                "gns.nmea": (6, 1, {}), "stamped-comment.nmea": (6, 1, {}),
                "enu-outvel.pos": (4, 1, {}), "poses.txt": (40, 1, {}), "odometry.csv": (40, 1, {}),
                "location-history.json": (2, 1, {}), "frames.csv": (40, 1, {}),
                "greenwich.csv": (20, 1, {}), "lost-newlines.nmea": (150, 1, {}),
                "multigeometry.kml": (150, 1, {}), "track-and-points.kml": (300, 2, {}),
                "5hz-whole-seconds.nmea": (150, 1, {}), "one-bad-time.csv": (50, 1, {"no-time": 1}),
                "blank-times.kml": (150, 1, {"no-time": 50}),
                "null-geometry.geojson": (150, 1, {"no-fix": 5})}.items():
            with self.subTest(name):
                table = self.smooth(name)
                self.assertEqual((len(table), table.track.nunique()), (rows, tracks))
                self.assertEqual(table.status[table.status != "used"].value_counts().to_dict(),
                                 statuses)

    def test_what_is_no_fix(self):
        for name, rows in {"dead-reckoning.nmea": [3, 4, 5], "mode-n.nmea": [3, 4, 5],
                           "fix-none.gpx": [2], "ios.csv": [2], "empty-point.geojson": [7]}.items():
            self.assertEqual(list(np.flatnonzero(self.smooth(name).status == "no-fix")), rows, name)

    def test_heights(self):
        self.assertIn("alt", self.smooth("height.csv"))
        self.assertAlmostEqual(self.summary["tracks"][0]["ascent"], 118, delta=3)
        np.testing.assert_allclose(self.smooth("gns.nmea").alt, 100)
        np.testing.assert_allclose(self.smooth("clamp.kml").alt, 600)

    def test_what_receivers_state(self):
        self.smooth("ais-flag.csv")
        self.assertEqual(self.summary["tracks"][0]["slow_error_from"], "usual")
        self.smooth("speed-unit.csv")
        self.assertIn("in km/h", self.notes)
        self.assertLess(self.smooth("ecef.pos").east_sd.max(), 0.01)
        self.assertTrue(self.smooth("track-angle.geojson").v_east.notna().all())
        np.testing.assert_allclose(self.smooth("trailing-minus.csv").lon, -1.0929)

    def test_times(self):
        self.smooth("drone.csv")
        self.assertIn("(milliseconds)", self.notes)
        self.smooth("frames.csv")
        self.assertIn("counted in frames", self.notes)
        self.assertEqual(set(self.smooth("second-day.nmea").time[10:].str[:10]), {"2024-06-03"})
        times = pd.to_datetime(self.smooth("midnight.nmea").time)
        self.assertLess((times.max() - times.min()).total_seconds(), 180)
        self.assertTrue(times.notna().all())

    def test_units_on_the_way_out(self):
        def written(name, element):
            self.smooth(name, "-o", "out.gpx")
            return ElementTree.parse(self.folder / "out.gpx").findtext(".//{*}" + element)
        self.assertAlmostEqual(float(written("feet.csv", "ele")), 3048)
        self.assertEqual(written("gpst.pos", "time"), "2024-06-03T10:00:00Z")
        self.smooth("feet.csv", "-o", "out.geojson")
        feature = json.loads((self.folder / "out.geojson").read_text())["features"][0]
        self.assertAlmostEqual(feature["geometry"]["coordinates"][0][2], 3048)

    def test_raw_ais_is_named(self):
        self.assertRegex(self.run_on("raw-ais.nm4").stderr, "raw AIS.*decode")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
