"""Runs CalculiX on pipe.inp, and writes what it printed for the full load as plain numbers."""

import re
import subprocess
import sys
from pathlib import Path

SEGMENTS = 180  # CalculiX gives the forces of an axisymmetric model for a segment of 2 degrees
FULL_LOAD = r"0\.1000000E\+01"  # the time at the end of the step, as it is printed


def read_column(printed: str, title: str, column: int) -> list[float]:
    """Return a column of the table that has this title at the full load."""
    table = re.search(rf"(?m)^ {title} .* time +{FULL_LOAD}\n\n((?:.+\n)+)", printed)
    if not table:
        sys.exit(f"ccx printed no {title} for the full load")
    return [float(row.split()[column]) for row in table[1].splitlines()]


def write(name: str, values: list[float]) -> None:
    Path(name).write_text("".join(f"{value!r}\n" for value in values))


def main() -> None:
    # ccx can exit with 0 after an error, so its tables decide too.
    subprocess.run(["ccx", "pipe"], check=True)
    printed = Path("pipe.dat").read_text()
    write("displacements.txt", read_column(printed, "displacements", 1))
    write("axial_force.txt", [SEGMENTS * read_column(printed, "total force", 1)[0]])
    write("plastic_strain.txt", [max(read_column(printed, "equivalent plastic strain", 2))])


if __name__ == "__main__":
    main()
