//! The box tracker, for `people_tracker_py.BoxTracker`.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::shapes::Layout;
use super::{Numbers, Rows, Table, image, refuse, stamp, table, values};
use crate::box_tracking::vision::{Homography, Mask};
use crate::box_tracking::{BoxError, BoxTracker, Detection, Frame, Prepared, Resemblance, Track};
use crate::geometry::{Mat2, Stamp, Vec2};

/// What a detection carries through the tracker for Python's sake.
struct Payload {
    payload: Option<Py<PyAny>>,
    zone: i8,
}

fn carried(detection: &Detection) -> Option<&Payload> {
    detection.payload.as_ref()?.downcast_ref()
}

/// The UTM zone that a detection was given in.
pub(crate) fn zone_of(detection: &Detection) -> i8 {
    carried(detection).map_or(0, |carried| carried.zone)
}

/// An outline, or the corner and the pixels of a mask.
#[derive(FromPyObject)]
pub(crate) enum GivenMask {
    Pixels(f64, f64, PyBuffer<u8>),
    Outline(Numbers),
}

impl GivenMask {
    pub(crate) fn read(&self, py: Python<'_>) -> PyResult<Mask> {
        Ok(match self {
            Self::Pixels(x, y, pixels) => {
                Mask::Pixels { corner: Vec2::new(*x, *y), pixels: image(py, pixels)? }
            }
            Self::Outline(corners) => {
                Mask::Outline(corners.to_vec(py)?.as_chunks().0.iter().map(|&p| p.into()).collect())
            }
        })
    }
}

/// One frame on its way to a tracker. Each method adds a column to its detections.
#[pyclass]
pub(crate) struct Input {
    frame: Frame,
}

impl Input {
    pub(crate) fn given(&self) -> &[Detection] {
        self.frame.detections.as_deref().unwrap_or_default()
    }

    fn detections(&mut self) -> impl Iterator<Item = &mut Detection> {
        self.frame.detections.iter_mut().flatten()
    }

    fn column<T: pyo3::buffer::Element>(
        &mut self,
        py: Python<'_>,
        column: &PyBuffer<T>,
        set: impl Fn(&mut Detection, &[T]),
    ) -> PyResult<()> {
        for (d, row) in self.detections().zip(Rows::new(py, column)?.iter()) {
            set(d, row);
        }
        Ok(())
    }
}

#[pymethods]
impl Input {
    #[new]
    fn new(py: Python<'_>, layout: &str, time: f64, shapes: Option<Numbers>) -> PyResult<Self> {
        let layout = Layout::named(layout)?;
        let mut frame = Frame { stamp: stamp(time)?, ..Frame::default() };
        if let Some(shapes) = shapes {
            let rows = Rows::new(py, &shapes)?;
            let detections = frame.detections.insert(Vec::with_capacity(rows.count));
            for (at, row) in rows.iter().enumerate() {
                let shape = layout.read(row).map_err(|e| refuse(BoxError::Detection(at, e.into())));
                let mut detection = Detection::new(shape?, 1.0);
                if layout == Layout::Utm {
                    detection.payload =
                        Some(Arc::new(Payload { payload: None, zone: row[2] as i8 }));
                }
                detections.push(detection);
            }
        }
        Ok(Self { frame })
    }

    fn scores(&mut self, py: Python<'_>, scores: Numbers) -> PyResult<()> {
        self.column(py, &scores, |detection, row| detection.score = row[0])
    }

    fn classes(&mut self, py: Python<'_>, classes: Numbers) -> PyResult<()> {
        self.column(py, &classes, |detection, row| detection.class = row[0] as i64)
    }

    fn embeddings(&mut self, py: Python<'_>, embeddings: PyBuffer<f32>) -> PyResult<()> {
        self.column(py, &embeddings, |detection, row| detection.embedding = row.to_vec())
    }

    /// Each row is the covariance of the centre, then that of the size.
    fn covariances(&mut self, py: Python<'_>, covariances: Numbers) -> PyResult<()> {
        self.column(py, &covariances, |detection, row| {
            detection.covariance = Some([&row[..4], &row[4..]].map(Mat2::from_row_slice).into());
        })
    }

