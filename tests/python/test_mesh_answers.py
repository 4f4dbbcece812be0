"""Answers between the nodes of a mesh, and as pictures from Python."""

import pickle
import subprocess
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from support import ROOT

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

PARAMETERS = {name: pddlvm.Uniform(1, 2) for name in "ab"}
KNOWN = {name: pddlvm.Uniform(1, 2, known=True) for name in "ab"}  # so that no inverse network is trained
P = [1.3, 1.8]
POINTS = np.array([[0.13, 0.21], [1, 0.37], [1 / 3, 0.5], [0.9, 1 + 1e-9]])


def plate(side=6):
    """Return the nodes and the triangles of the unit square, with a square hole from 1/3 to 2/3."""
    nodes = np.mgrid[: side + 1, : side + 1].reshape(2, -1).T / side
    first = np.flatnonzero((nodes < 1).all(1) & (abs(nodes + 0.5 / side - 0.5).max(1) > 1 / 6))[:, None]
    cells = np.r_[first + np.array([0, side + 1, side + 2]), first + np.array([0, side + 2, 1])]
    return nodes, np.random.default_rng(0).permutation(cells)


NODES, CELLS = plate()
CENTRES = NODES[CELLS].mean(1)


def weights(points):
    """Return the matrix that interpolates in the triangles, by trying them all."""
    rows = np.zeros((len(points), len(NODES)))
    corners = np.concatenate([NODES[CELLS], np.ones((len(CELLS), 3, 1))], 2)
    for row, point in zip(rows, points, strict=True):
        shares = np.r_[point, 1] @ np.linalg.inv(corners)
        row[CELLS[shares.min(1).argmax()]] = shares[shares.min(1).argmax()]
    return rows


def wave(x, a, b):
    return np.sin(3 * a * x[:, 0]) * np.exp(b * x[:, 1])


def declare(solve, parameters, **more):
    mesh = {"coordinates": NODES, "cells": CELLS}
    return pddlvm.Problem(len(NODES), parameters, solve=lambda p, _: solve(**p), **mesh, **more)


def query(folder, *arguments, table="a,b\n1.3,1.8\n"):
    command = [ROOT / "build/bin/pddlvm-query", arguments[0], "m.pddlvm", "-", *arguments[1:]]
    answer = subprocess.run(command, input=table, text=True, cwd=folder, check=True, capture_output=True).stdout
    return dict(zip(*(line.split(",") for line in answer.splitlines()), strict=True)) if answer else None


def with_outputs(parameters):
    outputs = {
        "square": lambda u, p: u**2,
        "flux": lambda u, p: p["a"] * NODES,
        "stress": lambda u, p: p["b"] * CENTRES[:, :, None] * [1, 2],
        "mean": lambda u, p: u[CELLS].mean(1),
        "peak": lambda u, p: u.max(),
    }
    return declare(lambda a, b: wave(NODES, a, b), parameters, outputs=outputs, fields={'T "<&>\n': slice(None)})


@pytest.fixture(scope="module")
def model():
    return with_outputs(KNOWN).train(max_solves=20)


def test_a_view_at_points_is_that_of_its_weights(model, tmp_path):
    matrix, view = weights(POINTS), model.at(POINTS)
    whole, answer = model.forward(P), view.forward(P)
    assert np.allclose(answer.mean, matrix @ whole.mean, atol=1e-5)
    assert np.allclose(answer.cov, matrix @ whole.cov @ matrix.T, rtol=1e-3, atol=1e-4 * answer.std.max() ** 2)
    assert np.allclose(view.derivatives(P), matrix @ model.derivatives(P), atol=1e-4)
    used = np.unique(CELLS)
    assert np.allclose(model.at(NODES[used]).forward(P).std, whole.std[used], rtol=1e-4)
    view.save(tmp_path / "view.pddlvm")
    assert np.array_equal(pddlvm.load(tmp_path / "view.pddlvm").forward(P).std, answer.std)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0, 0], [0.5, 0.45]], r"point 1, at \[0.5 0.45\], lies outside the mesh.*hole"),
        ([[1.001, 0.5]], "coordinate 0 runs from 0 to 1"),
        ([[0.1, np.nan]], "point 0.*outside"),
        ([[np.inf, 0]], "point 0.*outside"),
        ([0.1, 0.2], "1 coordinates, but the mesh has 2"),
    ],
)
def test_a_point_outside_is_named(model, points, message):
    with pytest.raises(pddlvm.Error, match=message):
        model.at(points)


