//! MOTChallenge sequences: `seqinfo.ini`, detections with their features, and frames.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use super::npy::{self, Array};
use super::table::Table;
use super::{AtPath, FileError, file, text};
use crate::box_tracking::vision::Homography;
use crate::box_tracking::{Detection, Shape};
use crate::geometry::{Rect, Vec2};

/// The most frames in a sequence: four days at 30 a second.
const MAX_FRAMES: f64 = 1e7;
/// A table of detections is read into memory whole. This is some 20 million rows.
pub(super) const MAX_TABLE_BYTES: u64 = 1 << 30;
const KEYS: [&str; 5] = ["frameRate", "seqLength", "imWidth", "imHeight", "imDir"];
/// DeepSORT's array starts each row with the ten columns of `det.txt`.
const MOT_COLUMNS: usize = 10;

/// One sequence's folder, and what its `seqinfo.ini` says.
#[derive(Debug, Default)]
pub(crate) struct Sequence {
    pub name: String,
    pub folder: PathBuf,
    pub frame_rate: Option<f64>,
    pub length: Option<u32>,
    pub image_size: Option<Vec2>,
    /// Keys that are probably misspelt.
    pub warnings: Vec<String>,
    image_folder: PathBuf,
}

/// A sequence's detections.
#[derive(Debug, Default)]
pub(crate) struct Detections {
    /// By frame, counted from 1.
    pub frames: BTreeMap<u32, Vec<Detection>>,
    /// The number of boxes left out for having no area, and the place of the first.
    pub empty: Option<(usize, FileError)>,
}

