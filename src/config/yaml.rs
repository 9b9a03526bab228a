//! A YAML file into flat, dotted settings, within limits of size, depth and alias expansion.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::reader::{Value, Values};
use crate::formats::{AtPath, FileError, text};

const MAX_BYTES: u64 = 1 << 20;
const MAX_DEPTH: usize = 32;
/// The most values, and bytes of text and of dotted keys, after aliases are expanded.
const MAX_VALUES: usize = 100_000;
const MAX_TEXT: usize = 16 << 20;
const MAX_KEY_BYTES: usize = 200;

enum Node {
    Leaf(Value),
    Map(Vec<(String, Node)>),
}

/// Reads one node, and counts values and bytes against the limits while it does.
#[derive(Clone, Copy)]
struct Counted<'a> {
    spent: &'a Cell<(usize, usize)>,
    depth: usize,
    /// The length of the dotted key that leads here.
    path: usize,
}

impl Counted<'_> {
    fn spend<E: de::Error>(&self, bytes: usize) -> Result<(), E> {
        let (values, text) = self.spent.get();
        self.spent.set((values + 1, text + bytes));
        if self.depth > MAX_DEPTH {
            Err(E::custom(format!("nested deeper than the limit of {MAX_DEPTH}")))
        } else if values > MAX_VALUES || text > MAX_TEXT {
            Err(E::custom(format!(
                "expands past the limit of {MAX_VALUES} values or {MAX_TEXT} bytes"
            )))
        } else {
            Ok(())
        }
    }

    fn under(self, key: &str) -> Self {
        Self { depth: self.depth + 1, path: self.path + key.len(), ..self }
    }
}

