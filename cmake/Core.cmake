# Builds the Go core: the shared library and the two commands.

find_program(PDDLVM_GO go)
if(NOT PDDLVM_GO)
  message(FATAL_ERROR "pddlvm needs Go 1.26 or later on the PATH")
endif()

# The tag minimal keeps gonum/plot's writers of PDF and bitmaps, and FreeType with them, out of the build.
# Builds share Go's cache, since no path is in a package, not even Eigen's, and all code is position-independent.
set(go ${CMAKE_COMMAND} -E env CGO_ENABLED=1 CPLUS_INCLUDE_PATH=${eigen} ${go_target} ${PDDLVM_GO})
set(go_build ${go} build -tags minimal -trimpath -buildvcs=false)

set(go_globs "")
foreach(folder capi core fem internal pinn problem tools)
  foreach(ending go c cpp h map html tmpl)
    list(APPEND go_globs ${folder}/*.${ending})
  endforeach()
endforeach()
file(GLOB_RECURSE go_sources CONFIGURE_DEPENDS ${go_globs})
list(FILTER go_sources EXCLUDE REGEX "_test\\.go$")
list(APPEND go_sources go.mod go.sum include/pddlvm.h cmake/Core.cmake)

# The ABI only ever grows, so the soname stays.
set(soname libpddlvm.so.1)
set(library ${PROJECT_BINARY_DIR}/lib/${soname})

# Go preempts by SIGURG, which PETSc takes for a fault, so the library never preempts.
set(link_flags "-Wl,--version-script=${PROJECT_SOURCE_DIR}/capi/exports.map,-soname,${soname}")
add_custom_command(
  OUTPUT ${library}
  COMMAND ${go_build} -buildmode=c-shared -o ${PROJECT_BINARY_DIR}/go/libpddlvm.so
          "-ldflags=-w -X=runtime.godebugDefault=asyncpreemptoff=1 '-extldflags=\"${link_flags}\"'" ./capi
  COMMAND ${CMAKE_COMMAND} -E rename ${PROJECT_BINARY_DIR}/go/libpddlvm.so ${library}
  COMMAND ${CMAKE_COMMAND} -E create_symlink ${soname} ${PROJECT_BINARY_DIR}/lib/libpddlvm.so
  DEPENDS ${go_sources}
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  COMMENT "Building libpddlvm.so"
  VERBATIM)

set(commands "")
foreach(tool train query)
  set(command ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/pddlvm-${tool})
  add_custom_command(
    OUTPUT ${command}
    COMMAND ${go_build} -buildmode=pie -ldflags=-w -o ${command} ./tools/${tool}
    COMMAND ${CMAKE_COMMAND} -E touch ${command}
    DEPENDS ${go_sources} ${library} # one at a time: they share most of their packages
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMENT "Building pddlvm-${tool}"
    VERBATIM)
  list(APPEND commands ${command})
endforeach()
add_custom_target(pddlvm_core ALL DEPENDS ${library} ${commands})

add_library(pddlvm::pddlvm SHARED IMPORTED GLOBAL)
set_target_properties(pddlvm::pddlvm PROPERTIES
  IMPORTED_LOCATION ${library}
  IMPORTED_SONAME ${soname}
  INTERFACE_INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/include)
add_dependencies(pddlvm::pddlvm pddlvm_core)
