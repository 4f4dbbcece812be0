!> The rod of examples/c/rod.c: -(k(x) (1 + u / 2) u')' = f, with u = 0 at both ends.
module rod_solver
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  integer, parameter :: cells = 60, materials = 3
contains
  !> The parameter vector is the three conductivities, and then f.
  subroutine heat_balance(u, p, r)
    real(dp), intent(in) :: u(:), p(:)
    real(dp), intent(out) :: r(:)
    real(dp), parameter :: h = 1.0_dp/cells
    real(dp) :: flux
    integer :: e
    r = -p(materials + 1)*h
    do e = 1, cells
      flux = p(ceiling(materials*(e - 0.5_dp)*h))*(1 + (u(e) + u(e + 1))/4)*(u(e + 1) - u(e))/h
      r(e) = r(e) - flux
      r(e + 1) = r(e + 1) + flux
    end do
    r([1, cells + 1]) = u([1, cells + 1])
  end subroutine
end module

program rod
  use pddlvm
  use rod_solver
  implicit none
  type(pddlvm_problem) :: problem
  type(pddlvm_model) :: model
  real(dp), parameter :: p(4) = [0.7_dp, 1.6_dp, 1.1_dp, 5.0_dp]
  real(dp) :: exact(cells + 1), u(cells + 1), u_std(cells + 1), k(materials), k_std(materials)
  character(len=1000) :: message
  integer :: stat, i

  call problem%create(cells + 1, name="rod")
  call problem%add_parameter("k", PDDLVM_LOGUNIFORM, 0.5_dp, 2.0_dp, size=materials)
  call problem%add_parameter("f", PDDLVM_UNIFORM, 4.0_dp, 8.0_dp, known=.true.)
  call problem%set_residual(heat_balance)

  call problem%train(model, stat, message, seed=1, steps=2000)
  if (stat == 0) call problem%solve(p, exact, stat, message)
  if (stat == 0) call model%forward(p, u, stat, message, std=u_std)
  if (stat == 0) call model%inverse(exact, k, stat, message, known=p(4:), std=k_std)
  if (stat /= 0) then
    print "(a)", trim(message)
    error stop
  end if

  if (model%warnings() /= "") print "(a)", model%warnings()
  print "(3(a, f8.5))", "u(0.5) =", u(cells/2 + 1), " +-", u_std(cells/2 + 1), ", solved", exact(cells/2 + 1)
  print "(a, ' =', f7.4, ' +-', f7.4, ', true', f7.4)", (model%parameter_name(i), k(i), k_std(i), p(i), i=1, materials)
  if (any(abs(u - exact) > 2e-4_dp) .or. any(abs(k - p(:materials)) > 2e-2_dp)) error stop "not accurate"
  if (abs(u(cells/2 + 1) - exact(cells/2 + 1)) > 4*u_std(cells/2 + 1)) error stop "not within the error bar"
  call model%destroy()
  call problem%destroy()
end program
