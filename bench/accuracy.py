"""Redraws the tables and figures of docs/accuracy.md. usage: accuracy.py PROGRAM"""
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BOUND = "bound of a smoother"

#: The scenario and the flags of each figure.
FIGURES: dict[str, str] = {
    "prior": "constant-velocity --basic --runs 2000 --set scenario.steps=10 "
             "--sweep prior.covariance*=0.01,0.1,1,10,100,1000 "
             "--only two-filter,independent-fusion",
    "interval": "constant-velocity --sweep scenario.interval=0.25,0.5,1,2,4,8 "
                "--only forward,fixed-lag,two-filter",
    "lag": "constant-velocity --sweep lag=0,1,2,4,6,8,12,16 --only forward,fixed-lag,two-filter",
    "outage": "outage --sweep sensor.outages.0.1=36,45,55,65,75,85 "
              "--only forward,fixed-lag,two-filter",
    "prediction": "prediction --basic --only two-filter,no-destination",
    "radar-turn": "radar-turn --only causal,fixed-lag,two-filter,independent-fusion,robust,"
                  "extended-filter,extended-rts,sigma-point-filter,sigma-point-rts",
}

#: Of each table: the error, the flags, the scenarios, and the estimators. Where a column names two,
#: each scenario has one of them.
TABLES: dict[str, tuple[str, str, str, list[str]]] = {
    "linear": ("rmse", "--basic --runs 2000",
               "constant-velocity outage singular-transition cloned-state ill-conditioned "
               "destination radar-turn outliers harbour",
               ["forward", "two-filter", "rts", "independent-fusion"]),
    "modes": ("position_rmse", "--runs 2000",
              "manoeuvres manoeuvres-turns switching outliers patrol",
              ["causal or imm-filter", "fixed-lag", "two-filter", "imm-smoother", "robust", BOUND]),
    "nonlinear": ("position_rmse", "--runs 1000", "pendulum re-entry bearings radar-turn",
                  ["extended-filter", "sigma-point-filter", "causal", "extended-rts",
                   "sigma-point-rts", "two-filter", BOUND]),
}


def evaluate(program: str, command: str, plot: Path | None = None) -> Any:
    scenario, *flags = command.split()
    print(f"twofilter evaluate {command}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder) / "summary.json"
        subprocess.run([program, "evaluate", ROOT / f"sim/scenarios/{scenario}.toml", *flags,
                        "--summary", summary, *(["--plot", str(plot)] if plot else [])],
                       check=True, stdout=subprocess.DEVNULL)
        return json.loads(summary.read_text())


def number(value: float, digits: int) -> str:
    text = f"{value:#.{digits}g}" if not 10 ** (digits - 1) <= value < 1e5 else f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def cell(summary: Any, column: str, error: str) -> str:
    if column == BOUND:
        return number(summary["cramer_rao"]["smoother"][error], 3)
    names = [name for name in column.split(" or ") if name in summary["estimators"]]
    if not names:
        return ""
    figures = summary["estimators"][names[0]]
    if figures["runs"] == 0:
        return "fails"
    digits = 4 if error == "rmse" else 3
    failed = f" ({figures['failed']} fail)" if figures["failed"] else ""
    return f"{number(figures[error], digits)} / {number(figures['anees'], digits)}{failed}"


def table(program: str, error: str, flags: str, scenarios: str, columns: list[str]) -> str:
    titles = [each if each == BOUND else f"`{each}`".replace(" or ", "` or `") for each in columns]
    rows = [["scenario", *titles], ["---"] * (len(columns) + 1)]
    for name in scenarios.split():
        summary = evaluate(program, f"{name} {flags}")
        rows.append([f"`{name}`", *(cell(summary, column, error) for column in columns)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main(program: str) -> None:
    for name, command in FIGURES.items():
        evaluate(program, command, ROOT / f"docs/figures/{name}.svg")
    tables = {name: table(program, *each) for name, each in TABLES.items()}
    page = ROOT / "docs/accuracy.md"
    page.write_text(re.sub(r"(<!-- (\w+) -->\n).*?(<!-- end -->)",
                           lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}",
                           page.read_text(), flags=re.DOTALL))


if __name__ == "__main__":
    main(sys.argv[1])
