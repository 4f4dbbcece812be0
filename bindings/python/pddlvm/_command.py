"""The command pddlvm-train, told where pip put the XLA plugin."""

import os
import sys

from ._library import PACKAGE, installed_plugin


def train() -> None:
    if plugin := installed_plugin():
        os.environ["PDDLVM_PLUGIN"] = plugin
    os.execv(PACKAGE / "bin" / "pddlvm-train", ["pddlvm-train", *sys.argv[1:]])
