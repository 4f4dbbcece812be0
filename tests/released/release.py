"""Finds the frozen releases, and today's build."""

import json
import runpy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
TESTDATA = Path(__file__).resolve().parent / "testdata"


@dataclass(frozen=True)
class Release:
    """A folder of testdata."""

    version: str

    @property
    def folder(self):
        return TESTDATA / self.version

    @property
    def header(self):
        return self.folder / "source/include/pddlvm.h"

    @property
    def files(self):
        return self.folder / "files"

    @cached_property
    def cases(self):
        return runpy.run_path(str(self.folder / "cases.py"))["CASES"]

    def case_of(self, file):
        return self.cases[Path(file).stem]

    def read(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())


RELEASES = [Release(folder.name) for folder in sorted(TESTDATA.iterdir())]
