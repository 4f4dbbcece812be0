"""The progress of training, and bars that show it."""

import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import _abi


@dataclass(frozen=True)
class Progress:
    """Where training stands.

    Attributes:
        stage: "check", "basis", "pool", "train", "solves" or "done".
        steps: The optimiser's steps so far.
        done: The share of the training, from 0 to 1.
        seconds: The time since the run began.
        error: The forward error on held-out entries, or None while there is none.
    """

    stage: str
    steps: int
    done: float
    seconds: float
    error: float | None

    def __str__(self) -> str:
        text = f"{self.done:4.0%} {self.seconds:4.0f} s  {self.stage}"
        if self.steps:
            text += f"  step {self.steps}"
        if self.steps and self.error is not None:
            text += f"  error {self.error:.1e}"
        return text


class Relay:
    """Passes the library's progress to the monitor of the call under way, and returns whether to stop."""

    monitor: Callable[[Progress], object] | None = None

    def __call__(self, pointer: int) -> bool:
        now = _abi.ProgressStruct.from_address(pointer)
        error = now.error if now.error >= 0 else None
        progress = Progress(_abi.STAGES[now.stage], now.steps, now.done, now.seconds, error)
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
        cells = round(20 * progress.done)
        text = f"[{'#' * cells}{'-' * (20 - cells)}] {progress}"
        if not in_notebook():
            width = min(shutil.get_terminal_size().columns, 80) - 1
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
