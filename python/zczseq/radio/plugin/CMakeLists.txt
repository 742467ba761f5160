# SPDX-License-Identifier: GPL-3.0-or-later
# The virtual USRP, a plug-in for UHD. It must be built against the UHD that gr-uhd uses, so look
# beside the interpreter first: that is where conda keeps it.
ask_python(python_prefix "import sys; print(sys.base_prefix)")
find_path(UHD_INCLUDE_DIR uhd/device.hpp HINTS ${python_prefix}/include)
find_path(UHD_BOOST_INCLUDE_DIR boost/config.hpp HINTS ${python_prefix}/include)
find_library(UHD_LIBRARY uhd HINTS ${python_prefix}/lib)
option(ENABLE_VIRTUAL_USRP "Build the virtual USRP where UHD's headers are present" ON)
if(NOT (ENABLE_VIRTUAL_USRP AND UHD_INCLUDE_DIR AND UHD_BOOST_INCLUDE_DIR AND UHD_LIBRARY))
  message(STATUS "Leaving out the virtual USRP, which needs the headers of UHD and Boost")
  return()
endif()
find_package(Threads REQUIRED)

# Other UHD programs load the plug-in alone, so the simulation's delay profiles are built into it.
set(profiles_file ${CMAKE_CURRENT_SOURCE_DIR}/../../simulation/profiles.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profiles_file})
file(READ ${profiles_file} profiles)
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/profiles.inc "R\"(${profiles})\"")

add_library(zczvirt MODULE air.cc claim.cc device.cc fading.cc path.cc radio.cc receiver.cc
                           settings.cc transmitter.cc)
target_include_directories(zczvirt PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_features(zczvirt PRIVATE cxx_std_17)
target_include_directories(zczvirt SYSTEM PRIVATE ${UHD_INCLUDE_DIR} ${UHD_BOOST_INCLUDE_DIR})
target_link_libraries(zczvirt PRIVATE ${UHD_LIBRARY} Threads::Threads)
target_compile_options(zczvirt PRIVATE -Wall -Wextra)
# A unity build parses UHD's headers once, which is most of the time that the build takes.
set_target_properties(zczvirt PROPERTIES UNITY_BUILD ON INSTALL_RPATH_USE_LINK_PATH ON)

if(SKBUILD_STATE STREQUAL "editable")
  set_target_properties(zczvirt PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/..)
else()
  install(TARGETS zczvirt DESTINATION ${GR_PYTHON_DIR}/gnuradio/zczseq/radio)
endif()
