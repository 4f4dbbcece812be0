"""What is asked of a model file: of the release when it is recorded, and of today's library in the tests."""

import shutil
import warnings

import numpy as np

# Enough solved cases for a calibration that does not warn of their number.
SOLVED_CASES = 40
SENSORS = [1, 3, 4]
# Well above the models' own errors, so that a posterior is that of the noise.
NOISE = 0.05


def draws(summary, count):
    """Return parameter vectors from the middle of the priors. RandomState's numbers never change."""
    random = np.random.RandomState(0)
    columns = []
    for block in summary["blocks"]:
        share = random.uniform(0.15, 0.85, (count, max(block["size"], 1)))
        a, b = np.array(block["a"]), np.array(block["b"])
        columns.append(a + b * (4 * share - 2) if block["prior"] == "normal" else a + (b - a) * share)
    return np.hstack(columns)


def known_part(summary, p):
    return p[:, [summary["parameters"].index(name) for name in summary["known"]]]


def solved_cases(case, summary):
    p = draws(summary, SOLVED_CASES)
    return p, case.solution(p) if case.solution else case.problem().solve(p)


def moments(answer):
    return {"mean": answer.mean, "std": answer.std, "status": answer.status}


def ask(model, case, p, u):
    """Return the answers that only rounding may change, for parameters p and their solutions u."""
    weights = np.linspace(0.1, 1, u.shape[1])
    answers = {
        "forward": moments(model.forward(p)),
        "outside": moments(model.forward(p[:1] + 4)),
        "derivatives": {"mean": model.derivatives(p[:1])},
        "selection": moments(model.view(SENSORS).forward(p)),
        "sum": moments(model.view(weights).forward(p)),
    }
    if model.summary["inferred"]:
        answers["inverse"] = moments(model.inverse(u, known_part(model.summary, p)))
    if case.points:
        answers["at"] = moments(model.at(np.array(case.points)[:, None]).forward(p))
    return answers


def ask_posteriors(model, p, u):
    """Return the answers that rest on random draws."""
    if not model.summary["inferred"]:
        return {}
    readings, known = u[:, SENSORS], known_part(model.summary, p)
    posteriors = {"infer": model.infer(readings, SENSORS, NOISE, known)}
    if model.summary["observed"]:
        posteriors["observe"] = model.infer(readings, known=known)
    return {name: moments(posterior.parameters) for name, posterior in posteriors.items()}


def errors(model, p, u):
    """Return each map's mean squared error over the variance."""
    found = {"forward": np.mean((model.forward(p).mean - u) ** 2) / np.mean(u.var(axis=0))}
    summary = model.summary
    if summary["inferred"]:
        truth = p[:, [summary["parameters"].index(name) for name in summary["inferred"]]]
        answer = model.inverse(u, known_part(summary, p))
        found["inverse"] = np.mean((answer.mean - truth) ** 2 / truth.var(axis=0))
    return found


def train(case, **options):
    """Train a case, whose tiny networks earn warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return case.problem().train(**{**case.options, **options})


def resume(case, checkpoint, folder):
    """Finish the run from a copy of its checkpoint. Return the model, and the first step that training reports."""
    steps = []

    def note(progress):
        if progress.stage == "train":
            steps.append(progress.steps)

    model = train(case, checkpoint=shutil.copy(checkpoint, folder / "resumed"), resume=True, progress=note)
    return model, steps[0]