def test_readings_at_points_give_the_parameters(tmp_path):
    y = weights(POINTS) @ wave(NODES, *P)
    focused = with_outputs(PARAMETERS).infer(y, points=POINTS, noise=0.01, max_solves=14, effective_draws=100)
    for fit in (focused, focused.model.infer(y, points=POINTS, noise=0.01)):
        assert np.allclose(fit.parameters.mean, P, atol=0.02)
        for solution in (fit.solution, pickle.loads(pickle.dumps(fit.solution))):
            solution.write_vtu(tmp_path / "u.vtu")
            picture = meshio.read(tmp_path / "u.vtu")
            flux, std = (picture.point_data[name][-1, 0] for name in ("flux", "flux_std"))  # which is a
            assert flux == pytest.approx(fit.parameters.mean[0], abs=2e-3)
            assert std == pytest.approx(fit.parameters.std[0], rel=0.3)
    with pytest.raises(pddlvm.Error, match="about parameters"):
        focused.parameters.write_vtu(tmp_path / "u.vtu")
    focused.model.save(tmp_path / "m.pddlvm")
    np.savetxt(tmp_path / "x.csv", POINTS, delimiter=",", header="x,y", comments="")
    table = "y_0,y_1,y_2,y_3\n" + ",".join(map(str, y))
    answer = query(tmp_path, "infer", "--points", "x.csv", "--noise", "0.01", table=table)
    assert float(answer["b"]) == pytest.approx(P[1], abs=0.02)


def test_a_picture_has_the_fields_and_the_outputs(model, tmp_path):
    model.forward([P, [np.nan, 1]]).write_vtu(tmp_path / "u.vtu")
    picture, used, u = meshio.read(tmp_path / "u.vtu"), np.unique(CELLS), model.forward(P)
    want = {name: model.output(name).forward(P) for name in model.outputs}
    assert np.array_equal(picture.points[:, :2], NODES[used])
    assert np.allclose(picture.point_data['T "<&>\n_std'].ravel(), u.std[used])
    assert np.allclose(picture.point_data["square"].ravel(), want["square"].mean[used], atol=1e-5)
    assert np.allclose(picture.point_data["flux"], P[0] * picture.points, atol=1e-3)
    assert np.allclose(picture.cell_data["stress"][0].ravel(), want["stress"].mean)
    assert np.allclose(picture.cell_data["mean_std"][0].ravel(), want["mean"].std)
    assert picture.field_data["peak"].ravel() == pytest.approx(want["peak"].mean)
    assert np.isnan(picture.point_data["square_case2"]).all()

    model.save(tmp_path / "m.pddlvm")
    for flags, answer in (([], u), (["--outputs", "mean"], want["mean"])):
        query(tmp_path, "forward", "-o", "command.vtu", *flags)
        answer.write_vtu(tmp_path / "u.vtu")
        assert (tmp_path / "command.vtu").read_bytes() == (tmp_path / "u.vtu").read_bytes()


