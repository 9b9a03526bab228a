//! From the pixels of a box to a vector that describes its looks.

use std::sync::Arc;

use super::Image;
use crate::appearance::normalise;
use people_tracker_core::geometry::{Rect, Vec2, polygon};

/// The histogram's bins along each of red, green and blue.
const BINS: usize = 8;
/// It has a part for each stripe, from head to foot.
const STRIPES: usize = 4;
/// The grid of pixels that fills it.
const COLUMNS: usize = 12;
const ROWS: usize = 48;

/// The part of an image that shows one object.
#[derive(Clone, Debug)]
pub enum Mask {
    Outline(Vec<Vec2>),
    /// Pixels from `corner` on, which are the object's where they are not black.
    Pixels {
        corner: Vec2,
        pixels: Image,
    },
}

impl Mask {
    fn covers(&self, point: Vec2) -> bool {
        match self {
            Self::Outline(outline) => polygon::contains(outline, point),
            Self::Pixels { corner, pixels } => {
                pixels.colour(point - corner).is_some_and(|c| c[0] > 0)
            }
        }
    }
}

/// A trained model that embeds crops.
pub trait Network: Send + Sync + std::fmt::Debug {
    /// The width and the height of the crop that it takes.
    fn crop_size(&self) -> (usize, usize);

    /// Embeds a crop given by rows, with colours from 0 to 255 and `None` for the background.
    fn embed(&self, crop: &[Option<[f32; 3]>]) -> Result<Vec<f32>, String>;
}

/// What makes embeddings for detections that come without one.
#[derive(Clone, Debug)]
pub enum Embedder {
    None,
    Histogram,
    Network(Arc<dyn Network>),
}

/// The middles of the cells of a grid over `rect`, by rows.
fn cells(rect: &Rect, (columns, rows): (usize, usize)) -> impl Iterator<Item = Vec2> + use<> {
    let centre = rect.centre;
    let axes = rect.axes();
    let middle = |index: usize, count: usize| (index as f64 + 0.5) / count as f64 - 0.5;
    (0..rows).flat_map(move |y| {
        (0..columns).map(move |x| centre + axes * Vec2::new(middle(x, columns), middle(y, rows)))
    })
}

impl Embedder {
    /// An embedding of length 1, or an empty one if nothing of the object is in the image.
    pub fn embed(
        &self,
        image: &Image,
        rect: &Rect,
        mask: Option<&Mask>,
    ) -> Result<Vec<f32>, String> {
        let shown = |point: &Vec2| mask.is_none_or(|mask| mask.covers(*point));
        let mut embedding = match self {
            Self::None => Vec::new(),
            Self::Histogram => {
                // Without a mask, the middle half of the width has the least background.
                let share = Vec2::new(if mask.is_some() { 1.0 } else { 0.5 }, 1.0);
                let core = Rect { size: rect.size.component_mul(&share), ..*rect };
                histogram(
                    cells(&core, (COLUMNS, ROWS)).map(|at| image.colour(Some(at).filter(shown)?)),
                )
            }
            Self::Network(network) => {
                let sample = |at| interpolate(image, Some(at).filter(shown)?);
                let crop: Vec<_> = cells(rect, network.crop_size()).map(sample).collect();
                if crop.iter().any(Option::is_some) { network.embed(&crop)? } else { Vec::new() }
            }
        };
        normalise(&mut embedding);
        Ok(embedding)
    }
}

fn interpolate(image: &Image, point: Vec2) -> Option<[f32; 3]> {
    let nearest = image.colour(point)?;
    let corner = point.add_scalar(-0.5);
    let past = (corner - corner.map(f64::floor)).cast::<f32>();
    let mut colour = [0.0; 3];
    for (dx, across) in [(0.0, 1.0 - past.x), (1.0, past.x)] {
        for (dy, down) in [(0.0, 1.0 - past.y), (1.0, past.y)] {
            let pixel = image.colour(corner + Vec2::new(dx, dy)).unwrap_or(nearest);
            colour = [0, 1, 2].map(|k| colour[k] + across * down * f32::from(pixel[k]));
        }
    }
    Some(colour)
}

/// The square roots of each stripe's counts, so that a dot product is Bhattacharyya's coefficient.
/// A sample is shared among the eight bins around it, so a small change of light changes little.
fn histogram(samples: impl Iterator<Item = Option<[u8; 3]>>) -> Vec<f32> {
    let mut counts = vec![0.0f32; STRIPES * BINS.pow(3)];
    for (index, colour) in samples.enumerate().filter_map(|(index, c)| Some((index, c?))) {
        let stripe = index * STRIPES / (COLUMNS * ROWS);
        let [reds, greens, blues] = colour.map(|value| {
            let place = f32::from(value) * (BINS - 1) as f32 / 256.0;
            let (bin, past) = (place as usize, place - f32::from(place as u8));
            [(bin, 1.0 - past), (bin + 1, past)]
        });
        for (red, r) in reds {
            for (green, g) in greens {
                for (blue, b) in blues {
                    counts[((stripe * BINS + red) * BINS + green) * BINS + blue] += r * g * b;
                }
            }
        }
    }
    counts.into_iter().map(f32::sqrt).collect()
}
