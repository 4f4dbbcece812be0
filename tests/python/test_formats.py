"""Matrices and meshes as the real SciPy, PETSc, CalculiX, Gmsh and meshio write them; and large files."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from support import FIXTURE, ROOT, need

PARAMETER = '[[parameter]]\nname = "k"\nprior = "uniform"\nlow = 1\nhigh = 4\nknown = true\n'
MATRIX = np.diag([5.0, 6, 7, 8]) - np.eye(4, k=-1) - 2 * np.eye(4, k=1)
LOAD = np.arange(4.0)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.csv").write_text("k\n2\n")


def run(*arguments, status=0, **options):
    result = subprocess.run(arguments, capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def command(name, *arguments, **options):
    return run(ROOT / f"build/bin/pddlvm-{name}", *arguments, **options)


def answer(*arguments):
    return pd.read_csv(io.StringIO(command(*arguments).stdout)).filter(regex="^u_").iloc[0]


def write_affine(matrix, load):
    terms = f'[[matrix]]\nfile = "{matrix}"\ncoefficient = "k"\n[[load]]\nfile = "{load}"\ncoefficient = 2\n'
    Path("p.toml").write_text('[problem]\nkind = "affine"\n' + terms + PARAMETER)


def assert_solves(matrix, load):
    write_affine(matrix, load)
    u = answer("train", "p.toml", "--solve", "case.csv")
    assert np.allclose(u, np.linalg.solve(MATRIX, LOAD), rtol=1e-12), matrix


@pytest.mark.long
def test_scipy():
    np.save("load.npy", LOAD)
    sparse = scipy.sparse.csr_array(MATRIX)
    forms = [sparse, sparse.tocsc(), sparse.tocoo(), sparse.todia(), sparse.tobsr((2, 2)), sparse.astype(np.int8)]
    for i, form in enumerate([*forms, scipy.sparse.csr_matrix(MATRIX, dtype=np.float32)]):
        scipy.sparse.save_npz(f"{i}.npz", form, compressed=i % 2)
        assert_solves(f"{i}.npz", "load.npy")
    np.savetxt("load.txt", LOAD)
    scipy.io.hb_write("matrix.rua", sparse.tocsc())
    assert_solves("matrix.rua", "load.txt")
    scipy.sparse.save_npz("load.npz", scipy.sparse.coo_array(LOAD))
    np.save("dense.npy", np.asfortranarray(MATRIX))
    assert_solves("dense.npy", "load.npz")
    scipy.sparse.save_npz("complex.npz", sparse * (1 + 1j))
    write_affine("complex.npz", "load.npy")
    u = answer("train", "p.toml", "--solve", "case.csv").to_numpy(float).view(complex)
    assert np.allclose(u, np.linalg.solve(MATRIX * (1 + 1j), LOAD), rtol=1e-12)


@pytest.mark.long
def test_petsc():
    need(shutil.which("mpicc") and subprocess.run(["pkg-config", "--exists", "petsc"]).returncode == 0, "PETSc")
    flags = run("pkg-config", "--cflags", "--libs", "petsc").stdout.split()
    run("mpicc", Path(__file__).with_name("write_petsc.c"), "-o", "write", *flags)
    run("./write", env={**os.environ, "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"})
    assert_solves("system", "system")
    assert_solves("dense", "load")


# A skewed brick, held at one face and in one more direction. Its nodes are not numbered from 1.
BRICK = """*NODE, NSET=ALL
11, 0, 0, 0
12, 1, 0, 0
13, 1.2, 1, 0
14, 0, 1, 0
25, 0, 0, 1
26, 1, 0, 1.5
27, 1, 1, 1
28, 0, 1, 1
*ELEMENT, TYPE=C3D8, ELSET=BRICK
1, 11, 12, 13, 14, 25, 26, 27, 28
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*DENSITY
7.8e-9
*SOLID SECTION, ELSET=BRICK, MATERIAL=STEEL
*BOUNDARY
11, 1, 3
14, 1, 3
25, 1, 3
28, 1, 3
13, 2, 2
*STEP
"""
FORCES = "*CLOAD\n27, 3, -500.\n12, 1, 80.\n"


@pytest.mark.long
def test_calculix_gets_its_own_displacements_by_node():
    need(shutil.which("ccx"), "CalculiX")
    Path("export.inp").write_text(BRICK + "*FREQUENCY, SOLVER=MATRIXSTORAGE\n*END STEP\n")
    Path("static.inp").write_text(BRICK + "*STATIC\n" + FORCES + "*NODE PRINT, NSET=ALL\nU\n*END STEP\n")
    Path("forces.inp").write_text(FORCES)
    run("ccx", "export")
    run("ccx", "static")
    printed = {int(row[0]): row[1:] for row in np.loadtxt("static.dat", skiprows=3)}
    write_affine("export.sti", "forces.inp")
    command("train", "p.toml", "-o", "m.pddlvm", "--max-solves", "12", "--set", "train.forward_map=kernel")
    summary = json.loads(command("query", "info", "m.pddlvm", "--json").stdout)
    unknowns = list(zip(summary["nodes"], summary["directions"], strict=True))
    truth = {f"u_{i} (node {n} direction {d})": printed[n][d - 1] for i, (n, d) in enumerate(unknowns)}
    assert len(truth) == 11
    solved = answer("train", "p.toml", "--solve", "case.csv", "--by-node")
    assert solved.to_dict() == pytest.approx(truth, rel=1e-5)
    learnt = answer("query", "forward", "m.pddlvm", "case.csv", "--by-node")
    assert learnt[list(truth)].to_dict() == pytest.approx(truth, rel=1e-2)
    assert "u_0 is node 12 direction 1" in command("query", "forward", "m.pddlvm", "case.csv").stderr


SHELL = """[problem]
kind = "shell"
mesh = "{}"
thickness = 0.02
poisson_ratio = 0.3
young = "1e9 * k"
body_load = [0, 0, "-1e4 * (1 + x)"]
[[support]]
where = "boundary"
"""


def displacements(path):
    Path("p.toml").write_text(SHELL.format(path) + PARAMETER)
    return answer("train", "p.toml", "--solve", "case.csv").to_numpy()


def write_obj(points, faces):
    lines = [f"v {x} {y} {z}" for x, y, z in points] + ["f " + " ".join(str(v + 1) for v in face) for face in faces]
    Path("twin.obj").write_text("\n".join(lines))
    return "twin.obj"


def assert_same(path, want):
    assert np.allclose(displacements(path), want, rtol=0, atol=1e-5 * abs(want).max()), path


@pytest.mark.long
def test_meshio():
    points = np.array([[0, 0, 0], [1, 0, 0], [0.5, 0.25, 0.125], [1, 1, 0], [0, 1, 0.25]])
    triangles = [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2]]
    want = displacements(write_obj(points, triangles))
    mesh = meshio.Mesh(points, [("triangle", triangles)], point_data={"height": points[:, 2]})
    writers = {
        "stl": meshio.stl.write,
        "vtu": meshio.vtu.write,
        **{f"{v}.vtk": lambda *a, v=v, **k: meshio.vtk.write(*a, fmt_version=v, **k) for v in ("4.2", "5.1")},
        **{f"{v}.msh": lambda *a, v=v, **k: meshio.gmsh.write(*a, fmt_version=v, **k) for v in ("2.2", "4.0", "4.1")},
    }
    for ending, write in writers.items():
        for binary in (False, True):
            write(f"{binary}.{ending}", mesh, binary=binary)
            assert_same(f"{binary}.{ending}", want)
    meshio.vtu.write("plain.vtu", mesh, compression=None, header_type="UInt64")
    assert_same("plain.vtu", want)


GEOMETRY = """Point(1) = {0, 0, 0, 0.7}; Point(2) = {1, 0, 0.2, 0.7};
Point(3) = {1, 1, 0, 0.7}; Point(4) = {0, 1, 0.3, 0.7};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4}; Surface(1) = {1};
"""


@pytest.mark.long
@pytest.mark.parametrize("more", ["", "Recombine Surface{1}; Mesh.ElementOrder = 2;"])
def test_gmsh(more):
    need(shutil.which("gmsh"), "Gmsh")
    saves = "Mesh 2;\n"
    for binary in (0, 1):
        saves += f'Mesh.Binary = {binary}; Mesh.SaveParametric = 0; Save "{binary}.vtk"; Save "{binary}.stl";\n'
        for version in (2.2, 4.1):
            saves += f'Mesh.MshFileVersion = {version}; Mesh.SaveParametric = 0; Save "{binary}-{version}.msh";\n'
            saves += f'Mesh.SaveParametric = 1; Save "{binary}-{version}-parametric.msh";\n'
    Path("part.geo").write_text(GEOMETRY + more + saves)
    run("gmsh", "part.geo", "-", env={**os.environ, "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"})

    def twin_of(path):
        mesh, corners = meshio.read(path), {"triangle": 3, "triangle6": 3, "quad9": 4}
        faces = [face[: corners[block.type]] for block in mesh.cells if block.type in corners for face in block.data]
        return displacements(write_obj(mesh.points, faces))

    want, paths = twin_of("0-4.1.msh"), [*Path().glob("*.msh"), *Path().glob("*.vtk")]
    assert len(paths) == 10
    for path in paths:
        assert_same(path, want)
    if not more:  # the triangles into which Gmsh cuts second-order quads do not meet edge to edge
        want = twin_of("1.stl")
        assert_same("0.stl", want)
        assert_same("1.stl", want)


def refusal_under_a_cap(name, *arguments):
    capped = ["bash", "-c", 'ulimit -v 2097152; "$@"', "-", ROOT / f"build/bin/pddlvm-{name}"]
    return run(*capped, *arguments, status=1).stderr


def test_sizes_are_refused_under_a_cap_on_memory():
    dofs = json.loads(command("query", "info", FIXTURE, "--json").stdout)["dofs"]
    query = ["query", "forward", FIXTURE, "case.csv", "--sensors"]
    for values in (2**27, 2**23, 2**22):
        Path("h.mtx").write_text(f"%%MatrixMarket matrix coordinate real general\n{values // dofs} {dofs} 1\n1 1 1\n")
        message = refusal_under_a_cap(*query, "h.mtx")
        assert str(values // dofs) in message and "the limit of" in message


def test_a_long_text_is_refused_before_it_is_parsed():
    Path("long.txt").write_text("1 1 1\n" * 100 + "1 1 x\n" * 2_000_000)
    assert "the limit of" in refusal_under_a_cap("query", "forward", FIXTURE, "case.csv", "--sensors", "long.txt")
    write_affine("long.txt", "long.txt")
    assert "the limit of" in refusal_under_a_cap("train", "p.toml", "--check")
    Path("half.mtx").write_text("%%MatrixMarket matrix coordinate real symmetric\n9000 9000 1300000\n")
    write_affine("half.mtx", "half.mtx")
    assert "the limit of" in refusal_under_a_cap("train", "p.toml", "--check")


def test_sensors_come_whole_from_a_pipe():
    Path("case.csv").write_text("k_0,k_1,f\n1,1,1.5\n")
    sensors = "1 0 0 0 0 0 0 0 0\n" * 5000
    answers = command("query", "forward", FIXTURE, "case.csv", "--sensors", "/dev/stdin", input=sensors).stdout
    assert "y_4999," in answers and "y_5000," not in answers
