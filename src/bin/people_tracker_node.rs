//! The ROS 2 node.

fn main() -> std::process::ExitCode {
    people_tracker::ros::main()
}
