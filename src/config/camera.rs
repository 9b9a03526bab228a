//! The keys of the detectors that give boxes.

use super::boxes;
use super::reader::Reader;
use super::topic::{required_topic, topic};
use crate::boxes::vision::Embedder;
use crate::detectors::{CameraSettings, ClassFilter, Kind, SpaceBoxes, Stature};

fn classes(reader: &mut Reader) -> ClassFilter {
    ClassFilter::new(reader.texts("classes", &ClassFilter::USUAL))
}

pub(crate) fn in_space(reader: &mut Reader) -> Kind {
    let topic = required_topic(reader, "topic", "the topic of the Detection3DArray");
    Kind::SpaceBoxes(SpaceBoxes { topic, classes: classes(reader) })
}

pub(crate) fn in_image(reader: &mut Reader) -> Kind {
    let usual = Stature::default();
    let read_image = |reader: &mut Reader| match boxes::read_embedder(reader, &Embedder::Histogram)
    {
        Embedder::None => None,
        embedder => Some(embedder),
    };
    let read_boxes = |reader: &mut Reader| boxes::read(reader, crate::boxes::Kind::Upright, false);
    Kind::Camera(Box::new(CameraSettings {
        topic: required_topic(reader, "topic", "the topic of the Detection2DArray"),
        camera_info: required_topic(reader, "camera_info", "the topic of the CameraInfo"),
        rectified: reader.flag("rectified", false),
        classes: classes(reader),
        stature: Stature {
            person_height: reader.number("person_height", usual.person_height, 0.1..=5.0),
            ground_height: reader.number("ground_height", usual.ground_height, -1e4..=1e4),
            pixel_noise: reader.number("pixel_noise", usual.pixel_noise, 0.001..=1.0),
        },
        image: topic(reader, "image", None).and_then(|name| Some((name, read_image(reader)?))),
        tracked_boxes: topic(reader, "tracked_boxes", None)
            .map(|name| (name, reader.within("boxes", read_boxes))),
    }))
}
