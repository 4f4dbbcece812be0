! An unknown noise, and what judges a posterior. Part of pddlvm.f90.

  !> infer for a noise that is inferred too. `priors` has one for each group of sensors, and `groups` the group of each
  !> reading. Without `groups` they are all in one. `noise_levels` has an entry for each group.
  subroutine infer_unknown_noise(self, y, priors, stat, errmsg, groups, known, parameters, solution, noise_levels, seed, options)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: y(:, :)
    type(pddlvm_noise_prior), intent(in) :: priors(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: groups(:), seed
    real(dp), intent(in), optional :: known(:, :)
    type(pddlvm_distribution), intent(inout), optional :: parameters, solution, noise_levels
    character(len=*), intent(in), optional :: options
    real(dp), allocatable :: f(:, :)
    type(c_ptr) :: noise, z, u, levels
    noise = c_null_ptr
    z = c_null_ptr
    u = c_null_ptr
    levels = c_null_ptr
    call known_values(f, size(y, 2), known, stat, errmsg)
    if (stat == PDDLVM_OK) call make_noise(noise, priors, groups, stat, errmsg)
    if (stat == PDDLVM_OK) then
      call report(pddlvm_infer_unknown_noise(self%handle, size(y, 2, long), size(y, 1, long), y, size(f, 1, long), f, noise, &
                                             as_toml(options, seed), z, u, levels), stat, errmsg)
    end if
    if (pddlvm_noise_destroy(noise) /= PDDLVM_OK) noise = c_null_ptr
    call adopt(parameters, z)
    call adopt(solution, u)
    call adopt(noise_levels, levels)
  end subroutine

  subroutine complex_infer_unknown_noise(self, y, priors, stat, errmsg, groups, known, parameters, solution, noise_levels, seed, &
                                         options)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: y(:, :)
    type(pddlvm_noise_prior), intent(in) :: priors(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: groups(:), seed
    real(dp), intent(in), optional :: known(:, :)
    type(pddlvm_distribution), intent(inout), optional :: parameters, solution, noise_levels
    character(len=*), intent(in), optional :: options
    call infer_unknown_noise(self, parts_of(y), priors, stat, errmsg, groups, known, parameters, solution, noise_levels, seed, &
                             options)
  end subroutine

  subroutine make_noise(noise, priors, groups, stat, errmsg)
    type(c_ptr), intent(inout) :: noise
    type(pddlvm_noise_prior), intent(in) :: priors(:)
    integer, intent(in), optional :: groups(:)
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer(long) :: none(0)
    integer :: i
    if (present(groups)) then
      call report(pddlvm_noise_create(size(groups, kind=long), int(groups, long), base, noise), stat, errmsg)
    else
      call report(pddlvm_noise_create(0_long, none, base, noise), stat, errmsg)
    end if
    do i = 1, size(priors)
      if (stat /= PDDLVM_OK) return
      associate (p => priors(i))
        if (.not. (allocated(p%probabilities) .and. allocated(p%values))) then
          call report(pddlvm_noise_add_prior(noise, p%prior, p%a, p%b), stat, errmsg)
        else if (size(p%probabilities) == size(p%values)) then
          call report(pddlvm_noise_add_quantiles(noise, size(p%values, kind=long), p%probabilities, p%values), stat, errmsg)
        else
          call require(.false., "the table of a group's noise needs a value for each probability", stat, errmsg)
        end if
      end associate
    end do
  end subroutine

  !> For parameters or a noise that were inferred from readings: the diagnostics that are asked for, of each entry.
  subroutine diagnostics(self, stat, errmsg, effective_draws, r_hat)
    class(pddlvm_distribution), intent(in) :: self
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: effective_draws(:, :), r_hat(:, :)
    stat = PDDLVM_OK
    if (present(effective_draws)) call fill(PDDLVM_DIAGNOSTIC_EFFECTIVE_DRAWS, effective_draws)
    if (present(r_hat) .and. stat == PDDLVM_OK) call fill(PDDLVM_DIAGNOSTIC_R_HAT, r_hat)
  contains
    subroutine fill(which, values)
      integer(c_int), intent(in) :: which
      real(dp), intent(out) :: values(:, :)
      call report(pddlvm_posterior_diagnostic(self%handle, which, size(values, 2, long), size(values, 1, long), values), &
                  stat, errmsg)
    end subroutine
  end subroutine

  !> For such a distribution: what each status that occurs means, and what to do about it.
  function posterior_verdict(self) result(text)
    class(pddlvm_distribution), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_posterior_verdict(self%handle, address) /= PDDLVM_OK) address = pddlvm_last_error()
    call copy_text(address, text)
  end function

  !> For such a distribution: writes the posterior of one case as an HTML page. By default that is the first.
  subroutine posterior_report(self, path, stat, errmsg, case)
    class(pddlvm_distribution), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: case
    integer(long) :: index
    index = base
    if (present(case)) index = case
    call report(pddlvm_posterior_report(self%handle, index, base, c_text(path)), stat, errmsg)
  end subroutine
