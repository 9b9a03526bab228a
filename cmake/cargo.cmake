# Builds the Rust programs while installing, and installs them.

find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo was not found. Install Rust with rustup, then build again.")
endif()

# r2r generates only the packages that it is told of, and follows no dependencies.
set(message_packages ${PROJECT_NAME} service_msgs ${${PROJECT_NAME}_BUILD_DEPENDS} ${optional_packages})
set(PEOPLE_TRACKER_EXTRA_MESSAGES "" CACHE STRING "More message packages for to_pose_array to read")
list(APPEND message_packages ${PEOPLE_TRACKER_EXTRA_MESSAGES})
list(REMOVE_DUPLICATES message_packages)
# It regenerates them only when this list changes, so the list carries a digest of the definitions.
file(GLOB_RECURSE definitions msg/*.msg srv/*.srv)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${definitions})
set(digest "${stand_ins}")
foreach(definition IN LISTS definitions)
  file(READ "${definition}" text)
  string(MD5 digest "${digest}${text}")
endforeach()
list(APPEND message_packages "digest_${digest}")

if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  set(profile dev)
  set(profile_folder debug)
else()
  set(profile release)
  set(profile_folder release)
endif()
if(DEFINED ENV{CARGO_TARGET_DIR})
  set(target_folder "$ENV{CARGO_TARGET_DIR}")
else()
  set(target_folder "${PROJECT_BINARY_DIR}/target")
endif()
list(REMOVE_ITEM prefixes "${CMAKE_INSTALL_PREFIX}")
list(REMOVE_DUPLICATES prefixes)
list(JOIN prefixes ":" ros_prefixes)

configure_file(cmake/cargo.sh.in "${PROJECT_BINARY_DIR}/cargo.sh" @ONLY)
# A script of its own, since --symlink-install mangles the quoting of install(CODE).
configure_file(cmake/install.cmake.in "${PROJECT_BINARY_DIR}/install_programs.cmake" @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/install_programs.cmake")
