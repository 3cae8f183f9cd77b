"""usage: check_radars.py PROGRAM SHARED

Smooths the flight of SHARED/radars with its model file, and holds it to its truth.
"""
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "python"))
import geodesy  # noqa: E402

program, folder = sys.argv[1], Path(sys.argv[2]) / "radars"
done = subprocess.run([program, "smooth", folder / "plots.csv", "--model", folder / "model.toml"],
                      check=True, capture_output=True, text=True)
table, plots = pd.read_csv(io.StringIO(done.stdout)), pd.read_csv(folder / "plots.csv")
truth = pd.read_csv(folder / "truth.csv")[["lat", "lon", "alt"]].values
misses = np.array([geodesy.metres(*pair)
                   for pair in zip(truth, table[["lat", "lon", "alt"]].values)])
level = np.sqrt((misses[:, :2] ** 2).sum(1).mean())
print(f"radars: {level:.1f} m horizontally, at most 23")
failed = not level <= 23

# The true biases are the mean misses of the plots about the true path.
positions = [line for line in (folder / "model.toml").read_text().splitlines()
             if line.startswith("position")]
for source, line in zip(("west", "north", "east"), positions):
    radar = np.array(line.split("[")[1].strip("]").split(","), float)
    own = (plots.source == source).values
    seen = np.array([geodesy.seen(radar, place)[:2] for place in truth[own]])
    for name, miss in (("range", plots["range"][own] - seen[:, 0]),
                       ("azimuth",
                        (plots.azimuth[own] - np.degrees(seen[:, 1]) + 180) % 360 - 180)):
        last = table.iloc[-1]
        off = (last[f"{source}_{name}_bias"] - miss.mean()) / last[f"{source}_{name}_bias_sd"]
        print(f"  {source} {name} bias: {off:+.1f} deviations")
        failed = failed or not abs(off) < 3
sys.exit(failed)
