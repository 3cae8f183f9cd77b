"""Runs the code of docs/tutorial.md from the top folder, and saves the picture of each step.

usage: draw_tutorial.py FOLDER
"""
import itertools
import sys
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt


def main(folder: Path) -> None:
    matplotlib.use("svg")
    plt.rcParams.update({"figure.figsize": (7, 3.6), "figure.constrained_layout.use": True,
                         "svg.fonttype": "none", "svg.hashsalt": "twofilter", "font.size": 9,
                         "axes.spines.top": False, "axes.spines.right": False})
    numbers = itertools.count(1)

    def save() -> None:
        plt.savefig(folder / f"tutorial-{next(numbers)}.svg",
                    metadata={"Date": None, "Creator": None})
        plt.close()
    plt.show = save
    warnings.simplefilter("error", UserWarning)
    names: dict[str, Any] = {}
    steps = Path("docs/tutorial.md").read_text().split("```python\n")[1:]
    for step in steps:
        exec(step.split("```")[0], names)
    if next(numbers) != len(steps) + 1:
        raise SystemExit("each step must show one picture")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
