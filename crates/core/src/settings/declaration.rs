//! What is said of a setting where it is read. `check --explain`, ROS's descriptors and
//! `docs/settings.md` all come from that.

use super::value::Value;

/// A setting's name and its words. It is written as `(name, meaning)`, `(name, unit, meaning)` or
/// `(name, unit, meaning, otherwise)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Key {
    pub name: &'static str,
    pub unit: &'static str,
    pub meaning: &'static str,
    /// What applies while a setting without a default is not set.
    pub otherwise: &'static str,
}

type Text = &'static str;

impl From<(Text, Text)> for Key {
    fn from((name, meaning): (Text, Text)) -> Self {
        Self { name, meaning, ..Self::default() }
    }
}

impl From<(Text, Text, Text)> for Key {
    fn from((name, unit, meaning): (Text, Text, Text)) -> Self {
        Self { name, unit, meaning, otherwise: "" }
    }
}

impl From<(Text, Text, Text, Text)> for Key {
    fn from((name, unit, meaning, otherwise): (Text, Text, Text, Text)) -> Self {
        Self { name, unit, meaning, otherwise }
    }
}

/// The values that a setting takes.
#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    Flag,
    Number(f64, f64),
    Count(u32, u32),
    Name,
    Path,
    Choice(Vec<&'static str>),
    Numbers,
    Names,
}

/// As the end of the sentence "it must be ...".
impl std::fmt::Display for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Flag => write!(f, "true or false"),
            Self::Number(low, high) => write!(f, "a number from {low} to {high}"),
            Self::Count(low, high) => write!(f, "a whole number from {low} to {high}"),
            Self::Name => write!(f, "a name"),
            Self::Path => write!(f, "a file's name"),
            Self::Choice(names) => write!(f, "one of {}", names.join(", ")),
            Self::Numbers => write!(f, "a list of numbers"),
            Self::Names => write!(f, "a list of names"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub key: Key,
    /// The heading that it stands under in the reference.
    pub group: &'static str,
    pub default: Value,
    pub domain: Domain,
}

impl Declaration {
    /// Its meaning, unit and default, as plain text.
    pub fn description(&self) -> String {
        let Key { unit, meaning, otherwise, .. } = self.key;
        let unit = if unit.is_empty() { String::new() } else { format!(" [{unit}]") };
        let default = match &self.default {
            Value::Unset if otherwise.is_empty() => String::new(),
            Value::Unset => format!(" (default: {otherwise})"),
            default => format!(" (default: {default})"),
        };
        format!("{meaning}{unit}{default}").replace('`', "")
    }
}
