/* The PETSc glue with many kinds of SNES, on -(k u')' + u^3 = load with u = 0 beyond both ends.
 * With complex scalars, k and the load each have a phase.
 * With an argument, it runs only the variant of that number. */
#include <pddlvm_petsc.h>

#include "expect.h"

#define PETSC(call) EXPECT((call) == 0)

enum { POINTS = 33, PARAMETERS = 2, PARTS = PDDLVM_PETSC_PARTS_, LENGTH = PARTS * POINTS };

#ifdef PETSC_USE_COMPLEX
#define PHASE(imaginary) PetscCMPLX(1, imaginary)
#else
#define PHASE(imaginary) 1
#endif

/* What a variant needs beside PETSc's options, and what is expected of it. */
enum { TWO_MATRICES = 1, RHS = 2, BOUNDS = 4, COLOURING = 8, OWN_MATRIX = 16 };
enum { NO_PC = 32, NO_SOLVER = 64, ONE_RANK = 128, REAL_ONLY = 256 };

static const struct {
  const char *options;
  int flags;
} variants[] = {
    {"", 0},
    {"-snes_type vinewtonrsls", BOUNDS | REAL_ONLY},
    {"-snes_type vinewtonssls", BOUNDS | REAL_ONLY},
    {"-pc_type sor", 0},
    {"-pc_type bjacobi -sub_pc_type sor", 0},
    {"-pc_type asm", 0},
    {"-pc_type mg -pc_mg_levels 3", 0},
    {"-pc_type gamg -pc_gamg_coarse_eq_limit 5", 0},
#ifdef PETSC_HAVE_HYPRE
    {"-pc_type hypre", 0},
#endif
    {"-snes_lag_jacobian 3 -snes_lag_jacobian_persists", 0},
    {"-snes_lag_jacobian -2 -snes_lag_preconditioner -2", 0},
    {"", TWO_MATRICES},
    {"", TWO_MATRICES | NO_PC},
    {"-mat_type sbaij -pc_type bjacobi -sub_pc_type icc", OWN_MATRIX},
    {"-mat_type sbaij -mat_block_size 3 -pc_type cholesky", OWN_MATRIX | ONE_RANK},
    {"-snes_mf_operator -pc_type mg -pc_mg_levels 2", 0},
    {"-snes_mf", NO_PC},
    {"", COLOURING},
    {"-snes_type ncg -snes_max_it 5000", NO_PC | REAL_ONLY},
    {"-snes_stol 0", RHS},
    {"-snes_grid_sequence 1 -da_grid_x 17", 0},
    {"-snes_type ksponly", NO_SOLVER},
};

static const double ceiling = 0.2, centre[] = {1.5, 3}, other[] = {1.1, 3.8};

typedef struct {
  int flags;
  PetscScalar k, load;
  DM grid;
  SNES snes;
  Vec x, rhs;
  MatFDColoring colouring;
  PetscInt rows;
} Rod;

static PetscErrorCode Function(DMDALocalInfo *info, void *state, void *result, void *context) {
  const Rod *rod = context;
  const PetscScalar *u = state;
  const PetscScalar stiffness = rod->k * (info->mx + 1) * (info->mx + 1);
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    const PetscScalar sides = (i > 0 ? u[i - 1] : 0) + (i < info->mx - 1 ? u[i + 1] : 0);
    ((PetscScalar *)result)[i] = stiffness * (2 * u[i] - sides) + u[i] * u[i] * u[i] - (rod->rhs ? 0 : rod->load);
  }
  return 0;
}

