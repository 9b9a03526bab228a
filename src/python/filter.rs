//! The filter of one shape, for `people_tracker_py.KalmanFilter`.

use pyo3::prelude::*;

use super::boxes::{Input, zone_of};
use super::shapes::Layout;
use super::{Table, refuse, table, values};
use crate::box_tracking::{Detection, ShapeFilter};

#[pyclass]
pub(crate) struct Filter {
    filter: ShapeFilter,
    layout: Layout,
    /// The UTM zone of the latest detection.
    zone: i8,
}

fn only(input: &Input) -> PyResult<&Detection> {
    input.given().first().ok_or_else(|| refuse("a shape must be given"))
}

#[pymethods]
impl Filter {
    #[new]
    fn new(
        layout: &str,
        settings: Vec<(String, Bound<'_, PyAny>)>,
        first: &Input,
    ) -> PyResult<Self> {
        let layout = Layout::named(layout)?;
        let first = only(first)?;
        let settings = crate::config::box_settings(&values(settings)?, layout.kind(), false);
        let filter = ShapeFilter::new(first, settings.map_err(refuse)?).map_err(refuse)?;
        Ok(Self { filter, layout, zone: zone_of(first) })
    }

    fn copy(&self) -> Self {
        Self { filter: self.filter.clone(), ..*self }
    }

    fn predict(&mut self, seconds: f64) {
        self.filter.predict(seconds);
    }

    fn correct(&mut self, input: &Input) -> PyResult<()> {
        let detection = only(input)?;
        self.filter.correct(detection).map_err(refuse)?;
        self.zone = zone_of(detection);
        Ok(())
    }

    fn distances<'py>(&self, py: Python<'py>, input: &Input) -> PyResult<Table<'py>> {
        table(py, &self.filter.distances(input.given()).map_err(refuse)?)
    }

    /// The centre's velocity, its covariance with that, and then the shape.
    fn state<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        let centre = self.filter.centre();
        let mut row = [centre.velocity().as_slice(), centre.covariance.as_slice()].concat();
        self.layout.write(&self.filter.shape(), self.zone, &mut row);
        table(py, &row)
    }
}
