"""Plays the closed code: writes the matrices of examples/affine.toml, each for a coefficient of 1."""

from pathlib import Path

import numpy as np
import skfem
from scipy.io import mmwrite
from skfem.models import laplace, mass, unit_load

mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1, 13), np.linspace(0, 0.25, 5))
basis = skfem.Basis(mesh, skfem.ElementTriP1())
heated = mesh.facets_satisfying(lambda x: x[0] == 0)
for name, matrix in {
    "root": laplace.assemble(basis.with_elements(lambda x: x[0] < 0.5)),
    "tip": laplace.assemble(basis.with_elements(lambda x: x[0] > 0.5)),
    "surface": mass.assemble(basis.boundary(np.setdiff1d(mesh.boundary_facets(), heated))),
    "heater": unit_load.assemble(basis.boundary(heated))[:, None],
}.items():
    square = matrix.shape[0] == matrix.shape[1]
    mmwrite(Path(__file__).with_name(name + ".mtx"), matrix, symmetry="symmetric" if square else "general")
