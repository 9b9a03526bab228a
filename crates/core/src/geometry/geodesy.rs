//! Places on the Earth: distances and offsets on a sphere, and UTM on the WGS 84 ellipsoid.

use std::sync::LazyLock;

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use nalgebra::Complex;

use super::{Vec2, Vec3, wrap_angle};

/// The Earth's mean radius, in metres.
const RADIUS: f64 = 6_371_008.8;
static SPHERE: LazyLock<Geodesic> = LazyLock::new(|| Geodesic::new(RADIUS, 0.0));

/// A latitude and a longitude, in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LatLon {
    pub latitude: f64,
    pub longitude: f64,
}

impl LatLon {
    /// The unit vectors east, north and up, in axes fixed to the Earth.
    fn axes(self) -> [Vec3; 3] {
        let (sin_lat, cos_lat) = self.latitude.to_radians().sin_cos();
        let (sin_lon, cos_lon) = self.longitude.to_radians().sin_cos();
        [
            Vec3::new(-sin_lon, cos_lon, 0.0),
            Vec3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
            Vec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
        ]
    }

    /// The great circle to `other`: its length in metres, and its azimuths here and there in radians.
    fn course(self, other: Self) -> (f64, f64, f64) {
        let (metres, start, end, _): (f64, f64, f64, f64) =
            SPHERE.inverse(self.latitude, self.longitude, other.latitude, other.longitude);
        (metres, start.to_radians(), end.to_radians())
    }

    /// Where `other` falls on the plane that touches the Earth here, in metres east and north.
    /// No two places are further apart on that plane than on the ground.
    pub fn flatten(self, other: Self) -> Vec2 {
        let [east, north, _] = self.axes();
        let [_, _, up] = other.axes();
        Vec2::new(up.dot(&east), up.dot(&north)) * RADIUS
    }

    /// The way to `other`, east and north, as long as the distance to it.
    pub fn offset_to(self, other: Self) -> Vec2 {
        let (metres, azimuth, _) = self.course(other);
        Vec2::new(azimuth.sin(), azimuth.cos()) * metres
    }

    /// The inverse of [`Self::offset_to`].
    pub fn moved(self, offset: Vec2) -> Self {
        let azimuth = offset.x.atan2(offset.y).to_degrees();
        let (latitude, longitude) =
            SPHERE.direct(self.latitude, self.longitude, azimuth, offset.norm());
        Self { latitude, longitude }
    }

    /// How far a direction turns, from east towards north, when it is carried to `other`.
    pub fn turn_to(self, other: Self) -> f64 {
        let (_, start, end) = self.course(other);
        wrap_angle(start - end)
    }
}

/// A place in the Universal Transverse Mercator system, by Krüger's series to the third order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Utm {
    /// The easting and the northing, in metres.
    pub position: Vec2,
    /// From 1 to 60, and negative south of the equator.
    pub zone: i8,
}

/// The ellipsoid's third flattening.
const N: f64 = 1.0 / (2.0 * 298.257_223_563 - 1.0);
const N2: f64 = N * N;
const N3: f64 = N2 * N;
/// Metres on the map to a radian along the central meridian.
const MAP_RADIUS: f64 = 0.9996 * 6_378_137.0 / (1.0 + N) * (1.0 + N2 / 4.0);
const TO_MAP: [f64; 3] = [
    N / 2.0 - N2 * 2.0 / 3.0 + N3 * 5.0 / 16.0,
    N2 * 13.0 / 48.0 - N3 * 3.0 / 5.0,
    N3 * 61.0 / 240.0,
];
const FROM_MAP: [f64; 3] =
    [N / 2.0 - N2 * 2.0 / 3.0 + N3 * 37.0 / 96.0, N2 / 48.0 + N3 / 15.0, N3 * 17.0 / 480.0];
const TO_LATITUDE: [f64; 3] =
    [2.0 * N - N2 * 2.0 / 3.0 - 2.0 * N3, N2 * 7.0 / 3.0 - N3 * 8.0 / 5.0, N3 * 56.0 / 15.0];

