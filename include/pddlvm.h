/* pddlvm: a fast, probabilistic surrogate for a solver that can evaluate a residual r(u; p) = 0,
 * or solve it in its own way.
 *
 * Declare a problem, give it callbacks, and train. The model then maps parameters to solutions
 * and back, with a standard deviation on each value, and needs neither the solver nor XLA.
 *
 * Conventions
 * - A function that returns int gives PDDLVM_OK or an error code, and pddlvm_last_error then has
 *   the cause and the remedy. The library never exits, aborts, prints or downloads.
 * - Arrays belong to the caller, and are not used after the call returns. Inputs and outputs must
 *   not overlap. A batch holds one case after another: value j of case i is a[i * size + j].
 * - The parameter vector is the blocks in the order of their declaration.
 * - `base` is the number from which an array of indices counts: 0, or 1 as in Fortran. Messages
 *   and names (u_0, kappa_0) always count from 0.
 * - Text is UTF-8, and ends in a zero byte.
 * - A model answers any number of threads at once. A problem serves one call at a time. So does
 *   any call that ranks make together.
 * - The host's floating-point traps and rounding mode hold in its callbacks and after each call,
 *   and do not reach the library.
 * - The library cannot be unloaded, and does not work in a child made by fork without exec.
 * - Later releases add functions, options and enumerators, and change none.
 */
#ifndef PDDLVM_H
#define PDDLVM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PDDLVM_VERSION_MAJOR 0
#define PDDLVM_VERSION_MINOR 1
#define PDDLVM_VERSION_PATCH 0

typedef struct pddlvm_problem pddlvm_problem;
typedef struct pddlvm_model pddlvm_model;
typedef struct pddlvm_matrix pddlvm_matrix;
typedef struct pddlvm_distribution pddlvm_distribution;
typedef struct pddlvm_noise pddlvm_noise;
typedef struct pddlvm_sensors pddlvm_sensors;

/* ---- Errors ---------------------------------------------------------------------------------- */

enum {
  PDDLVM_OK = 0,
  PDDLVM_ERROR_ARGUMENT = 1, /* a null pointer, a closed handle, a wrong size, option or problem */
  PDDLVM_ERROR_HOST = 2,     /* the callbacks fail too often, or disagree with each other */
  PDDLVM_ERROR_FILE = 3,     /* a file cannot be read or written, is damaged, or is too new */
  PDDLVM_ERROR_DEVICE = 4,   /* an XLA plugin or the GPU is missing, or failed */
  PDDLVM_ERROR_NUMERICS = 5, /* a singular Jacobian, or an iteration that does not converge */
  PDDLVM_ERROR_STOPPED = 6,  /* a callback answered PDDLVM_STOP */
  PDDLVM_ERROR_PROCESS = 7,  /* this process is a forked child */
  PDDLVM_ERROR_INTERNAL = 8  /* a bug in the library */
};

/* The message of this thread's last failed call, or "". It is valid until the next one fails. */
const char *pddlvm_last_error(void);

/* The version of the library in use, such as "0.1.0". */
const char *pddlvm_version(void);

/* The verdict on one case of a batch. A bad case never spoils the others. */
enum {
  PDDLVM_CASE_OK = 0,
  PDDLVM_CASE_INVALID = 1,     /* an input is not finite; the answer is NaN */
  PDDLVM_CASE_OUTSIDE = 2,     /* beyond a prior's bounds, or 4 deviations from its mean; the band widens */
  PDDLVM_CASE_UNEXPLAINED = 3, /* no parameters fit the solution or the readings */
  PDDLVM_CASE_UNCONVERGED = 4, /* Newton's method or the sampler did not converge */
  PDDLVM_CASE_FAILING = 5      /* the solver failed near here, and the answer is a guess */
};

/* "ok", "invalid", "outside", "unexplained", "unconverged" or "failing"; "unknown" for any other
 * number. */
const char *pddlvm_case_name(int status);

/* What pddlvm_problem_size and pddlvm_model_size can count. */
enum {
  PDDLVM_SIZE_DOFS = 0,       /* the unknowns, or the rows of them that this rank holds */
  PDDLVM_SIZE_PARAMETERS = 1, /* the entries of the parameter vector */
  PDDLVM_SIZE_KNOWN = 2,      /* those of them that are known */
  PDDLVM_SIZE_INFERRED = 3,   /* and the others */
  PDDLVM_SIZE_OBSERVED = 4,   /* the readings of a model's observation network, or 0 */
  PDDLVM_SIZE_FACTORS = 5,    /* what has a Sobol index in a model */
  PDDLVM_SIZE_PARTS = 8,      /* the doubles in one unknown: 2 if it is complex, or else 1 */
  PDDLVM_SIZE_TIMES = 16,     /* the times, or 0 if it is steady */
  PDDLVM_SIZE_LEVEL = 17      /* PDDLVM_SIZE_DOFS at one time. With times, that counts all levels */
};

/* ---- Declaring a problem --------------------------------------------------------------------- */

/* Makes a problem with `dofs` unknowns. `name` serves in messages, and may be null. */
int pddlvm_problem_create(const char *name, int64_t dofs, pddlvm_problem **problem);

/* Makes a problem with so many complex unknowns. In every array of it and of its models, a complex
 * number is two doubles, the real part first, so an array of double complex may be cast.
 * - Solutions, residuals, products, a view's weights and readings are complex.
 *   Parameters and outputs are real. A transpose is the conjugate transpose.
 * - The length of such a vector counts doubles: `dofs`, `readings` and PDDLVM_SIZE_DOFS are twice
 *   the complex numbers. So `std` has two values for each, and they are equal.
 * - Indices count unknowns, as do a matrix's rows and entries, the summary's "dofs", and the
 *   lengths of coordinates, components and ids.
 * - Noise may be given for each complex reading, and is then that of each part.
 * - A residual that is not holomorphic, as with |u| or conj(u), must have no Jacobian callback. */
