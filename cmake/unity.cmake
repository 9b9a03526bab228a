# Compiles the slowest of a package's generated libraries each as one file, since most of their time
# goes to headers. Their names cannot clash: a service's file, too, holds several messages.
function(compile_type_support_at_once)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "^${PROJECT_NAME}__rosidl_(typesupport_fastrtps_c(pp)?|generator_py)$")
  foreach(target IN LISTS targets)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    # Each part declares what it uses of the others, which would be warned of.
    target_compile_options(${target} PRIVATE -w)
  endforeach()
endfunction()
