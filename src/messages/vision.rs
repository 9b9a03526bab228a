//! Reading boxes from whichever package's message they come in.

use super::cdr::{self, DecodeError};
pub(crate) use super::found::{Box2, Box3, Found, FoundArray, Hypothesis};
use super::{yolo, zed};

/// The types that hold boxes in an image, and in space. All are read as vision_msgs' own.
pub(crate) const IMAGE_BOXES: &[&str] =
    &["vision_msgs/msg/Detection2DArray", yolo::TYPE, zed::TYPE];
pub(crate) const SPACE_BOXES: &[&str] =
    &["vision_msgs/msg/Detection3DArray", yolo::TYPE, zed::TYPE];

/// A message of one of [`IMAGE_BOXES`].
pub(crate) fn image_boxes(type_name: &str, bytes: &[u8]) -> Result<FoundArray<Box2>, DecodeError> {
    match type_name {
        yolo::TYPE => yolo::image_boxes(bytes),
        zed::TYPE => zed::image_boxes(bytes),
        _ => cdr::decode_whole(bytes).map(FoundArray::with_header),
    }
}

/// A message of one of [`SPACE_BOXES`].
pub(crate) fn space_boxes(type_name: &str, bytes: &[u8]) -> Result<FoundArray<Box3>, DecodeError> {
    match type_name {
        yolo::TYPE => yolo::space_boxes(bytes),
        zed::TYPE => zed::space_boxes(bytes),
        _ => cdr::decode_whole(bytes).map(FoundArray::with_header),
    }
}
