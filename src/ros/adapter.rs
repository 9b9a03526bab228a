//! The `to_pose_array` node: republishes the positions in messages of any built-in type.

use std::time::{Duration, Instant};

use futures::Stream;
use r2r::QosProfile;
use r2r::qos::ReliabilityPolicy;

use super::Failure;
use super::names::Names;
use super::parameters::Given;
use super::publishers::Publisher;
use super::subscription::ready;
use crate::config::{Adaptation, load_adaptations};
use crate::messages::detections::Format;
use crate::messages::{any_points, cdr};

const SURVEY_PERIOD: Duration = Duration::from_millis(100);

struct Adapter {
    settings: Adaptation,
    publisher: Publisher,
    /// There once a publisher has shown the topic's type.
    messages: Option<Box<dyn Stream<Item = r2r::Result<serde_json::Value>> + Unpin>>,
    is_best_effort: bool,
    last_frame: String,
}

impl Adapter {
    /// Subscribes once there is a publisher, and again if one comes that would not be heard.
    fn subscribe(&mut self, node: &mut r2r::Node, names: &Names) -> Result<(), Failure> {
        let topic = &self.settings.topic;
        let publishers = node.get_publishers_info_by_topic(&names.resolve(topic), false)?;
        let Some(type_name) = publishers.first().map(|first| &first.topic_type) else {
            return Ok(());
        };
        let qos = QosProfile::default().keep_last(100);
        let is_lossy =
            publishers.iter().any(|p| p.qos_profile.reliability == ReliabilityPolicy::BestEffort);
        if self.messages.is_some() && (self.is_best_effort || !is_lossy) {
            return Ok(());
        }
        self.is_best_effort = is_lossy;
        let messages = node.subscribe_untyped(
            topic,
            type_name,
            if is_lossy { qos.best_effort() } else { qos },
        );
        self.messages = Some(Box::new(messages.map_err(|error| {
            format!(
                "cannot read {topic}, which is a {type_name} ({error}); build again with its package, \
                 and those that it uses, in --cmake-args -DPEOPLE_TRACKER_EXTRA_MESSAGES"
            )
        })?));
        tracing::info!("reading '{}' from {topic}, a {type_name}", self.settings.point_name);
        Ok(())
    }

    fn relay(&mut self) {
        while let Some(Ok(message)) = self.messages.as_mut().and_then(ready) {
            let mut poses = any_points::to_pose_array(&message, &self.settings.point_name);
            if poses.header.frame_id.is_empty() && poses.poses.is_empty() {
                poses.header.frame_id.clone_from(&self.last_frame);
            }
            self.last_frame.clone_from(&poses.header.frame_id);
            self.publisher.publish(&cdr::encode(&poses));
        }
    }
}

pub(crate) fn run(mut node: r2r::Node, stop: fn() -> bool) -> Result<r2r::Node, Failure> {
    let given = Given::to(&node)?;
    let names = Names::new(&node)?;
    let mut adapters = Vec::new();
    for settings in load_adaptations(given.file.as_deref(), &names.node(), given.settings)? {
        let publisher = Publisher::new(
            &mut node,
            &format!("~/{}", settings.name),
            Format::PoseArray.types()[0],
            100,
        )?;
        tracing::info!("waiting for {}", settings.topic);
        let messages = None;
        let is_best_effort = false;
        let last_frame = String::new();
        adapters.push(Adapter { settings, publisher, messages, is_best_effort, last_frame });
    }
    let mut next_survey = Instant::now();
    while !stop() {
        if Instant::now() >= next_survey {
            next_survey = Instant::now() + SURVEY_PERIOD;
            for adapter in adapters.iter_mut() {
                adapter.subscribe(&mut node, &names)?;
            }
        }
        // With nothing to wait on, a spin returns at once.
        if adapters.iter().all(|adapter| adapter.messages.is_none()) {
            std::thread::sleep(SURVEY_PERIOD);
        } else {
            node.spin_once(SURVEY_PERIOD);
        }
        adapters.iter_mut().for_each(Adapter::relay);
    }
    Ok(node)
}
