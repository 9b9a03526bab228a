//! The library's ground-plane tracker, for `people_tracker_py.GroundTracker`.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use super::analytics::{self, CountRow, EventRow, Followed, PathRow};
use super::{Numbers, Rows, Table, refuse, table, values};
use crate::analytics::{Area, Choice};
use crate::config::{Config, NODE_NAME};
use crate::engine::{Person, Report};
use crate::hindsight::{Smoother, surely};
use crate::library::ground::{Detection, GroundTracker};

/// The time, a table of tracks, and their uuids and names.
type Listing<'py> = (f64, Table<'py>, Vec<(u128, Option<String>)>);

/// One detector's message. The columns have a row for each position.
#[derive(FromPyObject)]
pub(crate) struct Message {
    detector: String,
    positions: Numbers,
    scores: Option<Numbers>,
    covariances: Option<Numbers>,
    embeddings: Option<PyBuffer<f32>>,
    names: Option<Vec<Option<String>>>,
    sensor: Option<[f64; 3]>,
}

impl Message {
    fn people(&self, py: Python<'_>) -> PyResult<Vec<Detection>> {
        let at = |&[x, y]: &[f64; 2]| Detection::at(x, y);
        let mut people: Vec<_> = self.positions.to_vec(py)?.as_chunks().0.iter().map(at).collect();
        if let Some(scores) = &self.scores {
            for (p, score) in people.iter_mut().zip(scores.to_vec(py)?) {
                p.score = Some(score);
            }
        }
        if let Some(covariances) = &self.covariances {
            for (person, &[a, b, c, d]) in
                people.iter_mut().zip(covariances.to_vec(py)?.as_chunks().0)
            {
                person.covariance = Some([[a, b], [c, d]]);
            }
        }
        if let Some(embeddings) = &self.embeddings {
            for (person, row) in people.iter_mut().zip(Rows::new(py, embeddings)?.iter()) {
                person.embedding = row.to_vec();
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
    tracker: Mutex<GroundTracker>,
    areas: Vec<Area>,
    /// With the rows that have not been taken.
    smoother: Option<(Smoother, Vec<f64>)>,
    #[pyo3(get)]
    detectors: Vec<String>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

impl Ground {
    fn tracker(&mut self) -> &mut GroundTracker {
        self.tracker.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Ground {
    #[new]
    fn new(
        file: Option<PathBuf>,
        settings: Vec<(String, Bound<'_, PyAny>)>,
        run: &str,
        smooth: bool,
    ) -> PyResult<Self> {
        let config = Config::load_for_node(file.as_deref(), NODE_NAME, values(settings)?);
        let config = config.map_err(refuse)?;
        let areas = config.analytics.areas.clone();
        let detectors = config.detector_names();
        let mut tracker = GroundTracker::from_config(config, run);
        let smoother = smooth.then(|| (Smoother::new(&mut tracker.engine), Vec::new()));
        Ok(Self {
            warnings: tracker.take_warnings(),
            tracker: tracker.into(),
            areas,
            smoother,
            detectors,
        })
    }

    /// Moves the clock on to `time`, unless it is past that, and takes in any message. Returns
    /// the people, unless they are as last time, and any warnings.
    fn update<'py>(
        &mut self,
        py: Python<'py>,
        time: f64,
        message: Option<Message>,
    ) -> PyResult<(Option<Listing<'py>>, Vec<String>)> {
        let tracker = self.tracker.get_mut().unwrap_or_else(PoisonError::into_inner);
        let reports = tracker.reports;
        let done = match message {
            Some(message) => {
                let people = message.people(py)?;
                let detector = &message.detector;
                tracker
                    .set_sensor_pose(detector, message.sensor.unwrap_or_default())
                    .map_err(refuse)?;
                py.detach(|| tracker.update(time, detector, &people))
            }
            None => py.detach(|| tracker.predict(time)),
        };
        done.map_err(refuse)?;
        if tracker.reports == reports {
            return Ok((None, tracker.take_warnings()));
        }
        if let Some((smoother, rows)) = &mut self.smoother {
            let keep = surely(|report| push_rows(rows, &report));
            let Ok(()) = smoother.push(&tracker.latest, &mut tracker.engine, keep);
        }
        Ok((Some(list(py, &tracker.latest, &tracker.latest.people)?), tracker.take_warnings()))
    }

    fn held_back<'py>(&mut self, py: Python<'py>) -> PyResult<Listing<'py>> {
        let report = &self.tracker().latest;
        list(py, report, &report.held_back)
    }

    /// A row for each person: id, closest distance and its time, and then for each of the `seconds`
    /// the position and its covariance.
    fn forecast<'py>(&mut self, py: Python<'py>, seconds: Vec<f64>) -> PyResult<Table<'py>> {
        let GroundTracker { latest, analytics, analysis, .. } = self.tracker();
        let horizon = seconds.iter().copied().fold(0.0, f64::max);
        let mut rows = Vec::new();
        for forecast in analytics.forecasts(latest) {
            let closest = forecast.closest_approach(&analysis.robot, horizon);
            rows.extend([forecast.id as f64, closest.distance, closest.seconds]);
            for (place, spread) in seconds.iter().map(|&seconds| forecast.at(seconds)) {
                rows.extend(place.iter().chain(&spread));
            }
        }
        table(py, &rows)
    }

    /// Without anyone, it stops.
    fn follow(&mut self, whom: Option<&str>) -> PyResult<()> {
        let GroundTracker { latest, analytics, analysis, .. } = self.tracker();
        let chosen = whom.map(|whom| analytics.follow(latest, &Choice::from_text(whom)));
        analysis.followed = chosen.transpose().map_err(refuse)?;
        if whom.is_none() {
            analytics.stop_following();
        }
        Ok(())
    }

    fn followed(&mut self) -> Option<Followed> {
        self.tracker().analysis.followed.as_ref().map(analytics::followed)
    }

    fn groups(&mut self) -> Vec<(u64, Vec<u64>)> {
        let GroundTracker { latest, analytics, .. } = self.tracker();
        analytics.wanted.groups = true;
        let ids = |members: Vec<usize>| {
            members.into_iter().map(|index| latest.people[index].id).collect()
        };
        analytics.groups(latest).into_iter().map(|group| (group.id, ids(group.members))).collect()
    }

    fn counts(&mut self) -> Vec<CountRow> {
        let counts = self.tracker().analysis.counts.clone();
        analytics::counts(&self.areas, &counts)
    }

    fn reset_counts(&mut self) {
        let GroundTracker { analytics, analysis, .. } = self.tracker();
        analytics.reset_counts();
        for count in &mut analysis.counts.areas {
            (count.totals, count.unknown_for) = Default::default();
        }
    }

    fn take_events(&mut self) -> Vec<EventRow> {
        self.tracker().analysis.events.drain(..).map(analytics::event).collect()
    }

    fn take_paths(&mut self) -> Vec<PathRow> {
        let GroundTracker { analytics, analysis, .. } = self.tracker();
        analytics.wanted.paths = true;
        analysis.paths.drain(..).map(analytics::path).collect()
    }

    fn take_smoothed<'py>(&mut self, py: Python<'py>) -> PyResult<Table<'py>> {
        let (_, rows) =
            self.smoother.as_mut().ok_or_else(|| refuse("it was made without smooth=True"))?;
        table(py, &std::mem::take(rows))
    }

