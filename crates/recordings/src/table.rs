//! CSV tables as people save them: any of the usual separators, decimal commas, a title above the
//! header, any letter case, and empty rows. Columns go by name.

use std::fmt::Display;
use std::io::{Cursor, Read, Take};
use std::path::{Path, PathBuf};

use super::{AtPath, FileError, text};

/// The header is looked for in this many bytes at the start of the file.
const HEAD_BYTES: u64 = 64 << 10;
/// A row's limit, which includes the line ends within its quotes.
const MAX_ROW_BYTES: u64 = 2 << 20;

/// Every row ends in a line end, so the reader asks for more than there is only when it is done,
/// or within quotes.
struct Input {
    bytes: Box<dyn Read + Send>,
    has_ended: bool,
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.bytes.read(buffer).inspect(|&count| self.has_ended = count == 0)
    }
}

/// A table being read, one row at a time.
pub struct Table {
    path: PathBuf,
    reader: csv::Reader<Take<Input>>,
    names: Vec<String>,
    /// `None` before the first row and after the last.
    row: Option<csv::StringRecord>,
    /// The first byte of the file's line ends: LF, or else CR.
    line_end: u8,
}

/// A column's name with only its letters and digits, in lower case, and without a unit in brackets.
fn plain_name(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

fn position(names: &[String], spellings: &str) -> Option<usize> {
    spellings.split('|').find_map(|spelling| {
        let wanted = plain_name(spelling);
        names.iter().position(|name| plain_name(name) == wanted)
    })
}

fn csv_reader<R: Read>(separator: u8, input: R) -> csv::Reader<R> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).from_reader(input)
}

/// The start of a file, in which the header is looked for, and the rest of it.
fn head_and_rest(path: &Path) -> Result<(Vec<u8>, impl Read + Send + use<>), FileError> {
    let mut file = text::open(path)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head).at(path)?;
    Ok((head, file))
}

/// A row that may be the header.
struct Heading {
    separator: u8,
    /// How many rows lie above it.
    index: usize,
    names: Vec<String>,
}

/// Each row of `head`, as each separator would split it.
fn headings(head: &[u8]) -> impl Iterator<Item = Heading> {
    [b',', b';', b'\t', b'|'].into_iter().flat_map(move |separator| {
        let rows = csv_reader(separator, head).into_byte_records().map_while(Result::ok);
        rows.enumerate().map(move |(index, row)| {
            let names =
                row.iter().map(|cell| String::from_utf8_lossy(cell).trim().into()).collect();
            Heading { separator, index, names }
        })
    })
}

/// The name among `names` that is none of `known`, and is probably a slip for `wanted`.
fn slip<'a>(names: &'a [String], wanted: &str, known: &[&str]) -> Option<&'a String> {
    names.iter().find(|&name| {
        let is_known = |known: &&str| position(std::slice::from_ref(name), known).is_some();
        let is_near = |spelling: &str| text::is_slip(&plain_name(name), &plain_name(spelling));
        !known.iter().any(is_known) && wanted.split('|').any(is_near)
    })
}

/// Says what the likeliest header lacks.
fn lack(head: &[u8], required: &[&str]) -> String {
    let missing = |heading: &Heading| -> Vec<&str> {
        required.iter().copied().filter(|name| position(&heading.names, name).is_none()).collect()
    };
    let mut sentence = format!("no header row names the columns {}", required.join(", "));
    let likeliest = headings(head).min_by_key(|heading| missing(heading).len());
    if let Some(heading) = likeliest.filter(|heading| missing(heading).len() < required.len()) {
        for name in missing(&heading) {
            sentence += &match slip(&heading.names, name, required) {
                Some(given) => format!("; the nearest to {given:?} is {name}"),
                None => format!("; {name} is missing"),
            };
        }
    }
    sentence.replace('|', " or ")
}

impl Table {
    fn new(
        path: &Path,
        separator: u8,
        head: Vec<u8>,
        rest: impl Read + Send + 'static,
        names: Vec<String>,
    ) -> Self {
        let line_end = if head.contains(&b'\r') { b'\r' } else { b'\n' };
        let bytes = Cursor::new(head).chain(rest).chain(Cursor::new([line_end]));
        let input = Input { bytes: Box::new(bytes), has_ended: false };
        let reader = csv_reader(separator, input.take(0));
        Self { path: path.into(), reader, names, row: None, line_end }
    }

    /// Opens a table at the first row that names every `required` column. A name may list several
    /// spellings, as in `"channel|laser id"`.
    pub fn open(path: &Path, required: &[&str]) -> Result<Self, FileError> {
        Self::open_copy(path, path, required)
    }

