! Problems with complex unknowns, whose arrays the library takes as real and imaginary parts in turn.
! Part of pddlvm.f90.

  pure function parts_of(numbers) result(parts)
    complex(dp), intent(in) :: numbers(:, :)
    real(dp) :: parts(2*size(numbers, 1), size(numbers, 2))
    parts(1::2, :) = real(numbers)
    parts(2::2, :) = aimag(numbers)
  end function

  pure function joined(parts) result(numbers)
    real(dp), intent(in) :: parts(:, :)
    complex(dp) :: numbers(size(parts, 1)/2, size(parts, 2))
    numbers = cmplx(parts(1::2, :), parts(2::2, :), dp)
  end function

  !> Room for the parts of an array of that shape, which are NaN until they are set.
  subroutine make_room(parts, extents)
    real(dp), allocatable, intent(out) :: parts(:, :)
    integer, intent(in) :: extents(2)
    allocate (parts(2*extents(1), extents(2)), source=pddlvm_failure())
  end subroutine

  logical function problem_is_complex(self)
    class(pddlvm_problem), intent(in) :: self
    problem_is_complex = problem_size(self, PDDLVM_SIZE_PARTS) == 2
  end function

  !> keep, for what only a complex problem may have.
  subroutine keep_complex(self, code)
    class(pddlvm_problem), intent(inout) :: self
    integer(c_int), intent(in) :: code
    if (self%first_error == PDDLVM_OK .and. c_associated(self%handle)) then
      if (.not. self%is_complex()) then
        self%first_error = PDDLVM_ERROR_ARGUMENT
        self%first_message = "a complex callback or array needs complex unknowns. Create the problem with is_complex=.true."
      end if
    end if
    call keep(self, code)
  end subroutine

  subroutine add_complex_entry(self, row, column, value)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: row, column
    complex(dp), intent(in) :: value
    call add_complex_entries(self, [row], [column], [value])
  end subroutine

  subroutine add_complex_entries(self, rows, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    complex(dp), intent(in) :: values(:)
    integer(c_int) :: code
    code = pddlvm_matrix_add_complex_entries(self%handle, common_size([size(rows), size(columns), size(values)]), &
                                             int(rows, long), int(columns, long), values, base)
  end subroutine

  subroutine add_complex_block(self, rows, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    complex(dp), intent(in) :: values(:, :)
    call add_complex_entries(self, [spread(rows, 2, size(values, 2))], [spread(columns, 1, size(values, 1))], [values])
  end subroutine

  subroutine add_complex_csr(self, row_start, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: row_start(:), columns(:)
    complex(dp), intent(in) :: values(:)
    integer(c_int) :: code
    code = pddlvm_matrix_add_complex_csr(self%handle, size(row_start, kind=long) - 1, int(row_start, long), &
                                         int(min(size(columns), size(values)), long), int(columns, long), values, base)
  end subroutine

  subroutine set_complex_initial(self, u)
    class(pddlvm_problem), intent(inout) :: self
    complex(dp), intent(in) :: u(:)
    call keep_complex(self, PDDLVM_OK)
    call set_initial(self, [parts_of(spread(u, 2, 1))])
  end subroutine

  subroutine add_complex_cases(self, p, u)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:, :)
    complex(dp), intent(in) :: u(:, :)
    call keep_complex(self, PDDLVM_OK)
    call add_cases(self, p, parts_of(u))
  end subroutine

  subroutine set_complex_residual(self, residual)
    class(pddlvm_problem), intent(inout) :: self
    procedure(complex_residual_procedure) :: residual
    call keep_complex(self, pddlvm_problem_set_residual(self%handle, c_funloc(on_complex_residual), user(self)))
    self%host%complex_residual => residual
  end subroutine

  !> Leave it out if the residual is not holomorphic, as with abs(u) or conjg(u).
  subroutine set_complex_jacobian(self, jacobian)
    class(pddlvm_problem), intent(inout) :: self
    procedure(complex_jacobian_procedure) :: jacobian
    call keep_complex(self, pddlvm_problem_set_jacobian(self%handle, c_funloc(on_complex_jacobian), user(self)))
    self%host%complex_jacobian => jacobian
  end subroutine

  subroutine set_complex_tangent(self, tangent)
    class(pddlvm_problem), intent(inout) :: self
    procedure(complex_action_procedure) :: tangent
    call keep_complex(self, pddlvm_problem_set_tangent(self%handle, c_funloc(on_complex_tangent), user(self)))
    self%host%complex_tangent => tangent
  end subroutine

  subroutine set_complex_adjoint(self, adjoint)
    class(pddlvm_problem), intent(inout) :: self
    procedure(complex_action_procedure) :: adjoint
    call keep_complex(self, pddlvm_problem_set_adjoint(self%handle, c_funloc(on_complex_adjoint), user(self)))
    self%host%complex_adjoint => adjoint
  end subroutine

  subroutine set_complex_preconditioner(self, preconditioner, transposable)
    class(pddlvm_problem), intent(inout) :: self
    procedure(complex_preconditioner_procedure) :: preconditioner
    logical, intent(in), optional :: transposable
    call keep_complex(self, pddlvm_problem_set_preconditioner(self%handle, c_funloc(on_complex_preconditioner), &
                                                              merge(1_c_int, 0_c_int, given(transposable)), user(self)))
    self%host%complex_preconditioner => preconditioner
  end subroutine

  subroutine set_complex_solve(self, solve)
    class(pddlvm_problem), intent(inout) :: self
    procedure(complex_solve_procedure) :: solve
    call keep_complex(self, pddlvm_problem_set_solve(self%handle, c_funloc(on_complex_solve), user(self)))
    self%host%complex_solve => solve
  end subroutine

  !> Declares a real function of the complex solution, as add_output does.
  subroutine add_output_of_complex(self, name, output, size)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    procedure(complex_output_procedure) :: output
    integer, intent(in), optional :: size
    type(output_callback), pointer :: added
    added => new_output(self, size)
    added%of_complex => output
    call keep_complex(self, pddlvm_problem_add_output(self%handle, c_text(name), int(added%size, long), &
                                                      c_funloc(on_output_of_complex), c_loc(added)))
  end subroutine

  integer(c_int) function on_complex_residual(user, count, u, p, r) bind(c, name="")
    type(c_ptr), value :: user, u, p, r
    integer(long), value :: count
    type(callbacks), pointer :: host
    complex(dp), pointer :: states(:, :), residuals(:, :)
    real(dp), pointer :: cases(:, :)
    integer :: i
    call c_f_pointer(user, host)
    call c_f_pointer(u, states, [host%dofs/2, int(count)])
    call c_f_pointer(p, cases, [host%parameters, int(count)])
    call c_f_pointer(r, residuals, [host%dofs/2, int(count)])
    do i = 1, int(count)
      call host%complex_residual(states(:, i), cases(:, i), residuals(:, i))
    end do
    on_complex_residual = PDDLVM_DONE
  end function

  integer(c_int) function on_complex_jacobian(user, u, p, handle) bind(c, name="")
    type(c_ptr), value :: user, handle
    complex(dp), intent(in) :: u(*)
    real(dp), intent(in) :: p(*)
    type(callbacks), pointer :: host
    type(pddlvm_matrix) :: matrix
    call c_f_pointer(user, host)
    matrix%handle = handle
    call host%complex_jacobian(u(:host%dofs/2), p(:host%parameters), matrix)
    on_complex_jacobian = PDDLVM_DONE
  end function

  integer(c_int) function on_complex_tangent(user, count, u, p, v, out) bind(c, name="")
    type(c_ptr), value :: user, v, out
    integer(long), value :: count
    complex(dp), intent(in) :: u(*)
    real(dp), intent(in) :: p(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_complex_tangent = act_complex(host%complex_tangent, u(:host%dofs/2), p(:host%parameters), int(count), v, out)
  end function

  integer(c_int) function on_complex_adjoint(user, count, u, p, v, out) bind(c, name="")
    type(c_ptr), value :: user, v, out
    integer(long), value :: count
    complex(dp), intent(in) :: u(*)
    real(dp), intent(in) :: p(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_complex_adjoint = act_complex(host%complex_adjoint, u(:host%dofs/2), p(:host%parameters), int(count), v, out)
  end function

  integer(c_int) function act_complex(action, u, p, count, v, out)
    procedure(complex_action_procedure) :: action
    complex(dp), intent(in) :: u(:)
    real(dp), intent(in) :: p(:)
    integer, intent(in) :: count
    type(c_ptr), intent(in) :: v, out
    complex(dp), pointer :: vectors(:, :), products(:, :)
    integer :: i
    call c_f_pointer(v, vectors, [size(u), count])
    call c_f_pointer(out, products, [size(u), count])
    do i = 1, count
      call action(u, p, vectors(:, i), products(:, i))
    end do
    act_complex = PDDLVM_DONE
  end function

  integer(c_int) function on_complex_preconditioner(user, count, transpose, r, out) bind(c, name="")
    type(c_ptr), value :: user, r, out
    integer(long), value :: count
    integer(c_int), value :: transpose
    type(callbacks), pointer :: host
    complex(dp), pointer :: residuals(:, :), results(:, :)
    integer :: i
    call c_f_pointer(user, host)
    call c_f_pointer(r, residuals, [host%level/2, int(count)])
    call c_f_pointer(out, results, [host%level/2, int(count)])
    do i = 1, int(count)
      call host%complex_preconditioner(residuals(:, i), transpose /= 0, results(:, i))
    end do
    on_complex_preconditioner = PDDLVM_DONE
  end function

  integer(c_int) function on_complex_solve(user, p, start, u) bind(c, name="")
    type(c_ptr), value :: user, start
    real(dp), intent(in) :: p(*)
    complex(dp), intent(inout) :: u(*)
    type(callbacks), pointer :: host
    complex(dp), pointer :: guess(:)
    call c_f_pointer(user, host)
    guess => null() ! which passes as absent
    if (c_associated(start)) call c_f_pointer(start, guess, [host%dofs/2])
    call host%complex_solve(p(:host%parameters), u(:host%dofs/2), guess)
    on_complex_solve = PDDLVM_DONE
  end function

  integer(c_int) function on_output_of_complex(user, u, p, out) bind(c, name="")
    type(c_ptr), value :: user
    complex(dp), intent(in) :: u(*)
    real(dp), intent(in) :: p(*)
    real(dp), intent(inout) :: out(*)
    type(output_callback), pointer :: output
    type(callbacks), pointer :: host
    call c_f_pointer(user, output)
    call c_f_pointer(output%host, host)
    call output%of_complex(u(:host%dofs/2), p(:host%parameters), out(:output%size))
    on_output_of_complex = PDDLVM_DONE
  end function

  subroutine solve_complex_many(self, p, u, stat, errmsg, start, status)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:, :)
    complex(dp), intent(out) :: u(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    complex(dp), intent(in), optional :: start(:, :)
    integer, intent(out), optional :: status(:)
    real(dp), allocatable :: parts(:, :)
    call make_room(parts, shape(u))
    if (present(start)) then
      call solve_many(self, p, parts, stat, errmsg, parts_of(start), status)
    else
      call solve_many(self, p, parts, stat, errmsg, status=status)
    end if
    u = joined(parts)
  end subroutine

  subroutine solve_complex_one(self, p, u, stat, errmsg, start)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: u(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    complex(dp), intent(in), optional :: start(:)
    complex(dp), allocatable :: solution(:, :)
    allocate (solution(size(u), 1))
    if (present(start)) then
      call solve_complex_many(self, spread(p, 2, 1), solution, stat, errmsg, spread(start, 2, 1))
    else
      call solve_complex_many(self, spread(p, 2, 1), solution, stat, errmsg)
    end if
    u = solution(:, 1)
  end subroutine

  subroutine estimate_complex_error(self, p, u, error, stat, errmsg)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: p(:, :)
    complex(dp), intent(in) :: u(:, :)
    complex(dp), intent(out) :: error(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: parts(:, :)
    call make_room(parts, shape(error))
    call estimate_error(self, p, parts_of(u), parts, stat, errmsg)
    error = joined(parts)
  end subroutine
