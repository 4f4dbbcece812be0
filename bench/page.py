"""Writes a benchmark's results into docs/performance.md, between the two comments that name them.

With BENCH_TRIAL=0.1 in the environment, a benchmark gets a tenth of its budgets, and writes to a copy of the page.
"""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TRIAL = os.environ.get("BENCH_TRIAL")
FOLDER = ROOT / ("build/bench/trial" if TRIAL else "build/bench")
MANUAL = ROOT / "docs/performance.md"
PAGE = FOLDER / MANUAL.name if TRIAL else MANUAL


def scaled(budget: float, least: int = 2) -> int:
    """Return a budget of seconds, steps or cases, or a trial's share of it."""
    return max(round(budget * float(TRIAL or 1)), least)


def short(number: float) -> str:
    return re.sub(r"e([-+])0?", r"e\1", f"{number:.1e}").replace("+", "")


def times(ratio: float) -> str:
    if ratio >= 1e5:
        return short(ratio)
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return Markdown. Rows that end early are filled with empty cells."""
    whole = ([*row, *[""] * (len(header) - len(row))] for row in [header, ["---"] * len(header), *rows])
    return "\n".join(f"| {' | '.join(row)} |" for row in whole)


def publish(name: str, text: str) -> None:
    """Replace the whole block, and so any note in it that its figures are stale."""
    print(text, flush=True)
    before = (PAGE if PAGE.exists() else MANUAL).read_text()
    after, found = re.subn(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{text}\n{m[2]}", before)
    if found != 1:
        raise SystemExit(f"{PAGE} needs one block from <!-- {name} --> to <!-- end -->, and has {found}")
    PAGE.parent.mkdir(parents=True, exist_ok=True)
    PAGE.write_text(after)
