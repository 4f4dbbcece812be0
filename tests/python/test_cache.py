"""Compiled programs are kept from one process to the next."""

import os
import subprocess

from support import ROOT

import pddlvm


def train(folder, cache):
    """Return an answer after a short run in a new process."""
    command = [ROOT / "build/bin/pddlvm-train", ROOT / "examples/poisson-linear.toml", "-o", "m.pddlvm", "--steps", "8"]
    small = ["--set", "train.width=4", "--set", "train.depth=1"]
    subprocess.run(command + small, check=True, cwd=folder, env={**os.environ, "PDDLVM_CACHE": cache})
    return list(pddlvm.load(folder / "m.pddlvm").forward([0.5]).mean)


def files(cache):
    """A file that is written again is a new one."""
    return {file: file.stat().st_ino for file in cache.iterdir()}


def test_a_second_run_compiles_only_what_is_damaged_and_answers_the_same(tmp_path):
    compiled = train(tmp_path, "kept")
    before = files(tmp_path / "kept")
    damaged = max(before, key=lambda file: file.stat().st_size)
    content = bytearray(damaged.read_bytes())
    content[len(content) // 2] ^= 1
    damaged.write_bytes(content)
    assert train(tmp_path, "kept") == compiled
    after = files(tmp_path / "kept")
    assert len(after) == len(before) > 2
    assert [file for file in after if after[file] != before[file]] == [damaged]
