!> Correlated, tabulated, periodic and spatial priors in Fortran, for a solver that answers its parameters.
module echo
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
contains
  subroutine solve(p, u, start)
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: u(:)
    real(dp), intent(in), optional :: start(:)
    u = p
    if (present(start)) error stop "a start that nobody gave"
  end subroutine
end module

program priors
  use pddlvm
  use echo
  implicit none
  real(dp), parameter :: points(2, 3) = reshape([0, 0, 1, 0, 0, 1], [2, 3])
  real(dp), parameter :: p(7) = [0.5_dp, 2.0_dp, 1.25_dp, -1.0_dp, 3.0_dp, 2.5_dp, 400.0_dp]
  type(pddlvm_problem) :: problem
  real(dp) :: u(7)
  integer :: stat
  character(len=300) :: message = ""

  call problem%create(7)
  call problem%add_random_field("k", points, 0.5_dp, log=.true., modes=1)
  call problem%add_correlated("c", PDDLVM_NORMAL, [0.0_dp], reshape([2.0_dp, 1.0_dp, 1.0_dp, 3.0_dp], [2, 2]), known=.true.)
  call problem%add_quantiles("q", [0.0_dp, 0.5_dp, 1.0_dp], [1.0_dp, 2.0_dp, 4.0_dp])
  call problem%add_parameter("angle", PDDLVM_PERIODIC, 0.0_dp, 360.0_dp)
  call problem%set_solve(solve)
  call problem%solve(p, u, stat, message)
  if (stat /= 0 .or. maxval(abs(u - p)) > 0) error stop "the solver did not get the values"

  call problem%add_correlated("d", PDDLVM_NORMAL, [0.0_dp], points)
  call problem%solve(p, u, stat, message)
  if (stat /= PDDLVM_ERROR_ARGUMENT .or. index(message, "not square") == 0) error stop "a covariance that is not square"
  call problem%destroy()
end program
