//! Typed reading of flat, dotted settings. Whatever is asked for is recorded, which yields the
//! settings in force, their declarations and the names to suggest for a misspelt key.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use strsim::osa_distance;

use super::declaration::{Declaration, Domain, Key};
use super::value::{Value, Values};

/// The characters of an unknown key that are compared with the known ones.
const MAX_COMPARED: usize = 300;

/// Keys that people have in their files for a reason, and that are no misspelling.
const NO_SETTINGS: [(&str, &str); 2] = [
    ("config", "is a ROS parameter; remove it, or pass this file with --params-file"),
    ("people_array", "never had an effect in bayes_people_tracker; remove it"),
];

/// Hands out settings by key. Each getter returns its default when the key is absent or wrong;
/// what was wrong is collected, so that one run names every mistake.
pub struct Reader<'a> {
    given: &'a Values,
    /// Relative paths start here.
    folder: PathBuf,
    prefix: String,
    /// The sections that hold names of the user's own, which may be empty.
    sections: Vec<String>,
    /// Every key asked for, in order, with the value that it ended up with.
    pub in_force: Vec<(String, Value)>,
    pub declarations: BTreeMap<String, Declaration>,
    group: &'static str,
    pub warnings: Vec<String>,
    pub errors: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(given: &'a Values, folder: PathBuf) -> Self {
        let (prefix, sections, in_force, declarations, group, warnings, errors) =
            Default::default();
        Self { given, folder, prefix, sections, in_force, declarations, group, warnings, errors }
    }

    /// Puts the settings that are read from now on under this heading of the reference.
    pub fn group(&mut self, heading: &'static str) -> &mut Self {
        self.group = heading;
        self
    }

    /// Runs `read` with keys taken under `section`.
    pub fn within<T>(&mut self, section: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.prefix.len();
        self.prefix = format!("{}{section}.", self.prefix);
        let result = read(self);
        self.prefix.truncate(length);
        result
    }

    /// The names directly under `section`, in alphabetical order.
    pub fn children(&mut self, section: &str) -> Vec<String> {
        self.sections.push(format!("{}{section}", self.prefix));
        let prefix = format!("{}{section}.", self.prefix);
        let keys = self.given.range(prefix.clone()..).map(|(key, _)| key);
        let names = keys.map_while(|key| key.strip_prefix(&prefix)?.split('.').next());
        names.map(String::from).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The keys that have been asked for, from the one numbered `start` on.
    pub fn keys_since(&self, start: usize) -> impl Iterator<Item = String> {
        self.in_force[start..].iter().map(|(key, _)| key.clone())
    }

    pub fn error(&mut self, key: &str, problem: impl fmt::Display) {
        self.errors.push(format!("{}{key}: {problem}", self.prefix));
    }

    /// The keys of this section that have been asked for, by their full names.
    fn asked(&self) -> impl Iterator<Item = &String> {
        let latest_first = self.in_force.iter().rev().map(|(key, _)| key);
        latest_first.take_while(|key| key.starts_with(&self.prefix))
    }

    /// The keys of this section that were given and that nothing has asked for.
    pub fn unread(&self) -> Vec<String> {
        let asked: BTreeSet<_> = self.asked().collect();
        let given = self.given.range(self.prefix.clone()..).map(|(key, _)| key);
        let unread = given.filter(|key| !asked.contains(key));
        unread.map_while(|key| key.strip_prefix(&self.prefix)).map(String::from).collect()
    }

    /// Reports an unread key with a better reason than that it is unknown.
    pub fn refuse(&mut self, key: &str, problem: impl fmt::Display) {
        self.error(key, problem);
        self.in_force.push((format!("{}{key}", self.prefix), Value::Unset));
    }

    pub fn warn(&mut self, key: &str, problem: impl fmt::Display) {
        self.warnings.push(format!("{}{key}: {problem}", self.prefix));
    }

    /// Reads `key`, or else takes `default`. `parse` gives the value, and how to show it.
    fn get<T>(
        &mut self,
        key: impl Into<Key>,
        default: Value,
        domain: Domain,
        parse: impl Fn(&Value) -> Option<(T, Value)>,
    ) -> Option<T> {
        let key = key.into();
        let name = format!("{}{}", self.prefix, key.name);
        let given = self.given.get(&name).filter(|value| **value != Value::Unset);
        let parsed = given.and_then(&parse);
        if let (Some(given), None) = (given, &parsed) {
            self.error(key.name, format!("must be {domain}, not {given}"));
        }
        let (value, shown) = parsed.unzip();
        // A detector's type and its model may both read one key.
        if !self.declarations.contains_key(&name) {
            self.in_force.push((name.clone(), shown.unwrap_or_else(|| default.clone())));
            self.declarations.insert(name, Declaration { key, group: self.group, default, domain });
        }
        value
    }

    /// A number that may have no default.
    pub fn number_or(
        &mut self,
        key: impl Into<Key>,
        default: Option<f64>,
        range: RangeInclusive<f64>,
    ) -> Option<f64> {
        let parse = |value: &Value| {
            value.number().filter(|n| range.contains(n)).map(|n| (n, Value::Number(n)))
        };
        let domain = Domain::Number(*range.start(), *range.end());
        self.get(key, default.map_or(Value::Unset, Value::Number), domain, parse).or(default)
    }

    pub fn number(&mut self, key: impl Into<Key>, default: f64, range: RangeInclusive<f64>) -> f64 {
        self.number_or(key, Some(default), range).unwrap_or(default)
    }

    pub fn optional_number(
        &mut self,
        key: impl Into<Key>,
        range: RangeInclusive<f64>,
    ) -> Option<f64> {
        self.number_or(key, None, range)
    }

    fn count_or(
        &mut self,
        key: impl Into<Key>,
        default: Value,
        range: RangeInclusive<u32>,
    ) -> Option<u32> {
        self.get(key, default, Domain::Count(*range.start(), *range.end()), |value| {
            let count = value.number().filter(|&n| f64::from(n as u32) == n)? as u32;
            range.contains(&count).then_some((count, Value::Integer(count.into())))
        })
    }

    pub fn count(&mut self, key: impl Into<Key>, default: u32, range: RangeInclusive<u32>) -> u32 {
        self.count_or(key, Value::Integer(default.into()), range).unwrap_or(default)
    }

    pub fn optional_count(
        &mut self,
        key: impl Into<Key>,
        range: RangeInclusive<u32>,
    ) -> Option<u32> {
        self.count_or(key, Value::Unset, range)
    }

    pub fn flag(&mut self, key: impl Into<Key>, default: bool) -> bool {
        let parse = |value: &Value| {
            let flag = match value.to_string().trim_matches('"').to_lowercase().as_str() {
                "true" | "yes" | "on" => true,
                "false" | "no" | "off" => false,
                _ => return None,
            };
            Some((flag, Value::Flag(flag)))
        };
        self.get(key, Value::Flag(default), Domain::Flag, parse).unwrap_or(default)
    }

    fn text_or(&mut self, key: impl Into<Key>, default: Value) -> Option<String> {
        self.get(key, default, Domain::Name, |value| {
            value.text().map(|t| (t.clone(), Value::Text(t)))
        })
    }

    pub fn text(&mut self, key: impl Into<Key>, default: &str) -> String {
        self.text_or(key, Value::Text(default.into())).unwrap_or_else(|| default.into())
    }

    pub fn optional_text(&mut self, key: impl Into<Key>) -> Option<String> {
        self.text_or(key, Value::Unset)
    }

    /// A file's path, relative to the configuration file. It is shown in force as an absolute
    /// path, so that the settings mean the same wherever they are kept.
    pub fn optional_path(&mut self, key: impl Into<Key>) -> Option<PathBuf> {
        let folder = self.folder.clone();
        self.get(key, Value::Unset, Domain::Path, |value| {
            let path = std::path::absolute(folder.join(value.text()?)).ok()?;
            Some((path.clone(), Value::Text(path.to_string_lossy().into())))
        })
    }

    /// A list of finite numbers, which may be written in pairs; `None` when not given.
    pub fn numbers(&mut self, key: impl Into<Key>) -> Option<Vec<f64>> {
        self.get(key, Value::Unset, Domain::Numbers, |value| {
            let finite = |item: &Value| item.number().filter(|n| n.is_finite());
            let is_paired = value.items().iter().all(|item| item.items().len() == 2);
            let items = value
                .items()
                .iter()
                .flat_map(|item| if is_paired { item.items() } else { std::slice::from_ref(item) });
            let numbers: Vec<f64> = items.map(finite).collect::<Option<_>>()?;
            let shown = Value::List(numbers.iter().copied().map(Value::Number).collect());
            Some((numbers, shown))
        })
    }

    /// A list of names, or one name.
    pub fn texts(&mut self, key: impl Into<Key>, default: &[&str]) -> Vec<String> {
        let default: Vec<String> = default.iter().map(|&text| text.into()).collect();
        let show = |texts: &[String]| Value::List(texts.iter().cloned().map(Value::Text).collect());
        let given = self.get(key, show(&default), Domain::Names, |value| {
            let texts: Vec<String> =
                value.items().iter().map(Value::text).collect::<Option<_>>()?;
            (!texts.is_empty()).then(|| (texts.clone(), show(&texts)))
        });
        given.unwrap_or(default)
    }

    /// One of `options`, named in any letter case.
    pub fn choice<T: Copy + PartialEq>(
        &mut self,
        key: impl Into<Key>,
        default: T,
        options: &[(&'static str, T)],
    ) -> T {
        let domain = Domain::Choice(options.iter().map(|option| option.0).collect());
        let shown = options.iter().find(|option| option.1 == default);
        let shown = shown.map_or(Value::Unset, |option| Value::Text(option.0.into()));
        let parse = |value: &Value| {
            let text = value.text()?;
            let (name, choice) = options.iter().find(|o| o.0.eq_ignore_ascii_case(&text))?;
            Some((*choice, Value::Text((*name).into())))
        };
        self.get(key, shown, domain, parse).unwrap_or(default)
    }

    /// Reports each given key that nothing asked for, with the nearest one that was.
    pub fn refuse_unknown_keys(&mut self) {
        let known: BTreeSet<&str> = self.in_force.iter().map(|(key, _)| key.as_str()).collect();
        for (key, value) in
            self.given.iter().filter(|(key, _)| !known.contains(key.as_str())).take(20)
        {
            let inner = format!("{key}.");
            let child = known.iter().find(|known| known.starts_with(&inner));
            if let Some((_, why)) = NO_SETTINGS.iter().find(|(name, _)| name == key) {
                self.errors.push(format!("{key}: {why}"));
                continue;
            }
            self.errors.push(match (child, nearest(key, &known, &self.sections)) {
                (Some(_), _) if *value == Value::Unset => continue,
                (Some(child), _) => {
                    format!("{key}: must hold settings such as {child}, not {value}")
                }
                (None, Some(nearest)) => {
                    format!("{key}: no such setting; the nearest is {nearest}")
                }
                (None, None) => format!("{key}: no such setting"),
            });
        }
    }
}

/// The sections that `key` lies in, from the outermost, and then `key` itself.
fn levels(key: &str) -> impl Iterator<Item = &str> {
    key.match_indices('.').map(|(dot, _)| &key[..dot]).chain([key])
}

/// The setting or section that an unknown key most likely means: one with the name of its first
/// unknown level, which is then only misplaced, or else the one that is spelt most like it.
fn nearest(key: &str, known: &BTreeSet<&str>, sections: &[String]) -> Option<String> {
    let mut names: BTreeSet<&str> = known.iter().flat_map(|key| levels(key)).collect();
    names.extend(sections.iter().map(String::as_str));
    let wrong = levels(key).find(|level| !names.contains(level))?;
    let start: String = wrong.chars().take(MAX_COMPARED).collect();
    let is_namesake = |name: &str| name.rsplit('.').next() == wrong.rsplit('.').next();
    let right = names.iter().min_by_key(|name| (!is_namesake(name), osa_distance(&start, name)))?;
    let whole = format!("{right}{}", &key[wrong.len()..]);
    Some(if known.contains(whole.as_str()) { whole } else { (*right).into() })
}
