"""The progress of training, and bars that show it."""

import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import _abi

_MINUTE = 60
_HOUR = 60 * _MINUTE
_BAR_CELLS = 20


@dataclass(frozen=True)
class Progress:
    """Where training stands.

    Attributes:
        stage: "check", "basis", "pool", "train", "solves" or "done".
        steps: The optimiser's steps so far.
        done: The share of the training, from 0 to 1.
        seconds: The time since the run began.
        error: The forward error on held-out entries or by cross-validation, or None while there is none.
        solves: The full solves so far.
        seconds_left: An estimate of the time to go, or None while there is none.
    """

    stage: str
    steps: int
    done: float
    seconds: float
    error: float | None
    solves: int = 0
    seconds_left: float | None = None

    def __str__(self) -> str:
        text = f"{self.done:4.0%} {_duration(self.seconds):>6}  {self.stage}"
        if self.steps:
            text += f"  step {self.steps}"
        if self.solves:
            text += f"  {self.solves} solved"
        if (self.steps or self.solves) and self.error is not None:
            text += f"  error {self.error:.1e}"
        if self.seconds_left is not None and self.stage != "done":
            text += f"  {_duration(self.seconds_left)} left"
        return text


def _duration(seconds: float) -> str:
    """Return a time in the unit that gives it two or three digits."""
    if seconds < 10 * _MINUTE:
        return f"{seconds:.0f} s"
    if seconds < 2 * _HOUR:
        return f"{seconds / _MINUTE:.0f} min"
    return f"{seconds / _HOUR:.1f} h"


class Relay:
    """Passes the library's progress to the monitor of the call under way, and returns whether to stop."""

    monitor: Callable[[Progress], object] | None = None

    def __call__(self, pointer: int) -> bool:
        now = _abi.ProgressStruct.from_address(pointer)
        error = now.error if now.error >= 0 else None
        left = now.seconds_left if now.seconds_left >= 0 else None
        progress = Progress(_abi.STAGES[now.stage], now.steps, now.done, now.seconds, error, now.solves, left)
        return self.monitor is not None and bool(self.monitor(progress))


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def someone_is_watching() -> bool:
    return in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


class Bar:
    """Shows progress in place: as HTML in a notebook, and else on standard error."""

    def __init__(self) -> None:
        self._display: Any = None
        self._open_line = False

    def __call__(self, progress: Progress) -> None:
        width = min(shutil.get_terminal_size().columns, 80) - 1
        room = min(_BAR_CELLS, width - len(f"[] {progress}"))  # the bar gives way to the numbers
        cells = round(room * progress.done)
        text = f"[{'#' * cells}{'-' * (room - cells)}] {progress}" if room > 0 else str(progress)
        if not in_notebook():
            self._open_line = True
            print("\r" + text[:width].ljust(width), end="", file=sys.stderr, flush=True)
            return
        content = {"text/plain": text, "text/html": f'<progress value="{progress.done:.3f}"></progress> {progress}'}
        if self._display is None:
            self._display = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
        else:
            self._display.update(content, raw=True)

    def close(self) -> None:
        if self._open_line:
            print(file=sys.stderr)
