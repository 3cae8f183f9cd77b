"""Python must give the program's numbers, on every reference case and on the AIS tracks.
usage: check_python.py PROGRAM SHARED"""
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import twofilter as tf


def read(source, **options):
    return pd.read_csv(source, float_precision="round_trip", **options)


def run(program, *arguments):
    done = subprocess.run([program, "smooth", *arguments], capture_output=True, check=True)
    return read(io.BytesIO(done.stdout))


def main(program, shared):
    cases = sorted(path.parent for path in Path(shared).glob("cases/*/model.toml"))
    assert cases
    for case in cases:
        model = tf.load_model(case / "model.toml")
        values = read(case / "measurements.csv", skip_blank_lines=False)[list(model.columns)]
        result = tf.smooth(model, values)
        rows, columns = np.triu_indices(len(model.states))
        expected = run(program, case / "measurements.csv", "--model", case / "model.toml",
                       "--covariance", "full")
        np.testing.assert_array_equal(np.c_[result.mean, result.covariance[:, rows, columns]],
                                      expected.iloc[:, 1:], str(case))
    ships = Path(shared) / "tracks" / "ais-solent.csv"
    pd.testing.assert_frame_equal(tf.smooth_tracks(read(ships)), run(program, ships),
                                  check_exact=True, check_dtype=False)
    print(f"Python equals the program on {len(cases)} cases and on the AIS tracks")


if __name__ == "__main__":
    main(*sys.argv[1:])
