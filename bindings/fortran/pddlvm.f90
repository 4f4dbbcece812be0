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
  public :: PDDLVM_STAGE_CHECK, PDDLVM_STAGE_BASIS, PDDLVM_STAGE_POOL, PDDLVM_STAGE_TRAIN, PDDLVM_STAGE_SOLVES
  public :: PDDLVM_STAGE_DONE

  integer, parameter :: dp = c_double, long = c_int64_t
  integer(c_int), parameter :: base = 1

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

    !> Returns .false. to stop.
    logical function progress_procedure(progress)
      import :: pddlvm_progress
      type(pddlvm_progress), intent(in) :: progress
    end function
  end interface

  type :: callbacks
    integer :: dofs = 0, parameters = 0
    procedure(residual_procedure), pointer, nopass :: residual => null()
    procedure(jacobian_procedure), pointer, nopass :: jacobian => null()
    procedure(action_procedure), pointer, nopass :: tangent => null(), adjoint => null()
    procedure(preconditioner_procedure), pointer, nopass :: preconditioner => null()
    procedure(progress_procedure), pointer, nopass :: progress => null()
  end type

  !> A trained model. It answers any number of threads. Copies share it, so destroy one of them.
  type, public :: pddlvm_model
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: load => model_load, save => model_save, destroy => model_destroy
    procedure, private :: forward_one, forward_many, inverse_one, inverse_many
    generic :: forward => forward_one, forward_many
    generic :: inverse => inverse_one, inverse_many
    procedure :: dofs => model_dofs, parameters => model_parameters, known => model_known, inferred => model_inferred
    procedure :: parameter_name, summary, summary_number, warnings
  end type

  !> A residual with priors on its parameters.
  type, public :: pddlvm_problem
    private
    type(c_ptr) :: handle = c_null_ptr
    type(callbacks), pointer :: host => null()
    integer(c_int) :: first_error = PDDLVM_OK
    character(len=:), allocatable :: first_message
  contains
    procedure :: create => problem_create, load => problem_load, destroy => problem_destroy
    procedure, private :: add_parameter_scalars, add_parameter_arrays, solve_one, solve_many
    generic :: add_parameter => add_parameter_scalars, add_parameter_arrays
    procedure :: set_linear, set_initial, add_field, set_coordinates, set_components, set_cells, set_sparsity
    procedure :: set_residual, set_jacobian, set_tangent, set_adjoint, set_preconditioner, set_progress
    procedure :: check, train, dofs => problem_dofs, parameters => problem_parameters
    generic :: solve => solve_one, solve_many
  end type