    fn finish(&mut self) {
        let tracker = self.tracker.get_mut().unwrap_or_else(PoisonError::into_inner);
        let GroundTracker { engine, latest, analytics, analysis, .. } = tracker;
        if let Some((smoother, rows)) = &mut self.smoother {
            engine.make_final();
            let Ok(()) = smoother.finish(engine, surely(|report| push_rows(rows, &report)));
        }
        analytics.finish(latest, analysis);
    }
}

fn row(person: &Person) -> impl Iterator<Item = f64> {
    let Person { id, existence, age, unseen_for, position, velocity, covariance, .. } = person;
    let state = position.iter().chain(velocity).chain(covariance).copied();
    [*id as f64, person.heading(), *existence, *age, *unseen_for].into_iter().chain(state)
}

/// The rows of a `TrackTable`, which end in their time.
pub(super) fn push_rows(rows: &mut Vec<f64>, report: &Report) {
    rows.extend(
        report.people.iter().flat_map(|person| row(person).chain([report.stamp.seconds()])),
    );
}

fn list<'py>(py: Python<'py>, report: &Report, people: &[Person]) -> PyResult<Listing<'py>> {
    let rows: Vec<f64> = people.iter().flat_map(row).collect();
    let labels = people.iter().map(|p| (p.uuid.as_u128(), p.name.as_deref().map(Into::into)));
    Ok((report.stamp.seconds(), table(py, &rows)?, labels.collect()))
}
