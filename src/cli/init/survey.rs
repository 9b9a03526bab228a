//! What the start of a bag shows of its frames and topics.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::ops::ControlFlow;

use super::returns::Returns;
use crate::detectors::{Kind, MAX_LASERS};
use crate::engine::level_frame;
use crate::formats::bag::{Bag, BagTopic, Record};
use crate::geometry::{Stamp, Vec3, frame_name};
use crate::lidar::Packet;
use crate::messages::common::Header;
use crate::messages::detections::Format;
use crate::messages::packets::{self, Packets};
use crate::messages::vision::{Found, IMAGE_BOXES, SPACE_BOXES, image_boxes, space_boxes};
use crate::messages::{cdr, laser_scan, tf};
use crate::settings::Value;

/// It reads for this many seconds, and then until every topic has been heard.
const SECONDS: f64 = 30.0;
/// The most marks that are kept of one topic.
const MAX_MARKS: usize = 5000;

/// What a topic's messages were like.
#[derive(Default)]
pub(super) struct Heard {
    /// The first that any of them named.
    pub frame: String,
    /// Those of all its headers, if it is a laser's. Two lasers may share a topic.
    pub laser_frames: BTreeSet<String>,
    /// The one in its last header, which is the camera's even where yolo_ros's 3D boxes are in another.
    own_frame: String,
    /// What a copy of the topic would share: where its people are, in millimetres, or else its stamps.
    places: BTreeSet<[i64; 2]>,
    stamps: BTreeSet<Stamp>,
    pub returns: Returns,
    /// When its first message arrived, and the fewest seconds from a stamp to its arrival.
    pub first_arrival: Stamp,
    pub delay: f64,
    pub has_pandar40p: bool,
    /// Whether any of its boxes in an image had an id.
    pub has_ids: bool,
}

/// Where a message has people, if it is a list of them.
fn places(record: &Record<'_>) -> Option<(String, Vec<Vec3>)> {
    if let Some(list) = Format::of(record.type_name) {
        let found = list.decode(record.bytes).unwrap_or_default();
        return Some((found.frame, found.people.iter().map(|person| person.position).collect()));
    }
    let array = SPACE_BOXES
        .contains(&record.type_name)
        .then(|| space_boxes(record.type_name, record.bytes))?
        .unwrap_or_default();
    Some((array.header.frame_id, array.detections.iter().filter_map(Found::position).collect()))
}

impl Heard {
    fn add(&mut self, record: &Record<'_>) {
        let header = if packets::TYPES.contains(&record.type_name) {
            let Packets { header, packets } =
                Packets::decode(record.type_name, record.bytes).unwrap_or_default();
            self.has_pandar40p |= packets.iter().any(|packet| Packet::parse(packet.1).is_ok());
            header
        } else {
            cdr::decode::<Header>(record.bytes).unwrap_or_default()
        };
        if IMAGE_BOXES.contains(&record.type_name) {
            let boxes = image_boxes(record.type_name, record.bytes).unwrap_or_default();
            self.has_ids |= boxes.detections.iter().any(|found| !found.id.is_empty());
        }
        let delay = record.received.since(header.stamp.into()).abs();
        if self.stamps.is_empty() {
            self.first_arrival = record.received;
            self.delay = delay;
        }
        self.delay = self.delay.min(delay);
        if record.type_name == laser_scan::TYPE && self.laser_frames.len() < MAX_LASERS {
            self.laser_frames.insert(frame_name(&header.frame_id).into());
        }
        if self.frame.is_empty() || self.frame == frame_name(&header.frame_id) {
            self.returns.add(record);
        }
        self.own_frame = frame_name(&header.frame_id).into();
        let (frame, places) =
            places(record).map_or((header.frame_id, None), |(frame, places)| (frame, Some(places)));
        if self.frame.is_empty() {
            self.frame = frame_name(&frame).into();
        }
        if self.places.len().max(self.stamps.len()) < MAX_MARKS {
            let in_millimetres =
                |place: &Vec3| [place.x, place.y].map(|v| (v * 1e3).round() as i64);
            self.places.extend(places.iter().flatten().map(in_millimetres));
            self.stamps.insert(header.stamp.into());
        }
    }

    /// Whether one of the two is probably made from the other: the same places, or the same scans or images.
    pub(super) fn repeats(&self, other: &Self, by_stamps: bool) -> bool {
        fn overlap<T: Ord>(a: &BTreeSet<T>, b: &BTreeSet<T>) -> bool {
            5 * a.intersection(b).count() > 4 * a.len().min(b.len())
        }
        (self.frame == other.frame || self.own_frame == other.own_frame)
            && (overlap(&self.places, &other.places)
                || overlap(&self.returns.marks, &other.returns.marks)
                || by_stamps && overlap(&self.stamps, &other.stamps))
    }
}

