"""Sound in a lined duct, u'' + k^2 (1 + i loss) u = 0, with a piston at one end and an impedance at the other."""

import numpy as np
import scipy.sparse

import pddlvm

n = 200
h = 1 / (n - 1)
stiffness = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n), format="lil")
stiffness[0, 0] = stiffness[-1, -1] = 1
stiffness = stiffness.tocsr() / h
mass = scipy.sparse.diags(np.r_[0.5, np.ones(n - 2), 0.5] * h)
outlet = scipy.sparse.diags(np.r_[np.zeros(n - 1), 1.0])
piston = np.r_[1.0, np.zeros(n - 1)]


def jacobian(u: np.ndarray, p: dict[str, float]) -> scipy.sparse.csr_matrix:
    k = p["k"]
    return stiffness - k**2 * (1 + 1j * p["loss"]) * mass - 1j * k * p["admittance"] * outlet


def residual(u: np.ndarray, p: dict[str, float]) -> np.ndarray:
    return np.asarray(jacobian(u, p) @ u - 1j * p["k"] * piston)


parameters = {
    "k": pddlvm.Uniform(5, 8, known=True),
    "loss": pddlvm.Uniform(0.02, 0.1),
    "admittance": pddlvm.Uniform(0.2, 0.6),
}
problem = pddlvm.Problem(n, parameters, residual, jacobian, linear=True, dtype=complex)
model = problem.train(seed=1, max_solves=100)

p = np.random.default_rng(0).uniform([5, 0.02, 0.2], [8, 0.1, 0.6], (100, 3))
truth, answer = problem.solve(p), model.forward(p)
miss = answer.mean - truth
error = np.mean(np.abs(miss) ** 2) / np.mean(np.var(truth, axis=0))
coverage = np.mean([np.abs(miss.real) < 2 * answer.std, np.abs(miss.imag) < 2 * answer.std])
print(f"forward error {error:.1e}, coverage {coverage:.0%}")

at_outlet = model.view([n - 1]).forward(p[0])
amplitude, phase = at_outlet.transform(np.abs), at_outlet.transform(np.angle)
print(f"amplitude {amplitude.mean[0]:.4f} +- {amplitude.std[0]:.4f}, truly {abs(truth[0, -1]):.4f}")
print(f"phase {phase.mean[0]:.4f} +- {phase.std[0]:.4f}, truly {np.angle(truth[0, -1]):.4f}")
assert error < 2e-13
assert coverage > 0.85
