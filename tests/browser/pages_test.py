"""Opens the program's pages in headless Chromium. usage: pages_test.py PROGRAM"""
import csv
import math
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

PROGRAM = Path(sys.argv[1]).resolve()
AWKWARD_NAMES = ['<b>&"', "</script><b>x"]
COUNT_PIXELS = """
    const [id, red, green, blue] = arguments;
    const canvas = document.getElementById(id);
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((_, i) => i % 4 === 0 && data[i + 3] > 100 &&
        Math.hypot(data[i] - red, data[i + 1] - green, data[i + 2] - blue) < 30).length;"""


class Pages(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ["headless", "disable-gpu", "disable-background-networking", "no-first-run",
                     "disable-component-update", "disable-sync", "window-size=1200,1000"]:
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        cls.browser = webdriver.Chrome(service=Service(shutil.which("chromedriver")),
                                       options=options)
        cls.addClassCleanup(cls.browser.quit)
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))

    def show(self, *arguments):
        subprocess.run([PROGRAM, *arguments, "--plot", "page.html"], cwd=self.folder,
                       check=True, capture_output=True)
        self.browser.get((self.folder / "page.html").as_uri())

    def show_tracks(self, names):
        with (self.folder / "t.csv").open("w", newline="") as file:
            table = csv.writer(file)
            table.writerow(["mmsi", "time", "lat", "lon"])
            for k in range(60):
                for i, name in enumerate(names):
                    wild = 0.002 * (k == 30 and i == 0)
                    table.writerow([name, 10 * k, 50 + i / 500 + k / 1e4 + wild,
                                    k / 5e3 + 2e-5 * math.sin(k * k + i)])
        self.show("smooth", "t.csv")

    def find(self, name):
        return self.browser.find_element(By.ID, name)

    def pixels(self, canvas, colour):
        return self.browser.execute_script(COUNT_PIXELS, canvas, *bytes.fromhex(colour))

    def tearDown(self):
        self.assertEqual([entry for entry in self.browser.get_log("browser")
                          if entry["level"] == "SEVERE"], [])

    def test_an_attitude_is_drawn(self):
        examples = Path(__file__).resolve().parents[2] / "docs/examples"
        self.show("smooth", examples / "drive-fixes.csv", "--imu", examples / "drive-imu.csv")
        self.assertEqual(self.browser.execute_script("return data.tracks[0].breaks"), [])
        for angle in ["roll", "pitch", "yaw"]:
            self.assertGreater(self.pixels(angle, "1662c4"), 300)

    def test_one_track_is_drawn_and_zooms(self):
        self.show_tracks(["ferry"])
        self.assertFalse(self.find("attitude-charts").is_displayed())
        self.assertIn("60 rows \u00b7 1 outlier", self.find("facts").text)
        self.assertGreater(self.pixels("map", "1662c4"), 300)
        self.assertGreater(self.pixels("map", "d1342a"), 5)
        self.assertGreater(self.pixels("speed", "1662c4"), 300)
        scale = float(self.find("map").get_attribute("data-scale"))
        self.find("zoom-in").click()
        self.assertEqual(float(self.find("map").get_attribute("data-scale")), 2 * scale)

    def test_a_pause_breaks_the_line_and_the_title_has_no_path(self):
        def drawn(pause):
            rows = [f"{t + pause * (t >= 30)},{50 + t / 2e4 + 0.02 * (t >= 30)},0.1\n"
                    for t in range(60)]
            (self.folder / "t.csv").write_text("t,lat,lon\n" + "".join(rows))
            self.show("smooth", self.folder / "t.csv")
            return self.pixels("map", "1662c4")

        self.assertLess(drawn(pause=36_000), drawn(pause=400) / 3)
        self.assertEqual(self.browser.title, "t.csv")
        self.assertIn("length", self.find("facts").text)

    def test_names_among_87_tracks_stay_text(self):
        self.show_tracks(AWKWARD_NAMES + [str(i) for i in range(85)])
        self.assertIn("87 tracks", self.find("facts").text)
        for name in AWKWARD_NAMES:
            Select(self.find("track")).select_by_index(1 + AWKWARD_NAMES.index(name))
            self.assertIn(f"Track {name} ", self.find("facts").text)
        self.assertEqual(self.browser.find_elements(By.CSS_SELECTOR, "#facts *, option *"), [])

    def test_an_evaluation_has_its_table_and_curves(self):
        scenario = Path(__file__).resolve().parents[2] / "sim/scenarios/singular-transition.toml"
        self.show("evaluate", scenario, "--runs", "200")
        self.assertIn("independent-fusion", self.find("table").text)
        self.assertGreater(self.pixels("anees", "d1342a"), 200)
        self.browser.find_elements(By.TAG_NAME, "input")[4].click()
        self.assertEqual(self.pixels("anees", "d1342a"), 0)

    def test_a_sweep_draws_the_error_against_what_was_swept(self):
        scenario = Path(__file__).resolve().parents[2] / "sim/scenarios/outage.toml"
        self.show("evaluate", scenario, "--runs", "20", "--sweep", "motion.noise=0.1,1,10")
        text = self.browser.find_element(By.TAG_NAME, "body").text
        self.assertIn("motion.noise", text)
        self.assertIn("independent-fusion", text)
        self.assertTrue(self.browser.find_elements(By.CSS_SELECTOR, "svg polyline, svg path"))

    def test_both_filters_are_drawn_with_their_fusion(self):
        scenario = Path(__file__).resolve().parents[2] / "sim/scenarios/outage.toml"
        subprocess.run([PROGRAM, "simulate", scenario, "--output", "run"], cwd=self.folder,
                       check=True, capture_output=True)
        self.show("smooth", "run/measurements.csv", "--model", "run/model.toml", "--filters")
        for colour in ["18875a", "8a4bc0", "1662c4"]:
            self.assertGreater(self.pixels("filter-deviations", colour), 50, colour)

    def test_modes_colour_the_track_and_their_names_stay_text(self):
        root = Path(__file__).resolve().parents[2]
        model = (root / "docs/examples/modes.toml").read_text().replace('"straight"', '"<b>on"')
        (self.folder / "m.toml").write_text(model)
        rows = [f"{t},{5 * min(t, 60)},{5 * max(t - 60, 0)}\n" for t in range(0, 120, 2)]
        (self.folder / "t.csv").write_text("t,x,y\n" + "".join(rows))
        self.show("smooth", "t.csv", "--model", "m.toml")
        self.assertIn("<b>on", self.find("keys").text)
        self.assertGreater(self.pixels("map", "c2620a"), 20)
        self.assertGreater(self.pixels("modes", "c2620a"), 200)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
