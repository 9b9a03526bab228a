//! A camera's latest images, kept until the detections that were made in them arrive.

use std::collections::VecDeque;

use crate::box_tracking::vision::Image;
use crate::engine::Message;
use crate::geometry::{Stamp, frame_name};
use crate::messages::cdr::{self, DecodeError};
use crate::messages::common::Header;
#[cfg(feature = "recordings")]
use crate::messages::image::compressed_file;
use crate::messages::image::{DepthImage, raw_image};

pub(crate) const TYPES: &[&str] = &["sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"];
/// Images are kept for at most this many seconds, and up to this many and these many bytes.
const KEEP: f64 = 2.0;
const MAX_IMAGES: usize = 240;
const MAX_BYTES: usize = 128 << 20;
/// An image serves the detections that are stamped within this many seconds of it.
const TOLERANCE: f64 = 0.05;

/// A message that is decoded only if it is needed.
struct Kept {
    stamp: Stamp,
    received: Stamp,
    compressed: bool,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct ImageBuffer(VecDeque<Kept>);

impl ImageBuffer {
    pub(crate) fn add(&mut self, message: Message<'_>) -> Result<(), DecodeError> {
        let Message { received, bytes, type_name, .. } = message;
        let stamp = cdr::decode::<Header>(bytes)?.stamp.into();
        let mut total = bytes.len() + self.0.iter().map(|kept| kept.bytes.len()).sum::<usize>();
        while let Some(oldest) = self.0.front()
            && (total > MAX_BYTES
                || self.0.len() >= MAX_IMAGES
                || received.since(oldest.received) > KEEP)
        {
            total -= oldest.bytes.len();
            self.0.pop_front();
        }
        let compressed = type_name == TYPES[1];
        self.0.push_back(Kept { stamp, received, compressed, bytes: bytes.to_vec() });
        Ok(())
    }

    /// Whether images are arriving, but have not yet reached `stamp`.
    pub(crate) fn is_behind(&self, stamp: Stamp, now: Stamp) -> bool {
        self.0.back().is_some_and(|last| last.stamp < stamp && now.since(last.received) < KEEP)
    }

    /// The message nearest to `stamp`. Those before it are forgotten.
    fn nearest(&mut self, stamp: Stamp) -> Result<&Kept, String> {
        let gaps = self.0.iter().map(|kept| kept.stamp.since(stamp).abs()).enumerate().rev();
        let nearest = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|gap| gap.1 <= TOLERANCE);
        let (index, _) = nearest.ok_or_else(|| {
            format!("no image is stamped within {TOLERANCE} s of the detections; check its topic")
        })?;
        self.0.drain(..index);
        Ok(&self.0[0])
    }

    /// The depth image nearest to `stamp`. It must be in `frame`, if both are named.
    pub(crate) fn depths_at(
        &mut self,
        stamp: Stamp,
        frame: &str,
    ) -> Result<DepthImage<'_>, String> {
        let Kept { bytes, .. } = self.nearest(stamp)?;
        match frame_name(&cdr::decode::<Header>(bytes)?.frame_id) {
            own if own == frame || own.is_empty() || frame.is_empty() => DepthImage::decode(bytes),
            own => Err(format!(
                "it is in '{own:.100}', not '{frame}'; set depth_image to one that is aligned to the camera"
            )),
        }
    }

    pub(crate) fn image_at(&mut self, stamp: Stamp) -> Result<Image, String> {
        let Kept { compressed, bytes, .. } = self.nearest(stamp)?;
        match compressed {
            #[cfg(feature = "recordings")]
            true => crate::formats::image::decode(compressed_file(bytes).map_err(|error| error.0)?),
            #[cfg(not(feature = "recordings"))]
            true => Err("this build decodes no pictures".into()),
            false => raw_image(bytes).map_err(|error| error.0),
        }
    }
}
