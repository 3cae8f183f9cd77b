"""The models of ../shared/refused, against its README. usage: check_refused.py PROGRAM SHARED"""
import io
import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import pandas as pd

PROGRAM = sys.argv[1]
FOLDER = Path(sys.argv[2]) / "refused"
WITHOUT_S = """
states = ["level", "c"]
measurements = ["y"]
prior = {mean = [0, 0], covariance = [[0, 0], [0, 0]], diffuse = [true, true]}
transition = {matrix = [[1, 0], [0, -1]], noise = [[1, 0], [0, 0.01]]}
measurement = {matrix = [[1, 1]], noise = [[1]]}
"""


def smoothed(name, *flags, model=None):
    with tempfile.TemporaryDirectory() as folder:
        path, summary = Path(folder) / "model.toml", Path(folder) / "summary.json"
        path.write_text(model or (FOLDER / f"{name}.toml").read_text())
        done = subprocess.run([PROGRAM, "smooth", FOLDER / f"{name}.csv", "--model", path,
                               "--summary", summary, *flags], capture_output=True, text=True)
        if done.returncode != 0:
            raise ValueError(done.stderr)
        return (pd.read_csv(io.StringIO(done.stdout)),
                json.loads(summary.read_text())["log_likelihood"])


class Refused(unittest.TestCase):
    def test_misfit(self):
        table, likelihood = smoothed("misfit")
        self.assertAlmostEqual(likelihood, -116633690.0914, places=3)
        np.testing.assert_allclose(table.loc[100, ["y", "ma"]], [-9999, -4999.14923], atol=1e-5)

    def test_open_lag(self):
        table, _ = smoothed("open-lag", "--open-states")
        np.testing.assert_allclose(table["level"], [1.5, 2, 2.5])
        self.assertEqual(np.argwhere(np.isinf(table[["level_sd", "lag_sd"]].values)).tolist(),
                         [[0, 1]])

    def test_last_harmonic(self):
        table, likelihood = smoothed("last-harmonic", "--open-states")
        known, known_likelihood = smoothed("last-harmonic", model=WITHOUT_S)
        self.assertTrue(np.isinf(table["s_sd"]).all())
        np.testing.assert_allclose(table[known.columns], known, atol=1e-9)
        self.assertAlmostEqual(likelihood, known_likelihood)

    def test_the_refusal_names_the_option(self):
        for name in ("open-lag", "last-harmonic"):
            self.assertRaisesRegex(ValueError, "--open-states", smoothed, name)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
