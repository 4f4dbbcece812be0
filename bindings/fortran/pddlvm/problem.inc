! Declaring a problem. Part of pddlvm.f90.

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

  subroutine problem_create(self, dofs, name, is_complex)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: dofs
    character(len=*), intent(in), optional :: name
    logical, intent(in), optional :: is_complex
    character(len=:), allocatable :: text
    call self%destroy()
    text = c_null_char
    if (present(name)) text = c_text(name)
    if (given(is_complex)) then
      call keep(self, pddlvm_problem_create_complex(text, int(dofs, long), self%handle))
    else
      call keep(self, pddlvm_problem_create(text, int(dofs, long), self%handle))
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
    if (pddlvm_problem_destroy(self%handle) == PDDLVM_OK .and. associated(self%host)) call free_callbacks(self%host)
    self%handle = c_null_ptr
    self%host => null()
    self%first_error = PDDLVM_OK
    self%ranks = pddlvm_ranks()
    self%distributed = .false.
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

  !> unknowns(:, i) are the corners of cell i. cell_type is a name such as "tetra10".
  subroutine set_cells(self, unknowns, cell_type)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: unknowns(:, :)
    character(len=*), intent(in), optional :: cell_type
    if (present(cell_type)) call keep(self, pddlvm_problem_set_cell_type(self%handle, c_text(cell_type)))
    call keep(self, pddlvm_problem_set_cells(self%handle, size(unknowns, 2, long), size(unknowns, 1, long), &
                                             int(unknowns, long), base))
  end subroutine

  !> For a hierarchical element: see pddlvm_problem_set_point_values. indices(:, i) are the row and the column of weights(i).
  subroutine set_point_values(self, indices, weights)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in) :: indices(:, :)
    real(dp), intent(in) :: weights(:)
    if (all(shape(indices) == [2, size(weights)])) then
      call keep(self, pddlvm_problem_set_point_values(self%handle, size(weights, kind=long), int(indices(1, :), long), &
                                                      int(indices(2, :), long), weights, base))
    else if (self%first_error == PDDLVM_OK) then
      self%first_error = PDDLVM_ERROR_ARGUMENT
      self%first_message = "the indices of the point values must have a row and a column for each weight"
    end if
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
    problem_dofs = problem_size(self, PDDLVM_SIZE_DOFS)/max(problem_size(self, PDDLVM_SIZE_PARTS), 1)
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
