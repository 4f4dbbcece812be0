"""Solves one case: runs CalculiX on plate.inp, and writes what it printed for the full load as plain numbers."""

import re
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

HEIGHT = 40.0
FULL_LOAD = r"0\.1000000E\+01"  # the time at the end of the step, as it is printed


def numbers(text: str) -> list[list[float]]:
    return [[float(word) for word in line.split()] for line in text.splitlines()]


def write(name: str, lines: Iterable[object]) -> None:
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def mesh() -> Iterable[object]:
    """Give the deck the mesh that pddlvm draws on. CalculiX counts from 1."""
    nodes = list(enumerate(numbers(Path("nodes.txt").read_text()), 1))
    yield "*NODE, NSET=NODES"
    yield from (f"{node}, {x}, {y}" for node, (x, y) in nodes)
    yield "*ELEMENT, TYPE=CPS4, ELSET=PLATE"
    for cell, corners in enumerate(numbers(Path("cells.txt").read_text()), 1):
        yield f"{cell}, " + ", ".join(str(int(corner) + 1) for corner in corners)
    for edge, axis, place in (("LEFT", 0, 0.0), ("BOTTOM", 1, 0.0), ("TOP", 1, HEIGHT)):
        yield f"*NSET, NSET={edge}"
        yield from (node for node, point in nodes if point[axis] == place)


def table(printed: str, title: str) -> list[list[float]]:
    """Return the rows under this title at the full load."""
    found = re.search(rf"(?m)^ {title} .* time +{FULL_LOAD}\n\n((?:.+\n)+)", printed)
    if not found:  # ccx can exit with 0 after an error
        sys.exit(f"ccx printed no {title} for the full load")
    return numbers(found[1])


def main() -> None:
    write("mesh.inp", mesh())
    subprocess.run(["ccx", "plate"], check=True)
    printed = Path("plate.dat").read_text()
    write("displacements.txt", (f"{ux} {uy}" for _, ux, uy, _ in table(printed, "displacements")))
    write("force.txt", (fy for _, fy, _ in table(printed, "total force")))
    write("plastic_strain.txt", [max(strain for _, _, strain in table(printed, "equivalent plastic strain"))])


if __name__ == "__main__":
    main()
