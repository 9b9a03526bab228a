//! Declaring settings, and reading them from YAML and ROS parameters.
//!
//! A setting is a field of a struct in [`settings!`]. The struct, its `Default`,
//! its reading, `check --explain`, ROS's descriptors and `docs/settings.md` all come from there.

mod declaration;
mod field;
mod reader;
pub mod rules;
mod sections;
#[cfg(test)]
mod tests;
mod unknown;
mod value;
pub mod yaml;

pub use declaration::{Declaration, Domain, Key};
pub use reader::Reader;
pub use rules::Rule;
pub use sections::Addressee;
pub use value::{Value, Values};

pub use crate::declare_settings as settings;

/// A struct of settings. [`settings!`] implements it.
pub trait Settings {
    /// Takes the values that were given. What a field holds beforehand is its default.
    fn read(&mut self, reader: &mut Reader);
}

/// Declares a struct whose fields are settings.
///
/// ```text
/// settings! {
///     #[derive(Clone, Debug)]
///     pub struct DoorSettings {
///         #[heading = "Doors"]
///         /// How long the door stays open.
///         pub open_time: f64 = 3.0 => number(0.1..=60.0).unit("s"),
///         /// The topic on which it is told to open.
///         pub topic: Option<String> => topic(),
///         /// No setting, since it has no rule.
///         pub is_locked: bool,
///     }
///     then Self::check
/// }
/// ```
///
/// - A field is `name: Type = default => rule`. Without `= default` it has its type's default.
/// - The rule is one of [`rules`], which are in scope. A rule that depends on the fields above it
///   is written `|own: &Self| rule`.
/// - The doc comment's first paragraph is the meaning that users read.
/// - `#[heading]` names the table of `docs/settings.md` for that field and those after it.
/// - `then` names a `fn(&mut Self, &mut Reader)` for the rules between settings, if there are any.
#[macro_export]
macro_rules! declare_settings {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $(
                $(#[heading = $heading:literal])?
                $(#[doc = $doc:literal])*
                $field_visibility:vis $field:ident: $type:ty $(= $default:expr)? $(=> $rule:expr)?,
            )+
        }
        $(then $check:path)?
    ) => {
        $(#[$attribute])*
        $visibility struct $name {
            $($(#[doc = $doc])* $field_visibility $field: $type,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $crate::declare_settings!(@default $($default)?),)+ }
            }
        }

        impl $crate::settings::Settings for $name {
            fn read(&mut self, reader: &mut $crate::settings::Reader) {
                use $crate::settings::rules::*;
                let outer_heading = reader.heading;
                $(
                    $(reader.heading = $heading;)?
                    let _doc = concat!($($doc, "\n"),*);
                    $(
                        let rule = RuleFor::rule_for($rule, self);
                        rule.read_field(&mut self.$field, stringify!($field), _doc, reader);
                    )?
                )+
                $($check(self, reader);)?
                reader.heading = outer_heading;
            }
        }
    };
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
}
