//! sensor_msgs' CameraInfo, Image and CompressedImage. Fields are in wire order.

use serde::{Deserialize, Serialize};

use super::cdr::DecodeError;
use super::common::Header;
use super::cursor::Cursor;
use crate::box_tracking::vision::Image;
use crate::geometry::{Distortion, Lens, Vec2};

pub(crate) const CAMERA_INFO: &[&str] = &["sensor_msgs/msg/CameraInfo"];

/// What a CameraInfo says of the raw or the rectified image, after cropping and binning.
#[derive(Clone, Debug)]
pub(crate) struct Calibration {
    pub lens: Lens,
    pub size: Vec2,
    pub frame: String,
    /// How far the camera is to the right of that frame, in metres: a stereo pair's second one is.
    pub baseline: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CameraInfo {
    pub header: Header,
    pub height: u32,
    pub width: u32,
    pub distortion_model: String,
    pub d: Vec<f64>,
    pub k: [f64; 9],
    pub r: [f64; 9],
    pub p: [f64; 12],
    pub binning: [u32; 2],
    /// The region of interest: x, y, height and width.
    pub roi: [u32; 4],
    pub do_rectify: bool,
}

impl CameraInfo {
    pub(crate) fn calibration(&self, rectified: bool) -> Result<Calibration, String> {
        let k = self.k;
        let p = self.p;
        let [fx, fy, cx, cy] = match (rectified && p[0] != 0.0) || k[0] == 0.0 {
            true => [p[0], p[5], p[2], p[6]],
            false => [k[0], k[4], k[2], k[5]],
        };
        let finite = [fx, fy, cx, cy].iter().chain(&self.d).all(|number| number.is_finite());
        if !finite || fx <= 0.0 || fy <= 0.0 || self.width == 0 || self.height == 0 {
            return Err("it has no focal length or no size; calibrate the camera".into());
        }
        let term = |index: usize| self.d.get(index).copied().unwrap_or_default();
        let distortion = match self.distortion_model.as_str() {
            _ if rectified => Distortion::None,
            "equidistant" | "fisheye" => Distortion::Equidistant(std::array::from_fn(term)),
            _ if self.d.iter().all(|&term| term == 0.0) => Distortion::None,
            "plumb_bob" | "rational_polynomial" => Distortion::Rational(std::array::from_fn(term)),
            other => return Err(format!("its distortion model {other:?} is not known")),
        };
        let pixels = |x: u32, y: u32| Vec2::new(x.into(), y.into());
        let binning = pixels(self.binning[0].max(1), self.binning[1].max(1));
        let (corner, size) = match self.roi {
            [x, y, height, width] if height > 0 && width > 0 => {
                (pixels(x, y), pixels(width, height))
            }
            _ => (Vec2::zeros(), pixels(self.width, self.height)),
        };
        let [focal, centre, size] = [Vec2::new(fx, fy), Vec2::new(cx, cy) - corner, size]
            .map(|v| v.component_div(&binning));
        // By convention both cameras of a pair name the first one's frame, but some drivers do not.
        let frame = self.header.frame_id.clone();
        let has_own_frame = frame.contains("right") || frame.contains("infra2");
        let baseline = Some(-p[3] / p[0]).filter(|metres| metres.abs() < 2.0 && !has_own_frame);
        Ok(Calibration {
            lens: Lens { focal, centre, distortion },
            size,
            frame,
            baseline: baseline.unwrap_or(0.0),
        })
    }
}

/// The JPEG or PNG file inside a CompressedImage.
#[cfg(feature = "recordings")]
pub(crate) fn compressed_file(message: &[u8]) -> Result<&[u8], DecodeError> {
    let mut cursor = Cursor::new(message)?;
    let _header = cursor.header()?;
    let _format = cursor.string()?;
    cursor.sequence()
}

/// BT.601, in the video range.
fn from_yuv(y: u8, u: u8, v: u8) -> [u8; 3] {
    let y = 298 * (i32::from(y) - 16) + 128;
    let u = i32::from(u) - 128;
    let v = i32::from(v) - 128;
    [y + 409 * v, y - 100 * u - 208 * v, y + 516 * u].map(|value| (value >> 8).clamp(0, 255) as u8)
}

/// The pixels of an Image. Those that share their colour, in YUV and Bayer encodings, come out
/// as one, so the result may be smaller.
pub(crate) fn raw_image(message: &[u8]) -> Result<Image, DecodeError> {
    let (cells, encoding) = Cells::of(message)?;
    let high = usize::from(!cells.is_big_endian);
    match encoding.as_str() {
        "rgb8" => cells.read(1, 1, |&pixel, _| pixel),
        "bgr8" | "8uc3" => cells.read(1, 1, |&[b, g, r], _| [r, g, b]),
        "rgba8" => cells.read(1, 1, |&[r, g, b, _], _| [r, g, b]),
        "bgra8" | "8uc4" => cells.read(1, 1, |&[b, g, r, _], _| [r, g, b]),
        "mono8" | "8uc1" => cells.read(1, 1, |&[grey], _| [grey; 3]),
        "mono16" => cells.read(1, 1, |grey: &[u8; 2], _| [grey[high]; 3]),
        "rgb16" => cells.read(1, 1, |p: &[u8; 6], _| [0, 2, 4].map(|at| p[at + high])),
        "bgr16" => cells.read(1, 1, |p: &[u8; 6], _| [4, 2, 0].map(|at| p[at + high])),
        "rgba16" => cells.read(1, 1, |p: &[u8; 8], _| [0, 2, 4].map(|at| p[at + high])),
        "bgra16" => cells.read(1, 1, |p: &[u8; 8], _| [4, 2, 0].map(|at| p[at + high])),
        "nv12" => cells.read_planes(2, |y, [u, v]| from_yuv(y, u, v)),
        "nv21" => cells.read_planes(2, |y, [v, u]| from_yuv(y, u, v)),
        "nv24" => cells.read_planes(1, |y, [u, v]| from_yuv(y, u, v)),
        "yuv422" | "uyvy" => cells.read(2, 1, |&[u, y, v, _], _| from_yuv(y, u, v)),
        "yuv422_yuy2" | "yuyv" => cells.read(2, 1, |&[y, u, _, v], _| from_yuv(y, u, v)),
        "bayer_rggb8" => cells.read(2, 2, |&[r, g], &[_, b]| [r, g, b]),
        "bayer_bggr8" => cells.read(2, 2, |&[b, g], &[_, r]| [r, g, b]),
        "bayer_gbrg8" => cells.read(2, 2, |&[g, b], &[r, _]| [r, g, b]),
        "bayer_grbg8" => cells.read(2, 2, |&[g, r], &[b, _]| [r, g, b]),
        other => Err(format!("its encoding {other:?} is not colour, grey, YUV or 8-bit Bayer")),
    }
    .map_err(DecodeError)
}

/// An Image of depths along the optical axis (REP 118).
pub(crate) struct DepthImage<'a> {
    cells: Cells<'a>,
    /// Bytes a pixel: two of millimetres, or four of metres.
    size: usize,
}