/// The sum of `terms[j - 1] * sin(2 j z)`.
fn series(terms: [f64; 3], z: Complex<f64>) -> Complex<f64> {
    let sine = |z: Complex<f64>| Complex::new(z.re.sin() * z.im.cosh(), z.re.cos() * z.im.sinh());
    terms.iter().zip([2.0, 4.0, 6.0]).map(|(term, multiple)| sine(z * multiple) * term).sum()
}

impl Utm {
    fn meridian(zone: i8) -> f64 {
        f64::from(zone).abs() * 6.0 - 183.0
    }

    fn false_origin(zone: i8) -> Vec2 {
        Vec2::new(5e5, if zone < 0 { 1e7 } else { 0.0 })
    }

    /// `place` on the map of `zone`, which may be a neighbour of its own.
    pub fn in_zone(place: LatLon, zone: i8) -> Self {
        let eccentricity = 2.0 * N.sqrt() / (1.0 + N);
        let sin = place.latitude.to_radians().sin();
        let tan = (sin.atanh() - eccentricity * (eccentricity * sin).atanh()).sinh();
        let (sin_lon, cos_lon) = (place.longitude - Self::meridian(zone)).to_radians().sin_cos();
        let sphere = Complex::new(tan.atan2(cos_lon), (sin_lon / tan.hypot(1.0)).atanh());
        let map = (sphere + series(TO_MAP, sphere)) * MAP_RADIUS;
        Self { position: Vec2::new(map.im, map.re) + Self::false_origin(zone), zone }
    }

    pub fn place(self) -> LatLon {
        let scaled = (self.position - Self::false_origin(self.zone)) / MAP_RADIUS;
        let map = Complex::new(scaled.y, scaled.x);
        let sphere = map - series(FROM_MAP, map);
        let conformal = (sphere.re.sin() / sphere.im.cosh()).asin();
        let east = sphere.im.sinh().atan2(sphere.re.cos()).to_degrees();
        LatLon {
            latitude: (conformal + series(TO_LATITUDE, conformal.into()).re).to_degrees(),
            longitude: (Self::meridian(self.zone) + east + 180.0).rem_euclid(360.0) - 180.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn at(latitude: f64, longitude: f64) -> LatLon {
        LatLon { latitude, longitude }
    }

    #[test]
    fn the_date_line_is_no_further_than_any_other_meridian() {
        let offset = at(0.0, 179.9995).offset_to(at(0.0, -179.9995));
        assert!((offset - Vec2::new(111.195, 0.0)).norm() < 1e-3, "{offset}");
    }

    #[test]
    fn north_becomes_south_across_the_pole() {
        let turn = at(89.999, 0.0).turn_to(at(89.999, 180.0));
        assert!((turn.abs() - std::f64::consts::PI).abs() < 1e-6);
        // A great circle that sets out due east bends towards the equator.
        assert!(at(60.0, 0.0).turn_to(at(60.0, 1.0)) < 0.0);
    }

    #[test]
    fn utm_agrees_with_proj() {
        for (place, zone, easting, northing) in [
            (at(53.2268, -0.5379), 30, 664_350.992, 5_900_329.943),
            (at(-33.8568, 151.2153), -56, 334_900.570, 6_252_288.753),
        ] {
            let error = Utm::in_zone(place, zone).position - Vec2::new(easting, northing);
            assert!(error.norm() < 0.005, "{error}");
        }
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(200))]
        #[test]
        fn conversions_return_to_their_start(
            (latitude, longitude) in (-80.0..84.0, -180.0..180.0),
            (east, north) in (-5e4..5e4, -5e4..5e4),
        ) {
            let (here, offset) = (at(latitude, longitude), Vec2::new(east, north));
            prop_assert!((here.offset_to(here.moved(offset)) - offset).norm() < 1e-4);
            let zone = ((longitude + 186.0) / 6.0).copysign(latitude) as i8;
            prop_assert!(Utm::in_zone(here, zone).place().offset_to(here).norm() < 0.005);
        }
    }
}