int pddlvm_problem_create_complex(const char *name, int64_t unknowns, pddlvm_problem **problem);

/* Reads a problem file. Its [train] table gives the defaults for pddlvm_train. */
int pddlvm_problem_load(const char *path, pddlvm_problem **problem);

/* Frees a problem and sets *problem to null. A null problem is fine. */
int pddlvm_problem_destroy(pddlvm_problem **problem);

/* The priors, and what their arguments a and b mean. */
enum {
  PDDLVM_NORMAL = 0,     /* mean and standard deviation */
  PDDLVM_UNIFORM = 1,    /* low and high; equal bounds make a constant */
  PDDLVM_LOGNORMAL = 2,  /* mean and standard deviation of the natural logarithm */
  PDDLVM_LOGUNIFORM = 3, /* low and high, both positive */
  PDDLVM_PERIODIC = 4    /* uniform, where low and high are the same point of a circle: an angle.
                            Its interval lies around its mean, and so may pass a bound. */
};

/* A known parameter is an input of both maps. An inferred one is what the inverse map answers. */
enum { PDDLVM_INFERRED = 0, PDDLVM_KNOWN = 1 };

/* Appends a block to the parameter vector. Its entries are named name_0, name_1, ...; a `size` of
 * 0 makes one entry with the plain name. "u", "status" and names that end in "_std" are refused. */
int pddlvm_problem_add_parameter(pddlvm_problem *problem, const char *name, int64_t size, int prior,
                                 double a, double b, int role);

/* The same, where a and b each hold one value, or one for each entry. */
int pddlvm_problem_add_parameter_array(pddlvm_problem *problem, const char *name, int64_t size,
                                       int prior, int64_t a_count, const double *a, int64_t b_count,
                                       const double *b, int role);

/* Appends a PDDLVM_NORMAL or PDDLVM_LOGNORMAL block whose entries are correlated. `mean` holds one
 * value, or one for each entry. `covariance` is size x size, symmetric and positive definite. For a
 * lognormal block, both are those of the logarithms. A case that is unlikely under this joint prior
 * is PDDLVM_CASE_OUTSIDE. */
int pddlvm_problem_add_parameter_correlated(pddlvm_problem *problem, const char *name, int64_t size,
                                            int prior, int64_t mean_count, const double *mean,
                                            const double *covariance, int role);

/* Appends a block with any continuous prior, as a table: the share probabilities[i] lies below
 * values[i], and the prior is uniform between two rows. Where the probabilities stop short of 0 or 1,
 * it goes on as the tail of a normal one. `values` holds `count` values, or such a set for each entry. */
int pddlvm_problem_add_parameter_quantiles(pddlvm_problem *problem, const char *name, int64_t size,
                                           int64_t count, const double *probabilities,
                                           int64_t value_count, const double *values, int role);

/* Appends a PDDLVM_NORMAL or PDDLVM_LOGNORMAL random field: a block with an entry for each of `count`
 * points in 1 to 3 dimensions, points[i * dimension + d]. Its covariance is Matern's in
 * sqrt(2 smoothness) distance / length, and the Gaussian for an infinite smoothness. `mean` and `std`
 * hold one value, or one for each point; `length` holds one, or one for each axis.
 *
 * The model sees the field through its leading `modes`, and only those count toward the limit of
 * 1,000 parameters. With 0, they keep 99.99% of the variance, as far as the limit allows. Callbacks,
 * queries and answers all have the field's values. The call may take many seconds. */
int pddlvm_problem_add_random_field(pddlvm_problem *problem, const char *name, int64_t count,
                                    int64_t dimension, const double *points, int prior,
                                    int64_t mean_count, const double *mean, int64_t std_count,
                                    const double *std, int64_t length_count, const double *length,
                                    double smoothness, int64_t modes, int role);

/* Declares that the residual is affine in u, which saves calls. The checker tests the claim. */
int pddlvm_problem_set_linear(pddlvm_problem *problem, int linear);

/* Sets where Newton's method starts at the prior's centre. The default is zero. */
int pddlvm_problem_set_initial(pddlvm_problem *problem, int64_t dofs, const double *u);

/* Names some unknowns as one physical field, which gets its own scale and its own error. Unknowns
 * in no field form one more. Without fields, a pressure of 1e5 would hide a velocity of 1. */
int pddlvm_problem_add_field(pddlvm_problem *problem, const char *name, int64_t count,
                             const int64_t *indices, int base);

/* Gives each unknown a point in 1 to 3 dimensions, x[i * dimension + d], for the mesh and the
 * Chebyshev basis. */
int pddlvm_problem_set_coordinates(pddlvm_problem *problem, int64_t dofs, int64_t dimension,
                                   const double *x);

/* Gives each unknown a label for its component, such as 0, 1, 2 for a displacement. The Chebyshev
 * basis treats each alone. By default, a field's unknowns at one point are its components in order. */
int pddlvm_problem_set_components(pddlvm_problem *problem, int64_t dofs, const int64_t *components);

/* Gives a mesh of `count` cells, each as `corners` unknowns: unknowns[cell * corners + corner], in
 * VTK's order. A node with several unknowns is given as its first, not by its own number. The model
 * file keeps the mesh, with the coordinates, for pddlvm_model_at and for pictures. */
int pddlvm_problem_set_cells(pddlvm_problem *problem, int64_t count, int64_t corners,
                             const int64_t *unknowns, int base);

