//! The node's pipeline, for `people_tracker_py.GroundTracker`.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use nalgebra::Matrix3;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use super::{Numbers, Rows, Table, refuse, stamp, table, values};
use crate::boxes::normalise;
use crate::config::{Config, NODE_NAME};
use crate::geometry::{Pose2, Vec3};
use crate::pipeline::{Person, Pipeline, Report, SensorDetection, SensorDetections};

/// Everything is in this one frame.
const FRAME: &str = "ground";

/// The time, a table of tracks, and their uuids and names.
type Listing<'py> = (f64, Table<'py>, Vec<(u128, Option<String>)>);

/// One detector's message. The columns have a row for each position.
#[derive(FromPyObject)]
pub(crate) struct Message {
    detector: usize,
    positions: Numbers,
    scores: Option<Numbers>,
    covariances: Option<Numbers>,
    embeddings: Option<PyBuffer<f32>>,
    names: Option<Vec<Option<String>>>,
    sensor: Option<(f64, f64, f64)>,
}

impl Message {
    fn people(&self, py: Python<'_>) -> PyResult<Vec<SensorDetection>> {
        let at = |&[x, y]: &[f64; 2]| SensorDetection::at(Vec3::new(x, y, 0.0));
        let mut people: Vec<_> = self.positions.to_vec(py)?.as_chunks().0.iter().map(at).collect();
        if let Some(scores) = &self.scores {
            people.iter_mut().zip(scores.to_vec(py)?).for_each(|(p, score)| p.score = Some(score));
        }
        if let Some(covariances) = &self.covariances {
            for (person, &[a, b, c, d]) in
                people.iter_mut().zip(covariances.to_vec(py)?.as_chunks().0)
            {
                person.covariance = Some(Matrix3::new(a, b, 0.0, c, d, 0.0, 0.0, 0.0, 0.0));
            }
        }
        if let Some(embeddings) = &self.embeddings {
            for (person, row) in people.iter_mut().zip(Rows::new(py, embeddings)?.iter()) {
                let mut embedding = row.to_vec();
                normalise(&mut embedding);
                person.appearance = (!embedding.is_empty()).then(|| embedding.into());
            }
        }
        for (person, name) in people.iter_mut().zip(self.names.iter().flatten()) {
            person.name.clone_from(name);
        }
        Ok(people)
    }
}

#[pyclass]
pub(crate) struct Ground {
    /// Only ever reached through `&mut self`; the lock lets Python move it between threads.
    pipeline: Mutex<Pipeline>,
    latest: Report,
    #[pyo3(get)]
    detectors: Vec<String>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Ground {
    #[new]
    fn new(
        file: Option<PathBuf>,
        settings: Vec<(String, Bound<'_, PyAny>)>,
        run: &str,
    ) -> PyResult<Self> {
        let config = Config::load_for_node(file.as_deref(), NODE_NAME, values(settings)?);
        let Config { pipeline, warnings, .. } = config.map_err(refuse)?;
        let detectors = pipeline.inputs.iter().map(|input| input.name.clone()).collect();
        let mut pipeline = Pipeline::new(pipeline, run);
        pipeline.use_one_frame(FRAME);
        Ok(Self { pipeline: pipeline.into(), latest: Report::default(), detectors, warnings })
    }

    /// Moves the clock on to `time`, unless it is past that, and takes in any message. Returns
    /// the people, and any warnings.
    fn update<'py>(
        &mut self,
        py: Python<'py>,
        time: f64,
        message: Option<Message>,
    ) -> PyResult<(Listing<'py>, Vec<String>)> {
        let stamp = stamp(time)?;
        let sightings = |message: Message| -> PyResult<_> {
            let sensor = message.sensor.map(|(x, y, yaw)| Pose2::new(x, y, yaw));
            let people = message.people(py)?;
            Ok((
                message.detector,
                SensorDetections {
                    stamp,
                    frame: FRAME.into(),
                    sensor,
                    people,
                    ..SensorDetections::default()
                },
            ))
        };
        let sightings = message.map(sightings).transpose()?;
        let pipeline = self.pipeline.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.latest = py.detach(|| {
            pipeline.set_time(stamp.max(pipeline.now()));
            if let Some((detector, sightings)) = sightings {
                pipeline.add_sightings(detector, sightings);
            }
            pipeline.fuse();
            pipeline.report().unwrap_or_default()
        });
        pipeline.health.notices.clear();
        Ok((list(py, &self.latest, &self.latest.people)?, pipeline.health.take_warnings()))
    }

    fn held_back<'py>(&self, py: Python<'py>) -> PyResult<Listing<'py>> {
        list(py, &self.latest, &self.latest.held_back)
    }
}

fn list<'py>(py: Python<'py>, report: &Report, people: &[Person]) -> PyResult<Listing<'py>> {
    let mut rows = Vec::with_capacity(25 * people.len());
    for person in people {
        rows.extend([
            person.id as f64,
            person.heading,
            person.existence,
            person.age,
            person.unseen_for,
        ]);
        rows.extend(person.position.iter().chain(&person.velocity).chain(&person.covariance));
    }
    let labels = people.iter().map(|p| (p.uuid.as_u128(), p.name.as_deref().map(Into::into)));
    Ok((report.stamp.seconds(), table(py, &rows)?, labels.collect()))
}
