! Views, and inference from noisy readings. Part of pddlvm.f90.

  !> Makes the view of some unknowns: a model that answers only those.
  subroutine model_select(self, unknowns, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    integer, intent(in) :: unknowns(:)
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_select(self%handle, size(unknowns, kind=long), int(unknowns, long), base, handle), stat, errmsg)
    call replace(view, handle)
  end subroutine

  !> Makes the view whose reading i is dot_product(weights(:, i), u).
  subroutine model_combine(self, weights, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: weights(:, :)
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_combine(self%handle, size(weights, 2, long), size(weights, 1, long), weights, handle), &
                stat, errmsg)
    call replace(view, handle)
  end subroutine

  !> Makes the view at the points x(:, i), with every component of each. It needs cells, collocation or the Chebyshev basis.
  subroutine model_at(self, x, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: x(:, :)
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_at(self%handle, size(x, 2, long), size(x, 1, long), x, handle), stat, errmsg)
    call replace(view, handle)
  end subroutine

  subroutine noise_values(values, kind, noise, covariance, stat, errmsg)
    real(dp), allocatable, intent(out) :: values(:)
    integer(c_int), intent(out) :: kind
    real(dp), intent(in), optional :: noise(:), covariance(:, :)
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call require(present(noise) .neqv. present(covariance), "give one of noise and covariance", stat, errmsg)
    kind = merge(PDDLVM_NOISE_STD, PDDLVM_NOISE_COVARIANCE, present(noise))
    if (present(noise)) then
      allocate (values(size(noise)), source=noise)
    else if (present(covariance)) then
      allocate (values(size(covariance)), source=[covariance])
    end if
  end subroutine

  !> From noisy readings y of what this model or view answers, to the distributions that are asked for.
  !> `noise` is one standard deviation, or one for each reading. NaN is a missing reading, or a known
  !> parameter to integrate over. With neither `noise` nor `covariance`, the observation network answers.
  subroutine infer(self, y, stat, errmsg, noise, covariance, known, parameters, solution, seed, options)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: y(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: noise(:), covariance(:, :), known(:, :)
    type(pddlvm_distribution), intent(inout), optional :: parameters, solution
    integer, intent(in), optional :: seed
    character(len=*), intent(in), optional :: options
    real(dp), allocatable :: f(:, :), values(:)
    integer(c_int) :: kind
    type(c_ptr) :: z, u
    z = c_null_ptr
    u = c_null_ptr
    call known_values(f, size(y, 2), known, stat, errmsg)
    if (present(noise) .or. present(covariance)) call noise_values(values, kind, noise, covariance, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    if (allocated(values)) then
      call report(pddlvm_infer(self%handle, size(y, 2, long), size(y, 1, long), y, size(f, 1, long), f, kind, &
                               size(values, 1, long), values, as_toml(options, seed), z, u), stat, errmsg)
    else
      call report(pddlvm_observe(self%handle, size(y, 2, long), size(y, 1, long), y, size(f, 1, long), f, &
                                 as_toml(options, seed), z, u), stat, errmsg)
    end if
    call adopt(parameters, z)
    call adopt(solution, u)
  end subroutine

  !> Makes the whole model with an observation network, fitted to readings y of what this model or view
  !> answers, or of the function `apply` of that.
  subroutine train_observer(self, y, model, stat, errmsg, noise, covariance, apply, seed, steps, options)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: y(:, :)
    type(pddlvm_model), intent(inout) :: model
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: noise(:), covariance(:, :)
    procedure(function_procedure), optional :: apply
    integer, intent(in), optional :: seed, steps
    character(len=*), intent(in), optional :: options
    real(dp), allocatable :: values(:)
    integer(c_int) :: kind
    type(mapping), target :: map
    type(c_funptr) :: callback
    type(c_ptr) :: handle
    stat = PDDLVM_OK
    call noise_values(values, kind, noise, covariance, stat, errmsg)
    if (stat /= PDDLVM_OK) return
    handle = c_null_ptr
    callback = c_null_funptr
    if (present(apply)) then
      map%inputs = model_size(self, PDDLVM_SIZE_DOFS)
      map%outputs = size(y, 1)
      map%apply => apply
      callback = c_funloc(on_function)
    end if
    call report(pddlvm_train_observer(self%handle, callback, c_loc(map), size(y, 2, long), size(y, 1, long), y, kind, &
                                      size(values, 1, long), values, as_toml(options, seed, steps), handle), stat, errmsg)
    call replace(model, handle)
  end subroutine