/* States the cells' type: "line", "line3", "line4", "polyline", "triangle", "triangle6", "triangle7",
 * "quad", "quad8", "quad9", "polygon", "tetra", "tetra10", "pyramid", "pyramid13", "wedge", "wedge15",
 * "wedge18", "hexahedron", "hexahedron20" or "hexahedron27". Checking, solving and training refuse cells
 * of another shape. Without this, they refuse cells whose shapes leave a doubt about the type. */
int pddlvm_problem_set_cell_type(pddlvm_problem *problem, const char *name);

/* For a hierarchical element, whose unknowns between the cells' nodes are not values. Gives the
 * entries of a matrix, whose row i times u is the value at the point of unknown i. An unknown with no
 * entry is its own value, as each at a node must be. pddlvm_model_at then interpolates in full order. */
int pddlvm_problem_set_point_values(pddlvm_problem *problem, int64_t entries, const int64_t *rows,
                                    const int64_t *columns, const double *weights, int base);

int pddlvm_problem_size(const pddlvm_problem *problem, int which, int64_t *size);

/* JSON with "name", "dofs", "complex" and "blocks" as in pddlvm_model_summary. It is valid until the next
 * call on the problem. */
int pddlvm_problem_describe(pddlvm_problem *problem, const char **json);

/* ---- Callbacks -------------------------------------------------------------------------------
 * A problem needs a residual, or else its own solver or solved cases (see the next section). Each
 * other callback makes training on a residual cheaper, or lifts a limit:
 *
 *   nothing more        finite differences; up to 50,000 unknowns
 *   sparsity            a few coloured differences give the whole Jacobian; any size
 *   jacobian, tangent   exact products
 *   adjoint             the direct estimator's gradient in one call
 *   preconditioner      nothing is assembled or factorised
 *
 * A callback runs only on the thread that called the library, one call at a time, and never gets
 * an input that is not finite. It must assign every entry of its output, which starts as NaN. It
 * must not throw or longjmp. Setting a null callback removes it. */

/* What a callback answers. Any other number counts as PDDLVM_FAILED. */
enum {
  PDDLVM_DONE = 0,
  PDDLVM_FAILED = 1, /* the cases are tried again one by one, and draws that still fail are dropped.
                        A value that is not finite fails its own case alone. */
  PDDLVM_STOP = 2    /* the library's call returns PDDLVM_ERROR_STOPPED */
};

/* For each case i < count: r[i * dofs + j] = r_j(u + i * dofs; p + i * parameters).
 * Dirichlet values may be eliminated, identity rows or penalties. No scaling is needed. */
typedef int (*pddlvm_residual_fn)(void *user, int64_t count, const double *u, const double *p,
                                  double *r);

/* Puts J = dr/du at one (u, p) into `jacobian`, which starts empty and is valid only in this call.
 * Its pattern may differ from call to call. */
typedef int (*pddlvm_jacobian_fn)(void *user, const double *u, const double *p,
                                  pddlvm_matrix *jacobian);

/* At one (u, p), for each i < count: out + i * dofs = J (v + i * dofs), or J' times it. */
typedef int (*pddlvm_action_fn)(void *user, int64_t count, const double *u, const double *p,
                                const double *v, double *out);

/* For each i < count: out + i * dofs = P^-1 (r + i * dofs), or P^-T times it if `transpose`.
 * P is one fixed matrix, near the Jacobian at the prior's centre. */
typedef int (*pddlvm_preconditioner_fn)(void *user, int64_t count, int transpose, const double *r,
                                        double *out);

int pddlvm_problem_set_residual(pddlvm_problem *problem, pddlvm_residual_fn residual, void *user);
int pddlvm_problem_set_jacobian(pddlvm_problem *problem, pddlvm_jacobian_fn jacobian, void *user);
int pddlvm_problem_set_tangent(pddlvm_problem *problem, pddlvm_action_fn tangent, void *user);
int pddlvm_problem_set_adjoint(pddlvm_problem *problem, pddlvm_action_fn adjoint, void *user);

/* `transpose` is only ever asked for if `transposable` is not 0. */
int pddlvm_problem_set_preconditioner(pddlvm_problem *problem,
                                      pddlvm_preconditioner_fn preconditioner, int transposable,
                                      void *user);

/* Gives the entries of J that can be non-zero, in compressed rows: `row_start` has rows + 1 values,
 * and `columns` has `entries`. */
int pddlvm_problem_set_sparsity(pddlvm_problem *problem, int64_t rows, const int64_t *row_start,
                                int64_t entries, const int64_t *columns, int base);

/* In a Jacobian callback: adds a whole matrix in compressed rows, laid out as for the sparsity.
 * Columns may be unsorted, and repeated entries add up. An error here ends the library's call,
 * whatever the callback answers. */
int pddlvm_matrix_add_csr(pddlvm_matrix *matrix, int64_t rows, const int64_t *row_start,
                          int64_t entries, const int64_t *columns, const double *values, int base);

/* The same for `count` entries (rows[i], columns[i]), such as those of one element. */
int pddlvm_matrix_add_entries(pddlvm_matrix *matrix, int64_t count, const int64_t *rows,
                              const int64_t *columns, const double *values, int base);

/* Those two for a complex problem, with two doubles in `values` for each entry. It takes real entries too. */
int pddlvm_matrix_add_complex_csr(pddlvm_matrix *matrix, int64_t rows, const int64_t *row_start,
                                  int64_t entries, const int64_t *columns, const double *values, int base);
int pddlvm_matrix_add_complex_entries(pddlvm_matrix *matrix, int64_t count, const int64_t *rows,
                                      const int64_t *columns, const double *values, int base);

/* The stages of training, in order. A run that learns from full solves spends most of its time in
 * PDDLVM_STAGE_TRAIN, with no steps until the solves end. PDDLVM_STAGE_SOLVES makes those that are
 * held out. */
