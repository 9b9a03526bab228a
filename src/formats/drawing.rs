//! Boxes and their ids, drawn on a picture.

use crate::box_tracking::vision::Image;
use crate::geometry::{Rect, Vec2};

/// Digits of three by five dots. Each octal digit is a row, from the top.
const DIGITS: [u16; 10] =
    [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71122, 0o75757, 0o75717];

/// A picture being drawn on.
pub(crate) struct Canvas {
    width: usize,
    pixels: Vec<[u8; 3]>,
    /// The thickness of a line, in pixels.
    dot: f64,
}

/// A bright colour. Steps of the golden angle keep neighbouring ids far apart in hue.
fn colour_of(id: u64) -> [u8; 3] {
    let hue = (id % 1000) as f64 * 2.399_963;
    [0.0, 2.094, 4.189].map(|phase: f64| (170.0 + 120.0 * (hue - phase).cos()) as u8)
}

impl Canvas {
    pub(crate) fn new(image: &Image) -> Self {
        let dot = (image.size().y / 360.0).round().max(1.0);
        Self { width: image.size().x as usize, pixels: image.to_rgb(), dot }
    }

    fn fill(&mut self, low: Vec2, high: Vec2, colour: [u8; 3]) {
        let [left, right] = [low.x, high.x].map(|x| (x as usize).min(self.width));
        let rows = self.pixels.chunks_exact_mut(self.width).take(high.y as usize);
        for row in rows.skip(low.y as usize) {
            row[left..right].fill(colour);
        }
    }

    /// Outlines an upright box, and writes `id` above it.
    pub(crate) fn track(&mut self, id: u64, rect: &Rect) {
        let low = rect.low();
        let high = rect.high();
        let dot = self.dot;
        let colour = colour_of(id);
        let top_right = Vec2::new(high.x, low.y);
        let bottom_left = Vec2::new(low.x, high.y);
        for (from, to) in
            [(low, top_right), (low, bottom_left), (top_right, high), (bottom_left, high)]
        {
            self.fill(from, to.add_scalar(dot), colour);
        }
        let text = id.to_string();
        let label = Vec2::new(low.x.max(0.0), (low.y - 7.0 * dot).max(0.0)).map(f64::floor);
        self.fill(label, label + Vec2::new(4.0 * text.len() as f64 + 1.0, 7.0) * dot, colour);
        for (place, digit) in text.bytes().enumerate() {
            let dots = DIGITS[usize::from(digit - b'0')];
            for bit in (0..15).filter(|bit| dots >> (14 - bit) & 1 == 1) {
                let at = Vec2::new((1 + 4 * place + bit % 3) as f64, (1 + bit / 3) as f64);
                self.fill(label + at * dot, label + at.add_scalar(1.0) * dot, [0; 3]);
            }
        }
    }

    /// The width and the height, and the pixels by rows.
    pub(crate) fn picture(&self) -> ((usize, usize), &[[u8; 3]]) {
        ((self.width, self.pixels.len() / self.width), &self.pixels)
    }
}
