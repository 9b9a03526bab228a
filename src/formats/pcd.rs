//! Point clouds in files: PCD in its three encodings, and CloudCompare's ASC.

use std::path::Path;

use super::{AtPath, FileError, OutFile, file, text};
use crate::lidar::Scan;
use crate::messages::cloud::{Cloud, FLOAT32, FLOAT64, Field, MAX_POINTS};

/// The limit on a file, and on its points once unpacked.
const MAX_BYTES: usize = 512 << 20;
/// The limit on the numbers in one point.
const MAX_VALUES: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum CloudFormat {
    #[default]
    Pcd,
    Asc,
}

impl CloudFormat {
    pub(crate) fn extension(self) -> &'static str {
        if self == Self::Pcd { "pcd" } else { "asc" }
    }

    /// Writes points that have one number for each name.
    pub(crate) fn write<const N: usize>(
        self,
        path: &Path,
        names: [&str; N],
        points: impl Iterator<Item = [f32; N]>,
    ) -> Result<(), FileError> {
        let points: Vec<[f32; N]> = points.collect();
        let names = names.join(" ");
        let count = points.len();
        let mut file = OutFile::create(path)?;
        if self == Self::Pcd {
            let [sizes, types, counts] = [" 4", " F", " 1"].map(|entry| entry.repeat(N));
            write!(
                file,
                "VERSION 0.7\nFIELDS {names}\nSIZE{sizes}\nTYPE{types}\nCOUNT{counts}\n\
                     WIDTH {count}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {count}\nDATA binary\n"
            )?;
            for point in &points {
                file.write_all(point.map(f32::to_le_bytes).as_flattened())?;
            }
        } else {
            writeln!(file, "//{names}")?;
            for point in &points {
                writeln!(file, "{}", point.map(|value| value.to_string()).join(" "))?;
            }
        }
        file.finish()
    }
}

