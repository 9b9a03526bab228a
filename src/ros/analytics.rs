//! The node's part in following, forecasts, groups, zones and lines: their topics and services.

use std::collections::HashMap;

use r2r::QosProfile;
use r2r::people_tracker::srv::Follow;
use r2r::std_srvs::srv::Trigger;

use super::Failure;
use super::names::Names;
use super::publishers::Publisher;
use super::service::Service;
use super::subscription::Subscription;
use crate::analytics::{Analysis, Analytics, Area, Choice, FollowState, Tally};
use crate::config::Config;
use crate::engine::{Engine, Report, Topic};
use crate::geometry::apply;
use crate::messages::common::{Header, Point};
use crate::messages::{AnalyticsEncoder, AnalyticsOutput, cdr};

pub(super) struct AnalyticsTopics {
    analytics: Analytics,
    areas: Vec<Area>,
    encoder: AnalyticsEncoder,
    /// The one for `/tf` is made only once there is a frame to send.
    publishers: Vec<(AnalyticsOutput, Option<Publisher>)>,
    /// Those of REP 155, by topic.
    of_persons: HashMap<String, Publisher>,
    clicks: Subscription,
    follow: Service<Follow::Service>,
    stop_following: Service<Trigger::Service>,
    reset_counts: Service<Trigger::Service>,
    latest: Report,
    was_lost: bool,
    /// The topic that frames go to.
    tf_topic: &'static str,
}

fn publisher(
    node: &mut r2r::Node,
    topic: &str,
    output: AnalyticsOutput,
) -> Result<Publisher, String> {
    let depth = match output {
        AnalyticsOutput::Markers => 5,
        AnalyticsOutput::Events | AnalyticsOutput::Paths => 1000,
        _ => 100,
    };
    Publisher::new(node, topic, output.names().1, depth)
}

impl AnalyticsTopics {
    pub(super) fn new(
        node: &mut r2r::Node,
        names: &Names,
        config: &Config,
    ) -> Result<Self, Failure> {
        let clicks = Topic::new(&config.click_topic, &["geometry_msgs/msg/PointStamped"]);
        let mut topics = Self {
            analytics: Analytics::new(&config.analytics),
            areas: config.analytics.areas.clone(),
            encoder: AnalyticsEncoder::new(&config.analytics, &config.engine),
            publishers: Vec::new(),
            of_persons: HashMap::new(),
            clicks: Subscription::new(node, names, clicks, QosProfile::default())?,
            follow: Service::new(node, "follow")?,
            stop_following: Service::new(node, "stop_following")?,
            reset_counts: Service::new(node, "reset_counts")?,
            latest: Report::default(),
            was_lost: false,
            tf_topic: AnalyticsOutput::Frames.names().0,
        };
        topics.offer(node, names, config)?;
        Ok(topics)
    }

    /// Makes the publishers that the settings call for, and that are not there yet.
    fn offer(
        &mut self,
        node: &mut r2r::Node,
        names: &Names,
        config: &Config,
    ) -> Result<(), Failure> {
        for output in config.analytics_outputs(|topic| names.resolve(topic)) {
            if self.publishers.iter().all(|(offered, _)| *offered != output) {
                let made = (output != AnalyticsOutput::Frames)
                    .then(|| publisher(node, output.names().0, output));
                self.publishers.push((output, made.transpose()?));
            }
        }
        Ok(())
    }

    /// Takes new settings while it runs.
    pub(super) fn configure(
        &mut self,
        node: &mut r2r::Node,
        config: &Config,
    ) -> Result<(), Failure> {
        self.encoder.configure(&config.analytics, &config.engine);
        if self.areas != config.analytics.areas {
            self.areas.clone_from(&config.analytics.areas);
            self.analytics.change_areas(self.areas.clone());
            self.offer(node, &Names::new(node)?, config)?;
        }
        Ok(())
    }

    pub(super) fn resume_counts(&mut self, tally: Tally) {
        self.analytics.resume_counts(tally);
    }

    pub(super) fn use_tf_topic(&mut self, node: &mut r2r::Node, name: &'static str) {
        if std::mem::replace(&mut self.tf_topic, name) != name {
            let frames =
                self.publishers.iter_mut().find(|(output, _)| *output == AnalyticsOutput::Frames);
            frames.and_then(|(_, slot)| slot.take()).into_iter().for_each(|old| old.destroy(node));
        }
    }

    /// Looks at who listens.
    pub(super) fn survey(&mut self) {
        let is_heard = |wanted| {
            let mut all = self.publishers.iter().filter(|(output, _)| *output == wanted);
            all.any(|(_, publisher)| publisher.as_ref().is_some_and(Publisher::is_heard))
        };
        self.analytics.wanted = AnalyticsOutput::wanted(is_heard);
    }