#[derive(Default)]
pub(super) struct Survey {
    /// Each frame's parent, and whether that link is static.
    links: BTreeMap<String, (String, bool)>,
    /// The topics that have a message.
    pub heard: BTreeMap<String, Heard>,
}

impl Survey {
    pub(super) fn of(bag: &Bag, topics: &[&BagTopic]) -> Self {
        let mut survey = Self::default();
        let mut start = None;
        let wanted =
            |name: &str| tf::is_topic(name) || topics.iter().any(|topic| topic.name == name);
        let Ok(flaws) = bag.read(wanted, |record| {
            if tf::is_topic(record.topic) {
                for link in tf::decode(record.bytes).unwrap_or_default() {
                    let parent =
                        (frame_name(&link.parent).into(), record.topic == tf::STATIC_TOPIC);
                    survey.links.insert(frame_name(&link.child).into(), parent);
                }
            } else {
                survey.heard.entry(record.topic.into()).or_default().add(&record);
            }
            let is_done = record.received.since(*start.get_or_insert(record.received)) > SECONDS
                && survey.heard.len() == topics.len();
            Ok::<_, Infallible>(if is_done {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        });
        for flaw in flaws.iter() {
            tracing::warn!("{flaw}");
        }
        survey
    }

    /// The kind of detector for a topic, and the setting that names it. Of boxes that can be in an
    /// image or in space, those that have positions are taken as the latter.
    pub(super) fn kind(&self, topic: &BagTopic) -> Option<(&'static Kind, &'static str)> {
        let mut kinds = Kind::reading(&topic.type_name);
        let has_places = self.heard.get(&topic.name).is_some_and(|heard| !heard.places.is_empty());
        let in_space =
            kinds.clone().find(|(kind, _)| has_places && kind.topics[0].1 == SPACE_BOXES);
        in_space.or_else(|| kinds.next())
    }

    pub(super) fn frame(&self, topic: &BagTopic) -> &str {
        self.heard.get(&topic.name).map_or("", |heard| &heard.frame)
    }

    /// A frame and its ancestors, the root last.
    fn chain<'a>(&'a self, frame: &'a str) -> Vec<&'a str> {
        let parent = |frame: &&str| self.links.get(*frame).map(|link| link.0.as_str());
        std::iter::successors(Some(frame), parent).take(self.links.len() + 1).collect()
    }

    pub(super) fn root<'a>(&'a self, frame: &'a str) -> &'a str {
        self.chain(frame).pop().unwrap_or(frame)
    }

    pub(super) fn is_on_tf(&self, frame: &str) -> bool {
        self.links.iter().any(|(child, (parent, _))| child == frame || parent == frame)
    }

    pub(super) fn is_moving(&self, frame: &str) -> bool {
        self.chain(frame).iter().any(|frame| self.links.get(*frame).is_some_and(|link| !link.1))
    }

    /// The frame of that name which is above `frame`, with any prefix, or else is linked to it.
    fn named<'a>(&'a self, name: &'a str, frame: &'a str) -> Option<&'a str> {
        let above = self.chain(frame).into_iter().find(|one| one.rsplit('/').next() == Some(name));
        above.or((self.root(name) == self.root(frame)).then_some(name))
    }

    /// The frame of the body that carries `frame`.
    pub(super) fn base<'a>(&'a self, frame: &'a str) -> &'a str {
        let is_top = |frame: &&str| self.links.get(*frame).is_none_or(|link| !link.1);
        let named = |name| self.named(name, frame);
        let top_of_body = self.chain(frame).into_iter().find(is_top);
        let base = named("base_link").or(named("base_footprint")).or(top_of_body);
        let base = base.unwrap_or(self.root(frame));
        level_frame(base).unwrap_or(base)
    }

    /// The frame settings that suit detections in `frame`.
    pub(super) fn settings(&self, frame: &str) -> Vec<String> {
        let root = self.root(frame);
        let named = |name| self.named(name, frame);
        let base = self.base(frame);
        let target = match self.is_moving(base) {
            true => named("map").or(named("odom")).unwrap_or(root),
            false => base,
        };
        let line =
            |key, frame: &str, remark| format!("{key}: {}  # {remark}", Value::Text(frame.into()));
        let odom = named("odom").filter(|odom| ![target, "odom"].contains(odom));
        let mut lines = vec![
            line("target_frame", target, "people are published in this frame"),
            line("base_frame", base, "distances and angles are from this one"),
        ];
        lines.extend(odom.map(|odom| line("fixed_frame", odom, "this one moves without jumps")));
        lines
    }
}