enum {
  PDDLVM_STAGE_CHECK = 0,
  PDDLVM_STAGE_BASIS = 1,
  PDDLVM_STAGE_POOL = 2,
  PDDLVM_STAGE_TRAIN = 3,
  PDDLVM_STAGE_SOLVES = 4,
  PDDLVM_STAGE_DONE = 5
};

/* The library owns it, and may add members at its end. */
typedef struct pddlvm_progress {
  int64_t stage;
  int64_t steps;
  double done;         /* the share of the training, from 0 to 1 */
  double seconds;      /* since the run began */
  double error;        /* the forward error, held out or cross-validated; -1 while there is none */
  int64_t solves;      /* the full solves so far */
  double seconds_left; /* an estimate, or -1 while there is none */
} pddlvm_progress;

/* Called about ten times a second in pddlvm_train, pddlvm_problem_infer, pddlvm_check and pddlvm_solve,
 * between the other callbacks. It answers PDDLVM_DONE to go on, or PDDLVM_STOP. */
typedef int (*pddlvm_progress_fn)(void *user, const pddlvm_progress *progress);

int pddlvm_problem_set_progress(pddlvm_problem *problem, pddlvm_progress_fn progress, void *user);

/* ---- Own solvers, solved cases and outputs ---------------------------------------------------
 * For a solve that is costly, or that takes more than Newton's method. These callbacks follow the
 * rules above, but each handles one case, and a case that fails is not tried again. With
 * distributed rows they come on all ranks together, and `start` and `u` are this rank's rows. */

/* Sets u to the solution at p. `start` is the library's best guess of it, or null. */
typedef int (*pddlvm_solve_fn)(void *user, const double *p, const double *start, double *u);

/* Gives the host's own solver. It is the truth: training learns from it, and pddlvm_solve calls it.
 * The option "max_solves" bounds its calls, and "cases" keeps their results for later runs. */
int pddlvm_problem_set_solve(pddlvm_problem *problem, pddlvm_solve_fn solve, void *user);

/* Appends a copy of `count` solved cases, which are enough to train on with no callback. Declare
 * all parameters first. Training drops cases that are not finite, repeat or lie outside the priors,
 * and counts them in a warning. */
int pddlvm_problem_add_cases(pddlvm_problem *problem, int64_t count, int64_t parameters,
                             const double *p, int64_t dofs, const double *u);

/* Sets `out` to an output's values for the solution u at p. They are the same on every rank. */
typedef int (*pddlvm_output_fn)(void *user, const double *u, const double *p, double *out);

/* Declares `size` values that are a function of the solution, linear or not, such as a peak stress.
 * The model learns them too: see pddlvm_model_output. The name follows the rule for parameters, and
 * is that of no parameter and no other output. */
int pddlvm_problem_add_output(pddlvm_problem *problem, const char *name, int64_t size,
                              pddlvm_output_fn output, void *user);

/* Sets *size to the number of an output's values for the solution u at p. */
typedef int (*pddlvm_output_size_fn)(void *user, const double *u, const double *p, int64_t *size);

/* Declares an output whose size is not known before the first solution. Each call of `output` comes
 * straight after one of `size` with the same u and p, so that one may do the work and keep it. All
 * cases that do not fail must have the same size. */
int pddlvm_problem_add_output_sized(pddlvm_problem *problem, const char *name,
                                    pddlvm_output_size_fn size, pddlvm_output_fn output, void *user);

/* ---- Time ------------------------------------------------------------------------------------
 * A problem with times has a level of unknowns for each, and the first is its start. The `dofs` of
 * pddlvm_problem_create are those of one level, and so are its fields, its mesh and any sensors.
 * A whole solution is one level after another, wherever it is passed: to or from the host's own
 * solver, an output, a solved case or a query. Its length is PDDLVM_SIZE_DOFS.
 *
 * Give one step with the callbacks below, or a solver of its own, or solved cases. A step may have a
 * sparsity pattern and a preconditioner, and be declared linear. The rows cannot be distributed. */

/* The times must increase, by steps of any length. Give them before any cases. */
int pddlvm_problem_set_times(pddlvm_problem *problem, int64_t count, const double *times);

/* The way to one level from the level before. The library owns it, and may add members at its end. */
typedef struct pddlvm_step {
  int64_t index; /* of the level that is solved for: 1 in the first step */
  double t;      /* its time */
  double dt;     /* how far back the level before lies */
  int64_t size;  /* of the state */
  /* The host's memory of the past at the level before, such as velocities or plastic strains. The
   * library passes it along and never reads it. */
  const double *state;
} pddlvm_step;

/* Sets the first state, which starts with the unknowns at the first time. */
typedef int (*pddlvm_begin_fn)(void *user, const double *p, double *state);

/* Sets `out` from the unknowns u of the step's level. It must keep no memory of its own. */
typedef int (*pddlvm_step_fn)(void *user, const double *u, const double *p, const pddlvm_step *step,
                              double *out);

/* As pddlvm_jacobian_fn, for one step. */
typedef int (*pddlvm_step_jacobian_fn)(void *user, const double *u, const double *p,
                                       const pddlvm_step *step, pddlvm_matrix *jacobian);

/* The state has `size` values. Without this, it is the level of pddlvm_problem_set_initial, or zero. */
int pddlvm_problem_set_begin(pddlvm_problem *problem, int64_t size, pddlvm_begin_fn begin, void *user);

/* The same for a state whose size is not known in advance. Each call of `begin` comes straight after
 * one of `size` with the same p, so that one may do the work and keep it. */
typedef int (*pddlvm_state_size_fn)(void *user, const double *p, int64_t *size);
int pddlvm_problem_set_begin_sized(pddlvm_problem *problem, pddlvm_state_size_fn size,
                                   pddlvm_begin_fn begin, void *user);

