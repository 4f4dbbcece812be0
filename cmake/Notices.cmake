# Writes OUTPUT with the licence of everything inside the library and the commands.

execute_process(
  COMMAND ${GO} list -tags minimal -deps -f "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}|{{.Dir}}{{end}}{{end}}" ./capi ./tools/...
  OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${GO} env GOROOT OUTPUT_VARIABLE root OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "[^\n]+" modules "${listing}")
list(REMOVE_DUPLICATES modules)
list(SORT modules)
if(NOT EXISTS ${root}/LICENSE)
  # Some distributions move Go's licence away. That of golang.org/x/text is the same.
  string(REGEX MATCH "golang.org/x/text [^|]*\\|([^\n]*)" ignored "${listing}")
  set(root ${CMAKE_MATCH_1})
endif()

set(text "pddlvm's library and commands contain the software below.

Eigen 3.4 is under the Mozilla Public License 2.0 (https://mozilla.org/MPL/2.0/). It is used
unchanged, and its source is at https://gitlab.com/libeigen/eigen.

The XLA plugin, xla_cpu_pjrt.so, is the unchanged file of the PyPI package xla-cpu-pjrt, by the
OpenXLA Authors. XLA is under the Apache License 2.0, whose text is below with gomlx. Its source,
with that of the libraries inside it, is at https://github.com/openxla/xla.
")
foreach(module "Go|${root}" ${modules})
  string(REGEX MATCH "^([^|]*)\\|(.*)$" ignored "${module}")
  set(name ${CMAKE_MATCH_1})
  set(folder ${CMAKE_MATCH_2})
  file(GLOB files LIST_DIRECTORIES false ${folder}/LICEN[CS]E* ${folder}/[Ll]icen[cs]e* ${folder}/COPYING* ${folder}/NOTICE*
       ${folder}/THIRD_PARTY_LICENSES/*)
  if(NOT files)
    message(FATAL_ERROR "${name} has no licence file in ${folder}")
  endif()
  string(APPEND text "\n\n======== ${name} ========\n")
  foreach(file ${files})
    file(READ ${file} licence)
    string(APPEND text "\n${licence}")
  endforeach()
endforeach()
file(WRITE ${OUTPUT} "${text}")
