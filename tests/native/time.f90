!> Steps in time from Fortran, on u' = -k u by implicit Euler. The state also counts the steps.
module stepping
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use pddlvm
  implicit none
  real(dp), parameter :: times(4) = [1.0_dp, 1.5_dp, 2.5_dp, 3.0_dp]
  character(len=300) :: message = ""
contains
  subroutine begin(p, state)
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: state(:)
    state = [p(2), 1.0_dp, 0.0_dp]
  end subroutine

  subroutine residual(u, p, step, r)
    real(dp), intent(in) :: u(:), p(:)
    type(pddlvm_step), intent(in) :: step
    real(dp), intent(out) :: r(:)
    call expect(nint(step%state(3)) == step%index - 1 .and. abs(step%t - times(step%index + 1)) < 1e-12_dp, "the step")
    r = (1 + step%dt*p(1))*u - step%state(:2)
  end subroutine

  subroutine jacobian(u, p, step, matrix)
    real(dp), intent(in) :: u(:), p(:)
    type(pddlvm_step), intent(in) :: step
    type(pddlvm_matrix), intent(inout) :: matrix
    integer :: i
    do i = 1, size(u)
      call matrix%add(i, i, 1 + step%dt*p(1))
    end do
  end subroutine

  subroutine advance(u, p, step, state)
    real(dp), intent(in) :: u(:), p(:)
    type(pddlvm_step), intent(in) :: step
    real(dp), intent(out) :: state(:)
    state = [u, step%state(3) + 1 + 0*p(1)]
  end subroutine

  subroutine expect(ok, what)
    logical, intent(in) :: ok
    character(len=*), intent(in) :: what
    if (ok) return
    print *, "failed: ", what, "; the last message is: ", trim(message)
    error stop
  end subroutine
end module

program time
  use stepping
  implicit none
  real(dp), parameter :: fresh(2) = [1.5_dp, 1.2_dp], last = 1/(1.75_dp*2.5_dp*1.75_dp)
  type(pddlvm_problem) :: problem
  type(pddlvm_model) :: model, sensor, view
  real(dp) :: u(8), mean(2)
  integer :: stat

  call problem%create(2)
  call problem%add_parameter("p", PDDLVM_UNIFORM, 1.0_dp, 2.0_dp, size=2, known=.true.)
  call problem%set_times(times)
  call problem%set_begin(begin, size=3)
  call problem%set_step_residual(residual)
  call problem%set_step_jacobian(jacobian)
  call problem%set_advance(advance)
  call problem%solve(fresh, u, stat, message)
  call expect(stat == 0 .and. abs(u(8) - last) < 1e-12_dp, "a sweep")

  call problem%train(model, stat, message, max_solves=20)
  call expect(stat == 0, "training")
  call expect(size(model%times()) == 4, "times")
  call expect(model%dofs() == 8, "dofs")
  call model%select([1], sensor, stat, message)
  call sensor%at_times([4.0_dp], view, stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "run from 1 to 3") > 0, "a time outside")
  call sensor%at_times([1.0_dp, 3.0_dp], view, stat, message)
  call view%forward(fresh, mean, stat, message)
  call expect(stat == 0 .and. all(abs(mean - 1.2_dp*[1.0_dp, last]) < 1e-3_dp), "a view at two times")
  call view%destroy()
  call sensor%destroy()
  call model%destroy()
  call problem%destroy()
end program
