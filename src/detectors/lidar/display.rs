//! The topics that show what the detector sees. Nothing is made for one that nobody listens to.

use nalgebra::UnitQuaternion;

use super::findings::{FIELDS, Findings, LABELLED_FIELDS, Life, Lives, row};
use crate::engine::{Outbox, Topic};
use crate::geometry::{Stamp, Vec3};
use crate::lidar::{Background, Class, Object};
use crate::messages::cdr;
use crate::messages::cloud::{self, POINT_CLOUD};
use crate::messages::common::{Header, Pose};
use crate::messages::marker::{self, Colour, Marker};

const NAMES: [&str; 4] = ["cloud", "foreground", "clusters", "background"];
const CLOUD: usize = 0;
const FOREGROUND: usize = 1;
pub(crate) const CLUSTERS: usize = 2;
const BACKGROUND: usize = 3;

/// Seconds between messages of the background, which changes slowly.
const BACKGROUND_INTERVAL: f64 = 1.0;

pub(crate) fn topics(prefix: &str, has_background: bool) -> Vec<Topic> {
    let topic = |(index, name)| {
        let types: &[&str] = if index == CLUSTERS { &[marker::ARRAY_TYPE] } else { &[POINT_CLOUD] };
        Topic::new(&format!("{prefix}/{name}"), types)
    };
    NAMES.iter().enumerate().filter(|t| has_background || t.0 != BACKGROUND).map(topic).collect()
}

#[derive(Debug, Default)]
pub(crate) struct Display {
    markers: marker::Display,
    background_sent: Option<Stamp>,
}

impl Display {
    pub(crate) fn show(
        &mut self,
        findings: &Findings<'_>,
        lives: &Lives,
        listening: &[bool],
        outbox: &mut Outbox,
    ) {
        let Findings { scan, frame, finder, .. } = findings;
        let header = || Header::new(scan.stamp, frame);
        for output in (0..NAMES.len()).filter(|&output| listening.get(output) == Some(&true)) {
            let is_due = |sent: Stamp| scan.stamp.since(sent).abs() >= BACKGROUND_INTERVAL;
            let bytes = match (output, &finder.background) {
                (CLOUD, _) => cloud::encode(&header(), FIELDS, scan.points.iter().map(row)),
                (FOREGROUND, _) => {
                    cloud::encode(&header(), LABELLED_FIELDS, findings.labelled_foreground())
                }
                (CLUSTERS, _) => {
                    let header = header();
                    let markers = findings.objects.iter().flat_map(|o| draw(o, lives, &header));
                    cdr::encode(&self.markers.replace(&header, markers.collect()))
                }
                (_, Some(background)) if self.background_sent.is_none_or(is_due) => {
                    self.background_sent = Some(scan.stamp);
                    cloud::encode(&header(), Background::FIELDS, background.points())
                }
                _ => continue,
            };
            outbox.published.push((output, bytes));
        }
    }
}

fn colour(class: Class) -> Colour {
    match class {
        Class::Pedestrian => [0.1, 0.9, 0.3, 0.45],
        Class::Car => [0.2, 0.5, 1.0, 0.45],
        Class::Bird => [1.0, 0.8, 0.1, 0.45],
        Class::Other => [0.6, 0.6, 0.6, 0.2],
    }
}

/// A box in its class's namespace and, unless it is of no known class, its figures above it.
fn draw(object: &Object, lives: &Lives, header: &Header) -> Vec<Marker> {
    let rotation = UnitQuaternion::from(object.orientation).cast::<f64>();
    let [length, width, height] = object.size.map(|metres| f64::from(metres).max(0.05));
    let cube = Marker {
        header: header.clone(),
        ns: object.class.name(),
        id: object.id as i32,
        kind: marker::CUBE,
        pose: Pose { position: object.position.into(), orientation: rotation.coords.into() },
        scale: [length, width, height],
        colour: colour(object.class),
        lifetime: marker::LIFETIME,
        ..Marker::default()
    };
    let Some(Life { summary, .. }) = lives.get(&object.id).filter(|_| object.class != Class::Other)
    else {
        return vec![cube];
    };
    let [p50, p85, p95] = summary.speeds();
    let quality = summary.quality();
    let class = object.class.name();
    let confidence = object.confidence;
    let tall = summary.size()[2];
    // High enough to clear the label of the person's track.
    let above = object.position + rotation * Vec3::z() * (height / 2.0 + 1.3);
    let label = Marker {
        ns: "figures",
        kind: marker::TEXT,
        pose: Pose::upright(above.into(), 0.0),
        scale: [0.2; 3],
        colour: [1.0; 4],
        text: format!(
            "{class} {confidence:.2}\n{tall:.2} m, quality {quality:.2}\n{p50:.1}/{p85:.1}/{p95:.1} m/s"
        ),
        ..cube.clone()
    };
    vec![cube, label]
}
