//! NumPy's `.npy` files, as far as they hold one table of floats.

use std::path::Path;

use super::{AtPath, FileError, OutFile, file};

/// A million detections with 2048 numbers each.
pub(super) const MAX_BYTES: u64 = 8 << 30;

/// A table of numbers, in the precision and the order of its file.
pub(crate) struct Array {
    pub rows: usize,
    pub columns: usize,
    bytes: Vec<u8>,
    start: usize,
    /// Bytes in a number.
    width: usize,
    big_endian: bool,
    by_columns: bool,
}

/// The text after `key` in the header, which is a Python dictionary.
fn entry<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(key)?.1.split_once(':')?.1.trim_start_matches([' ', '\'', '"', '(']))
}

impl Array {
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(file::read(path, MAX_BYTES)?).at(path)
    }

    fn parse(bytes: Vec<u8>) -> Result<Self, String> {
        let (start, length) = match bytes.strip_prefix(b"\x93NUMPY") {
            Some(&[1, _, a, b, ..]) => (10, usize::from(u16::from_le_bytes([a, b]))),
            Some(&[2 | 3, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
            _ => return Err("not a NumPy .npy file".into()),
        };
        let header = String::from_utf8_lossy(bytes.get(start..start + length).unwrap_or_default());
        let [Some(kind), Some(order), Some(shape)] =
            ["descr", "fortran_order", "shape"].map(|key| entry(&header, key))
        else {
            return Err("its header is damaged".into());
        };
        let kind = kind.split(['\'', '"']).next().unwrap_or_default();
        let width = match kind.trim_start_matches(['<', '>']) {
            "f2" => 2,
            "f4" => 4,
            "f8" => 8,
            _ => return Err(format!("it holds {kind:?}, not float16, float32 or float64")),
        };
        let shape = shape.split(')').next().unwrap_or_default();
        let sizes = shape.split(',').map(|size| size.trim_matches([' ', 'L']));
        let sizes: Result<Vec<usize>, _> =
            sizes.filter(|s| !s.is_empty()).map(str::parse).collect();
        let (rows, columns) = match sizes.as_deref() {
            Ok(&[0] | &[0, _]) => (0, 0),
            Ok(&[rows, columns]) if columns > 0 => (rows, columns),
            _ => return Err(format!("its shape is ({shape}), not rows and columns")),
        };
        let start = start + length;
        if rows.saturating_mul(columns).saturating_mul(width) > bytes.len() - start {
            return Err(format!("it is too short for its shape ({shape})"));
        }
        let (big_endian, by_columns) = (kind.starts_with('>'), order.starts_with("True"));
        Ok(Self { rows, columns, start, width, big_endian, by_columns, bytes })
    }

    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = f64> + '_ {
        (0..self.columns).map(move |column| {
            let at = if self.by_columns {
                column * self.rows + row
            } else {
                row * self.columns + column
            };
            let bytes = self.bytes[self.start + at * self.width..][..self.width].iter();
            let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            let bits = if self.big_endian { bytes.fold(0, push) } else { bytes.rfold(0, push) };
            match self.width {
                2 => half::f16::from_bits(bits as u16).into(),
                4 => f32::from_bits(bits as u32).into(),
                _ => f64::from_bits(bits),
            }
        })
    }
}

/// Writes a table of float64, whose `numbers` go by rows.
pub(super) fn write(
    path: &Path,
    (rows, columns): (usize, usize),
    mut numbers: impl Iterator<Item = f64>,
) -> Result<(), FileError> {
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns})}}");
    let mut out = OutFile::create(path)?;
    // The header is 118 bytes long, so that the numbers start at a multiple of 64.
    out.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
    writeln!(out, "{header:117}")?;
    numbers.try_for_each(|number| out.write_all(&number.to_le_bytes()))?;
    out.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(kind: &str, order: &str, shape: &str, data: &[u8]) -> Result<Vec<f64>, String> {
        let header =
            format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
        let bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data];
        Array::parse(bytes.concat()).map(|array| array.row(array.rows - 1).collect())
    }

    #[test]
    fn reads_each_precision_byte_order_and_layout() {
        let numbers = [1.0, -2.0, 0.5, 4.0];
        let single = numbers.map(|n| (n as f32).to_le_bytes()).concat();
        assert_eq!(parse("<f4", "False", "(2, 2)", &single).unwrap(), [0.5, 4.0]);
        let double = numbers.map(f64::to_be_bytes).concat();
        assert_eq!(parse(">f8", "True", "(2L, 2L)", &double).unwrap(), [-2.0, 4.0]);
        assert_eq!(parse("<f2", "False", "(1, 2)", &[0, 0x3e, 0, 0xc0]).unwrap(), [1.5, -2.0]);
    }

    #[test]
    fn says_what_is_wrong() {
        assert!(parse("|O", "False", "(1, 1)", &[]).unwrap_err().contains("holds \"|O\""));
        assert!(parse("<f4", "False", "(4,)", &[0; 16]).unwrap_err().contains("shape is (4,)"));
        let huge = "(9999999999999, 9999999999999)";
        assert!(parse("<f4", "False", huge, &[0; 16]).unwrap_err().contains("too short"));
    }
}
