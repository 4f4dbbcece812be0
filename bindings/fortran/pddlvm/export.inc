  !> Writes the forward query in the format of the path's ending: .onnx, .fmu, .c or .h.
  subroutine model_export(self, path, stat, errmsg, options)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    character(len=*), intent(in), optional :: options
    call report(pddlvm_model_export(self%handle, c_text(path), as_toml(options)), stat, errmsg)
  end subroutine

  !> The number of what has a Sobol index: each parameter, but one for a whole correlated block or random field.
  integer function model_factors(self)
    class(pddlvm_model), intent(in) :: self
    model_factors = model_size(self, PDDLVM_SIZE_FACTORS)
  end function

  function factor_name(self, i) result(text)
    class(pddlvm_model), intent(in) :: self
    integer, intent(in) :: i
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_factor_name(self%handle, int(i - 1, long), address) /= PDDLVM_OK) address = c_null_ptr
    call copy_text(address, text)
  end function

  !> Sobol's indices of all values together, with an entry for each factor.
  subroutine sensitivity_of_all(self, first, total, stat, errmsg, first_error, total_error, options)
    class(pddlvm_model), intent(in) :: self
    real(dp), allocatable, intent(out) :: first(:), total(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable, intent(out), optional :: first_error(:), total_error(:)
    character(len=*), intent(in), optional :: options
    real(dp), allocatable :: indices(:, :, :)
    call sobol_indices(self, 1, as_toml(options), indices, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    first = indices(:, 1, 1)
    total = indices(:, 1, 2)
    if (present(first_error)) first_error = indices(:, 1, 3)
    if (present(total_error)) total_error = indices(:, 1, 4)
  end subroutine

  !> Those of each value by itself, in a column.
  subroutine sensitivity_of_each(self, first, total, stat, errmsg, first_error, total_error, options)
    class(pddlvm_model), intent(in) :: self
    real(dp), allocatable, intent(out) :: first(:, :), total(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable, intent(out), optional :: first_error(:, :), total_error(:, :)
    character(len=*), intent(in), optional :: options
    real(dp), allocatable :: indices(:, :, :)
    integer :: parts
    call sobol_indices(self, model_size(self, PDDLVM_SIZE_DOFS), "each = true"//new_line("a")//as_toml(options), &
                       indices, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    parts = model_size(self, PDDLVM_SIZE_PARTS)
    first = indices(:, ::parts, 1)
    total = indices(:, ::parts, 2)
    if (present(first_error)) first_error = indices(:, ::parts, 3)
    if (present(total_error)) total_error = indices(:, ::parts, 4)
  end subroutine

  subroutine sobol_indices(self, rows, toml, indices, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    integer, intent(in) :: rows
    character(len=*), intent(in) :: toml
    real(dp), allocatable, intent(out) :: indices(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer :: failed
    stat = PDDLVM_OK
    allocate (indices(self%factors(), rows, 4), stat=failed)
    call require(failed == 0, "the indices of each value are too much for this machine. Ask a view", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_sensitivity(self%handle, toml, int(rows, long), size(indices, 1, long), indices(:, :, 1), &
                                   indices(:, :, 2), indices(:, :, 3), indices(:, :, 4)), stat, errmsg)
  end subroutine

  !> The sampler's own draws of one case of the parameters or of the noise, as values(entry, draw, chain).
  subroutine posterior_draws(self, index, values, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    integer, intent(in) :: index
    real(dp), allocatable, target, intent(out) :: values(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer(long) :: extents(3)
    call report(pddlvm_posterior_draws(self%handle, int(index, long), base, extents, 0_long, c_null_ptr), stat, errmsg)
    if (stat /= PDDLVM_OK) return
    allocate (values(extents(3), extents(2), extents(1)))
    if (size(values) == 0) return
    call report(pddlvm_posterior_draws(self%handle, int(index, long), base, extents, size(values, kind=long), &
                                       c_loc(values)), stat, errmsg)
  end subroutine

  !> Writes a solution and its outputs on the model's mesh, for ParaView: as .vtu, or as .pvd for several times.
  subroutine write_vtu(self, path, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(pddlvm_distribution_write_vtu(self%handle, c_text(path)), stat, errmsg)
  end subroutine
