//! What Nav2 takes as it is: people as a cloud of obstacles, and a speed limit.

use std::time::{Duration, Instant};

use super::publishers::Publisher;
use crate::analytics::{Caution, CautionSettings};
use crate::engine::Report;
use crate::geometry::Stamp;
use crate::messages::common::Header;
use crate::messages::people::header;
use crate::messages::{cdr, cloud};

/// The cloud's height above the floor, in metres. Nav2's default bands of height all include it.
const HEIGHT: f64 = 0.3;
/// A limit is repeated this often, for a controller that has just started.
const REPEAT: Duration = Duration::from_millis(500);

pub(super) struct NavigationTopics {
    caution: Caution,
    cloud: Publisher,
    speed_limit: Publisher,
    /// The last limit that was published, and when.
    sent: Option<(f64, Instant)>,
}

impl NavigationTopics {
    pub(super) fn new(node: &mut r2r::Node, settings: &CautionSettings) -> Result<Self, String> {
        Ok(Self {
            caution: Caution::new(settings.clone()),
            cloud: Publisher::new(node, "~/cloud", cloud::POINT_CLOUD, 5)?,
            speed_limit: Publisher::new(node, "~/speed_limit", "nav2_msgs/msg/SpeedLimit", 10)?,
            sent: None,
        })
    }

    pub(super) fn publish(&mut self, report: &Report) {
        if self.cloud.is_heard()
            && let Some(places) = self.caution.obstacles(report)
        {
            let points = places.iter().map(|place| place.push(report.floor + HEIGHT).cast().into());
            self.cloud.publish(&cloud::encode(&header(report), ["x", "y", "z"], points));
        }
        let limit = self.caution.speed_limit(Some(report));
        self.send(limit, &header(report));
    }

    /// For when there is no report to go by. Nav2 keeps to the last limit that it has heard.
    pub(super) fn slow_down(&mut self, clock: Stamp, frame: &str) {
        let limit = self.caution.speed_limit(None);
        self.send(limit, &Header::new(clock.max(Stamp(0)), frame));
    }

    fn send(&mut self, limit: f64, header: &Header) {
        if self.sent.is_none_or(|(last, then)| last != limit || then.elapsed() >= REPEAT) {
            self.sent = Some((limit, Instant::now()));
            // To Nav2, zero means that there is none.
            let limit = if limit.is_finite() { limit } else { 0.0 };
            self.speed_limit.publish(&cdr::encode(&(header, false, limit)));
        }
    }
}
