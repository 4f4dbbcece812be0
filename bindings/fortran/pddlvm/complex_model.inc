! The queries of a model with complex unknowns. A `std` is real: that of the real and of the imaginary part alike.
! Part of pddlvm.f90.

  logical function model_is_complex(self)
    class(pddlvm_model), intent(in) :: self
    model_is_complex = model_size(self, PDDLVM_SIZE_PARTS) == 2
  end function

  subroutine forward_complex_many(self, p, mean, stat, errmsg, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    complex(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp), allocatable :: means(:, :), stds(:, :)
    call make_room(means, shape(mean))
    if (present(std)) call make_room(stds, shape(std)) ! one that is not allocated passes as absent
    call query(self, p, means, stat, errmsg, stds, status)
    mean = joined(means)
    if (present(std)) std = stds(1::2, :)
  end subroutine

  subroutine forward_complex_one(self, p, mean, stat, errmsg, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    real(dp), allocatable :: means(:), stds(:)
    allocate (means(2*size(mean)))
    if (present(std)) allocate (stds(2*size(std)))
    call query_one(self, p, means, stat, errmsg, stds, status)
    if (stat /= PDDLVM_OK) return
    mean = cmplx(means(1::2), means(2::2), dp)
    if (present(std)) std = stds(1::2)
  end subroutine

  subroutine inverse_complex_many(self, u, mean, stat, errmsg, known, std, status)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:, :)
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    call inverse_many(self, parts_of(u), mean, stat, errmsg, known, std, status)
  end subroutine

  subroutine inverse_complex_one(self, u, mean, stat, errmsg, known, std, status)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: u(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:)
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    call inverse_one(self, [parts_of(spread(u, 2, 1))], mean, stat, errmsg, known, std, status)
  end subroutine

  subroutine complex_inverse_distribution(self, u, parameters, stat, errmsg, known)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: u(:, :)
    type(pddlvm_distribution), intent(inout) :: parameters
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:, :)
    call inverse_distribution(self, parts_of(u), parameters, stat, errmsg, known)
  end subroutine

  subroutine complex_derivatives(self, p, values, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    complex(dp), intent(out) :: values(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: parts(:, :, :)
    allocate (parts(size(values, 1), 2*size(values, 2), size(values, 3)))
    call derivatives(self, p, parts, stat, errmsg)
    if (stat == PDDLVM_OK) values = cmplx(parts(:, 1::2, :), parts(:, 2::2, :), dp)
  end subroutine

  subroutine complex_calibrate(self, p, u, calibrated, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    complex(dp), intent(in) :: u(:, :)
    type(pddlvm_model), intent(inout) :: calibrated
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call calibrate(self, p, parts_of(u), calibrated, stat, errmsg)
  end subroutine

  subroutine complex_report(self, path, stat, errmsg, p, u)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: p(:, :)
    complex(dp), intent(in) :: u(:, :)
    call model_report(self, path, stat, errmsg, p, parts_of(u))
  end subroutine

  !> Makes the view whose reading i is sum(weights(:, i) * u). No weight is conjugated.
  subroutine complex_combine(self, weights, view, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: weights(:, :)
    type(pddlvm_model), intent(inout) :: view
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call model_combine(self, parts_of(weights), view, stat, errmsg)
  end subroutine

  !> The noise is that of each part of a reading.
  subroutine complex_infer(self, y, stat, errmsg, noise, covariance, known, parameters, solution, seed, options)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: y(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: noise(:), covariance(:, :), known(:, :)
    type(pddlvm_distribution), intent(inout), optional :: parameters, solution
    integer, intent(in), optional :: seed
    character(len=*), intent(in), optional :: options
    call infer(self, parts_of(y), stat, errmsg, noise, covariance, known, parameters, solution, seed, options)
  end subroutine

  subroutine complex_train_observer(self, y, model, stat, errmsg, noise, covariance, seed, steps, options)
    class(pddlvm_model), intent(in) :: self
    complex(dp), intent(in) :: y(:, :)
    type(pddlvm_model), intent(inout) :: model
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: noise(:), covariance(:, :)
    integer, intent(in), optional :: seed, steps
    character(len=*), intent(in), optional :: options
    call train_observer(self, parts_of(y), model, stat, errmsg, noise, covariance, seed=seed, steps=steps, options=options)
  end subroutine

  subroutine complex_moments(self, mean, stat, errmsg, std, status)
    class(pddlvm_distribution), intent(in) :: self
    complex(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp), allocatable :: means(:, :), stds(:, :)
    call make_room(means, shape(mean))
    if (present(std)) call make_room(stds, shape(std))
    call moments(self, means, stat, errmsg, stds, status)
    mean = joined(means)
    if (present(std)) std = stds(1::2, :)
  end subroutine

  !> The ends bound each part by itself.
  subroutine complex_interval(self, level, low, high, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    real(dp), intent(in) :: level
    complex(dp), intent(out) :: low(:, :), high(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: lows(:, :), highs(:, :)
    call make_room(lows, shape(low))
    call make_room(highs, shape(high))
    call interval(self, level, lows, highs, stat, errmsg)
    low = joined(lows)
    high = joined(highs)
  end subroutine

  subroutine complex_sample(self, seed, values, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    integer, intent(in) :: seed
    complex(dp), intent(out) :: values(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: parts(:, :, :)
    allocate (parts(2*size(values, 1), size(values, 2), size(values, 3)))
    call sample(self, seed, parts, stat, errmsg)
    if (stat == PDDLVM_OK) values = cmplx(parts(1::2, :, :), parts(2::2, :, :), dp)
  end subroutine

  !> transform, for a real function of `entries` complex values, such as an amplitude. A phase is measured on the circle.
  subroutine transform_complex(self, entries, apply, mean, std, stat, errmsg)
    class(pddlvm_distribution), intent(in) :: self
    integer, intent(in) :: entries
    procedure(complex_function_procedure) :: apply
    real(dp), intent(out) :: mean(:, :), std(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(mapping), target :: map
    map%inputs = 2*entries
    map%of_complex => apply
    call transform_by(self, map, mean, std, stat, errmsg)
  end subroutine