/* `out` is the residual, which vanishes at the step's solution. A step that fails ends its case. */
int pddlvm_problem_set_step_residual(pddlvm_problem *problem, pddlvm_step_fn residual, void *user);
int pddlvm_problem_set_step_jacobian(pddlvm_problem *problem, pddlvm_step_jacobian_fn jacobian,
                                     void *user);

/* `out` is the next state, once u solves the step. Without this, the next state is u. */
int pddlvm_problem_set_advance(pddlvm_problem *problem, pddlvm_step_fn advance, void *user);

/* ---- Ranks -----------------------------------------------------------------------------------
 * The library links no MPI: it needs only an allreduce. PDDLVM_MPI_RANKS(comm), in pddlvm_mpi.h,
 * stands for the four arguments `rank` to `user` below.
 *
 * All ranks of a problem call pddlvm_train together, with the same declarations and options. An
 * error or a stop on one ends the call on all, with the same code and message. */

enum {
  PDDLVM_SUM = 0, /* of doubles */
  PDDLVM_MAX = 1, /* of doubles */
  PDDLVM_OR = 2   /* bitwise, of uint64_t */
};

/* Replaces `count` values, at most 2^24, by their combination over all ranks, with the same bits on
 * each. It runs on the thread that called the library. Any answer but PDDLVM_DONE ends that call. */
typedef int (*pddlvm_allreduce_fn)(void *user, int64_t count, int operation, void *values);

/* Makes this rank one of `size` that each hold the whole problem, and that share the work of
 * training. Each gets the whole model. All other calls stay this rank's own. */
int pddlvm_problem_set_ranks(pddlvm_problem *problem, int64_t rank, int64_t size,
                             pddlvm_allreduce_fn allreduce, void *user);

/* Declares that this rank holds only its own `dofs` rows, which may be none. `ids` are their global
 * numbers, each on one rank; if it is null on all, the rows follow each other in the ranks' order.
 * Call it before adding fields.
 *
 * Every vector is then this rank's rows. The callbacks come on all ranks together, in one order, and
 * a case that fails on one fails on all. There is no Jacobian, sparsity or cells; without a
 * preconditioner, each rank's own block is found by differences, up to 50,000 unknowns in all.
 * Checking, solving and estimating are done together too, and the model is as from
 * pddlvm_model_load_rows. */
int pddlvm_problem_set_rows(pddlvm_problem *problem, int64_t dofs, const int64_t *ids, int base);

/* ---- Checking, training and solving ---------------------------------------------------------- */

/* Looks for an output left unwritten or not finite, a derivative, pattern or transpose that
 * disagrees with differences, a false claim of linearity, and a singular Jacobian. The message
 * names the callback and the worst entry. pddlvm_train does this too. */
int pddlvm_check(pddlvm_problem *problem);

/* Trains a model. `options_toml` holds lines such as "seed = 1\nseconds = 60", or is null.
 *
 * A poor model is no error: read pddlvm_model_warnings. After an error *model is null, except that
 * PDDLVM_ERROR_STOPPED gives the last good state as a model once there is one. So always destroy it. */
int pddlvm_train(pddlvm_problem *problem, const char *options_toml, pddlvm_model **model);

/* Solves `count` cases in full, by Newton's method, from `start` or if that is null from the
 * solution at the prior's centre. The first call finds that solution, and keeps its Jacobian as a
 * preconditioner until the problem changes. A problem with its own solver calls that instead.
 *
 * A problem that runs a program has 0 unknowns until that has run: call pddlvm_check first, or give
 * the `dofs` that it will write.
 *
 * A case that fails has NaN in `u`. If `status` is null, it also makes the call an error.
 * `iterations` may be null. */
int pddlvm_solve(pddlvm_problem *problem, int64_t count, int64_t parameters, const double *p,
                 int64_t dofs, const double *start, double *u, int32_t *status, int64_t *iterations);

/* Estimates the error of `count` approximate solutions, such as a model's, from their residuals: the
 * true solution is near u + error. A case costs a residual and a few preconditioned products, and
 * no solve beyond that at the prior's centre. One that fails has NaN. */
int pddlvm_estimate_error(pddlvm_problem *problem, int64_t count, int64_t parameters,
                          const double *p, int64_t dofs, const double *u, double *error);

/* ---- Models ---------------------------------------------------------------------------------- */

/* Reads a model file or a checkpoint. This runs no code from it. */
int pddlvm_model_load(const char *path, pddlvm_model **model);

/* Reads only `count` rows of the solution, with those global `ids`. Forward queries then answer those
 * rows, with no exchange. If `allreduce` is null, the rows may be any, and that is all it can do.
 *
 * Otherwise the ranks load together, each row on one of them, and `ids` may be null as above. They
 * then also save, invert, calibrate and make views together, with solutions and weights in their own
 * rows, and indices as global ids. A view is whole on every rank. `user` must outlive the model. */
int pddlvm_model_load_rows(const char *path, int64_t count, const int64_t *ids, int base,
                           int64_t rank, int64_t size, pddlvm_allreduce_fn allreduce, void *user,
                           pddlvm_model **model);

/* Makes a copy of a model or a view whose forward and inverse queries run on a GPU, one call at a
 * time. `options_toml` sets "device", as for training, and perhaps "plugin" or "cuda_plugin". */
int pddlvm_model_to_device(const pddlvm_model *model, const char *options_toml, pddlvm_model **copy);

/* Writes the file of a model or of a view whole, or leaves any old file as it was. */
int pddlvm_model_save(const pddlvm_model *model, const char *path);

/* Reads the `size` bytes of a model file from memory. */
int pddlvm_model_from_bytes(int64_t size, const void *bytes, pddlvm_model **model);

