//! tf2_msgs/TFMessage.

use serde::{Deserialize, Serialize};

use super::cdr;
use super::common::{Header, Pose};
use super::cursor::Cursor;
use crate::geometry::{MAX_FRAMES, StampedTransform};

pub(crate) const TYPE: &str = "tf2_msgs/msg/TFMessage";
pub(crate) const TOPIC: &str = "/tf";
pub(crate) const STATIC_TOPIC: &str = "/tf_static";

pub(crate) fn is_topic(name: &str) -> bool {
    matches!(name, TOPIC | STATIC_TOPIC)
}

#[derive(Serialize, Deserialize)]
struct TransformStamped {
    header: Header,
    child_frame_id: String,
    transform: Pose,
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Vec<StampedTransform>, String> {
    if Cursor::new(bytes)?.u32()? as usize > MAX_FRAMES {
        return Err(format!("it has more than {MAX_FRAMES} transforms"));
    }
    let convert = |message: TransformStamped| StampedTransform {
        stamp: message.header.stamp.into(),
        parent: message.header.frame_id,
        child: message.child_frame_id,
        transform: message.transform.transform(),
    };
    Ok(cdr::decode::<Vec<TransformStamped>>(bytes)?.into_iter().map(convert).collect())
}
