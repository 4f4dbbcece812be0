!> Distributed rows from Fortran, on three ranks of which the second has none.
module distributed_host
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08
  implicit none
  integer, allocatable :: ids(:)
contains
  !> k u_i + the mean of u = i, so u_i = (i - 2.5 / (k + 1)) / k.
  subroutine residual(u, p, r)
    real(dp), intent(in) :: u(:), p(:)
    real(dp), intent(out) :: r(:)
    real(dp) :: mean
    call MPI_Allreduce(sum(u) / 4, mean, 1, MPI_REAL8, MPI_SUM, MPI_COMM_WORLD)
    r = p(1) * u + mean - ids
  end subroutine
end module

program ranks
  use distributed_host
  use pddlvm
  use pddlvm_mpi
  implicit none
  type(pddlvm_problem) :: problem
  type(pddlvm_model) :: model, moved
  real(dp), allocatable :: u(:), mean(:)
  real(dp) :: k(1)
  character(len=200) :: errmsg
  integer :: rank, stat

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  ids = pack([4, 1, 3, 2], [0, 0, 0, 2] == rank)
  allocate (u(size(ids)), mean(size(ids)))
  errmsg = ""
  call problem%create(size(ids))
  call problem%set_ranks(pddlvm_mpi_ranks(MPI_COMM_WORLD))
  call problem%set_rows(ids)
  call problem%add_parameter("k", PDDLVM_UNIFORM, 1.0_dp, 2.0_dp)
  call problem%set_residual(residual)
  call problem%train(model, stat, errmsg, steps=600, options="width = 16"//new_line("a")//"depth = 2")
  call expect(stat == PDDLVM_OK)
  call model%save("ranks-fortran.pddlvm", stat, errmsg)
  call model%load_rows("ranks-fortran.pddlvm", ids, stat, errmsg, pddlvm_mpi_ranks(MPI_COMM_WORLD))
  call expect(stat == PDDLVM_OK)
  call problem%solve([1.25_dp], u, stat, errmsg)
  call expect(stat == PDDLVM_OK .and. all(abs(u - (ids - 2.5_dp / 2.25_dp) / 1.25_dp) < 1e-9_dp))
  call model%to_device(moved, stat, errmsg, "device = 'xla'")
  call moved%forward([1.25_dp], mean, stat, errmsg)
  call expect(stat == PDDLVM_OK .and. all(abs(mean - u) < 1e-2_dp))
  call model%inverse(u, k, stat, errmsg)
  call expect(stat == PDDLVM_OK .and. abs(k(1) - 1.25_dp) < 1e-2_dp)

  if (rank == 2) call problem%add_parameter("u", PDDLVM_UNIFORM, 1.0_dp, 2.0_dp)
  call problem%train(model, stat, errmsg)
  call expect(stat == PDDLVM_ERROR_ARGUMENT .and. (index(errmsg, "another rank") > 0 .neqv. rank == 2))
  call MPI_Finalize()
contains
  subroutine expect(ok)
    logical, intent(in) :: ok
    if (ok) return
    print *, "on rank", rank, "stat is", stat, trim(errmsg)
    call MPI_Abort(MPI_COMM_WORLD, 1)
  end subroutine
end program
