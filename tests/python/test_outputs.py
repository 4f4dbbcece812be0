"""What pddlvm-query writes, read back by NumPy and meshio."""

import io
import subprocess

import meshio
import numpy as np
import pytest
from support import FIXTURE, ROOT, SMALL

import pddlvm

P = np.array([[0.5, 2.0, 1.25], [1.5, 0.75, 1.5], [9.0, 1.0, 1.5]])


def command(tool, *arguments, fails=False):
    result = subprocess.run([ROOT / f"build/bin/pddlvm-{tool}", *map(str, arguments)], capture_output=True, text=True)
    assert (result.returncode != 0) == fails, result.stderr
    return result.stderr if fails else result.stdout


def columns(*arguments, tool="query"):
    return np.genfromtxt(io.StringIO(command(tool, *arguments)), delimiter=",", names=True, deletechars="")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("p.npy", P)


def test_arrays_go_in_and_come_out():
    want = pddlvm.load(FIXTURE).forward(P)
    for array in (P, np.asfortranarray(P), P.astype(">f4")):
        np.save("p.npy", array)
        command("query", "forward", FIXTURE, "p.npy", "-o", "u.npy")
        assert np.allclose(np.load("u.npy"), np.c_[want.mean, want.std, [0, 0, 2]], rtol=1e-6)
    np.save("u.npy", np.r_[P[1, 2], want.mean[1]])
    assert abs(columns("inverse", FIXTURE, "u.npy")["k_1"] - 0.75) < 0.01
    assert abs(columns("infer", FIXTURE, "u.npy", "--noise", 0.001)["k_1"] - 0.75) < 0.01
    assert "must be k_0, k_1, f" in command("query", "forward", FIXTURE, "u.npy", fails=True)
    with open("p.npy", "r+b") as file:
        file.truncate(140)
    assert "cut short" in command("query", "forward", FIXTURE, "p.npy", fails=True)
    assert "no mesh" in command("query", "infer", FIXTURE, "u.npy", "--noise", 1, "-o", "u.vtu", fails=True)


def test_intervals_samples_views_derived_values_and_derivatives():
    model = pddlvm.load(FIXTURE)
    u = model.forward(P)
    table = columns("forward", FIXTURE, "p.npy", "--entries", "6,2", "--interval", 0.9)
    assert table.dtype.names[:3] == ("u_6", "u_2", "u_6_std")
    assert np.allclose(table["u_2_high"], u.interval(0.9)[1][:, 2])
    draws = columns("forward", FIXTURE, "p.npy", "--samples", 2000, "--derive", "twice=2*u_4")
    assert np.allclose(draws["twice"].reshape(3, -1).std(axis=1), 2 * u.std[:, 4], rtol=0.06)
    np.savetxt("mean.txt", np.full((1, 9), 1 / 9))
    mean = columns("forward", FIXTURE, "p.npy", "--sensors", "mean.txt")
    derived = columns("forward", FIXTURE, "p.npy", "--derive", f"m = ({'+'.join(f'u_{i}' for i in range(9))}) / 9")
    assert np.allclose(mean["y_0"], u.mean.mean(axis=1)) and np.allclose(derived["m_std"], mean["y_0_std"], rtol=0.01)
    assert np.allclose(columns("derivatives", FIXTURE, "p.npy")["du_3/dk_1"], model.derivatives(P)[:, 3, 1])
    assert "two columns" in command("query", "forward", FIXTURE, "p.npy", "--derive", "u_1=u_2", fails=True)


@pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")
def test_a_chebyshev_model_answers_at_any_points_and_as_a_picture():
    """Two fields on a grid of triangles: a vector (a x y, a + y^2), and a scalar b x."""
    x, y = np.mgrid[0:2:5j, 1:2:4j].reshape(2, -1)
    corners = np.array([i for i in range(16) if i % 4 < 3])[:, None]
    cells = np.r_[corners + np.array([0, 4, 5]), corners + np.array([0, 5, 1])]

    def exact(x, y, a, b):
        return np.c_[a * x * y, a + y**2, b * x]

    model = pddlvm.Problem(
        dofs=60,
        parameters={"a": pddlvm.Uniform(1, 2), "b": pddlvm.Uniform(1, 2)},
        residual=lambda u, p: u - exact(x, y, **p).ravel(),
        coordinates=np.repeat(np.c_[x, y], 3, axis=0),
        cells=3 * cells,
        fields={"flow <&>": np.arange(60) % 3 < 2},
        linear=True,
    ).train(basis="chebyshev", chebyshev_terms=3, steps=1500, **SMALL)
    model.save("m.pddlvm")
    points = np.array([[0.1, 1.9], [1.3, 1.05], [2, 2]])
    assert np.allclose(model.at(points).forward([1.2, 1.7]).mean, exact(*points.T, 1.2, 1.7).ravel(), atol=5e-3)
    assert np.allclose(model.at(np.c_[x, y]).forward([1.2, 1.7]).mean, model.forward([1.2, 1.7]).mean, atol=1e-5)
    with pytest.raises(pddlvm.Error, match="coordinate 1 of point 0 is 3"):
        model.at([[1, 3]])
    with pytest.raises(pddlvm.Error, match="chebyshev"):
        pddlvm.load(FIXTURE).at([0.5])

    np.save("p.npy", [[1.2, 1.7], [2, 1]])
    np.savetxt("x.csv", points[:, ::-1], delimiter=",", header="y,x")
    assert np.allclose(columns("forward", "m.pddlvm", "p.npy", "--points", "x.csv")["y_5"], [2.21, 1.3], atol=0.01)
    command("query", "forward", "m.pddlvm", "p.npy", "-o", "u.vtu")
    picture = meshio.read("u.vtu")
    want = exact(*picture.points[:, :2].T, 2, 1)
    assert np.array_equal(picture.points[picture.cells_dict["triangle"], 0], x[cells])
    assert np.allclose(picture.point_data["flow <&>_case2"], want * [1, 1, 0], atol=0.02)
    assert np.allclose(picture.point_data["u_case2"].ravel(), want[:, 2], atol=0.02)
    assert picture.point_data["u_std"].max() == pytest.approx(model.forward([1.2, 1.7]).std[2::3].max())


@pytest.mark.parametrize(
    ("name", "p"),
    [("roof", [[0.1, -0.3, 0.2, 350], [0, 0, 0, 400]]), ("affine", [[50, 200, 5, 1e4], [30, 60, 9, 8e3]])],
)
def test_the_examples_train_and_solve(name, p):
    problem = ROOT / f"examples/{name}.toml"
    np.save("p.npy", p)
    small = ["--set=train.width=24", "--set=train.depth=2", "--set=train.pool=400", "--set=train.solves=8"]
    command("train", problem, "-o", "m.pddlvm", "--steps", 1500, *small)
    command("train", problem, "--solve", "p.npy", "-o", "exact.npy")
    command("train", problem, "--solve", "p.npy", "--start", "m.pddlvm", "--estimate", "-o", "error.npy")
    exact, error, u = np.load("exact.npy")[:, 4:-1], np.load("error.npy")[:, 4:-1], pddlvm.load("m.pddlvm").forward(p)
    assert np.linalg.norm(u.mean - exact) < 0.01 * np.linalg.norm(exact)
    assert np.linalg.norm(u.mean + error - exact) < 0.2 * np.linalg.norm(u.mean - exact)
    if name == "roof":
        command("query", "forward", "m.pddlvm", "p.npy", "-o", "u.vtu")
        picture = meshio.read("u.vtu")
        assert len(picture.cells_dict["quad"]) == 576 and picture.point_data["u"].shape == (625, 3)
