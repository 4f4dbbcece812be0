! Problems and models with times. A whole solution is one level after another, so reshape(u, [dofs, size(times)])
! has a column for each. Part of pddlvm.f90.

  subroutine set_times(self, times)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: times(:)
    call keep(self, pddlvm_problem_set_times(self%handle, size(times, kind=long), times))
  end subroutine

  !> Without a size, the state is the unknowns of one level.
  subroutine set_begin(self, first_state, size)
    class(pddlvm_problem), intent(inout) :: self
    procedure(begin_procedure) :: first_state
    integer, intent(in), optional :: size
    integer :: values
    values = problem_size(self, PDDLVM_SIZE_LEVEL)
    if (present(size)) values = size
    call keep(self, pddlvm_problem_set_begin(self%handle, int(values, long), c_funloc(on_begin), user(self)))
    if (self%first_error /= PDDLVM_OK) return
    self%host%first_state => first_state
    self%host%state = values
  end subroutine

  subroutine set_step_residual(self, residual)
    class(pddlvm_problem), intent(inout) :: self
    procedure(step_procedure) :: residual
    call keep(self, pddlvm_problem_set_step_residual(self%handle, c_funloc(on_step_residual), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%step_residual => residual
  end subroutine

  subroutine set_step_jacobian(self, jacobian)
    class(pddlvm_problem), intent(inout) :: self
    procedure(step_jacobian_procedure) :: jacobian
    call keep(self, pddlvm_problem_set_step_jacobian(self%handle, c_funloc(on_step_jacobian), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%step_jacobian => jacobian
  end subroutine

  !> Without this, the next state is u.
  subroutine set_advance(self, advance)
    class(pddlvm_problem), intent(inout) :: self
    procedure(step_procedure) :: advance
    call keep(self, pddlvm_problem_set_advance(self%handle, c_funloc(on_advance), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%advance => advance
  end subroutine

  type(pddlvm_step) function step_of(given) result(step)
    type(pddlvm_c_step), intent(in) :: given
    step%index = int(given%index)
    step%t = given%t
    step%dt = given%dt
    call c_f_pointer(given%state, step%state, [given%size])
  end function

  integer(c_int) function on_begin(user, p, state) bind(c, name="")
    type(c_ptr), value :: user
    real(dp), intent(in) :: p(*)
    real(dp), intent(inout) :: state(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    call host%first_state(p(:host%parameters), state(:host%state))
    on_begin = PDDLVM_DONE
  end function

  integer(c_int) function on_step_residual(user, u, p, step, r) bind(c, name="")
    type(c_ptr), value :: user
    real(dp), intent(in) :: u(*), p(*)
    type(pddlvm_c_step), intent(in) :: step
    real(dp), intent(inout) :: r(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    call host%step_residual(u(:host%level), p(:host%parameters), step_of(step), r(:host%level))
    on_step_residual = PDDLVM_DONE
  end function

  integer(c_int) function on_step_jacobian(user, u, p, step, handle) bind(c, name="")
    type(c_ptr), value :: user, handle
    real(dp), intent(in) :: u(*), p(*)
    type(pddlvm_c_step), intent(in) :: step
    type(callbacks), pointer :: host
    type(pddlvm_matrix) :: matrix
    call c_f_pointer(user, host)
    matrix%handle = handle
    call host%step_jacobian(u(:host%level), p(:host%parameters), step_of(step), matrix)
    on_step_jacobian = PDDLVM_DONE
  end function

  integer(c_int) function on_advance(user, u, p, step, state) bind(c, name="")
    type(c_ptr), value :: user
    real(dp), intent(in) :: u(*), p(*)
    type(pddlvm_c_step), intent(in) :: step
    real(dp), intent(inout) :: state(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    call host%advance(u(:host%level), p(:host%parameters), step_of(step), state(:step%size))
    on_advance = PDDLVM_DONE
  end function

  !> The times at which the model answers. A steady one has none.
  function model_times(self) result(times)
    class(pddlvm_model), intent(in) :: self
    real(dp), allocatable :: times(:)
    allocate (times(model_size(self, PDDLVM_SIZE_TIMES)))
    if (pddlvm_model_times(self%handle, size(times, kind=long), times) /= PDDLVM_OK) times = pddlvm_failure()
  end function

  !> Makes the view at any times from the first to the last.
  subroutine at_times(self, times, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: times(:)
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_at_times(self%handle, size(times, kind=long), times, handle), stat, errmsg)
    call replace(view, handle)
  end subroutine
