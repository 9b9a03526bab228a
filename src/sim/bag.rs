//! A scene's sensors as one bag, with tf.

use std::path::Path;

use super::{PointDetector, Scene};
use crate::formats::FileError;
use crate::formats::bag::BagWriter;
use crate::formats::detections::FRAME;
use crate::geometry::{Stamp, Transform, apply};
use crate::messages::common::{Header, Pose, PoseArray};
use crate::messages::detections::Format;
use crate::messages::{cdr, tf};

/// A bag has tf, so its configurations must ask for the frame of the truth.
pub(crate) const FRAME_LINE: &str = "  target_frame: odom\n";

const BASE: &str = "base_link";
/// Transforms a second.
const TF_RATE: f64 = 50.0;

/// A frame's name, and its pose in the scene at each time.
type Frame<'a> = (&'static str, Box<dyn Fn(f64) -> Transform + 'a>);

/// One topic.
pub(crate) struct Stream<'a> {
    pub topic: String,
    pub type_name: &'static str,
    /// The sensor's frame, if it has one of its own.
    pub frame: Option<Frame<'a>>,
    /// Serialised, each with its time of arrival.
    pub messages: Box<dyn Iterator<Item = (f64, Vec<u8>)> + 'a>,
}

impl<'a> Stream<'a> {
    pub(crate) fn of_detector(detector: &'a PointDetector, scene: &'a Scene, seed: u64) -> Self {
        let messages = detector.watch(scene, seed).map(|(time, seen)| {
            let robot = seen.sensor.unwrap_or_default().transform().inverse();
            let poses = seen
                .people
                .iter()
                .map(|person| Pose::upright(apply(&robot, person.position).into(), 0.0));
            (
                time,
                cdr::encode(&PoseArray {
                    header: Header::new(seen.stamp, BASE),
                    poses: poses.collect(),
                }),
            )
        });
        Self {
            topic: format!("/{}/people", detector.name),
            type_name: Format::PoseArray.types()[0],
            frame: None,
            messages: Box::new(messages),
        }
    }

    fn of_frames(frames: Vec<Frame<'a>>, seconds: f64) -> Self {
        let times = (0..=(seconds * TF_RATE).ceil() as u64).map(|step| step as f64 / TF_RATE);
        let messages = times.map(move |time| {
            let link = |(child, pose): &Frame<'_>| {
                let pose = pose(time);
                let position = pose.translation.into();
                let orientation = pose.rotation.coords.into();
                (
                    Header::new(Stamp::from_seconds(time), FRAME),
                    *child,
                    Pose { position, orientation },
                )
            };
            (time, cdr::encode(&frames.iter().map(link).collect::<Vec<_>>()))
        });
        Self {
            topic: tf::TOPIC.into(),
            type_name: tf::TYPE,
            frame: None,
            messages: Box::new(messages),
        }
    }
}

/// Writes the streams' messages in order of arrival.
pub(crate) fn write<'a>(
    path: &Path,
    scene: &'a Scene,
    mut streams: Vec<Stream<'a>>,
) -> Result<(), FileError> {
    let mut frames: Vec<Frame<'a>> =
        streams.iter_mut().filter_map(|stream| stream.frame.take()).collect();
    frames.push((BASE, Box::new(|time| scene.robot(time).transform())));
    streams.insert(0, Stream::of_frames(frames, scene.seconds));
    let mut bag = BagWriter::create(path)?;
    let mut topics = Vec::new();
    for stream in streams {
        topics.push((bag.add_topic(&stream.topic, stream.type_name)?, stream.messages.peekable()));
    }
    loop {
        let arrivals = topics.iter_mut().filter_map(|(topic, messages)| {
            Some((Stamp::from_seconds(messages.peek()?.0), *topic, messages))
        });
        let Some((stamp, topic, messages)) = arrivals.min_by_key(|arrival| arrival.0) else {
            return bag.finish();
        };
        messages.next().into_iter().try_for_each(|(_, bytes)| bag.write(topic, stamp, &bytes))?;
    }
}
