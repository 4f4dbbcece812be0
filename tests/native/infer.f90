!> One posterior with the host at hand, from Fortran.
module calibrating
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use pddlvm
  implicit none
  character(len=300) :: message = ""
contains
  subroutine solve(p, u, start)
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: u(:)
    real(dp), intent(in), optional :: start(:)
    if (present(start)) u = start
    u = exp(-p(1)*[1, 2, 3])
  end subroutine

  subroutine turn(p, u, start)
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: u(:)
    complex(dp), intent(in), optional :: start(:)
    if (present(start)) u = start
    u = exp(cmplx(0, p(1), dp))
  end subroutine

  subroutine total(u, p, out)
    real(dp), intent(in) :: u(:), p(:)
    real(dp), intent(out) :: out(:)
    out = sum(u) - p(1)
  end subroutine

  subroutine expect(condition, what)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: what
    if (condition) return
    print "(3a)", what, ": ", trim(message)
    error stop
  end subroutine

  subroutine expect_near(distribution, truth, what)
    type(pddlvm_distribution), intent(in) :: distribution
    real(dp), intent(in) :: truth
    character(len=*), intent(in) :: what
    real(dp) :: mean(1, 1), std(1, 1)
    integer :: stat
    call distribution%moments(mean, stat, message, std=std)
    call expect(stat == 0 .and. abs(mean(1, 1) - truth) < std(1, 1) .and. std(1, 1) < 1e-3_dp, what)
  end subroutine
end module

program infer
  use calibrating
  implicit none
  real(dp), parameter :: k = 1.3_dp, u(3) = exp(-k*[1, 2, 3])
  type(pddlvm_problem) :: problem
  type(pddlvm_model) :: model
  type(pddlvm_distribution) :: parameters, noise
  real(dp) :: shift
  integer :: stat

  call problem%create(3)
  call problem%add_parameter("k", PDDLVM_UNIFORM, 0.5_dp, 3.0_dp)
  call problem%set_solve(solve)
  call problem%add_output("total", total)
  call problem%infer(u([3, 1]), stat, message, unknowns=[3, 1], noise=[1e-4_dp], parameters=parameters, model=model, &
                     max_solves=20)
  call expect_near(parameters, k, "some unknowns")
  call model%summary_number("host_check.shift", shift, stat, message)
  call expect(stat == 0 .and. shift < 0.5_dp, "the host's check")
  call problem%infer([sum(u) - k], stat, message, outputs=["total"], parameters=parameters, noise_levels=noise, &
                     priors=[pddlvm_noise_prior(PDDLVM_LOGUNIFORM, 1e-4_dp, 2e-4_dp)], max_solves=20)
  call expect_near(noise, 1.45e-4_dp, "an unknown noise")
  call expect_near(parameters, k, "an output")
  call problem%set_coordinates(reshape([0.0_dp, 1.0_dp, 2.0_dp], [1, 3]))
  call problem%set_cells(reshape([1, 2, 2, 3], [2, 2]))
  call problem%infer([sum(u(2:))/2], stat, message, points=reshape([1.5_dp], [1, 1]), noise=[1e-4_dp], &
                     parameters=parameters, max_solves=20)
  call expect_near(parameters, k, "a point")
  call problem%infer(u, stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "noise") > 0, "no noise")
  call problem%destroy()

  call problem%create(1, is_complex=.true.)
  call problem%add_parameter("k", PDDLVM_UNIFORM, 0.5_dp, 3.0_dp)
  call problem%set_complex_solve(turn)
  call problem%infer([exp(cmplx(0, 1, dp))*(0, 1)], stat, message, weights=reshape([(0.0_dp, 1.0_dp)], [1, 1]), &
                     noise=[1e-4_dp], parameters=parameters, max_solves=20)
  call expect_near(parameters, 1.0_dp, "complex readings")
  call parameters%destroy()
  call noise%destroy()
  call model%destroy()
  call problem%destroy()
end program
