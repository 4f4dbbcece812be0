!> A complex problem in Fortran: (2 + i k) u_j - u_(j-1) = 1, with u = 0 before the first unknown.
module chain
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use pddlvm
  implicit none
  integer, parameter :: n = 4
  complex(dp), parameter :: i = (0, 1)
  integer :: stat
  character(len=300) :: message = ""
contains
  subroutine solve(p, u, start)
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: u(:)
    complex(dp), intent(in), optional :: start(:)
    integer :: j
    if (present(start)) call expect(size(start) == n, "the size of start")
    u(1) = 1/(2 + i*p(1))
    do j = 2, n
      u(j) = (1 + u(j - 1))*u(1)
    end do
  end subroutine

  subroutine tangent(u, p, v, out)
    complex(dp), intent(in) :: u(:), v(:)
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: out(:)
    out = (2 + i*p(1))*v - eoshift(v, -1) + 0*u
  end subroutine

  subroutine adjoint(u, p, v, out)
    complex(dp), intent(in) :: u(:), v(:)
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: out(:)
    out = (2 - i*p(1))*v - eoshift(v, 1) + 0*u
  end subroutine

  subroutine preconditioner(r, transpose, out)
    complex(dp), intent(in) :: r(:)
    logical, intent(in) :: transpose
    complex(dp), intent(out) :: out(:)
    out = r/merge(2 - 1.5_dp*i, 2 + 1.5_dp*i, transpose)
  end subroutine

  subroutine residual(u, p, r)
    complex(dp), intent(in) :: u(:)
    real(dp), intent(in) :: p(:)
    complex(dp), intent(out) :: r(:)
    call tangent(u, p, u, r)
    r = r - 1
  end subroutine

  subroutine jacobian(u, p, matrix)
    complex(dp), intent(in) :: u(:)
    real(dp), intent(in) :: p(:)
    type(pddlvm_matrix), intent(inout) :: matrix
    call matrix%add_csr([1, 2, 3, 4, 5], [1, 2, 3, 4], spread(1 + i*p(1), 1, size(u)))
    call matrix%add([1, 2], [1, 2], reshape([1 + 0*i, 0*i, 0*i, 1 + 0*i], [2, 2]))
    call matrix%add(3, 3, 1 + 0*i)
    call matrix%add([4, 2, 3, 4], [4, 1, 2, 3], [1.0_dp, -1.0_dp, -1.0_dp, -1.0_dp])
  end subroutine

  subroutine amplitude(u, p, out)
    complex(dp), intent(in) :: u(:)
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: out(:)
    out = abs(u(n)) + 0*p(1)
  end subroutine

  subroutine phase(u, out)
    complex(dp), intent(in) :: u(:)
    real(dp), intent(out) :: out(:)
    out = atan2(aimag(u), real(u))
  end subroutine

  subroutine expect(ok, what)
    logical, intent(in) :: ok
    character(len=*), intent(in) :: what
    if (ok) return
    print *, "failed: ", what, ": ", trim(message)
    error stop 1
  end subroutine
end module

program complex_unknowns
  use chain
  implicit none
  real(dp), parameter :: k(1, 1) = 1.3_dp
  type(pddlvm_problem) :: problem
  type(pddlvm_model) :: model, view
  type(pddlvm_distribution) :: answer
  complex(dp) :: truth(n), u(n), slopes(1, n, 1), one(1, 1), high(1, 1), draws(1, 1, 3)
  real(dp) :: std(n), mean(1, 1), spread_of(1, 1), angle(1)

  call solve(k(:, 1), truth)
  call problem%create(n)
  call problem%set_complex_residual(residual)
  call problem%check(stat, message)
  call expect(index(message, "is_complex=.true.") > 0, "a real problem refuses a complex residual")

  call problem%create(n, "chain", is_complex=.true.)
  call problem%add_parameter("k", PDDLVM_UNIFORM, 1.0_dp, 2.0_dp)
  call problem%set_initial(truth)
  call problem%set_complex_residual(residual)
  call problem%set_complex_jacobian(jacobian)
  call problem%add_output_of_complex("tip", amplitude)
  call problem%solve(k(:, 1), u, stat, message)
  call expect(all([stat == 0, problem%dofs() == n, abs(u - truth) < 1e-9_dp]), "solve")
  call problem%train(model, stat, message, steps=300, options="width = 12"//new_line("a")//"depth = 2")
  call expect(all([stat == 0, model%is_complex(), model%dofs() == n]), "train")

  call problem%set_complex_tangent(tangent)
  call problem%set_complex_adjoint(adjoint)
  call problem%set_complex_preconditioner(preconditioner, transposable=.true.)
  call problem%set_complex_solve(solve)
  call problem%check(stat, message)
  call expect(stat == 0, "the other callbacks")

  call model%forward(k(:, 1), u, stat, message, std)
  call expect(stat == 0 .and. maxval(abs(u - truth)) < 0.01_dp .and. all(std > 0), "forward")
  call model%inverse(truth, mean(:, 1), stat, message)
  call expect(stat == 0 .and. abs(mean(1, 1) - k(1, 1)) < 0.05_dp, "inverse")
  call model%derivatives(k, slopes, stat, message)
  call expect(stat == 0 .and. abs(slopes(1, 1, 1) + i*truth(1)**2) < 0.03_dp, "derivatives")
  call model%output("tip", view, stat, message)
  call view%forward(k, mean, stat, message)
  call expect(stat == 0 .and. abs(mean(1, 1) - abs(truth(n))) < 0.01_dp, "an output")

  call model%combine(reshape([0*i, 0*i, 0*i, i], [n, 1]), view, stat, message)
  call view%forward_distribution(k, answer, stat, message)
  call answer%moments(one, stat, message, spread_of)
  call expect(stat == 0 .and. abs(one(1, 1) - i*truth(n)) < 0.01_dp, "moments")
  call answer%interval(0.95_dp, one, high, stat, message)
  call expect(stat == 0 .and. abs(aimag(high(1, 1) - one(1, 1))/spread_of(1, 1) - 3.92_dp) < 0.01_dp, "interval")
  call answer%sample(0, draws, stat, message)
  call expect(stat == 0 .and. maxval(abs(draws - i*truth(n))) < 0.05_dp, "sample")
  call answer%transform_complex(1, phase, mean, spread_of, stat, message)
  call phase([i*truth(n)], angle)
  call expect(stat == 0 .and. abs(mean(1, 1) - angle(1)) < 0.02_dp, "phase")

  call view%infer(reshape([i*truth(n)], [1, 1]), stat, message, noise=[0.01_dp], parameters=answer)
  call answer%moments(mean, stat, message)
  call expect(stat == 0 .and. abs(mean(1, 1) - k(1, 1)) < 0.05_dp, "infer")
  call answer%destroy()
  call view%destroy()
  call model%destroy()
  call problem%destroy()
end program