/* With two matrices, the second leaves out the reaction. */
static PetscErrorCode Jacobian(DMDALocalInfo *info, void *state, Mat exact, Mat rough, void *context) {
  const Rod *rod = context;
  const PetscScalar *u = state, side = -rod->k * (info->mx + 1) * (info->mx + 1);
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    const PetscInt columns[] = {i - 1, i, i + 1 < info->mx ? i + 1 : -1};
    const PetscScalar all[] = {side, 3 * u[i] * u[i] - 2 * side, side}, diffusion[] = {side, -2 * side, side};
    const int two = rod->flags & TWO_MATRICES;
    PetscCall(MatSetValues(two ? exact : rough, 1, &i, 3, columns, all, INSERT_VALUES));
    if (two) PetscCall(MatSetValues(rough, 1, &i, 3, columns, diffusion, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(rough, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(rough, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(exact, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(exact, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode SetParameters(void *context, const double *p) {
  Rod *rod = context;
  rod->k = p[0] * PHASE(0.3);
  rod->load = p[1] * PHASE(-0.5);
  return rod->rhs ? VecSet(rod->rhs, rod->load) : 0;
}

static PetscErrorCode Bounds(SNES snes, Vec low, Vec high) {
  (void)snes;
  PetscCall(VecSet(low, PETSC_NINFINITY));
  return VecSet(high, ceiling);
}

static PetscErrorCode Coloured(void *snes, Vec x, Vec r, void *unused) {
  (void)unused;
  return SNESComputeFunction(snes, x, r);
}

/* A DMDA in one dimension makes no symmetric matrix. */
static void set_own_matrix(Rod *rod) {
  DMDALocalInfo info;
  Mat matrix;
  PETSC(DMDAGetLocalInfo(rod->grid, &info));
  PETSC(MatCreate(PETSC_COMM_WORLD, &matrix));
  PETSC(MatSetSizes(matrix, info.xm, info.xm, POINTS, POINTS));
  PETSC(MatSetFromOptions(matrix));
  PETSC(MatSetUp(matrix));
  PETSC(MatSetOption(matrix, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PETSC(SNESSetJacobian(rod->snes, matrix, matrix, NULL, NULL));
  PETSC(MatDestroy(&matrix));
}

static void set_two_matrices(Rod *rod) {
  Mat exact, rough;
  PETSC(DMCreateMatrix(rod->grid, &exact));
  PETSC(DMCreateMatrix(rod->grid, &rough));
  PETSC(SNESSetJacobian(rod->snes, exact, rough, NULL, NULL));
  PETSC(MatDestroy(&exact));
  PETSC(MatDestroy(&rough));
}

static void set_colouring(Rod *rod) {
  ISColoring colours;
  Mat matrix;
  PETSC(DMCreateMatrix(rod->grid, &matrix));
  PETSC(DMCreateColoring(rod->grid, IS_COLORING_GLOBAL, &colours));
  PETSC(MatFDColoringCreate(matrix, colours, &rod->colouring));
  PETSC(MatFDColoringSetFunction(rod->colouring, (void *)Coloured, NULL));
  PETSC(MatFDColoringSetUp(matrix, colours, rod->colouring));
  PETSC(SNESSetJacobian(rod->snes, matrix, matrix, SNESComputeJacobianDefaultColor, rod->colouring));
  PETSC(ISColoringDestroy(&colours));
  PETSC(MatDestroy(&matrix));
}

/* Makes a rod, and solves it at p. */
static void create(Rod *rod, const char *options, int flags, const double *p) {
  DM grid;
  *rod = (Rod){.flags = flags};
  PETSC(PetscOptionsClear(NULL));
  PETSC(PetscOptionsInsertString(NULL, options));
  PETSC(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, POINTS, 1, 1, NULL, &grid));
  PETSC(DMSetFromOptions(grid));
  PETSC(DMSetUp(grid));
  PETSC(DMDASNESSetFunctionLocal(grid, INSERT_VALUES, Function, rod));
  PETSC(DMDASNESSetJacobianLocal(grid, Jacobian, rod));
  PETSC(SNESCreate(PETSC_COMM_WORLD, &rod->snes));
  PETSC(SNESSetDM(rod->snes, grid));
  PETSC(SNESSetErrorIfNotConverged(rod->snes, PETSC_TRUE));
  PETSC(SNESSetFromOptions(rod->snes));
  rod->grid = grid;
  if (flags & OWN_MATRIX) set_own_matrix(rod);
  if (flags & TWO_MATRICES) set_two_matrices(rod);
  if (flags & COLOURING) set_colouring(rod);
  if (flags & BOUNDS) PETSC(SNESVISetComputeVariableBounds(rod->snes, Bounds));
  if (flags & RHS) PETSC(DMCreateGlobalVector(grid, &rod->rhs));
  PETSC(SetParameters(rod, p));
  PETSC(SNESSolve(rod->snes, rod->rhs, NULL));
  PETSC(SNESGetSolution(rod->snes, &rod->x));
  PETSC(VecGetLocalSize(rod->x, &rod->rows));
}

static void destroy(Rod *rod) {
  PETSC(MatFDColoringDestroy(&rod->colouring));
  PETSC(VecDestroy(&rod->rhs));
  PETSC(SNESDestroy(&rod->snes));
  PETSC(DMDestroy(&rod->grid));
}

/* Holds u to the solution at `other` of a plain SNES with the same equations. */
static void expect_solution(const double *u, int flags, double tolerance) {
  const PetscScalar *truth;
  Rod plain;
  create(&plain, flags & BOUNDS ? "-snes_type vinewtonrsls" : "", flags & BOUNDS, other);
  PETSC(VecGetArrayRead(plain.x, &truth));
  for (PetscInt i = 0; i < plain.rows; i++) EXPECT(PetscAbsScalar(pddlvm_petsc_get_(u, i) - truth[i]) < tolerance);
  PETSC(VecRestoreArrayRead(plain.x, &truth));
  destroy(&plain);
}

static pddlvm_problem *declare(const Rod *rod) {
  pddlvm_problem *problem;
  OK((PARTS == 2 ? pddlvm_problem_create_complex : pddlvm_problem_create)("rod", rod->rows, &problem));
  OK(pddlvm_problem_add_parameter(problem, "k", 0, PDDLVM_UNIFORM, 1, 2, PDDLVM_INFERRED));
  OK(pddlvm_problem_add_parameter(problem, "load", 0, PDDLVM_UNIFORM, 2, 4, PDDLVM_INFERRED));
  return problem;
}

static void expect_trained(pddlvm_problem *problem, const Rod *rod) {
  pddlvm_model *model;
  double u[LENGTH];
  const char *budget = PARTS == 2 ? SMALL "steps = 300\npool = 64\nsolves = 8" : "seconds = 2";
  OK(pddlvm_train(problem, budget, &model));
  OK(pddlvm_forward(model, 1, PARAMETERS, other, PARTS * rod->rows, u, NULL, NULL));
  expect_solution(u, rod->flags, 0.03 * ceiling);
  OK(pddlvm_model_destroy(&model));
}

/* The residual, the Jacobian and the PC must together tell how far a solution has been moved. */
static void expect_estimated(pddlvm_problem *problem, const Rod *rod, double *u) {
  const double shift = 1e-3;
  double error[LENGTH];
  for (PetscInt i = 0; i < PARTS * rod->rows; i++) u[i] += shift;
  OK(pddlvm_estimate_error(problem, 1, PARAMETERS, other, PARTS * rod->rows, u, error));
  for (PetscInt i = 0; i < PARTS * rod->rows; i++) EXPECT(fabs(error[i] + shift) < shift / 2);
}

static void try_variant(const char *options, int flags, int train) {
  double u[LENGTH], again[LENGTH], r[LENGTH], before[LENGTH], after[LENGTH];
  const int has_pc = !(flags & (NO_PC | BOUNDS));
  PetscInt lag, lag_after;
  int64_t iterations;
  pddlvm_petsc link;
  Rod rod;
  Vec x;
  create(&rod, options, flags, centre);
  pddlvm_problem *problem = declare(&rod);
  PETSC(SNESGetLagJacobian(rod.snes, &lag));
  PETSC(pddlvm_petsc_attach(&link, problem, rod.snes, SetParameters, &rod));
  if (!(flags & NO_PC)) PETSC(pddlvm_petsc_use_pc(&link));
  OK(pddlvm_check(problem));

  for (int i = 0; i < LENGTH; i++) r[i] = 1 + i % 3;
  if (has_pc) OK(pddlvm_petsc_preconditioner_(&link, 1, 0, r, before));
  OK(pddlvm_solve(problem, 1, PARAMETERS, other, PARTS * rod.rows, NULL, u, NULL, &iterations));
  OK(pddlvm_solve(problem, 1, PARAMETERS, other, PARTS * rod.rows, u, again, NULL, NULL));
  if (has_pc) OK(pddlvm_petsc_preconditioner_(&link, 1, 0, r, after));
  for (PetscInt i = 0; has_pc && i < PARTS * rod.rows; i++) {
    EXPECT(fabs(after[i] - before[i]) <= 1e-6 * fabs(before[i]));
  }
  if (!(flags & BOUNDS)) expect_estimated(problem, &rod, u);
  expect_solution(again, flags, 1e-5);
  EXPECT((iterations > 0) == !!(flags & NO_SOLVER)); /* only pddlvm's own Newton's method counts them */
  if (train) expect_trained(problem, &rod);

  PETSC(SNESGetLagJacobian(rod.snes, &lag_after));
  PETSC(SNESGetSolution(rod.snes, &x));
  EXPECT(lag_after == lag && x == rod.x);
  OK(pddlvm_problem_destroy(&problem));
  PETSC(pddlvm_petsc_destroy(&link));
  destroy(&rod);
}

static void a_case_that_diverges_fails_alone(void) {
  const double p[] = {1e-9, 1e12, other[0], other[1]};
  double u[2 * LENGTH];
  int32_t status[2];
  pddlvm_petsc link;
  Rod rod;
  create(&rod, "-snes_max_it 5 -snes_linesearch_type basic", 0, centre);
  pddlvm_problem *problem = declare(&rod);
  PETSC(pddlvm_petsc_attach(&link, problem, rod.snes, SetParameters, &rod));
  OK(pddlvm_solve(problem, 2, PARAMETERS, p, PARTS * rod.rows, NULL, u, status, NULL));
  EXPECT(status[0] != PDDLVM_CASE_OK && status[1] == PDDLVM_CASE_OK);
  expect_solution(u + PARTS * rod.rows, 0, 1e-5);
  OK(pddlvm_problem_destroy(&problem));
  PETSC(pddlvm_petsc_destroy(&link));
  destroy(&rod);
}

static void other_scalars_are_refused(void) {
  pddlvm_problem *problem;
  pddlvm_petsc link;
  Rod rod;
  create(&rod, "", 0, centre);
  OK((PARTS == 2 ? pddlvm_problem_create : pddlvm_problem_create_complex)("rod", rod.rows, &problem));
  PETSC(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  EXPECT(pddlvm_petsc_attach(&link, problem, rod.snes, SetParameters, &rod) == PETSC_ERR_ARG_INCOMP);
  PETSC(PetscPopErrorHandler());
  OK(pddlvm_problem_destroy(&problem));
  destroy(&rod);
}

int main(int argc, char **argv) {
  const int count = sizeof variants / sizeof *variants, trained = PARTS == 2 ? 0 : 1;
  PETSC(PetscInitializeNoArguments());
  const int ranks = pddlvm_mpi_size_(PETSC_COMM_WORLD);
  for (int i = 0; i < count; i++) {
    if ((argc > 1 && atoi(argv[1]) != i) || (ranks > 1 && variants[i].flags & ONE_RANK)) continue;
    if (PARTS == 2 && variants[i].flags & REAL_ONLY) continue;
    PETSC(PetscPrintf(PETSC_COMM_WORLD, "variant %d: %s\n", i, variants[i].options));
    try_variant(variants[i].options, variants[i].flags, i == trained);
  }
  if (argc == 1) a_case_that_diverges_fails_alone();
  if (argc == 1) other_scalars_are_refused();
  return PetscFinalize();
}
