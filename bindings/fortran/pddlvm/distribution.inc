! Distributions. Their arrays have a column for each case. Part of pddlvm.f90.

  subroutine adopt(distribution, handle)
    type(pddlvm_distribution), intent(inout), optional :: distribution
    type(c_ptr), intent(in) :: handle
    type(pddlvm_distribution) :: unwanted
    if (.not. c_associated(handle)) return
    if (present(distribution)) then
      call distribution%destroy()
      distribution%handle = handle
    else
      unwanted%handle = handle
      call unwanted%destroy()
    end if
  end subroutine

  subroutine distribution_destroy(self)
    class(pddlvm_distribution), intent(inout) :: self
    if (pddlvm_distribution_destroy(self%handle) /= PDDLVM_OK) self%handle = c_null_ptr
  end subroutine

  !> The known parameters of `count` cases, of which there may be none.
  subroutine known_values(values, count, known, stat, errmsg)
    real(dp), allocatable, intent(out) :: values(:, :)
    integer, intent(in) :: count
    real(dp), intent(in), optional :: known(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = PDDLVM_OK
    if (present(known)) then
      allocate (values, source=known)
    else
      allocate (values(0, count))
    end if
    call require(size(values, 2) == count, "known must have a column for each case", stat, errmsg)
  end subroutine

  subroutine forward_distribution(self, p, solution, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    type(pddlvm_distribution), intent(inout) :: solution
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_forward_distribution(self%handle, size(p, 2, long), size(p, 1, long), p, handle), stat, errmsg)
    call adopt(solution, handle)
  end subroutine

  subroutine inverse_distribution(self, u, parameters, stat, errmsg, known)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: u(:, :)
    type(pddlvm_distribution), intent(inout) :: parameters
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:, :)
    real(dp), allocatable :: f(:, :)
    type(c_ptr) :: handle
    handle = c_null_ptr
    call known_values(f, size(u, 2), known, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_inverse_distribution(self%handle, size(u, 2, long), size(u, 1, long), u, size(f, 1, long), f, handle), &
                stat, errmsg)
    call adopt(parameters, handle)
  end subroutine

  subroutine moments(self, mean, stat, errmsg, std, status)
    class(pddlvm_distribution), intent(in) :: self
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp), allocatable :: stds(:, :)
    integer(c_int32_t), allocatable :: codes(:)
    stat = PDDLVM_OK
    call require_cases(size(mean, 2), mean, stat, errmsg, std, status)
    if (stat /= PDDLVM_OK) return
    allocate (stds(size(mean, 1), size(mean, 2)), codes(size(mean, 2)))
    call report(pddlvm_distribution_moments(self%handle, size(mean, 2, long), size(mean, 1, long), mean, stds, codes), &
                stat, errmsg)
    if (present(std) .and. stat == PDDLVM_OK) std = stds
    if (present(status) .and. stat == PDDLVM_OK) status = codes
  end subroutine

  !> matrices(:, :, i) is that of case i.
  subroutine covariance(self, matrices, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    real(dp), intent(out) :: matrices(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = PDDLVM_OK
    call require(size(matrices, 1) == size(matrices, 2), "a covariance must be square", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_distribution_covariance(self%handle, size(matrices, 3, long), size(matrices, 1, long), matrices), &
                stat, errmsg)
  end subroutine

  subroutine interval(self, level, low, high, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    real(dp), intent(in) :: level
    real(dp), intent(out) :: low(:, :), high(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = PDDLVM_OK
    call require(all(shape(low) == shape(high)), "low and high must have one shape", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_distribution_interval(self%handle, level, size(low, 2, long), size(low, 1, long), low, high), &
                stat, errmsg)
  end subroutine

  !> values(:, i, s) is draw s of case i.
  subroutine sample(self, seed, values, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    integer, intent(in) :: seed
    real(dp), intent(out) :: values(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(pddlvm_distribution_sample(self%handle, int(seed, long), size(values, 3, long), size(values, 2, long), &
                                           size(values, 1, long), values), stat, errmsg)
  end subroutine

  !> The moments of a function of a case's `entries` values, such as a field kappa(x) from its coefficients.
  subroutine transform(self, entries, apply, mean, std, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    integer, intent(in) :: entries
    procedure(function_procedure) :: apply
    real(dp), intent(out) :: mean(:, :), std(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(mapping), target :: map
    map%inputs = entries
    map%apply => apply
    call transform_by(self, map, mean, std, stat, errmsg)
  end subroutine

  subroutine transform_by(self, map, mean, std, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    type(mapping), intent(inout), target :: map
    real(dp), intent(out) :: mean(:, :), std(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = PDDLVM_OK
    call require_cases(size(mean, 2), mean, stat, errmsg, std)
    if (stat /= PDDLVM_OK) return
    map%outputs = size(mean, 1)
    call report(pddlvm_distribution_transform(self%handle, size(mean, 2, long), int(map%inputs, long), c_funloc(on_function), &
                                              c_loc(map), size(mean, 1, long), mean, std), stat, errmsg)
  end subroutine
