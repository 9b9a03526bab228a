//! yolo_ros's `yolo_msgs/DetectionArray`. Fields are in wire order.

use serde::Deserialize;

use super::cdr::{self, DecodeError};
use super::common::{Header, Point};
use super::found::{Box2, Box3, Found, FoundArray, Hypothesis};

pub(super) const TYPE: &str = "yolo_msgs/msg/DetectionArray";

#[derive(Deserialize)]
struct Detection {
    class_id: i32,
    class_name: String,
    score: f64,
    id: String,
    bbox: Box2,
    bbox3d: Box3,
    /// Of `bbox3d`, and not the header's. It is empty on the topics that have no 3D boxes.
    frame_id: String,
    _mask: (i32, i32, Vec<[f64; 2]>),
    _keypoints: Vec<(i32, [f64; 2], f64)>,
    _keypoints3d: (Vec<(i32, Point, f64)>, String),
}

impl Detection {
    fn with<B>(self, bbox: B) -> Found<B> {
        let is_named = !self.class_name.is_empty();
        let class_id = if is_named { self.class_name } else { self.class_id.to_string() };
        let results = vec![Hypothesis { class_id, score: self.score, ..Hypothesis::default() }];
        Found { header: Header::default(), results, bbox, id: self.id }
    }
}

pub(super) fn image_boxes(bytes: &[u8]) -> Result<FoundArray<Box2>, DecodeError> {
    let (header, detections): (Header, Vec<Detection>) = cdr::decode_whole(bytes)?;
    let found = |detection: Detection| {
        let bbox = detection.bbox;
        detection.with(bbox)
    };
    Ok(FoundArray { header, detections: detections.into_iter().map(found).collect() })
}

pub(super) fn space_boxes(bytes: &[u8]) -> Result<FoundArray<Box3>, DecodeError> {
    let (mut header, detections): (Header, Vec<Detection>) = cdr::decode_whole(bytes)?;
    if let Some(placed) = detections.iter().find(|detection| !detection.frame_id.is_empty()) {
        header.frame_id.clone_from(&placed.frame_id);
    }
    let found = |detection: Detection| {
        let bbox = detection.bbox3d;
        detection.with(bbox)
    };
    Ok(FoundArray { header, detections: detections.into_iter().map(found).collect() })
}
