"""A release's model files give its answers, and its checkpoints resume."""

import pickle

import answers
import numpy as np
import pytest
from compare import lost_types, lost_values
from release import RELEASES

import pddlvm

# The networks compute in single precision, and another processor adds in another order.
TOLERANCE = {"mean": 1e-4, "std": 2e-3}
# Rounding sends a sampler down another path. This share of a posterior's std is several times what that changes.
SAMPLING_TOLERANCE = 0.3
# Likewise a resumed run ends elsewhere, so its squared errors may be this many times the release's.
RESUMED_SLACK = 10
# A run of some seconds takes as many steps as the machine affords, so it is held to its checkpoint, or to this error.
POOR_ERROR = 1e-3


def files(ending=""):
    return [
        pytest.param(release.files / name, release.case_of(name), recorded, id=f"{release.version}-{name}")
        for release in RELEASES
        for name, recorded in release.read("answers").items()
        if name.endswith(ending)
    ]


def assert_answers(model, case, recorded):
    assert not list(lost_values(recorded["summary"], model.summary))
    p, u = np.array(recorded["p"]), np.array(recorded["u"])
    found = answers.ask(model, case, p, u)
    for query, old in recorded["answers"].items():
        assert np.array_equal(found[query].get("status"), old.get("status")), query
        for moment in TOLERANCE.keys() & old.keys():
            # An entry that is zero but for rounding is judged by the size of its neighbours.
            floor = TOLERANCE[moment] * np.median(np.abs(old[moment]))
            if query == "derivatives":
                floor = TOLERANCE[moment] * np.abs(old[moment]).max(axis=-1, keepdims=True) + floor
            new, expected = found[query][moment], np.array(old[moment])
            assert new.shape == expected.shape, query
            assert np.allclose(new, expected, rtol=TOLERANCE[moment], atol=floor), (query, moment, new, expected)


def assert_posteriors(model, recorded):
    found = answers.ask_posteriors(model, np.array(recorded["p"]), np.array(recorded["u"]))
    for query, old in recorded["posteriors"].items():
        assert list(found[query]["status"]) == old["status"], query
        for moment in ("mean", "std"):
            miss = np.abs(found[query][moment] - old[moment]) / old["std"]
            assert miss.max() < SAMPLING_TOLERANCE, (query, moment)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_every_case_has_its_files(release):
    recorded = set(release.read("answers"))
    assert recorded == {path.name for path in release.files.iterdir()}
    assert recorded >= {f"{name}.pddlvm" for name in release.cases}


@pytest.mark.parametrize(("path", "case", "recorded"), files())
def test_answers_also_after_saving_again(path, case, recorded, tmp_path):
    model = pddlvm.load(path)
    model.save(tmp_path / "again.pddlvm")
    for copy in (model, pddlvm.load(tmp_path / "again.pddlvm")):
        assert_answers(copy, case, recorded)
        if recorded["posteriors"]:
            assert_posteriors(copy, recorded)
    assert_answers(pickle.loads(pickle.dumps(model)), case, recorded)


@pytest.mark.parametrize(("path", "case", "recorded"), files(".pddlvm"))
def test_calibration_replaces_only_the_warnings_about_accuracy(path, case, recorded):
    model = pddlvm.load(path)
    after = model.calibrate(*answers.solved_cases(case, model.summary)).summary["warnings"]
    kept = [warning for warning in recorded["summary"]["warnings"] if warning in after]
    assert kept == recorded["warnings_that_outlast_calibration"]


@pytest.mark.parametrize(("path", "case", "recorded"), files(".checkpoint"))
def test_checkpoint_resumes(path, case, recorded, tmp_path):
    model, first_step = answers.resume(case, path, tmp_path)
    summary, finished = model.summary, pddlvm.load(path.with_suffix(".pddlvm")).summary
    assert first_step >= recorded["resumed"]["step"]
    assert summary["stop"] == finished["stop"]
    assert summary["steps"] == finished["steps"] or summary["stop"] == "seconds"
    assert summary["seconds"] > recorded["summary"]["seconds"]
    assert summary["measured_on"] == finished["measured_on"]
    assert case.shows(summary)
    assert not list(lost_types(finished, summary))

    p, u = answers.solved_cases(case, summary)
    limits = {name: RESUMED_SLACK * error for name, error in recorded["resumed"]["errors"].items()}
    if summary["stop"] == "seconds":
        so_far = answers.errors(pddlvm.load(path), p, u)
        limits = {name: max(RESUMED_SLACK * error, POOR_ERROR) for name, error in so_far.items()}
    for name, error in answers.errors(model, p, u).items():
        assert error < limits[name], name
    if case.alpha_finished:
        assert np.allclose(model.forward(p).mean, pddlvm.load(path).forward(p).mean, rtol=TOLERANCE["mean"])


def test_comparisons_refuse_losses_and_allow_additions():
    old = {"steps": 3, "error": None, "blocks": [{"known": True}]}
    assert not list(lost_values(old, {**old, "more": 1}))
    assert not list(lost_types(old, {"steps": 0.5, "error": 1, "blocks": [{"known": False, "more": 1}]}))
    assert list(lost_values(old, {**old, "steps": 4}))
    assert list(lost_values(old, {**old, "blocks": []}))
    for change in ({"steps": "3"}, {"steps": None}, {"blocks": [{}]}, {"blocks": [{"known": 1}]}):
        assert list(lost_types(old, old | change))
        assert list(lost_values(old, old | change))