impl<'de> DeserializeSeed<'de> for Counted<'_> {
    type Value = Node;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        self.spend(0)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Counted<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a setting")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Leaf(Value::Unset))
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Leaf(Value::Unset))
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Node, E> {
        Ok(Node::Leaf(Value::Flag(flag)))
    }

    fn visit_i64<E>(self, integer: i64) -> Result<Node, E> {
        Ok(Node::Leaf(Value::Integer(integer)))
    }

    fn visit_u64<E>(self, integer: u64) -> Result<Node, E> {
        Ok(Node::Leaf(integer.try_into().map_or(Value::Number(integer as f64), Value::Integer)))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Node, E> {
        Ok(Node::Leaf(Value::Number(number)))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.spend(text.len())?;
        Ok(Node::Leaf(Value::Text(text.into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element_seed(self.under(""))? {
            let Node::Leaf(value) = item else {
                return Err(de::Error::custom(
                    "a list cannot hold settings; give each entry a name",
                ));
            };
            list.push(value);
        }
        Ok(Node::Leaf(Value::List(list)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node, A::Error> {
        let (mut map, mut keys) = (Vec::new(), BTreeSet::new());
        while let Some(key) = entries.next_key::<String>()? {
            self.spend(self.path + key.len())?;
            if key.len() > MAX_KEY_BYTES {
                return Err(de::Error::custom(format!(
                    "a key is longer than {MAX_KEY_BYTES} bytes"
                )));
            }
            if !keys.insert(key.clone()) {
                return Err(de::Error::custom(format!("{key} is given twice")));
            }
            if key.parse::<u32>().is_ok()
                && matches!(map.last(), Some((_, Node::Leaf(Value::Integer(_)))))
            {
                return Err(de::Error::custom("between braces, write decimals with a point"));
            }
            let node = entries.next_value_seed(self.under(&key))?;
            map.push((key, node));
        }
        Ok(Node::Map(map))
    }
}

/// The node that a file is read for.
#[derive(Clone, Copy)]
pub(crate) struct Addressee<'a> {
    /// Without a closing `/`, so empty outside any.
    pub namespace: &'a str,
    /// Its own name, and any others that stand for it.
    pub names: &'a [&'a str],
}

/// Leaves out the sections that are for trackers in other namespaces. A file that is for just one
/// of those is read as it is, so that a command can take it.
fn choose_namespace(entries: &mut Vec<(String, Node)>, node: Addressee<'_>) -> Result<(), String> {
    let namespace = |key: &str| {
        let (namespace, _) = key.rsplit_once('/').filter(|_| is_section(key, node.names))?;
        let namespace = namespace.trim_start_matches('/');
        (!key.starts_with("/*")).then(|| namespace.to_owned())
    };
    let named: BTreeSet<String> = entries.iter().filter_map(|(key, _)| namespace(key)).collect();
    let own = node.namespace.trim_start_matches('/');
    let is_ours = |key: &str| match namespace(key) {
        Some(named) if key.ends_with("**") => format!("{own}/").starts_with(&format!("{named}/")),
        Some(named) => named.is_empty() || named == own,
        None => true,
    };
    let has_general = entries.iter().any(|(key, _)| is_section(key, node.names) && is_ours(key));
    if named.contains(own) || has_general && !own.is_empty() {
        entries.retain(|(key, _)| is_ours(key));
    } else if named.len() > 1 {
        let named = Vec::from_iter(named).join(", /");
        return Err(format!("it has sections for the namespaces /{named}, but none for /{own}"));
    }
    // The more exactly a section names its node, the later it comes, and so wins.
    entries.sort_by_cached_key(|(key, _)| namespace(key).map_or(0, |named| named.len()));
    Ok(())
}

/// Whether a key opens a section for a node with one of these names, in any namespace.
fn is_section(key: &str, names: &[&str]) -> bool {
    let last = key.rsplit('/').next().unwrap_or_default();
    names.iter().chain(&["**", "*", "ros__parameters"]).any(|name| name.eq_ignore_ascii_case(last))
}

fn flatten(node: Node, key: &str, names: &[&str], values: &mut Values) {
    let mut entries = match node {
        Node::Leaf(value) if !key.is_empty() => return drop(values.insert(key.into(), value)),
        Node::Leaf(_) => return,
        Node::Map(entries) if entries.is_empty() => {
            return flatten(Node::Leaf(Value::Unset), key, names, values);
        }
        Node::Map(entries) => entries,
    };
    // What is merged in, or holds for every node, comes first so that the specific wins.
    entries.sort_by_key(|(name, _)| name != "<<" && !name.ends_with('*'));
    let has_section = key.is_empty() && entries.iter().any(|(name, _)| is_section(name, names));
    for (name, node) in entries {
        let name = name.trim();
        if name == "<<" || (key.is_empty() && is_section(name, names)) {
            flatten(node, key, names, values);
        } else if !(has_section && belongs_to_another_node(name, &node)) {
            let name = if key == "detectors" || name.contains('.') {
                name.into()
            } else {
                name.to_lowercase()
            };
            let key = if key.is_empty() { name } else { format!("{key}.{name}") };
            flatten(node, &key, names, values);
        }
    }
}

fn belongs_to_another_node(name: &str, node: &Node) -> bool {
    let has_parameters =
        |entries: &[(String, Node)]| entries.iter().any(|e| e.0 == "ros__parameters");
    ["to_pose_array", "people_tracker", "bayes_people_tracker"].contains(&name)
        || matches!(node, Node::Map(entries) if has_parameters(entries))
}

/// The settings in `text` that are meant for `node`.
pub(crate) fn parse(text: &str, node: Addressee<'_>) -> Result<Values, String> {
    // Text pasted from a web page has no-break spaces, which YAML does not take for spaces.
    let text = &text.replace('\u{a0}', " ");
    // The parser's time grows with the square of the depth of brackets, so that is checked first.
    let mut depth = 0usize;
    for byte in text.lines().filter(|line| !line.trim_start().starts_with('#')).flat_map(str::bytes)
    {
        match byte {
            b'[' | b'{' if depth > MAX_DEPTH => {
                return Err(format!("nested deeper than the limit of {MAX_DEPTH}"));
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    let spent = Cell::default();
    let root = Counted { spent: &spent, depth: 0, path: 0 }
        .deserialize(serde_yaml::Deserializer::from_str(text));
    let mut root = root.map_err(|error| {
        let line = error.location().and_then(|at| text.lines().nth(at.line().saturating_sub(1)));
        let tabbed = line.is_some_and(|line| line.trim_start_matches(' ').starts_with('\t'));
        format!("{error}{}", if tabbed { "; indent with spaces, not tabs" } else { "" })
    })?;
    if let Node::Map(entries) = &mut root {
        choose_namespace(entries, node)?;
    }
    let mut values = Values::new();
    flatten(root, "", node.names, &mut values);
    Ok(values)
}

/// The same for a file; without one there are no settings.
pub(crate) fn load(path: Option<&Path>, node: Addressee<'_>) -> Result<Values, FileError> {
    path.map_or(Ok(Values::new()), |path| parse(&text::read(path, MAX_BYTES)?, node).at(path))
}
