//! The ROS 2 node: the only room that names r2r. Messages cross it as serialised bytes.

mod adapter;
mod analytics;
mod clock;
mod detector_topics;
mod lifecycle;
mod log;
mod names;
mod navigation;
mod node;
mod parameters;
mod process;
mod publishers;
mod service;
mod subscription;
mod tf_topics;
mod udp;

use std::process::ExitCode;

/// A reason why the node cannot start.
type Failure = Box<dyn std::error::Error>;

const HELP: &str = "\
The ROS 2 node that tracks people. The parameter `config` names its file, and any setting can be a
parameter too. `people_tracker check FILE` lists the settings.

Examples:
  ros2 launch people_tracker people_tracker.launch.py config:=detectors.yaml rviz:=true
  ros2 run people_tracker people_tracker_node --ros-args -p detectors.legs.topic:=/legs";

const ADAPTER_HELP: &str = "\
A ROS 2 node that republishes the positions in other messages as PoseArrays, on ~/NAME.

Examples:
  ros2 launch people_tracker to_pose_array.launch.py config:=adapter.yaml
  ros2 run people_tracker to_pose_array --ros-args \\
    -p detectors.NAME.topic:=/people_tracker_measurements -p detectors.NAME.point_name:=pos";

/// Runs the tracker until SIGINT or SIGTERM.
pub fn main() -> ExitCode {
    process::run(crate::config::NODE_NAME, HELP, |ros, stop| {
        let mut node = node::TrackerNode::new(ros)?;
        while !stop() {
            node.turn();
        }
        Ok(node.finish())
    })
}

/// Runs `to_pose_array` until SIGINT or SIGTERM.
pub fn adapter_main() -> ExitCode {
    process::run(crate::config::ADAPTER_NAME, ADAPTER_HELP, adapter::run)
}
