"""The command line: its flags, and the columns and JSON keys that commands.json lists for them."""
import json
import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
STORED = HERE.parent / "app" / "format-1"
PROGRAM = Path(os.environ["TWOFILTER"]).resolve()


@pytest.fixture
def run(tmp_path):
    (tmp_path / "plane.csv").write_text(
        "id,t,e,n,u,sd,ve,vn\n" + "".join(f"a,{k},{2 * k},{k % 2},5,1,2,0\n" for k in range(9)))
    (tmp_path / "earth.csv").write_text("day,clock,phi,lambda,h\n" + "".join(
        f"01/02/2024,10:00:0{k},50.000{k},1,{k % 2}\n" for k in range(9)))

    def call(command, status=0):
        words = [word.format(stored=STORED) for word in command.split()]
        done = subprocess.run([PROGRAM, *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout

    call("simulate {stored}/scenario.toml --seed 1 --output run")
    return call


def keys(value, prefix=""):
    if isinstance(value, list):
        return keys(value[0], prefix) if value else set()
    if not isinstance(value, dict):
        return set()
    return {prefix + key for key in value}.union(
        *(keys(inner, f"{prefix}{key}.") for key, inner in value.items()))


@pytest.mark.parametrize("case", json.loads((HERE / "commands.json").read_text()))
def test_columns_come_first_and_keys_stay(run, tmp_path, case):
    run(case["command"] + " --output out.csv --summary summary.json")
    assert (tmp_path / "out.csv").read_text().startswith(case["columns"])
    assert keys(json.loads((tmp_path / "summary.json").read_text())) >= set(case["keys"].split())


def test_forms_and_maps(run, tmp_path):
    run("convert {stored}/matrices.toml --to cml --boundary origin-first --steps 3 "
        "--tolerance 1e-8 -o cml.toml")
    assert "markov: yes" in run("classify cml.toml --steps 3 --tolerance 1e-8")
    rows = run("smooth {stored}/readings.csv --model cml.toml --covariance none").split()[1:]
    assert [float(row.split(",")[1]) for row in rows] == pytest.approx([1, 3, 8])
    for name in "out.gpx", "out.geojson", "out.tsv":
        run(f"smooth earth.csv --time day,clock --date-order day-first --lat phi --lon lambda "
            f"-o {name}")
        assert "50.000" in (tmp_path / name).read_text()


def test_exit_status(run):
    run("smooth absent.csv", 1)
    run("smooth plane.csv --no-such-flag", 2)
