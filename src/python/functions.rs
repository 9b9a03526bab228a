//! Geometry and vision on their own, for `people_tracker_py.geometry` and `.vision`.

use nalgebra::UnitQuaternion;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use super::boxes::GivenMask;
use super::shapes::Layout;
use super::{Numbers, Table, image, refuse, table, values};
use crate::box_tracking::vision::{self, Pyramid};
use crate::box_tracking::{CameraMotion, Kind, Shape};
use crate::estimation::assignment::{Pair, best_assignment};
use crate::geometry::{self, LatLon, Lens, Rect, Transform, Vec2, Vec3, polygon};

fn flat(points: impl IntoIterator<Item = Vec2>) -> Vec<f64> {
    points.into_iter().flat_map(|point| [point.x, point.y]).collect()
}

#[pyfunction]
fn overlaps<'py>(
    py: Python<'py>,
    layout: &str,
    a: Numbers,
    b: Numbers,
    iou: bool,
) -> PyResult<Table<'py>> {
    let layout = Layout::named(layout)?;
    let a = layout.rects(py, &a)?;
    let b = layout.rects(py, &b)?;
    if a.len().saturating_mul(b.len()) > 100_000_000 {
        return Err(refuse("more than 100 million pairs of boxes"));
    }
    let measure = if iou { Rect::iou } else { Rect::intersection };
    let all = a.iter().flat_map(|a| b.iter().map(move |b| measure(a, b)));
    table(py, &py.detach(|| all.collect::<Vec<f64>>()))
}

/// For each box, its area and then its four corners.
#[pyfunction]
fn measure<'py>(py: Python<'py>, layout: &str, boxes: Numbers) -> PyResult<Table<'py>> {
    let row = |rect: &Rect| [rect.area()].into_iter().chain(flat(rect.corners()));
    table(py, &Layout::named(layout)?.rects(py, &boxes)?.iter().flat_map(row).collect::<Vec<_>>())
}

/// The outline that two boxes share.
#[pyfunction]
fn clip<'py>(py: Python<'py>, layout: &str, pair: Numbers) -> PyResult<Table<'py>> {
    let [a, b] = Layout::named(layout)?.rects(py, &pair)?[..] else {
        return Err(refuse("two boxes"));
    };
    table(py, &flat(polygon::clip(&a.corners(), &b.corners())))
}

#[pyfunction]
fn suppress(
    py: Python<'_>,
    layout: &str,
    boxes: Numbers,
    ranks: Vec<(f64, i64)>,
    max_iou: f64,
) -> PyResult<Vec<usize>> {
    let rects = Layout::named(layout)?.rects(py, &boxes)?.into_iter();
    let found: Vec<_> =
        rects.zip(ranks).map(|(rect, (score, class))| (rect, score, class)).collect();
    Ok(py.detach(|| geometry::suppress(&found, max_iou)))
}

/// For each row, its column in the assignment of greatest weight. `pairs` are sorted by row.
#[pyfunction]
fn assign(rows: usize, columns: usize, pairs: Vec<(usize, usize, f64)>) -> Vec<Option<usize>> {
    let pair = |(row, column, weight)| Pair { row, column, weight };
    best_assignment(rows, columns, &pairs.into_iter().map(pair).collect::<Vec<_>>())
}

/// Rows of a latitude, a longitude and a covariance, for rows of a pixel and its two errors.
/// `camera` is a latitude, a longitude and a height; `angles` are a heading, a pitch and a roll.
#[pyfunction]
fn localise<'py>(
    py: Python<'py>,
    pixels: Numbers,
    camera: [f64; 3],
    angles: [f64; 3],
    intrinsics: [f64; 4],
) -> PyResult<Table<'py>> {
    let [latitude, longitude, height] = camera;
    let [fx, fy, cx, cy] = intrinsics;
    let here = LatLon { latitude, longitude };
    Shape::Place(here).check().map_err(refuse)?;
    let [heading, pitch, roll] = angles.map(f64::to_radians);
    let turn = |axis: Vec3, angle: f64| UnitQuaternion::new(axis * angle);
    let level = pitch - std::f64::consts::FRAC_PI_2;
    let rotation = turn(Vec3::z(), -heading) * turn(Vec3::x(), level) * turn(Vec3::z(), roll);
    let pose = Transform::from_parts((Vec3::z() * height).into(), rotation);
    let lens = Lens { focal: Vec2::new(fx, fy), centre: Vec2::new(cx, cy), ..Lens::default() };
    let locate = |&[x, y, across, down]: &[f64; 4]| {
        let found = lens.locate(&pose, (Vec2::new(x, y), Vec2::new(across, down)), 0.0);
        found.map_or([f64::NAN; 6], |(offset, c)| {
            let place = here.moved(offset);
            [place.latitude, place.longitude, c.m11, c.m12, c.m21, c.m22]
        })
    };
    table(py, &pixels.to_vec(py)?.as_chunks().0.iter().flat_map(locate).collect::<Vec<_>>())
}