/* Sets *size to the length of the model's file and, unless `bytes` is null, writes it there. */
int pddlvm_model_to_bytes(const pddlvm_model *model, int64_t capacity, void *bytes, int64_t *size);

/* Frees a model and sets *model to null. A null model is fine. */
int pddlvm_model_destroy(pddlvm_model **model);

int pddlvm_model_size(const pddlvm_model *model, int which, int64_t *size);

/* Copies the times at which a model or a view answers. `count` must be its PDDLVM_SIZE_TIMES. */
int pddlvm_model_times(const pddlvm_model *model, int64_t count, double *times);

/* The name of an entry of the parameter vector, counted from 0. Like the texts below, it lives as
 * long as the model. */
int pddlvm_model_parameter_name(const pddlvm_model *model, int64_t entry, const char **name);

/* The JSON that `pddlvm-query info --json` prints: names, priors, cost and measured accuracy. */
int pddlvm_model_summary(const pddlvm_model *model, const char **json);

/* One number of the summary, such as "forward_error" or "inverse_error.kappa_0". It is NaN if it
 * was not measured. */
int pddlvm_model_summary_number(const pddlvm_model *model, const char *key, double *value);

/* What to know before trusting the model, a warning on each line; "" if there is none. */
int pddlvm_model_warnings(const pddlvm_model *model, const char **text);

/* Whether the model can be trusted, in plain words: a headline, and then a finding on each line.
 * The wording is for people, and may change. */
int pddlvm_model_verdict(const pddlvm_model *model, const char **text);

/* Writes the verdict with its plots as one HTML page. It judges a whole model by `count` solved
 * cases or, if that is 0, by what training measured; `p` and `u` may then be null. */
int pddlvm_model_report(const pddlvm_model *model, const char *path, int64_t count,
                        int64_t parameters, const double *p, int64_t dofs, const double *u);

/* From `count` parameter vectors to the solutions' means and standard deviations. `parameters` and
 * `dofs` are the lengths of one case in the caller's arrays. `std` and `status` may be null. */
int pddlvm_forward(const pddlvm_model *model, int64_t count, int64_t parameters, const double *p,
                   int64_t dofs, double *mean, double *std, int32_t *status);

/* From `count` solutions, each with the values of its known parameters in order, to the inferred
 * parameters in order. A mean never leaves its prior's bounds. `known_values` may be null if
 * `known` is 0, and `std` and `status` may be null. */
int pddlvm_inverse(const pddlvm_model *model, int64_t count, int64_t dofs, const double *u,
                   int64_t known, const double *known_values, int64_t inferred, double *mean,
                   double *std, int32_t *status);

/* The derivatives of the forward mean: that of unknown i by parameter j, in case c, is
 * derivatives[(c * dofs + i) * parameters + j]. It is 0 by a constant. */
int pddlvm_derivatives(const pddlvm_model *model, int64_t count, int64_t parameters,
                       const double *p, int64_t dofs, double *derivatives);

/* Makes a copy of a model whose error bars, accuracy and warnings are those that `count` solved cases
 * call for, with the same means. The cases are draws from the prior; a hundred serve well. */
int pddlvm_calibrate(const pddlvm_model *model, int64_t count, int64_t parameters, const double *p,
                     int64_t dofs, const double *u, pddlvm_model **calibrated);

/* ---- Views -----------------------------------------------------------------------------------
 * A view is a model whose solution is some readings H u of another's: sensors, a mean temperature, a
 * flux. It answers forward queries, with their error bars, at a cost that does not grow with the
 * mesh. It cannot be inverted or viewed again. Destroy it as any model, in any order.
 *
 * Its file has nothing of the size of the mesh. It loads as a model whose whole solution is those
 * readings, which takes sensors and infers from readings, but cannot be inverted or calibrated. */

/* The view of `count` unknowns, which may repeat. */
int pddlvm_model_select(const pddlvm_model *model, int64_t count, const int64_t *indices, int base,
                        pddlvm_model **view);

/* The view of `count` weighted sums: reading i is the sum over j of weights[i * dofs + j] u_j. */
int pddlvm_model_combine(const pddlvm_model *model, int64_t count, int64_t dofs,
                         const double *weights, pddlvm_model **view);

/* The view at any `count` points, x[i * dimension + d]. It has every component at the first point,
 * then at the second, and so on. A model with cells interpolates in them, and refuses a point outside.
 * Collocation and the Chebyshev basis evaluate their own functions. */
int pddlvm_model_at(const pddlvm_model *model, int64_t count, int64_t dimension, const double *x,
                    pddlvm_model **view);

/* The view of a model with times, or of a view of its sensors, at any `count` times from the first
 * to the last. It is linear between two levels, and its error bars include the error of that. It takes
 * sensors as the model does. */
int pddlvm_model_at_times(const pddlvm_model *model, int64_t count, const double *times,
                          pddlvm_model **view);

/* The view of an output that the problem declared. The summary's "outputs" has their names and
 * sizes. The solution of a model with outputs alone is those outputs, one after another. */
int pddlvm_model_output(const pddlvm_model *model, const char *name, pddlvm_model **view);

/* The view of `count` outputs, one after another. */
int pddlvm_model_outputs(const pddlvm_model *model, int64_t count, const char *const *names,
                         pddlvm_model **view);

/* ---- Other people's tools -------------------------------------------------------------------- */

/* Writes the forward query of a model or a view, whole or not at all, in the format of the path's
 * ending: .onnx; .fmu; .c, which needs nothing of pddlvm; .h for that; or .pddlvm.
 *
 * `options_toml` may be null. It may set "precision" to "single" for a network, and for an FMU the
 * "compiler" that is run to make its binary: by default cc if there is one, or "none". */
int pddlvm_model_export(const pddlvm_model *model, const char *path, const char *options_toml);

