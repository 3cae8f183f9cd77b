"""Runs check-inertial on the recordings as other devices would have logged them.

usage: check_inertial.py PROGRAM SHARED
"""
import json
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

FORCES, RATES = ["ax", "ay", "az"], ["gx", "gy", "gz"]


def as_another_device(case, random, late):
    """In g and degrees, mounted anyhow, and with a clock that is off."""
    imu = pd.read_csv(case / "imu.csv")
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    turn *= np.linalg.det(turn)
    imu[FORCES] = imu[FORCES].to_numpy() @ turn / 9.80665
    imu[RATES] = np.degrees(imu[RATES].to_numpy() @ turn)
    imu["time"] += late
    imu.to_csv(case / "imu.csv", index=False, float_format="%.6f")


def with_spikes(case, random):
    """Of 5 m, in 2% of the fixes. The limits grow by half."""
    fixes = pd.read_csv(case / "fixes.csv")
    rows = random.choice(len(fixes), round(0.02 * len(fixes)), replace=False)
    spikes = 5 / 111_000 * np.exp(2j * np.pi * random.random(len(rows)))
    fixes.loc[rows, "lat"] += spikes.imag
    fixes.loc[rows, "lon"] += spikes.real / np.cos(np.radians(fixes["lat"][rows]))
    fixes.to_csv(case / "fixes.csv", index=False)
    limits = json.loads((case / "limits.json").read_text())
    limits["error"] = {span: round(1.5 * most, 3) for span, most in limits["error"].items()}
    (case / "limits.json").write_text(json.dumps(limits))


def check(program, shared, seed, late, spiked):
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        for source in sorted((shared / "inertial").iterdir()):
            case = Path(folder) / source.name
            case.mkdir()
            for file in source.iterdir():
                shutil.copyfile(file, case / file.name)
            as_another_device(case, random, late)
            if spiked:
                with_spikes(case, random)
        run = subprocess.run([sys.executable, shared / "tools/check-inertial", program, folder],
                             capture_output=True, text=True)
    print(f"clock {late:+} s{', spikes' if spiked else ''}\n{run.stdout}{run.stderr}", end="")
    return run.returncode


def main(program, shared):
    trials = [(1, 0.5, False), (2, -0.5, False), (3, 0.5, True), (4, -0.5, True)]
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda trial: check(program, Path(shared), *trial), trials))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