def test_what_is_no_picture_is_refused_and_leaves_the_old_file(model, tmp_path):
    (tmp_path / "u.vtu").write_text("old")
    meshless = pddlvm.load(ROOT / "core/model/testdata/v1.pddlvm")
    for answer, name, message in (
        (model.at(POINTS).forward(P), "u.vtu", "sensors"),
        (model.forward([np.nan, 1]), "u.vtu", "no valid case"),
        (meshless.forward([1, 1, 1]), "u.vtu", "no mesh"),
        (model.forward(P), "u.pvd", "no times"),
        (model.forward(P), "u.png", "End it in .vtu"),
        (model.forward(P), "missing/u.vtu", "cannot write"),
    ):
        with pytest.raises(pddlvm.Error, match=message):
            answer.write_vtu(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("cell_type", ["triangle", "triangle6"])
def test_each_field_of_a_mixed_space_has_its_own_element(cell_type, tmp_path):
    """A quadratic velocity, a linear pressure, a constant for each cell, and a multiplier that is no field."""
    middles = (NODES[CELLS] + NODES[np.roll(CELLS, -1, 1)]) / 2
    nodes, cells = np.unique(np.concatenate([NODES[CELLS], middles], 1).reshape(-1, 2), axis=0, return_inverse=True)
    corners = NODES[np.unique(CELLS)] + 1e-15
    ends = np.cumsum([2 * len(nodes), len(corners), len(CELLS)])

    def exact(x, a, b):
        return np.c_[a * x[:, 0] * x[:, 1], b * x[:, 1] ** 2, a + b * x[:, 0]]

    def solve(p, _):
        return np.r_[exact(nodes, **p)[:, :2].ravel(), exact(corners, **p)[:, 2], p["a"] * np.arange(len(CELLS)), 1]

    model = pddlvm.Problem(
        ends[2] + 1,
        KNOWN,
        solve=solve,
        coordinates=np.r_[np.repeat(nodes, 2, 0), corners, CENTRES, [[0, 0]]],
        cells=2 * cells.reshape(-1, 6)[:, : 3 if cell_type == "triangle" else 6],
        fields={"v": slice(ends[0]), "q": slice(ends[0], ends[1]), "c": slice(ends[1], ends[2])},
    ).train(max_solves=8)
    points = (2 * CENTRES + NODES[CELLS[:, 0]]) / 3
    got = model.at(points).forward(P).mean.reshape(-1, 4)
    assert np.allclose(got, np.c_[exact(points, *P), P[0] * np.arange(len(CELLS))], rtol=1e-3, atol=1e-3)
    model.forward(P).write_vtu(tmp_path / "u.vtu")
    picture = meshio.read(tmp_path / "u.vtu")
    assert np.allclose(picture.point_data["q"].ravel(), exact(picture.points, *P)[:, 2], atol=1e-3)
    assert np.allclose(picture.cell_data["c"][0].ravel(), got[:, 3], atol=1e-4)


def test_a_model_of_the_first_release(tmp_path):
    """It has two fields on a rod of 6 nodes, and no misses that tell how its errors go together."""
    model, p = pddlvm.load(ROOT / "tests/released/testdata/0.1.0/files/fields.pddlvm"), [0.1, 0.2, 1.5]
    whole, view = model.forward(p), model.at([0.5, 0.8])
    for got, want, tolerance in ((view.forward(p).mean, whole.mean, 1e-6), (view.forward(p).std, whole.std, 0.15)):
        want = want.reshape(2, 6)
        assert np.allclose(got, np.r_[want[:, 2:4].mean(1), want[:, 4]], rtol=tolerance)
    whole.write_vtu(tmp_path / "u.vtu")
    assert np.array_equal(meshio.read(tmp_path / "u.vtu").point_data["pressure"].ravel(), whole.mean[6:])


def test_a_complex_model(tmp_path):
    problem = declare(lambda a, b: np.exp(1j * a * NODES[:, 0] - b * NODES[:, 1]), KNOWN, dtype=complex)
    model = problem.train(max_solves=10)
    got, want = model.at(POINTS).forward(P), model.view(weights(POINTS)).forward(P)
    assert np.allclose(got.mean, want.mean, atol=1e-5) and np.allclose(got.std, want.std, rtol=0.05)
    model.forward(P).write_vtu(tmp_path / "u.vtu")
    imaginary = meshio.read(tmp_path / "u.vtu").point_data["u_im"].ravel()
    assert np.allclose(imaginary, model.forward(P).mean.imag[np.unique(CELLS)], atol=1e-6)


def test_a_model_with_times(tmp_path):
    times = np.linspace(0, 1, 5)
    outputs = {"twice": lambda u, p: 2 * u, "hottest": lambda u, p: u.max(0)}

    def solve(a, b):
        return np.array([wave(NODES, a * t, b) for t in times])

    model = declare(solve, KNOWN, times=times, outputs=outputs).train(max_solves=16)
    want = model.view(weights(POINTS)).at_times([0.3, 1]).forward(P)
    for view in (model.at(POINTS).at_times([0.3, 1]), model.at_times([0.3, 1]).at(POINTS)):
        assert np.allclose(view.forward(P).mean, want.mean, atol=1e-5)
        assert np.allclose(view.forward(P).std, want.std, rtol=1e-3)
    y, problem = solve(*P) @ weights(POINTS).T, declare(solve, PARAMETERS, times=times, outputs=outputs)
    fit = problem.infer(y, points=POINTS, noise=0.02, max_solves=12, effective_draws=100)
    assert np.allclose(fit.parameters.mean, P, atol=0.03)

    used = np.unique(CELLS)
    for answer, asked in ((fit.solution, times), (model.at_times([0.3, 1]).forward(P), [0.3, 1])):
        answer.write_vtu(tmp_path / "a&b.pvd")
        frames = list(ElementTree.parse(tmp_path / "a&b.pvd").iter("DataSet"))
        assert [float(frame.get("timestep")) for frame in frames] == list(asked)
        for frame, level in zip(frames, answer.mean, strict=True):
            arrays = meshio.read(tmp_path / frame.get("file")).point_data
            assert np.allclose(arrays["u"].ravel(), level[used]) and arrays["hottest"].size == len(used)
            assert np.allclose(arrays["twice"], 2 * arrays["u"], atol=0.2)
    with pytest.raises(pddlvm.Error, match=r"write a \.pvd"):
        model.forward(P).write_vtu(tmp_path / "u.vtu")


def test_a_hierarchical_element_needs_its_point_values():
    """Each of two cells has a x^2 + b as its ends' values and the weight of the bubble (x - left) (right - x)."""
    hierarchical = {
        "solve": lambda p, _: p["a"] * np.array([0, 1, 4, -1, -1]) + p["b"] * np.array([9, 9, 9, 0, 0]),
        "coordinates": [0, 1, 2, 0.5, 1.5],
        "cells": [[0, 1], [1, 2]],
        "cell_type": "line",
    }
    bare = pddlvm.Problem(5, KNOWN, **hierarchical).train(max_solves=12)
    assert bare.at([1.0]).forward(P).mean == pytest.approx([P[0] + 9 * P[1]], rel=1e-4)
    with pytest.raises(pddlvm.Error, match="point_values"):
        bare.at([0.3])

    values = np.r_[np.eye(3, 5), [[0.5, 0.5, 0, 0.25, 0], [0, 0.5, 0.5, 0, 0.25]]]
    model = pickle.loads(
        pickle.dumps(pddlvm.Problem(5, KNOWN, point_values=values, **hierarchical).train(max_solves=12))
    )
    x = np.array([[0.3], [1.6]])
    assert model.at(x).forward(P).mean == pytest.approx(P[0] * x[:, 0] ** 2 + 9 * P[1], rel=1e-4)
    with pytest.raises(pddlvm.Error, match="u_0 lies at a node"):
        pddlvm.Problem(5, KNOWN, point_values=2 * values, **hierarchical).check()
    with pytest.raises(pddlvm.Error, match="finite weights"):
        pddlvm.Problem(5, KNOWN, point_values=np.nan * values, **hierarchical)
