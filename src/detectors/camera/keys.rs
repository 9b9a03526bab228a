//! The settings of the detectors that give boxes.

use std::sync::Arc;

use super::flat::CameraSettings;
use super::ground::Stature;
use super::{ClassFilter, SpaceBoxes};
use crate::box_tracking::Kind;
use crate::box_tracking::vision::Embedder;
use crate::detectors::{DetectorConfig, Recorded};
use crate::settings::{Reader, Value, boxes, required_topic, topic};

fn classes(reader: &mut Reader) -> ClassFilter {
    ClassFilter::new(reader.group("Cameras").texts(
        ("classes", "the `class_id`s to keep, in any letter case; `\"*\"` keeps all"),
        &ClassFilter::USUAL,
    ))
}

pub(crate) fn read_space_boxes(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let topic = required_topic(reader, "topic", "the topic of the Detection3DArray");
    Arc::new(SpaceBoxes { topic, classes: classes(reader) })
}

pub(crate) fn read_image_boxes(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let usual = Stature::default();
    let read_image = |reader: &mut Reader| match boxes::read_embedder(reader, &Embedder::Histogram)
    {
        Embedder::None => None,
        embedder => Some(embedder),
    };
    let read_boxes = |reader: &mut Reader| boxes::read(reader, Kind::Upright, false);
    Arc::new(CameraSettings {
        topic: required_topic(reader, "topic", "the topic of the Detection2DArray"),
        classes: classes(reader),
        camera_info: required_topic(
            reader,
            "camera_info",
            "the topic of the CameraInfo, whose frame must be on tf",
        ),
        rectified: reader
            .flag(("rectified", "whether the detector looks at the rectified image"), false),
        stature: Stature {
            person_height: reader.number(
                ("person_height", "m", "used where the feet do not give the range"),
                usual.person_height,
                0.1..=5.0,
            ),
            ground_height: reader.number(
                ("ground_height", "m", "the floor's z in the fixed frame"),
                usual.ground_height,
                -1e4..=1e4,
            ),
            pixel_noise: reader.number(
                (
                    "pixel_noise",
                    "box heights",
                    "the error of a box's side. It replaces `cartesian_noise_params`",
                ),
                usual.pixel_noise,
                0.001..=1.0,
            ),
        },
        image: topic(reader, ("image", "the Image or CompressedImage topic"), None)
            .and_then(|name| Some((name, read_image(reader)?))),
        tracked_boxes: topic(
            reader,
            (
                "tracked_boxes",
                "a topic for Detection2DArray. With it, `boxes` holds the box tracker's \
                 settings, except those for images",
            ),
            None,
        )
        .map(|name| (name, reader.within("boxes", read_boxes))),
    })
}

pub(crate) fn suggest(recorded: &Recorded<'_>) -> String {
    format!("camera_info: {}", Value::Text(recorded.camera_info.unwrap_or("/camera_info").into()))
}
