!> Gives pddlvm the ranks of an MPI communicator, which must outlive the problem and any model of
!> distributed rows:  call problem%set_ranks(pddlvm_mpi_ranks(comm))
module pddlvm_mpi
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use pddlvm, only: pddlvm_ranks
  use pddlvm_c, only: PDDLVM_DONE, PDDLVM_FAILED, PDDLVM_MAX, PDDLVM_OR
  implicit none
  private

  public :: pddlvm_mpi_ranks

contains

  type(pddlvm_ranks) function pddlvm_mpi_ranks(comm) result(ranks)
    type(MPI_Comm), intent(in) :: comm
    call MPI_Comm_rank(comm, ranks%rank)
    call MPI_Comm_size(comm, ranks%size)
    ranks%allreduce = c_funloc(allreduce)
    ranks%user = transfer(int(comm%MPI_VAL, c_intptr_t), ranks%user)
  end function

  integer(c_int) function allreduce(user, count, operation, values) bind(c, name="")
    type(c_ptr), value :: user, values
    integer(c_int64_t), value :: count
    integer(c_int), value :: operation
    real(c_double), pointer, contiguous :: words(:)
    type(MPI_Comm) :: comm
    integer :: code
    comm%MPI_VAL = int(transfer(user, 0_c_intptr_t))
    call c_f_pointer(values, words, [count])
    if (operation == PDDLVM_OR) then
      call MPI_Allreduce(MPI_IN_PLACE, words, int(count), MPI_INTEGER8, MPI_BOR, comm, code)
    else
      call MPI_Allreduce(MPI_IN_PLACE, words, int(count), MPI_REAL8, merge(MPI_MAX, MPI_SUM, operation == PDDLVM_MAX), &
                         comm, code)
    end if
    allreduce = merge(PDDLVM_DONE, PDDLVM_FAILED, code == MPI_SUCCESS)
  end function
end module
