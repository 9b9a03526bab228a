//! `sensor_msgs/PointCloud2`, Livox's `CustomMsg`, and the table of fields that they share with PCD files.

use serde::Serialize;

use super::cdr::{self, DecodeError};
use super::common::Header;
use super::cursor::Cursor;
use crate::geometry::Stamp;
use crate::lidar::{Position, Scan};

pub(crate) const POINT_CLOUD: &str = "sensor_msgs/msg/PointCloud2";
const LIVOX: &str = "livox_ros_driver2/msg/CustomMsg";
/// The types that hold a cloud.
pub(crate) const TYPES: &[&str] = &[POINT_CLOUD, LIVOX];
/// Eight times what the densest spinning sensors give in a turn.
pub(crate) const MAX_POINTS: usize = 4_000_000;
/// `PointField`'s codes for the two floating-point types. The integers are 1 to 6.
pub(crate) const FLOAT32: u8 = 7;
pub(crate) const FLOAT64: u8 = 8;

/// What drivers call the time of a point.
const TIME_FIELDS: [&str; 5] = ["time", "t", "timestamp", "time_stamp", "offset_time"];

/// A `PointField`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Field {
    pub name: String,
    pub offset: u32,
    pub datatype: u8,
    pub count: u32,
}

impl Field {
    fn size(&self) -> Option<usize> {
        [1, 1, 2, 2, 4, 4, 4, 8, 8, 8, 1].get(usize::from(self.datatype).checked_sub(1)?).copied()
    }

    #[inline]
    fn read(&self, point: &[u8], big_endian: bool) -> f64 {
        fn take<const N: usize>(bytes: &[u8], big_endian: bool) -> [u8; N] {
            let mut bytes = bytes.first_chunk().copied().unwrap_or([0; N]);
            if big_endian {
                bytes.reverse();
            }
            bytes
        }
        let bytes = &point[self.offset as usize..];
        match self.datatype {
            FLOAT32 => f32::from_le_bytes(take(bytes, big_endian)).into(),
            1 => (bytes[0] as i8).into(),
            2 | 11 => bytes[0].into(),
            3 => i16::from_le_bytes(take(bytes, big_endian)).into(),
            4 => u16::from_le_bytes(take(bytes, big_endian)).into(),
            5 => i32::from_le_bytes(take(bytes, big_endian)).into(),
            6 => u32::from_le_bytes(take(bytes, big_endian)).into(),
            9 => i64::from_le_bytes(take(bytes, big_endian)) as f64,
            10 => u64::from_le_bytes(take(bytes, big_endian)) as f64,
            _ => f64::from_le_bytes(take(bytes, big_endian)),
        }
    }
}

/// Points as rows of bytes.
#[derive(Debug, Default)]
pub(crate) struct Cloud<'a> {
    pub header: Header,
    pub fields: Vec<Field>,
    pub big_endian: bool,
    pub width: usize,
    pub height: usize,
    pub point_step: usize,
    pub row_step: usize,
    pub data: &'a [u8],
}

impl<'a> Cloud<'a> {
    /// A CustomMsg's points are 19 bytes each, and CDR puts them 20 apart.
    fn of_livox(header: Header, mut cursor: Cursor<'a>) -> Result<Self, DecodeError> {
        let _timebase = cursor.u64()?;
        let _count = cursor.u32()?;
        let _id = cursor.bytes(4)?;
        let height = cursor.u32()? as usize;
        let data = cursor.bytes(height.saturating_mul(20).saturating_sub(1))?;
        let fields = [
            ("offset_time", 0, 6),
            ("x", 4, FLOAT32),
            ("y", 8, FLOAT32),
            ("z", 12, FLOAT32),
            ("reflectivity", 16, 2),
        ];
        let fields = fields
            .map(|(name, offset, datatype)| Field { name: name.into(), offset, datatype, count: 1 })
            .into();
        Ok(Self {
            header,
            fields,
            big_endian: cursor.big_endian,
            width: 1,
            height,
            point_step: 19,
            row_step: 20,
            data,
        })
    }

