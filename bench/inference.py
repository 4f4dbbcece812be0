"""model.infer of a random field from 30 sensors, and of a noise that is unknown over two decades."""

import argparse
import time
from collections import Counter

import numpy as np
from linear.hosts import ALONG_X, ALONG_Y, Case, Floats, Flow, Host, Strips
from scipy.linalg import cho_solve, solve_triangular
from scipy.sparse.linalg import splu

import pddlvm

SENSORS = 30


class Aquifer(Flow):
    """An even source in a lognormal field. Its draws and its exact chain have the whole field, not only its modes."""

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

    def by_cell(self, u: Floats) -> Floats:
        """Return each cell's four values of a solution, or of each of some rows of them."""
        inner = self.mesh.side - 1
        grid = np.pad(u.reshape(-1, inner, inner), ((0, 0), (1, 1), (1, 1)))
        corners = [grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, :-1], grid[:, 1:, 1:]]
        return np.stack(corners, axis=-1).reshape(len(grid), -1, 4)


class ExactPosterior:
    """That of the field's standard normal numbers, by the solver itself and its adjoint."""

    def __init__(self, host: Aquifer, sensors: np.ndarray, y: Floats, noise: float) -> None:
        self.host, self.y = host, y / noise
        self.gauges = np.eye(host.mesh.dofs)[sensors] / noise

    def linearize(self, z: Floats, whole: bool = False) -> tuple[Floats, Floats]:
        """Return the residuals r, and their Jacobian J; or unless `whole`, only the row r' J."""
        host, k = self.host, np.exp(self.host.root @ z)
        factors = splu(host.matrix({"k": k}).tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
        u = factors.solve(host.load({}))
        r = self.gauges @ u - self.y
        adjoints = factors.solve(self.gauges.T if whole else self.gauges.T @ r).T
        fluxes = host.by_cell(u) @ (ALONG_X + ALONG_Y)
        return r, -(k * np.sum(host.by_cell(adjoints) * fluxes, axis=-1)) @ host.root

    def energy(self, z: Floats) -> tuple[float, Floats]:
        r, pulled = self.linearize(z)
        return float(z @ z + r @ r) / 2, z + pulled[0]

    def near_draw(self, random: np.random.Generator) -> Floats:
        """Return the best fit to perturbed readings and a perturbed prior, by damped Gauss-Newton steps."""
        centre, noise = random.standard_normal(len(self.host.root)), random.standard_normal(len(self.y))
        z = np.zeros_like(centre)
        for _ in range(25):
            r, jacobian = self.linearize(z, whole=True)
            gram = np.linalg.cholesky(jacobian @ jacobian.T + np.eye(len(r)))
            z += (centre - z - jacobian.T @ cho_solve((gram, True), r + noise + jacobian @ (centre - z))) / 2
        return z

    def chain(self, solves: int, random: np.random.Generator) -> Floats:
        """Return draws of the field's logarithm by Hamiltonian Monte Carlo, with the mean Hessian for its metric."""
        leaps, wanted = 40, 0.75
        starts = [self.near_draw(random) for _ in range(8)]
        jacobians = np.vstack([self.linearize(z, whole=True)[1] for z in starts])
        identity = np.eye(len(starts[0]))
        lower = np.linalg.cholesky(identity + jacobians.T @ jacobians / len(starts))
        root = solve_triangular(lower, identity, lower=True)
        z, step, draws, count = starts[0], 0.1, [], solves // leaps
        energy, gradient = self.energy(z)
        for trajectory in range(count):
            momentum, length = random.standard_normal(len(z)), step * random.uniform(0.5, 1.2)
            before, trial, after, pull = energy + momentum @ momentum / 2, z, energy, gradient
            for _ in range(leaps):
                momentum = momentum - length / 2 * (root @ pull)
                trial = trial + length * (momentum @ root)
                after, pull = self.energy(trial)
                momentum = momentum - length / 2 * (root @ pull)
                if not after < before + 1e3:  # it has diverged
                    break
            chance = np.exp(min(float(before - after - momentum @ momentum / 2), 0.0))
            if random.random() < chance:
                z, energy, gradient = trial, after, pull
            if trajectory < count // 8:
                step *= np.exp((chance - wanted) / np.sqrt(trajectory + 1))
            else:
                draws.append(self.host.root @ z)
        return np.array(draws)


def held(answer: pddlvm.Answer, truth: Floats) -> float:
    low, high = answer.interval(0.95)
    return float(np.mean((low <= truth) & (truth <= high)))


def prepare(host: Host, seconds: float) -> tuple[pddlvm.Model, np.ndarray, np.random.Generator]:
    model, random = host.problem().train(seed=1, seconds=seconds), np.random.default_rng(7)
    print(f"{model!r}, by its {model.summary['forward_map']} map", flush=True)
    inner = np.flatnonzero(np.all(np.abs(host.mesh.nodes - 0.5) < 0.42, axis=1))
    return model, random.choice(inner, SENSORS, replace=False), random


def field(options: argparse.Namespace) -> None:
    host = Aquifer(options.side, options.modes)
    model, sensors, random = prepare(host, options.seconds)
    noise = 0.01 * float(np.mean(host.solve({"k": np.ones(options.side**2)})[sensors]))
    seconds, coverage, statuses = [], [], []
    for case in range(options.cases or 40):
        p = host.draw(random)
        y = host.solve(p)[sensors] + noise * random.standard_normal(SENSORS)
        began = time.perf_counter()
        fit = model.infer(y, sensors, noise)
        seconds.append(time.perf_counter() - began)
        coverage.append(held(fit.parameters, p["k"]))
        statuses.append(fit.status)
        if case < options.chains:
            ours = np.log(fit.parameters.sample(4000, seed=1))
            exact = ExactPosterior(host, sensors, y, noise).chain(options.solves, random)
            first, second = (half.mean(axis=0) for half in np.array_split(exact, 2))
            miss, own = (
                np.std((a - b) / exact.std(axis=0)) for a, b in ((ours.mean(0), exact.mean(0)), (first, second))
            )
            print(
                f"case {case}: the mean of log k misses the long chain's by {miss:.2f} deviations, "
                f"of which the chain's own error is {own / 2:.2f}; "
                f"the deviations are {np.mean(ours.std(0) / exact.std(0)):.2f} times its; "
                f"at least {fit.parameters.effective_draws.min():.0f} effective draws",
                flush=True,
            )
    print(
        f"field: a median of {np.median(seconds):.2f} s a case, and at most {max(seconds):.2f} s; "
        f"95% intervals hold {np.mean(coverage):.1%}; {dict(Counter(statuses))}"
    )


def unknown_noise(options: argparse.Namespace) -> None:
    host = Strips(10)
    model, sensors, random = prepare(host, options.seconds / 3)
    cases = [host.draw(random) for _ in range(options.cases or 300)]
    noise = 1e-4 * 100 ** random.random((len(cases), 1))
    y = np.array([host.solve(p)[sensors] for p in cases]) + noise * random.standard_normal((len(cases), SENSORS))
    began = time.perf_counter()
    fit = model.infer(y, sensors, pddlvm.LogUniform(1e-4, 1e-2))
    seconds = (time.perf_counter() - began) / len(cases)
    truth = np.array([list(p.values()) for p in cases])
    assert fit.noise is not None
    print(
        f"noise: {1e3 * seconds:.0f} ms a case; 95% intervals hold {held(fit.parameters, truth):.1%} of the parameters "
        f"and {held(fit.noise, noise):.1%} of the noises; {dict(Counter(map(str, fit.status)))}"
    )


if __name__ == "__main__":
    runs = {"field": field, "noise": unknown_noise}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", choices=runs)
    parser.add_argument("--seconds", type=float, default=60, help="of the field's training; the other takes a third")
    parser.add_argument("--cases", type=int, help="40 for the field, and 300 for the noise")
    parser.add_argument("--side", type=int, default=32, help="cells along the field's square")
    parser.add_argument("--modes", type=int, default=128)
    parser.add_argument("--chains", type=int, default=1, help="cases that are checked against a long chain")
    parser.add_argument("--solves", type=int, default=40000, help="of each long chain")
    arguments = parser.parse_args()
    runs[arguments.run](arguments)
