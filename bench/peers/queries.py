"""The time of a query, beside ONNX Runtime's and beside that of reading the basis once; and start-up."""

import json
import multiprocessing
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import onnxruntime
from onnx_export import export
from page import publish, table
from tasks import FOLDER, THREADS, from_unit, model_path, task, trained

import pddlvm

POISSON, BUNNY = "poisson-nonlinear.toml", "shell.toml"
HEADERS = "github.com/yalue/onnxruntime_go@v1.38.0"  # the wheel has the library, but not its C header


def microseconds(repeats: int, *works: Callable[[], object]) -> list[float]:
    """Return the median time of each work, over rounds in which they take turns."""
    times = np.empty((21, len(works)))
    for row in times:
        for i, work in enumerate(works):
            time.sleep(0.2)  # until the other's threads stop spinning, which would take a core
            began = time.perf_counter()
            for _ in range(repeats):
                work()
            row[i] = (time.perf_counter() - began) / repeats
    return list(1e6 * np.median(times, axis=0))


def from_c(graph: Path, p: list[float], dofs: int) -> list[float]:
    module = subprocess.run(["go", "mod", "download", "-json", HEADERS], capture_output=True, check=True, cwd="/")
    peer = next(Path(onnxruntime.__file__).parent.glob("capi/libonnxruntime.so.*"))
    link, program = FOLDER / "libonnxruntime.so.1", FOLDER / "latency"
    link.unlink(missing_ok=True)
    link.symlink_to(peer)
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-Iinclude", "-isystem", json.loads(module.stdout)["Dir"]]
    libraries = [link, "-Lbuild/lib", "-lpddlvm", "-lm", "-Wl,-rpath,$ORIGIN:$ORIGIN/../lib"]
    subprocess.run(["cc", *flags, "bench/peers/latency.c", "-o", program, *map(str, libraries)], check=True)
    command = [str(word) for word in (program, model_path(POISSON), graph, len(p), dofs)]
    runs = [subprocess.check_output(command, input=" ".join(map(str, p)), text=True).split() for _ in range(3)]
    return list(np.median(np.array(runs, float), axis=0))


def session(graph: Path, threads: int) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    return onnxruntime.InferenceSession(graph, options)


def first_step() -> float:
    """Return the seconds from the start of training to the end of its first step."""
    seen: list[pddlvm.Progress] = []
    with warnings.catch_warnings(action="ignore"):
        task(POISSON).problem.train(steps=1, progress=seen.append, threads=THREADS)
    return next(progress.seconds for progress in seen if progress.steps > 0)


def first_steps() -> list[float]:
    """Return that time in a new process with no compiled programs, and in a second that finds the first's."""
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ, PDDLVM_CACHE=cache),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as processes,
    ):
        return [processes.submit(first_step).result() for _ in range(2)]


def bunny() -> list[float]:
    model = trained(BUNNY, 120)
    p = from_unit(model, np.full((1, len(model.summary["parameters"])), 0.4))[0]
    basis = np.ones(model.summary["basis_size"] * model.summary["dofs"], np.int32)
    return microseconds(200, lambda: model.forward(p), lambda: basis.max())


def compare() -> None:
    model, graph = trained(POISSON, 60), FOLDER / "forward.onnx"
    export(model_path(POISSON), graph)
    many = from_unit(model, np.random.default_rng(0).uniform(0.01, 0.99, (4096, len(model.summary["parameters"]))))
    one, feed_one, feed_many = many[0], {"p": many[:1].astype(np.float32)}, {"p": many.astype(np.float32)}
    alone, shared, answer = session(graph, 1), session(graph, THREADS), model.forward(many)
    mean, std = shared.run(None, feed_many)
    if not (np.allclose(mean, answer.mean, atol=1e-4) and np.allclose(std, answer.std, rtol=1e-2)):
        raise SystemExit("the exported graph gives other answers")

    *in_c, loading = from_c(graph, list(one), model.summary["dofs"])
    in_python = microseconds(5000, lambda: model.forward(one), lambda: alone.run(None, feed_one))
    batch = microseconds(30, lambda: model.forward(many), lambda: shared.run(None, feed_many))
    rows = {
        "one Poisson query from C; ONNX Runtime": in_c,
        "the same from Python": in_python,
        "a case in a batch of 4,096": [each / len(many) for each in batch],
        "the bunny's whole field; one pass over as many bytes as its basis": bunny(),
    }
    cells = [[work, f"{ours:.3g} µs", f"{peer:.3g} µs", f"{peer / ours:.2f}"] for work, (ours, peer) in rows.items()]
    cold, warm = first_steps()
    start = (
        f"Loading the Poisson model and answering the first query takes {loading / 1e3:.1f} ms. "
        f"Its training has taken its first step after {cold:.1f} s, and in a second run after {warm:.1f} s."
    )
    publish("queries", f"{table(['work; peer', 'pddlvm', 'peer', 'times ours'], cells)}\n\n{start}")
