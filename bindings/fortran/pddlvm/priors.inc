! Declaring correlated, tabulated and spatial priors. Part of pddlvm.f90.

  !> Appends a normal or lognormal block with a covariance matrix. `mean` has one value, or one for each entry.
  subroutine add_correlated(self, name, prior, mean, covariance, known)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer(c_int), intent(in) :: prior
    real(dp), intent(in) :: mean(:), covariance(:, :)
    logical, intent(in), optional :: known
    if (size(covariance, 1) /= size(covariance, 2) .or. size(covariance) == 0) then
      if (self%first_error /= PDDLVM_OK) return
      self%first_error = PDDLVM_ERROR_ARGUMENT
      self%first_message = 'parameter "'//trim(name)//'": its covariance is not square. Give a row and a column for each entry'
      return
    end if
    call keep(self, pddlvm_problem_add_parameter_correlated( &
              self%handle, c_text(name), size(covariance, 1, kind=long), prior, size(mean, kind=long), mean, covariance, &
              merge(PDDLVM_KNOWN, PDDLVM_INFERRED, given(known))))
  end subroutine

  !> Appends a random field, with a column of coordinates for each point. By default its mean is 0, its
  !> standard deviation 1 and its smoothness 1.5.
  subroutine add_random_field_scalars(self, name, points, length, std, mean, smoothness, log, modes, known)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: points(:, :), length
    real(dp), intent(in), optional :: std, mean, smoothness
    logical, intent(in), optional :: log, known
    integer, intent(in), optional :: modes
    call self%add_random_field(name, points, [length], [value_or(std, 1.0_dp)], [value_or(mean, 0.0_dp)], &
                               smoothness, log, modes, known)
  end subroutine

  !> The same, where `length` may have a value for each axis, and `std` and `mean` one for each point.
  subroutine add_random_field_arrays(self, name, points, length, std, mean, smoothness, log, modes, known)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: points(:, :), length(:), std(:), mean(:)
    real(dp), intent(in), optional :: smoothness
    logical, intent(in), optional :: log, known
    integer, intent(in), optional :: modes
    integer(long) :: wanted
    wanted = 0
    if (present(modes)) wanted = modes
    call keep(self, pddlvm_problem_add_random_field( &
              self%handle, c_text(name), size(points, 2, kind=long), size(points, 1, kind=long), points, &
              merge(PDDLVM_LOGNORMAL, PDDLVM_NORMAL, given(log)), size(mean, kind=long), mean, size(std, kind=long), std, &
              size(length, kind=long), length, value_or(smoothness, 1.5_dp), wanted, &
              merge(PDDLVM_KNOWN, PDDLVM_INFERRED, given(known))))
  end subroutine

  !> Appends a block whose prior is a table of quantiles. Without a size, it is one number.
  subroutine add_quantiles(self, name, probabilities, values, size, known)
    class(pddlvm_problem), intent(inout) :: self
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: probabilities(:), values(:)
    integer, intent(in), optional :: size
    logical, intent(in), optional :: known
    integer(long) :: entries
    entries = 0
    if (present(size)) entries = size
    call keep(self, pddlvm_problem_add_parameter_quantiles( &
              self%handle, c_text(name), entries, ubound(probabilities, 1, kind=long), probabilities, &
              ubound(values, 1, kind=long), values, merge(PDDLVM_KNOWN, PDDLVM_INFERRED, given(known))))
  end subroutine

  pure real(dp) function value_or(value, default)
    real(dp), intent(in), optional :: value
    real(dp), intent(in) :: default
    value_or = default
    if (present(value)) value_or = value
  end function
