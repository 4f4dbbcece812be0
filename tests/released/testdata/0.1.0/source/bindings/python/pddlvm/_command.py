"""The command pddlvm-train, told where pip put the XLA plugins."""

import os
import sys

from ._library import PACKAGE, installed_plugins


def train() -> None:
    os.environ.update({f"PDDLVM_{key.upper()}": path for key, path in installed_plugins().items() if path})
    os.execv(PACKAGE / "bin" / "pddlvm-train", ["pddlvm-train", *sys.argv[1:]])
