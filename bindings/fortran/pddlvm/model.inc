! Models and their queries. Part of pddlvm.f90.

  subroutine replace(model, handle)
    class(pddlvm_model), intent(inout) :: model
    type(c_ptr), intent(in) :: handle
    if (.not. c_associated(handle)) return
    call model%destroy()
    model%handle = handle
  end subroutine

  subroutine model_load(self, path, stat, errmsg)
    class(pddlvm_model), intent(inout) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_load(c_text(path), handle), stat, errmsg)
    call replace(self, handle)
  end subroutine

  subroutine model_save(self, path, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(pddlvm_model_save(self%handle, c_text(path)), stat, errmsg)
  end subroutine

  subroutine model_destroy(self)
    class(pddlvm_model), intent(inout) :: self
    if (pddlvm_model_destroy(self%handle) /= PDDLVM_OK) self%handle = c_null_ptr
  end subroutine

  !> From parameter vectors to solutions.
  subroutine forward_many(self, p, mean, stat, errmsg, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    call query(self, p, mean, stat, errmsg, std, status)
  end subroutine

  !> From solutions, and the known parameters if there are any, to the inferred parameters.
  subroutine inverse_many(self, u, mean, stat, errmsg, known, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:, :)
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp) :: none(0, size(u, 2))
    if (present(known)) then
      call query(self, u, mean, stat, errmsg, std, status, known)
    else
      call query(self, u, mean, stat, errmsg, std, status, none)
    end if
  end subroutine

  subroutine forward_one(self, p, mean, stat, errmsg, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    call query_one(self, p, mean, stat, errmsg, std, status)
  end subroutine

  subroutine inverse_one(self, u, mean, stat, errmsg, known, std, status)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: u(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: known(:)
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    real(dp) :: none(0, 1)
    if (present(known)) then
      call query_one(self, u, mean, stat, errmsg, std, status, spread(known, 2, 1))
    else
      call query_one(self, u, mean, stat, errmsg, std, status, none)
    end if
  end subroutine

  subroutine query_one(self, input, mean, stat, errmsg, std, status, known)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: input(:)
    real(dp), intent(out) :: mean(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:)
    integer, intent(out), optional :: status
    real(dp), intent(in), optional :: known(:, :)
    real(dp), allocatable :: means(:, :), stds(:, :)
    integer :: statuses(1)
    allocate (means(size(mean), 1))
    if (present(std)) allocate (stds(size(std), 1)) ! one that is not allocated passes as absent
    call query(self, spread(input, 2, 1), means, stat, errmsg, stds, statuses, known)
    if (stat /= PDDLVM_OK) return
    mean = means(:, 1)
    if (present(std)) std = stds(:, 1)
    if (present(status)) status = statuses(1)
  end subroutine

  !> The inverse query if `known` is present, and else the forward one.
  subroutine query(self, input, mean, stat, errmsg, std, status, known)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: input(:, :)
    real(dp), intent(out) :: mean(:, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(out), optional :: std(:, :)
    integer, intent(out), optional :: status(:)
    real(dp), intent(in), optional :: known(:, :)
    real(dp), allocatable, target :: stds(:)
    integer(c_int32_t), allocatable, target :: codes(:)
    type(c_ptr) :: spread_address
    integer(long) :: count
    count = size(input, 2)
    stat = PDDLVM_OK
    call require_cases(int(count), mean, stat, errmsg, std, status)
    if (present(known)) call require(size(known, 2) == count, "known must have a column for each case", stat, errmsg)
    if (stat /= PDDLVM_OK .or. count == 0) return
    allocate (codes(count), stds(merge(size(mean, kind=long), 0_long, present(std)) + 1))
    spread_address = merge(c_loc(stds), c_null_ptr, present(std))
    if (present(known)) then
      call report(pddlvm_inverse(self%handle, count, size(input, 1, long), input, size(known, 1, long), known, &
                                 size(mean, 1, long), mean, spread_address, c_loc(codes)), stat, errmsg)
    else
      call report(pddlvm_forward(self%handle, count, size(input, 1, long), input, size(mean, 1, long), mean, &
                                 spread_address, c_loc(codes)), stat, errmsg)
    end if
    if (stat /= PDDLVM_OK) return
    if (present(std)) std = reshape(stds, shape(std))
    if (present(status)) status = codes
  end subroutine

  integer function model_size(self, which)
    class(pddlvm_model), intent(in) :: self
    integer(c_int), intent(in) :: which
    integer(long) :: found
    model_size = 0
    if (pddlvm_model_size(self%handle, which, found) == PDDLVM_OK) model_size = int(found)
  end function

  integer function model_dofs(self)
    class(pddlvm_model), intent(in) :: self
    model_dofs = model_size(self, PDDLVM_SIZE_DOFS)/max(model_size(self, PDDLVM_SIZE_PARTS), 1)
  end function

  integer function model_parameters(self)
    class(pddlvm_model), intent(in) :: self
    model_parameters = model_size(self, PDDLVM_SIZE_PARAMETERS)
  end function

  integer function model_known(self)
    class(pddlvm_model), intent(in) :: self
    model_known = model_size(self, PDDLVM_SIZE_KNOWN)
  end function

  integer function model_inferred(self)
    class(pddlvm_model), intent(in) :: self
    model_inferred = model_size(self, PDDLVM_SIZE_INFERRED)
  end function

  !> The name of entry i, counted from 1, or "" if there is none.
  function parameter_name(self, i) result(text)
    class(pddlvm_model), intent(in) :: self
    integer, intent(in) :: i
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_parameter_name(self%handle, int(i - 1, long), address) /= PDDLVM_OK) address = c_null_ptr
    call copy_text(address, text)
  end function

  !> The summary as JSON, or "" for a model that is not open.
  function summary(self) result(text)
    class(pddlvm_model), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_summary(self%handle, address) /= PDDLVM_OK) address = c_null_ptr
    call copy_text(address, text)
  end function

  !> What to know before trusting the model, a warning on each line.
  function warnings(self) result(text)
    class(pddlvm_model), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_warnings(self%handle, address) /= PDDLVM_OK) address = pddlvm_last_error()
    call copy_text(address, text)
  end function

  !> Whether the model can be trusted, in plain words.
  function verdict(self) result(text)
    class(pddlvm_model), intent(in) :: self
    character(len=:), allocatable :: text
    type(c_ptr) :: address
    address = c_null_ptr
    if (pddlvm_model_verdict(self%handle, address) /= PDDLVM_OK) address = pddlvm_last_error()
    call copy_text(address, text)
  end function

  !> Writes the verdict with its plots as an HTML page: by what training measured, or by the solved cases p and u.
  subroutine model_report(self, path, stat, errmsg, p, u)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: path
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: p(:, :), u(:, :)
    real(dp) :: none(0)
    stat = PDDLVM_OK
    call require(present(p) .eqv. present(u), "give both p and u, or neither", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    if (.not. present(p)) then
      call report(pddlvm_model_report(self%handle, c_text(path), 0_long, 0_long, none, 0_long, none), stat, errmsg)
      return
    end if
    call require(size(p, 2) == size(u, 2), "p and u need a column for each case", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_model_report(self%handle, c_text(path), size(p, 2, long), size(p, 1, long), p, size(u, 1, long), u), &
                stat, errmsg)
  end subroutine

  !> One number of the summary, such as "forward_error".
  subroutine summary_number(self, key, value, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    character(len=*), intent(in) :: key
    real(dp), intent(out) :: value
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(pddlvm_model_summary_number(self%handle, c_text(key), value), stat, errmsg)
  end subroutine

  !> values(j, i, c) is the derivative of the mean of unknown i by parameter j, in case c.
  subroutine derivatives(self, p, values, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :)
    real(dp), intent(out) :: values(:, :, :)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    stat = PDDLVM_OK
    call require(size(values, 1) == size(p, 1) .and. size(values, 3) == size(p, 2), &
                 "the derivatives must have the shape (parameters, dofs, cases)", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    call report(pddlvm_derivatives(self%handle, size(p, 2, long), size(p, 1, long), p, size(values, 2, long), values), &
                stat, errmsg)
  end subroutine

  !> Makes a copy with error bars fitted to solved cases: draws p(:, i) from the prior, and their solutions u(:, i).
  subroutine calibrate(self, p, u, calibrated, stat, errmsg)
    class(pddlvm_model), intent(in) :: self
    real(dp), intent(in) :: p(:, :), u(:, :)
    type(pddlvm_model), intent(inout) :: calibrated
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    stat = PDDLVM_OK
    call require(size(p, 2) == size(u, 2), "p and u need a column for each case", stat, errmsg)
    if (stat /= PDDLVM_OK) return
    handle = c_null_ptr
    call report(pddlvm_calibrate(self%handle, size(p, 2, long), size(p, 1, long), p, size(u, 1, long), u, handle), stat, errmsg)
    call replace(calibrated, handle)
  end subroutine
