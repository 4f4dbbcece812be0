!> The Fortran module with floating-point traps on, on the problem  k u_i + u_{i+1} / 4 = f i.
module bidiagonal
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use pddlvm
  implicit none
  integer, parameter :: n = 3
  integer :: last_row = 2
contains
  subroutine residual(u, p, r)
    real(dp), intent(in) :: u(:), p(:)
    real(dp), intent(out) :: r(:)
    if (p(1) > 1.98_dp) then
      r(2) = pddlvm_failure()
      return
    end if
    call tangent(u, p, u, r)
    r = r - p(2)*[1, 2, 3]
  end subroutine

  subroutine tangent(u, p, v, out)
    real(dp), intent(in) :: u(:), p(:), v(:)
    real(dp), intent(out) :: out(:)
    out = p(1)*v + eoshift(v, 1)/4 + 0*u
  end subroutine

  subroutine adjoint(u, p, v, out)
    real(dp), intent(in) :: u(:), p(:), v(:)
    real(dp), intent(out) :: out(:)
    out = p(1)*v + eoshift(v, -1)/4 + 0*u
  end subroutine

  subroutine jacobian(u, p, j)
    real(dp), intent(in) :: u(:), p(:)
    type(pddlvm_matrix), intent(inout) :: j
    call j%add_csr([1, 2, 3, 3], [1, 2], [p(1), p(1)])
    call j%add([1, last_row], [2, 3, 1], reshape([0.25_dp, 0.0_dp, 0.0_dp, 0.25_dp, 0.0_dp, 0.0_dp], [2, 3]))
    call j%add(size(u), size(u), p(1))
  end subroutine

  subroutine preconditioner(r, transpose, out)
    real(dp), intent(in) :: r(:)
    logical, intent(in) :: transpose
    real(dp), intent(out) :: out(:)
    out = r - eoshift(r, merge(-1, 1, transpose))/6
  end subroutine

  logical function go_on(progress)
    type(pddlvm_progress), intent(in) :: progress
    go_on = progress%done <= 1 .and. progress%error < 1e9_dp
  end function

  subroutine double(x, out)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: out(:)
    out = 2*x
  end subroutine

  subroutine uncertainty(problem, model, p, exact)
    type(pddlvm_problem), intent(inout) :: problem
    type(pddlvm_model), intent(in) :: model
    real(dp), intent(in) :: p(2, 2), exact(n, 2)
    type(pddlvm_model) :: view, observer
    type(pddlvm_distribution) :: u, k
    real(dp) :: mean(n, 2), std(n, 2), low(n, 2), high(n, 2), cov(n, n, 2), slopes(2, n, 2), draws(1, 2, 500), y(2, 2)
    integer :: stat(12), status(2)
    logical :: written
    stat = 0
    call model%forward_distribution(p, u, stat(1))
    call u%moments(mean, stat(2), std=std)
    call u%interval(0.9545_dp, low, high, stat(3))
    call u%covariance(cov, stat(4))
    call expect(all(abs((high - low)/std - 4) < 0.01_dp) .and. abs(sqrt(cov(2, 2, 2))/std(2, 2) - 1) < 0.01_dp, "interval")
    call problem%estimate_error(p, mean, low, stat(5))
    call model%derivatives(p, slopes, stat(6))
    call expect(all(abs(mean + low - exact) < 1e-4_dp) .and. abs(slopes(2, 3, 1) - 2) < 0.2_dp, "errors and derivatives")
    call model%inverse_distribution(exact, k, stat(7), known=p(2:, :))
    call k%transform(1, double, y(1:1, :), y(2:2, :), stat(8))
    call model%combine(reshape([0.0_dp, 2.0_dp, 0.0_dp], [n, 1]), view, stat(9))
    call view%forward(p, low(:1, :), stat(10))
    call expect(all(abs(y(1, :) - 2*p(1, :)) < 0.05_dp) .and. all(abs(low(1, :) - 2*mean(2, :)) < 1e-5_dp), "derived values")
    call model%calibrate(p, exact + 0.5_dp, view, stat(11))
    call view%forward(p, low, stat(12), std=high)
    call expect(all(abs(low - mean) < 1e-12_dp) .and. all(high > 0.1_dp), "calibrate")
    call expect(all(stat == 0), "distributions")

    call model%at(reshape([1.5_dp], [1, 1]), view, stat(1))
    call view%forward(p, low(:1, :), stat(2))
    call expect(all(abs(2*low(1, :) - mean(2, :) - mean(3, :)) < 1e-5_dp), "between two nodes")
    call u%write_vtu("fortran.vtu", stat(3))
    inquire (file="fortran.vtu", exist=written)
    call expect(all(stat == 0) .and. written, "a picture")

    call model%select([1, 3], view, stat(1))
    y = exact(::2, :)
    y(1, 2) = pddlvm_failure()
    call view%infer(y, stat(2), noise=[0.01_dp], known=p(2:, :), parameters=k, seed=3)
    call k%sample(1, draws, stat(3))
    call expect(all(abs(sum(draws(1, :, :), 2)/500 - p(1, :)) < 0.02_dp), "infer")
    call infer_the_noise(view, exact(::2, :), p)
    call ways_out(view)
    call view%train_observer(2*exact(::2, :), observer, stat(4), apply=double, steps=32, &
                             covariance=reshape([1e-4_dp, 0.0_dp, 0.0_dp, 1e-4_dp], [2, 2]))
    call observer%infer(2*exact(::2, :), stat(5), known=p(2:, :), solution=u)
    call u%moments(mean, stat(6), status=status)
    call expect(all(stat == 0) .and. all(status == 0) .and. all(abs(mean - exact) < 0.03_dp), "observe")
    call u%destroy()
    call k%destroy()
    call view%destroy()
    call observer%destroy()
  end subroutine

  !> The second gauge is off by 1, which its own noise must explain.
  subroutine infer_the_noise(view, exact, p)
    type(pddlvm_model), intent(in) :: view
    real(dp), intent(in) :: exact(:, :), p(:, :)
    type(pddlvm_distribution) :: k, noise
    type(pddlvm_noise_prior) :: priors(2)
    real(dp) :: y(2, size(p, 2)), levels(2, size(p, 2)), mean(1, size(p, 2)), r_hat(1, size(p, 2))
    real(dp), allocatable :: draws(:, :, :)
    integer :: stat(5)
    priors(1) = pddlvm_noise_prior(probabilities=[0.0_dp, 1.0_dp], values=[0.005_dp, 0.01_dp])
    priors(2) = pddlvm_noise_prior(PDDLVM_LOGUNIFORM, 0.01_dp, 10.0_dp)
    y = exact
    y(2, :) = y(2, :) + 1
    call view%infer(y, priors, stat(1), groups=[1, 2], known=p(2:, :), parameters=k, noise_levels=noise)
    call k%moments(mean, stat(2))
    call noise%moments(levels, stat(3))
    call k%diagnostics(stat(4), r_hat=r_hat)
    call expect(all(stat(:4) == 0) .and. all(abs(mean(1, :) - p(1, :)) < 0.05_dp) .and. all(levels(2, :) > 1), "noise")
    call k%report("posterior.html", stat(5), case=0)
    call expect(all(r_hat < 1.1_dp) .and. stat(5) /= 0, "diagnostics")
    call expect(index(k%verdict(), "ok: ") == 1, "verdict")
    call noise%draws(1, draws, stat(1))
    call expect(stat(1) == 0 .and. abs(sum(draws(2, :, :))/size(draws(2, :, :)) - levels(2, 1)) < 1e-6_dp, "draws")
    call k%destroy()
    call noise%destroy()
  end subroutine

  subroutine ways_out(view)
    type(pddlvm_model), intent(in) :: view
    real(dp), allocatable :: first(:), total(:), errors(:), first_of_each(:, :), total_of_each(:, :)
    integer :: stat(3)
    logical :: written
    call view%sensitivity(first, total, stat(1), total_error=errors, options="draws = 1024")
    call view%sensitivity(first_of_each, total_of_each, stat(2), options="draws = 1024")
    call view%export("view.c", stat(3))
    inquire (file="view.c", exist=written)
    call expect(all(stat == 0) .and. written, "export")
    call expect(view%factor_name(2) == view%parameter_name(2), "the name of a factor")
    call expect(abs(first(1) + total(2) - 1) < 0.05_dp .and. all(errors < 0.05_dp), "sensitivity")
    call expect(all(abs(total_of_each(:, 2) - total) < 0.05_dp), "sensitivity of each")
  end subroutine

  subroutine expect(ok, what)
    logical, intent(in) :: ok
    character(len=*), intent(in) :: what
    if (ok) return
    print *, "failed: ", trim(what)
    error stop
  end subroutine
