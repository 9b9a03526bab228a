//! What is said of a setting: its name, its words, its default and the values that it takes.

use std::fmt;
use std::path::{Path, PathBuf};

use super::value::Value;

/// A setting's name and its words.
#[derive(Clone, Copy, Debug, Default)]
pub struct Key {
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
    pub unit: &'static str,
    /// Whether it is one of the few that most users set.
    pub is_main: bool,
    pub(super) absence: Absence,
}

/// What holds while a setting is not given.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Absence {
    /// Its default is in force, as if it had been given.
    #[default]
    Default,
    /// It stays unset, and its field keeps the default.
    Implied,
    /// It stays unset, and these words say what happens.
    Described(&'static str),
    Refused,
}

impl Key {
    /// The first paragraph of its doc comment, as a phrase: no capital, and no full stop.
    pub fn meaning(&self) -> String {
        let lines = self.doc.lines().map(str::trim).take_while(|line| !line.is_empty());
        let mut text = lines.collect::<Vec<_>>().join(" ");
        let is_acronym = text.chars().nth(1).is_some_and(char::is_uppercase);
        if !is_acronym && let Some(initial) = text.get_mut(..1) {
            initial.make_ascii_lowercase();
        }
        text.trim_end_matches('.').into()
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

impl Domain {
    /// `value` in the one spelling in which it is in force, if it belongs to this domain.
    /// A path starts at `folder`, so that it means the same wherever the settings are kept.
    pub(super) fn accept(&self, value: &Value, folder: &Path) -> Option<Value> {
        match self {
            Self::Flag => value.flag().map(Value::Flag),
            Self::Number(low, high) => {
                let number = value.number()?;
                (*low..=*high).contains(&number).then_some(Value::Number(number))
            }
            Self::Count(low, high) => {
                let number = value.number().filter(|number| number.fract() == 0.0)?;
                let range = f64::from(*low)..=f64::from(*high);
                range.contains(&number).then_some(Value::Integer(number as i64))
            }
            Self::Name => value.text().map(Value::Text),
            Self::Path => {
                let path: PathBuf = folder.join(value.text()?).components().collect();
                Some(Value::Text(path.to_string_lossy().into()))
            }
            Self::Choice(names) => {
                let text = value.text()?;
                let name = names.iter().find(|name| name.eq_ignore_ascii_case(&text))?;
                Some(Value::Text((*name).into()))
            }
            Self::Numbers => {
                Some(Value::List(value.numbers()?.into_iter().map(Value::Number).collect()))
            }
            Self::Names => Some(Value::List(value.texts()?.into_iter().map(Value::Text).collect())),
        }
    }
}

/// As the end of the sentence "it must be ...".
impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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
    /// The heading that it stands under in `docs/settings.md`.
    pub heading: &'static str,
    pub domain: Domain,
    pub default: Value,
    /// What applies while it is unset, if it has no default.
    pub otherwise: String,
}

impl Declaration {
    /// `held` is what its field holds before anything is read.
    pub(super) fn new(key: Key, heading: &'static str, domain: Domain, held: Value) -> Self {
        let (default, otherwise) = match key.absence {
            Absence::Implied if held != Value::Unset => (Value::Unset, held.to_string()),
            Absence::Default | Absence::Implied => (held, String::new()),
            Absence::Described(words) => (Value::Unset, words.into()),
            Absence::Refused => (Value::Unset, "required".into()),
        };
        Self { key, heading, domain, default, otherwise }
    }

    /// Its meaning, unit and default, as plain text.
    pub fn description(&self) -> String {
        let mut text = self.key.meaning();
        if !self.key.unit.is_empty() {
            text += &format!(" [{}]", self.key.unit);
        }
        if self.default != Value::Unset {
            text += &format!(" (default: {})", self.default);
        } else if !self.otherwise.is_empty() {
            text += &format!(" (default: {})", self.otherwise);
        }
        text.replace('`', "")
    }
}
