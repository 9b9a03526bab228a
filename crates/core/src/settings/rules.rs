//! The rules by which settings are read: what stands after `=>` in [`settings!`](super::settings).
//!
//! A function here says what values a setting takes, and [`Rule`]'s methods add to that. A field
//! may be an `Option` of what its rule reads, and is then `None` unless the setting is given.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::Settings;
use super::declaration::{Absence, Domain, Key};
use super::field::Field;
use super::reader::Reader;
use super::value::Value;
use crate::geometry::{Vec2, frame_name};

const MAX_TOPIC_BYTES: usize = 200;

type Read<F> = dyn Fn(&mut F, Key, &mut Reader);

/// How a setting is read into a field of type `F`.
pub struct Rule<F> {
    key: Key,
    read: Box<Read<F>>,
}

impl<F: 'static> Rule<F> {
    /// The setting's name, where that is not the field's.
    pub fn key(mut self, name: &'static str) -> Self {
        self.key.name = name;
        self
    }

    pub fn unit(mut self, unit: &'static str) -> Self {
        self.key.unit = unit;
        self
    }

    /// One of the few that most users set. `docs/settings.md` and `config/detectors.yaml` lead
    /// with those.
    pub fn main(mut self) -> Self {
        self.key.is_main = true;
        self
    }

    /// It must be given.
    pub fn required(mut self) -> Self {
        self.key.absence = Absence::Refused;
        self
    }

    /// It has no default to show. `words` say what applies while it is unset.
    pub fn otherwise(mut self, words: &'static str) -> Self {
        self.key.absence = Absence::Described(words);
        self
    }

    /// Its default is not written out with the settings in force, because giving it means more
    /// than leaving it out.
    pub fn implied(mut self) -> Self {
        self.key.absence = Absence::Implied;
        self
    }

    /// A second name for it, which wins over the first.
    pub(crate) fn alias(self, name: &'static str, doc: &'static str) -> Self {
        self.around(move |read, field, key, reader| {
            read(field, key, reader);
            let absence = Absence::Described("");
            read(field, Key { name, doc, absence, is_main: false, ..key }, reader);
        })
    }

    /// Unless `exists`, there is no such setting.
    pub fn when(self, exists: bool) -> Self {
        if exists { self } else { with(|_, _, _| {}) }
    }

    /// Unless it `applies`, giving it is an error: it "applies only to `what`".
    pub fn only_for(self, applies: bool, what: &'static str) -> Self {
        if applies {
            return self;
        }
        self.otherwise("").around(move |read, field, key, reader| {
            read(field, key, reader);
            if reader.is_changed(key.name) {
                reader.error(key.name, format!("applies only to {what}"));
            }
        })
    }

    /// Reads the setting of a field that has this name and doc comment.
    pub fn read_field(
        &self,
        field: &mut F,
        name: &'static str,
        doc: &'static str,
        reader: &mut Reader,
    ) {
        let name = if self.key.name.is_empty() { name } else { self.key.name };
        self.read(field, Key { name, doc, ..self.key }, reader);
    }

    /// Reads the setting `key`, for a rule that is written [`with`] this one.
    pub fn read(&self, field: &mut F, key: Key, reader: &mut Reader) {
        (self.read)(field, key, reader);
    }

    fn around(self, outer: impl Fn(&Read<F>, &mut F, Key, &mut Reader) + 'static) -> Self {
        let Self { key, read } = self;
        Self { key, read: Box::new(move |field, key, reader| outer(&*read, field, key, reader)) }
    }
}

/// A rule, or a closure that makes one from the fields of `S` that have been read so far.
pub trait RuleFor<S, F> {
    fn rule_for(self, settings: &S) -> Rule<F>;
}

impl<S, F> RuleFor<S, F> for Rule<F> {
    fn rule_for(self, _: &S) -> Rule<F> {
        self
    }
}

impl<S, F, C: FnOnce(&S) -> Rule<F>> RuleFor<S, F> for C {
    fn rule_for(self, settings: &S) -> Rule<F> {
        self(settings)
    }
}

/// Whatever `read` does, where no other rule fits.
pub fn with<F>(read: impl Fn(&mut F, Key, &mut Reader) + 'static) -> Rule<F> {
    Rule { key: Key::default(), read: Box::new(read) }
}

/// Another struct's settings, under this field's name.
pub fn section<F: Settings>() -> Rule<F> {
    with(|field: &mut F, key, reader| reader.within(key.name, |reader| field.read(reader)))
}

/// Another struct's settings, beside this struct's own.
pub fn flat<F: Settings>() -> Rule<F> {
    with(|field: &mut F, _, reader| field.read(reader))
}

/// One value of `domain`. `show` gives the default as a user would write it, and `parse` is given
/// only what the domain has accepted.
fn single<V, F: Field<V>>(
    domain: Domain,
    show: impl Fn(V) -> Value + 'static,
    parse: impl Fn(Value) -> Result<V, String> + 'static,
) -> Rule<F> {
    with(move |field: &mut F, key, reader| {
        let held = field.get().map_or(Value::Unset, &show);
        match reader.take(key, domain.clone(), held).map(&parse) {
            Some(Ok(value)) => field.set(value),
            Some(Err(problem)) => reader.error(key.name, problem),
            None => {}
        }
    })
}

