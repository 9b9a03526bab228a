//! The setting `embedder`, and loading the model that it may name.

use std::path::PathBuf;

use crate::box_tracking::vision::Embedder;
use crate::settings::{Key, Reader, settings};

settings! {
    struct EmbedderName {
        /// `histogram`, `none`, or the path of an `.onnx` model.
        embedder: String = "histogram".into() => name(),
    }
}

settings! {
    struct Model {
        /// The library that runs the model.
        onnxruntime: Option<PathBuf>
            => path().otherwise("`$ORT_DYLIB_PATH`, or else `libonnxruntime.so`"),
        /// Red, green and blue, from 0 to 1, go into the model as (value − mean) / std.
        model_mean: [f32; 3] = [0.485, 0.456, 0.406] => numbers(colour).otherwise("ImageNet's"),
        /// Red, green and blue, from 0 to 1, go into the model as (value − mean) / std.
        model_std: [f32; 3] = [0.229, 0.224, 0.225] => numbers(deviations).otherwise("ImageNet's"),
    }
}

const NO_COLOUR: &str = "must be three numbers for red, green and blue; a deviation is above 0";

fn colour(numbers: &[f64]) -> Result<[f32; 3], String> {
    let colour: [f64; 3] = numbers.try_into().map_err(|_| NO_COLOUR)?;
    Ok(colour.map(|channel| channel as f32))
}

fn deviations(numbers: &[f64]) -> Result<[f32; 3], String> {
    if numbers.iter().all(|&number| number > 0.0) { colour(numbers) } else { Err(NO_COLOUR.into()) }
}

impl Model {
    #[cfg(feature = "onnx")]
    fn load(self, path: PathBuf) -> Result<Embedder, String> {
        use crate::formats::onnx::OnnxModel;

        let runtime = self.onnxruntime.or(std::env::var_os("ORT_DYLIB_PATH").map(PathBuf::from));
        let runtime = runtime.unwrap_or_else(|| "libonnxruntime.so".into());
        match OnnxModel::load(&path, &runtime, [self.model_mean, self.model_std]) {
            Ok(model) => Ok(Embedder::Network(std::sync::Arc::new(model))),
            Err(error) => Err(error.to_string()),
        }
    }

    #[cfg(not(feature = "onnx"))]
    fn load(self, _: PathBuf) -> Result<Embedder, String> {
        Err("this build cannot run ONNX models; turn on the feature `onnx`".into())
    }
}

/// Reads `embedder`, whose default is what it holds, and for a model that model's settings.
pub(crate) fn read_embedder(embedder: &mut Embedder, _: Key, reader: &mut Reader) {
    let default = match embedder {
        Embedder::None => EmbedderName { embedder: "none".into() },
        _ => EmbedderName::default(),
    };
    let name = reader.read_over(default).embedder;
    let outcome = match name.to_lowercase().as_str() {
        "none" => Ok(Embedder::None),
        "histogram" => Ok(Embedder::Histogram),
        file if file.ends_with(".onnx") => reader.read::<Model>().load(reader.folder.join(&name)),
        _ => Err(format!("must be histogram, none or a file ending in .onnx, not {name:?}")),
    };
    *embedder = outcome.unwrap_or_else(|problem| {
        reader.error("embedder", problem);
        Embedder::None
    });
}
