"""Row k of `--lag 5` must equal the batch smoother on rows 0 to k + 5, in every reference case with
a proper prior and no destination. usage: check_lag.py PROGRAM SHARED"""
import csv
import io
import json
import runpy
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

LAG = 5


def smooth(program, data, model, *flags):
    run = subprocess.run([program, "smooth", data, "--model", model, "--covariance", "full",
                          *flags], capture_output=True, text=True, check=True)
    return list(csv.DictReader(io.StringIO(run.stdout)))


def first_steps(model, rows):
    """The text of the model, with its lists cut to so many rows."""
    lines = [f"{key} = {json.dumps(model[key])}" for key in ["states", "measurements"]]
    for table, count in [("prior", None), ("transition", rows - 1), ("measurement", rows)]:
        for key, value in model[table].items():
            depth = len(json.dumps(value)) - len(json.dumps(value).lstrip("["))
            listed = count is not None and depth == (2 if key == "offset" else 3)
            lines.append(f"{table}.{key} = {json.dumps(value[:count] if listed else value)}")
    return "\n".join(lines)


def worst_in_case(program, case, model, worst_error, scratch):
    lagged = smooth(program, case / "measurements.csv", case / "model.toml", "--lag", str(LAG))
    lines = (case / "measurements.csv").read_text().splitlines(keepends=True)
    count = len(lines) - 1
    assert len(lagged) == count
    expected = []
    for k in sorted({*range(min(count, 8)), *range(0, count, 1 + count // 12), count - 1}):
        rows = min(k + LAG + 1, count)
        (scratch / "d.csv").write_text("".join(lines[:rows + 1]))
        (scratch / "m.toml").write_text(first_steps(model, rows))
        expected.append(smooth(program, scratch / "d.csv", scratch / "m.toml")[k])
    return worst_error(lagged, expected)[0]


def main(program, shared):
    worst_error = runpy.run_path(f"{shared}/tools/check-cases")["worst_error"]
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for case in sorted(Path(shared, "cases").iterdir()):
            model = tomllib.loads((case / "model.toml").read_text())
            if "destination" in model or any(model["prior"].get("diffuse", [])):
                continue
            error = worst_in_case(program, case, model, worst_error, Path(scratch))
            results.append(error <= json.loads((case / "expected.json").read_text())["tolerance"])
            print(f"{'ok  ' if results[-1] else 'FAIL'} {case.name:26} {error:.0e}")
    print(f"{sum(results)} passed, {len(results) - sum(results)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