pub fn flag<F: Field<bool>>() -> Rule<F> {
    single(Domain::Flag, Value::Flag, |value| Ok(value == Value::Flag(true)))
}

pub fn number<F: Field<f64>>(range: RangeInclusive<f64>) -> Rule<F> {
    let domain = Domain::Number(*range.start(), *range.end());
    single(domain, Value::Number, |value| Ok(value.number().unwrap_or_default()))
}

/// An angle that is given in degrees, and held in radians.
pub fn degrees<F: Field<f64> + 'static>(range: RangeInclusive<f64>) -> Rule<F> {
    let domain = Domain::Number(*range.start(), *range.end());
    let show = |radians: f64| Value::Number(radians.to_degrees());
    single(domain, show, |value| Ok(value.number().unwrap_or_default().to_radians()))
        .unit("degrees")
}

/// A whole number.
pub fn count<F: Field<u32>>(range: RangeInclusive<u32>) -> Rule<F> {
    let domain = Domain::Count(*range.start(), *range.end());
    let show = |count: u32| Value::Integer(count.into());
    single(domain, show, |value| Ok(value.number().unwrap_or_default() as u32))
}

/// A section with the numbers `x` and `y`.
pub fn pair(range: RangeInclusive<f64>) -> Rule<Vec2> {
    let axis = number::<f64>(range);
    with(move |pair: &mut Vec2, key, reader| {
        reader.within(key.name, |reader| {
            axis.read(&mut pair.x, Key { name: "x", ..key }, reader);
            axis.read(&mut pair.y, Key { name: "y", ..key }, reader);
        });
    })
}

/// A list of finite numbers, which may be written in pairs. `parse` says what is wrong with it.
pub fn numbers<V: 'static, F: Field<V>>(parse: fn(&[f64]) -> Result<V, String>) -> Rule<F> {
    let parse = move |value: Value| parse(&value.numbers().unwrap_or_default());
    single(Domain::Numbers, |_| Value::Unset, parse)
}

/// One of `options`, named in any letter case.
pub fn choice<V: Copy + PartialEq + 'static, F: Field<V>>(
    options: &[(&'static str, V)],
) -> Rule<F> {
    let options = options.to_vec();
    let domain = Domain::Choice(options.iter().map(|(name, _)| *name).collect());
    with(move |field: &mut F, key, reader| {
        let text = |name: &str| Value::Text(name.into());
        let held = options.iter().find(|(_, option)| Some(*option) == field.get());
        let held = held.map_or(Value::Unset, |(name, _)| text(name));
        let given = reader.take(key, domain.clone(), held);
        if let Some((_, option)) = options.iter().find(|(name, _)| Some(text(name)) == given) {
            field.set(*option);
        }
    })
}

/// A text without a default. `parse` says what is wrong with it.
pub fn parsed<V, F: Field<V>>(parse: impl Fn(String) -> Result<V, String> + 'static) -> Rule<F> {
    single(Domain::Name, |_| Value::Unset, move |value| parse(value.text().unwrap_or_default()))
}

fn checked_name<F: Field<String>>(check: fn(String) -> Result<String, String>) -> Rule<F> {
    single(Domain::Name, Value::Text, move |value| check(value.text().unwrap_or_default()))
}

pub fn name<F: Field<String>>() -> Rule<F> {
    checked_name(Ok)
}

/// A list of names, or one name.
pub fn names<F: Field<Vec<String>>>() -> Rule<F> {
    let show = |names: Vec<String>| Value::List(names.into_iter().map(Value::Text).collect());
    single(Domain::Names, show, |value| Ok(value.texts().unwrap_or_default()))
}

/// A tf frame, which is held without a leading `/`.
pub fn frame<F: Field<String>>() -> Rule<F> {
    checked_name(|name| match frame_name(&name) {
        "" => Err("must name a frame".into()),
        frame => Ok(frame.into()),
    })
}

/// A name that ROS 2 takes for a topic.
pub fn topic<F: Field<String>>() -> Rule<F> {
    checked_name(|name| {
        let path = name.strip_prefix("~/").or_else(|| name.strip_prefix('/')).unwrap_or(&name);
        let is_word = |word: &str| {
            word.starts_with(|c: char| !c.is_ascii_digit())
                && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        if path.split('/').all(is_word) && name.len() <= MAX_TOPIC_BYTES {
            return Ok(name);
        }
        let rule = "words of letters, digits and _, none starting with a digit, joined by /";
        Err(format!("{name:?} is not a topic name: {rule}"))
    })
}

/// A file's path, relative to the configuration file.
pub fn path<F: Field<PathBuf>>() -> Rule<F> {
    let show = |path: PathBuf| Value::Text(path.to_string_lossy().into());
    single(Domain::Path, show, |value| Ok(value.text().unwrap_or_default().into()))
}
