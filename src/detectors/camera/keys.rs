//! The settings of the detectors that give boxes.

use std::sync::Arc;

use super::classes::ClassFilter;
use super::flat::CameraSettings;
use super::ground::Stature;
use super::network::{Fit, Network};
use super::space::{Appearance, SpaceSettings};
use crate::box_tracking::Kind;
use crate::box_tracking::keys as boxes;
use crate::box_tracking::vision::Embedder;
use crate::detectors::{DetectorConfig, Recorded};
use crate::geometry::{Misalignment, Vec2};
use crate::settings::{Reader, Value, required_topic, topic};

const FITS: [(&str, Option<Fit>); 4] = [
    ("stretched", Some(Fit::Stretched)),
    ("padded", Some(Fit::Padded)),
    ("padded_corner", Some(Fit::PaddedCorner)),
    ("cropped", Some(Fit::Cropped)),
];

fn classes(reader: &mut Reader) -> ClassFilter {
    ClassFilter::new(reader.group("Cameras").texts(
        ("classes", "the `class_id`s to keep, in any letter case; `\"*\"` keeps all"),
        &ClassFilter::USUAL,
    ))
}

fn rectified(reader: &mut Reader) -> bool {
    reader.flag(("rectified", "whether the boxes and images are of the rectified image"), false)
}

/// The image's topic, and what describes the people in it.
fn image(reader: &mut Reader) -> Option<(String, Embedder)> {
    let name = topic(reader, ("image", "the Image or CompressedImage topic"), None)?;
    match boxes::read_embedder(reader, &Embedder::Histogram, crate::formats::LOAD_MODEL) {
        Embedder::None => None,
        embedder => Some((name, embedder)),
    }
}

fn network(reader: &mut Reader) -> Option<Network> {
    let size = reader.numbers((
        "network_size",
        "pixels",
        "`[width, height]` of the image that the boxes are in, if that is not the camera's",
    ));
    let meaning = "how the camera's image was fitted to `network_size`. `padded` has equal borders, and `padded_corner` one at the right or the bottom";
    match (size.as_deref(), reader.choice(("network_fit", meaning), None, &FITS)) {
        (None, None) => {}
        (Some(&[width, height]), Some(fit)) if width.min(height) >= 1.0 => {
            return Some(Network { size: Vec2::new(width, height), fit });
        }
        (Some(_), None) => reader.error(
            "network_fit",
            "is needed with network_size: stretched, padded, padded_corner or cropped",
        ),
        _ => reader.error("network_size", "must be [width, height], each at least 1"),
    }
    None
}

pub(crate) fn read_space_boxes(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let name = required_topic(reader, "topic", "the topic of the boxes");
    let classes = classes(reader);
    let meaning = "where y points in the positions of a `detection_3d`. Unless it is set, that is worked out where the boxes are in pixels, as depthai's are";
    let is_y_up =
        reader.choice(("y_axis", meaning), None, &[("down", Some(false)), ("up", Some(true))]);
    let appearance = image(reader).map(|(image, embedder)| {
        let folder = image
            .trim_end_matches("/compressed")
            .rsplit_once('/')
            .map_or(String::new(), |(folder, _)| format!("{folder}/"));
        let camera_info = topic(
            reader,
            ("camera_info", "the topic of the image's CameraInfo"),
            Some(&format!("{folder}camera_info")),
        );
        Appearance {
            image,
            camera_info: camera_info.unwrap_or_default(),
            rectified: rectified(reader),
            embedder,
        }
    });
    Arc::new(SpaceSettings { topic: name, classes, is_y_up, appearance })
}

pub(crate) fn read_image_boxes(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let usual = Stature::default();
    let read_boxes = |reader: &mut Reader| boxes::read(reader, Kind::Upright, false);
    let (name, classes) =
        (required_topic(reader, "topic", "the topic of the boxes"), classes(reader));
    let camera_info = required_topic(
        reader,
        "camera_info",
        "the topic of the CameraInfo, whose frame must be on tf",
    );
    let ground_height = reader.optional_number(
        ("ground_height", "m", "the floor's z in the fixed frame", "`floor.height`, or 0"),
        -1e4..=1e4,
    );
    Arc::new(CameraSettings {
        topic: name,
        classes,
        camera_info,
        has_ground_height: ground_height.is_some(),
        stature: Stature {
            ground_height: ground_height.unwrap_or(usual.ground_height),
            person_height: reader.number(
                ("person_height", "m", "used where the feet do not give the range"),
                usual.person_height,
                0.1..=5.0,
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
        tilt: Misalignment {
            pitch: reader
                .number(
                    (
                        "pitch_offset",
                        "degrees",
                        "how much further down a `detection_2d` camera looks than tf says",
                    ),
                    0.0,
                    -90.0..=90.0,
                )
                .to_radians(),
            height: reader.number(
                ("height_offset", "m", "how much higher it is"),
                0.0,
                -100.0..=100.0,
            ),
            ..Misalignment::default()
        },
        rectified: rectified(reader),
        network: network(reader),
        depth_image: topic(
            reader,
            (
                "depth_image",
                "an Image of depths, aligned to the camera, that gives each box's range",
            ),
            None,
        ),
        image: image(reader),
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
