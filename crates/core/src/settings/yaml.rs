//! YAML into flat, dotted settings, within limits of size, depth and alias expansion.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::sections::{Addressee, Node, for_node, for_ros_node};
use super::value::{Value, Values};

pub const MAX_BYTES: u64 = 1 << 20;
const MAX_DEPTH: usize = 32;
/// The most values, and bytes of text and of dotted keys, after aliases are expanded.
const MAX_VALUES: usize = 100_000;
const MAX_TEXT: usize = 16 << 20;
const MAX_KEY_BYTES: usize = 200;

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

fn tree(text: &str) -> Result<Node, String> {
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
    root.map_err(|error| {
        let line = error.location().and_then(|at| text.lines().nth(at.line().saturating_sub(1)));
        let tabbed = line.is_some_and(|line| line.trim_start_matches(' ').starts_with('\t'));
        format!("{error}{}", if tabbed { "; indent with spaces, not tabs" } else { "" })
    })
}

/// The settings in `text` that are meant for `node`.
pub fn parse(text: &str, node: Addressee<'_>) -> Result<Values, String> {
    for_node(tree(text)?, node)
}

/// The parameters that the text of a ROS parameter file has for the node of this full name.
pub fn parse_parameters(text: &str, node: &str) -> Result<Values, String> {
    Ok(for_ros_node(tree(text)?, node))
}
