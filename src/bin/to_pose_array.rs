//! The adapter from other message types to PoseArrays.

fn main() -> std::process::ExitCode {
    people_tracker::ros::adapter_main()
}
