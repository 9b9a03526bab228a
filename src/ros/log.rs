//! Sends `tracing` events to ROS's log: the console, the log file and `/rosout`.

use std::fmt::{Debug, Write};
use std::sync::Mutex;

use r2r::rcl_interfaces::msg::Log;
use r2r::{LogSeverity, QosProfile};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::Failure;
use super::clock::wall_time;
use crate::messages::common::Time;

struct RosLog {
    logger: String,
    /// `None` where rcl publishes the log itself, as Humble's does.
    rosout: Option<Mutex<r2r::Publisher<Log>>>,
}

impl<S: Subscriber> Layer<S> for RosLog {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let (severity, level) = match *event.metadata().level() {
            Level::ERROR => (LogSeverity::Error, 40),
            Level::WARN => (LogSeverity::Warn, 30),
            Level::INFO => (LogSeverity::Info, 20),
            _ => return,
        };
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| {
            write!(text, "{value:?}").unwrap_or_default()
        });
        // r2r panics on a NUL.
        text.retain(|character| character != '\0');
        let file = event.metadata().file().unwrap_or_default();
        let line = event.metadata().line().unwrap_or_default();
        r2r::log(&text, &self.logger, file, line, severity);
        if let Some(Ok(rosout)) = self.rosout.as_ref().map(Mutex::lock) {
            let Time { sec, nanosec } = wall_time().into();
            let stamp = r2r::builtin_interfaces::msg::Time { sec, nanosec };
            let name = self.logger.clone();
            let message =
                Log { stamp, level, name, msg: text, file: file.into(), line, ..Log::default() };
            // There is nowhere left to report a failure to log.
            rosout.publish(&message).unwrap_or_default();
        }
    }
}

pub(crate) fn start(node: &mut r2r::Node) -> Result<(), Failure> {
    let is_left_to_us = !matches!(r2r::ROS_DISTRO, "foxy" | "galactic" | "humble" | "iron");
    let qos = QosProfile::default()
        .keep_last(1000)
        .transient_local()
        .lifespan(std::time::Duration::from_secs(10));
    let rosout = is_left_to_us.then(|| node.create_publisher("/rosout", qos)).transpose()?;
    let layer = RosLog { logger: node.logger().into(), rosout: rosout.map(Mutex::new) };
    Ok(tracing::subscriber::set_global_default(tracing_subscriber::registry().with(layer))?)
}