    /// A message of one of [`TYPES`].
    pub(crate) fn decode(type_name: &str, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut cursor = Cursor::new(bytes)?;
        let header = cursor.header()?;
        if type_name == LIVOX {
            return Self::of_livox(header, cursor);
        }
        let height = cursor.u32()? as usize;
        let width = cursor.u32()? as usize;
        let mut fields = Vec::new();
        for _ in 0..cursor.u32()? {
            let name = cursor.string()?;
            let offset = cursor.u32()?;
            fields.push(Field {
                name,
                offset,
                datatype: cursor.bytes(1)?[0],
                count: cursor.u32()?,
            });
        }
        let big_endian = cursor.bytes(1)?[0] != 0;
        let point_step = cursor.u32()? as usize;
        let row_step = cursor.u32()? as usize;
        let data = cursor.sequence()?;
        Ok(Self { header, fields, big_endian, width, height, point_step, row_step, data })
    }

    fn field(&self, names: &[&str]) -> Option<&Field> {
        let fits = |field: &&Field| {
            field.size().is_some_and(|size| field.offset as usize + size <= self.point_step)
        };
        let named = |name: &&str| {
            self.fields.iter().filter(fits).find(|field| field.name.eq_ignore_ascii_case(name))
        };
        names.iter().find_map(named)
    }

    /// Replaces the scan's contents. With times in the points, its stamp is the last of them.
    pub(crate) fn fill(&self, scan: &mut Scan) -> Result<(), String> {
        let count = self.width.saturating_mul(self.height);
        if count > MAX_POINTS {
            return Err(format!("it has {count} points, and the limit is {MAX_POINTS}"));
        }
        if count == 0 {
            scan.set_cloud(self.header.stamp.into(), std::iter::empty());
            return Ok(());
        }
        let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(|name| self.field(&[name])) else {
            return Err("it lacks one of the fields x, y and z".into());
        };
        // Some publishers leave `row_step` at zero.
        let row_bytes = self.width.saturating_mul(self.point_step);
        let row_step = self.row_step.max(row_bytes);
        if self.data.len() < row_step.saturating_mul(self.height - 1).saturating_add(row_bytes) {
            return Err(format!("its {} bytes are too few for {count} points", self.data.len()));
        }
        let rows = self.data.chunks(row_step).take(self.height);
        let points = rows.flat_map(|row| row[..row_bytes].chunks_exact(self.point_step));
        let read = |field: &Field, point: &[u8]| field.read(point, self.big_endian);

        let mut stamp = Stamp::from(self.header.stamp);
        let clock = self.field(&TIME_FIELDS).and_then(|field| {
            let is_return = |point: &&[u8]| read(x, point).abs() + read(y, point).abs() > 0.0;
            let times = points.clone().filter(is_return).map(|point| read(field, point));
            let (first, last) =
                times.fold((f64::MAX, f64::MIN), |(low, high), t| (low.min(t), high.max(t)));
            // No turn takes a second, so a wider spread is in nanoseconds.
            let is_integer = ![FLOAT32, FLOAT64].contains(&field.datatype);
            let unit = if is_integer || last - first > 1e4 { 1e-9 } else { 1.0 };
            let span = Some((last - first) * unit).filter(|span| (0.0..1.0).contains(span))?;
            let ends = [last * unit, last * unit - stamp.seconds()];
            stamp = stamp.plus(ends.into_iter().find(|end| end.abs() < 1.0).unwrap_or(span));
            Some((field, last, unit))
        });
        let intensity = self.field(&["intensity", "reflectivity", "i"]);
        let cloud = points.map(|point| {
            let position = Position::from([x, y, z].map(|field| read(field, point) as f32));
            let time = clock.map_or(0.0, |(field, last, unit)| (read(field, point) - last) * unit);
            let time = if (-1.0..0.0).contains(&time) { time as f32 } else { 0.0 };
            (position, intensity.map_or(0.0, |field| read(field, point) as f32), time)
        });
        scan.set_cloud(stamp, cloud);
        Ok(())
    }
}

