# SPDX-License-Identifier: GPL-3.0-or-later
# FFTW comes with GNU Radio, so look beside the interpreter first: that is where conda keeps it.
ask_python(python_prefix "import sys; print(sys.base_prefix)")
find_path(FFTW_INCLUDE_DIR fftw3.h HINTS ${python_prefix}/include)
find_library(FFTW_LIBRARY fftw3f HINTS ${python_prefix}/lib)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads HINTS ${python_prefix}/lib)
if(NOT FFTW_INCLUDE_DIR OR NOT FFTW_LIBRARY OR NOT FFTW_THREADS_LIBRARY)
  message(FATAL_ERROR "FFTW 3 was not found; install libfftw3-dev (apt) or fftw (conda)")
endif()
find_package(Threads REQUIRED)

pybind11_add_module(
  _kernel NO_EXTRAS autoregression.cc bank.cc bindings.cc clear_bursts.cc clear_fit.cc delay_grid.cc
  despreader.cc fit.cc noise.cc offset_screen.cc projection.cc pursuit.cc scan.cc search_bindings.cc
  sieve.cc slot_screen.cc sparse_dft.cc tone_fit.cc tones.cc vector_math.cc window_search.cc
  window_sums.cc)
target_compile_features(_kernel PRIVATE cxx_std_17)
target_include_directories(_kernel SYSTEM PRIVATE ${FFTW_INCLUDE_DIR})
target_link_libraries(_kernel PRIVATE ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads)
# No -ffast-math: the kernel marks missing samples with NaN.
target_compile_options(_kernel PRIVATE -Wall -Wextra -Wno-psabi -fopenmp-simd -fno-math-errno)
set_target_properties(_kernel PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
