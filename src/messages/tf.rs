//! tf2_msgs/TFMessage.

use serde::{Deserialize, Serialize};

use super::cdr::{self, DecodeError};
use super::common::{Header, Pose};
use crate::geometry::StampedTransform;

pub const TYPE: &str = "tf2_msgs/msg/TFMessage";

#[derive(Serialize, Deserialize)]
struct TransformStamped {
    header: Header,
    child_frame_id: String,
    transform: Pose,
}

pub fn decode(bytes: &[u8]) -> Result<Vec<StampedTransform>, DecodeError> {
    let convert = |message: TransformStamped| StampedTransform {
        stamp: message.header.stamp.into(),
        parent: message.header.frame_id,
        child: message.child_frame_id,
        transform: message.transform.transform(),
    };
    Ok(cdr::decode::<Vec<TransformStamped>>(bytes)?.into_iter().map(convert).collect())
}
