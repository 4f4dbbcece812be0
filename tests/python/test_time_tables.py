"""A program that steps in time, through the commands."""

import csv
import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from support import ROOT

PROBLEM = """
[problem]
kind = "program"
command = [{python}, "-ISc", "for t in range(11): print(*({{f}} * x / (1 + {{k}} * t / 5) for x in (1, 2, 3)))"]
output = "stdout.txt"
times = {times}
coordinates = "nodes.txt"
cells = "cells.txt"

[[parameter]]
name = "k"
prior = "uniform"
low = 1
high = 2

[[parameter]]
name = "f"
prior = "uniform"
low = 1
high = 2
known = true

[train]
max_solves = 16
"""
TIMES = np.linspace(0, 2, 11)


def exact(k, f, times):
    return f * np.outer(1 / (1 + k * np.asarray(times)), [1, 2, 3])


def run(folder, command, *words, table=""):
    words = [ROOT / f"build/bin/pddlvm-{command}", *words]
    return subprocess.run(words, input=table, cwd=folder, capture_output=True, text=True, check=False)


def query(folder, name, table, *flags):
    result = run(folder, "query", name, "model", "-", *flags, table=table)
    assert result.returncode == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def columns(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def write_problem(folder, times):
    (folder / "nodes.txt").write_text("0 0\n1 0\n0 1\n")
    (folder / "cells.txt").write_text("0 1 2\n")
    (folder / "decay.toml").write_text(PROBLEM.format(python=json.dumps(sys.executable), times=times))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decay")
    write_problem(folder, "{stop = 2.0, steps = 10}")
    result = run(folder, "train", "decay.toml", "-o", "model", "--steps", "50")
    assert result.returncode == 0, result.stderr
    return folder


@pytest.mark.parametrize(("times", "words"), [("[0, 2, 1]", "must increase"), ("[0, 1, 2, 3]", "4 times")])
def test_times_that_do_not_fit_are_refused(tmp_path, times, words):
    write_problem(tmp_path, times)
    assert words in run(tmp_path, "train", "decay.toml", "--check").stderr


def test_forward_writes_a_row_for_each_time(folder):
    rows = query(folder, "forward", "k,f\n1.2,1.5\n1.7,1.1\n", "--derive", "gap=u_2-u_0")
    truth = np.vstack([exact(1.2, 1.5, TIMES), exact(1.7, 1.1, TIMES)])
    assert columns(rows, "case", "time") == pytest.approx(np.c_[np.repeat([1, 2], 11), np.tile(TIMES, 2)])
    assert columns(rows, "u_0", "u_1", "u_2", "gap") == pytest.approx(np.c_[truth, 2 * truth[:, 0]], abs=0.1)
    some = query(folder, "forward", "id,k,f\nA,1.2,1.5\n", "--times", "0.4,2")
    assert [(row["id"], row["u_1"]) for row in some] == [("A", rows[2]["u_1"]), ("A", rows[10]["u_1"])]


def test_forward_writes_a_series_of_pictures(folder):
    query(folder, "forward", "k,f\n1.2,1.5\n", "-o", "u.pvd")
    pictures = list(ElementTree.parse(folder / "u.pvd").iter("DataSet"))
    assert [float(picture.get("timestep")) for picture in pictures] == pytest.approx(TIMES)
    assert all('Name="u_std"' in (folder / picture.get("file")).read_text(errors="replace") for picture in pictures)


def test_a_loggers_file_is_one_case(folder):
    times = [0, 0.4, 0.8, 2]
    readings = exact(1.3, 1.5, times)[:, [0, 2]].astype(str)
    readings[1, 0] = ""

    def log(header, first):
        return header + "".join(f"\n{cell},{a},{b}" for cell, (a, b) in zip(first, readings, strict=True))

    stamps = [f"2024-05-17 09:30:{t:04.1f}" for t in times]
    for table, flags in (
        (log("time,u_0,u_2", times), ["--known", "f=1.5"]),
        (log("f,Time (s),u_0,u_2", [f"1.5,{t}" for t in times]), []),
        (log("clock,u_0,u_2", stamps), ["--known", "f=1.5", "--column", "time=clock"]),
    ):
        rows = query(folder, "infer", table, "--noise", "0.01", *flags)
        assert columns(rows, "time", "k") == pytest.approx(np.c_[TIMES, np.full(11, 1.3)], abs=0.1)
    flags = ["--noise", "loguniform(0.005, 0.02)", "--groups", "0,1", "--known", "f=1.5", "--diagnostics"]
    rows = query(folder, "infer", log("time,u_0,u_2", times), *flags, "--times", "0.4,2")
    expected = np.array([[0.4, 1.3, 0.01, 1], [2, 1.3, 0.01, 1]])
    assert columns(rows, "time", "k", "noise_1", "k_r_hat") == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize(
    ("name", "table", "flags", "words"),
    [
        ("forward", "k,f\n1,1", ["--times", "3"], "run from 0 to 2"),
        ("forward", "k,f\n1,1", ["-o", "u.vtu"], "write a .pvd file"),
        ("infer", "f,u_0\n1,1", ["--noise", "1"], "no column of times"),
        ("infer", "t,u_0\n1,1", ["--noise", "1"], "--known NAME=VALUE"),
        ("infer", "t,f,u_0\n1,1,1\n2.5,1,1", ["--noise", "1"], "line 3: the time is 2.5"),
        ("infer", "t,f,u_0\n1,1,1\n2,2,1", ["--noise", "1"], "the whole file is one case"),
    ],
)
def test_tables_that_do_not_fit_are_refused(folder, name, table, flags, words):
    assert words in run(folder, "query", name, "model", "-", *flags, table=table).stderr
