//! The settings of a box tracker that stands alone: in `mot`, in the library and in Python.

use super::file;
use crate::box_tracking::{BoxSettings, Kind};
use crate::detectors::read_embedder;
use crate::settings::{Key, Reader, Values};

/// With `own_distance`, the caller measures the distances. The error has a line for each key.
pub(crate) fn box_settings(
    values: &Values,
    kind: Kind,
    own_distance: bool,
) -> Result<BoxSettings, String> {
    let mut reader = Reader::new(values, file::folder(None));
    let settings = read(&mut reader, kind, own_distance);
    reader.refuse_unknown_keys();
    if reader.errors.is_empty() { Ok(settings) } else { Err(reader.errors.join("\n")) }
}

pub(super) fn read(reader: &mut Reader, kind: Kind, own_distance: bool) -> BoxSettings {
    let preset = BoxSettings::read_preset(kind, reader);
    let mut settings = reader.read_over(BoxSettings { own_distance, ..preset });
    if settings.has_boxes_in_images() {
        reader.heading = "Images";
        read_embedder(&mut settings.embedder, Key::default(), reader);
    }
    settings
}
