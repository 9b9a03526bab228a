//! The values of settings.

use std::collections::BTreeMap;
use std::fmt;

/// A setting's value, from a file or from a ROS parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Unset,
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    List(Vec<Value>),
}

impl Value {
    pub(super) fn flag(&self) -> Option<bool> {
        match self {
            Self::Flag(flag) => Some(*flag),
            Self::Text(text) => match text.to_lowercase().as_str() {
                "true" | "yes" | "on" => Some(true),
                "false" | "no" | "off" => Some(false),
                _ => None,
            },
            _ => None,
        }
    }

    pub(super) fn number(&self) -> Option<f64> {
        match self {
            Self::Integer(integer) => Some(*integer as f64),
            Self::Number(number) => Some(*number),
            Self::Text(text) => match text.trim().split_once(',') {
                // `1,000` may be one or a thousand.
                Some((whole, fraction)) if whole != "0" && fraction.len() == 3 => None,
                _ => text.trim().replace(',', ".").parse().ok(),
            },
            _ => None,
        }
    }

    pub(super) fn text(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.trim().into()),
            Self::Integer(integer) => Some(integer.to_string()),
            _ => None,
        }
        .filter(|text| !text.is_empty() && !text.contains('\0'))
    }

    /// A list of finite numbers, which may be written in pairs.
    pub(super) fn numbers(&self) -> Option<Vec<f64>> {
        let finite = |item: &Value| item.number().filter(|number| number.is_finite());
        let items = self.items();
        if items.iter().all(|item| item.items().len() == 2) {
            items.iter().flat_map(Self::items).map(finite).collect()
        } else {
            items.iter().map(finite).collect()
        }
    }

    /// A list of at least one text.
    pub(super) fn texts(&self) -> Option<Vec<String>> {
        let texts: Vec<String> = self.items().iter().map(Self::text).collect::<Option<_>>()?;
        (!texts.is_empty()).then_some(texts)
    }

    /// A value that is no list counts as a list of one.
    fn items(&self) -> &[Value] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }
}

/// Written as YAML.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unset => write!(f, "null"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Number(number) => write!(f, "{number:?}"),
            Self::Text(text) => write!(f, "{}", serde_json::Value::from(text.as_str())),
            Self::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// Settings by dotted key, such as `detectors.legs.topic`.
pub type Values = BTreeMap<String, Value>;
