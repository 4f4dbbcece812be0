"""model.infer of a random field from 30 sensors, and of a noise that is unknown over two decades."""

import sys
import time

import numpy as np
from linear.hosts import Case, Floats, Flow, Host, Strips
from page import publish, scaled, table

import pddlvm

SENSORS = 30


class Aquifer(Flow):
    """An even source in a lognormal field. Its draws have the whole field, not only its modes."""

    name = "aquifer"
    LENGTH = 0.4

    def __init__(self, side: int, modes: int) -> None:
        super().__init__(side, driven=False)
        centres = self.mesh.centres
        self.parameters = {"k": pddlvm.RandomField(centres, length=self.LENGTH, smoothness=2.5, log=True, modes=modes)}
        r = np.sqrt(5) * np.linalg.norm(centres[:, None] - centres, axis=-1) / self.LENGTH
        self.root = np.linalg.cholesky((1 + r + r**2 / 3) * np.exp(-r) + 1e-12 * np.eye(len(r)))

    def conductivity(self, p: Case) -> Floats:
        return np.asarray(p["k"])

    def draw(self, random: np.random.Generator) -> Case:
        return {"k": np.exp(self.root @ random.standard_normal(len(self.root)))}


def held(answer: pddlvm.Answer, truth: Floats) -> float:
    low, high = answer.interval(0.95)
    return float(np.mean((low <= truth) & (truth <= high)))


def prepare(host: Host, seconds: float) -> tuple[pddlvm.Model, np.ndarray, np.random.Generator]:
    model, random = host.problem().train(seed=1, seconds=seconds), np.random.default_rng(7)
    inner = np.flatnonzero(np.all(np.abs(host.mesh.nodes - 0.5) < 0.42, axis=1))
    return model, random.choice(inner, SENSORS, replace=False), random


def field() -> str:
    host = Aquifer(side=32, modes=128)
    model, sensors, random = prepare(host, scaled(60))
    noise = 0.01 * float(np.mean(host.solve({"k": np.ones(host.mesh.side**2)})[sensors]))
    seconds, coverage, ok = [], [], []
    for _ in range(scaled(20)):
        p = host.draw(random)
        y = host.solve(p)[sensors] + noise * random.standard_normal(SENSORS)
        began = time.perf_counter()
        fit = model.infer(y, sensors, noise)
        seconds.append(time.perf_counter() - began)
        coverage.append(held(fit.parameters, p["k"]))
        ok.append(fit.status == "ok")
    row = [f"{sum(ok)} of {len(ok)}", f"{np.median(seconds):.1f} s, {max(seconds):.1f} s", f"{np.mean(coverage):.1%}"]
    return table(["cases that are `ok`", "a case: median, longest", "95% intervals hold"], [row])


def unknown_noise() -> str:
    host = Strips(10)
    model, sensors, random = prepare(host, scaled(20))
    cases = [host.draw(random) for _ in range(scaled(300))]
    noise = 1e-4 * 100 ** random.random((len(cases), 1))
    y = np.array([host.solve(p)[sensors] for p in cases]) + noise * random.standard_normal((len(cases), SENSORS))
    began = time.perf_counter()
    fit = model.infer(y, sensors, pddlvm.LogUniform(1e-4, 1e-2))
    seconds = (time.perf_counter() - began) / len(cases)
    truth = np.array([list(p.values()) for p in cases])
    assert fit.noise is not None
    row = [f"{1e3 * seconds:.0f} ms", f"{held(fit.parameters, truth):.1%}", f"{held(fit.noise, noise):.1%}"]
    return table(["a case", "95% intervals hold, of the parameters", "of the noises"], [row])


if __name__ == "__main__":
    publish(sys.argv[1], {"field": field, "noise": unknown_noise}[sys.argv[1]]())
