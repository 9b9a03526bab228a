//! An embedding model in ONNX format, run by an onnxruntime library that is loaded on demand.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ort::session::Session;
use ort::value::{Tensor, TensorElementType};

use super::{AtPath, FileError};
use crate::box_tracking::vision::Network;

/// The crop for a model that takes any size.
const USUAL_WIDTH: usize = 128;
const USUAL_HEIGHT: usize = 256;
/// The longest side that a model may ask for.
const MAX_SIDE: i64 = 2048;

/// A model with one input, a batch of colour images, whose first output is their embeddings.
#[derive(Debug)]
pub(crate) struct OnnxModel {
    path: PathBuf,
    session: Mutex<Session>,
    /// The input's shape. A model that insists on a batch gets the crop once, and then zeros.
    shape: [usize; 4],
    channels_first: bool,
    mean: [f32; 3],
    deviation: [f32; 3],
}

impl OnnxModel {
    /// Colours from 0 to 1 go in less `mean` and divided by `deviation`. `runtime` is the library.
    pub(crate) fn load(
        path: &Path,
        runtime: &Path,
        [mean, deviation]: [[f32; 3]; 2],
    ) -> Result<Self, FileError> {
        std::fs::metadata(path).at(path)?;
        let hint = |error| format!("{error}; set onnxruntime to the path of libonnxruntime.so");
        ort::init_from(runtime).map_err(hint).at(runtime)?.commit();
        let session = Session::builder().at(path)?.commit_from_file(path).at(path)?;
        let given = match session.inputs() {
            [input] if input.dtype().tensor_type() == Some(TensorElementType::Float32) => {
                input.dtype().tensor_shape().map_or(Vec::new(), |shape| shape.to_vec())
            }
            _ => return Err(FileError::new(path, "the model must have one input, of float32")),
        };
        let or = |size: i64, usual: usize| if size > 0 { size as usize } else { usual };
        let width = USUAL_WIDTH;
        let height = USUAL_HEIGHT;
        let small = given.iter().all(|&size| size <= MAX_SIDE) && given.first() <= Some(&64);
        let (shape, channels_first) = match given[..] {
            [n, 3, h, w] if small => ([or(n, 1), 3, or(h, height), or(w, width)], true),
            [n, h, w, 3] if small => ([or(n, 1), or(h, height), or(w, width), 3], false),
            _ => {
                let problem = format!("its input is {given:?}, not [N, 3, H, W] or [N, H, W, 3]");
                return Err(FileError::new(path, problem));
            }
        };
        Ok(Self {
            path: path.into(),
            session: session.into(),
            shape,
            channels_first,
            mean,
            deviation,
        })
    }

    fn run(&self, input: Vec<f32>) -> ort::Result<Vec<f32>> {
        let mut session = self.session.lock().unwrap_or_else(PoisonError::into_inner);
        let outputs = session.run(ort::inputs![Tensor::from_array((self.shape, input))?])?;
        let (_, numbers) = outputs[0].try_extract_tensor::<f32>()?;
        Ok(numbers[..numbers.len() / self.shape[0]].to_vec())
    }
}

impl Network for OnnxModel {
    fn crop_size(&self) -> (usize, usize) {
        let [_, a, b, c] = self.shape;
        if self.channels_first { (c, b) } else { (b, a) }
    }

    fn embed(&self, crop: &[Option<[f32; 3]>]) -> Result<Vec<f32>, String> {
        // The background is left at 0, which is the mean colour.
        let mut input = vec![0.0; self.shape.iter().product()];
        for (pixel, colour) in crop.iter().enumerate() {
            for (channel, value) in colour.iter().flatten().enumerate() {
                let at = if self.channels_first {
                    channel * crop.len() + pixel
                } else {
                    3 * pixel + channel
                };
                input[at] = (value / 255.0 - self.mean[channel]) / self.deviation[channel];
            }
        }
        self.run(input).at(&self.path).map_err(|error| error.to_string())
    }
}