/* The name of a factor, counted from 0: a parameter, or a whole correlated block or random field. */
int pddlvm_model_factor_name(const pddlvm_model *model, int64_t factor, const char **name);

/* Sobol's first-order and total indices of the mean over the priors, and their standard errors from
 * sampling. Each array has `rows` rows of `factors` numbers, and may be null.
 *
 * `options_toml` may set "seed", "draws" and "each", or be null. There is one row for all values
 * together or, with each = true, one for each of PDDLVM_SIZE_DOFS. What never varies has NaN. */
int pddlvm_sensitivity(const pddlvm_model *model, const char *options_toml, int64_t rows,
                       int64_t factors, double *first, double *total, double *first_error,
                       double *total_error);

/* ---- Distributions ---------------------------------------------------------------------------
 * A distribution is the whole answer to a batch: `count` cases of `size` entries, which the
 * functions that read it take as the shape of the caller's arrays. Any number of threads may read
 * it, and it outlives its model. One about parameters never leaves their bounds. */

/* pddlvm_forward and pddlvm_inverse, with distributions for answers. */
int pddlvm_forward_distribution(const pddlvm_model *model, int64_t count, int64_t parameters,
                                const double *p, pddlvm_distribution **solution);
int pddlvm_inverse_distribution(const pddlvm_model *model, int64_t count, int64_t dofs,
                                const double *u, int64_t known, const double *known_values,
                                pddlvm_distribution **parameters);

/* Frees a distribution and sets *distribution to null. A null distribution is fine. */
int pddlvm_distribution_destroy(pddlvm_distribution **distribution);

/* As for a model. The bytes of a distribution of parameters need no `model`, which may be null. Those
 * of a solution need the model or the view that gave it, or a copy. The new distribution has the
 * same moments, intervals, samples and draws, but no diagnostics, verdict or report. */
int pddlvm_distribution_to_bytes(const pddlvm_distribution *distribution, int64_t capacity,
                                 void *bytes, int64_t *size);
int pddlvm_distribution_from_bytes(const pddlvm_model *model, int64_t size, const void *bytes,
                                   pddlvm_distribution **distribution);

/* `std` and `status` may be null. */
int pddlvm_distribution_moments(const pddlvm_distribution *distribution, int64_t count,
                                int64_t size, double *mean, double *std, int32_t *status);

/* A matrix of size * size for each case. */
int pddlvm_distribution_covariance(const pddlvm_distribution *distribution, int64_t count,
                                   int64_t size, double *covariance);

/* For each entry, the central interval that holds the share `level` of it, such as 0.95. */
int pddlvm_distribution_interval(const pddlvm_distribution *distribution, double level,
                                 int64_t count, int64_t size, double *low, double *high);

/* Entry j of case i, in draw s < samples, is values[(s * count + i) * size + j]. */
int pddlvm_distribution_sample(const pddlvm_distribution *distribution, int64_t seed,
                               int64_t samples, int64_t count, int64_t size, double *values);

/* Writes the means and standard deviations of a whole solution and of its outputs, or of a view of
 * outputs, on the model's cells, for ParaView. The path ends in .vtu or, for several times, in .pvd;
 * the pictures of NAME.pvd go in the folder NAME_files. Each file appears whole or not at all.
 * An output with a number, a vector or a tensor for each node or each cell is drawn as a field. */
int pddlvm_distribution_write_vtu(const pddlvm_distribution *solution, const char *path);

/* For each i < count, sets row i of `out` from row i of `x`. It answers as other callbacks do, but
 * a failure ends the library's call. */
typedef int (*pddlvm_function_fn)(void *user, int64_t count, const double *x, double *out);

/* The mean and standard deviation of a function from `size` entries to `outputs` values, such as a
 * field kappa(x) from its coefficients: by the unscented transform, or from the sampler's draws.
 * A value of a complex solution that jumps by 2 pi or by 360 is a phase, and is measured on the circle. */
int pddlvm_distribution_transform(const pddlvm_distribution *distribution, int64_t count,
                                  int64_t size, pddlvm_function_fn function, void *user,
                                  int64_t outputs, double *mean, double *std);

/* ---- Inference from noisy readings ----------------------------------------------------------- */

/* What an array of noise holds. With times, it may be that of the sensors at one time. */
enum {
  PDDLVM_NOISE_STD = 0,       /* one standard deviation, or one for each reading */
  PDDLVM_NOISE_COVARIANCE = 1 /* a matrix of readings * readings */
};

/* The posterior of the inferred parameters and of the whole solution, given `count` cases of noisy
 * readings `y` of what `sensors` answers: a view, or a model. It needs no training, and counts the
 * model's own error. NaN is a missing reading, or a known parameter to integrate over.
 *
 * `options_toml` may set "seed", "effective_draws", "max_gradients" and "particles", or be null.
 * Either output may be null. */
int pddlvm_infer(const pddlvm_model *sensors, int64_t count, int64_t readings, const double *y,
                 int64_t known, const double *known_values, int noise_kind, int64_t noise_count,
                 const double *noise, const char *options_toml, pddlvm_distribution **parameters,
                 pddlvm_distribution **solution);

/* Makes an unknown noise, which has one standard deviation for each group of sensors. `groups` holds
 * the group of each of `count` readings; with a `count` of 0, they are all in one. */
int pddlvm_noise_create(int64_t count, const int64_t *groups, int base, pddlvm_noise **noise);

/* Gives the next group the prior of its standard deviation, which must not be negative: as for
 * pddlvm_problem_add_parameter, or as a table. Equal bounds make it a known one. */
int pddlvm_noise_add_prior(pddlvm_noise *noise, int prior, double a, double b);
int pddlvm_noise_add_quantiles(pddlvm_noise *noise, int64_t count, const double *probabilities,
                               const double *values);

