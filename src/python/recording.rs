//! Tracking a whole recording, for `people_tracker_py.track`.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::ground::push_rows;
use super::{Table, refuse, table, values};
use crate::config::{Config, NODE_NAME};
use crate::engine::{Engine, Report};
use crate::formats::{AtPath, FileError};
use crate::replay::{Session, play, refuse_fruitless};

/// Reports between two looks for Ctrl-C.
const SIGNAL_PERIOD: usize = 256;
const MAX_WARNINGS: usize = 200;

/// Returns the rows, their frame, and the warnings.
#[pyfunction]
pub(super) fn track<'py>(
    py: Python<'py>,
    input: PathBuf,
    file: Option<PathBuf>,
    settings: Vec<(String, Bound<'_, PyAny>)>,
    smooth: bool,
) -> PyResult<(Table<'py>, String, Vec<String>)> {
    let config = Config::load_for_node(file.as_deref(), NODE_NAME, values(settings)?);
    let config = config.map_err(refuse)?;
    let mut rows = Vec::new();
    let mut warnings = config.warnings.clone();
    let mut signal = Ok(());
    let done = py.detach(|| -> Result<_, FileError> {
        input.metadata().at(&input)?;
        let mut reports = 0usize;
        let mut sink = |report: &Report, engine: &mut Engine| {
            push_rows(&mut rows, report);
            warnings.extend(engine.health.take_warnings());
            warnings.truncate(MAX_WARNINGS);
            reports += 1;
            if reports.is_multiple_of(SIGNAL_PERIOD) {
                signal = Python::attach(|py| py.check_signals());
            }
            signal.as_ref().copied().map_err(|_| FileError::new(&input, "interrupted"))
        };
        let mut session = Session::new(&config, &mut sink)?;
        if smooth {
            session.smooth();
        }
        let mut flaws = play(&input, &mut session)?;
        refuse_fruitless(&input, &session.engine, &flaws)?;
        flaws.extend(session.engine.health.take_warnings());
        Ok((session.engine.settings().target_frame.clone(), flaws))
    });
    signal?;
    let (frame, flaws) = done.map_err(refuse)?;
    warnings.extend(flaws);
    Ok((table(py, &rows)?, frame, warnings))
}
