//! HOTA on the third-party recordings.

use std::collections::BTreeMap;
use std::path::Path;

use super::Input;
use crate::config::Config;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::eval::{Instants, score};
use crate::formats::detections;
use crate::geometry::{Stamp, Vec2, wrap_angle};
use crate::tracking::Parameters;

const DRIVES: [&str; 6] = ["01", "11", "13", "15", "16", "17"];

/// A wedge that nobody labelled: its apex's x and y, its bearing, half width, and two ranges.
type Wedge = [f64; 6];

fn is_inside(point: Vec2, &[x, y, bearing, half_width, near, far]: &Wedge) -> bool {
    let offset = point - Vec2::new(x, y);
    wrap_angle(offset.y.atan2(offset.x) - bearing).abs() <= half_width
        && (near..=far).contains(&offset.norm())
}

pub(super) struct Recording {
    /// What is left out together: a drive has one name, with its camera and without.
    pub source: String,
    pub input: Input,
    pub truth: Instants,
    unlabelled: BTreeMap<Stamp, Vec<Wedge>>,
}

impl Recording {
    pub(super) fn read(folder: &Path, source: &str) -> Self {
        let settings = Config::load(&folder.join("detectors.yaml")).unwrap().engine;
        let path = folder.join("detections.csv");
        let mut reader = detections::Reader::open(&path, &path).unwrap();
        let index = |name: &str| settings.inputs.iter().position(|input| input.name == name);
        let messages = std::iter::from_fn(|| reader.read(index).unwrap()).collect();
        let mut unlabelled = BTreeMap::<_, Vec<_>>::new();
        if let Ok(mut table) = csv::Reader::from_path(folder.join("ignore.csv")) {
            for (time, wedge) in table.deserialize::<(f64, Wedge)>().map(Result::unwrap) {
                unlabelled.entry(Stamp::from_seconds(time)).or_default().push(wedge);
            }
        }
        let truth = Instants::read(&folder.join("truth.csv")).unwrap();
        Self { source: source.into(), input: Input { settings, messages }, truth, unlabelled }
    }

    /// The tracks at the truth's instants. One in an unlabelled wedge counts only if it pairs with
    /// a labelled person within a metre.
    pub(super) fn track(&self, model: &Parameters) -> Instants {
        let mut tracks = Instants::default();
        self.input.track(model, self.truth.iter().map(|instant| instant.0), |time, report| {
            let (people, real) = (&report.people, self.truth.shown_at(time));
            let wedges = self.unlabelled.get(&report.stamp).map_or(&[][..], Vec::as_slice);
            let mut pairs = Vec::new();
            for (row, person) in people.iter().enumerate().filter(|_| !wedges.is_empty()) {
                let weights = real.iter().map(|real| 1.0 - (real.1 - person.position).norm());
                pairs.extend(weights.enumerate().map(|(column, weight)| Pair {
                    row,
                    column,
                    weight,
                }));
            }
            let partners = best_assignment(people.len(), real.len(), &pairs);
            let counted = people.iter().zip(partners).filter(|(person, partner)| {
                partner.is_some() || !wedges.iter().any(|wedge| is_inside(person.position, wedge))
            });
            tracks.push(time, counted.map(|(person, _)| (person.id, person.position)));
        });
        tracks
    }
}

/// Recordings that are pooled into one score.
pub(super) struct Benchmark {
    pub name: &'static str,
    /// Its weight in the fit. Real detectors count for far more than simulated ones.
    pub weight: f64,
    pub recordings: Vec<Recording>,
}

/// The HOTA of recordings and their tracks, laid end to end with no id in common.
fn pooled_hota<'a>(parts: impl Iterator<Item = (&'a Recording, Instants)>) -> Option<f64> {
    let mut pooled = [Instants::default(), Instants::default()];
    for (number, (recording, tracks)) in (0u64..).zip(parts) {
        for (all, part) in pooled.iter_mut().zip([&recording.truth, &tracks]) {
            for (time, people) in part.iter() {
                all.push(
                    1e4 * number as f64 + time,
                    people.iter().map(|&(id, at)| (id + (number << 32), at)),
                );
            }
        }
    }
    score(&pooled[0], &pooled[1]).map(|scores| scores.hota)
}

impl Benchmark {
    pub(super) fn all() -> Option<Vec<Self>> {
        let real = people_tracker_testing::data("real");
        let ground = people_tracker_testing::data("ground");
        let kitti = |name, kind| {
            let drive = |drive| {
                Recording::read(
                    &real.join(format!("kitti_{drive}_{kind}")),
                    &format!("kitti_{drive}"),
                )
            };
            Self { name, weight: 0.5, recordings: DRIVES.map(drive).into() }
        };
        let single = |folder: &Path, name, weight| Self {
            name,
            weight,
            recordings: vec![Recording::read(&folder.join(name), name)],
        };
        let mut all = vec![kitti("kitti_lidar", "lidar"), kitti("kitti_both", "both")];
        all.extend([single(&real, "wildtrack", 0.3), single(&ground, "pets_a", 0.2)]);
        all.extend(["eth", "hotel", "zara1", "students3"].map(|name| single(&ground, name, 0.1)));
        Some(all)
    }

    /// With the numbers that `model` gives for each recording; one that gets none is left out.
    pub(super) fn hota(&self, model: impl Fn(&Recording) -> Option<Parameters>) -> Option<f64> {
        pooled_hota(
            self.recordings
                .iter()
                .filter_map(|recording| Some((recording, recording.track(&model(recording)?)))),
        )
    }
}

/// The first of the project's targets that the HOTAs of [`Benchmark::all`] do not reach.
pub(super) fn shortfall(found: &[f64]) -> Option<&'static str> {
    let [lidar, both, wildtrack, pets, ..] = found[..] else { panic!("{found:?}") };
    let targets = [
        ("78.5 on KITTI's LiDAR", lidar >= 78.5),
        ("80 with its camera, and more than without", both >= 80.0 && both > lidar),
        ("78 on WILDTRACK", wildtrack >= 78.0),
        ("76 on PETS", pets >= 76.0),
        (
            "a mean of 69 on PETS and the simulated detectors",
            found[3..].iter().sum::<f64>() >= 5.0 * 69.0,
        ),
    ];
    targets.into_iter().find(|target| !target.1).map(|target| target.0)
}

#[test]
#[ignore = "needs the recordings"]
fn accuracy_on_the_recordings_has_not_fallen() {
    let Some(benchmarks) = Benchmark::all() else { return };
    let hota = |benchmark: &Benchmark| benchmark.hota(|_| Some(Parameters::default())).unwrap();
    let found: Vec<f64> = benchmarks.iter().map(hota).collect();
    assert_eq!(shortfall(&found), None, "{found:?}");
}