contains

  ! ---- Text and errors ----

  function c_text(text)
    character(len=*), intent(in) :: text
    character(kind=c_char, len=len_trim(text) + 1) :: c_text
    c_text = trim(text)//c_null_char
  end function

  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: length
    length = 0
    if (c_associated(address)) then
      call c_f_pointer(address, letters, [huge(0)])
      do while (letters(length + 1) /= c_null_char)
        length = length + 1
      end do
    end if
    allocate (character(len=length) :: text)
    if (length > 0) text(:) = transfer(letters(:length), text)
  end subroutine

  subroutine report(code, stat, errmsg)
    integer(c_int), intent(in) :: code
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    character(len=:), allocatable :: message
    stat = code
    if (code == PDDLVM_OK .or. .not. present(errmsg)) return
    call copy_text(pddlvm_last_error(), message)
    errmsg = message
  end subroutine

  !> Refuses an array that the library cannot judge, as it is told one shape for several.
  subroutine require(ok, message, stat, errmsg)
    logical, intent(in) :: ok
    character(len=*), intent(in) :: message
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (ok .or. stat /= PDDLVM_OK) return
    stat = PDDLVM_ERROR_ARGUMENT
    if (present(errmsg)) errmsg = message
  end subroutine

  !> A quiet NaN, by which a callback says that it cannot evaluate.
  real(dp) function pddlvm_failure()
    pddlvm_failure = ieee_value(1.0_dp, ieee_quiet_nan)
  end function

  !> "ok", "invalid", "outside", "unexplained" or "unconverged".
  function pddlvm_status_name(status) result(name)
    integer, intent(in) :: status
    character(len=:), allocatable :: name
    call copy_text(pddlvm_case_name(int(status, c_int)), name)
  end function

  function pddlvm_library_version() result(version)
    character(len=:), allocatable :: version
    call copy_text(pddlvm_version(), version)
  end function

  logical function given(flag)
    logical, intent(in), optional :: flag
    given = .false.
    if (present(flag)) given = flag
  end function

  ! ---- The Jacobian. The library keeps an error here, and ends its own call with it. ----

  subroutine add_entry(self, row, column, value)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: row, column
    real(dp), intent(in) :: value
    call add_entries(self, [row], [column], [value])
  end subroutine

  subroutine add_entries(self, rows, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    real(dp), intent(in) :: values(:)
    integer(c_int) :: code
    code = pddlvm_matrix_add_entries(self%handle, common_size([size(rows), size(columns), size(values)]), &
                                     int(rows, long), int(columns, long), values, base)
  end subroutine

  subroutine add_block(self, rows, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    real(dp), intent(in) :: values(:, :)
    call add_entries(self, [spread(rows, 2, size(values, 2))], [spread(columns, 1, size(values, 1))], [values])
  end subroutine

  subroutine add_csr(self, row_start, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: row_start(:), columns(:)
    real(dp), intent(in) :: values(:)
    integer(c_int) :: code
    code = pddlvm_matrix_add_csr(self%handle, size(row_start, kind=long) - 1, int(row_start, long), &
                                 int(min(size(columns), size(values)), long), int(columns, long), values, base)
  end subroutine

  !> The length that some arrays share, or -1, which the library refuses.
  integer(long) function common_size(sizes)
    integer, intent(in) :: sizes(:)
    common_size = merge(sizes(1), -1, all(sizes == sizes(1)))
  end function

  ! ---- From C's callbacks to Fortran's ----

  integer(c_int) function on_residual(user, count, u, p, r) bind(c, name="")
    type(c_ptr), value :: user, u, p, r
    integer(long), value :: count
    type(callbacks), pointer :: host
    real(dp), pointer :: states(:, :), cases(:, :), residuals(:, :)
    integer :: i
    call c_f_pointer(user, host)
    call c_f_pointer(u, states, [host%dofs, int(count)])
    call c_f_pointer(p, cases, [host%parameters, int(count)])
    call c_f_pointer(r, residuals, [host%dofs, int(count)])
    do i = 1, int(count)
      call host%residual(states(:, i), cases(:, i), residuals(:, i))
    end do
    on_residual = PDDLVM_DONE
  end function

  integer(c_int) function on_jacobian(user, u, p, handle) bind(c, name="")
    type(c_ptr), value :: user, handle
    real(dp), intent(in) :: u(*), p(*)
    type(callbacks), pointer :: host
    type(pddlvm_matrix) :: matrix
    call c_f_pointer(user, host)
    matrix%handle = handle
    call host%jacobian(u(:host%dofs), p(:host%parameters), matrix)
    on_jacobian = PDDLVM_DONE
  end function

  integer(c_int) function on_tangent(user, count, u, p, v, out) bind(c, name="")
    type(c_ptr), value :: user, v, out
    integer(long), value :: count
    real(dp), intent(in) :: u(*), p(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_tangent = act(host%tangent, u(:host%dofs), p(:host%parameters), int(count), v, out)
  end function

  integer(c_int) function on_adjoint(user, count, u, p, v, out) bind(c, name="")
    type(c_ptr), value :: user, v, out
    integer(long), value :: count
    real(dp), intent(in) :: u(*), p(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_adjoint = act(host%adjoint, u(:host%dofs), p(:host%parameters), int(count), v, out)
  end function

  integer(c_int) function act(action, u, p, count, v, out)
    procedure(action_procedure) :: action
    real(dp), intent(in) :: u(:), p(:)
    integer, intent(in) :: count
    type(c_ptr), intent(in) :: v, out
    real(dp), pointer :: vectors(:, :), products(:, :)
    integer :: i
    call c_f_pointer(v, vectors, [size(u), count])
    call c_f_pointer(out, products, [size(u), count])
    do i = 1, count
      call action(u, p, vectors(:, i), products(:, i))
    end do
    act = PDDLVM_DONE
  end function

  integer(c_int) function on_preconditioner(user, count, transpose, r, out) bind(c, name="")
    type(c_ptr), value :: user, r, out
    integer(long), value :: count
    integer(c_int), value :: transpose
    type(callbacks), pointer :: host
    real(dp), pointer :: residuals(:, :), results(:, :)
    integer :: i
    call c_f_pointer(user, host)
    call c_f_pointer(r, residuals, [host%dofs, int(count)])
    call c_f_pointer(out, results, [host%dofs, int(count)])
    do i = 1, int(count)
      call host%preconditioner(residuals(:, i), transpose /= 0, results(:, i))
    end do
    on_preconditioner = PDDLVM_DONE
  end function

  integer(c_int) function on_progress(user, progress) bind(c, name="")
    type(c_ptr), value :: user
    type(pddlvm_progress), intent(in) :: progress
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_progress = merge(PDDLVM_DONE, PDDLVM_STOP, host%progress(progress))
  end function

  ! ---- Declaring a problem ----

  subroutine keep(self, code)
    class(pddlvm_problem), intent(inout) :: self
    integer(c_int), intent(in) :: code
    if (code == PDDLVM_OK .or. self%first_error /= PDDLVM_OK) return
    self%first_error = code
    call copy_text(pddlvm_last_error(), self%first_message)
  end subroutine

  !> The callbacks' address, which stays when the problem is copied.
  type(c_ptr) function user(self)
    class(pddlvm_problem), intent(inout) :: self
    if (.not. associated(self%host)) allocate (self%host)
    user = c_loc(self%host)
  end function

  subroutine problem_create(self, dofs, name)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: dofs
    character(len=*), intent(in), optional :: name
    call self%destroy()
    if (present(name)) then
      call keep(self, pddlvm_problem_create(c_text(name), int(dofs, long), self%handle))
    else
      call keep(self, pddlvm_problem_create(c_null_char, int(dofs, long), self%handle))
    end if
  end subroutine

  !> Reads a problem file.
  subroutine problem_load(self, path)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: path
    call self%destroy()
    call keep(self, pddlvm_problem_load(c_text(path), self%handle))
  end subroutine

  subroutine problem_destroy(self)
    class(pddlvm_problem), intent(inout) :: self
    ! If a copy has been destroyed, this fails, and the callbacks are gone already.
    if (pddlvm_problem_destroy(self%handle) == PDDLVM_OK .and. associated(self%host)) deallocate (self%host)
    self%handle = c_null_ptr
    self%host => null()
    self%first_error = PDDLVM_OK
  end subroutine

  !> Appends a block with the prior's arguments a and b. Without a size, it is one number.
  subroutine add_parameter_scalars(self, name, prior, a, b, size, known)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer(c_int), intent(in) :: prior
    real(dp), intent(in) :: a, b
    integer, intent(in), optional :: size
    logical, intent(in), optional :: known
    integer(long) :: entries
    entries = 0
    if (present(size)) entries = size
    call keep(self, pddlvm_problem_add_parameter_array(self%handle, c_text(name), entries, prior, 1_long, [a], 1_long, [b], &
                                                       merge(PDDLVM_KNOWN, PDDLVM_INFERRED, given(known))))
  end subroutine

  !> Appends a block with a value of a and of b for each entry.
  subroutine add_parameter_arrays(self, name, prior, a, b, known)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer(c_int), intent(in) :: prior
    real(dp), intent(in) :: a(:), b(:)
    logical, intent(in), optional :: known
    call keep(self, pddlvm_problem_add_parameter_array(self%handle, c_text(name), int(max(size(a), size(b)), long), prior, &
                                                       size(a, kind=long), a, size(b, kind=long), b, &
                                                       merge(PDDLVM_KNOWN, PDDLVM_INFERRED, given(known))))
  end subroutine

  subroutine set_linear(self, linear)
    class(pddlvm_problem), intent(inout) :: self
    logical, intent(in) :: linear
    call keep(self, pddlvm_problem_set_linear(self%handle, merge(1_c_int, 0_c_int, linear)))
  end subroutine

  subroutine set_initial(self, u)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: u(:)
    call keep(self, pddlvm_problem_set_initial(self%handle, size(u, kind=long), u))
  end subroutine

  subroutine add_field(self, name, unknowns)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: unknowns(:)
    call keep(self, pddlvm_problem_add_field(self%handle, c_text(name), size(unknowns, kind=long), int(unknowns, long), base))
  end subroutine

  !> x(:, i) is the point of unknown i.
  subroutine set_coordinates(self, x)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    call keep(self, pddlvm_problem_set_coordinates(self%handle, size(x, 2, long), size(x, 1, long), x))
  end subroutine

  subroutine set_components(self, labels)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: labels(:)
    call keep(self, pddlvm_problem_set_components(self%handle, size(labels, kind=long), int(labels, long)))
  end subroutine

  !> unknowns(:, i) are the corners of cell i.
  subroutine set_cells(self, unknowns)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: unknowns(:, :)
    call keep(self, pddlvm_problem_set_cells(self%handle, size(unknowns, 2, long), size(unknowns, 1, long), &
                                             int(unknowns, long), base))
  end subroutine

  subroutine set_sparsity(self, row_start, columns)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: row_start(:), columns(:)
    call keep(self, pddlvm_problem_set_sparsity(self%handle, size(row_start, kind=long) - 1, int(row_start, long), &
                                                size(columns, kind=long), int(columns, long), base))
  end subroutine

  subroutine set_residual(self, residual)
    class(pddlvm_problem), intent(inout) :: self
    procedure(residual_procedure) :: residual
    call keep(self, pddlvm_problem_set_residual(self%handle, c_funloc(on_residual), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%residual => residual
  end subroutine

  subroutine set_jacobian(self, jacobian)
    class(pddlvm_problem), intent(inout) :: self
    procedure(jacobian_procedure) :: jacobian
    call keep(self, pddlvm_problem_set_jacobian(self%handle, c_funloc(on_jacobian), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%jacobian => jacobian
  end subroutine

  subroutine set_tangent(self, tangent)
    class(pddlvm_problem), intent(inout) :: self
    procedure(action_procedure) :: tangent
    call keep(self, pddlvm_problem_set_tangent(self%handle, c_funloc(on_tangent), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%tangent => tangent
  end subroutine

  subroutine set_adjoint(self, adjoint)
    class(pddlvm_problem), intent(inout) :: self
    procedure(action_procedure) :: adjoint
    call keep(self, pddlvm_problem_set_adjoint(self%handle, c_funloc(on_adjoint), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%adjoint => adjoint
  end subroutine

  subroutine set_preconditioner(self, preconditioner, transposable)
    class(pddlvm_problem), intent(inout) :: self
    procedure(preconditioner_procedure) :: preconditioner
    logical, intent(in), optional :: transposable
    call keep(self, pddlvm_problem_set_preconditioner(self%handle, c_funloc(on_preconditioner), &
                                                      merge(1_c_int, 0_c_int, given(transposable)), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%preconditioner => preconditioner
  end subroutine

  subroutine set_progress(self, progress)
    class(pddlvm_problem), intent(inout) :: self
    procedure(progress_procedure) :: progress
    call keep(self, pddlvm_problem_set_progress(self%handle, c_funloc(on_progress), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%progress => progress
  end subroutine

  !> Like the other sizes, 0 for what is not open.
  integer function problem_dofs(self)
    class(pddlvm_problem), intent(in) :: self
    problem_dofs = problem_size(self, PDDLVM_SIZE_DOFS)
  end function

  integer function problem_parameters(self)
    class(pddlvm_problem), intent(in) :: self
    problem_parameters = problem_size(self, PDDLVM_SIZE_PARAMETERS)
  end function

  integer function problem_size(self, which)
    class(pddlvm_problem), intent(in) :: self
    integer(c_int), intent(in) :: which
    integer(long) :: found
    problem_size = 0
    if (pddlvm_problem_size(self%handle, which, found) == PDDLVM_OK) problem_size = int(found)
  end function

  ! ---- Checking, training and solving ----

  !> Reports any error in the declaration, and tells the callbacks their sizes.
  subroutine begin(self, stat, errmsg)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = self%first_error
    if (stat /= PDDLVM_OK .and. present(errmsg)) errmsg = self%first_message
    if (self%dofs() == 0 .or. .not. associated(self%host)) return
    self%host%dofs = self%dofs()
    self%host%parameters = self%parameters()
  end subroutine

  subroutine check(self, stat, errmsg)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call begin(self, stat, errmsg)
    if (stat == PDDLVM_OK) call report(pddlvm_check(self%handle), stat, errmsg)
  end subroutine

  !> Trains a model, in place of any that `model` held. `options` holds any other keys, as lines of TOML.
  !> A poor model is no error: see its warnings. After PDDLVM_ERROR_STOPPED, `model` is the last good
  !> state, if there is one.
  subroutine train(self, model, stat, errmsg, seed, steps, seconds, options)
    class(pddlvm_problem), intent(inout) :: self
    type(pddlvm_model), intent(inout) :: model
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: seed, steps
    real(dp), intent(in), optional :: seconds
    character(len=*), intent(in), optional :: options
    character(len=48) :: lines(3)
    character(len=:), allocatable :: text
    type(c_ptr) :: handle
    call begin(self, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    lines = ""
    if (present(seed)) write (lines(1), "(a, i0)") "seed = ", seed
    if (present(steps)) write (lines(2), "(a, i0)") "steps = ", steps
    if (present(seconds)) write (lines(3), "(a, es24.16e3)") "seconds = ", seconds
    text = new_line("a")//lines(1)//new_line("a")//lines(2)//new_line("a")//lines(3)
    if (present(options)) text = options//text
    handle = c_null_ptr
    call report(pddlvm_train(self%handle, c_text(text), handle), stat, errmsg)
    call replace(model, handle)
  end subroutine

  !> Solves in full by Newton's method. A case that fails is an error, unless `status` is present.
  subroutine solve_many(self, p, u, stat, errmsg, start, status)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:, :)
    real(dp), intent(out) :: u(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional, contiguous, target :: start(:, :)
    integer, intent(out), optional :: status(:)
    integer(c_int32_t), allocatable, target :: codes(:)
    type(c_ptr) :: first
    call begin(self, stat, errmsg)
    call require_cases(size(p, 2), u, stat, errmsg, start, status)
    if (stat /= PDDLVM_OK .or. size(p, 2) == 0) return
    first = c_null_ptr
    if (present(start)) first = c_loc(start)
    allocate (codes(size(p, 2)))
    call report(pddlvm_solve(self%handle, size(p, 2, long), size(p, 1, long), p, size(u, 1, long), first, u, &
                             merge(c_loc(codes), c_null_ptr, present(status)), c_null_ptr), stat, errmsg)
    if (present(status) .and. stat == PDDLVM_OK) status = codes
  end subroutine

  subroutine solve_one(self, p, u, stat, errmsg, start)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: u(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: start(:)
    real(dp), allocatable :: solution(:, :)
    allocate (solution(size(u), 1), source=pddlvm_failure())
    if (present(start)) then
      call solve_many(self, spread(p, 2, 1), solution, stat, errmsg, spread(start, 2, 1))
    else
      call solve_many(self, spread(p, 2, 1), solution, stat, errmsg)
    end if
    u = solution(:, 1)
  end subroutine

  !> Requires of the outputs `count` cases, and of `twin` the shape of `result`.
  subroutine require_cases(count, result, stat, errmsg, twin, status)
    integer, intent(in) :: count
    real(dp) :: result(:, :)
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), optional :: twin(:, :)
    integer, optional :: status(:)
    call require(size(result, 2) == count, "the answer must have a column for each case, as the input has", stat, errmsg)
    if (present(twin)) call require(all(shape(twin) == shape(result)), "std or start must have the answer's shape", stat, errmsg)
    if (present(status)) call require(size(status) == count, "status must have an entry for each case", stat, errmsg)
  end subroutine

  ! ---- Models ----

  subroutine replace(model, handle)
    class(pddlvm_model), intent(inout) :: model
    type(c_ptr), intent(in) :: handle
    if (.not. c_associated(handle)) return
    call model%destroy()
    model%handle = handle
  end subroutine

  subroutine model_load(self, path, stat, errmsg)
    class(pddlvm_model), intent(inout) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_load(c_text(path), handle), stat, errmsg)
    call replace(self, handle)
  end subroutine

  subroutine model_save(self, path, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(pddlvm_model_save(self%handle, c_text(path)), stat, errmsg)
  end subroutine

  subroutine model_destroy(self)
    class(pddlvm_model), intent(inout) :: self
    if (pddlvm_model_destroy(self%handle) /= PDDLVM_OK) self%handle = c_null_ptr
  end subroutine

  !> From parameter vectors to solutions.
  subroutine forward_many(self, p, mean, stat, errmsg, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    call query(self, p, mean, stat, errmsg, std, status)
  end subroutine

  !> From solutions, and the known parameters if there are any, to the inferred parameters.
  subroutine inverse_many(self, u, mean, stat, errmsg, known, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:, :)
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp) :: none(0, size(u, 2))
    if (present(known)) then
      call query(self, u, mean, stat, errmsg, std, status, known)
    else
      call query(self, u, mean, stat, errmsg, std, status, none)
    end if
  end subroutine

  subroutine forward_one(self, p, mean, stat, errmsg, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    call query_one(self, p, mean, stat, errmsg, std, status)
  end subroutine

  subroutine inverse_one(self, u, mean, stat, errmsg, known, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: u(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:)
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    real(dp) :: none(0, 1)
    if (present(known)) then
      call query_one(self, u, mean, stat, errmsg, std, status, spread(known, 2, 1))
    else
      call query_one(self, u, mean, stat, errmsg, std, status, none)
    end if
  end subroutine

  subroutine query_one(self, input, mean, stat, errmsg, std, status, known)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: input(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    real(dp), intent(in), optional :: known(:, :)
    real(dp), allocatable :: means(:, :), stds(:, :)
    integer :: statuses(1)
    allocate (means(size(mean), 1))
    if (present(std)) allocate (stds(size(std), 1)) ! one that is not allocated passes as absent
    call query(self, spread(input, 2, 1), means, stat, errmsg, stds, statuses, known)
    if (stat /= PDDLVM_OK) return
    mean = means(:, 1)
    if (present(std)) std = stds(:, 1)
    if (present(status)) status = statuses(1)
  end subroutine

  !> The inverse query if `known` is present, and else the forward one.
  subroutine query(self, input, mean, stat, errmsg, std, status, known)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: input(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp), intent(in), optional :: known(:, :)
    real(dp), allocatable, target :: stds(:)
    integer(c_int32_t), allocatable, target :: codes(:)
    type(c_ptr) :: spread_address
    integer(long) :: count
    count = size(input, 2)
    stat = PDDLVM_OK
    call require_cases(int(count), mean, stat, errmsg, std, status)
    if (present(known)) call require(size(known, 2) == count, "known must have a column for each case", stat, errmsg)
    if (stat /= PDDLVM_OK .or. count == 0) return
    allocate (codes(count), stds(merge(size(mean, kind=long), 0_long, present(std)) + 1))
    spread_address = merge(c_loc(stds), c_null_ptr, present(std))
    if (present(known)) then
      call report(pddlvm_inverse(self%handle, count, size(input, 1, long), input, size(known, 1, long), known, &
                                 size(mean, 1, long), mean, spread_address, c_loc(codes)), stat, errmsg)
    else
      call report(pddlvm_forward(self%handle, count, size(input, 1, long), input, size(mean, 1, long), mean, &
                                 spread_address, c_loc(codes)), stat, errmsg)
    end if
    if (stat /= PDDLVM_OK) return
    if (present(std)) std = reshape(stds, shape(std))
    if (present(status)) status = codes
  end subroutine

  integer function model_size(self, which)
    class(pddlvm_model), intent(in) :: self
    integer(c_int), intent(in) :: which
    integer(long) :: found
    model_size = 0
    if (pddlvm_model_size(self%handle, which, found) == PDDLVM_OK) model_size = int(found)
  end function

  integer function model_dofs(self)
    class(pddlvm_model), intent(in) :: self
    model_dofs = model_size(self, PDDLVM_SIZE_DOFS)
  end function

  integer function model_parameters(self)
    class(pddlvm_model), intent(in) :: self
    model_parameters = model_size(self, PDDLVM_SIZE_PARAMETERS)
  end function

  integer function model_known(self)
    class(pddlvm_model), intent(in) :: self
    model_known = model_size(self, PDDLVM_SIZE_KNOWN)
  end function

  integer function model_inferred(self)
    class(pddlvm_model), intent(in) :: self
    model_inferred = model_size(self, PDDLVM_SIZE_INFERRED)
  end function

  !> The name of entry i, counted from 1, or "" if there is none.
  function parameter_name(self, i) result(text)
    class(pddlvm_model), intent(in) :: self
    integer, intent(in) :: i
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_parameter_name(self%handle, int(i - 1, long), address) /= PDDLVM_OK) address = c_null_ptr
    call copy_text(address, text)
  end function

  !> The summary as JSON, or "" for a model that is not open.
  function summary(self) result(text)
    class(pddlvm_model), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_summary(self%handle, address) /= PDDLVM_OK) address = c_null_ptr
    call copy_text(address, text)
  end function

  !> What to know before trusting the model, a warning on each line.
  function warnings(self) result(text)
    class(pddlvm_model), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_warnings(self%handle, address) /= PDDLVM_OK) address = pddlvm_last_error()
    call copy_text(address, text)
  end function

  !> One number of the summary, such as "forward_error".
  subroutine summary_number(self, key, value, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: key
    real(dp), intent(out) :: value
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(pddlvm_model_summary_number(self%handle, c_text(key), value), stat, errmsg)
  end subroutine
end module
