//! The transform that holds a sensor, and the sentence that says how it is off.

use crate::alignment::Finding;
use crate::engine::intake::Intake;
use crate::geometry::{Misalignment, Pose2, Stamp, Transform, Vec2};

/// The link in tf that places one sensor and no other.
#[derive(Clone, Debug, PartialEq)]
pub struct Mount {
    parent: String,
    child: String,
    pub transform: Transform,
    /// In the parent: where the sensor is, with x level and ahead, and z up.
    level: Transform,
}

/// x, y, z, roll, pitch and yaw.
fn figures(transform: &Transform) -> [f64; 6] {
    let [x, y, z] = transform.translation.vector.into();
    let (roll, pitch, yaw) = transform.rotation.euler_angles();
    [x, y, z, roll, pitch, yaw]
}

impl Mount {
    /// Of the static links above a detector's frame, the highest that carries no other detector and
    /// not the robot. A driver publishes the lower ones. `None` if tf does not place the detector.
    pub(crate) fn of(detector: usize, intake: &Intake) -> Option<Self> {
        let tf = intake.tf();
        let fixed = intake.fixed_frame();
        let frame = intake.sensor_frame(detector)?;
        let sensors = intake.detectors().filter_map(|other| intake.sensor_frame(other));
        let base = intake.settings().base_frame.as_str();
        let others = sensors.filter(|other| *other != frame).chain([base, fixed]);
        let taken: Vec<&str> = others.flat_map(|other| tf.lineage(other)).collect();
        let own: Vec<&str> = tf.lineage(frame).take_while(|own| !taken.contains(own)).collect();
        let is_static = |child: &&&str| tf.parent(child).is_some_and(|(_, is_static)| is_static);
        let child = *own.iter().take_while(is_static).last().or(own.first())?;
        let (parent, _) = tf.parent(child)?;
        let stamp = tf.newest(fixed, frame).ok()?.unwrap_or_default();
        let sensor = tf.lookup(fixed, frame, stamp).ok()?;
        let mut level = Pose2::of_sensor(&sensor).transform();
        level.translation = sensor.translation;
        Some(Self {
            parent: parent.into(),
            child: child.into(),
            transform: tf.lookup(parent, child, stamp).ok()?,
            level: tf.lookup(parent, fixed, stamp).ok()? * level,
        })
    }

    /// The arguments of `static_transform_publisher` that take away an error, which is what is left
    /// after the settings that give `configured`.
    pub fn mended(&self, configured: Pose2, error: &Misalignment) -> String {
        let sensor = self.level * configured.transform();
        let mended = sensor * error.transform() * sensor.inverse() * self.transform;
        let [x, y, z, roll, pitch, yaw] = figures(&mended).map(|it| (it * 1e4).round() / 1e4 + 0.0);
        format!(
            "--frame-id {} --child-frame-id {} --x {x:.3} --y {y:.3} --z {z:.3} \
             --roll {roll:.4} --pitch {pitch:.4} --yaw {yaw:.4}",
            self.parent, self.child
        )
    }
}

/// Such as "compared with legs, it is turned 5.0° to the left and 0.30 m further ahead".
pub fn describe(finding: &Finding, name: impl Fn(usize) -> String) -> String {
    let Misalignment { pose, latency, pitch, height } = finding.misalignment;
    let part = |value: f64, decimals: usize, before: &str, unit: &str, [more, less]: [&str; 2]| {
        let size = value.abs();
        let way = if value > 0.0 { more } else { less };
        let is_shown = size >= 0.5 * 0.1f64.powi(decimals as i32);
        is_shown.then(|| format!("{before}{size:.decimals$}{unit} {way}"))
    };
    let parts = [
        part(pose.yaw.to_degrees(), 1, "turned ", "°", ["to the left", "to the right"]),
        part(pitch.to_degrees(), 1, "pitched ", "°", ["down", "up"]),
        part(pose.position.x, 2, "", " m", ["further ahead", "further back"]),
        part(pose.position.y, 2, "", " m", ["further left", "further right"]),
        part(height, 2, "", " m", ["higher", "lower"]),
        part(latency, 3, "stamped ", " s", ["late", "early"]),
    ];
    let list = |mut words: Vec<String>| match words.pop() {
        Some(last) if !words.is_empty() => format!("{} and {last}", words.join(", ")),
        last => last.unwrap_or_default(),
    };
    let others = match list(finding.partners.iter().copied().map(&name).collect()) {
        none if none.is_empty() => "as was saved".into(),
        names => format!("compared with {names}"),
    };
    let doubt = match (finding.is_out_of_place(), finding.is_presumed) {
        _ if pose == Pose2::default() => "",
        (true, true) => " (its share of their difference: nothing shows which of them is off)",
        (true, false) => "",
        (false, _) => " (no more than detectors differ on where a body is)",
    };
    match list(parts.into_iter().flatten().collect()) {
        none if none.is_empty() => format!("{others}, it is in the right place and on time"),
        faults => format!("{others}, it is {faults}{doubt}"),
    }
}

/// What the user can do about a finding, for a detector whose settings give `configured`. What was
/// saved is not advised until walkers have borne it out.
pub(super) fn remedy(
    finding: &Finding,
    configured: Misalignment,
    mount: Option<Mount>,
) -> Option<String> {
    let error = finding.misalignment;
    let Misalignment { pose: Pose2 { position, yaw }, latency, .. } = configured.then(&error);
    let mut remedies = Vec::new();
    let mut settings = Vec::new();
    match mount {
        _ if finding.partners.is_empty() => return None,
        _ if !finding.is_out_of_place() => {}
        _ if finding.is_presumed => {
            remedies.push("check their mountings, or name a sound one as reference_detector".into())
        }
        Some(mount) => {
            remedies.push(format!("put `{}` on tf", mount.mended(configured.pose, &error)))
        }
        None => {
            if error.pose.yaw != 0.0 {
                settings.push(format!("yaw_offset: {:.2}", yaw.to_degrees()));
            }
            if error.pose.position != Vec2::zeros() {
                settings.push(format!("offset: {{x: {:.3}, y: {:.3}}}", position.x, position.y));
            }
        }
    }
    if error.latency != 0.0 {
        settings.push(format!("latency: {latency:.3}"));
    }
    if !settings.is_empty() {
        remedies.push(format!("set `{}`", settings.join(", ")));
    }
    (!remedies.is_empty()).then(|| remedies.join(", and "))
}

/// The figures of a sensor's pose on whatever carries it, through all the static transforms
/// between. Unlike its [`Mount`], this does not depend on which other detectors have been heard.
pub(super) fn static_pose(detector: usize, intake: &Intake) -> Option<[f64; 6]> {
    let tf = intake.tf();
    let frame = intake.sensor_frame(detector)?;
    let children = tf.lineage(frame).take_while(|child| *child != intake.fixed_frame());
    let links = children.map_while(|child| tf.parent(child).filter(|(_, is_static)| *is_static));
    let (carrier, _) = links.last()?;
    Some(figures(&tf.lookup(carrier, frame, Stamp::default()).ok()?))
}
