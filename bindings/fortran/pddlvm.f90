!> pddlvm for Fortran 2008. pddlvm.h has the contract.
!>
!> Indices count from 1, and a batch has one case in each column. Nothing here stops the program:
!> a procedure sets `stat` to 0 or to one of the PDDLVM_ERROR codes, and then `errmsg` to the cause.
!> The procedures that declare a problem have no `stat`. Their first error is kept, and comes back
!> from check, train and solve.
!>
!> A problem that is created with is_complex takes complex arrays under the same names, and its callbacks through
!> set_complex_residual and the like. Its parameters and outputs are real, and a transpose is the conjugate one.
module pddlvm
  use, intrinsic :: iso_c_binding
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
  use pddlvm_c
  implicit none
  private

  public :: pddlvm_progress, pddlvm_failure, pddlvm_status_name, pddlvm_library_version
  public :: PDDLVM_NORMAL, PDDLVM_UNIFORM, PDDLVM_LOGNORMAL, PDDLVM_LOGUNIFORM, PDDLVM_PERIODIC
  public :: PDDLVM_OK, PDDLVM_ERROR_ARGUMENT, PDDLVM_ERROR_HOST, PDDLVM_ERROR_FILE, PDDLVM_ERROR_DEVICE
  public :: PDDLVM_ERROR_NUMERICS, PDDLVM_ERROR_STOPPED, PDDLVM_ERROR_PROCESS, PDDLVM_ERROR_INTERNAL
  public :: PDDLVM_CASE_OK, PDDLVM_CASE_INVALID, PDDLVM_CASE_OUTSIDE, PDDLVM_CASE_UNEXPLAINED, PDDLVM_CASE_UNCONVERGED
  public :: PDDLVM_CASE_FAILING
  public :: PDDLVM_STAGE_CHECK, PDDLVM_STAGE_BASIS, PDDLVM_STAGE_POOL, PDDLVM_STAGE_TRAIN, PDDLVM_STAGE_SOLVES
  public :: PDDLVM_STAGE_DONE

  integer, parameter :: dp = c_double, long = c_int64_t
  integer(c_int), parameter :: base = 1

  !> Some ranks that work together. The module pddlvm_mpi makes them from a communicator.
  type, public :: pddlvm_ranks
    integer :: rank = 0, size = 1
    type(c_funptr) :: allreduce = c_null_funptr
    type(c_ptr) :: user = c_null_ptr
  end type

  !> Collects the Jacobian in its callback. Entries may come in any order, and repeated ones add up.
  type, public :: pddlvm_matrix
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure, private :: add_entry, add_entries, add_block, add_real_csr => add_csr
    procedure, private :: add_complex_entry, add_complex_entries, add_complex_block, add_complex_csr
    !> One entry; lists of rows, columns and values; or rows, columns and a dense block.
    generic :: add => add_entry, add_entries, add_block, add_complex_entry, add_complex_entries, add_complex_block
    generic :: add_csr => add_real_csr, add_complex_csr
  end type

  !> A callback handles one case, and must assign all of its output. Where it cannot evaluate, it
  !> gives pddlvm_failure() as any value.
  abstract interface
    subroutine residual_procedure(u, p, r)
      import :: dp
      real(dp), intent(in) :: u(:), p(:)
      real(dp), intent(out) :: r(:)
    end subroutine

    subroutine jacobian_procedure(u, p, jacobian)
      import :: dp, pddlvm_matrix
      real(dp), intent(in) :: u(:), p(:)
      type(pddlvm_matrix), intent(inout) :: jacobian
    end subroutine

    !> Sets out = J v, or J' v.
    subroutine action_procedure(u, p, v, out)
      import :: dp
      real(dp), intent(in) :: u(:), p(:), v(:)
      real(dp), intent(out) :: out(:)
    end subroutine

    !> Sets out = P^-1 r, or P^-T r.
    subroutine preconditioner_procedure(r, transpose, out)
      import :: dp
      real(dp), intent(in) :: r(:)
      logical, intent(in) :: transpose
      real(dp), intent(out) :: out(:)
    end subroutine

    !> Sets u to the solution at p. `start` is the library's best guess of it, if it has one.
    subroutine solve_procedure(p, u, start)
      import :: dp
      real(dp), intent(in) :: p(:)
      real(dp), intent(out) :: u(:)
      real(dp), intent(in), optional :: start(:)
    end subroutine

    !> Sets `out` to an output's values for the solution u at p.
    subroutine output_procedure(u, p, out)
      import :: dp
      real(dp), intent(in) :: u(:), p(:)
      real(dp), intent(out) :: out(:)
    end subroutine

    !> Sets `out` from one vector x.
    subroutine function_procedure(x, out)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: out(:)
    end subroutine

    integer(c_int) function allreduce_procedure(user, count, operation, values) bind(c)
      import
      type(c_ptr), value :: user, values
      integer(c_int64_t), value :: count
      integer(c_int), value :: operation
    end function

    !> Returns .false. to stop.
    logical function progress_procedure(progress)
      import :: pddlvm_progress
      type(pddlvm_progress), intent(in) :: progress
    end function
  end interface

  include "pddlvm/complex_interfaces.inc"
  include "pddlvm/time_interfaces.inc"

  !> One of a linked list, since the library holds the address of each.
  type :: output_callback
    integer :: size = 1
    procedure(output_procedure), pointer, nopass :: evaluate => null()
    procedure(complex_output_procedure), pointer, nopass :: of_complex => null()
    type(c_ptr) :: host = c_null_ptr ! the problem's callbacks, which have the sizes of u and p
    type(output_callback), pointer :: next => null()
  end type

  type :: callbacks
    integer :: dofs = 0, parameters = 0 ! a complex unknown counts as two
    integer :: level = 0, state = 0 ! dofs at one time, and the size of the state
    procedure(residual_procedure), pointer, nopass :: residual => null()
    procedure(jacobian_procedure), pointer, nopass :: jacobian => null()
    procedure(action_procedure), pointer, nopass :: tangent => null(), adjoint => null()
    procedure(preconditioner_procedure), pointer, nopass :: preconditioner => null()
    procedure(progress_procedure), pointer, nopass :: progress => null()
    procedure(solve_procedure), pointer, nopass :: solve => null()
    procedure(complex_residual_procedure), pointer, nopass :: complex_residual => null()
    procedure(complex_jacobian_procedure), pointer, nopass :: complex_jacobian => null()
    procedure(complex_action_procedure), pointer, nopass :: complex_tangent => null(), complex_adjoint => null()
    procedure(complex_preconditioner_procedure), pointer, nopass :: complex_preconditioner => null()
    procedure(complex_solve_procedure), pointer, nopass :: complex_solve => null()
    procedure(begin_procedure), pointer, nopass :: first_state => null()
    procedure(step_procedure), pointer, nopass :: step_residual => null(), advance => null()
    procedure(step_jacobian_procedure), pointer, nopass :: step_jacobian => null()
    type(output_callback), pointer :: outputs => null()
  end type

  type :: mapping
    integer :: inputs = 0, outputs = 0
    procedure(function_procedure), pointer, nopass :: apply => null()
    procedure(complex_function_procedure), pointer, nopass :: of_complex => null() ! in the place of apply
  end type

  !> The whole answer to a batch. It outlives its model. Copies share it, so destroy one of them.
  type, public :: pddlvm_distribution
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: covariance, transform, transform_complex, write_vtu, destroy => distribution_destroy
    procedure, private :: real_moments => moments, real_interval => interval, real_sample => sample
    procedure, private :: complex_moments, complex_interval, complex_sample
    generic :: moments => real_moments, complex_moments
    generic :: interval => real_interval, complex_interval
    generic :: sample => real_sample, complex_sample
    procedure :: diagnostics, verdict => posterior_verdict, report => posterior_report, draws => posterior_draws
  end type

  !> The prior of an unknown noise in one group of sensors: pddlvm_noise_prior(PDDLVM_LOGUNIFORM, 1d-4, 1d-2), or a
  !> table, pddlvm_noise_prior(probabilities=..., values=...). Equal bounds make it a known one.
  type, public :: pddlvm_noise_prior
    integer(c_int) :: prior = PDDLVM_UNIFORM
    real(dp) :: a = 0, b = 0
    real(dp), allocatable :: probabilities(:), values(:)
  end type

  !> A trained model. It answers any number of threads. Copies share it, so destroy one of them.
  type, public :: pddlvm_model
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: load => model_load, load_rows, to_device, save => model_save, destroy => model_destroy
    procedure, private :: forward_one, forward_many, inverse_one, inverse_many, output_one, output_many
    generic :: forward => forward_one, forward_many, forward_complex_one, forward_complex_many
    generic :: inverse => inverse_one, inverse_many, inverse_complex_one, inverse_complex_many
    generic :: output => output_one, output_many
    procedure :: forward_distribution, select => model_select, at => model_at, is_complex => model_is_complex
    procedure, private :: forward_complex_one, forward_complex_many, inverse_complex_one, inverse_complex_many
    procedure, private :: real_inverse_distribution => inverse_distribution, complex_inverse_distribution
    procedure, private :: real_derivatives => derivatives, complex_derivatives, model_combine, complex_combine
    procedure, private :: real_calibrate => calibrate, complex_calibrate, real_infer => infer, complex_infer
    procedure, private :: real_train_observer => train_observer, complex_train_observer, model_report, complex_report
    generic :: inverse_distribution => real_inverse_distribution, complex_inverse_distribution
    generic :: derivatives => real_derivatives, complex_derivatives
    generic :: calibrate => real_calibrate, complex_calibrate
    generic :: combine => model_combine, complex_combine
    procedure, private :: infer_unknown_noise, complex_infer_unknown_noise
    generic :: infer => real_infer, complex_infer, infer_unknown_noise, complex_infer_unknown_noise
    generic :: train_observer => real_train_observer, complex_train_observer
    generic :: report => model_report, complex_report
    procedure :: dofs => model_dofs, parameters => model_parameters, known => model_known, inferred => model_inferred
    procedure :: times => model_times, at_times
    procedure :: export => model_export, factors => model_factors, factor_name
    procedure, private :: sensitivity_of_all, sensitivity_of_each
    generic :: sensitivity => sensitivity_of_all, sensitivity_of_each
    procedure :: parameter_name, summary, summary_number, warnings, verdict
  end type

  !> A residual, a solver or some solved cases, with priors on the parameters.
  type, public :: pddlvm_problem
    private
    type(c_ptr) :: handle = c_null_ptr
    type(callbacks), pointer :: host => null()
    integer(c_int) :: first_error = PDDLVM_OK
    character(len=:), allocatable :: first_message
    type(pddlvm_ranks) :: ranks
    logical :: distributed = .false.
  contains
    procedure :: create => problem_create, load => problem_load, destroy => problem_destroy
    procedure, private :: add_parameter_scalars, add_parameter_arrays, solve_one, solve_many
    generic :: add_parameter => add_parameter_scalars, add_parameter_arrays
    procedure :: add_correlated, add_quantiles
    procedure, private :: add_random_field_scalars, add_random_field_arrays
    generic :: add_random_field => add_random_field_scalars, add_random_field_arrays
    procedure :: set_linear, add_field, set_coordinates, set_components, set_cells, set_point_values, set_sparsity
    procedure :: set_residual, set_jacobian, set_tangent, set_adjoint, set_preconditioner, set_progress
    procedure :: set_solve, add_output, set_times, set_begin, set_step_residual, set_step_jacobian, set_advance
    procedure :: set_ranks, set_rows, check, train, dofs => problem_dofs, parameters => problem_parameters
    procedure :: set_complex_residual, set_complex_jacobian, set_complex_tangent, set_complex_adjoint
    procedure :: set_complex_preconditioner, set_complex_solve, add_output_of_complex, is_complex => problem_is_complex
    procedure, private :: set_real_initial => set_initial, set_complex_initial, solve_complex_one, solve_complex_many
    procedure, private :: add_real_cases => add_cases, add_complex_cases
    procedure, private :: estimate_real_error => estimate_error, estimate_complex_error
    generic :: set_initial => set_real_initial, set_complex_initial
    generic :: add_cases => add_real_cases, add_complex_cases
    generic :: estimate_error => estimate_real_error, estimate_complex_error
    generic :: solve => solve_one, solve_many, solve_complex_one, solve_complex_many
    procedure, private :: problem_infer, complex_problem_infer
    generic :: infer => problem_infer, complex_problem_infer
  end type

contains

  include "pddlvm/errors.inc"
  include "pddlvm/matrix.inc"
  include "pddlvm/callbacks.inc"
  include "pddlvm/problem.inc"
  include "pddlvm/priors.inc"
  include "pddlvm/own.inc"
  include "pddlvm/time.inc"
  include "pddlvm/training.inc"
  include "pddlvm/model.inc"
  include "pddlvm/export.inc"
  include "pddlvm/ranks.inc"
  include "pddlvm/distribution.inc"
  include "pddlvm/sensors.inc"
  include "pddlvm/posterior.inc"
  include "pddlvm/infer.inc"
  include "pddlvm/complex_problem.inc"
  include "pddlvm/complex_model.inc"
end module
