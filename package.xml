<?xml version="1.0"?>
<package format="3">
  <name>people_tracker</name>
  <version>0.1.0</version>
  <description>Tracks people by fusing any number of detectors and LiDAR.</description>
  <maintainer email="maintainers@example.org">The people_tracker contributors</maintainer>
  <license>MIT</license>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ros_environment</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <!-- Rust comes from rustup: the distributions' own cargo is too old. -->
  <buildtool_depend>libclang-dev</buildtool_depend>

  <depend>rcl</depend>
  <depend>rcl_action</depend>

  <!-- The build takes its message packages from this list and from msg/stand_ins. -->
  <depend>builtin_interfaces</depend>
  <depend>diagnostic_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>lifecycle_msgs</depend>
  <depend>nav_msgs</depend>
  <depend>rcl_interfaces</depend>
  <depend>rosgraph_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <depend>tf2_msgs</depend>
  <depend>visualization_msgs</depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
