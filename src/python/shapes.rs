//! Shapes as rows of numbers.

use pyo3::prelude::*;

use super::{Numbers, Rows, refuse};
use crate::box_tracking::{Kind, Shape};
use crate::geometry::{LatLon, Rect, Utm, Vec2};

/// What the numbers of a row mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    Corners,
    CornerAndSize,
    CentreAndSize,
    Oriented,
    Point,
    Keypoints,
    LatLon,
    Utm,
}

impl Layout {
    pub(crate) fn named(name: &str) -> PyResult<Self> {
        Ok(match name {
            "xyxy" => Self::Corners,
            "ltwh" => Self::CornerAndSize,
            "cxcywh" => Self::CentreAndSize,
            "oriented" => Self::Oriented,
            "point" => Self::Point,
            "keypoints" => Self::Keypoints,
            "latlon" => Self::LatLon,
            "utm" => Self::Utm,
            _ => return Err(refuse(format!("no layout is named {name:?}"))),
        })
    }

    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Corners | Self::CornerAndSize | Self::CentreAndSize => Kind::Upright,
            Self::Oriented => Kind::Oriented,
            Self::Point => Kind::Point,
            Self::Keypoints => Kind::Keypoints,
            Self::LatLon | Self::Utm => Kind::Place,
        }
    }

    /// Keypoints are rows of x, y and a number that is above 0 if the point was seen.
    #[inline(always)]
    pub(crate) fn read(self, row: &[f64]) -> Result<Shape, &'static str> {
        let v = Vec2::new;
        Ok(match (self, row) {
            (Self::Corners, &[x, y, r, b]) => {
                Shape::Box(Rect::from_corner(v(x, y), v(r - x, b - y)))
            }
            (Self::CornerAndSize, &[x, y, w, h]) => Shape::Box(Rect::from_corner(v(x, y), v(w, h))),
            (Self::CentreAndSize, &[x, y, w, h]) => Shape::Box(Rect::upright(v(x, y), v(w, h))),
            (Self::Oriented, &[x, y, w, h, angle]) => {
                Shape::Box(Rect { centre: v(x, y), size: v(w, h), angle })
            }
            (Self::Point, &[x, y]) => Shape::Point(v(x, y)),
            (Self::LatLon, &[latitude, longitude]) => Shape::Place(LatLon { latitude, longitude }),
            (Self::Utm, &[east, north, zone]) => {
                if !(1.0..=60.0).contains(&zone.abs()) || zone.fract() != 0.0 {
                    return Err("the zone must be 1 to 60, and negative south of the equator");
                } else if !(0.0..=1e6).contains(&east) || !(-1e6..=1.1e7).contains(&north) {
                    return Err("the easting or the northing is NaN or off the zone's map");
                }
                Shape::Place(Utm { position: v(east, north), zone: zone as i8 }.place())
            }
            (Self::Keypoints, _) => {
                let point = |&[x, y, seen]: &[f64; 3]| (seen > 0.0).then(|| v(x, y));
                Shape::Keypoints(row.as_chunks().0.iter().map(point).collect())
            }
            _ => return Err("its row has the wrong length"),
        })
    }

    /// Reads and checks rows that must be boxes.
    pub(crate) fn rects(self, py: Python<'_>, rows: &Numbers) -> PyResult<Vec<Rect>> {
        let rect = |row: &[f64]| {
            let shape = self.read(row)?;
            shape.check()?;
            shape.rect().copied().ok_or("it is not a box")
        };
        let named = |(at, row)| rect(row).map_err(|problem| refuse(format!("box {at}: {problem}")));
        Rows::new(py, rows)?.iter().enumerate().map(named).collect()
    }

    /// Appends a shape's row. Keypoints are x and y, or NaN. A place is given in UTM's `zone`.
    #[inline(always)]
    pub(crate) fn write(self, shape: &Shape, zone: i8, row: &mut Vec<f64>) {
        let mut pairs = |a: Vec2, b: Vec2| row.extend([a.x, a.y, b.x, b.y]);
        match (shape, self) {
            (Shape::Box(rect), Self::Corners) => pairs(rect.low(), rect.high()),
            (Shape::Box(rect), Self::CornerAndSize) => pairs(rect.low(), rect.size),
            (Shape::Box(rect), _) => {
                pairs(rect.centre, rect.size);
                row.extend((self == Self::Oriented).then_some(rect.angle));
            }
            (Shape::Point(point), _) => row.extend(point.iter()),
            (Shape::Keypoints(points), _) => {
                row.extend(points.iter().flat_map(|p| p.map_or([f64::NAN; 2], Into::into)));
            }
            (Shape::Place(place), Self::Utm) => {
                let position = Utm::in_zone(*place, zone).position;
                row.extend([position.x, position.y, zone.into()]);
            }
            (Shape::Place(place), _) => row.extend([place.latitude, place.longitude]),
        }
    }
}
