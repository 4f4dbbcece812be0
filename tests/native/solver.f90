!> A host's own solver, its solved cases and its outputs in Fortran, on u_i = f exp(-k (i - 1) / 4).
module decay
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use pddlvm
  implicit none
  integer, parameter :: n = 5
  real(dp), parameter :: fresh(2) = [1.3_dp, 1.6_dp]
  real(dp) :: largest_k = 2 ! that the solver can handle
  integer :: calls = 0, starts = 0, reported = 0
  integer :: stat
  character(len=300) :: message = ""
contains
  function exact(p) result(u)
    real(dp), intent(in) :: p(2)
    real(dp) :: u(n)
    u = p(2)*exp(-p(1)*[0, 1, 2, 3, 4]/4)
  end function

  subroutine solve(p, u, start)
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: u(:)
    real(dp), intent(in), optional :: start(:)
    calls = calls + 1
    if (present(start)) then
      call expect(size(start) == n, "the size of start")
      starts = starts + 1
    end if
    u = exact(p)
    if (p(1) > largest_k) u(1) = pddlvm_failure()
  end subroutine

  subroutine square(u, p, out)
    real(dp), intent(in) :: u(:), p(:)
    real(dp), intent(out) :: out(:)
    out = u(n)**2 + 0*p(1)
  end subroutine

  subroutine scaled(u, p, out)
    real(dp), intent(in) :: u(:), p(:)
    real(dp), intent(out) :: out(:)
    out = p(1)*u(:2)
  end subroutine

  logical function watch(progress)
    type(pddlvm_progress), intent(in) :: progress
    reported = int(progress%solves)
    watch = progress%seconds_left >= -1
  end function

  subroutine expect(ok, what)
    logical, intent(in) :: ok
    character(len=*), intent(in) :: what
    if (ok) return
    print *, "failed: ", what, "; the last message is: ", trim(message)
    error stop
  end subroutine

  subroutine expect_near(model, truth, what)
    type(pddlvm_model), intent(in) :: model
    real(dp), intent(in) :: truth(:)
    character(len=*), intent(in) :: what
    real(dp) :: mean(size(truth))
    call expect(stat == PDDLVM_OK, what)
    call model%forward(fresh, mean, stat, message)
    call expect(stat == PDDLVM_OK, what)
    call expect(all(abs(mean - truth) < 0.02_dp), what)
  end subroutine

  subroutine declare(problem)
    type(pddlvm_problem), intent(inout) :: problem
    call problem%create(n)
    call problem%add_parameter("p", PDDLVM_UNIFORM, 1.0_dp, 2.0_dp, size=2)
  end subroutine
end module

program solver
  use decay
  implicit none
  integer, parameter :: side = 5
  character(len=*), parameter :: folder = 'solver "runs" '//achar(92)//'n'
  type(pddlvm_problem) :: problem
  type(pddlvm_model) :: model, view
  real(dp) :: p(2, side**2), u(n, side**2), solution(n)
  integer :: i, j, status
  logical :: made

  do j = 1, side
    do i = 1, side
      p(:, i + side*(j - 1)) = 1 + ([i, j] - 0.5_dp)/side
    end do
  end do
  do i = 1, side**2
    u(:, i) = exact(p(:, i))
  end do

  call declare(problem)
  call problem%add_cases(p, u(:, 2:))
  call problem%train(model, stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "column for each case") > 0, "too few solutions")
  call declare(problem)
  call problem%add_cases(p, u(2:, :))
  call problem%train(model, stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "4 values") > 0, "short solutions")
  call declare(problem)
  call problem%add_output("u", square)
  call problem%train(model, stat, message)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. index(message, "a name is") > 0, "a reserved name")

  call declare(problem)
  call problem%add_cases(p, u)
  call problem%train(model, stat, message, forward_map="kernel")
  call expect_near(model, exact(fresh), "cases alone")

  call declare(problem)
  call problem%set_solve(solve)
  call problem%set_progress(watch)
  call problem%add_output("square", square)
  call problem%add_output("scaled", scaled, size=2)
  call execute_command_line("rm -rf '"//folder//"'")
  call problem%train(model, stat, message, max_solves=30, cases=folder)
  call expect_near(model, exact(fresh), "a solver alone")
  call expect(calls <= 30 .and. reported == calls .and. starts > 0 .and. starts < calls, "the counts")
  inquire (file=folder//"/.", exist=made)
  call expect(made, "the folder of cases")
  call problem%solve(fresh, solution, stat, message)
  call model%output("square", view, stat, message)
  call expect_near(view, [solution(n)**2], "an output")
  call model%output(["scaled  ", "square  "], view, stat, message)
  call expect_near(view, [fresh(1)*solution(:2), solution(n)**2], "two outputs")

  largest_k = 1.7_dp
  call problem%train(model, stat, message, max_solves=30)
  call expect_near(model, exact(fresh), "a solver that fails in a region")
  call model%forward([1.95_dp, 1.5_dp], solution, stat, message, status=status)
  call expect(status == PDDLVM_CASE_FAILING, "the status there")

  call view%destroy()
  call model%destroy()
  call problem%destroy()
end program
