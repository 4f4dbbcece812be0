! The callbacks of a host that steps in time. Part of pddlvm.f90.

  !> The way to one level of time from the level before.
  type, public :: pddlvm_step
    !> It is 1 in the first step, which solves for times(2).
    integer :: index = 0
    !> The time that is solved for, and how far back the level before lies.
    real(dp) :: t = 0, dt = 0
    !> The state at the level before. Do not change it.
    real(dp), pointer, contiguous :: state(:) => null()
  end type

  abstract interface
    !> Sets the first state, which starts with the unknowns at the first time.
    subroutine begin_procedure(p, state)
      import :: dp
      real(dp), intent(in) :: p(:)
      real(dp), intent(out) :: state(:)
    end subroutine

    !> Sets `out` to the step's residual, or to the next state.
    subroutine step_procedure(u, p, step, out)
      import :: dp, pddlvm_step
      real(dp), intent(in) :: u(:), p(:)
      type(pddlvm_step), intent(in) :: step
      real(dp), intent(out) :: out(:)
    end subroutine

    subroutine step_jacobian_procedure(u, p, step, jacobian)
      import :: dp, pddlvm_step, pddlvm_matrix
      real(dp), intent(in) :: u(:), p(:)
      type(pddlvm_step), intent(in) :: step
      type(pddlvm_matrix), intent(inout) :: jacobian
    end subroutine
  end interface