    fn payloads(&mut self, payloads: Vec<Py<PyAny>>) {
        for (detection, payload) in self.detections().zip(payloads) {
            let zone = zone_of(detection);
            detection.payload = Some(Arc::new(Payload { payload: Some(payload), zone }));
        }
    }

    fn masks(&mut self, py: Python<'_>, masks: Vec<GivenMask>) -> PyResult<()> {
        for (detection, mask) in self.detections().zip(masks) {
            detection.mask = Some(mask.read(py)?.into());
        }
        Ok(())
    }

    fn image(&mut self, py: Python<'_>, pixels: PyBuffer<u8>) -> PyResult<()> {
        self.frame.image = Some(image(py, &pixels)?);
        Ok(())
    }

    fn camera_motion(&mut self, numbers: Vec<f64>) -> PyResult<()> {
        self.frame.camera_motion = Some(Homography::new(&numbers).map_err(refuse)?);
        Ok(())
    }

    /// Each row is a track's id, a detection's index, and the pair's weight.
    fn resemblances(&mut self, py: Python<'_>, rows: Numbers) -> PyResult<()> {
        let read = |&[id, detection, weight]: &[f64; 3]| Resemblance {
            id: id as u64,
            detection: detection as usize,
            weight,
        };
        self.frame.resemblances = rows.to_vec(py)?.as_chunks().0.iter().map(read).collect();
        Ok(())
    }

    fn day(&mut self, day: i32) {
        self.frame.day = Some(day);
    }
}

/// Tracks as their count, their table, and their payloads and paths if they have any.
type Listing<'py> = (usize, Table<'py>, Vec<Option<Py<PyAny>>>, Vec<Table<'py>>);

fn list<'py, 'a>(
    py: Python<'py>,
    layout: Layout,
    now: Stamp,
    tracks: impl Iterator<Item = &'a Track>,
) -> PyResult<Listing<'py>> {
    let mut rows = Vec::with_capacity(18 * tracks.size_hint().1.unwrap_or(0));
    let mut count = 0;
    let mut payloads = Vec::new();
    let mut paths = Vec::new();
    for track in tracks {
        let life = &track.life;
        let carried = carried(&track.detection);
        let zone = zone_of(&track.detection);
        rows.extend([
            track.id as f64,
            track.index.map_or(-1.0, |index| index as f64),
            track.detection.score,
            track.detection.class as f64,
            now.since(life.born),
            now.since(life.last_seen),
            life.hits.into(),
            track.day.unwrap_or(0).into(),
            track.velocity().x,
            track.velocity().y,
        ]);
        layout.write(&track.shape(), zone, &mut rows);
        layout.write(&track.detection.shape, zone, &mut rows);
        if let Some(payload) = carried.and_then(|carried| carried.payload.as_ref()) {
            payloads.resize_with(count, || None);
            payloads.push(Some(payload.clone_ref(py)));
        }
        if !track.path.is_empty() {
            let mut path = Vec::new();
            for shape in track.path.iter() {
                layout.write(shape, zone, &mut path);
            }
            paths.push(table(py, &path)?);
        }
        count += 1;
    }
    Ok((count, table(py, &rows)?, payloads, paths))
}

#[pyclass]
pub(crate) struct Tracker {
    tracker: BoxTracker,
    layout: Layout,
}

impl Tracker {
    fn list<'py, 'a>(
        &self,
        py: Python<'py>,
        tracks: impl Iterator<Item = &'a Track>,
    ) -> PyResult<Listing<'py>> {
        list(py, self.layout, self.tracker.now().unwrap_or_default(), tracks)
    }
}

