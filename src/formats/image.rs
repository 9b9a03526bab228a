//! JPEG and PNG pictures, from files and from compressed image messages.

use std::io::Cursor;
use std::path::Path;

use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{AtPath, FileError, file};
use crate::box_tracking::vision::Image;

/// The most pixels that are decoded: twice those of 8K video.
const MAX_PIXELS: usize = 1 << 26;
const MAX_BYTES: u64 = 512 << 20;

pub(crate) fn read(path: &Path) -> Result<Image, FileError> {
    decode(&file::read(path, MAX_BYTES)?).at(path)
}

/// Decodes a picture, which is recognised by its first bytes.
pub(crate) fn decode(bytes: &[u8]) -> Result<Image, String> {
    let decoded = match bytes {
        [0xff, 0xd8, ..] => jpeg(bytes),
        [0x89, b'P', b'N', b'G', ..] => png(bytes),
        _ => Err("it is neither JPEG nor PNG".into()),
    };
    decoded.map_err(|cause| format!("the picture cannot be decoded: {}", cause.to_string().trim()))
}

type Decoded = Result<Image, Box<dyn std::error::Error>>;

pub(super) fn check_size(width: usize, height: usize) -> Result<(), String> {
    let problem = || format!("{width}x{height} is more than {MAX_PIXELS} pixels");
    (width.saturating_mul(height) <= MAX_PIXELS).then_some(()).ok_or_else(problem)
}

fn jpeg(bytes: &[u8]) -> Decoded {
    let options = DecoderOptions::default().jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = zune_jpeg::JpegDecoder::new_with_options(Cursor::new(bytes), options);
    decoder.decode_headers()?;
    let info = decoder.info().ok_or("it has no header")?;
    let width = info.width.into();
    let height = info.height.into();
    check_size(width, height)?;
    Ok(Image::new(width, height, decoder.decode()?)?)
}

fn png(bytes: &[u8]) -> Decoded {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let width = reader.info().width as usize;
    let height = reader.info().height as usize;
    check_size(width, height)?;
    let mut pixels = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
    let channels = reader.next_frame(&mut pixels)?.color_type.samples();
    if channels % 2 == 0 {
        pixels = pixels.chunks_exact(channels).flat_map(|p| &p[..channels - 1]).copied().collect();
    }
    Ok(Image::new(width, height, pixels)?)
}

/// Writes rows of `width` pixels as a JPEG file.
pub(crate) fn write_jpeg(path: &Path, width: usize, pixels: &[[u8; 3]]) -> Result<(), FileError> {
    let mut bytes = Vec::new();
    let height = pixels.len() / width;
    jpeg_encoder::Encoder::new(&mut bytes, 90)
        .encode(pixels.as_flattened(), width as u16, height as u16, jpeg_encoder::ColorType::Rgb)
        .at(path)?;
    super::output::write(path, bytes)
}
