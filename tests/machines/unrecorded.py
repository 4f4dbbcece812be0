"""Fails if the product has code for a graph that no run of tests/machines/graphs reached.

Its argument is Go's coverage profile of those runs. With --packages, it prints the packages to measure.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

MODULE = "github.com/pddlvm/pddlvm/"
PRODUCT = ("capi", "core", "fem", "internal", "pinn", "problem", "tools")

# Code that adds a node to a graph, or that defines a program.
BUILDS = re.compile(r"\bgraph\.[A-Z]\w*\(|\.Compile\(|\b(Objective|Loss)\{|\.New(Learner|Descent)\(")
IMPORTS = re.compile(r'"github.com/gomlx/gomlx/pkg/core/graph"|/core/(device|optim)"')
BLOCK = re.compile(r"(.+):(\d+)\.(\d+),(\d+)\.(\d+) \d+ (\d+)")

OPERATIONS, FORMULAS = Path("pinn/algebra.go"), Path("tests/machines/graphs/testdata/formulas.toml")


def sources() -> list[Path]:
    files = (path for folder in PRODUCT for path in Path(folder).rglob("*.go") if not path.stem.endswith("_test"))
    return [path for path in files if IMPORTS.search(text := path.read_text()) and BUILDS.search(text)]


def unreached(profile: Path) -> Iterator[str]:
    blocks = BLOCK.findall(profile.read_text())
    for path in sources():
        own = [tuple(map(int, numbers)) for name, *numbers in blocks if name == f"{MODULE}{path}"]
        if not own:
            yield f"{path}: the runs do not link it"
        lines = path.read_text().splitlines()
        for first, start, last, end, count in own:
            code = lines[first - 1 : last]
            code[-1] = code[-1][: end - 1]
            code[0] = code[0][start - 1 :]
            if count == 0 and BUILDS.search("\n".join(code)):
                yield f"{path}:{first}: no run builds this part of a graph"


def unused_operations() -> Iterator[str]:
    """Most operations of a formula are entries of a table, which coverage does not see."""
    used = set(re.findall(r"\w+|[<>=!]=|\S", FORMULAS.read_text().split('"""')[1]))
    for operation in re.findall(r'"(\S+?)": ', OPERATIONS.read_text()):
        if operation not in used:
            yield f"{FORMULAS} lacks the operation {operation}"


if __name__ == "__main__":
    if sys.argv[1] == "--packages":
        print(",".join(sorted({f"./{path.parent}" for path in sources()})))
    elif faults := [*unreached(Path(sys.argv[1])), *unused_operations()]:
        raise SystemExit("\n".join([*faults, "Add a run that reaches it to tests/machines/graphs/main.go"]))
