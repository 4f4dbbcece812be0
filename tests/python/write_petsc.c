/* Writes the system of test_formats.py with PETSc's binary viewer, in each of its forms. */
#include <petscmat.h>

enum { SIZE = 4 };

static PetscErrorCode save(const char *path, Mat matrix, Vec load, PetscViewerFormat format) {
  PetscViewer viewer;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, path, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerPushFormat(viewer, format));
  if (matrix) PetscCall(MatView(matrix, viewer));
  if (load) PetscCall(VecView(load, viewer));
  return PetscViewerDestroy(&viewer);
}

int main(int argc, char **argv) {
  Mat sparse, dense;
  Vec load;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, SIZE, SIZE, 3, NULL, &sparse));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, SIZE, &load));
  for (PetscInt i = 0; i < SIZE; i++) {
    PetscCall(MatSetValue(sparse, i, i, 5 + i, INSERT_VALUES));
    if (i > 0) PetscCall(MatSetValue(sparse, i, i - 1, -1, INSERT_VALUES));
    if (i > 0) PetscCall(MatSetValue(sparse, i - 1, i, -2, INSERT_VALUES));
    PetscCall(VecSetValue(load, i, i, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(sparse, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(sparse, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(load));
  PetscCall(VecAssemblyEnd(load));
  PetscCall(MatConvert(sparse, MATSEQDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(save("system", sparse, load, PETSC_VIEWER_DEFAULT));
  PetscCall(save("dense", dense, NULL, PETSC_VIEWER_NATIVE));
  PetscCall(save("load", NULL, load, PETSC_VIEWER_DEFAULT));
  PetscCall(MatDestroy(&sparse));
  PetscCall(MatDestroy(&dense));
  PetscCall(VecDestroy(&load));
  return PetscFinalize();
}
