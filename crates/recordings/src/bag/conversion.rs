//! Turning a recorded message into the CDR that today's ROS 2 gives its type, by its definition.
//!
//! That covers ROS 1's serialisation, and the layouts that vision_msgs had before Galactic.

use std::sync::OnceLock;

use super::definitions::with_dependencies;
use super::layout::{Field, Kind, parse};

/// Fields that a type has had, and that nothing here reads. A header's `seq` is another.
const UNUSED: [&str; 4] = ["source_img", "source_cloud", "is_tracking", "cooccurrence"];

/// What a bag says of how a topic's messages are serialised.
#[derive(Debug, Default)]
pub(super) struct Definition {
    /// Empty if the bag does not have it.
    text: String,
    pub is_ros1: bool,
    /// No steps if the messages are as they should be, or why they cannot be read.
    steps: OnceLock<Result<Vec<Step>, String>>,
}

#[derive(Clone, Debug, PartialEq)]
enum Step {
    /// Copies this many bytes, which CDR aligns to the second number.
    Copy(usize, usize),
    Text,
    List(Option<usize>, Vec<Step>),
    Skip(Box<Step>),
    /// Writes an `int64` as text.
    Digits,
    EmptyText,
}

fn copy(field: &Field) -> Step {
    match &field.kind {
        &Kind::Number(_, size) => Step::Copy(size, size),
        Kind::Time => Step::Copy(8, 4),
        Kind::Text => Step::Text,
        Kind::List(length, items) => Step::List(*length, items.iter().map(copy).collect()),
    }
}

fn is_unused(field: &Field) -> bool {
    field.path.ends_with("header.seq") || UNUSED.iter().any(|name| field.path.starts_with(name))
}

/// The steps from one layout to the other. With nothing expected, only unused fields go.
fn plan(recorded: &[Field], expected: Option<&[Field]>) -> Result<Vec<Step>, String> {
    let mut wanted = expected.unwrap_or(recorded).iter();
    let mut steps = Vec::new();
    for field in recorded {
        if is_unused(field) {
            steps.push(Step::Skip(Box::new(copy(field))));
            continue;
        }
        let want = wanted.find(|want| !is_unused(want));
        let want = want.ok_or_else(|| format!("it has a further field, {}", field.path))?;
        let is_moved = field.name() != want.name()
            && expected.into_iter().flatten().any(|other| other.name() == field.name());
        steps.push(match (&field.kind, &want.kind) {
            _ if is_moved => {
                return Err(format!("it has {} in place of {}", field.path, want.path));
            }
            (Kind::List(length, items), Kind::List(other, wanted)) if length == other => {
                let inner = plan(items, expected.map(|_| &wanted[..]));
                Step::List(*length, inner.map_err(|cause| format!("in {}, {cause}", field.path))?)
            }
            (Kind::Number("int64", _), Kind::Text) if want.name() == "class_id" => Step::Digits,
            (kind, other) if kind == other => copy(field),
            _ if field.path.is_empty() => {
                return Err("the items are not of the expected type".into());
            }
            _ => return Err(format!("its field {} is not of the expected type", field.path)),
        });
    }
    for want in wanted.filter(|want| !is_unused(want)) {
        match (want.name(), &want.kind) {
            ("id", Kind::Text) => steps.push(Step::EmptyText),
            _ => return Err(format!("it lacks the field {}", want.path)),
        }
    }
    Ok(steps)
}

impl Definition {
    /// `encoding` is as mcap names it. A definition in any other, such as IDL, is not checked.
    pub(super) fn new(encoding: &str, text: &[u8]) -> Self {
        let text = if matches!(encoding, "ros1msg" | "ros2msg") { text } else { &[] };
        let text = String::from_utf8_lossy(text).into();
        Self { text, is_ros1: encoding == "ros1msg", steps: OnceLock::new() }
    }

    fn steps(&self, type_name: &str) -> Result<Vec<Step>, String> {
        let Some(recorded) = parse(type_name, &self.text) else {
            return if self.is_ros1 { Err("it is not whole".into()) } else { Ok(Vec::new()) };
        };
        let expected = with_dependencies(type_name).and_then(|text| parse(type_name, &text));
        let steps = plan(&recorded, expected.as_deref())?;
        let is_as_it_is = !self.is_ros1 && steps.iter().cloned().eq(recorded.iter().map(copy));
        Ok(if is_as_it_is { Vec::new() } else { steps })
    }

    /// The message as CDR, which may be in `buffer`; `None` if it does not fit its own definition.
    /// The error says how the definition differs from the expected one.
    pub(super) fn convert<'a>(
        &self,
        type_name: &str,
        bytes: &'a [u8],
        buffer: &'a mut Vec<u8>,
    ) -> Result<Option<&'a [u8]>, &str> {
        let steps =
            self.steps.get_or_init(|| self.steps(type_name)).as_ref().map_err(String::as_str)?;
        if steps.is_empty() {
            return Ok(Some(bytes));
        }
        let input = match bytes {
            _ if self.is_ros1 => bytes,
            [0, 1, _, _, body @ ..] => body,
            _ => return Ok(None),
        };
        buffer.clear();
        buffer.extend([0, 1, 0, 0]);
        let mut converter = Converter { input, at: 0, is_cdr: !self.is_ros1, output: buffer };
        let padding = if self.is_ros1 { 0 } else { 7 };
        let fits = converter.run(steps).is_some() && input.len() - converter.at <= padding;
        Ok(fits.then_some(buffer))
    }
}

