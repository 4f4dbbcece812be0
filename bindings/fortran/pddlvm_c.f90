!> pddlvm.h in Fortran, name for name; a test compares the two. Programs use the module pddlvm.
module pddlvm_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: PDDLVM_OK = 0, PDDLVM_ERROR_ARGUMENT = 1, PDDLVM_ERROR_HOST = 2, &
    PDDLVM_ERROR_FILE = 3, PDDLVM_ERROR_DEVICE = 4, PDDLVM_ERROR_NUMERICS = 5, PDDLVM_ERROR_STOPPED = 6, &
    PDDLVM_ERROR_PROCESS = 7, PDDLVM_ERROR_INTERNAL = 8
  integer(c_int), parameter :: PDDLVM_CASE_OK = 0, PDDLVM_CASE_INVALID = 1, PDDLVM_CASE_OUTSIDE = 2, &
    PDDLVM_CASE_UNEXPLAINED = 3, PDDLVM_CASE_UNCONVERGED = 4, PDDLVM_CASE_FAILING = 5
  integer(c_int), parameter :: PDDLVM_SIZE_DOFS = 0, PDDLVM_SIZE_PARAMETERS = 1, PDDLVM_SIZE_KNOWN = 2, &
    PDDLVM_SIZE_INFERRED = 3, PDDLVM_SIZE_OBSERVED = 4, PDDLVM_SIZE_PARTS = 8, PDDLVM_SIZE_TIMES = 16, &
    PDDLVM_SIZE_LEVEL = 17, PDDLVM_SIZE_FACTORS = 5
  integer(c_int), parameter :: PDDLVM_NOISE_STD = 0, PDDLVM_NOISE_COVARIANCE = 1
  integer(c_int), parameter :: PDDLVM_DIAGNOSTIC_EFFECTIVE_DRAWS = 0, PDDLVM_DIAGNOSTIC_R_HAT = 1
  integer(c_int), parameter :: PDDLVM_NORMAL = 0, PDDLVM_UNIFORM = 1, PDDLVM_LOGNORMAL = 2, &
    PDDLVM_LOGUNIFORM = 3
  integer(c_int), parameter :: PDDLVM_PERIODIC = 4
  integer(c_int), parameter :: PDDLVM_INFERRED = 0, PDDLVM_KNOWN = 1
  integer(c_int), parameter :: PDDLVM_DONE = 0, PDDLVM_FAILED = 1, PDDLVM_STOP = 2
  integer(c_int), parameter :: PDDLVM_SUM = 0, PDDLVM_MAX = 1, PDDLVM_OR = 2
  integer(c_int), parameter :: PDDLVM_STAGE_CHECK = 0, PDDLVM_STAGE_BASIS = 1, PDDLVM_STAGE_POOL = 2, &
    PDDLVM_STAGE_TRAIN = 3, PDDLVM_STAGE_SOLVES = 4, PDDLVM_STAGE_DONE = 5

  type, bind(c) :: pddlvm_progress
    integer(c_int64_t) :: stage, steps
    real(c_double) :: done, seconds, error
    integer(c_int64_t) :: solves
    real(c_double) :: seconds_left
  end type

  type, bind(c) :: pddlvm_c_step
    integer(c_int64_t) :: index
    real(c_double) :: t, dt
    integer(c_int64_t) :: size
    type(c_ptr) :: state
  end type

  interface
    type(c_ptr) function pddlvm_last_error() bind(c)
      import
    end function

    type(c_ptr) function pddlvm_version() bind(c)
      import
    end function

    type(c_ptr) function pddlvm_case_name(status) bind(c)
      import
      integer(c_int), value :: status
    end function

    integer(c_int) function pddlvm_problem_create(name, dofs, problem) bind(c)
      import
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: dofs
      type(c_ptr), intent(inout) :: problem
    end function

    integer(c_int) function pddlvm_problem_create_complex(name, unknowns, problem) bind(c)
      import
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: unknowns
      type(c_ptr), intent(inout) :: problem
    end function

    integer(c_int) function pddlvm_problem_load(path, problem) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(inout) :: problem
    end function

    integer(c_int) function pddlvm_problem_destroy(problem) bind(c)
      import
      type(c_ptr), intent(inout) :: problem
    end function

    integer(c_int) function pddlvm_problem_add_parameter_array( &
        problem, name, size, prior, a_count, a, b_count, b, role) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: size, a_count, b_count
      integer(c_int), value :: prior, role
      real(c_double), intent(in) :: a(*), b(*)
    end function

    integer(c_int) function pddlvm_problem_add_parameter_correlated( &
        problem, name, size, prior, mean_count, mean, covariance, role) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: size, mean_count
      integer(c_int), value :: prior, role
      real(c_double), intent(in) :: mean(*), covariance(*)
    end function

    integer(c_int) function pddlvm_problem_add_parameter_quantiles( &
        problem, name, size, count, probabilities, value_count, values, role) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: size, count, value_count
      integer(c_int), value :: role
      real(c_double), intent(in) :: probabilities(*), values(*)
    end function

    integer(c_int) function pddlvm_problem_add_random_field( &
        problem, name, count, dimension, points, prior, mean_count, mean, std_count, std, length_count, length, &
        smoothness, modes, role) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: count, dimension, mean_count, std_count, length_count, modes
      integer(c_int), value :: prior, role
      real(c_double), intent(in) :: points(*), mean(*), std(*), length(*)
      real(c_double), value :: smoothness
    end function

    integer(c_int) function pddlvm_problem_set_linear(problem, linear) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: linear
    end function

    integer(c_int) function pddlvm_problem_set_initial(problem, dofs, u) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: dofs
      real(c_double), intent(in) :: u(*)
    end function

    integer(c_int) function pddlvm_problem_add_field(problem, name, count, indices, base) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: indices(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_problem_set_coordinates(problem, dofs, dimension, x) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: dofs, dimension
      real(c_double), intent(in) :: x(*)
    end function

    integer(c_int) function pddlvm_problem_set_components(problem, dofs, components) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: dofs
      integer(c_int64_t), intent(in) :: components(*)
    end function

    integer(c_int) function pddlvm_problem_set_cells(problem, count, corners, unknowns, base) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count, corners
      integer(c_int64_t), intent(in) :: unknowns(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_problem_set_point_values(problem, entries, rows, columns, weights, base) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: entries
      integer(c_int64_t), intent(in) :: rows(*), columns(*)
      real(c_double), intent(in) :: weights(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_problem_set_cell_type(problem, name) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
    end function

    integer(c_int) function pddlvm_problem_size(problem, which, size) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: which
      integer(c_int64_t), intent(out) :: size
    end function

    integer(c_int) function pddlvm_problem_set_residual(problem, residual, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: residual
    end function

    integer(c_int) function pddlvm_problem_set_jacobian(problem, jacobian, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: jacobian
    end function

    integer(c_int) function pddlvm_problem_set_tangent(problem, tangent, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: tangent
    end function

    integer(c_int) function pddlvm_problem_set_adjoint(problem, adjoint, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: adjoint
    end function

    integer(c_int) function pddlvm_problem_set_preconditioner(problem, preconditioner, transposable, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: preconditioner
      integer(c_int), value :: transposable
    end function

    integer(c_int) function pddlvm_problem_set_sparsity(problem, rows, row_start, entries, columns, base) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: rows, entries
      integer(c_int64_t), intent(in) :: row_start(*), columns(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_matrix_add_csr(matrix, rows, row_start, entries, columns, values, base) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t), value :: rows, entries
      integer(c_int64_t), intent(in) :: row_start(*), columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_matrix_add_complex_csr( &
        matrix, rows, row_start, entries, columns, values, base) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t), value :: rows, entries
      integer(c_int64_t), intent(in) :: row_start(*), columns(*)
      complex(c_double_complex), intent(in) :: values(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_matrix_add_entries(matrix, count, rows, columns, values, base) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: rows(*), columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_matrix_add_complex_entries( &
        matrix, count, rows, columns, values, base) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: rows(*), columns(*)
      complex(c_double_complex), intent(in) :: values(*)
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_problem_set_progress(problem, progress, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: progress
    end function

    integer(c_int) function pddlvm_problem_set_solve(problem, solve, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: solve
    end function

    integer(c_int) function pddlvm_problem_set_times(problem, count, times) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: times(*)
    end function

    integer(c_int) function pddlvm_problem_set_begin(problem, size, begin, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      integer(c_int64_t), value :: size
      type(c_funptr), value :: begin
    end function

    integer(c_int) function pddlvm_problem_set_step_residual(problem, residual, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: residual
    end function

    integer(c_int) function pddlvm_problem_set_step_jacobian(problem, jacobian, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: jacobian
    end function

    integer(c_int) function pddlvm_problem_set_advance(problem, advance, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: advance
    end function

    integer(c_int) function pddlvm_problem_add_cases(problem, count, parameters, p, dofs, u) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*), u(*)
    end function

    integer(c_int) function pddlvm_problem_add_output(problem, name, size, output, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: size
      type(c_funptr), value :: output
    end function

    integer(c_int) function pddlvm_problem_set_ranks(problem, rank, size, allreduce, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      integer(c_int64_t), value :: rank, size
      type(c_funptr), value :: allreduce
    end function

    integer(c_int) function pddlvm_problem_set_rows(problem, dofs, ids, base) bind(c)
      import
      type(c_ptr), value :: problem, ids
      integer(c_int64_t), value :: dofs
      integer(c_int), value :: base
    end function

    integer(c_int) function pddlvm_check(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end function

    integer(c_int) function pddlvm_train(problem, options_toml, model) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: model
    end function

    integer(c_int) function pddlvm_solve(problem, count, parameters, p, dofs, start, u, status, iterations) bind(c)
      import
      type(c_ptr), value :: problem, start, status, iterations
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*)
      real(c_double), intent(out) :: u(*)
    end function

    integer(c_int) function pddlvm_model_load(path, model) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(inout) :: model
    end function

    integer(c_int) function pddlvm_model_load_rows(path, count, ids, base, rank, size, allreduce, user, model) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int64_t), value :: count, rank, size
      integer(c_int64_t), intent(in) :: ids(*)
      integer(c_int), value :: base
      type(c_funptr), value :: allreduce
      type(c_ptr), value :: user
      type(c_ptr), intent(inout) :: model
    end function

    integer(c_int) function pddlvm_model_to_device(model, options_toml, copy) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: copy
    end function

    integer(c_int) function pddlvm_model_save(model, path) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(c_int) function pddlvm_model_export(model, path, options) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: path(*), options(*)
    end function

    integer(c_int) function pddlvm_model_factor_name(model, factor, name) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: factor
      type(c_ptr), intent(inout) :: name
    end function

    integer(c_int) function pddlvm_sensitivity(model, options, rows, factors, first, total, first_error, &
                                               total_error) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: options(*)
      integer(c_int64_t), value :: rows, factors
      real(c_double), intent(out) :: first(*), total(*), first_error(*), total_error(*)
    end function

    integer(c_int) function pddlvm_posterior_draws(distribution, index, base, extents, capacity, values) bind(c)
      import
      type(c_ptr), value :: distribution, values
      integer(c_int64_t), value :: index, capacity
      integer(c_int), value :: base
      integer(c_int64_t), intent(out) :: extents(3)
    end function

    integer(c_int) function pddlvm_model_destroy(model) bind(c)
      import
      type(c_ptr), intent(inout) :: model
    end function

    integer(c_int) function pddlvm_model_size(model, which, size) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int), value :: which
      integer(c_int64_t), intent(out) :: size
    end function

    integer(c_int) function pddlvm_model_parameter_name(model, entry, name) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: entry
      type(c_ptr), intent(inout) :: name
    end function

    integer(c_int) function pddlvm_model_summary(model, json) bind(c)
      import
      type(c_ptr), value :: model
      type(c_ptr), intent(inout) :: json
    end function

    integer(c_int) function pddlvm_model_summary_number(model, key, value) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), intent(out) :: value
    end function

    integer(c_int) function pddlvm_model_verdict(model, text) bind(c)
      import
      type(c_ptr), value :: model
      type(c_ptr), intent(inout) :: text
    end function

    integer(c_int) function pddlvm_model_report(model, path, count, parameters, p, dofs, u) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*), u(*)
    end function

    integer(c_int) function pddlvm_model_warnings(model, text) bind(c)
      import
      type(c_ptr), value :: model
      type(c_ptr), intent(inout) :: text
    end function

    integer(c_int) function pddlvm_forward(model, count, parameters, p, dofs, mean, std, status) bind(c)
      import
      type(c_ptr), value :: model, std, status
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*)
      real(c_double), intent(out) :: mean(*)
    end function

    integer(c_int) function pddlvm_inverse( &
        model, count, dofs, u, known, known_values, inferred, mean, std, status) bind(c)
      import
      type(c_ptr), value :: model, std, status
      integer(c_int64_t), value :: count, dofs, known, inferred
      real(c_double), intent(in) :: u(*), known_values(*)
      real(c_double), intent(out) :: mean(*)
    end function

    integer(c_int) function pddlvm_estimate_error(problem, count, parameters, p, dofs, u, error) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*), u(*)
      real(c_double), intent(out) :: error(*)
    end function

    integer(c_int) function pddlvm_derivatives(model, count, parameters, p, dofs, derivatives) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*)
      real(c_double), intent(out) :: derivatives(*)
    end function

    integer(c_int) function pddlvm_model_select(model, count, indices, base, view) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: indices(*)
      integer(c_int), value :: base
      type(c_ptr), intent(inout) :: view
    end function

    integer(c_int) function pddlvm_model_combine(model, count, dofs, weights, view) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, dofs
      real(c_double), intent(in) :: weights(*)
      type(c_ptr), intent(inout) :: view
    end function

    integer(c_int) function pddlvm_forward_distribution(model, count, parameters, p, solution) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, parameters
      real(c_double), intent(in) :: p(*)
      type(c_ptr), intent(inout) :: solution
    end function

    integer(c_int) function pddlvm_inverse_distribution( &
        model, count, dofs, u, known, known_values, parameters) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, dofs, known
      real(c_double), intent(in) :: u(*), known_values(*)
      type(c_ptr), intent(inout) :: parameters
    end function

    integer(c_int) function pddlvm_distribution_destroy(distribution) bind(c)
      import
      type(c_ptr), intent(inout) :: distribution
    end function

    integer(c_int) function pddlvm_distribution_moments(distribution, count, size, mean, std, status) bind(c)
      import
      type(c_ptr), value :: distribution
      integer(c_int64_t), value :: count, size
      real(c_double), intent(out) :: mean(*), std(*)
      integer(c_int32_t), intent(out) :: status(*)
    end function

    integer(c_int) function pddlvm_distribution_covariance(distribution, count, size, covariance) bind(c)
      import
      type(c_ptr), value :: distribution
      integer(c_int64_t), value :: count, size
      real(c_double), intent(out) :: covariance(*)
    end function

    integer(c_int) function pddlvm_distribution_interval(distribution, level, count, size, low, high) bind(c)
      import
      type(c_ptr), value :: distribution
      real(c_double), value :: level
      integer(c_int64_t), value :: count, size
      real(c_double), intent(out) :: low(*), high(*)
    end function

    integer(c_int) function pddlvm_distribution_sample(distribution, seed, samples, count, size, values) bind(c)
      import
      type(c_ptr), value :: distribution
      integer(c_int64_t), value :: seed, samples, count, size
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function pddlvm_distribution_transform( &
        distribution, count, size, function, user, outputs, mean, std) bind(c)
      import
      type(c_ptr), value :: distribution, user
      integer(c_int64_t), value :: count, size, outputs
      type(c_funptr), value :: function
      real(c_double), intent(out) :: mean(*), std(*)
    end function

    integer(c_int) function pddlvm_infer( &
        sensors, count, readings, y, known, known_values, noise_kind, noise_count, noise, options_toml, &
        parameters, solution) bind(c)
      import
      type(c_ptr), value :: sensors
      integer(c_int64_t), value :: count, readings, known, noise_count
      real(c_double), intent(in) :: y(*), known_values(*), noise(*)
      integer(c_int), value :: noise_kind
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: parameters, solution
    end function

    integer(c_int) function pddlvm_noise_create(count, groups, base, noise) bind(c)
      import
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: groups(*)
      integer(c_int), value :: base
      type(c_ptr), intent(inout) :: noise
    end function

    integer(c_int) function pddlvm_noise_add_prior(noise, prior, a, b) bind(c)
      import
      type(c_ptr), value :: noise
      integer(c_int), value :: prior
      real(c_double), value :: a, b
    end function

    integer(c_int) function pddlvm_noise_add_quantiles(noise, count, probabilities, values) bind(c)
      import
      type(c_ptr), value :: noise
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: probabilities(*), values(*)
    end function

    integer(c_int) function pddlvm_noise_destroy(noise) bind(c)
      import
      type(c_ptr), intent(inout) :: noise
    end function

    integer(c_int) function pddlvm_infer_unknown_noise( &
        sensors, count, readings, y, known, known_values, noise, options_toml, parameters, solution, noise_levels) bind(c)
      import
      type(c_ptr), value :: sensors, noise
      integer(c_int64_t), value :: count, readings, known
      real(c_double), intent(in) :: y(*), known_values(*)
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: parameters, solution, noise_levels
    end function

    integer(c_int) function pddlvm_posterior_diagnostic(distribution, which, count, size, values) bind(c)
      import
      type(c_ptr), value :: distribution
      integer(c_int), value :: which
      integer(c_int64_t), value :: count, size
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function pddlvm_posterior_verdict(distribution, text) bind(c)
      import
      type(c_ptr), value :: distribution
      type(c_ptr), intent(inout) :: text
    end function

    integer(c_int) function pddlvm_distribution_write_vtu(solution, path) bind(c)
      import
      type(c_ptr), value :: solution
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(c_int) function pddlvm_posterior_report(distribution, index, base, path) bind(c)
      import
      type(c_ptr), value :: distribution
      integer(c_int64_t), value :: index
      integer(c_int), value :: base
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(c_int) function pddlvm_train_observer( &
        sensors, function, user, count, readings, y, noise_kind, noise_count, noise, options_toml, model) bind(c)
      import
      type(c_ptr), value :: sensors, user
      type(c_funptr), value :: function
      integer(c_int64_t), value :: count, readings, noise_count
      real(c_double), intent(in) :: y(*), noise(*)
      integer(c_int), value :: noise_kind
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: model
    end function

    integer(c_int) function pddlvm_observe( &
        model, count, readings, y, known, known_values, options_toml, parameters, solution) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, readings, known
      real(c_double), intent(in) :: y(*), known_values(*)
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: parameters, solution
    end function

    integer(c_int) function pddlvm_calibrate(model, count, parameters, p, dofs, u, calibrated) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, parameters, dofs
      real(c_double), intent(in) :: p(*), u(*)
      type(c_ptr), intent(inout) :: calibrated
    end function

    integer(c_int) function pddlvm_model_at(model, count, dimension, x, view) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count, dimension
      real(c_double), intent(in) :: x(*)
      type(c_ptr), intent(inout) :: view
    end function

    integer(c_int) function pddlvm_model_times(model, count, times) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count
      real(c_double), intent(out) :: times(*)
    end function

    integer(c_int) function pddlvm_model_at_times(model, count, times, view) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: times(*)
      type(c_ptr), intent(inout) :: view
    end function

    integer(c_int) function pddlvm_model_output(model, name, view) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: view
    end function

    integer(c_int) function pddlvm_model_outputs(model, count, names, view) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: count
      type(c_ptr), intent(in) :: names(*)
      type(c_ptr), intent(inout) :: view
    end function

    integer(c_int) function pddlvm_sensors_select(count, indices, base, sensors) bind(c)
      import
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: indices(*)
      integer(c_int), value :: base
      type(c_ptr), intent(inout) :: sensors
    end function

    integer(c_int) function pddlvm_sensors_combine(count, dofs, weights, sensors) bind(c)
      import
      integer(c_int64_t), value :: count, dofs
      real(c_double), intent(in) :: weights(*)
      type(c_ptr), intent(inout) :: sensors
    end function

    integer(c_int) function pddlvm_sensors_at(count, dimension, x, sensors) bind(c)
      import
      integer(c_int64_t), value :: count, dimension
      real(c_double), intent(in) :: x(*)
      type(c_ptr), intent(inout) :: sensors
    end function

    integer(c_int) function pddlvm_sensors_outputs(count, names, sensors) bind(c)
      import
      integer(c_int64_t), value :: count
      type(c_ptr), intent(in) :: names(*)
      type(c_ptr), intent(inout) :: sensors
    end function

    integer(c_int) function pddlvm_sensors_at_times(in_space, count, times, sensors) bind(c)
      import
      type(c_ptr), value :: in_space
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: times(*)
      type(c_ptr), intent(inout) :: sensors
    end function

    integer(c_int) function pddlvm_sensors_destroy(sensors) bind(c)
      import
      type(c_ptr), intent(inout) :: sensors
    end function

    integer(c_int) function pddlvm_problem_infer( &
        problem, sensors, readings, y, known, known_values, noise_kind, noise_count, noise, options_toml, &
        parameters, solution, model) bind(c)
      import
      type(c_ptr), value :: problem, sensors
      integer(c_int64_t), value :: readings, known, noise_count
      integer(c_int), value :: noise_kind
      real(c_double), intent(in) :: y(*), known_values(*), noise(*)
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: parameters, solution, model
    end function

    integer(c_int) function pddlvm_problem_infer_unknown_noise( &
        problem, sensors, readings, y, known, known_values, noise, options_toml, &
        parameters, solution, noise_levels, model) bind(c)
      import
      type(c_ptr), value :: problem, sensors, noise
      integer(c_int64_t), value :: readings, known
      real(c_double), intent(in) :: y(*), known_values(*)
      character(kind=c_char), intent(in) :: options_toml(*)
      type(c_ptr), intent(inout) :: parameters, solution, noise_levels, model
    end function
  end interface
end module
