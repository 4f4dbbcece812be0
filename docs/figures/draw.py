"""Draws the pictures of the tutorial and of the README into this folder, by running the tutorial's snippets.

It needs pddlvm, scikit-fem and matplotlib.
"""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

HERE = Path(__file__).resolve().parent


def run_tutorial() -> dict[str, Any]:
    """Return the variables that its snippets leave."""
    snippets = re.findall(r"(?ms)^```python\n(.*?)^```", (HERE.parent / "tutorial.md").read_text())
    variables: dict[str, Any] = {}
    exec("".join(snippets), variables)
    return variables


def draw_overview(run: dict[str, Any]) -> None:
    """Show what goes into the tutorial's model, and what comes out of it."""
    points, cells = run["mesh"].p / run["MM"], run["mesh"].t.T
    figure, (given, forward, inverse) = plt.subplots(
        1, 3, figsize=(11.5, 3.3), width_ratios=[1, 1, 0.85], layout="constrained"
    )

    given.triplot(*points, cells, linewidth=0.25, color="dimgray")
    given.set_title("In: your solver, and a range\nfor each parameter")
    ranges = [f"{name} from {prior.low:g} to {prior.high:g}" for name, prior in run["priors"].items()]
    given.set_xlabel("{}, {},\n{}, {}".format(*ranges))

    answer = run["model"].forward(run["p"])
    field = forward.tripcolor(*points, cells, answer.mean, shading="gouraud", cmap="plasma")
    figure.colorbar(field, label="°C", shrink=0.7)
    forward.set_title("Out: the solution for any\nparameters, with error bars")
    forward.set_xlabel(f"error bar: at most ±{2 * answer.std.max():.0e} K\ndots: three thermocouples")
    forward.plot(*np.transpose(run["places"] / run["MM"]), "o", color="white", markeredgecolor="black")

    for ax in (given, forward):
        ax.set(aspect="equal", xticks=[], yticks=[], frame_on=False)

    inverse.scatter(*run["before"].T, s=4, color="silver", label="prior")
    inverse.scatter(*run["after"].T, s=4, label="given the three readings")
    inverse.set(title="Out: the parameters behind\na few noisy readings", xlabel="paste", ylabel="cooling")
    inverse.legend(loc="upper right", markerscale=3, framealpha=1)
    figure.savefig("overview.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        draw_overview(run_tutorial())
        for picture in Path().glob("*.png"):
            shutil.copy(picture, HERE)