impl<'a> DepthImage<'a> {
    pub(crate) fn decode(message: &'a [u8]) -> Result<Self, String> {
        let (cells, encoding) = Cells::of(message)?;
        let size = match encoding.as_str() {
            "16uc1" | "mono16" => 2,
            "32fc1" => 4,
            other => return Err(format!("its encoding {other:.40?} is not 16UC1 or 32FC1")),
        };
        cells.check(cells.width * size, cells.height)?;
        Ok(Self { cells, size })
    }

    /// The depth at a place that is given in shares of the width and height, if one was measured.
    pub(crate) fn metres(&self, place: Vec2) -> Option<f64> {
        let Cells { data, width, height, step, is_big_endian } = self.cells;
        let index = |share: f64, count: usize| {
            (0.0..1.0).contains(&share).then_some((share * count as f64) as usize)
        };
        let start = index(place.y, height)? * step + index(place.x, width)? * self.size;
        let depth = match (data.get(start..start + self.size)?, is_big_endian) {
            (&[a, b], true) | (&[b, a], false) => f64::from(u16::from_be_bytes([a, b])) / 1e3,
            (&[a, b, c, d], true) | (&[d, c, b, a], false) => {
                f32::from_be_bytes([a, b, c, d]).into()
            }
            _ => return None,
        };
        (depth > 0.0 && depth.is_finite()).then_some(depth)
    }
}

/// An Image's bytes, in rows that are `step` apart.
#[derive(Clone, Copy)]
struct Cells<'a> {
    data: &'a [u8],
    width: usize,
    height: usize,
    step: usize,
    is_big_endian: bool,
}

impl<'a> Cells<'a> {
    /// Also returns the encoding, in lower case.
    fn of(message: &'a [u8]) -> Result<(Self, String), DecodeError> {
        let mut cursor = Cursor::new(message)?;
        let _header = cursor.header()?;
        let height = cursor.u32()?;
        let width = cursor.u32()?;
        let encoding = cursor.string()?;
        let is_big_endian = cursor.bytes(1)?[0] != 0;
        let step = cursor.u32()?;
        let [width, height, step] = [width, height, step].map(|size| size as usize);
        Ok((
            Self { data: cursor.sequence()?, width, height, step, is_big_endian },
            encoding.to_lowercase(),
        ))
    }

