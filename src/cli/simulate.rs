//! `simulate`: writes a scene's detections, its truth, and a configuration for it.

use std::path::{Path, PathBuf};

use super::files::refuse_clashes;
use super::{Failure, within, write_configuration};
use crate::formats::{AtPath, FileError, detections};
use crate::sim::bag::{FRAME_LINE, Stream};
use crate::sim::{Paths, PointDetector, Scene};

const MAX_SECONDS: f64 = 200_000.0;
/// People times seconds, which is what a scene's memory grows with.
const MAX_PERSON_SECONDS: f64 = 5e6;
/// All that it may write, but for the configurations, which never replace a file.
const FILES: [&str; 5] = ["truth.csv", "detections.csv", "laser.mcap", "lidar.mcap", "lidar.pcap"];

#[derive(clap::Args)]
#[command(after_help = "Example:\n  people_tracker simulate --people 8 --seconds 60 --out scene")]
pub(crate) struct Arguments {
    /// How many people walk about
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(..=10_000), conflicts_with = "paths")]
    people: u16,
    /// Take the walking paths from this truth.csv
    #[arg(long, value_name = "TRUTH")]
    paths: Option<PathBuf>,
    /// How many more people stand still throughout
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=20))]
    standing: u8,
    /// How long the scene lasts [default: 30, or as long as the paths]
    #[arg(long, value_parser = within(0.1, MAX_SECONDS))]
    seconds: Option<f64>,
    /// The same seed gives the same files
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The robot drives a circle at this speed, in m/s
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 10.0))]
    robot_speed: f64,
    /// Messages a second from the leg detector; the camera sends half as many again
    #[arg(long, default_value_t = 10.0, value_parser = within(0.1, 1000.0))]
    rate: f64,
    /// Seconds by which the camera's messages arrive late
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 10.0))]
    latency: f64,
    /// The width of the camera's view, in degrees
    #[arg(long, default_value_t = 70.0, value_parser = within(1.0, 360.0))]
    field_of_view: f64,
    /// Multiplies both detectors' noise
    #[arg(long, default_value_t = 1.0, value_parser = within(0.01, 20.0))]
    noise: f64,
    #[command(flatten)]
    laser: super::laser_scene::Arguments,
    #[command(flatten)]
    lidar: super::lidar_scene::Arguments,
    /// The folder for detections.csv, truth.csv and detectors.yaml
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

fn scene(arguments: &Arguments) -> Result<Scene, Failure> {
    let scene = if let Some(path) = &arguments.paths {
        let paths = Paths::read(path)?;
        let seconds = arguments.seconds.unwrap_or(MAX_SECONDS).min(paths.seconds());
        Scene::around(paths, seconds, arguments.seed)
    } else {
        let seconds = arguments.seconds.unwrap_or(30.0);
        if f64::from(arguments.people) * seconds > MAX_PERSON_SECONDS {
            return Err(
                format!("--people times --seconds must be at most {MAX_PERSON_SECONDS}").into()
            );
        }
        Scene::invented(arguments.people.into(), seconds, arguments.seed)
    };
    let mut scene = Scene { robot_speed: arguments.robot_speed, ..scene };
    scene.add_standing(arguments.standing.into(), arguments.seed);
    Ok(scene)
}

/// Writes the detectors' messages in order of arrival.
fn write_detections(
    path: &Path,
    scene: &Scene,
    detectors: &[PointDetector],
    seed: u64,
) -> Result<(), FileError> {
    let mut writer = detections::Writer::create(path)?;
    let mut streams: Vec<_> = (1..)
        .zip(detectors)
        .map(|(salt, detector)| {
            (detector.name, detector.watch(scene, seed ^ (salt << 32)).peekable())
        })
        .collect();
    loop {
        let arrivals =
            streams.iter_mut().filter_map(|(name, stream)| Some((stream.peek()?.0, name, stream)));
        let Some((_, name, stream)) = arrivals.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return writer.finish();
        };
        if let Some((_, message)) = stream.next() {
            writer.write(name, &message)?;
        }
    }
}

fn configuration(detectors: &[PointDetector], frame: &str) -> String {
    let entry = |detector: &PointDetector| {
        let name = detector.name;
        let noise = detector.noise.max().max(0.001);
        format!(
            "    {name}:\n      topic: /{name}/people\n      cartesian_noise_params: {{x: {noise:.3}, y: {noise:.3}}}\n"
        )
    };
    format!(
        "bayes_people_tracker:\n{frame}  detectors:\n{}",
        detectors.iter().map(entry).collect::<String>()
    )
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut scene = scene(&arguments)?;
    let out = &arguments.out;
    arguments.laser.check(&scene)?;
    arguments.lidar.prepare(&mut scene)?;
    let [mut legs, mut camera] = PointDetector::usual_pair(&scene);
    (legs.rate, camera.rate) = (arguments.rate, 1.5 * arguments.rate);
    (legs.noise, camera.noise) = (legs.noise * arguments.noise, camera.noise * arguments.noise);
    (camera.latency, camera.field_of_view) =
        (arguments.latency, arguments.field_of_view.to_radians());
    let detectors = [legs, camera];
    std::fs::create_dir_all(out).at(out)?;
    refuse_clashes(FILES.map(|name| out.join(name)), &arguments.paths)?;
    scene.paths.write(&out.join("truth.csv"), scene.seconds)?;
    write_detections(&out.join("detections.csv"), &scene, &detectors, arguments.seed)?;
    let frame = if arguments.lidar.is_bag() || arguments.laser.is_on() { FRAME_LINE } else { "" };
    write_configuration(&out.join("detectors.yaml"), &configuration(&detectors, frame))?;
    tracing::info!("wrote detections.csv, truth.csv and detectors.yaml to {}", out.display());
    let streams = || {
        let of_detectors = (1..).zip(&detectors).map(|(salt, detector)| {
            Stream::of_detector(detector, &scene, arguments.seed ^ (salt << 32))
        });
        of_detectors.chain(arguments.laser.stream(&scene, arguments.seed)).collect()
    };
    arguments.laser.write(out, &scene, streams())?;
    Ok(arguments.lidar.write(out, &scene, streams(), arguments.seed)?)
}
