//! Settings that name a topic.

use super::declaration::Key;
use super::reader::Reader;

/// Reads a topic's name, and refuses what ROS 2 would refuse.
pub fn topic(reader: &mut Reader, key: impl Into<Key>, default: Option<&str>) -> Option<String> {
    let key = key.into();
    let name = match default {
        Some(default) => reader.text(key, default),
        None => reader.optional_text(key)?,
    };
    let path = name.strip_prefix("~/").or_else(|| name.strip_prefix('/')).unwrap_or(&name);
    let is_word = |word: &str| {
        word.starts_with(|c: char| !c.is_ascii_digit())
            && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    if !path.split('/').all(is_word) || name.len() > 200 {
        let rule = "words of letters, digits and _, none starting with a digit, joined by /";
        reader.error(key.name, format!("{name:?} is not a topic name: {rule}"));
    }
    Some(name)
}

/// The same, for a topic that must be given. `meaning` ends the sentence "it names ...".
pub fn required_topic(reader: &mut Reader, name: &'static str, meaning: &'static str) -> String {
    topic(reader, (name, "", meaning, "required"), None).unwrap_or_else(|| {
        reader.error(name, format!("is missing; it names {meaning}"));
        String::new()
    })
}
