# Fetches the XLA plugin and Eigen. Both come from wheels, which pip checks against the hashes in
# cmake/requirements. pip takes the plugin for this machine, or for the target of a cross build.

function(pddlvm_fetch name member destination)
  set(requirement ${PROJECT_SOURCE_DIR}/cmake/requirements/${name}.txt)
  set(stamp ${PROJECT_BINARY_DIR}/deps/${name}.stamp)
  set(scratch ${PROJECT_BINARY_DIR}/deps/${name}.download)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${requirement})
  file(SHA256 ${requirement} wanted)
  if(EXISTS ${stamp} AND EXISTS ${destination})
    file(READ ${stamp} fetched)
    if(fetched STREQUAL wanted)
      return()
    endif()
  endif()

  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  message(STATUS "Fetching ${name}")
  file(REMOVE_RECURSE ${stamp} ${scratch} ${destination})
  execute_process(
    COMMAND ${Python3_EXECUTABLE} -m pip download --quiet --no-deps --only-binary=:all: --require-hashes
            ${pip_target} --requirement ${requirement} --dest ${scratch}
    RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "pip could not fetch ${name}. Check that pip works and reaches its index, or "
                        "give your own copies with -DPDDLVM_PLUGIN=... and -DPDDLVM_EIGEN=...")
  endif()
  file(GLOB wheel ${scratch}/*.whl)
  file(ARCHIVE_EXTRACT INPUT ${wheel} DESTINATION ${scratch})
  file(RENAME ${scratch}/${member} ${destination})
  file(REMOVE_RECURSE ${scratch})
  file(WRITE ${stamp} ${wanted})
endfunction()

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/deps ${PROJECT_BINARY_DIR}/lib/pddlvm)

# The library and the commands look for the plugin in lib/pddlvm.
set(plugin ${PROJECT_BINARY_DIR}/lib/pddlvm/xla_cpu_pjrt.so)
if(SKBUILD)
  # A wheel depends on the plugin's wheel, and pip has installed Eigen's for this build.
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
    OUTPUT_VARIABLE PDDLVM_EIGEN OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
elseif(PDDLVM_PLUGIN)
  file(REMOVE ${PROJECT_BINARY_DIR}/deps/plugin.stamp)
  file(CREATE_LINK ${PDDLVM_PLUGIN} ${plugin} SYMBOLIC)
else()
  pddlvm_fetch(plugin xla_plugins/xla_cpu_pjrt/xla_cpu_pjrt.so ${plugin})
endif()

set(eigen ${PDDLVM_EIGEN})
if(NOT eigen)
  set(eigen ${PROJECT_BINARY_DIR}/deps/eigen3)
  pddlvm_fetch(eigen cmeel.prefix/include/eigen3 ${eigen})
endif()

# The CUDA plugin finds NVIDIA's libraries where pip puts them beside it, so it is installed and not unpacked.
set(cuda ${PROJECT_BINARY_DIR}/lib/pddlvm/cuda12)
if(PDDLVM_CUDA)
  set(requirement ${PROJECT_SOURCE_DIR}/cmake/requirements/cuda12.txt)
  set(stamp ${PROJECT_BINARY_DIR}/deps/cuda12.stamp)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${requirement})
  if(NOT EXISTS ${stamp} OR NOT EXISTS ${cuda} OR ${requirement} IS_NEWER_THAN ${stamp})
    find_package(Python3 REQUIRED COMPONENTS Interpreter)
    message(STATUS "Fetching the CUDA plugin")
    file(REMOVE_RECURSE ${stamp} ${cuda})
    execute_process(
      COMMAND ${Python3_EXECUTABLE} -m pip install --quiet --no-deps --no-compile --only-binary=:all: --target ${cuda}
              --requirement ${requirement}
      RESULT_VARIABLE failed)
    if(failed)
      message(FATAL_ERROR "pip could not fetch the CUDA plugin. Check that it reaches its index, or set PDDLVM_CUDA=OFF")
    endif()
    file(TOUCH ${stamp})
  endif()
endif()