    /// Publishes all that follows from a report. Returns the report and its analysis, for the store.
    pub(super) fn publish(&mut self, node: &mut r2r::Node, report: Report) -> (&Report, Analysis) {
        self.latest = report;
        let analysis = self.analytics.update(&self.latest);
        if let Some(followed) = &analysis.followed {
            let is_lost = followed.state == FollowState::Lost;
            match (std::mem::replace(&mut self.was_lost, is_lost), is_lost) {
                (false, true) => tracing::info!("the followed person is lost"),
                (true, false) => {
                    tracing::info!("the followed person is back, with id {}", followed.id)
                }
                _ => {}
            }
        }
        if let Err(error) = self.send(node, &analysis).and_then(|()| self.send_persons(node)) {
            tracing::error!("{error}");
        }
        (&self.latest, analysis)
    }

    /// The same for what is still undecided as the node stops.
    pub(super) fn finish(&mut self, node: &mut r2r::Node) -> (&Report, Analysis) {
        let mut analysis = self.analytics.update(&self.latest);
        self.analytics.finish(&self.latest, &mut analysis);
        self.publishers.retain(|(output, _)| {
            matches!(output, AnalyticsOutput::Events | AnalyticsOutput::Paths)
        });
        self.send(node, &analysis).unwrap_or_default();
        (&self.latest, analysis)
    }

    fn send(&mut self, node: &mut r2r::Node, analysis: &Analysis) -> Result<(), String> {
        let wanted = self.analytics.wanted;
        for (output, slot) in &mut self.publishers {
            // Until the next survey, a new listener would be told that there is nobody.
            let is_ready = match output {
                AnalyticsOutput::Forecasts => wanted.forecasts,
                AnalyticsOutput::Groups => wanted.groups,
                _ => true,
            };
            if !is_ready || slot.as_ref().is_some_and(|publisher| !publisher.is_heard()) {
                continue;
            }
            for bytes in self.encoder.encode(*output, &self.latest, analysis) {
                match slot {
                    Some(publisher) => publisher.publish(&bytes),
                    None => slot.insert(publisher(node, self.tf_topic, *output)?).publish(&bytes),
                }
            }
        }
        Ok(())
    }

    fn send_persons(&mut self, node: &mut r2r::Node) -> Result<(), String> {
        let mut gone = std::mem::take(&mut self.of_persons);
        for message in self.encoder.person_messages(&self.latest) {
            let (publisher, is_new) = match gone.remove(&message.topic) {
                Some(publisher) => (publisher, false),
                None => (Publisher::latched(node, &message.topic, message.type_name)?, true),
            };
            if is_new || !message.is_latched {
                publisher.publish(&message.bytes);
            }
            self.of_persons.insert(message.topic, publisher);
        }
        for publisher in gone.into_values() {
            publisher.destroy(node);
        }
        Ok(())
    }

    pub(super) fn answer(&mut self, engine: &Engine) {
        let mut follow = |choice: Choice| {
            let followed = self.analytics.follow(&self.latest, &choice)?;
            self.was_lost = false;
            let sentence = format!("following id {}, uuid {}", followed.id, followed.uuid);
            tracing::info!("{sentence}");
            Ok::<_, String>(sentence)
        };
        self.follow.answer(|request| {
            let outcome = follow(Choice::from_text(&request.uuid));
            Follow::Response {
                success: outcome.is_ok(),
                message: outcome.unwrap_or_else(|cause| cause),
            }
        });
        while let Some((_, bytes)) = self.clicks.take() {
            let chosen = cdr::decode(&bytes).map_err(String::from).and_then(
                |(header, point): (Header, Point)| {
                    let located = engine.locate(&header.frame_id, engine.now());
                    let (frame, _) = located
                        .ok_or_else(|| format!("tf lacks its frame, {:.100?}", header.frame_id))?;
                    follow(Choice::At(apply(&frame, point.into()).xy()))
                },
            );
            chosen
                .err()
                .into_iter()
                .for_each(|cause| tracing::info!("a click chose nobody to follow: {cause}"));
        }
        let done = |message: &str| Trigger::Response { success: true, message: message.into() };
        self.stop_following.answer(|_| {
            done(if self.analytics.stop_following() {
                "nobody is followed any more"
            } else {
                "nobody was followed"
            })
        });
        self.reset_counts.answer(|_| {
            self.analytics.reset_counts();
            done("all counts are zero; whoever is in a zone stays in it")
        });
    }
}
