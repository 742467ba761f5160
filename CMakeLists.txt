# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18...3.31)
project(gr-zczseq LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# pip names the interpreter. Otherwise take GNU Radio's own, not the first on PATH.
if(NOT SKBUILD)
  find_program(GR_CONFIG_INFO gnuradio-config-info)
  if(GR_CONFIG_INFO)
    execute_process(COMMAND ${GR_CONFIG_INFO} --prefix
                    OUTPUT_VARIABLE gr_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
    get_filename_component(gr_prefix ${gr_prefix} ABSOLUTE) # it prints "/usr/", not "/usr"
    find_program(Python_EXECUTABLE python3 PATHS ${gr_prefix}/bin NO_DEFAULT_PATH)
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND NOT gr_prefix STREQUAL "/usr")
      set(CMAKE_INSTALL_PREFIX ${gr_prefix} CACHE PATH "Install prefix" FORCE)
    endif()
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# Runs a Python snippet in the chosen interpreter; the result is empty if it fails.
function(ask_python result code)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "${code}" ${ARGN}
                  OUTPUT_VARIABLE out OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${result} "${out}" PARENT_SCOPE)
endfunction()

# pybind11 before 2.12 misreads NumPy 2 arrays without any error.
ask_python(numpy_version "import numpy; print(numpy.__version__)")
ask_python(pybind11_hint "import pybind11; print(pybind11.get_cmake_dir())")
if(numpy_version MATCHES "^1\\." AND NOT SKBUILD)
  set(pybind11_minimum 2.9)
else()
  set(pybind11_minimum 2.12)
endif()
find_package(pybind11 ${pybind11_minimum} CONFIG REQUIRED HINTS ${pybind11_hint})

add_subdirectory(python/zczseq/kernel)

if(SKBUILD_STATE STREQUAL "editable")
  # scikit-build-core's import hook would hide the real gnuradio package, so use a plain .pth.
  set_target_properties(_kernel PROPERTIES
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_SOURCE_DIR}/python/zczseq)
  file(MAKE_DIRECTORY ${PROJECT_SOURCE_DIR}/.editable/gnuradio)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/zczseq
       ${PROJECT_SOURCE_DIR}/.editable/gnuradio/zczseq SYMBOLIC)
  file(WRITE ${PROJECT_BINARY_DIR}/gr_zczseq.pth "${PROJECT_SOURCE_DIR}/.editable\n")
  install(FILES ${PROJECT_BINARY_DIR}/gr_zczseq.pth DESTINATION .)
  set(data_dir ${SKBUILD_DATA_DIR}/share)
else()
  if(SKBUILD)
    set(GR_PYTHON_DIR .)
    set(data_dir ${SKBUILD_DATA_DIR}/share)
  else()
    if(NOT DEFINED GR_PYTHON_DIR)
      ask_python(GR_PYTHON_DIR [[
import os, site, sys
prefix = os.path.normpath(sys.argv[1])
known = [p for p in site.getsitepackages() if p.startswith(prefix + "/lib/")]
fallback = prefix + "/lib/python%d.%d/site-packages" % sys.version_info[:2]
print(os.path.relpath((known + [fallback])[0], prefix))]] ${CMAKE_INSTALL_PREFIX})
    endif()
    set(data_dir share)
    configure_file(python/zczseq/cli/gr-zczseq.in bin/gr-zczseq @ONLY)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/gr-zczseq DESTINATION bin)
    message(STATUS "Will install to ${CMAKE_INSTALL_PREFIX}/${GR_PYTHON_DIR}, for ${Python_EXECUTABLE}")
    # The dependencies of pyproject.toml, which only pip installs.
    ask_python(missing "import importlib.util as u, sys; print(*(m for m in sys.argv[1:] if not u.find_spec(m)))"
               numpy scipy matplotlib h5py sigmf tqdm threadpoolctl)
    if(missing)
      message(WARNING "Some commands need Python packages that are missing: ${missing}. "
                      "See docs/installing.md.")
    endif()
  endif()
  install(TARGETS _kernel DESTINATION ${GR_PYTHON_DIR}/gnuradio/zczseq)
  install(DIRECTORY python/zczseq DESTINATION ${GR_PYTHON_DIR}/gnuradio
          FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed" PATTERN "*.json"
          PATTERN "profiles.txt"
          PATTERN "__pycache__" EXCLUDE PATTERN "kernel" EXCLUDE PATTERN "plugin" EXCLUDE)
endif()
add_subdirectory(python/zczseq/radio/plugin)
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/zczseq
        FILES_MATCHING PATTERN "*.grc" PATTERN "*.py"
        PATTERN "__pycache__" EXCLUDE PATTERN "zczseq_*.py" EXCLUDE) # GRC generates those
