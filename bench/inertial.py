"""The time and the memory of `twofilter smooth --imu`, with all fitting, on long made-up drives.

usage: inertial.py PROGRAM
"""
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

IMU_RATE = 100


def write_drive(folder: Path, hours: int, fix_rate: int) -> None:
    """A level car that weaves and changes its speed, with a cheap IMU."""
    random = np.random.default_rng(1)
    t = np.arange(3600 * hours * IMU_RATE) / IMU_RATE
    speed, yaw = 12 + 6 * np.sin(t / 7), 2 * np.sin(t / 11) + 3 * np.sin(t / 97)
    rate = np.gradient(yaw, t)
    readings = np.c_[np.gradient(speed, t), speed * rate, 9.80665 + 0 * t, 0 * t, 0 * t, rate]
    readings += random.normal([0.1, -0.1, 0.2, 0.01, 0, -0.01], [0.1] * 3 + [0.005] * 3,
                              readings.shape)
    imu = pd.DataFrame(np.c_[t + 0.1, readings], columns="time ax ay az gx gy gz".split())
    imu.round(5).to_csv(folder / "imu.csv", index=False)
    velocity = speed * np.exp(1j * yaw)
    path = ((np.cumsum(velocity) - velocity / 2) / IMU_RATE)[::IMU_RATE // fix_rate]
    fixes = np.c_[path.real, path.imag, 0 * path.real] + random.normal(0, 0.1, (len(path), 3))
    pd.DataFrame(np.c_[t[::IMU_RATE // fix_rate], fixes], columns=["time", "x", "y", "z"]).round(
        3).to_csv(folder / "fixes.csv", index=False)


def cost(program: str, hours: int, fix_rate: int, *flags: str) -> tuple[float, float]:
    """In seconds and in megabytes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Apart, since a child's peak of memory starts at that of its parent.
        subprocess.run([sys.executable, __file__, name, str(hours), str(fix_rate)], check=True)
        start = time.perf_counter()
        child = subprocess.Popen([Path(program).resolve(), "smooth", "fixes.csv", "--imu",
                                  "imu.csv", "-o", "path.csv", *flags], cwd=folder,
                                 stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0 or not pd.read_csv(folder / "path.csv", nrows=999).yaw_sd.max() < 2:
            raise SystemExit("the IMU has not been used")
    return seconds, usage.ru_maxrss / 1024


def main(program: str) -> None:
    def report(name: str, figures: tuple[float, float], aims: tuple[float, float]) -> None:
        missed = any(figure > aim for figure, aim in zip(figures, aims))
        print(f"{name:44} {figures[0]:6.1f} s {figures[1]:6.0f} MB   aim {aims[0]:.0f} s, "
              f"{aims[1]:.0f} MB{'  missed' if missed else ''}", flush=True)
    hour = cost(program, 1, 1)
    report("IMU at 100 Hz, an hour, fixes at 1 Hz", hour, (20, 500))
    report("the same, with fixes at 5 Hz", cost(program, 1, 5), (20, 500))
    report("the same, with fixes at 10 Hz", cost(program, 1, 10), (20, 500))
    report("the same at 1 Hz, with --every 0.01", cost(program, 1, 1, "--every", "0.01"), (20, 500))
    report("ten hours, fixes at 1 Hz", cost(program, 10, 1), (12 * hour[0], 12 * hour[1]))


if __name__ == "__main__":
    if len(sys.argv) == 2:
        main(sys.argv[1])
    else:
        write_drive(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
