! The callbacks of a problem with complex unknowns. Part of pddlvm.f90.

  abstract interface
    subroutine complex_residual_procedure(u, p, r)
      import :: dp
      complex(dp), intent(in) :: u(:)
      real(dp), intent(in) :: p(:)
      complex(dp), intent(out) :: r(:)
    end subroutine

    subroutine complex_jacobian_procedure(u, p, jacobian)
      import :: dp, pddlvm_matrix
      complex(dp), intent(in) :: u(:)
      real(dp), intent(in) :: p(:)
      type(pddlvm_matrix), intent(inout) :: jacobian
    end subroutine

    !> Sets out = J v, or J^H v.
    subroutine complex_action_procedure(u, p, v, out)
      import :: dp
      complex(dp), intent(in) :: u(:), v(:)
      real(dp), intent(in) :: p(:)
      complex(dp), intent(out) :: out(:)
    end subroutine

    !> Sets out = P^-1 r, or P^-H r.
    subroutine complex_preconditioner_procedure(r, transpose, out)
      import :: dp
      complex(dp), intent(in) :: r(:)
      logical, intent(in) :: transpose
      complex(dp), intent(out) :: out(:)
    end subroutine

    subroutine complex_solve_procedure(p, u, start)
      import :: dp
      real(dp), intent(in) :: p(:)
      complex(dp), intent(out) :: u(:)
      complex(dp), intent(in), optional :: start(:)
    end subroutine

    subroutine complex_output_procedure(u, p, out)
      import :: dp
      complex(dp), intent(in) :: u(:)
      real(dp), intent(in) :: p(:)
      real(dp), intent(out) :: out(:)
    end subroutine

    subroutine complex_function_procedure(x, out)
      import :: dp
      complex(dp), intent(in) :: x(:)
      real(dp), intent(out) :: out(:)
    end subroutine
  end interface
