"""The program on large files, beside pandas only reading and writing. usage: files.py PROGRAM"""
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

WAYS: dict[str, list[str]] = {
    "given noise": ["--process-noise", "0.1", "--measurement-noise", "5", "--no-robust"],
    "fitted and robust": []}


def write_tracks(path: Path, steps: int, density: float) -> None:
    """1,000 interleaved tracks with irregular steps, of which one fix in 200 is wild."""
    random = np.random.default_rng(1)
    dt = random.uniform(0.5, 1.5, (steps, 1000))
    speed = np.cumsum(np.sqrt(density * dt) * random.normal(size=(2, *dt.shape)), axis=1) + 5
    noise = random.normal(size=speed.shape) * np.where(random.random(dt.shape) < 0.005, 200, 5)
    x, y = np.cumsum(speed * dt, axis=1) + noise
    pd.DataFrame({"id": np.tile(np.arange(1000), steps), "time": dt.cumsum(axis=0).ravel(),
                  "x": x.ravel(), "y": y.ravel()}).round(3).to_csv(path, index=False)


def run(program: str, folder: Path, flags: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    (folder / "out.csv").unlink(missing_ok=True)
    start = time.perf_counter()
    child = subprocess.Popen([program, "smooth", folder / "in.csv", "-o", folder / "out.csv",
                              *flags], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError("the program failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def time_pandas(folder: Path) -> float:
    table = pd.read_csv(folder / "out.csv", float_precision="round_trip")
    start = time.perf_counter()
    pd.read_csv(folder / "in.csv")
    table.to_csv(folder / "pandas.csv", index=False)
    return time.perf_counter() - start


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for steps, density in [(1000, 0.1), (1000, 0), (10_000, 0.1)]:
            # In a process of its own, since a child's peak memory starts from its parent's.
            if os.fork() == 0:
                write_tracks(folder / "in.csv", steps, density)
                os._exit(0)
            os.wait()
            for name, flags in WAYS.items():
                runs = [run(program, folder, flags) for _ in range(3)]
                seconds = statistics.median(each[0] for each in runs)
                peak = max(each[1] for each in runs)
                print(f"{steps * 1000:10,} rows, {name:18} {seconds:6.2f} s {peak:6.0f} MB"
                      + ("" if density else ", straight"))
            if steps == 1000 and density:
                print(f"{steps * 1000:10,} rows, {'pandas':18} {time_pandas(folder):6.2f} s")


if __name__ == "__main__":
    main(sys.argv[1])
