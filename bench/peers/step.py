"""A training step of both networks, beside the same networks, losses and SOAP in jitted JAX."""

import functools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from page import publish, table
from safetensors import safe_open
from tasks import THREADS, model_path, task, trained

import pddlvm

POISSON, BLOCK, STEPS = "poisson-nonlinear.toml", 32, 4096


def apply(layers: list[Any], x: Any) -> Any:
    h = x
    for i, layer in enumerate(layers):
        if len(layer) - 1 > h.shape[1]:
            h = jnp.hstack([h, x])
        h = h @ layer[:-1] + layer[-1]
        h = jax.nn.silu(h) if i < len(layers) - 1 else h
    return h


def alpha_loss(layers: list[Any], x: Any, c: Any) -> Any:
    out, k = apply(layers, x), c.shape[1]
    mean = 1 + jnp.exp(out[:, k + 1 :]) * (out[:, :k] - 1)
    log_variance = -32 + 34 * jax.nn.sigmoid(out[:, k])
    return jnp.mean(1e4 * (jnp.sum((mean - c) ** 2, axis=1) + k * jnp.exp(log_variance)) - k * log_variance)


def beta_loss(layers: list[Any], features: Any, z: Any) -> Any:
    out, d = apply(layers, features / (1 + features**2) ** 0.25), z.shape[1]
    log_variance = -25 + 27 * jax.nn.sigmoid(out[:, d : 2 * d])
    white, (rows, columns) = (z - out[:, :d]) * jnp.exp(-log_variance / 2), np.tril_indices(d, -1)
    white += (out[:, 2 * d :] * (white @ np.eye(d)[:, columns])) @ np.eye(d)[rows]
    weight = jax.lax.stop_gradient(jnp.exp(log_variance.mean(axis=1) / 4))
    return jnp.mean(weight * jnp.sum(white**2 + log_variance, axis=1))


def soap(state: tuple[Any, ...], g: Any) -> tuple[Any, ...]:
    weights, first, second, left, right, q_left, q_right = state
    g /= jnp.sqrt(jnp.sum(g**2) + 1e-30)
    turned = q_left.T @ g @ q_right
    first, second = 0.95 * first + 0.05 * turned, 0.99 * second + 0.01 * turned**2
    weights -= 1e-3 * q_left @ (first / (jnp.sqrt(second) + 1e-8)) @ q_right.T
    return weights, first, second, 0.99 * left + 0.01 * g @ g.T, 0.99 * right + 0.01 * g.T @ g, q_left, q_right


def turn(state: tuple[Any, ...]) -> tuple[Any, ...]:
    weights, first, second, left, right, q_left, q_right = state
    new_left, new_right = jnp.linalg.qr(left @ q_left)[0], jnp.linalg.qr(right @ q_right)[0]
    return weights, new_left.T @ q_left @ first @ q_right.T @ new_right, second, left, right, new_left, new_right


@functools.partial(jax.jit, static_argnums=(0, 1), donate_argnums=2)
def block(loss: Any, batch: int, states: Any, x: Any, y: Any, key: Any) -> Any:
    def step(states: Any, chosen: Any) -> tuple[Any, None]:
        gradients = jax.grad(loss)([state[0] for state in states], x[chosen], y[chosen])
        return [soap(state, g) for state, g in zip(states, gradients, strict=True)], None

    return [turn(state) for state in jax.lax.scan(step, states, jax.random.randint(key, (BLOCK, batch), 0, len(x)))[0]]


def run(loss: Any, batch: int, shapes: list[tuple[int, int]], outputs: int, steps: int) -> None:
    rng = np.random.default_rng(0)
    x, y = (jnp.asarray(rng.normal(size=(4096, width)), float) for width in (shapes[0][0] - 1, outputs))
    arrays = [
        (0.1 * rng.normal(size=(m, n)), np.zeros((m, n)), np.zeros((m, n)), *[np.eye(m), np.eye(n)] * 2)
        for m, n in shapes
    ]
    states = jax.tree.map(lambda array: jnp.array(array, float), arrays)
    for i in range(steps // BLOCK):
        states = block(loss, batch, states, x, y, jax.random.key(i))
        jax.block_until_ready(states)  # type: ignore[no-untyped-call]
    if not np.isfinite(states[0][0]).all():
        raise SystemExit("JAX's run diverged")


def in_jax(workers: int) -> float:
    with safe_open(model_path(POISSON), "np") as file:
        header = json.loads(file.metadata()["model"])
        alpha, beta = (
            [file.get_tensor(f"{name}.layer.{i}").shape for i in range(len(header[name]["widths"]))]
            for name in ("alpha", "beta")
        )
    jobs = [(alpha_loss, 256, alpha, alpha[-1][1] - 2), (beta_loss, 128, beta, len(header["summary"]["inverse_error"]))]
    for steps in (BLOCK, STEPS):  # the first compiles
        began = time.perf_counter()
        with ThreadPoolExecutor(workers) as pool:
            for future in [pool.submit(run, *job, steps) for job in jobs]:
                future.result()
    return (time.perf_counter() - began) / STEPS


def ours() -> float:
    """The pool is small, so that the host is soon idle."""
    seen: dict[int, float] = {}

    def note(progress: pddlvm.Progress) -> None:
        seen.setdefault(progress.steps, progress.seconds)

    task(POISSON).problem.train(steps=2 * STEPS, pool=256, solves=2, threads=THREADS, progress=note)
    first, last = min(step for step in seen if step >= STEPS), max(step for step in seen if step < 2 * STEPS)
    return (seen[last] - seen[first]) / (last - first)


def compare() -> None:
    trained(POISSON, 60)
    times = 1e3 * np.median([[ours(), in_jax(1), in_jax(THREADS)] for _ in range(3)], axis=0)
    header = ["pddlvm", "JAX, one network after the other", "JAX, a thread for each network"]
    publish("step", table(header, [[f"{each:.2f} ms" for each in times]]))
