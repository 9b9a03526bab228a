//! The ZED wrapper's `zed_msgs/ObjectsStamped`. Fields are in wire order.

use serde::Deserialize;

use super::cdr::{self, DecodeError};
use super::common::{Header, Pose};
use super::found::{Box2, Box3, Found, FoundArray, Hypothesis};
use crate::geometry::{Rect, Vec2};

pub(super) const TYPE: &str = "zed_msgs/msg/ObjectsStamped";
/// The values of `tracking_state` for an object that is followed and seen, and for those that are
/// only predicted.
const TRACKED: i8 = 1;
const PREDICTED: [i8; 2] = [2, 3];

#[derive(Deserialize)]
struct Object {
    /// The class; for a skeleton, `Body_` and the id.
    label: String,
    /// In spite of its name, the id of the object.
    label_id: i16,
    _sublabel: String,
    /// In per cent.
    confidence: f32,
    position: [f32; 3],
    /// The upper triangle, row by row.
    position_covariance: [f32; 6],
    _velocity: [f32; 3],
    tracking_available: bool,
    tracking_state: i8,
    _action_state: i8,
    corners: [[u32; 2]; 4],
    _corners_3d: [[f32; 3]; 8],
    /// Width, height and length.
    dimensions: [f32; 3],
    skeleton_available: bool,
    _body_format: i8,
    _head: ([[f32; 2]; 4], [[f32; 3]; 8], [f32; 3]),
    /// 70 joints in the image and in space, in arrays that are short enough for serde.
    _skeletons: [[f32; 25]; 14],
}

fn decode<B>(bytes: &[u8], bbox: impl Fn(&Object) -> B) -> Result<FoundArray<B>, DecodeError> {
    let (header, mut objects): (Header, Vec<Object>) = cdr::decode_whole(bytes)?;
    objects.retain(|object| !PREDICTED.contains(&object.tracking_state));
    let found = |object: Object| {
        let mut covariance = [[0.0; 6]; 6];
        for (row, terms) in covariance.iter_mut().zip([[0, 1, 2], [1, 3, 4], [2, 4, 5]]) {
            row[..3].copy_from_slice(&terms.map(|term| object.position_covariance[term].into()));
        }
        let bbox = bbox(&object);
        let score = f64::from(object.confidence) / 100.0;
        let has_id = object.tracking_available && object.tracking_state == TRACKED;
        Found {
            header: Header::default(),
            id: if has_id { object.label_id.to_string() } else { String::new() },
            results: vec![Hypothesis {
                class_id: if object.skeleton_available { "person".into() } else { object.label },
                score,
                pose: Pose::default(),
                covariance,
            }],
            bbox,
        }
    };
    Ok(FoundArray { header, detections: objects.into_iter().map(found).collect() })
}

pub(super) fn image_boxes(bytes: &[u8]) -> Result<FoundArray<Box2>, DecodeError> {
    decode(bytes, |object| {
        Rect::around(object.corners.map(|corner| Vec2::from(corner.map(f64::from))))
            .unwrap_or_default()
            .into()
    })
}

pub(super) fn space_boxes(bytes: &[u8]) -> Result<FoundArray<Box3>, DecodeError> {
    decode(bytes, |object| {
        let [width, height, length] = object.dimensions.map(f64::from);
        Box3 {
            centre: Pose::upright(object.position.map(f64::from), 0.0),
            size: [length, width, height],
        }
    })
}
