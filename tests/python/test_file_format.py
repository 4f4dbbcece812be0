"""Holds docs/format.md to the files that pddlvm writes."""

import json
import re

import numpy as np
import pytest
from support import ROOT

import pddlvm

PAGE = (ROOT / "docs/format.md").read_text()
NAMED = set(re.findall(r"`([^`\n]+)`", PAGE))
FOLDERS = ("core/model", "core/train", "pinn", "tests/released")
FILES = sorted(
    path
    for folder in FOLDERS
    for ending in ("pddlvm", "checkpoint")
    for path in (ROOT / folder / "testdata").rglob(f"*.{ending}")
)
# What the page's capitals stand for.
PROCESS = r"(kernel|failures|output\.\d+\.kernel)"
PLACEHOLDERS = {
    "I": r"\d+",
    "J": r"\d+",
    "NET": "(alpha|beta|phi|trunk|filter)",
    "GP": PROCESS,
    "TERM": PROCESS + r"\.\d+\.(shape|amplitude)",
    "NAME": r"\w+",
}
# The sources whose structs are stored as JSON. They have the keys of the forms that no fixture has.
STRUCTS = {
    "core/model/file.go": "header",
    "core/model/mesh.go": "geometryHeader",
    "core/model/saved_view.go": "SavedView",
    "core/model/focus.go": "Cut",
    "core/spec/kinks.go": "Kink",
    "core/sample/store/file.go": "header",
    "core/sample/store/identity.go": "identity",
}


def keys_of(value):
    """Yield those of some JSON, but not the summary's, which has its own page."""
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield key
            yield from keys_of(None if key == "summary" else item)


def names_in(path):
    """Yield those of a file's arrays, of its metadata, and of the keys within that."""
    data = path.read_bytes()
    header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
    metadata = header.pop("__metadata__")
    yield from [*header, *metadata]
    for text in metadata.values():
        yield from keys_of(json.loads(text) if text.startswith("{") else None)


def test_the_page_names_every_array_and_key_of_the_fixtures():
    patterns = [
        r"\.".join(PLACEHOLDERS.get(part, re.escape(part)) for part in name.split(".")) for name in NAMED - {"NAME"}
    ]
    described = re.compile("|".join(patterns))
    names = {name for path in FILES for name in names_in(path)}
    assert {"equations.mix", "kernel.root", "solution.time", "checkpoint.pool", "Rollbacks"} <= names
    assert {name for name in names if not described.fullmatch(name)} == set()


@pytest.mark.parametrize("source", STRUCTS)
def test_the_page_names_every_key_that_is_written(source):
    struct = re.search(rf"(?ms)^type {STRUCTS[source]} struct {{.*?^}}", (ROOT / source).read_text())[0]
    keys = set(re.findall(r'json:"(\w+)', struct))
    assert keys
    assert keys - NAMED == set()


@pytest.mark.parametrize(
    "path",
    [
        "core/model/testdata/v1.pddlvm",
        "core/model/testdata/v1-anchored.pddlvm",
        "core/train/testdata/v2.checkpoint",
        "tests/released/testdata/0.1.0/files/uncalibrated.pddlvm",
        "tests/released/testdata/0.1.0/files/direct.pddlvm",
    ],
)
def test_the_pages_reader_agrees_with_the_library(path):
    reader = {}
    exec(re.search(r"(?s)```python\n(import hashlib.*?)```", PAGE)[1], reader)
    coordinates = reader["read"](ROOT / path)[0]["coordinates"]
    seen = [c["centre"] + c["scale"] * 0.3 * (-1) ** i for i, c in enumerate(coordinates)]
    p = [np.exp(t) if c["log"] else t for t, c in zip(seen, coordinates, strict=True)]
    answer = pddlvm.load(ROOT / path).forward(p)
    mean, std = reader["forward"](ROOT / path, p)
    assert answer.status == "ok"
    np.testing.assert_allclose(mean, answer.mean, atol=1e-5 * np.abs(mean).max())
    np.testing.assert_allclose(std, answer.std, rtol=1e-3, atol=1e-6 * std.max())
