//! Why a topic is probably no detector, although its type would do.

use std::cmp::Reverse;

use super::survey::Survey;
use crate::config::NODE_NAME;
use crate::formats::bag::{Bag, BagTopic};

/// Words in the names of pose arrays that are not people.
const NOT_PEOPLE: [&str; 6] = ["particle", "waypoint", "goal", "path", "trajector", "footstep"];
/// Single poses are mostly the robot's own, so their names must have one of these.
const PEOPLE: [&str; 7] = ["people", "person", "human", "pedestrian", "leg", "face", "body"];
const NOT_LIDAR: [&str; 3] = ["map", "voxel", "debug"];
/// Of a topic and its copy, the one whose type comes first here says more, and is kept.
const RICHEST: [&str; 6] = [
    "Detections",
    "Detection3DArray",
    "PositionMeasurementArray",
    "People",
    "PoseArray",
    "PointCloud2",
];
/// The kinds within each of these are made from one scan or image if their stamps are the same.
const SAME_SOURCE: [[&str; 2]; 2] =
    [["point_cloud", "laser_scan"], ["detection_3d", "detection_2d"]];

fn kind(topic: &BagTopic, survey: &Survey) -> &'static str {
    survey.kind(topic).map_or("", |(kind, _)| kind.name)
}

pub(super) fn is_camera_info(topic: &BagTopic) -> bool {
    topic.type_name == "sensor_msgs/msg/CameraInfo"
}

/// The CameraInfo topic in the frame of `boxes`. Names decide among several, or if it has no frame.
pub(super) fn camera_info<'a>(boxes: &BagTopic, bag: &'a Bag, survey: &Survey) -> Option<&'a str> {
    let infos = bag.topics().iter().filter(|topic| is_camera_info(topic));
    let frame = survey.frame(boxes);
    let is_only = infos.clone().count() == 1;
    let likeness = |info: &&BagTopic| {
        let shared = info.name.bytes().zip(boxes.name.bytes()).take_while(|(a, b)| a == b);
        (!info.name.contains("depth"), shared.count())
    };
    let fitting = infos.filter(|info| is_only || frame.is_empty() || survey.frame(info) == frame);
    fitting.max_by_key(likeness).map(|info| info.name.as_str())
}

fn of_itself(topic: &BagTopic, bag: &Bag, survey: &Survey) -> Option<&'static str> {
    let folder = |name: &str| name.rsplit_once('/').map(|(folder, _)| folder.to_owned());
    let is_tracker = |other: &BagTopic| {
        other.type_name.ends_with("/PeopleTracker") && folder(&other.name) == folder(&topic.name)
    };
    if topic.name.contains(&format!("/{NODE_NAME}/")) || bag.topics().iter().any(is_tracker) {
        return Some("it looks like a tracker's own output");
    }
    let Some(heard) = survey.heard.get(&topic.name) else {
        return Some("the bag has no message on it that can be read");
    };
    let says = |words: &[&str]| words.iter().any(|word| topic.name.to_lowercase().contains(word));
    let has_packets = || survey.heard.values().any(|other| other.has_pandar40p);
    let is_other_kind = |other: &BagTopic| !["", "point_cloud"].contains(&kind(other, survey));
    let lasers = bag.topics().iter().filter(|other| kind(other, survey) == "laser_scan");
    let beams = lasers.filter_map(|laser| survey.heard.get(&laser.name)).map(|it| it.returns.most);
    Some(match kind(topic, survey) {
        "laser_scan" if heard.returns.are_slices() => {
            "each message is only a slice of a scan; use the topic with the whole scans"
        }
        "point_cloud" if heard.returns.are_2d_clouds(beams.sum()) => {
            "it is a 2D laser's scan as a cloud; use that laser's LaserScan"
        }
        "pandar40p" if !heard.has_pandar40p => {
            "its packets are not a Pandar40P's; use the driver's point cloud"
        }
        "point_cloud" if has_packets() => {
            "the bag has a LiDAR's packets too, which it is probably made from"
        }
        "point_cloud" if says(&NOT_LIDAR) => "by its name, it is not a sensor's own cloud",
        "point_cloud" if says(&["camera", "depth"]) && bag.topics().iter().any(is_other_kind) => {
            "it is a depth camera's cloud, which is costly, and the bag has other detectors"
        }
        "detection_2d" if camera_info(topic, bag, survey).is_none() => {
            "the bag has no CameraInfo in its frame to place its boxes with"
        }
        "pose_stamped" | "point_stamped" if !says(&PEOPLE) => {
            "by its name, it does not hold people"
        }
        _ if says(&NOT_PEOPLE) => "by its name, it does not hold people",
        _ => return None,
    })
}

/// The reason to leave out each of `topics`, if there is one.
pub(super) fn doubts(topics: &[&BagTopic], bag: &Bag, survey: &Survey) -> Vec<Option<String>> {
    let mut doubts: Vec<Option<String>> =
        topics.iter().map(|topic| of_itself(topic, bag, survey).map(Into::into)).collect();
    let mut order: Vec<usize> =
        (0..topics.len()).filter(|&index| doubts[index].is_none()).collect();
    order.sort_by_key(|&index| {
        let BagTopic { name, type_name, .. } = topics[index];
        let rank = RICHEST.iter().position(|rich| type_name.rsplit('/').next() == Some(rich));
        let is_flat = kind(topics[index], survey) == "detection_2d";
        let heard = &survey.heard[name];
        // Of one sensor's scans, the original is the fullest, and then the quickest to arrive.
        let microseconds = if heard.returns.most > 0 { (heard.delay * 1e6) as u64 } else { 0 };
        let originality = (Reverse(heard.returns.most), microseconds);
        (is_flat, rank.unwrap_or(RICHEST.len()), !heard.has_ids, originality, name.len())
    });
    let mut kept: Vec<&BagTopic> = Vec::new();
    for index in order {
        let topic = topics[index];
        let is_original = |other: &&&BagTopic| {
            let kinds = [kind(topic, survey), kind(other, survey)];
            let by_stamps =
                SAME_SOURCE.iter().any(|pair| kinds.iter().all(|kind| pair.contains(kind)));
            survey.heard[&topic.name].repeats(&survey.heard[&other.name], by_stamps)
        };
        match kept.iter().find(is_original) {
            Some(other) => doubts[index] = Some(format!("it looks like a copy of {}", other.name)),
            None => kept.push(topic),
        }
    }
    doubts
}