    /// The same for a `copy` of the file that errors are to name as `path`.
    pub fn open_copy(copy: &Path, path: &Path, required: &[&str]) -> Result<Self, FileError> {
        let (head, rest) = head_and_rest(copy)?;
        let is_complete = |heading: &Heading| {
            required.iter().all(|name| position(&heading.names, name).is_some())
        };
        let Some(Heading { separator, index, names }) = headings(&head).find(is_complete) else {
            return Err(FileError::new(path, lack(&head, required)));
        };
        if let Some(name) = required.iter().find(|name| {
            position(&names, name)
                .is_some_and(|at| position(&names[at + 1..], &names[at]).is_some())
        }) {
            return Err(FileError::new(path, format!("two columns are named {name}")));
        }
        let mut table = Self::new(path, separator, head, rest, names);
        for _ in 0..=index {
            table.read_row(&mut csv::ByteRecord::new())?;
        }
        Ok(table)
    }

    /// Opens a table of numbers whose columns go by position, and of which the first are `names`.
    /// Rows above the first that starts with a number are skipped.
    pub fn of_numbers(path: &Path, names: &[&str]) -> Result<Self, FileError> {
        let (mut head, rest) = head_and_rest(path)?;
        let lines = || head.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
        let starts_with_number = |line: &[u8]| {
            line.iter().find(|byte| !b" \"-".contains(byte)).is_some_and(u8::is_ascii_digit)
        };
        let title = lines().take_while(|line| !starts_with_number(line)).map(<[u8]>::len).sum();
        let first = lines().find(|line| starts_with_number(line)).unwrap_or_default();
        if first.is_empty() && lines().filter(|line| !line.trim_ascii().is_empty()).count() > 1 {
            return Err(FileError::new(path, format!("no row gives {}", names.join(", "))));
        }
        let separator = [b';', b'\t', b'|', b',', b' '].into_iter().find(|s| first.contains(s));
        let separator = separator.unwrap_or(b',');
        let width = first.split(|&byte| byte == separator).count().max(names.len());
        let name =
            |at: usize| names.get(at).map_or(format!("column {}", at + 1), |n| n.to_string());
        // The title's line ends stay, so that lines keep their numbers.
        for byte in &mut head[..title] {
            if !matches!(byte, b'\r' | b'\n') {
                *byte = separator;
            }
        }
        Ok(Self::new(path, separator, head, rest, (0..width).map(name).collect()))
    }

    /// The index of a column, under any of its spellings.
    pub fn column(&self, spellings: &str) -> Option<usize> {
        position(&self.names, spellings)
    }

    /// A sentence on each column that is probably a slip for one of `wanted` that the table lacks.
    pub fn slips(&self, wanted: &[&str]) -> Vec<String> {
        let sentence = |name: &&str| {
            let path = self.path.display();
            let given = slip(&self.names, name, wanted)?;
            Some(format!("{path}: the column {given:?} is not read; the nearest is {name}"))
        };
        wanted.iter().filter(|name| self.column(name).is_none()).filter_map(sentence).collect()
    }

    /// The line on which the last row ended. The reader counts only LFs, and has not yet passed
    /// the LF of a CRLF. Where there are none, rows are counted.
    fn line(&self) -> u64 {
        let position = self.reader.position();
        match self.line_end {
            b'\n' => position.line() - 1,
            _ if position.record() == 0 => 0,
            _ => position.line().max(position.record()),
        }
    }

    /// A quote that is left open would make one cell of all the rest, however long that is.
    fn read_row(&mut self, row: &mut csv::ByteRecord) -> Result<bool, FileError> {
        let line = self.line() + 1;
        self.reader.get_mut().set_limit(MAX_ROW_BYTES);
        let has_row = self.reader.read_byte_record(row).at(&self.path)?;
        let cause = if self.reader.get_ref().limit() == 0 {
            format!("a row is longer than {MAX_ROW_BYTES} bytes; is a quote left open?")
        } else if has_row && self.reader.get_ref().get_ref().has_ended {
            "a quote is never closed".into()
        } else {
            return Ok(has_row);
        };
        Err(FileError::on_line(&self.path, line, cause))
    }

