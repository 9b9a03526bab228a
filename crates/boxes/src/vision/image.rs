//! Images, and their grey pyramids. A pixel's centre has whole coordinates.

use std::sync::OnceLock;

use people_tracker_core::geometry::Vec2;

/// A pyramid's smallest level is at least this many pixels each way.
const SMALLEST_LEVEL: usize = 24;
const MAX_LEVELS: usize = 6;

/// Bytes by rows, without padding: one for each pixel if grey, or else red, green and blue.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    width: usize,
    height: usize,
    bytes: Vec<u8>,
}

impl Image {
    /// The longest side, in pixels.
    pub const MAX_SIDE: usize = 16_384;

    pub fn new(width: usize, height: usize, bytes: Vec<u8>) -> Result<Self, String> {
        if width.min(height) == 0 || width.max(height) > Self::MAX_SIDE {
            let limit = Self::MAX_SIDE;
            return Err(format!("the image is {width}x{height}; each side must be 1 to {limit}"));
        }
        if bytes.len() != width * height && bytes.len() != 3 * width * height {
            let count = bytes.len();
            return Err(format!("{count} bytes are no grey or RGB image of {width}x{height}"));
        }
        Ok(Self { width, height, bytes })
    }

    pub fn size(&self) -> Vec2 {
        Vec2::new(self.width as f64, self.height as f64)
    }

    /// Red, green and blue for each pixel, by rows.
    pub fn to_rgb(&self) -> Vec<[u8; 3]> {
        match self.is_grey() {
            true => self.bytes.iter().map(|&grey| [grey; 3]).collect(),
            false => self.bytes.as_chunks().0.to_vec(),
        }
    }

    fn is_grey(&self) -> bool {
        self.bytes.len() == self.width * self.height
    }

    /// The colour of the pixel that covers `point`, where a pixel's corner has whole coordinates,
    /// as it has for boxes.
    #[inline]
    pub fn colour(&self, point: Vec2) -> Option<[u8; 3]> {
        let (x, y) = (point.x as usize, point.y as usize);
        (point.min() >= 0.0 && x < self.width && y < self.height).then(|| {
            let at = y * self.width + x;
            if self.is_grey() { [self.bytes[at]; 3] } else { self.bytes.as_chunks().0[at] }
        })
    }
}

/// One grey level of a pyramid.
#[derive(Clone, Debug)]
pub(super) struct Level {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<u8>,
}

impl Level {
    /// Row `y`, or the nearest that there is.
    #[inline]
    pub(crate) fn row(&self, y: isize) -> &[u8] {
        &self.pixels[y.clamp(0, self.height as isize - 1) as usize * self.width..][..self.width]
    }

    /// Blurs by the binomial kernel of five taps, and keeps every second pixel.
    fn halved(&self) -> Self {
        let (width, height) = (self.width.div_ceil(2), self.height.div_ceil(2));
        let mut pixels = vec![0; width * height];
        let mut sums = vec![0u16; 2 * width + 4];
        for (y, out) in pixels.chunks_exact_mut(width).enumerate() {
            let [a, b, c, d, e] = [-2, -1, 0, 1, 2].map(|dy| self.row(2 * y as isize + dy));
            for (x, sum) in sums[2..][..self.width].iter_mut().enumerate() {
                let [a, b, c, d, e] = [a[x], b[x], c[x], d[x], e[x]].map(u16::from);
                *sum = a + e + 4 * (b + d) + 6 * c;
            }
            let (first, last) = (sums[2], sums[self.width + 1]);
            sums[..2].fill(first);
            sums[self.width + 2..].fill(last);
            let pairs = sums.as_chunks::<2>().0;
            for (((out, l), m), r) in out.iter_mut().zip(pairs).zip(&pairs[1..]).zip(&pairs[2..]) {
                *out = ((l[0] + r[0] + 4 * (l[1] + m[1]) + 6 * m[0] + 128) >> 8) as u8;
            }
        }
        Self { width, height, pixels }
    }
}

/// An image in grey, at full size and then at each half of that.
#[derive(Clone, Debug)]
pub struct Pyramid {
    pub(super) levels: Vec<Level>,
}

impl Pyramid {
    pub fn new(image: &Image) -> Self {
        let luma = |pixel: &[u8; 3]| {
            let [red, green, blue] = pixel.map(u16::from);
            ((77 * red + 150 * green + 29 * blue + 128) >> 8) as u8
        };
        let pixels = match image.is_grey() {
            true => image.bytes.clone(),
            false => image.bytes.as_chunks().0.iter().map(luma).collect(),
        };
        let mut levels = vec![Level { width: image.width, height: image.height, pixels }];
        while let Some(last) = levels.last().filter(|_| levels.len() < MAX_LEVELS)
            && last.width.min(last.height) >= 2 * SMALLEST_LEVEL
        {
            levels.push(last.halved());
        }
        Self { levels }
    }

    pub fn size(&self) -> Vec2 {
        Vec2::new(self.levels[0].width as f64, self.levels[0].height as f64)
    }

    /// The finest level on which `length` spans at most `pixels`, or else the coarsest.
    pub(super) fn level_for(&self, length: f64, pixels: f64) -> usize {
        ((length / pixels).log2().ceil() as usize).min(self.levels.len() - 1)
    }
}

/// An image whose pyramid is built when it is first needed.
#[derive(Clone, Debug)]
pub struct Picture {
    image: Image,
    pyramid: OnceLock<Pyramid>,
}

impl Picture {
    pub fn new(image: Image) -> Self {
        Self { image, pyramid: OnceLock::new() }
    }

    pub fn size(&self) -> Vec2 {
        self.image.size()
    }

    pub(crate) fn pyramid(&self) -> &Pyramid {
        self.pyramid.get_or_init(|| Pyramid::new(&self.image))
    }
}