    /// Whether there are this many rows of this many bytes.
    fn check(&self, bytes: usize, rows: usize) -> Result<(), String> {
        let Self { data, width, height, step, .. } = *self;
        match bytes > 0 && step >= bytes && data.len() / step >= rows {
            true => Ok(()),
            false => {
                Err(format!("{} bytes in steps of {step} are not {width}x{height}", data.len()))
            }
        }
    }

    /// A plane of brightness, and then one with a pair of colour bytes for each `side` by `side` pixels.
    fn read_planes(
        &self,
        side: usize,
        colour: impl Fn(u8, [u8; 2]) -> [u8; 3],
    ) -> Result<Image, String> {
        let Self { data, width, height, step, .. } = *self;
        let columns = width / side;
        let rows = height / side;
        self.check(width, height + 2 * rows / side)?;
        let pixel = |index: usize| {
            let x = index % columns;
            let y = index / columns;
            let pair = (height + 2 * y / side) * step + 2 * x;
            colour(data[(y * step + x) * side], [data[pair], data[pair + 1]])
        };
        Image::new(columns, rows, (0..columns * rows).flat_map(pixel).collect())
    }

    /// Makes one pixel of each `across` by `down`, from their `N` bytes in the first and last row.
    fn read<const N: usize>(
        &self,
        across: usize,
        down: usize,
        colour: impl Fn(&[u8; N], &[u8; N]) -> [u8; 3],
    ) -> Result<Image, String> {
        let Self { data, width, height, step, .. } = *self;
        let columns = width / across;
        let rows = height / down;
        self.check(columns * N, height)?;
        let mut pixels = Vec::with_capacity(columns * rows);
        for first in (0..rows).map(|row| row * down) {
            let [upper, lower] = [first, first + down - 1]
                .map(|row| data[row * step..][..columns * N].as_chunks().0);
            pixels.extend(upper.iter().zip(lower).map(|(upper, lower)| colour(upper, lower)));
        }
        Image::new(columns, rows, pixels.into_flattened())
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn message(
        header: Header,
        encoding: &str,
        [width, height]: [u32; 2],
        data: &[u8],
    ) -> Vec<u8> {
        let step = if encoding.starts_with("nv") { width } else { data.len() as u32 / height };
        crate::messages::cdr::encode(&(header, height, width, encoding, false, step, data))
    }

    fn read(encoding: &str, size: [u32; 2], data: &[u8]) -> Result<Vec<[u8; 3]>, DecodeError> {
        raw_image(&message(Header::default(), encoding, size, data)).map(|image| image.to_rgb())
    }

    #[test]
    fn every_encoding_gives_the_same_red() {
        for (encoding, size, data) in [
            ("rgb8", [1, 1], &[255, 0, 0, 9][..]),
            ("bgra8", [1, 1], &[0, 0, 255, 7]),
            ("yuv422", [2, 1], &[90, 82, 240, 82]),
            ("yuv422_yuy2", [2, 1], &[82, 90, 82, 240]),
            ("bayer_gbrg8", [2, 2], &[0, 0, 255, 0]),
            ("bgr16", [1, 1], &[9, 0, 9, 0, 9, 255]),
            ("nv21", [2, 2], &[82, 82, 82, 82, 240, 90]),
            ("nv24", [1, 1], &[82, 90, 240]),
        ] {
            let pixels = read(encoding, size, data).unwrap();
            assert!(matches!(pixels[..], [[255, 0..2, 0..2]]), "{encoding}: {pixels:?}");
        }
    }

    #[test]
    fn a_short_or_unknown_image_is_refused() {
        assert!(read("rgb8", [4, 2], &[0; 20]).unwrap_err().0.contains("are not 4x2"));
        assert!(read("32FC1", [1, 1], &[0; 4]).unwrap_err().0.contains("32fc1"));
    }

    #[test]
    fn binning_and_a_region_of_interest_move_the_lens() {
        let k = [600.0, 0.0, 640.0, 0.0, 600.0, 360.0, 0.0, 0.0, 1.0];
        let binning = [2, 2];
        let roi = [240, 60, 600, 800];
        let info = CameraInfo { width: 1280, height: 720, k, binning, roi, ..Default::default() };
        let Calibration { lens, size, .. } = info.calibration(false).unwrap();
        assert_eq!(
            [lens.focal.x, lens.centre.x, lens.centre.y, size.x],
            [300.0, 200.0, 150.0, 400.0]
        );
        assert!(CameraInfo::default().calibration(false).unwrap_err().contains("calibrate"));
    }
}