#[pymethods]
impl Tracker {
    #[new]
    fn new(
        layout: &str,
        settings: Vec<(String, Bound<'_, PyAny>)>,
        own_distance: bool,
        own_reid: bool,
        path_length: usize,
    ) -> PyResult<Self> {
        let layout = Layout::named(layout)?;
        let settings = crate::config::box_settings(&values(settings)?, layout.kind(), own_distance);
        let mut settings = settings.map_err(refuse)?;
        if own_reid && settings.reid_time == 0.0 {
            return Err(refuse("reid_distance: needs a reid_time above 0"));
        }
        (settings.path_length, settings.own_reid) = (path_length, own_reid);
        Ok(Self { tracker: BoxTracker::with_settings(settings), layout })
    }

    /// A tracker in the same state, which shares any model with this one.
    fn copy(&self) -> Self {
        Self { tracker: self.tracker.clone(), layout: self.layout }
    }

    /// `distance` takes the listing of the predicted tracks, and returns a buffer of distances.
    fn update<'py>(
        &mut self,
        py: Python<'py>,
        input: &mut Input,
        distance: Option<Py<PyAny>>,
    ) -> PyResult<Listing<'py>> {
        let frame = std::mem::take(&mut input.frame);
        let layout = self.layout;
        let mut raised = None;
        let now = frame.stamp;
        let result = py.detach(|| {
            let Some(distance) = &distance else { return self.tracker.update_frame(frame) };
            let mut measure = |tracks: &[Track]| {
                let table = Python::attach(|py| {
                    let listing = list(py, layout, now, tracks.iter())?;
                    distance.bind(py).call1((listing,))?.extract::<Numbers>()?.to_vec(py)
                });
                table.map_err(|error| BoxError::Frame(raised.insert(error).to_string()))
            };
            self.tracker.step(self.tracker.prepare(frame)?, Some(&mut measure))
        });
        result.map_err(|error| raised.unwrap_or_else(|| refuse(error)))?;
        self.list(py, self.tracker.reported())
    }

    fn known<'py>(&self, py: Python<'py>) -> PyResult<Listing<'py>> {
        self.list(py, self.tracker.known())
    }

    fn take_warning(&mut self) -> Option<String> {
        self.tracker.take_warning()
    }

    fn idle<'py>(&self, py: Python<'py>) -> PyResult<Listing<'py>> {
        self.list(py, self.tracker.idle())
    }

    fn finished<'py>(&mut self, py: Python<'py>, all: bool) -> PyResult<Listing<'py>> {
        let finished = self.tracker.take_finished(all);
        self.list(py, finished.iter())
    }
}

/// Threads for this process. Those of rayon's global pool would be missing after a fork.
fn pool() -> PyResult<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) = known.as_ref().filter(|(owner, _)| *owner == process) {
        return Ok(Arc::clone(pool));
    }
    let pool = Arc::new(ThreadPoolBuilder::new().build().map_err(refuse)?);
    // The parent's pool cannot be shut down from here.
    std::mem::forget(known.replace((process, Arc::clone(&pool))));
    Ok(pool)
}

/// Updates each named scene's tracker. If one frame is refused, none is taken.
#[pyfunction]
pub(crate) fn update_all<'py>(
    py: Python<'py>,
    mut scenes: Vec<(String, PyRefMut<'py, Tracker>, PyRefMut<'py, Input>)>,
) -> PyResult<Vec<Listing<'py>>> {
    let jobs = scenes.iter_mut().map(|(name, scene, input)| {
        (name.as_str(), &mut scene.tracker, std::mem::take(&mut input.frame))
    });
    let mut jobs: Vec<(&str, &mut BoxTracker, Frame)> = jobs.collect();
    let update = || {
        let prepare = |(name, tracker, frame): &mut (&str, &mut BoxTracker, Frame)| {
            tracker.prepare(std::mem::take(frame)).map_err(|error| format!("scene {name}: {error}"))
        };
        let prepared: Vec<Result<Prepared, String>> = jobs.par_iter_mut().map(prepare).collect();
        let prepared: Vec<Prepared> = prepared.into_iter().collect::<Result<_, _>>()?;
        jobs.into_par_iter().zip(prepared).try_for_each(|((_, tracker, _), prepared)| {
            tracker.step(prepared, None).map_err(|error| error.to_string())
        })
    };
    let pool = pool()?;
    py.detach(|| pool.install(update)).map_err(refuse)?;
    scenes.iter().map(|(_, scene, _)| scene.list(py, scene.tracker.reported())).collect()
}
