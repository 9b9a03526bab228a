cmake_minimum_required(VERSION 3.20)
project(people_tracker)

# r2r's build script panics on a distribution that it does not know, long after this point. On
# Rolling, r2r still names a liveliness policy that rmw has dropped.
if(NOT "$ENV{ROS_DISTRO}" MATCHES "^(foxy|galactic|humble|iron|jazzy|lyrical)$")
  message(FATAL_ERROR "people_tracker cannot be built with ROS_DISTRO='$ENV{ROS_DISTRO}', which its ROS "
    "bindings (r2r) do not support; source ROS 2 Humble, Jazzy or Lyrical.")
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB own_messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${own_messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
include(cmake/unity.cmake)
compile_type_support_at_once()

include(cmake/stand_ins.cmake)
install(PROGRAMS nav2/follow_person.py DESTINATION lib/${PROJECT_NAME} RENAME follow_person)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r finds messages through the ament index, so cargo runs after all of the above is installed.
include(cmake/cargo.cmake)
