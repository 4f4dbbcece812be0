! A host's own solver, its solved cases and its outputs. Part of pddlvm.f90.

  !> Gives the host's own solver, which is then the truth.
  subroutine set_solve(self, solve)
    class(pddlvm_problem), intent(inout) :: self
    procedure(solve_procedure) :: solve
    call keep(self, pddlvm_problem_set_solve(self%handle, c_funloc(on_solve), user(self)))
    if (self%first_error == PDDLVM_OK) self%host%solve => solve
  end subroutine

  integer(c_int) function on_solve(user, p, start, u) bind(c, name="")
    type(c_ptr), value :: user, start
    real(dp), intent(in) :: p(*)
    real(dp), intent(inout) :: u(*)
    type(callbacks), pointer :: host
    real(dp), pointer :: guess(:)
    call c_f_pointer(user, host)
    guess => null() ! which passes as absent
    if (c_associated(start)) call c_f_pointer(start, guess, [host%dofs])
    call host%solve(p(:host%parameters), u(:host%dofs), guess)
    on_solve = PDDLVM_DONE
  end function

  !> Appends solved cases: the parameters p(:, i), and their solutions u(:, i).
  subroutine add_cases(self, p, u)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:, :), u(:, :)
    if (size(p, 2) == size(u, 2)) then
      call keep(self, pddlvm_problem_add_cases(self%handle, size(p, 2, long), size(p, 1, long), p, size(u, 1, long), u))
    else if (self%first_error == PDDLVM_OK) then
      self%first_error = PDDLVM_ERROR_ARGUMENT
      self%first_message = "add_cases: p and u need a column for each case"
    end if
  end subroutine

  !> Declares a named function of the solution. Without a size, it is one number.
  subroutine add_output(self, name, output, size)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    procedure(output_procedure) :: output
    integer, intent(in), optional :: size
    type(output_callback), pointer :: added
    added => new_output(self, size)
    added%evaluate => output
    call keep(self, pddlvm_problem_add_output(self%handle, c_text(name), int(added%size, long), c_funloc(on_output), &
                                              c_loc(added)))
  end subroutine

  function new_output(self, size) result(added)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in), optional :: size
    type(output_callback), pointer :: added
    allocate (added)
    if (present(size)) added%size = size
    added%host = user(self)
    added%next => self%host%outputs
    self%host%outputs => added
  end function

  integer(c_int) function on_output(user, u, p, out) bind(c, name="")
    type(c_ptr), value :: user
    real(dp), intent(in) :: u(*), p(*)
    real(dp), intent(inout) :: out(*)
    type(output_callback), pointer :: output
    type(callbacks), pointer :: host
    call c_f_pointer(user, output)
    call c_f_pointer(output%host, host)
    call output%evaluate(u(:host%dofs), p(:host%parameters), out(:output%size))
    on_output = PDDLVM_DONE
  end function

  subroutine free_callbacks(host)
    type(callbacks), pointer, intent(inout) :: host
    type(output_callback), pointer :: first
    do while (associated(host%outputs))
      first => host%outputs
      host%outputs => first%next
      deallocate (first)
    end do
    deallocate (host)
  end subroutine

  !> Makes the view of an output.
  subroutine output_one(self, name, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: name
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_output(self%handle, c_text(name), handle), stat, errmsg)
    call replace(view, handle)
  end subroutine

  !> Makes the view of several outputs, one after another.
  subroutine output_many(self, names, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: names(:)
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    character(kind=c_char), target :: letters(len(names) + 1, size(names))
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_outputs(self%handle, size(names, kind=long), c_texts(names, letters), handle), stat, errmsg)
    call replace(view, handle)
  end subroutine

  !> Returns the address of each name, as text for C in a column of `letters`.
  function c_texts(names, letters) result(addresses)
    character(len=*), intent(in) :: names(:)
    character(kind=c_char), intent(out), target :: letters(:, :)
    type(c_ptr) :: addresses(size(names))
    integer :: i
    do i = 1, size(names)
      letters(:len_trim(names(i)) + 1, i) = transfer(c_text(names(i)), [c_null_char])
      addresses(i) = c_loc(letters(1, i))
    end do
  end function
