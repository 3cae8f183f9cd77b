import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# A Dask cluster changes OpenBLAS's threads in os.environ, and those decide some last digits.
ENVIRONMENT = dict(os.environ)


@pytest.fixture
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def program():
    def run(*arguments):
        return subprocess.run([os.environ["TWOFILTER"], *map(str, arguments)], check=True,
                              capture_output=True, text=True, env=ENVIRONMENT).stdout
    return run


@pytest.fixture
def ships():
    """Interleaved tracks over several days, long and short, with a gap and a wild fix."""
    random = np.random.default_rng(5)
    parts = []
    for i, rows in enumerate([80, 50, 45, 31, 29, 12, 12, 5, 1]):
        seconds = np.round(50_000 * i + random.uniform(5, 15, rows).cumsum(), 2)
        metres = random.normal(size=(rows, 2)).cumsum(0).cumsum(0) + random.normal(0, 4, (rows, 2))
        parts.append(pd.DataFrame({
            "mmsi": 235_000_000 + i, "timestamp": pd.Timestamp("2024-03-11") +
            pd.to_timedelta(np.round(seconds * 1000), "ms"),
            "lat": 50.7 + metres[:, 0] / 111e3, "lon": -1.2 + metres[:, 1] / 70e3}))
    frame = pd.concat(parts, ignore_index=True)
    frame.loc[40, "lat"] += 0.1
    frame.loc[90, ["lat", "lon"]] = np.nan
    return frame.sample(frac=1, random_state=1).reset_index(drop=True)


@pytest.fixture
def smooth(tmp_path):
    """Runs `twofilter smooth` in a folder of its own, on a text or on a file that is there."""
    def run(given, *flags, fails=False):
        if not isinstance(given, Path):
            (tmp_path / "in").write_bytes(given if isinstance(given, bytes) else given.encode())
        done = subprocess.run(
            [Path(os.environ["TWOFILTER"]).resolve(), "smooth",
             given if isinstance(given, Path) else "in", *map(str, flags)],
            cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert done.returncode in ([1, 2] if fails else [0]), done.stderr
        if fails or not done.stdout:
            return done.stderr
        table = pd.read_csv(io.StringIO(done.stdout), dtype={"track": str, "time": str})
        table.attrs["notes"] = done.stderr
        return table
    return run