    /// Moves to the next row that holds anything. Returns false at the end.
    pub fn advance(&mut self) -> Result<bool, FileError> {
        let mut row = self.row.take().unwrap_or_default().into_byte_record();
        let is_filled = |cell: &[u8]| !cell.trim_ascii().is_empty();
        while self.read_row(&mut row)? {
            let columns = self.names.len();
            if row.iter().skip(columns).any(is_filled) {
                return Err(self.error(format!("{} cells under a header of {columns}", row.len())));
            }
            if row.iter().any(is_filled) {
                let row = csv::StringRecord::from_byte_record(row);
                self.row = Some(row.map_err(|_| self.error(text::NOT_UTF8))?);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The text of a cell in this row; empty if the table or the row has no such column.
    pub fn text(&self, column: Option<usize>) -> &str {
        let cell = self.row.as_ref().zip(column).and_then(|(row, column)| row.get(column));
        cell.unwrap_or_default().trim()
    }

    /// The number in a cell, which may be NaN or infinite; `None` if the cell is empty.
    pub fn optional_number(&self, column: Option<usize>) -> Result<Option<f64>, FileError> {
        let cell = self.text(column);
        if cell.is_empty() {
            return Ok(None);
        }
        let number = cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
        number.map(Some).map_err(|_| self.bad_cell(column, "a number"))
    }

    /// The finite number that a cell must hold.
    pub fn number(&self, column: Option<usize>) -> Result<f64, FileError> {
        let number = self.optional_number(column)?.filter(|number| number.is_finite());
        number.ok_or_else(|| self.bad_cell(column, "a finite number"))
    }

    fn bad_cell(&self, column: Option<usize>, wanted: &str) -> FileError {
        let name = column.map_or("a column", |column| &self.names[column]);
        self.error(format!("{name} must be {wanted}, not {:?}", self.text(column)))
    }

    /// An error that names this row's line.
    pub fn error(&self, cause: impl Display) -> FileError {
        FileError::on_line(&self.path, self.line(), cause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<Vec<f64>, FileError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        let mut table = Table::open(file.path(), &["time", "x"])?;
        let mut values = Vec::new();
        while table.advance()? {
            values.push(table.number(table.column("x"))?);
        }
        Ok(values)
    }

    #[test]
    fn reads_tables_as_people_save_them() {
        let utf16 = "\u{feff}time\tx\r\n0\t1.5\r\n1\t-2\r\n".encode_utf16();
        let utf16: Vec<u8> = utf16.flat_map(u16::to_le_bytes).collect();
        for bytes in [
            b"time,x\n0,1.5\n1,-2".as_slice(),
            "\u{feff}Run 3, hall\r\n\r\nX (m); Time\r\n1,5;0\r\n;\r\n−2;1\r\n".as_bytes(),
            b"time,x\r0,\"1,5\",,\r1, -2 \r",
            b"S\xFCd\ntime,x (\xB5m)\n0,1.5\n1,-2\n",
            &utf16,
        ] {
            assert_eq!(read(bytes).unwrap(), [1.5, -2.0]);
        }
    }

    #[test]
    fn names_the_line_and_the_cause() {
        let message = |bytes: &[u8]| read(bytes).unwrap_err().to_string();
        assert!(
            message(b"time,x\n0,1\n1,far\n").ends_with("line 3: x must be a number, not \"far\"")
        );
        assert!(message(b"time,x\n0,1,5\n").ends_with("line 2: 3 cells under a header of 2"));
        assert!(message(b"time,x\r\n0,1\r\n\r\n1,far").contains("line 4:"));
        assert!(message(b"time,y\n").ends_with("names the columns time, x; x is missing"));
        assert!(message(b"Run 3\ntmie;x\n").ends_with("the nearest to \"tmie\" is time"));
        let endless = [b"time,x\n".to_vec(), vec![b'1'; 3 << 20]].concat();
        assert!(message(&endless).contains("a row is longer than"));
        assert!(message(b"time,x\r0,1\r1,far\r").contains("line 3:"));
        assert!(message(b"time,x,id\n0,1,J\xF6rg\n").contains("line 2: this file is not UTF-8"));
    }

    #[test]
    fn an_open_quote_does_not_swallow_the_rest() {
        assert_eq!(read(b"time,x,note\n0,1,\"a\nb\n\"\n1,2,\"c\n\"").unwrap(), [1.0, 2.0]);
        for (gap, rows, cause) in
            [("", 3, "never closed"), ("\n\n", 3, "never closed"), ("", 500_000, "quote left open")]
        {
            let text = format!("time,x,note\n{gap}0,1,\"tall\n{}", "1,2,short\n".repeat(rows));
            let message = read(text.as_bytes()).unwrap_err().to_string();
            assert!(message.contains("line 2") && message.contains(cause), "{message}");
        }
    }
}