struct Converter<'a, 'b> {
    input: &'a [u8],
    at: usize,
    is_cdr: bool,
    output: &'b mut Vec<u8>,
}

impl<'a> Converter<'a, '_> {
    fn take(&mut self, size: usize, alignment: usize) -> Option<&'a [u8]> {
        let start = if self.is_cdr { self.at.next_multiple_of(alignment) } else { self.at };
        let bytes = self.input.get(start..)?.get(..size)?;
        self.at = start + size;
        Some(bytes)
    }

    fn put(&mut self, bytes: &[u8], alignment: usize) {
        self.output.resize(4 + (self.output.len() - 4).next_multiple_of(alignment), 0);
        self.output.extend_from_slice(bytes);
    }

    fn copy(&mut self, size: usize, alignment: usize) -> Option<()> {
        self.take(size, alignment).map(|bytes| self.put(bytes, alignment))
    }

    fn length(&mut self) -> Option<usize> {
        Some(u32::from_le_bytes(*self.take(4, 4)?.first_chunk()?) as usize)
    }

    fn put_text(&mut self, text: &[u8]) {
        self.put(&(text.len() as u32 + 1).to_le_bytes(), 4);
        self.put(text, 1);
        self.output.push(0);
    }

    fn run(&mut self, steps: &[Step]) -> Option<()> {
        for step in steps {
            match step {
                &Step::Copy(size, alignment) => self.copy(size, alignment)?,
                Step::Text => {
                    let length = self.length()?;
                    let text = self.take(length, 1)?;
                    self.put_text(text.strip_suffix(&[0]).unwrap_or(text));
                }
                Step::List(fixed, items) => {
                    let length = fixed.or_else(|| self.length())?;
                    if fixed.is_none() {
                        self.put(&(length as u32).to_le_bytes(), 4);
                    }
                    match items[..] {
                        [Step::Copy(size, alignment)] if length > 0 => {
                            self.copy(size.checked_mul(length)?, alignment)?
                        }
                        _ => (0..length).try_for_each(|_| self.run(items))?,
                    }
                }
                Step::Skip(step) => {
                    let end = self.output.len();
                    self.run(std::slice::from_ref(step))?;
                    self.output.truncate(end);
                }
                Step::Digits => {
                    let number = i64::from_le_bytes(*self.take(8, 8)?.first_chunk()?);
                    self.put_text(number.to_string().as_bytes());
                }
                Step::EmptyText => self.put_text(&[]),
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn verdict(type_name: &str, text: &str) -> Result<Vec<Step>, String> {
        Definition::new("ros2msg", text.as_bytes()).steps(type_name)
    }

    #[test]
    fn a_definition_is_taken_as_it_is_or_refused_by_its_field() {
        let name = "geometry_msgs/msg/PoseArray";
        let usual = with_dependencies(name).unwrap();
        let changed = |from, to| verdict(name, &usual.replacen(from, to, 1));
        assert_eq!(changed("float64 w", "float64 w 1 # a=b\nint8 A = 1\nint8 B=2"), Ok(Vec::new()));
        assert_eq!(changed("string frame_id", "string<=9 frame"), Ok(Vec::new()));
        let refusals = [
            (
                "float64 x",
                "float32 x",
                "in poses, its field position.x is not of the expected type",
            ),
            ("float64 x\nfloat64 y", "float64 y\nfloat64 x", "position.y in place of position.x"),
            ("[] poses", "[] poses\nbool more", "a further field, more"),
            ("[] poses", "[3] poses", "poses is not of the expected type"),
            ("float64 w\n", "", "lacks the field orientation.w"),
        ];
        for (from, to, words) in refusals {
            assert!(changed(from, to).is_err_and(|cause| cause.contains(words)), "{words}");
        }
    }

    #[test]
    fn a_definition_without_end_is_given_up() {
        let doubling = (0..30).map(|n| format!("T{0} a\nT{0} b\nMSG: a/T{0}\n", n + 1));
        for text in
            ["A again".into(), doubling.collect::<String>() + "bool end", "B[] b\nMSG: a/B".into()]
        {
            assert_eq!(parse("a/msg/A", &text), None);
        }
    }

    proptest! {
            #![proptest_config(people_tracker_testing::seeded(200))]
            #[test]
            fn a_ros_1_message_is_converted_whole_or_not_at_all(
                (name, numbers, flag) in ("[a-z]{0,9}", prop::collection::vec(any::<u64>(), 0..4), any::<u8>()),
                cut in any::<prop::sample::Index>(),
            ) {
                let text = b"Header header\nbyte flag\nuint64[] numbers\nMSG: std_msgs/Header\nuint32 seq\ntime stamp\nstring frame_id";
                let mut bytes = [9, 1, 2, name.len() as u32].map(u32::to_le_bytes).concat();
                bytes.extend(name.bytes().chain([flag]).chain((numbers.len() as u32).to_le_bytes()));
                bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
                let mut wanted = vec![0, 1, 0, 0];
                wanted.extend(cdr_encoding::to_vec::<_, byteorder::LE>(&(1, 2, name, flag, numbers)).unwrap());
    let definition = Definition::new("ros1msg", text);
    let mut buffer = Vec::new();
                prop_assert_eq!(definition.convert("a/msg/A", &bytes, &mut buffer), Ok(Some(&wanted[..])));
                let short = &bytes[..cut.index(bytes.len())];
                prop_assert_eq!(definition.convert("a/msg/A", short, &mut buffer), Ok(None));
            }
        }
}
