//! Handing out flat, dotted settings. Whatever is asked for is recorded, which yields the settings
//! in force, their declarations and the names to suggest for a misspelt key.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;

use super::declaration::{Absence, Declaration, Domain, Key};
use super::value::{Value, Values};
use super::{Settings, unknown};

/// Reads settings by key. A wrong value leaves the default, and what was wrong is collected, so
/// that one run names every mistake. Keys are relative to the section that is being read.
pub struct Reader<'a> {
    given: &'a Values,
    /// Relative paths start here.
    pub folder: PathBuf,
    /// The section that is being read, with a dot after it.
    prefix: String,
    /// The sections that hold names of the user's own, which may be empty.
    sections: Vec<String>,
    /// The heading in `docs/settings.md` of what is read next.
    pub heading: &'static str,
    /// Every key asked for, in order, with the value that it ended up with.
    pub in_force: Vec<(String, Value)>,
    pub declarations: BTreeMap<String, Declaration>,
    pub warnings: Vec<String>,
    pub errors: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(given: &'a Values, folder: PathBuf) -> Self {
        Self {
            given,
            folder,
            prefix: String::new(),
            sections: Vec::new(),
            heading: "",
            in_force: Vec::new(),
            declarations: BTreeMap::new(),
            warnings: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// Reads a struct of settings, with its declared defaults.
    pub fn read<S: Settings + Default>(&mut self) -> S {
        self.read_over(S::default())
    }

    /// Reads a struct of settings, with the defaults that `settings` holds.
    pub fn read_over<S: Settings>(&mut self, mut settings: S) -> S {
        settings.read(self);
        settings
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
        self.sections.push(self.full_name(section));
        let prefix = format!("{}{section}.", self.prefix);
        let keys = self.given.range(prefix.clone()..).map(|(key, _)| key);
        let names = keys.map_while(|key| key.strip_prefix(&prefix)?.split('.').next());
        names.map(String::from).collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn error(&mut self, key: &str, problem: impl fmt::Display) {
        self.errors.push(format!("{}{key}: {problem}", self.prefix));
    }

    pub fn warn(&mut self, key: &str, problem: impl fmt::Display) {
        self.warnings.push(format!("{}{key}: {problem}", self.prefix));
    }

    /// Whether the user has given `key` a value, right or wrong.
    pub fn is_given(&self, key: &str) -> bool {
        self.given.get(&self.full_name(key)).is_some_and(|value| *value != Value::Unset)
    }

    /// Whether `key` has been read, and another value than its default is in force.
    pub(crate) fn is_changed(&self, key: &str) -> bool {
        let name = self.full_name(key);
        let in_force = self.in_force.iter().rfind(|(key, _)| *key == name);
        match (in_force, self.declarations.get(&name)) {
            (Some((_, value)), Some(declared)) => *value != declared.default,
            _ => false,
        }
    }

    /// The keys that have been asked for, from the one numbered `start` on.
    pub fn keys_since(&self, start: usize) -> impl Iterator<Item = String> {
        self.in_force[start..].iter().map(|(key, _)| key.clone())
    }

    /// The keys of this section that were given and that nothing has asked for.
    pub fn unread(&self) -> Vec<String> {
        let latest_first = self.in_force.iter().rev().map(|(key, _)| key);
        let asked: BTreeSet<_> =
            latest_first.take_while(|key| key.starts_with(&self.prefix)).collect();
        let given = self.given.range(self.prefix.clone()..).map(|(key, _)| key);
        let unread = given.filter(|key| !asked.contains(key));
        unread.map_while(|key| key.strip_prefix(&self.prefix)).map(String::from).collect()
    }

    /// Reports an unread key with a better reason than that it is unknown.
    pub fn refuse(&mut self, key: &str, problem: impl fmt::Display) {
        self.error(key, problem);
        self.in_force.push((self.full_name(key), Value::Unset));
    }

    /// Reports each given key that nothing asked for, with the nearest one that was.
    pub fn refuse_unknown_keys(&mut self) {
        let known = self.in_force.iter().map(|(key, _)| key.as_str()).collect();
        self.errors.extend(unknown::errors(self.given, &known, &self.sections));
    }

    /// Declares `key`, whose field holds `held`, and returns its value if one of `domain` is given.
    pub(super) fn take(&mut self, key: Key, domain: Domain, held: Value) -> Option<Value> {
        let name = self.full_name(key.name);
        let given = self.given.get(&name).filter(|value| **value != Value::Unset);
        let accepted = given.and_then(|value| domain.accept(value, &self.folder));
        match given {
            Some(value) if accepted.is_none() => {
                self.error(key.name, format!("must be {domain}, not {value}"));
            }
            None if key.absence == Absence::Refused => {
                let verb = if domain == Domain::Name { "names" } else { "is" };
                let meaning = key.meaning().replace('`', "");
                self.error(key.name, format!("is missing; it {verb} {meaning}"));
            }
            _ => {}
        }
        // A detector's type and its model may both read one key.
        if !self.declarations.contains_key(&name) {
            let declared = Declaration::new(key, self.heading, domain, held);
            let value = accepted.as_ref().unwrap_or(&declared.default);
            self.in_force.push((name.clone(), value.clone()));
            self.declarations.insert(name, declared);
        }
        accepted
    }

    fn full_name(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }
}
