"""Measures how soon Ctrl-C ends training, in the command and in Python, at several moments of a run."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROBLEM = "examples/poisson-nonlinear.toml"

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and so would its children
with tempfile.TemporaryDirectory() as folder:
    checkpoint = Path(folder, "state")
    script = f"import pddlvm; pddlvm.Problem.from_file('{PROBLEM}').train(checkpoint='{checkpoint}')"
    commands = {
        "pddlvm-train": [
            "build/bin/pddlvm-train",
            PROBLEM,
            "-o",
            f"{folder}/m",
            f"--set=train.checkpoint={checkpoint}",
        ],
        "Python": [sys.executable, "-c", script],
    }
    for name, command in commands.items():
        for delay in (0.6, 1.5, 8):  # the first two fall within XLA's compilation
            checkpoint.unlink(missing_ok=True)
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
                time.sleep(delay)
                child.send_signal(signal.SIGINT)
                sent = time.monotonic()
            kept = "kept" if checkpoint.exists() else "not yet written"
            print(f"{name}, after {delay} s: back in {time.monotonic() - sent:.2f} s; checkpoint {kept}")