#[pyfunction]
fn corners<'py>(
    py: Python<'py>,
    pixels: PyBuffer<u8>,
    count: usize,
    spacing: f64,
) -> PyResult<Table<'py>> {
    let image = image(py, &pixels)?;
    let whole = Rect::from_corner(Vec2::zeros(), image.size());
    let find =
        || vision::find_corners(&Pyramid::new(&image), 0, &whole, (count, spacing), |_| true);
    table(py, &flat(py.detach(find)))
}

fn pyramids(py: Python<'_>, [before, after]: [PyBuffer<u8>; 2]) -> PyResult<(Pyramid, Pyramid)> {
    let before = image(py, &before)?;
    let after = image(py, &after)?;
    if before.size() != after.size() {
        return Err(refuse("the two images must be of one size"));
    }
    Ok(py.detach(|| (Pyramid::new(&before), Pyramid::new(&after))))
}

#[pyfunction]
fn flow<'py>(
    py: Python<'py>,
    images: [PyBuffer<u8>; 2],
    points: Numbers,
    levels: usize,
) -> PyResult<Table<'py>> {
    let (before, after) = pyramids(py, images)?;
    let points = points.to_vec(py)?;
    let follow = |&point: &[f64; 2]| {
        let found = vision::follow_point((&before, &after), point.into(), point.into(), 0..=levels);
        found.unwrap_or(Vec2::repeat(f64::NAN))
    };
    table(py, &py.detach(|| flat(points.as_chunks().0.iter().map(follow))))
}

/// The matrix by columns, if there is one.
#[pyfunction]
fn camera_motion(
    py: Python<'_>,
    images: [PyBuffer<u8>; 2],
    homography: bool,
) -> PyResult<Option<Vec<f64>>> {
    let (before, after) = pyramids(py, images)?;
    let model = if homography { CameraMotion::Homography } else { CameraMotion::Translation };
    let found = py.detach(|| vision::estimate_camera_motion((&before, &after), &[], model));
    Ok(found.map(|motion| motion.matrix().as_slice().to_vec()))
}

#[pyclass(frozen)]
struct Embedder(vision::Embedder);

#[pymethods]
impl Embedder {
    #[new]
    fn new(settings: Vec<(String, Bound<'_, PyAny>)>) -> PyResult<Self> {
        let settings = crate::config::box_settings(&values(settings)?, Kind::Upright, false);
        Ok(Self(settings.map_err(refuse)?.embedder))
    }

    fn embed(
        &self,
        py: Python<'_>,
        pixels: PyBuffer<u8>,
        layout: &str,
        boxes: Numbers,
        masks: Vec<GivenMask>,
    ) -> PyResult<Vec<Vec<f32>>> {
        let image = image(py, &pixels)?;
        let rects = Layout::named(layout)?.rects(py, &boxes)?;
        let masks = masks.iter().map(|mask| mask.read(py)).collect::<PyResult<Vec<_>>>()?;
        let embed = |(at, rect)| self.0.embed(&image, rect, masks.get::<usize>(at)).map_err(refuse);
        py.detach(|| rects.iter().enumerate().map(embed).collect())
    }
}

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Embedder>()?;
    [
        wrap_pyfunction!(overlaps, module),
        wrap_pyfunction!(measure, module),
        wrap_pyfunction!(clip, module),
        wrap_pyfunction!(suppress, module),
        wrap_pyfunction!(assign, module),
        wrap_pyfunction!(localise, module),
        wrap_pyfunction!(corners, module),
        wrap_pyfunction!(flow, module),
        wrap_pyfunction!(camera_motion, module),
    ]
    .into_iter()
    .try_for_each(|function| module.add_function(function?))
}
