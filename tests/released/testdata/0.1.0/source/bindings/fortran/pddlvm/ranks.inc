! Ranks and devices. Part of pddlvm.f90.

  subroutine set_ranks(self, ranks)
    class(pddlvm_problem), intent(inout) :: self
    type(pddlvm_ranks), intent(in) :: ranks
    self%ranks = ranks
    call keep(self, pddlvm_problem_set_ranks(self%handle, int(ranks%rank, long), int(ranks%size, long), &
                                             ranks%allreduce, ranks%user))
  end subroutine

  !> Declares that this rank holds only its own rows, with those global ids or else in the ranks' order.
  subroutine set_rows(self, ids)
    class(pddlvm_problem), intent(inout) :: self
    integer, intent(in), optional :: ids(:)
    integer(long), allocatable, target :: wide(:)
    self%distributed = .true.
    if (present(ids)) then
      allocate (wide, source=[int(ids, long), 0_long]) ! an empty array has no address
      call keep(self, pddlvm_problem_set_rows(self%handle, size(ids, kind=long), c_loc(wide), base))
    else
      call keep(self, pddlvm_problem_set_rows(self%handle, int(self%dofs(), long), c_null_ptr, base))
    end if
  end subroutine

  !> Makes an error on any rank one on all, since the others would wait for it in the library.
  subroutine share_error(ranks, stat, errmsg)
    type(pddlvm_ranks), intent(in) :: ranks
    integer, intent(inout) :: stat
    character(len=*), intent(inout), optional :: errmsg
    procedure(allreduce_procedure), pointer :: allreduce
    real(dp), target :: worst(1)
    if (.not. c_associated(ranks%allreduce)) return
    call c_f_procpointer(ranks%allreduce, allreduce)
    worst = stat
    if (allreduce(ranks%user, 1_long, PDDLVM_MAX, c_loc(worst)) /= PDDLVM_DONE) return
    call require(worst(1) < 1, "another rank has an error in its declarations or arrays: see its errmsg", stat, errmsg)
  end subroutine

  !> Reads only the rows with those ids. With ranks, they load together, each row on one of them.
  subroutine load_rows(self, path, ids, stat, errmsg, ranks)
    class(pddlvm_model), intent(inout) :: self
    character(len=*), intent(in) :: path
    integer, intent(in) :: ids(:)
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(pddlvm_ranks), intent(in), optional :: ranks
    type(pddlvm_ranks) :: owners
    type(c_ptr) :: handle
    if (present(ranks)) owners = ranks
    handle = c_null_ptr
    call report(pddlvm_model_load_rows(c_text(path), size(ids, kind=long), int(ids, long), base, int(owners%rank, long), &
                                       int(owners%size, long), owners%allreduce, owners%user, handle), stat, errmsg)
    call replace(self, handle)
  end subroutine

  !> Makes a copy whose forward and inverse queries run on a GPU. `options` may set device, as TOML.
  subroutine to_device(self, copy, stat, errmsg, options)
    class(pddlvm_model), intent(in) :: self
    type(pddlvm_model), intent(inout) :: copy
    integer, intent(out) :: stat
    character(len=*), intent(inout), optional :: errmsg
    character(len=*), intent(in), optional :: options
    type(c_ptr) :: handle
    handle = c_null_ptr
    call report(pddlvm_model_to_device(self%handle, as_toml(options), handle), stat, errmsg)
    call replace(copy, handle)
  end subroutine
