"""A host whose OpenMP runtime binds its threads."""

import ctypes.util
import json
import os

import pytest
from support import need, run_python

CORES = sorted(os.sched_getaffinity(0))[:2]

# It reports the cores of the host's thread, before and after, and those of each thread that pddlvm has added.
HOST = """
import ctypes, json, os, threading, warnings
os.sched_setaffinity(0, {cores})
os.environ["OMP_PROC_BIND"] = "true"
from support import *
{bind}
def cores(threads):
    return [sorted(os.sched_getaffinity(int(thread))) for thread in threads]
hosts, before = set(os.listdir("/proc/self/task")), cores([0])
warnings.simplefilter("ignore")
summary = rod().train(steps=10, pool=32, solves=4, **SMALL).summary
ours = cores(set(os.listdir("/proc/self/task")) - hosts)
print(json.dumps([before + cores([0]), ours, summary["options"]["threads"], summary["warning_codes"]]))
"""


def run_host(cores, bind):
    if len(CORES) < 2:
        pytest.skip("needs two cores")
    return json.loads(run_python("-c", HOST.format(cores=cores, bind=bind)).stdout)


@pytest.mark.parametrize("given", [CORES, CORES[1:]])
def test_our_threads_get_the_cores_that_the_process_was_given(given):
    need(ctypes.util.find_library("gomp"), "GNU's OpenMP")
    host, ours, threads, codes = run_host(given, 'ctypes.CDLL("libgomp.so.1")')
    assert host == [given[:1], given[:1]]
    assert ours and all(cores == given for cores in ours)
    assert threads == len(given) and "few_cores" not in codes


def test_a_binding_that_cannot_be_read_is_kept_and_told():
    bind = "threading.Thread(target=threading.Event().wait, daemon=True).start(); "
    _, ours, threads, codes = run_host(CORES, bind + f"os.sched_setaffinity(0, {CORES[:1]})")
    assert all(cores == CORES[:1] for cores in ours)
    assert threads == 1 and "few_cores" in codes
