! Checking, training and solving. Part of pddlvm.f90.

  !> Reports any error in the declaration, and tells the callbacks their sizes.
  subroutine begin(self, stat, errmsg)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = self%first_error
    if (stat /= PDDLVM_OK .and. present(errmsg)) errmsg = self%first_message
    if (self%parameters() == 0 .or. .not. associated(self%host)) return
    self%host%dofs = problem_size(self, PDDLVM_SIZE_DOFS)
    self%host%level = problem_size(self, PDDLVM_SIZE_LEVEL)
    self%host%parameters = self%parameters()
  end subroutine

  subroutine check(self, stat, errmsg)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call begin(self, stat, errmsg)
    if (self%distributed) call share_error(self%ranks, stat, errmsg)
    if (stat == PDDLVM_OK) call report(pddlvm_check(self%handle), stat, errmsg)
  end subroutine

  !> Trains a model, in place of any that `model` held. `options` holds any other keys, as lines of TOML.
  !> A poor model is no error: see its warnings. After PDDLVM_ERROR_STOPPED, `model` is the last good
  !> state, if there is one.
  subroutine train(self, model, stat, errmsg, seed, steps, seconds, options, max_solves, cases, forward_map)
    class(pddlvm_problem), intent(inout) :: self
    type(pddlvm_model), intent(inout) :: model
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: seed, steps, max_solves
    real(dp), intent(in), optional :: seconds
    character(len=*), intent(in), optional :: options, cases, forward_map
    type(c_ptr) :: handle
    call begin(self, stat, errmsg)
    call share_error(self%ranks, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    handle = c_null_ptr
    call report(pddlvm_train(self%handle, as_toml(options, seed, steps, seconds, max_solves, cases, forward_map), &
                             handle), stat, errmsg)
    call replace(model, handle)
  end subroutine

  !> Solves in full, by the host's own solver or Newton's method. A case that fails is an error, unless
  !> `status` is present.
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
    if (self%distributed) call share_error(self%ranks, stat, errmsg)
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

  !> Sets `error` to about what must be added to each approximate solution u, from its residual.
  subroutine estimate_error(self, p, u, error, stat, errmsg)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:, :), u(:, :)
    real(dp), intent(out) :: error(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call begin(self, stat, errmsg)
    call require_cases(size(p, 2), u, stat, errmsg)
    call require(all(shape(error) == shape(u)), "error must have the shape of u", stat, errmsg)
    if (self%distributed) call share_error(self%ranks, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_estimate_error(self%handle, size(p, 2, long), size(p, 1, long), p, size(u, 1, long), u, error), &
                stat, errmsg)
  end subroutine
