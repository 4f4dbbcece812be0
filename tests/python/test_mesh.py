"""A host's mesh, from its declaration to a picture that meshio reads."""

import subprocess

import meshio
import numpy as np
import pytest
from support import ROOT

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1.0]])
TETRAHEDRA = np.array([[0, 1, 2, 3], [1, 2, 3, 4]])


def declare(points, **mesh):
    """Each unknown is its own number, times a parameter."""
    numbers = 1.0 + np.arange(len(points))
    parameters = {"a": pddlvm.Uniform(1, 2, known=True)}
    return pddlvm.Problem(len(points), parameters, lambda u, p: u - p["a"] * numbers, coordinates=points, **mesh)


def draw(problem, folder):
    """Return the picture of a model's answer, and that answer."""
    model = problem.train(max_solves=6)
    model.save(folder / "m.pddlvm")
    query = [ROOT / "build/bin/pddlvm-query", "forward", "m.pddlvm", "-", "-o", "u.vtu"]
    subprocess.run(query, input="a\n1.5\n", text=True, cwd=folder, check=True, capture_output=True)
    return meshio.read(folder / "u.vtu"), model.forward([1.5]).mean


def refusal(problem, folder):
    """Return why no picture is drawn of a model, whose training has warned of that."""
    with (
        pytest.warns(pddlvm.TrainingWarning, match="cannot be drawn"),
        pytest.raises(subprocess.CalledProcessError) as e,
    ):
        draw(problem, folder)
    return e.value.stderr


@pytest.mark.parametrize("components", [1, 3])
def test_each_node_of_a_discontinuous_field_keeps_its_own_values(components, tmp_path):
    points = np.repeat(CORNERS[TETRAHEDRA.ravel()], components, axis=0)
    labels = None if components == 1 else np.arange(len(points)) % components
    picture, u = draw(declare(points, cells=components * np.arange(8).reshape(2, 4), components=labels), tmp_path)
    cells = picture.cells_dict["tetra"]
    assert np.array_equal(picture.points[cells], CORNERS[TETRAHEDRA])
    assert np.allclose(picture.point_data["u"][cells].ravel(), u)


def test_a_stated_type_settles_a_doubt_and_is_kept_in_the_file(tmp_path):
    mesh = {"points": CORNERS[:4], "cells": TETRAHEDRA[:1]}
    assert "tetra or quad" in refusal(declare(**mesh), tmp_path)
    assert list(draw(declare(**mesh, cell_type="tetra"), tmp_path)[0].cells_dict) == ["tetra"]


@pytest.mark.parametrize(
    ("points", "mesh", "message"),
    [
        (np.repeat(CORNERS, 3, axis=0), {"cells": TETRAHEDRA}, "numbers of nodes"),
        (np.repeat(CORNERS, 3, axis=0), {"cells": TETRAHEDRA, "components": [0, 1, 2] * 5}, "numbers of nodes"),
        (np.repeat(CORNERS, 2, axis=0), {"cells": TETRAHEDRA, "fields": {"T": slice(1, 10, 2)}}, "numbers of nodes"),
        (np.repeat(CORNERS[TETRAHEDRA.ravel()], 2, axis=0), {"cells": [[0, 2, 4, 6], [8, 10, 12, 14]]}, "components"),
        (CORNERS, {"cells": TETRAHEDRA, "cell_type": "hexahedron"}, "it has 8 nodes"),
        (CORNERS, {"cells": TETRAHEDRA, "cell_type": "tet"}, 'Did you mean "tetra"'),
        (CORNERS, {"cell_type": "tetra"}, "no cells"),
    ],
)
def test_a_wrong_mesh_is_refused(points, mesh, message):
    with pytest.raises(pddlvm.Error, match=message):
        declare(points, **{"cell_type": "tetra", **mesh}).check()


def test_cells_of_node_numbers_train_but_are_not_drawn(tmp_path):
    assert "numbers of nodes" in refusal(declare(np.repeat(CORNERS, 3, axis=0), cells=TETRAHEDRA), tmp_path)