/* Frees a noise and sets *noise to null. A null noise is fine. */
int pddlvm_noise_destroy(pddlvm_noise **noise);

/* pddlvm_infer for a noise that is inferred too, in each case by itself. `noise_levels` has an entry
 * for each group. Any output may be null. */
int pddlvm_infer_unknown_noise(const pddlvm_model *sensors, int64_t count, int64_t readings,
                               const double *y, int64_t known, const double *known_values,
                               const pddlvm_noise *noise, const char *options_toml,
                               pddlvm_distribution **parameters, pddlvm_distribution **solution,
                               pddlvm_distribution **noise_levels);

/* How well a sampler's draws stand for the posterior. Each is NaN for a constant. */
enum {
  PDDLVM_DIAGNOSTIC_EFFECTIVE_DRAWS = 0, /* the independent draws that would be worth as much */
  PDDLVM_DIAGNOSTIC_R_HAT = 1            /* rank-normalised split R-hat: near 1 if the chains agree */
};

/* One of those for each entry of the parameters, or of the noise levels, that were inferred from
 * readings. */
int pddlvm_posterior_diagnostic(const pddlvm_distribution *distribution, int which, int64_t count,
                                int64_t size, double *values);

/* The sampler's own draws of one case of the parameters, or of the noise levels, that were inferred
 * from readings. It sets the three numbers of `shape`: the chains, the draws of each, and the entries
 * of a draw. Unless `values` is null, it writes them there in that order, the entries fastest. */
int pddlvm_posterior_draws(const pddlvm_distribution *distribution, int64_t index, int base,
                           int64_t *shape, int64_t capacity, double *values);

/* What the statuses of such a distribution mean, and what to do: a line for each that occurs. The
 * wording is for people, and may change. It lives as long as the distribution. */
int pddlvm_posterior_verdict(const pddlvm_distribution *distribution, const char **text);

/* Writes the posterior of one of its cases as an HTML page: against the priors, and against the
 * readings. */
int pddlvm_posterior_report(const pddlvm_distribution *distribution, int64_t index, int base,
                            const char *path);

/* Makes a copy of the whole model with an observation network, fitted to `count` observations `y`
 * with no reading missing. They are of what `sensors` answers or, unless it is null, of `function`
 * of that. `options_toml` may set "seed", "steps", "width", "depth" and "plugin", or be null. */
int pddlvm_train_observer(const pddlvm_model *sensors, pddlvm_function_fn function, void *user,
                          int64_t count, int64_t readings, const double *y, int noise_kind,
                          int64_t noise_count, const double *noise, const char *options_toml,
                          pddlvm_model **model);

/* pddlvm_infer by the model's observation network: faster and rougher. A NaN makes a case invalid,
 * and no case is found unexplained. */
int pddlvm_observe(const pddlvm_model *model, int64_t count, int64_t readings, const double *y,
                   int64_t known, const double *known_values, const char *options_toml,
                   pddlvm_distribution **parameters, pddlvm_distribution **solution);

/* ---- One posterior, with the host at hand ----------------------------------------------------
 * For one set of readings, and a prior that is far wider than the posterior. The solves go where the
 * posterior lies, and the last of them check the answer. */

/* Each says what was read, as the view of the same name would. Null sensors read every unknown. The
 * problem checks them when they are used, and they serve any number of calls. */
int pddlvm_sensors_select(int64_t count, const int64_t *indices, int base, pddlvm_sensors **sensors);
int pddlvm_sensors_combine(int64_t count, int64_t dofs, const double *weights,
                           pddlvm_sensors **sensors);
int pddlvm_sensors_at(int64_t count, int64_t dimension, const double *x, pddlvm_sensors **sensors);
int pddlvm_sensors_outputs(int64_t count, const char *const *names, pddlvm_sensors **sensors);

/* Makes a copy of some sensors, which may be null, that is read at `count` times and not at every
 * level. Between two levels it reads the straight line. */
int pddlvm_sensors_at_times(const pddlvm_sensors *in_space, int64_t count, const double *times,
                            pddlvm_sensors **sensors);

/* Frees sensors and sets *sensors to null. Null sensors are fine. */
int pddlvm_sensors_destroy(pddlvm_sensors **sensors);

/* pddlvm_infer for one case, with a problem in the place of a model. `options_toml` takes its options,
 * and "seconds", "max_solves", "cases", "forward_map" and "threads" as for pddlvm_train.
 *
 * `model` is accurate where the posterior lies, and PDDLVM_CASE_OUTSIDE elsewhere. Its summary has the
 * "host_check". Readings that nothing explains, a host that fails there, or too small a budget are no
 * error: read the status and pddlvm_posterior_verdict.
 *
 * Any output may be null. After an error all are null, except that PDDLVM_ERROR_STOPPED gives the
 * answer so far once there is one. The problem must have no other ranks. */
int pddlvm_problem_infer(pddlvm_problem *problem, const pddlvm_sensors *sensors, int64_t readings,
                         const double *y, int64_t known, const double *known_values, int noise_kind,
                         int64_t noise_count, const double *noise, const char *options_toml,
                         pddlvm_distribution **parameters, pddlvm_distribution **solution,
                         pddlvm_model **model);

/* The same for a noise that is inferred too. */
int pddlvm_problem_infer_unknown_noise(pddlvm_problem *problem, const pddlvm_sensors *sensors,
                                       int64_t readings, const double *y, int64_t known,
                                       const double *known_values, const pddlvm_noise *noise,
                                       const char *options_toml, pddlvm_distribution **parameters,
                                       pddlvm_distribution **solution,
                                       pddlvm_distribution **noise_levels, pddlvm_model **model);

#ifdef __cplusplus
}
#endif
#endif
