"""Today's commands, options, problem files and Python package have all that a release's had."""

import json

import answers
import interface
import numpy as np
import pytest
from compare import lost_types
from release import RELEASES

import pddlvm


@pytest.fixture(params=RELEASES, ids=lambda release: release.version)
def release(request):
    return request.param


def check_options(problem, options):
    settings = [f"--set=train.{key}={json.dumps(value)}" for key, value in options.items()]
    return interface.run("pddlvm-train", problem, "--check", *settings)


def test_flags(release):
    for command, old in release.read("interface")["flags"].items():
        new = interface.flags(command)
        long_forms = [flag.split()[-1] for flag in new]
        assert set(old) <= {*new, *long_forms}, command


def test_command_lines_give_their_columns_and_keys(release, tmp_path):
    outputs = interface.command_outputs(release, tmp_path)
    for line, old in release.read("interface")["outputs"].items():
        if isinstance(old, list):
            assert outputs[line][: len(old)] == old, line
        else:
            assert not list(lost_types(old, outputs[line])), line


def test_training_options(release):
    used = set()
    for problem, uses in interface.usage(release)["TRAIN"].items():
        for options in uses:
            result = check_options(release.folder / "problems" / problem, options)
            assert result.returncode == 0, result.stderr
            used.update(options)
    assert used >= set(release.read("answers")["pooled.pddlvm"]["summary"]["options"])


@pytest.mark.parametrize("options", [{"no_such_option": 1}, {"basis": "no such choice"}, {"device": "no such choice"}])
def test_a_lost_option_would_be_found(options):
    assert check_options(RELEASES[0].folder / "problems/poisson.toml", options).returncode != 0


def test_options_of_a_model(release):
    uses, model = interface.usage(release)["OPTIONS"], pddlvm.load(release.files / "pooled.pddlvm")
    p = answers.draws(model.summary, 10)
    u = model.forward(p).mean
    readings = u[:, answers.SENSORS]
    for options in uses["infer"]:
        assert model.infer(readings[0], answers.SENSORS, answers.NOISE, p[0, -1:], **options).ok
    for options in uses["train_observer"]:
        assert model.train_observer(readings, answers.SENSORS, answers.NOISE, **options).summary["observed"]
    for options in uses["to_device"]:
        assert np.allclose(model.to_device(**options).forward(p).mean, u, atol=1e-4)


def test_problem_files(release):
    paths = [*release.folder.glob("problems/*.toml"), *release.folder.glob("source/examples/**/*.toml")]
    assert paths
    for path in paths:
        result = check_options(path, {})
        assert result.returncode == 0, result.stderr


def test_python_names_and_signatures(release):
    new = interface.python_names()
    for name, old in release.read("interface")["python"].items():
        assert name in new
        assert old is None or interface.accepts_old_calls(old, new[name]), f"{name} was {old}, and is {new[name]}"


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, *, c=2, **more: 0, True),
        (lambda a=None, b=1, d=3, c=2, *, e=4, **rest: 0, True),
        (lambda a, d=3, b=1, *, c=2, **more: 0, False),
        (lambda renamed, b=1, *, c=2, **more: 0, False),
        (lambda a, *, b=1, c=2, **more: 0, False),
        (lambda a, b, *, c=2, **more: 0, False),
        (lambda a, b=1, *, c=3, **more: 0, False),
        (lambda a, b=1, *, c=2, d, **more: 0, False),
        (lambda a, b=1, **more: 0, False),
        (lambda a, b=1, *, c=2: 0, False),
    ],
)
def test_signatures_may_only_grow(new, accepted):
    old = interface.signature(lambda a, b=1, *, c=2, **more: 0)
    assert interface.accepts_old_calls(old, interface.signature(new)) == accepted