end module

program test
  use, intrinsic :: ieee_arithmetic
  use bidiagonal
  implicit none
  type(pddlvm_problem) :: problem, copy
  type(pddlvm_model) :: model
  real(dp) :: p(2, 4), exact(n, 4), wide(2*n, 4), std(n, 4), k(1, 4), steps
  integer :: stat, status(4)
  character(len=500) :: message
  logical :: trapping

  message = ""
  call problem%create(n)
  call problem%add_field("ends", [0, 2])
  call problem%check(stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "count from 0 or 1") > 0, message)

  call problem%create(n, "bidiagonal")
  call problem%add_parameter("k", PDDLVM_UNIFORM, 1.0_dp, 2.0_dp)
  call problem%add_parameter("f", PDDLVM_LOGNORMAL, [0.0_dp], [0.1_dp], known=.true.)
  call problem%set_residual(residual)
  call problem%set_jacobian(jacobian)
  call problem%set_tangent(tangent)
  call problem%set_adjoint(adjoint)
  call problem%set_preconditioner(preconditioner, transposable=.true.)
  call problem%set_progress(go_on)
  call problem%set_linear(.true.)
  call problem%set_initial([0.0_dp, 0.0_dp, 1.0_dp])
  call problem%set_sparsity([1, 3, 5, 6], [1, 2, 2, 3, 3])
  call problem%add_field("heat", [1, 2, 3])
  call problem%set_coordinates(reshape([0.0_dp, 1.0_dp, 2.0_dp], [1, n]))
  call problem%set_components([1, 1, 1])
  call problem%set_cells(reshape([1, 2, 2, 3], [2, 2]), cell_type="line")
    call problem%set_point_values(reshape([3, 3], [2, 1]), [1.0_dp])
  last_row = 4
  call problem%check(stat, message)
  call expect(stat == PDDLVM_ERROR_HOST .and. index(message, "run from 1 to 3") > 0, message)
  last_row = 2
  call problem%train(model, stat, message, steps=1500, seconds=600.0_dp, options="width = 12"//new_line("a")//"depth = 2")
  call expect(stat == 0, message)
  call model%summary_number("steps", steps, stat)
  call expect(all([nint(steps) == 1500, index(model%warnings(), "host failed") > 0]), model%summary())
  call expect(all([model%parameter_name(2) == "f_0", model%known() == 1, model%dofs() == n]), "names and sizes")

  p = reshape([1.5_dp, 1.1_dp, 1.2_dp, 0.9_dp, pddlvm_failure(), 1.0_dp, 1e300_dp, 1.0_dp], shape(p))
  call problem%solve(p, exact, stat, message, status=status)
  call expect(stat == 0 .and. abs(exact(3, 2) - 3*0.9_dp/1.2_dp) < 1e-12_dp .and. status(4) == PDDLVM_CASE_UNCONVERGED, "solve")

  ! Sections and expressions, with a NaN among the cases.
  wide = 7
  call model%forward(p(:, 4:1:-1), wide(1::2, 4:1:-1), stat, message, std=std, status=status(4:1:-1))
  call expect(stat == 0 .and. all(status == [0, 0, PDDLVM_CASE_INVALID, PDDLVM_CASE_OUTSIDE]), "statuses")
  call expect(all(abs(wide(1::2, :2) - exact(:, :2)) < 0.01_dp) .and. all(nint(wide(2::2, :)) == 7), "forward")
  call expect(all([ieee_is_nan(wide(1, 3)), all(std(:, 3:) > 0), pddlvm_status_name(status(3)) == "invalid"]), "NaN")
  call model%inverse(2*exact(:, :2)/2, k(:, :2), stat, message, known=p(2:, :2))
  call expect(stat == 0 .and. all(abs(k(1, :2) - p(1, :2)) < 0.02_dp), "inverse")
  call uncertainty(problem, model, p(:, :2), exact(:, :2))
  call ieee_get_halting_mode(ieee_invalid, trapping)
  call expect(trapping, "the traps are still on")

  call model%forward(p, wide(:n, :3), stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "column for each case") > 0, message)
  call model%forward(p(:, 1), wide(:, 1), stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "has 6 values, but needs 3") > 0, message)
  call model%destroy()
  call model%forward(p, exact, stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "closed") > 0, message)
  copy = problem
  call problem%destroy()
  call copy%check(stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "closed") > 0, message)
  call copy%destroy()
end program
