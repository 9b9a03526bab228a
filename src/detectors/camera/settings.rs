//! The settings of the detectors that give boxes.

use std::sync::Arc;

use super::classes::ClassFilter;
use super::embedder::read_embedder;
use super::ground::Stature;
use super::network::{Fit, Network};
use crate::box_tracking::vision::Embedder;
use crate::box_tracking::{BoxSettings, Kind};
use crate::detectors::{DetectorConfig, Recorded};
use crate::geometry::{Misalignment, Vec2};
use crate::settings::{Key, Reader, Value, settings};

settings! {
    /// Of a `detection_2d`.
    #[derive(Clone, Debug)]
    pub(super) struct CameraSettings {
        /// The topic of the boxes.
        pub topic: String => topic().required(),

        #[heading = "Cameras"]
        pub classes: ClassFilter => flat(),
        /// The topic of the CameraInfo, whose frame must be on tf.
        pub camera_info: String => topic().required().main(),
        pub stature: Stature => flat(),
        /// Whether `stature.ground_height` was given, and so holds whatever the tracker's floor is.
        pub has_ground_height: bool,
        /// How much further down a `detection_2d` camera looks than tf says.
        pub pitch_offset: f64 = 0.0 => degrees(-90.0..=90.0),
        /// How much higher it is.
        pub height_offset: f64 = 0.0 => number(-100.0..=100.0).unit("m"),
        /// Whether the boxes and images are of the rectified image.
        pub rectified: bool = false => flag(),
        pub network: Option<Network> => with(network),
        /// An Image of depths, aligned to the camera, that gives each box's range.
        pub depth_image: Option<String> => topic(),
        pub image: Option<ImageInput> => with(image),
        /// A topic for Detection2DArray. With it, `boxes` holds the box tracker's settings, except
        /// those for images.
        pub tracked_boxes: Option<String> => topic(),
        pub boxes: BoxSettings => |own: &Self| with(boxes).when(own.tracked_boxes.is_some()),
    }
}

impl CameraSettings {
    /// What is added to the pitch and the height of its transform.
    pub(super) fn tilt(&self) -> Misalignment {
        Misalignment { pitch: self.pitch_offset, height: self.height_offset, ..<_>::default() }
    }
}

pub(crate) fn read_image_boxes(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let has_ground_height = reader.is_given("ground_height");
    Arc::new(CameraSettings { has_ground_height, ..reader.read() })
}

pub(crate) fn suggest(recorded: &Recorded<'_>) -> String {
    format!("camera_info: {}", Value::Text(recorded.camera_info.unwrap_or("/camera_info").into()))
}

fn boxes(boxes: &mut BoxSettings, key: Key, reader: &mut Reader) {
    reader.within(key.name, |reader| {
        let preset = BoxSettings::read_preset(Kind::Upright, reader);
        *boxes = reader.read_over(BoxSettings { takes_images: false, ..preset });
    });
}

settings! {
    struct NetworkKeys {
        /// `[width, height]` of the image that the boxes are in, if that is not the camera's.
        network_size: Option<Vec<f64>> => numbers(|size| Ok(size.to_vec())).unit("pixels"),
        /// How the camera's image was fitted to `network_size`. `padded` has equal borders, and
        /// `padded_corner` one at the right or the bottom.
        network_fit: Option<Fit> => choice(&[
            ("stretched", Fit::Stretched),
            ("padded", Fit::Padded),
            ("padded_corner", Fit::PaddedCorner),
            ("cropped", Fit::Cropped),
        ]),
    }
}

fn network(network: &mut Option<Network>, _: Key, reader: &mut Reader) {
    let NetworkKeys { network_size, network_fit } = reader.read();
    match (network_size.as_deref(), network_fit) {
        (None, None) => {}
        (Some(&[width, height]), Some(fit)) if width.min(height) >= 1.0 => {
            *network = Some(Network { size: Vec2::new(width, height), fit });
        }
        (Some(_), None) => reader.error(
            "network_fit",
            "is needed with network_size: stretched, padded, padded_corner or cropped",
        ),
        _ => reader.error("network_size", "must be [width, height], each at least 1"),
    }
}

settings! {
    /// Where the people's appearance comes from.
    #[derive(Clone, Debug)]
    pub(super) struct ImageInput {
        /// The Image or CompressedImage topic.
        pub topic: String => topic().key("image").otherwise(""),
        pub embedder: Embedder = Embedder::Histogram
            => |own: &Self| with(read_embedder).when(!own.topic.is_empty()),
    }
}

/// Images are taken only if there is something to describe them with.
fn image(image: &mut Option<ImageInput>, _: Key, reader: &mut Reader) {
    let input: ImageInput = reader.read();
    if !input.topic.is_empty() && !matches!(input.embedder, Embedder::None) {
        *image = Some(input);
    }
}

settings! {
    /// Of a `detection_3d`.
    #[derive(Clone, Debug)]
    pub(super) struct SpaceSettings {
        /// The topic of the boxes.
        pub topic: String => topic().required(),

        #[heading = "Cameras"]
        pub classes: ClassFilter => flat(),
        /// Where y points in the positions of a `detection_3d`. Unless it is set, that is worked
        /// out where the boxes are in pixels, as depthai's are.
        pub is_y_up: Option<bool> => choice(&[("down", false), ("up", true)]).key("y_axis"),
        pub appearance: Option<Appearance> => with(appearance),
    }
}

pub(crate) fn read_space_boxes(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    Arc::new(reader.read::<SpaceSettings>())
}

settings! {
    /// A `detection_3d`'s images, and how its boxes lie in them.
    #[derive(Clone, Debug)]
    pub(super) struct Appearance {
        pub image: ImageInput,
        /// The topic of the image's CameraInfo.
        pub camera_info: String => topic(),
        /// Whether the boxes and images are of the rectified image.
        pub rectified: bool = false => flag(),
    }
}

fn appearance(appearance: &mut Option<Appearance>, key: Key, reader: &mut Reader) {
    let mut input = None;
    image(&mut input, key, reader);
    let Some(image) = input else { return };
    let camera_info = match image.topic.trim_end_matches("/compressed").rsplit_once('/') {
        Some((folder, _)) => format!("{folder}/camera_info"),
        None => "camera_info".into(),
    };
    *appearance = Some(reader.read_over(Appearance { image, camera_info, ..<_>::default() }));
}
