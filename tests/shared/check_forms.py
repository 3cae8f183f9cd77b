"""Smooths reference cases through every converted form. usage: check_forms.py PROGRAM SHARED"""
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = ["plain-2d", "control-input", "singular-transition"]
ENDS = ["origin-first", "destination-first"]
FORMS = {"markov": [""], "backward-markov": [""], "cmf": [""], "backward-cmf": [""],
         "cml": ENDS, "backward-cml": ENDS, "reciprocal": ["cyclic", *ENDS]}


def convert(program, case, form, boundary, folder):
    shutil.copytree(case, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    rows = len((case / "measurements.csv").read_text().splitlines()) - 1
    subprocess.run([program, "convert", case / "model.toml", "--to", form, "--steps", str(rows),
                    "--output", folder / "model.toml",
                    *(["--boundary", boundary] if boundary else [])], check=True)
    facts = json.loads((case / "expected.json").read_text())
    (folder / "expected.json").write_text(json.dumps({**facts, "tolerance": 1e-6}))


def main(program, shared):
    with tempfile.TemporaryDirectory() as scratch:
        for name in CASES:
            for form, boundaries in FORMS.items():
                for boundary in boundaries:
                    folder = Path(scratch, f"{name}-{form}-{boundary}".rstrip("-"))
                    convert(program, Path(shared, "cases", name), form, boundary, folder)
        return subprocess.call([Path(shared, "tools", "check-cases"), program, "--cases", scratch])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
