! One posterior, with the host at hand. Part of pddlvm.f90.

  !> From one set of readings y, to the distributions that are asked for and the model that is focused on them.
  !> The readings are of some `unknowns`, of dot_product(weights(:, i), u), of every component at points(:, i), of some
  !> `outputs`, or else of all unknowns; with `times`, one time after another.
  !> Give one of `noise`, `covariance` and `priors`, as for a model's infer.
  !> After PDDLVM_ERROR_STOPPED, the answers are those so far, if there are any.
  subroutine problem_infer(self, y, stat, errmsg, unknowns, weights, outputs, times, noise, covariance, priors, groups, known, &
                           parameters, solution, noise_levels, model, seed, seconds, max_solves, cases, options, points)
    class(pddlvm_problem), intent(inout) :: self
    real(dp), intent(in) :: y(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: unknowns(:), groups(:), seed, max_solves
    real(dp), intent(in), optional :: weights(:, :), points(:, :), times(:), noise(:), covariance(:, :), known(:), seconds
    character(len=*), intent(in), optional :: outputs(:), cases, options
    type(pddlvm_noise_prior), intent(in), optional :: priors(:)
    type(pddlvm_distribution), intent(inout), optional :: parameters, solution, noise_levels
    type(pddlvm_model), intent(inout), optional :: model
    character(len=:), allocatable :: text
    real(dp), allocatable :: f(:), values(:)
    integer(c_int) :: kind
    type(c_ptr) :: sensors, unknown, z, u, levels, focused
    sensors = c_null_ptr
    unknown = c_null_ptr
    z = c_null_ptr
    u = c_null_ptr
    levels = c_null_ptr
    focused = c_null_ptr
    allocate (f(0))
    if (present(known)) f = known
    text = as_toml(options, seed, seconds=seconds, max_solves=max_solves, cases=cases)
    call begin(self, stat, errmsg)
    call require(count([present(noise), present(covariance), present(priors)]) == 1, &
                 "give one of noise, covariance and priors", stat, errmsg)
    call require(present(priors) .or. .not. present(groups), "groups go with priors", stat, errmsg)
    call make_sensors(sensors, unknowns, weights, points, outputs, times, stat, errmsg)
    if (stat == PDDLVM_OK .and. present(priors)) then
      call make_noise(unknown, priors, groups, stat, errmsg)
      if (stat == PDDLVM_OK) then
        call report(pddlvm_problem_infer_unknown_noise(self%handle, sensors, size(y, 1, long), y, size(f, 1, long), f, unknown, &
                                                       text, z, u, levels, focused), stat, errmsg)
      end if
    else if (stat == PDDLVM_OK) then
      call noise_values(values, kind, noise, covariance, stat, errmsg)
      call report(pddlvm_problem_infer(self%handle, sensors, size(y, 1, long), y, size(f, 1, long), f, kind, &
                                       size(values, 1, long), values, text, z, u, focused), stat, errmsg)
    end if
    if (pddlvm_noise_destroy(unknown) /= PDDLVM_OK) unknown = c_null_ptr
    if (pddlvm_sensors_destroy(sensors) /= PDDLVM_OK) sensors = c_null_ptr
    call adopt(parameters, z)
    call adopt(solution, u)
    call adopt(noise_levels, levels)
    if (present(model)) then
      call replace(model, focused)
    else if (pddlvm_model_destroy(focused) /= PDDLVM_OK) then
      focused = c_null_ptr
    end if
  end subroutine

  subroutine complex_problem_infer(self, y, stat, errmsg, unknowns, weights, times, noise, covariance, priors, groups, known, &
                                   parameters, solution, noise_levels, model, seed, seconds, max_solves, cases, options, points)
    class(pddlvm_problem), intent(inout) :: self
    complex(dp), intent(in) :: y(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: unknowns(:), groups(:), seed, max_solves
    complex(dp), intent(in), optional :: weights(:, :)
    real(dp), intent(in), optional :: points(:, :), times(:), noise(:), covariance(:, :), known(:), seconds
    character(len=*), intent(in), optional :: cases, options
    type(pddlvm_noise_prior), intent(in), optional :: priors(:)
    type(pddlvm_distribution), intent(inout), optional :: parameters, solution, noise_levels
    type(pddlvm_model), intent(inout), optional :: model
    if (present(weights)) then
      call of_parts(parts_of(weights))
    else
      call of_parts()
    end if
  contains
    subroutine of_parts(parts)
      real(dp), intent(in), optional :: parts(:, :)
      call problem_infer(self, [parts_of(spread(y, 2, 1))], stat, errmsg, unknowns, parts, times=times, noise=noise, &
                         covariance=covariance, priors=priors, groups=groups, known=known, parameters=parameters, &
                         solution=solution, noise_levels=noise_levels, model=model, seed=seed, seconds=seconds, &
                         max_solves=max_solves, cases=cases, options=options, points=points)
    end subroutine
  end subroutine

  !> Leaves `sensors` null for all unknowns at every level.
  subroutine make_sensors(sensors, unknowns, weights, points, outputs, times, stat, errmsg)
    type(c_ptr), intent(inout) :: sensors
    integer, intent(in), optional :: unknowns(:)
    real(dp), intent(in), optional :: weights(:, :), points(:, :), times(:)
    character(len=*), intent(in), optional :: outputs(:)
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: in_space
    call require(count([present(unknowns), present(weights), present(points), present(outputs)]) <= 1, &
                 "give at most one of unknowns, weights, points and outputs", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    if (present(unknowns)) then
      call report(pddlvm_sensors_select(size(unknowns, kind=long), int(unknowns, long), base, sensors), stat, errmsg)
    else if (present(weights)) then
      call report(pddlvm_sensors_combine(size(weights, 2, long), size(weights, 1, long), weights, sensors), stat, errmsg)
    else if (present(points)) then
      call report(pddlvm_sensors_at(size(points, 2, long), size(points, 1, long), points, sensors), stat, errmsg)
    else if (present(outputs)) then
      call of_outputs(outputs)
    end if
    if (stat /= PDDLVM_OK .or. .not. present(times)) return
    in_space = sensors
    call report(pddlvm_sensors_at_times(in_space, size(times, kind=long), times, sensors), stat, errmsg)
    if (pddlvm_sensors_destroy(in_space) /= PDDLVM_OK) in_space = c_null_ptr
  contains
    subroutine of_outputs(names)
      character(len=*), intent(in) :: names(:)
      character(kind=c_char), target :: letters(len(names) + 1, size(names))
      call report(pddlvm_sensors_outputs(size(names, kind=long), c_texts(names, letters), sensors), stat, errmsg)
    end subroutine
  end subroutine
