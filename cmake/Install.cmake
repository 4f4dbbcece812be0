# A relocatable prefix, or the inside of the Python wheel.

set(notices ${PROJECT_BINARY_DIR}/THIRD_PARTY_NOTICES)
add_custom_command(
  OUTPUT ${notices}
  COMMAND ${CMAKE_COMMAND} -DGO=${PDDLVM_GO} -DOUTPUT=${notices} -P cmake/Notices.cmake
  DEPENDS ${library} cmake/Notices.cmake
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  VERBATIM)
add_custom_target(pddlvm_notices ALL DEPENDS ${notices})
add_dependencies(pddlvm_notices pddlvm_core)

if(SKBUILD)
  install(PROGRAMS ${library} DESTINATION pddlvm/lib)
  install(PROGRAMS ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/pddlvm-train DESTINATION pddlvm/bin)
  install(PROGRAMS ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/pddlvm-query DESTINATION ${SKBUILD_SCRIPTS_DIR})
  install(FILES ${notices} DESTINATION pddlvm)
  return()
endif()

# The folders are fixed, since the library and the commands find the plugin from their own place.
install(PROGRAMS ${commands} DESTINATION bin)
install(PROGRAMS ${library} DESTINATION lib)
install(FILES ${PROJECT_BINARY_DIR}/lib/libpddlvm.so DESTINATION lib)
get_filename_component(real_plugin ${plugin} REALPATH)
install(FILES ${real_plugin} DESTINATION lib/pddlvm RENAME xla_cpu_pjrt.so)
if(PDDLVM_CUDA)
  install(DIRECTORY ${cuda} DESTINATION lib/pddlvm USE_SOURCE_PERMISSIONS)
endif()
install(FILES include/pddlvm.h bindings/cpp/pddlvm.hpp bindings/mpi/pddlvm_mpi.h
              bindings/petsc/pddlvm_petsc.h bindings/petsc/pddlvm_petsc_ts.h
              bindings/dealii/pddlvm_dealii.hpp DESTINATION include)
install(DIRECTORY bindings/cpp/pddlvm bindings/petsc/pddlvm_petsc DESTINATION include)
install(FILES ${fortran_sources} bindings/mpi/pddlvm_mpi.f90 DESTINATION share/pddlvm)
install(DIRECTORY bindings/fortran/pddlvm DESTINATION share/pddlvm)
install(FILES ${notices} DESTINATION share/doc/pddlvm)

include(CMakePackageConfigHelpers)
configure_package_config_file(cmake/pddlvmConfig.cmake.in package/pddlvmConfig.cmake INSTALL_DESTINATION lib/cmake/pddlvm)
write_basic_package_version_file(package/pddlvmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/pddlvm.pc.in package/pddlvm.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/pddlvmConfig.cmake ${PROJECT_BINARY_DIR}/package/pddlvmConfigVersion.cmake DESTINATION lib/cmake/pddlvm)
install(FILES ${PROJECT_BINARY_DIR}/package/pddlvm.pc DESTINATION lib/pkgconfig)