/// The sequences in `folder` in order of name, or that folder itself if it is one.
pub(crate) fn sequences(folder: &Path) -> Result<Vec<Sequence>, FileError> {
    let is_sequence = |path: &Path| path.join("det").is_dir() || path.join("seqinfo.ini").exists();
    let mut folders = vec![folder.to_path_buf()];
    if !is_sequence(folder) {
        folders = entries(folder)?;
        folders.retain(|path| is_sequence(path));
    }
    if folders.is_empty() {
        return Err(FileError::new(
            folder,
            "no sequence here: none of its folders has det/det.txt or seqinfo.ini",
        ));
    }
    folders.iter().map(|folder| Sequence::open(folder)).collect()
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let paths = std::fs::read_dir(folder).at(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>().at(folder)?;
    paths.sort();
    Ok(paths)
}

pub(super) fn frame_number(number: f64, first: f64) -> Result<u32, String> {
    let problem =
        || format!("frame must be a whole number from {first} to {MAX_FRAMES}, not {number}");
    let sound = (first..=MAX_FRAMES).contains(&number) && number.fract() == 0.0;
    sound.then_some(number as u32).ok_or_else(problem)
}

impl Sequence {
    fn open(folder: &Path) -> Result<Self, FileError> {
        let whole = folder.canonicalize().at(folder)?;
        let name = folder.file_name().or(whole.file_name()).unwrap_or_default();
        let path = folder.join("seqinfo.ini");
        let info = if path.exists() { text::read(&path, 1 << 20)? } else { String::new() };
        let pairs = || {
            let pairs = info.split(['\r', '\n']).filter_map(|line| line.split_once(['=', ':']));
            pairs.map(|(key, value)| (key.trim(), value.trim().trim_matches('"')))
        };
        let value = |key: &str| pairs().find(|pair| pair.0.eq_ignore_ascii_case(key)).map(|p| p.1);
        let warning = |wanted: &&str| {
            let is_slip = |key: &&str| !key.starts_with([';', '#']) && text::is_slip(key, wanted);
            let given = pairs().map(|pair| pair.0).find(is_slip)?;
            Some(format!("{}: {given} is no key; the nearest is {wanted}", path.display()))
        };
        let number = |key: &str, least: f64| {
            let parse = |text: &str| {
                let digits = text.split([';', '#']).next().unwrap_or_default();
                let number = digits.trim().replace(',', ".").parse().ok();
                let problem = format!("{key} must be from {least} to {MAX_FRAMES}, not {text:?}");
                number.filter(|n| (least..=MAX_FRAMES).contains(n)).ok_or(problem).at(&path)
            };
            value(key).map(parse).transpose()
        };
        let size = number("imWidth", 1.0)?.zip(number("imHeight", 1.0)?);
        Ok(Self {
            name: name.to_string_lossy().into(),
            folder: folder.into(),
            frame_rate: number("frameRate", 0.01)?,
            length: number("seqLength", 0.0)?.map(|length| length as u32),
            image_size: size.map(|(width, height)| Vec2::new(width, height)),
            warnings: KEYS.iter().filter(|key| value(key).is_none()).filter_map(warning).collect(),
            image_folder: folder.join(value("imDir").unwrap_or("img1")),
        })
    }

    /// The pictures whose names are frame numbers.
    pub(crate) fn images(&self) -> Result<BTreeMap<u32, PathBuf>, FileError> {
        let folder = &self.image_folder;
        let paths = if folder.is_dir() { entries(folder)? } else { Vec::new() };
        let numbered = |path: PathBuf| {
            let kind = path.extension()?.to_str()?.to_lowercase();
            let frame = frame_number(path.file_stem()?.to_str()?.parse().ok()?, 1.0).ok()?;
            matches!(kind.as_str(), "jpg" | "jpeg" | "png").then_some((frame, path))
        };
        Ok(paths.into_iter().filter_map(numbered).collect())
    }

    /// Reads `det/det.txt` with `det/features.npy`, or else DeepSORT's array: `NAME.npy` in
    /// `arrays` if that is given, or `det/det.npy`.
    pub(crate) fn detections(
        &self,
        arrays: Option<&Path>,
        features: bool,
    ) -> Result<Detections, FileError> {
        let in_det = |name: &str| self.folder.join("det").join(name);
        let table = in_det("det.txt");
        let array = in_det("det.npy");
        let mut detections = match arrays {
            Some(folder) => read_array(&folder.join(format!("{}.npy", self.name)), features)?,
            None if array.exists() && !table.exists() => read_array(&array, features)?,
            None => {
                let features =
                    Some(in_det("features.npy")).filter(|path| features && path.exists());
                read_table(&table, features.as_deref())?
            }
        };
        // The format writes -1 in a column that it does not use.
        if detections.frames.values().flatten().all(|detection| detection.score == -1.0) {
            for detection in detections.frames.values_mut().flatten() {
                detection.score = 1.0;
            }
        }
        Ok(detections)
    }
}

impl Detections {
    /// Adds a row of frame, id, left, top, width, height and score.
    fn add(
        &mut self,
        [frame, _, left, top, width, height, score]: [f64; 7],
        embedding: Vec<f32>,
        error: impl Fn(&str) -> FileError,
    ) -> Result<(), FileError> {
        let frame = frame_number(frame, 1.0).map_err(|problem| error(&problem))?;
        if width <= 0.0 || height <= 0.0 {
            self.empty.get_or_insert_with(|| (0, error("the box is empty"))).0 += 1;
            return Ok(());
        }
        let rect = Rect::from_corner(Vec2::new(left, top), Vec2::new(width, height));
        let detection = Detection { embedding, ..Detection::new(Shape::Box(rect), score) };
        detection.check().map_err(error)?;
        self.frames.entry(frame).or_default().push(detection);
        Ok(())
    }
}

fn read_table(path: &Path, features: Option<&Path>) -> Result<Detections, FileError> {
    file::check_size(path, MAX_TABLE_BYTES)?;
    let names = ["frame", "id", "left", "top", "width", "height", "score"];
    let mut table = Table::of_numbers(path, &names)?;
    let array = features.map(Array::read).transpose()?;
    let mut detections = Detections::default();
    let mut count = 0;
    while table.advance()? {
        let mut row = [1.0; 7];
        for column in [0, 2, 3, 4, 5] {
            row[column] = table.number(Some(column))?;
        }
        row[6] = table.optional_number(Some(6))?.unwrap_or(1.0);
        let embedding = array.iter().filter(|array| count < array.rows).flat_map(|a| a.row(count));
        detections.add(row, embedding.map(|n| n as f32).collect(), |cause| table.error(cause))?;
        count += 1;
    }
    match features.zip(array).filter(|(_, array)| array.rows != count) {
        Some((path, Array { rows, .. })) => {
            Err(FileError::new(path, format!("{rows} rows, but det.txt has {count} detections")))
        }
        None => Ok(detections),
    }
}

fn read_array(path: &Path, features: bool) -> Result<Detections, FileError> {
    let array = Array::read(path)?;
    let mut detections = Detections::default();
    if array.rows > 0 && array.columns < MOT_COLUMNS {
        let problem = format!("{} columns, not MOT's ten and then the features", array.columns);
        return Err(FileError::new(path, problem));
    }
    for index in 0..array.rows {
        let row: Vec<f64> = array.row(index).collect();
        let embedding = row[MOT_COLUMNS..].iter().filter(|_| features).map(|&n| n as f32).collect();
        let error = |cause: &str| FileError::new(path, format!("row {index}: {cause}"));
        detections.add(std::array::from_fn(|column| row[column]), embedding, error)?;
    }
    Ok(detections)
}

/// Reads rows of a frame counted from 0 and the 2x3 matrix that takes the frame before to it, as
/// BoT-SORT writes them. The result is by frame counted from 1.
pub(crate) fn read_camera_motion(path: &Path) -> Result<BTreeMap<u32, Homography>, FileError> {
    file::check_size(path, MAX_TABLE_BYTES)?;
    let mut table = Table::of_numbers(path, &["frame", "a", "b", "x", "c", "d", "y"])?;
    let mut motions = BTreeMap::new();
    while table.advance()? {
        let row = (0..7).map(|at| table.number(Some(at))).collect::<Result<Vec<_>, _>>()?;
        let frame = frame_number(row[0], 0.0).map_err(|problem| table.error(problem))?;
        motions.insert(frame + 1, Homography::new(&row[1..]).map_err(|e| table.error(e))?);
    }
    Ok(motions)
}

/// Detections with their embeddings, on their way into a file as DeepSORT's array.
pub(crate) struct FeatureArray {
    path: PathBuf,
    rows: Vec<([f64; MOT_COLUMNS], Vec<f32>)>,
    /// The length of an embedding. A detection without one gets zeros.
    length: usize,
}

impl FeatureArray {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, rows: Vec::new(), length: 0 }
    }

    pub(crate) fn add(&mut self, frame: u32, detections: &[Detection]) -> Result<(), FileError> {
        for Detection { shape, score, embedding, .. } in detections {
            let rect = shape.rect().copied().unwrap_or_default();
            let low = rect.low();
            let size = rect.size;
            let mut row = [-1.0; MOT_COLUMNS];
            row[0] = frame.into();
            row[2..7].copy_from_slice(&[low.x, low.y, size.x, size.y, *score]);
            self.length = self.length.max(embedding.len());
            self.rows.push((row, embedding.clone()));
        }
        let bytes = 8 * self.rows.len() as u64 * (MOT_COLUMNS + self.length) as u64;
        let problem = || format!("it would be larger than the limit of {} bytes", npy::MAX_BYTES);
        (bytes < npy::MAX_BYTES).then_some(()).ok_or_else(problem).at(&self.path)
    }

    pub(crate) fn write(self) -> Result<(), FileError> {
        let numbers = self.rows.iter().flat_map(|(row, embedding)| {
            let feature = |at: usize| embedding.get(at).map_or(0.0, |&value| value.into());
            row.iter().copied().chain((0..self.length).map(feature))
        });
        npy::write(&self.path, self.rows.len(), MOT_COLUMNS + self.length, numbers)
    }
}
