! Text and errors. Part of pddlvm.f90.

  function c_text(text)
    character(len=*), intent(in) :: text
    character(kind=c_char, len=len_trim(text) + 1) :: c_text
    c_text = trim(text)//c_null_char
  end function

  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: length
    length = 0
    if (c_associated(address)) then
      call c_f_pointer(address, letters, [huge(0)])
      do while (letters(length + 1) /= c_null_char)
        length = length + 1
      end do
    end if
    allocate (character(len=length) :: text)
    if (length > 0) text(:) = transfer(letters(:length), text)
  end subroutine

  subroutine report(code, stat, errmsg)
    integer(c_int), intent(in) :: code
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    character(len=:), allocatable :: message
    stat = code
    if (code == PDDLVM_OK .or. .not. present(errmsg)) return
    call copy_text(pddlvm_last_error(), message)
    errmsg = message
  end subroutine

  !> Refuses an array that the library cannot judge, as it is told one shape for several.
  subroutine require(ok, message, stat, errmsg)
    logical, intent(in) :: ok
    character(len=*), intent(in) :: message
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (ok .or. stat /= PDDLVM_OK) return
    stat = PDDLVM_ERROR_ARGUMENT
    if (present(errmsg)) errmsg = message
  end subroutine

  !> A quiet NaN, by which a callback says that it cannot evaluate.
  real(dp) function pddlvm_failure()
    pddlvm_failure = ieee_value(1.0_dp, ieee_quiet_nan)
  end function

  !> "ok", "invalid", "outside", "unexplained", "unconverged" or "failing".
  function pddlvm_status_name(status) result(name)
    integer, intent(in) :: status
    character(len=:), allocatable :: name
    call copy_text(pddlvm_case_name(int(status, c_int)), name)
  end function

  function pddlvm_library_version() result(version)
    character(len=:), allocatable :: version
    call copy_text(pddlvm_version(), version)
  end function

  logical function given(flag)
    logical, intent(in), optional :: flag
    given = .false.
    if (present(flag)) given = flag
  end function

  !> Requires of the outputs `count` cases, and of `twin` the shape of `result`.
  subroutine require_cases(count, result, stat, errmsg, twin, status)
    integer, intent(in) :: count
    real(dp) :: result(:, :)
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), optional :: twin(:, :)
    integer, optional :: status(:)
    call require(size(result, 2) == count, "the answer must have a column for each case, as the input has", stat, errmsg)
    if (present(twin)) call require(all(shape(twin) == shape(result)), "std or start must have the answer's shape", stat, errmsg)
    if (present(status)) call require(size(status) == count, "status must have an entry for each case", stat, errmsg)
  end subroutine

  !> The options that were given, as C's text.
  function as_toml(options, seed, steps, seconds, max_solves, cases, forward_map) result(text)
    character(len=*), intent(in), optional :: options, cases, forward_map
    integer, intent(in), optional :: seed, steps, max_solves
    real(dp), intent(in), optional :: seconds
    character(len=:), allocatable :: text
    character(len=48) :: lines(4)
    lines = ""
    if (present(seed)) write (lines(1), "(a, i0)") "seed = ", seed
    if (present(steps)) write (lines(2), "(a, i0)") "steps = ", steps
    if (present(seconds)) write (lines(3), "(a, es24.16e3)") "seconds = ", seconds
    if (present(max_solves)) write (lines(4), "(a, i0)") "max_solves = ", max_solves
    text = new_line("a")//lines(1)//new_line("a")//lines(2)//new_line("a")//lines(3)//new_line("a")//lines(4)
    if (present(cases)) text = text//new_line("a")//"cases = "//quoted(cases)
    if (present(forward_map)) text = text//new_line("a")//"forward_map = "//quoted(forward_map)
    if (present(options)) text = options//text
    text = c_text(text)
  end function

  !> Text as a string of TOML, without its trailing blanks.
  function quoted(text)
    character(len=*), intent(in) :: text
    character(len=:), allocatable :: quoted
    character, parameter :: backslash = achar(92), delete = achar(127)
    character(len=6) :: escape
    integer :: i
    quoted = '"'
    do i = 1, len_trim(text)
      if (text(i:i) < " " .or. scan(text(i:i), '"'//backslash//delete) > 0) then
        write (escape, "(2a, z4.4)") backslash, "u", iachar(text(i:i))
        quoted = quoted//escape
      else
        quoted = quoted//text(i:i)
      end if
    end do
    quoted = quoted//'"'
  end function
