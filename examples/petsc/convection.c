/* An existing SNES gains a surrogate: -laplace(u) + wind . grad(u) + reaction u^2 = 40 in the unit
 * square, with u = 0 on its edge. Its PC, ILU unless you choose another, is the preconditioner. */
#include <petscdmda.h>

#include <pddlvm_petsc.h>

#include "../scoring.h"

enum { SIDE = 49, DOFS = SIDE * SIDE, PARAMETERS = 3 };

typedef struct {
  double wind[2], reaction;
} Physics;

static int on_edge(PetscInt i, PetscInt j) { return i == 0 || j == 0 || i == SIDE - 1 || j == SIDE - 1; }

static PetscErrorCode Function(DMDALocalInfo *info, PetscScalar **u, PetscScalar **r, Physics *physics) {
  const double h = 1.0 / (SIDE - 1), x = physics->wind[0] * h / 2, y = physics->wind[1] * h / 2;
  for (PetscInt j = 0; j < info->ym; j++) {
    for (PetscInt i = 0; i < info->xm; i++) {
      r[j][i] = on_edge(i, j) ? u[j][i]
                              : 4 * u[j][i] + (x - 1) * u[j][i + 1] - (x + 1) * u[j][i - 1] + (y - 1) * u[j + 1][i] -
                                    (y + 1) * u[j - 1][i] + h * h * (physics->reaction * u[j][i] * u[j][i] - 40);
    }
  }
  return 0;
}

static PetscErrorCode Jacobian(DMDALocalInfo *info, PetscScalar **u, Mat unused, Mat matrix, Physics *physics) {
  const double h = 1.0 / (SIDE - 1), x = physics->wind[0] * h / 2, y = physics->wind[1] * h / 2;
  (void)unused;
  for (PetscInt j = 0; j < info->ym; j++) {
    for (PetscInt i = 0; i < info->xm; i++) {
      const MatStencil at[] = {{0, j, i, 0}, {0, j, i + 1, 0}, {0, j, i - 1, 0}, {0, j + 1, i, 0}, {0, j - 1, i, 0}};
      const PetscScalar values[] = {on_edge(i, j) ? 1 : 4 + 2 * h * h * physics->reaction * u[j][i], x - 1, -x - 1, y - 1, -y - 1};
      PetscCall(MatSetValuesStencil(matrix, 1, at, on_edge(i, j) ? 1 : 5, at, values, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode SetParameters(void *context, const double *p) {
  *(Physics *)context = (Physics){{p[0], p[1]}, p[2]};
  return 0;
}

/* PETSc's own solution. */
static PetscErrorCode Solve(SNES snes, Physics *physics, const double *p, double *u) {
  Vec x;
  PetscCall(SetParameters(physics, p));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, DOFS, u, &x));
  PetscCall(VecSet(x, 0));
  PetscCall(SNESSolve(snes, NULL, x));
  return VecDestroy(&x);
}

int main(int argc, char **argv) {
  const int quick = is_quick(argc, argv), cases = scoring_cases(quick);
  const double low[] = {5, -10, 1}, high[] = {25, 10, 10}, centre[] = {15, 0, 5.5};
  Physics physics;
  DM grid;
  SNES snes;
  double *p, *truth, *mean, *std;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscMalloc4(cases * PARAMETERS, &p, cases * DOFS, &truth, cases * DOFS, &mean, cases * DOFS, &std));
  PetscCall(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, SIDE, SIDE, 1, 1, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMDASNESSetFunctionLocal(grid, INSERT_VALUES, (DMDASNESFunction)Function, &physics));
  PetscCall(DMDASNESSetJacobianLocal(grid, (DMDASNESJacobian)Jacobian, &physics));
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(SNESSetDM(snes, grid));
  PetscCall(SNESSetTolerances(snes, 1e-13, 1e-11, 1e-12, 50, 1000));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(Solve(snes, &physics, centre, truth)); /* sets up the PC */

  /* All that pddlvm adds. */
  pddlvm_problem *problem;
  pddlvm_model *model;
  pddlvm_petsc link;
  PetscCallPddlvm(pddlvm_problem_create("convection", DOFS, &problem));
  PetscCallPddlvm(pddlvm_problem_add_parameter_array(problem, "wind", 2, PDDLVM_UNIFORM, 2, low, 2, high, PDDLVM_INFERRED));
  PetscCallPddlvm(pddlvm_problem_add_parameter(problem, "reaction", 0, PDDLVM_UNIFORM, low[2], high[2], PDDLVM_INFERRED));
  PetscCall(pddlvm_petsc_attach(&link, problem, snes, SetParameters, &physics));
  PetscCall(pddlvm_petsc_use_pc(&link));
  PetscCallPddlvm(pddlvm_train(problem, training_options(quick), &model));

  for (int i = 0; i < cases * PARAMETERS; i++) p[i] = low[i % PARAMETERS] + drand48() * (high[i % PARAMETERS] - low[i % PARAMETERS]);
  for (int c = 0; c < cases; c++) PetscCall(Solve(snes, &physics, p + c * PARAMETERS, truth + c * DOFS));
  PetscCallPddlvm(pddlvm_forward(model, cases, PARAMETERS, p, DOFS, mean, std, NULL));
  const int good = accurate(model, quick, DOFS, truth, mean, std);

  PetscCallPddlvm(pddlvm_model_destroy(&model));
  PetscCallPddlvm(pddlvm_problem_destroy(&problem));
  PetscCall(pddlvm_petsc_destroy(&link));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFree4(p, truth, mean, std));
  PetscCall(PetscFinalize());
  return !good;
}
