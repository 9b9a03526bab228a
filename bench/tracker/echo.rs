//! A node that only passes PoseArrays from `/echo_in` to `/echo_out`: what DDS and r2r cost alone.

use std::time::Duration;

use futures::{FutureExt, StreamExt};
use r2r::QosProfile;

const TYPE: &str = "geometry_msgs/msg/PoseArray";

fn main() -> r2r::Result<()> {
    let mut node = r2r::Node::create(r2r::Context::create()?, "echo", "")?;
    let mut messages = node.subscribe_raw("/echo_in", TYPE, QosProfile::default())?;
    let publisher = node.create_publisher_untyped("/echo_out", TYPE, QosProfile::default())?;
    loop {
        node.spin_once(Duration::from_millis(100));
        while let Some(Some(bytes)) = messages.next().now_or_never() {
            publisher.publish_raw(&bytes)?;
        }
    }
}
