program batch
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use pddlvm
  implicit none
  real(dp), parameter :: p(3, 4) = reshape([6, 19, 11, 13, 7, 18, 10, 10, 15, 17, 12, 20], [3, 4])/10.0_dp
  real(dp) :: u(9, 4), u_std(9, 4), k(2, 4), k_std(2, 4)
  type(pddlvm_model) :: model
  character(len=4096) :: path
  integer :: stat, i, j

  call get_command_argument(1, path)
  call model%load(path, stat)
  if (stat == 0) call model%forward(p, u, stat, std=u_std)
  if (stat == 0) call model%inverse(u, k, stat, known=p(3:, :), std=k_std)
  if (stat /= 0) error stop
  print "(2es26.17e3)", ((u(i, j), u_std(i, j), i=1, 9), j=1, 4), ((k(i, j), k_std(i, j), i=1, 2), j=1, 4)
end program
