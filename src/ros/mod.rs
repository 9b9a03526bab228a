//! The ROS 2 node: the only room that names r2r. Messages cross it as serialised bytes.

mod adapter;
mod clock;
mod inlet;
mod log;
mod names;
mod node;
mod outlets;
mod parameters;
mod process;
mod runner;
mod udp;
mod worker;

use std::process::ExitCode;

/// A reason why the node cannot start.
type Failure = Box<dyn std::error::Error>;

/// Runs the tracker until SIGINT or SIGTERM.
pub fn main() -> ExitCode {
    process::run(crate::config::NODE_NAME, |ros, stop| {
        let mut node = node::TrackerNode::new(ros)?;
        while !stop() {
            node.turn();
        }
        node.finish();
        Ok(())
    })
}

/// Runs `to_pose_array` until SIGINT or SIGTERM.
pub fn adapter_main() -> ExitCode {
    process::run(crate::config::ADAPTER_NAME, adapter::run)
}
