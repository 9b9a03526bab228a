//! Reading a message's definition, as a bag carries it, into its fields in wire order.

use rustc_hash::FxHashMap;

/// The deepest nesting, and the most fields once all nested types are spelt out.
const MAX_DEPTH: usize = 32;
const MAX_FIELDS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    /// A number of this type and size. All types of one byte are the same on the wire.
    Number(&'static str, usize),
    /// Or a duration.
    Time,
    Text,
    /// Its length if that is fixed, and the fields of each item.
    List(Option<usize>, Vec<Field>),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Field {
    /// Such as `header.frame_id`, from the message or from the item of a list.
    pub path: String,
    pub kind: Kind,
}

impl Field {
    /// The last part of its path.
    pub(super) fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }
}

fn built_in(type_name: &str) -> Option<Kind> {
    let wider = [("int16", 2), ("uint16", 2), ("int32", 4), ("uint32", 4), ("float32", 4)];
    let mut numbers = wider.into_iter().chain([("int64", 8), ("uint64", 8), ("float64", 8)]);
    match type_name {
        "bool" | "byte" | "char" | "int8" | "uint8" => Some(Kind::Number("uint8", 1)),
        "time" | "duration" | "builtin_interfaces/Time" | "builtin_interfaces/Duration" => {
            Some(Kind::Time)
        }
        _ if type_name.split('<').next() == Some("string") => Some(Kind::Text),
        _ => numbers
            .find(|number| number.0 == type_name)
            .map(|(name, size)| Kind::Number(name, size)),
    }
}

struct Parser<'a> {
    /// Each type's fields, as their types and names.
    types: FxHashMap<String, Vec<(String, &'a str)>>,
    visited: usize,
}

impl Parser<'_> {
    fn flatten(&mut self, type_name: &str, path: &str, depth: usize) -> Option<Vec<Field>> {
        self.visited += 1;
        if depth > MAX_DEPTH || self.visited > MAX_FIELDS {
            return None;
        }
        if let Some(kind) = built_in(type_name) {
            return Some(vec![Field { path: path.into(), kind }]);
        }
        let package = type_name.split('/').next()?;
        let mut fields = Vec::new();
        for (declared, name) in self.types.get(type_name)?.clone() {
            let path = [path, name].join(".").trim_start_matches('.').to_lowercase();
            let (item, length) = declared.split_once('[').unwrap_or((&declared, ""));
            let item = match item {
                _ if item.contains('/') || built_in(item).is_some() => item.into(),
                "Header" => "std_msgs/Header".into(),
                _ => format!("{package}/{item}"),
            };
            if length.is_empty() {
                fields.extend(self.flatten(&item, &path, depth + 1)?);
            } else {
                let length = length.trim_end_matches(']').parse().ok();
                let items = self.flatten(&item, "", depth + 1)?;
                // A list of things that take no bytes could be of any length.
                (length != Some(0) && !items.is_empty()).then_some(())?;
                fields.push(Field { path, kind: Kind::List(length, items) });
            }
        }
        Some(fields)
    }
}

/// `text` is a `.msg` file, followed by those of the types in it. `None` if it is not whole.
pub(super) fn parse(type_name: &str, text: &str) -> Option<Vec<Field>> {
    let short = |name: &str| name.replace("/msg/", "/");
    let mut parser = Parser { types: <_>::default(), visited: 0 };
    let mut present = short(type_name);
    for line in text.lines().filter_map(|line| line.split('#').next()) {
        let mut words = line.split_whitespace();
        let (Some(first), Some(name)) = (words.next(), words.next()) else { continue };
        let is_constant = name.contains('=') || words.next().is_some_and(|w| w.starts_with('='));
        if first == "MSG:" {
            present = short(name);
            parser.types.insert(present.clone(), Vec::new());
        } else if !is_constant {
            parser.types.entry(present.clone()).or_default().push((short(first), name));
        }
    }
    parser.flatten(&short(type_name), "", 0)
}
