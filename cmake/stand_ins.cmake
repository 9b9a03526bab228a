# Builds a wire-identical stand-in for each package in msg/stand_ins that is not installed.
#
# They go into a prefix of their own, which no setup file puts on any path, so they can never
# shadow the real packages. The node finds their libraries through its own RPATH.

include(ExternalProject)

set(stand_in_prefix "lib/${PROJECT_NAME}/stand_ins")
set(staging "${PROJECT_BINARY_DIR}/stand_ins")
file(GLOB optional_packages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/msg/stand_ins" msg/stand_ins/*)

# A stand-in from an earlier build does not count as the real package.
string(REPLACE ":" ";" prefixes "$ENV{AMENT_PREFIX_PATH}")
list(FILTER prefixes EXCLUDE REGEX "/stand_ins$")
list(TRANSFORM prefixes APPEND "/share/ament_index/resource_index/rosidl_interfaces" OUTPUT_VARIABLE indices)

# They are built with the tools that the package itself is built with.
set(tools "")
foreach(name PYTHON_EXECUTABLE Python3_EXECUTABLE CMAKE_TOOLCHAIN_FILE CMAKE_C_COMPILER CMAKE_CXX_COMPILER)
  if(${name})
    list(APPEND tools "-D${name}=${${name}}")
  endif()
endforeach()

set(stand_ins "")
set(stand_in_messages "")
foreach(package IN LISTS optional_packages)
  unset(real)
  find_file(real ${package} PATHS ${indices} NO_DEFAULT_PATH)
  set(found "${real}")
  unset(real CACHE)
  if(found)
    message(STATUS "Using the installed ${package}")
    continue()
  endif()
  message(STATUS "Building a private stand-in for ${package}")
  list(APPEND stand_ins ${package})
  set(source "${staging}/source/${package}")
  configure_file(cmake/stand_in.cmake.in "${source}/CMakeLists.txt" @ONLY)
  configure_file(cmake/stand_in.xml.in "${source}/package.xml" @ONLY)
  file(GLOB messages CONFIGURE_DEPENDS msg/stand_ins/${package}/*.msg)
  file(MAKE_DIRECTORY "${source}/msg")
  foreach(message IN LISTS messages)
    configure_file("${message}" "${source}/msg/" COPYONLY)
  endforeach()
  list(APPEND stand_in_messages ${messages})
endforeach()

if(stand_ins)
  configure_file(cmake/all_stand_ins.cmake.in "${staging}/source/CMakeLists.txt" @ONLY)
  ExternalProject_Add(stand_ins
    PREFIX "${staging}/build/all"
    SOURCE_DIR "${staging}/source"
    CMAKE_ARGS "-DCMAKE_INSTALL_PREFIX=${staging}/install" -DBUILD_TESTING=OFF -Wno-dev ${tools}
               -DCMAKE_BUILD_TYPE=None "-DCMAKE_CXX_FLAGS=-O1" "-DCMAKE_C_FLAGS=-O1"
    INSTALL_COMMAND "${CMAKE_COMMAND}" --install <BINARY_DIR>
    LOG_CONFIGURE ON LOG_BUILD ON LOG_INSTALL ON LOG_OUTPUT_ON_FAILURE ON)
  # What an earlier build installed may have been replaced by the real package since.
  ExternalProject_Add_Step(stand_ins clear
    COMMAND "${CMAKE_COMMAND}" -E rm -rf "${staging}/install" DEPENDEES build DEPENDERS install)
  ExternalProject_Add_StepDependencies(stand_ins configure "${staging}/source/CMakeLists.txt" ${stand_in_messages})
endif()
