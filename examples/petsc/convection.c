/* An existing SNES gains a surrogate: -laplace(u) + wind . grad(u) + reaction u^2 = 40 in the unit
 * square, with u = 0 on its edge. Its PC is the preconditioner: ILU unless you choose another, and
 * under mpirun block Jacobi, with the rows distributed. With -save FILE it keeps the model, and with
 * -load FILE it takes that, from any number of ranks, in place of training. */
#include <petscdmda.h>

#include <pddlvm_petsc.h>

#include "../scoring.h"

enum { SIDE = 49, DOFS = SIDE * SIDE, PARAMETERS = 3 };

typedef struct {
  double wind[2], reaction;
} Physics;

/* Multigrid passes coarser grids too. */
static int on_edge(const DMDALocalInfo *info, PetscInt i, PetscInt j) {
  return i == 0 || j == 0 || i == info->mx - 1 || j == info->my - 1;
}

static PetscErrorCode Function(DMDALocalInfo *info, void *state, void *result, void *context) {
  PetscScalar **u = state, **r = result;
  const Physics *physics = context;
  const double h = 1.0 / (info->mx - 1), x = physics->wind[0] * h / 2, y = physics->wind[1] * h / 2;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      r[j][i] = u[j][i];
      if (on_edge(info, i, j)) continue;
      r[j][i] = 4 * u[j][i] + (x - 1) * u[j][i + 1] - (x + 1) * u[j][i - 1] + (y - 1) * u[j + 1][i] -
                (y + 1) * u[j - 1][i] + h * h * (physics->reaction * u[j][i] * u[j][i] - 40);
    }
  }
  return 0;
}

static PetscErrorCode Jacobian(DMDALocalInfo *info, void *state, Mat action, Mat matrix, void *context) {
  PetscScalar **u = state;
  const Physics *physics = context;
  const double h = 1.0 / (info->mx - 1), x = physics->wind[0] * h / 2, y = physics->wind[1] * h / 2;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const MatStencil at[] = {{0, j, i, 0}, {0, j, i + 1, 0}, {0, j, i - 1, 0}, {0, j + 1, i, 0}, {0, j - 1, i, 0}};
      const int edge = on_edge(info, i, j);
      const PetscScalar diagonal = edge ? 1 : 4 + 2 * h * h * physics->reaction * u[j][i];
      const PetscScalar values[] = {diagonal, x - 1, -x - 1, y - 1, -y - 1};
      PetscCall(MatSetValuesStencil(matrix, 1, at, edge ? 1 : 5, at, values, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(action, MAT_FINAL_ASSEMBLY)); /* another matrix under -snes_mf_operator */
  return MatAssemblyEnd(action, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode SetParameters(void *context, const double *p) {
  *(Physics *)context = (Physics){{p[0], p[1]}, p[2]};
  return 0;
}

/* Sets x to PETSc's own solution. */
static PetscErrorCode Solve(SNES snes, Physics *physics, const double *p, Vec x) {
  PetscCall(SetParameters(physics, p));
  PetscCall(VecSet(x, 0));
  return SNESSolve(snes, NULL, x);
}

static const double low[] = {5, -10, 1}, high[] = {25, 10, 10}, centre[] = {15, 0, 5.5};

/* All that pddlvm adds. */
static PetscErrorCode Train(SNES snes, Physics *physics, PetscInt rows, const char *options, pddlvm_model **model) {
  pddlvm_problem *problem;
  pddlvm_petsc link;
  PetscCallPddlvm(pddlvm_problem_create("convection", rows, &problem));
  PetscCallPddlvm(pddlvm_problem_add_parameter_array(problem, "wind", 2, PDDLVM_UNIFORM, 2, low, 2, high, PDDLVM_INFERRED));
  PetscCallPddlvm(pddlvm_problem_add_parameter(problem, "reaction", 0, PDDLVM_UNIFORM, low[2], high[2], PDDLVM_INFERRED));
  PetscCall(pddlvm_petsc_attach(&link, problem, snes, SetParameters, physics));
  PetscCall(pddlvm_petsc_use_pc(&link));
  PetscCallPddlvm(pddlvm_train(problem, options, model));
  PetscCallPddlvm(pddlvm_problem_destroy(&problem));
  return pddlvm_petsc_destroy(&link);
}

/* Brings the ranks' answers together, only to score them. */
static PetscErrorCode Score(SNES snes, Physics *physics, Vec x, const int64_t *ids, const pddlvm_model *model, int *good) {
  const int cases = SCORING_CASES, all = cases * DOFS;
  double p[PARAMETERS], *whole, *own; /* the truths, then the means, then the stds */
  PetscInt rows;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(PetscCalloc2(3 * all, &whole, 2 * rows, &own));
  for (int c = 0; c < cases; c++) {
    const PetscScalar *truth;
    for (int i = 0; i < PARAMETERS; i++) p[i] = low[i] + drand48() * (high[i] - low[i]);
    PetscCall(Solve(snes, physics, p, x));
    PetscCallPddlvm(pddlvm_forward(model, 1, PARAMETERS, p, rows, own, own + rows, NULL));
    PetscCall(VecGetArrayRead(x, &truth));
    for (PetscInt i = 0; i < rows; i++) {
      double *at = whole + c * DOFS + ids[i];
      at[0] = truth[i], at[all] = own[i], at[2 * all] = own[rows + i];
    }
    PetscCall(VecRestoreArrayRead(x, &truth));
  }
  PetscMPIInt rank;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, whole, 3 * all, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  *good = rank > 0 || accurate(model, 1.5e-5, DOFS, whole, whole + all, whole + 2 * all);
  return PetscFree2(whole, own);
}

int main(int argc, char **argv) {
  Physics physics;
  DM grid;
  SNES snes;
  Vec x;
  PetscInt rows;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, SIDE, SIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1,
                         NULL, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMDASNESSetFunctionLocal(grid, INSERT_VALUES, Function, &physics));
  PetscCall(DMDASNESSetJacobianLocal(grid, Jacobian, &physics));
  PetscCall(DMCreateGlobalVector(grid, &x));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, grid));
  PetscCall(SNESSetTolerances(snes, 1e-13, 1e-11, 1e-12, 50, 1000));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(Solve(snes, &physics, centre, x)); /* a typical solve comes before pddlvm_petsc_attach */

  pddlvm_model *model;
  int64_t ids[DOFS];
  char path[PETSC_MAX_PATH_LEN];
  PetscBool given;
  int good = 0;
  PetscCall(pddlvm_petsc_ids(x, ids));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-load", path, sizeof path, &given));
  if (given) {
    PetscCallPddlvm(pddlvm_model_load_rows(path, rows, ids, 0, PDDLVM_MPI_RANKS(PETSC_COMM_WORLD), &model));
  } else {
    PetscCall(Train(snes, &physics, rows, TRAINING_OPTIONS, &model));
  }
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save", path, sizeof path, &given));
  if (given) PetscCallPddlvm(pddlvm_model_save(model, path));
  PetscCall(Score(snes, &physics, x, ids, model, &good));

  PetscCallPddlvm(pddlvm_model_destroy(&model));
  PetscCall(VecDestroy(&x));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return !good;
}
