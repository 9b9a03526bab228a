//! NumPy's `.npy` files, as far as they hold one table of floats.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read};
use std::path::Path;

use npyz::{NpyFile, WriterBuilder};

use super::output::{self, Destination};
use super::{AtPath, FileError, file};

/// A million detections with 2048 numbers each.
pub(super) const MAX_BYTES: u64 = 8 << 30;
/// The longest header of version 1 ends within these.
const HEAD_BYTES: u64 = 65 << 10;
/// A table's header has 2 brackets. Parsing takes time that is exponential in their depth.
const MAX_BRACKETS: usize = 6;

/// In the precision of their file.
enum Numbers {
    Half(Vec<npyz::half::f16>),
    Single(Vec<f32>),
    Double(Vec<f64>),
}

/// A table of numbers.
pub(crate) struct Array {
    pub rows: usize,
    pub columns: usize,
    numbers: Numbers,
    order: npyz::Order,
}

/// Refuses a header that `npyz` would take long over, or much memory for.
fn check_header(bytes: &[u8]) -> Result<(), &'static str> {
    // NumPy writes the later versions, whose headers may take 4 GiB, only for arrays of records.
    let length = match bytes.strip_prefix(b"\x93NUMPY") {
        Some(&[1, _, low, high, ..] | &[2 | 3, _, low, high, 0, 0, ..]) => {
            u16::from_le_bytes([low, high])
        }
        _ => return Err("not a NumPy .npy file"),
    };
    let header = bytes.iter().skip(10).take(length.into());
    if header.filter(|byte| b"([{".contains(byte)).count() > MAX_BRACKETS {
        return Err("its header describes no plain table");
    }
    Ok(())
}

impl Array {
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        file::check_size(path, MAX_BYTES)?;
        Self::parse(BufReader::new(File::open(path).at(path)?.take(MAX_BYTES))).at(path)
    }

    fn parse(mut input: impl Read) -> Result<Self, String> {
        let mut head = Vec::new();
        input
            .by_ref()
            .take(HEAD_BYTES)
            .read_to_end(&mut head)
            .map_err(|error| error.to_string())?;
        check_header(&head)?;
        let file = NpyFile::new(head.chain(input)).map_err(
            |_| "its header is damaged, or is Python 2's: load it with NumPy, and save it again",
        )?;
        let shape = file.shape().to_vec();
        let (rows, columns) = match shape[..] {
            [0] | [0, _] => (0, 0),
            [rows, columns] if columns > 0 => (rows as usize, columns as usize),
            _ => return Err(format!("its shape is {shape:?}, not rows and columns")),
        };
        let too_short = || format!("it is too short for its shape {shape:?}");
        if rows.checked_mul(columns).is_none() {
            return Err(too_short());
        }
        let order = file.order();
        let kind = file.dtype().descr();
        let numbers = match kind.trim_matches(['\'', '<', '>']) {
            "f2" => file.into_vec().map(Numbers::Half),
            "f4" => file.into_vec().map(Numbers::Single),
            "f8" => file.into_vec().map(Numbers::Double),
            _ => return Err(format!("it holds {kind}, not float16, float32 or float64")),
        };
        Ok(Self { rows, columns, numbers: numbers.map_err(|_| too_short())?, order })
    }

    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = f64> + '_ {
        (0..self.columns).map(move |column| {
            let at = match self.order {
                npyz::Order::C => row * self.columns + column,
                npyz::Order::Fortran => column * self.rows + row,
            };
            match &self.numbers {
                Numbers::Half(numbers) => numbers[at].into(),
                Numbers::Single(numbers) => numbers[at].into(),
                Numbers::Double(numbers) => numbers[at],
            }
        })
    }
}

/// Writes a table of float64, whose `numbers` go by rows.
pub(super) fn write(
    path: &Path,
    rows: usize,
    columns: usize,
    numbers: impl Iterator<Item = f64>,
) -> Result<(), FileError> {
    let mut out = BufWriter::new(Destination::create(path)?);
    let options = npyz::WriteOptions::new().default_dtype().shape(&[rows as u64, columns as u64]);
    let mut writer = options.writer(&mut out).begin_nd().at(path)?;
    writer.extend(numbers).at(path)?;
    writer.finish().at(path)?;
    output::finish(out).at(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(kind: &str, order: &str, shape: &str, data: &[u8]) -> Result<Vec<f64>, String> {
        let header =
            format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
        let bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data];
        Array::parse(&bytes.concat()[..]).map(|array| array.row(array.rows - 1).collect())
    }

    #[test]
    fn reads_each_precision_byte_order_and_layout() {
        let numbers = [1.0, -2.0, 0.5, 4.0];
        let single = numbers.map(|n| (n as f32).to_le_bytes()).concat();
        assert_eq!(parse("<f4", "False", "(2, 2)", &single).unwrap(), [0.5, 4.0]);
        let double = numbers.map(f64::to_be_bytes).concat();
        assert_eq!(parse(">f8", "True", "(2, 2)", &double).unwrap(), [-2.0, 4.0]);
        assert_eq!(parse("<f2", "False", "(1, 2)", &[0, 0x3e, 0, 0xc0]).unwrap(), [1.5, -2.0]);
    }

    #[test]
    fn says_what_is_wrong() {
        assert!(parse("|O", "False", "(1, 1)", &[]).unwrap_err().contains("holds '|O"));
        assert!(parse("<f4", "False", "(4,)", &[0; 16]).unwrap_err().contains("shape is [4]"));
        let huge = "(9999999999999, 9999999999999)";
        assert!(parse("<f4", "False", huge, &[0; 16]).unwrap_err().contains("too short"));
        assert!(parse("<f4", "False", "(2, 2)", &[0; 15]).unwrap_err().contains("too short"));
        assert!(parse("<f4", "False", "(1L, 1L)", &[0; 4]).unwrap_err().contains("Python 2"));
        let nested = "(".repeat(100);
        assert!(parse("<f4", "False", &nested, &[]).unwrap_err().contains("no plain table"));
    }
}
