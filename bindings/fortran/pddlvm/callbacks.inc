! From C's callbacks to Fortran's. Part of pddlvm.f90.

  integer(c_int) function on_residual(user, count, u, p, r) bind(c, name="")
    type(c_ptr), value :: user, u, p, r
    integer(long), value :: count
    type(callbacks), pointer :: host
    real(dp), pointer :: states(:, :), cases(:, :), residuals(:, :)
    integer :: i
    call c_f_pointer(user, host)
    call c_f_pointer(u, states, [host%dofs, int(count)])
    call c_f_pointer(p, cases, [host%parameters, int(count)])
    call c_f_pointer(r, residuals, [host%dofs, int(count)])
    do i = 1, int(count)
      call host%residual(states(:, i), cases(:, i), residuals(:, i))
    end do
    on_residual = PDDLVM_DONE
  end function

  integer(c_int) function on_jacobian(user, u, p, handle) bind(c, name="")
    type(c_ptr), value :: user, handle
    real(dp), intent(in) :: u(*), p(*)
    type(callbacks), pointer :: host
    type(pddlvm_matrix) :: matrix
    call c_f_pointer(user, host)
    matrix%handle = handle
    call host%jacobian(u(:host%dofs), p(:host%parameters), matrix)
    on_jacobian = PDDLVM_DONE
  end function

  integer(c_int) function on_tangent(user, count, u, p, v, out) bind(c, name="")
    type(c_ptr), value :: user, v, out
    integer(long), value :: count
    real(dp), intent(in) :: u(*), p(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_tangent = act(host%tangent, u(:host%dofs), p(:host%parameters), int(count), v, out)
  end function

  integer(c_int) function on_adjoint(user, count, u, p, v, out) bind(c, name="")
    type(c_ptr), value :: user, v, out
    integer(long), value :: count
    real(dp), intent(in) :: u(*), p(*)
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_adjoint = act(host%adjoint, u(:host%dofs), p(:host%parameters), int(count), v, out)
  end function

  integer(c_int) function act(action, u, p, count, v, out)
    procedure(action_procedure) :: action
    real(dp), intent(in) :: u(:), p(:)
    integer, intent(in) :: count
    type(c_ptr), intent(in) :: v, out
    real(dp), pointer :: vectors(:, :), products(:, :)
    integer :: i
    call c_f_pointer(v, vectors, [size(u), count])
    call c_f_pointer(out, products, [size(u), count])
    do i = 1, count
      call action(u, p, vectors(:, i), products(:, i))
    end do
    act = PDDLVM_DONE
  end function

  integer(c_int) function on_preconditioner(user, count, transpose, r, out) bind(c, name="")
    type(c_ptr), value :: user, r, out
    integer(long), value :: count
    integer(c_int), value :: transpose
    type(callbacks), pointer :: host
    real(dp), pointer :: residuals(:, :), results(:, :)
    integer :: i
    call c_f_pointer(user, host)
    call c_f_pointer(r, residuals, [host%level, int(count)])
    call c_f_pointer(out, results, [host%level, int(count)])
    do i = 1, int(count)
      call host%preconditioner(residuals(:, i), transpose /= 0, results(:, i))
    end do
    on_preconditioner = PDDLVM_DONE
  end function

  integer(c_int) function on_progress(user, progress) bind(c, name="")
    type(c_ptr), value :: user
    type(pddlvm_progress), intent(in) :: progress
    type(callbacks), pointer :: host
    call c_f_pointer(user, host)
    on_progress = merge(PDDLVM_DONE, PDDLVM_STOP, host%progress(progress))
  end function

  integer(c_int) function on_function(user, count, x, out) bind(c, name="")
    type(c_ptr), value :: user, x, out
    integer(long), value :: count
    type(mapping), pointer :: map
    real(dp), pointer :: inputs(:, :), outputs(:, :)
    integer :: i
    call c_f_pointer(user, map)
    call c_f_pointer(x, inputs, [map%inputs, int(count)])
    call c_f_pointer(out, outputs, [map%outputs, int(count)])
    do i = 1, int(count)
      if (associated(map%of_complex)) then
        call map%of_complex([joined(inputs(:, i:i))], outputs(:, i))
      else
        call map%apply(inputs(:, i), outputs(:, i))
      end if
    end do
    on_function = PDDLVM_DONE
  end function
