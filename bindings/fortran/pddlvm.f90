!> pddlvm for Fortran 2008. pddlvm.h has the contract.
!>
!> Indices count from 1, and a batch has one case in each column. Nothing here stops the program:
!> a procedure sets `stat` to 0 or to one of the PDDLVM_ERROR codes, and then `errmsg` to the cause.
!> The procedures that declare a problem have no `stat`. Their first error is kept, and comes back
!> from check, train and solve.
module pddlvm
  use, intrinsic :: iso_c_binding
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
  use pddlvm_c
  implicit none
  private

  public :: pddlvm_progress, pddlvm_failure, pddlvm_status_name, pddlvm_library_version
  public :: PDDLVM_NORMAL, PDDLVM_UNIFORM, PDDLVM_LOGNORMAL, PDDLVM_LOGUNIFORM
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
    procedure, private :: add_entry, add_entries, add_block
    !> One entry; lists of rows, columns and values; or rows, columns and a dense block.
    generic :: add => add_entry, add_entries, add_block
    procedure :: add_csr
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

  !> One of a linked list, since the library holds the address of each.
  type :: output_callback
    integer :: size = 1
    procedure(output_procedure), pointer, nopass :: evaluate => null()
    type(c_ptr) :: host = c_null_ptr ! the problem's callbacks, which have the sizes of u and p
    type(output_callback), pointer :: next => null()
  end type

  type :: callbacks
    integer :: dofs = 0, parameters = 0
    procedure(residual_procedure), pointer, nopass :: residual => null()
    procedure(jacobian_procedure), pointer, nopass :: jacobian => null()
    procedure(action_procedure), pointer, nopass :: tangent => null(), adjoint => null()
    procedure(preconditioner_procedure), pointer, nopass :: preconditioner => null()
    procedure(progress_procedure), pointer, nopass :: progress => null()
    procedure(solve_procedure), pointer, nopass :: solve => null()
    type(output_callback), pointer :: outputs => null()
  end type

  type :: mapping
    integer :: inputs = 0, outputs = 0
    procedure(function_procedure), pointer, nopass :: apply => null()
  end type

  !> The whole answer to a batch. It outlives its model. Copies share it, so destroy one of them.
  type, public :: pddlvm_distribution
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: moments, covariance, interval, sample, transform, destroy => distribution_destroy
  end type

  !> A trained model. It answers any number of threads. Copies share it, so destroy one of them.
  type, public :: pddlvm_model
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: load => model_load, load_rows, to_device, save => model_save, destroy => model_destroy
    procedure, private :: forward_one, forward_many, inverse_one, inverse_many, output_one, output_many
    generic :: forward => forward_one, forward_many
    generic :: inverse => inverse_one, inverse_many
    generic :: output => output_one, output_many
    procedure :: forward_distribution, inverse_distribution, derivatives, calibrate
    procedure :: select => model_select, combine => model_combine, at => model_at, infer, train_observer
    procedure :: dofs => model_dofs, parameters => model_parameters, known => model_known, inferred => model_inferred
    procedure :: parameter_name, summary, summary_number, warnings, verdict, report => model_report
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
    procedure :: set_linear, set_initial, add_field, set_coordinates, set_components, set_cells, set_sparsity
    procedure :: set_residual, set_jacobian, set_tangent, set_adjoint, set_preconditioner, set_progress
    procedure :: set_solve, add_cases, add_output
    procedure :: set_ranks, set_rows, check, train, estimate_error, dofs => problem_dofs, parameters => problem_parameters
    generic :: solve => solve_one, solve_many
  end type

contains

  include "pddlvm/errors.inc"
  include "pddlvm/matrix.inc"
  include "pddlvm/callbacks.inc"
  include "pddlvm/problem.inc"
  include "pddlvm/own.inc"
  include "pddlvm/training.inc"
  include "pddlvm/model.inc"
  include "pddlvm/ranks.inc"
  include "pddlvm/distribution.inc"
  include "pddlvm/sensors.inc"
end module
