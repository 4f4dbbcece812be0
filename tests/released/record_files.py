"""Writes a release's model files and checkpoints, and records its answers: record_files.py VERSION.

Run it once, with that release's Python package and library.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import answers
import numpy as np
from release import Release

import pddlvm

RECORDED_CASES = 2
# The library skips a report that comes within this time of the one before.
REPORT_SECONDS = 0.1
# More than any tolerance of the tests needs.
DIGITS = 9


def interrupt(case, checkpoint):
    """Run until the case says to stop, and return the model so far and the last step that was reported."""
    steps = []

    def monitor(progress):
        if progress.stage != "train":
            return False
        if progress.steps not in steps[-1:]:
            steps.append(progress.steps)
            time.sleep(REPORT_SECONDS)  # or all the steps could pass between two reports
        return case.stop(progress)

    model = answers.train(case, checkpoint=checkpoint, progress=monitor)
    assert model.summary["stop"] == "interrupted"
    return model, steps[-1]


def write_case(case, stem, scratch):
    """Write a case's files. Return what resuming its checkpoint gives, or None if it has none."""
    checkpoint, resumed = stem.with_suffix(".checkpoint"), None
    if case.keep_interrupted:
        model, _ = interrupt(case, scratch / "interrupted")
    elif case.stop or case.first:
        if case.stop:
            _, step = interrupt(case, checkpoint)
        else:
            step = answers.train(case, checkpoint=checkpoint, **case.first).summary["steps"]
        model, first_step = answers.resume(case, checkpoint, scratch)
        assert first_step == step and case.shows(model.summary)
        assert model.summary["steps"] > step or case.alpha_finished
        resumed = {"step": step, "errors": answers.errors(model, *answers.solved_cases(case, model.summary))}
    else:
        model = answers.train(case)
    if case.observer:
        _, u = answers.solved_cases(case, model.summary)
        model = model.train_observer(u[:, answers.SENSORS], answers.SENSORS, answers.NOISE, **case.observer)
    assert case.shows(model.summary), model.summary
    model.save(stem.with_suffix(".pddlvm"))
    return resumed


def record(case, path):
    model = pddlvm.load(path)
    all_p, all_u = answers.solved_cases(case, model.summary)
    p, u = rounded(all_p[:RECORDED_CASES]), rounded(all_u[:RECORDED_CASES])
    after = model.calibrate(all_p, all_u).summary["warnings"]
    return {
        "p": p,
        "u": u,
        "answers": answers.ask(model, case, p, u),
        "posteriors": answers.ask_posteriors(model, p, u) if path.suffix == ".pddlvm" else {},
        "summary": model.summary,
        "warnings_that_outlast_calibration": [warning for warning in model.summary["warnings"] if warning in after],
    }


def rounded(array):
    return np.vectorize(lambda value: float(f"{value:.{DIGITS}g}"))(array) if array.dtype.kind == "f" else array


def main(version):
    release = Release(version)
    assert pddlvm.__version__ == version
    release.files.mkdir()
    lines = []
    for name, case in release.cases.items():
        with tempfile.TemporaryDirectory() as scratch:
            resumed = write_case(case, release.files / name, Path(scratch))
        print(name, resumed, flush=True)
        for path in sorted(release.files.glob(f"{name}.*")):
            entry = record(case, path)
            if path.suffix == ".checkpoint":
                entry["resumed"] = resumed
            text = json.dumps(entry, separators=(",", ":"), default=lambda array: rounded(array).tolist())
            lines.append(f'"{path.name}":{text}')
    (release.folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