/// Reads a PCD file.
pub(crate) fn read(path: &Path) -> Result<Scan, FileError> {
    let mut bytes = file::read(path, MAX_BYTES as u64)?;
    if matches!(bytes[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
        bytes = text::read(path, MAX_BYTES as u64)?.into_bytes();
    }
    parse(&bytes).at(path)
}

/// What the lines before the points say.
#[derive(Default)]
struct Head {
    lines: Vec<Vec<String>>,
    /// How many lines they take up, comments included.
    length: usize,
}

impl Head {
    /// Also returns the bytes that follow.
    fn split(bytes: &[u8]) -> Result<(Self, &[u8]), String> {
        let mut head = Self::default();
        let mut rest = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        while head.get("DATA").is_none() {
            if rest.is_empty() || head.length > 1000 {
                return Err("not a PCD file: it has no DATA line".into());
            }
            let end = rest.iter().take(1 << 16).position(|byte| matches!(byte, b'\n' | b'\r'));
            let (line, after) = rest.split_at(end.unwrap_or(rest.len().min(1 << 16)));
            rest = after.strip_prefix(b"\r\n").or(after.get(1..)).unwrap_or_default();
            head.lines
                .push(String::from_utf8_lossy(line).split_whitespace().map(String::from).collect());
            head.length += 1;
        }
        Ok((head, rest))
    }

    fn get(&self, key: &str) -> Option<&[String]> {
        let mut lines = self.lines.iter().filter_map(|line| line.split_first());
        lines.find(|(first, _)| first.eq_ignore_ascii_case(key)).map(|(_, words)| words)
    }

    fn number(&self, key: &str, index: usize) -> Result<Option<usize>, String> {
        let Some(words) = self.get(key) else { return Ok(None) };
        let number = words.get(index).and_then(|word| word.parse::<u32>().ok());
        number.map(|n| Some(n as usize)).ok_or_else(|| format!("{key} lacks a whole number"))
    }
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Scan, String> {
    let (head, body) = Head::split(bytes)?;
    let encoding = head.get("DATA").and_then(<[_]>::first).map(|word| word.to_lowercase());
    let is_text = encoding.as_deref() == Some("ascii");
    let count = match (head.number("POINTS", 0)?, head.number("WIDTH", 0)?) {
        (Some(count), _) => count,
        (None, Some(width)) => width.saturating_mul(head.number("HEIGHT", 0)?.unwrap_or(1)),
        (None, None) => return Err("it has neither POINTS nor WIDTH".into()),
    };
    let mut fields = Vec::new();
    let mut widths = Vec::new();
    let mut step = 0;
    for (index, name) in head.get("FIELDS").ok_or("it has no FIELDS line")?.iter().enumerate() {
        let size = if is_text { 8 } else { head.number("SIZE", index)?.unwrap_or(4) };
        let repeats = head.number("COUNT", index)?.unwrap_or(1);
        let kind = head.get("TYPE").and_then(|kinds| kinds.get(index)).map_or("F", String::as_str);
        let datatype = match (kind, size) {
            _ if is_text => FLOAT64,
            ("F", 4) => FLOAT32,
            ("F", 8) => FLOAT64,
            ("I" | "U", 1 | 2 | 4) => 2 * size.ilog2() as u8 + if kind == "I" { 1 } else { 2 },
            (_, 1..=8) => 0,
            _ => return Err(format!("the SIZE of {name} is {size}")),
        };
        if repeats > MAX_VALUES || step + size * repeats > 8 * MAX_VALUES {
            return Err(format!("a point has more than {MAX_VALUES} numbers"));
        }
        fields.push(Field { name: name.clone(), offset: step as u32, datatype, count: 1 });
        widths.push(size * repeats);
        step += size * repeats;
    }
    if count > MAX_POINTS || count * step > MAX_BYTES {
        return Err(format!(
            "{count} points are over the limit of {MAX_POINTS} or {MAX_BYTES} bytes"
        ));
    }
    let unpacked;
    let data = match encoding.as_deref() {
        Some("binary") => body,
        Some("ascii") => {
            unpacked = numbers(body, step / 8, count, head.length)?;
            &unpacked
        }
        Some("binary_compressed") => {
            let columns = inflate(body, count * step).ok_or("its compressed data is damaged")?;
            unpacked = interleave(&columns, &widths, count);
            &unpacked
        }
        _ => return Err("DATA must be ascii, binary or binary_compressed".into()),
    };
    let cloud =
        Cloud { fields, width: count, height: 1, point_step: step, data, ..Cloud::default() };
    let mut scan = Scan::default();
    cloud.fill(&mut scan)?;
    Ok(scan)
}

/// `count` lines of `columns` numbers, as doubles.
fn numbers(body: &[u8], columns: usize, count: usize, skipped: usize) -> Result<Vec<u8>, String> {
    let body = String::from_utf8_lossy(body).replace("\r\n", "\n");
    let lines = body.split(['\n', '\r']).zip(skipped + 1..);
    let mut data = Vec::new();
    let mut found = 0;
    for (line, number) in lines.filter(|(line, _)| !line.trim().is_empty()).take(count) {
        found += 1;
        for word in line.split_whitespace().take(columns + 1) {
            let value: Result<f64, _> = word.parse().or_else(|_| word.replace(',', ".").parse());
            let value = value.map_err(|_| format!("line {number}: {word:.20} is not a number"))?;
            data.extend(value.to_le_bytes());
        }
        if data.len() != found * columns * 8 {
            return Err(format!("line {number}: a point must have {columns} numbers"));
        }
    }
    if found < count { Err(format!("it ends after {found} of {count} points")) } else { Ok(data) }
}

/// Unpacks two sizes and then LZF, which must come to `size` bytes.
fn inflate(body: &[u8], size: usize) -> Option<Vec<u8>> {
    let (packed, rest) = body.split_first_chunk()?;
    let mut input = rest.get(4..)?.get(..u32::from_le_bytes(*packed) as usize)?.iter().copied();
    let mut output = Vec::new();
    while let Some(control) = input.next().filter(|_| output.len() < size).map(usize::from) {
        if control < 32 {
            output.extend(input.by_ref().take(control + 1));
            continue;
        }
        let extra = if control >> 5 == 7 { input.next()? } else { 0 };
        let back = ((control & 31) << 8) + usize::from(input.next()?) + 1;
        let start = output.len().checked_sub(back)?;
        for at in start..start + (control >> 5) + usize::from(extra) + 2 {
            output.push(output[at]);
        }
    }
    (output.len() == size).then_some(output)
}

/// From one field after another to one point after another.
fn interleave(columns: &[u8], widths: &[usize], count: usize) -> Vec<u8> {
    let mut rows = Vec::with_capacity(columns.len());
    for point in 0..count {
        let mut start = 0;
        for width in widths.iter().filter(|&&width| width > 0) {
            rows.extend_from_slice(&columns[start + point * width..][..*width]);
            start += count * width;
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const HEAD: &str = "# .PCD\nFIELDS x y z ring\nSIZE 4 4 4 2\nTYPE F F F U\nPOINTS 2\nDATA ";

    fn samples() -> [Vec<u8>; 4] {
        let floats =
            |values: &[f32]| values.iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>();
        let rows = [floats(&[1.5, 2.0, 3.0]), vec![0; 2], floats(&[1.5, 5.0, 6.0]), vec![0; 9]];
        // Four literal bytes, a copy of them, and twenty more literals.
        let packed = [vec![3], floats(&[1.5]), vec![64, 3, 19], floats(&[2.0, 5.0, 3.0, 6.0, 0.0])];
        let sizes = [28, 0, 0, 0, 28, 0, 0, 0];
        [
            format!("{HEAD}ascii\n1.5 2 3 0\n1.5 5 6 0").into(),
            format!("\u{feff}{HEAD}ascii\n1,5\t2 3 0\n\n1,5 5 6 0\n").replace('\n', "\r\n").into(),
            [format!("{HEAD}binary\n").as_bytes(), &rows.concat()].concat(),
            [format!("{HEAD}binary_compressed\n").as_bytes(), &sizes, &packed.concat()].concat(),
        ]
    }

    fn positions(scan: &Scan) -> Vec<[f32; 3]> {
        scan.points.iter().map(|point| point.position.into()).collect()
    }

    #[test]
    fn every_encoding_gives_the_same_points() {
        let expected = [[1.5, 2.0, 3.0], [1.5, 5.0, 6.0]];
        for bytes in samples() {
            assert_eq!(positions(&parse(&bytes).unwrap()), expected);
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        CloudFormat::Pcd.write(file.path(), ["x", "y", "z"], expected.into_iter()).unwrap();
        assert_eq!(positions(&read(file.path()).unwrap()), expected);
        CloudFormat::Asc.write(file.path(), ["x", "y", "z"], expected.into_iter()).unwrap();
        assert_eq!(std::fs::read_to_string(file.path()).unwrap(), "//x y z\n1.5 2 3\n1.5 5 6\n");
    }

    #[test]
    fn names_the_cause() {
        let error = |text: &str| parse(text.as_bytes()).unwrap_err();
        assert_eq!(error(&format!("{HEAD}ascii\n1 2 3 0\n")), "it ends after 1 of 2 points");
        assert_eq!(error(&format!("{HEAD}ascii\n1 2 a 0\n")), "line 7: a is not a number");
        assert_eq!(error(&format!("{HEAD}binary\nabc")), "its 3 bytes are too few for 2 points");
        assert!(error("FIELDS x y z\nPOINTS 4000000000\nDATA binary\n").contains("over the limit"));
        assert!(error("x,y,z\n1,2,3\n").contains("not a PCD file"));
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(500))]
        #[test]
        fn a_damaged_file_gives_finite_points_or_an_error(
            sample in 0..4usize,
            damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
        ) {
            let mut bytes = samples()[sample].clone();
            for (at, byte) in damage { *at.get_mut(&mut bytes) = byte; }
            let points = parse(&bytes).map_or(Vec::new(), |scan| positions(&scan));
            prop_assert!(points.as_flattened().iter().all(|value| value.is_finite()));
        }
    }
}