/// A PointCloud2 with one `float32` field for each name.
pub(crate) fn encode<const N: usize>(
    header: &Header,
    names: [&str; N],
    points: impl Iterator<Item = [f32; N]>,
) -> Vec<u8> {
    let data: Vec<[[u8; 4]; N]> = points.map(|point| point.map(f32::to_le_bytes)).collect();
    let field = |(name, offset): (&str, u32)| Field {
        name: name.into(),
        offset,
        datatype: FLOAT32,
        count: 1,
    };
    let fields: Vec<Field> = names.into_iter().zip((0..).step_by(4)).map(field).collect();
    let width = data.len() as u32;
    let step = 4 * N as u32;
    let size = width * step;
    let mut bytes = cdr::encode(&(header, 1u32, width, fields, false, step, size, size));
    bytes.extend(data.as_flattened().as_flattened());
    bytes.push(true.into());
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan_of(bytes: &[u8]) -> Result<Scan, String> {
        let mut scan = Scan::default();
        Cloud::decode(POINT_CLOUD, bytes).map_err(|error| error.0)?.fill(&mut scan).map(|()| scan)
    }

    #[test]
    fn reads_what_it_writes_and_refuses_a_cut_message() {
        let points = [[1.0, 2.0, 3.0, 9.0], [4.0, 5.0, 6.0, 8.0]];
        let header = Header::new(Stamp(7), "os");
        let bytes = encode(&header, ["x", "y", "z", "intensity"], points.into_iter());
        let scan = scan_of(&bytes).unwrap();
        assert_eq!(scan.points[1].position, Position::new(4.0, 5.0, 6.0));
        assert_eq!((scan.stamp, scan.points[1].intensity), (Stamp(7), 8.0));
        assert!((0..bytes.len() - 1).all(|end| scan_of(&bytes[..end]).is_err()));
        let flat = encode(&header, ["x", "y"], [[1.0, 2.0]].into_iter());
        assert!(scan_of(&flat).unwrap_err().contains("x, y and z"));
    }

    #[test]
    fn understands_each_drivers_point_times() {
        let start = 1_700_000_000.0;
        let seconds = |t: f64| (t as f32).to_be_bytes().to_vec();
        let nanos = |t: f64| ((t * 1e9) as u32).to_be_bytes().to_vec();
        let date = |t: f64| (start + t).to_be_bytes().to_vec();
        let date_in_nanos = |t: f64| ((start + t) * 1e9).to_be_bytes().to_vec();
        let whole_date = |t: f64| (((start + t) * 1e9) as u64).to_be_bytes().to_vec();
        type Writer<'a> = &'a dyn Fn(f64) -> Vec<u8>;
        let drivers: [(&str, u8, Writer); 5] = [
            ("time", FLOAT32, &seconds),
            ("t", 6, &nanos),
            ("timestamp", 10, &whole_date),
            ("timestamp", FLOAT64, &date),
            ("timestamp", FLOAT64, &date_in_nanos),
        ];
        for (name, datatype, write) in drivers {
            let fields = [("x", 0, 2), ("y", 1, 2), ("z", 2, 2), (name, 3, datatype)];
            let fields = fields.map(|(name, offset, datatype)| Field {
                name: name.into(),
                offset,
                datatype,
                count: 1,
            });
            let data = [vec![1, 2, 3], write(0.0), vec![4, 5, 6], write(0.1)].concat();
            let cloud = Cloud {
                header: Header::new(Stamp::from_seconds(start), "lidar"),
                fields: fields.into(),
                big_endian: true,
                width: 1,
                height: 2,
                point_step: data.len() / 2,
                row_step: 0,
                data: &data,
            };
            let mut scan = Scan::default();
            cloud.fill(&mut scan).unwrap();
            assert!((scan.stamp.seconds() - start - 0.1).abs() < 1e-5, "{name}");
            assert!((scan.duration() - 0.1).abs() < 1e-5, "{name}");
        }
    }
}
