! The Jacobian. The library keeps an error here, and ends its own call with it. Part of pddlvm.f90.

  subroutine add_entry(self, row, column, value)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: row, column
    real(dp), intent(in) :: value
    call add_entries(self, [row], [column], [value])
  end subroutine

  subroutine add_entries(self, rows, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    real(dp), intent(in) :: values(:)
    integer(c_int) :: code
    code = pddlvm_matrix_add_entries(self%handle, common_size([size(rows), size(columns), size(values)]), &
                                     int(rows, long), int(columns, long), values, base)
  end subroutine

  subroutine add_block(self, rows, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    real(dp), intent(in) :: values(:, :)
    call add_entries(self, [spread(rows, 2, size(values, 2))], [spread(columns, 1, size(values, 1))], [values])
  end subroutine

  subroutine add_csr(self, row_start, columns, values)
    class(pddlvm_matrix), intent(inout) :: self
    integer, intent(in) :: row_start(:), columns(:)
    real(dp), intent(in) :: values(:)
    integer(c_int) :: code
    code = pddlvm_matrix_add_csr(self%handle, size(row_start, kind=long) - 1, int(row_start, long), &
                                 int(min(size(columns), size(values)), long), int(columns, long), values, base)
  end subroutine

  !> The length that some arrays share, or -1, which the library refuses.
  integer(long) function common_size(sizes)
    integer, intent(in) :: sizes(:)
    common_size = merge(sizes(1), -1, all(sizes == sizes(1)))
  end function
