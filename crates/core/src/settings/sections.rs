//! Which sections of a YAML file are meant for a node, and their settings as dotted keys.

use std::collections::BTreeSet;

use super::value::{Value, Values};

const PARAMETERS: &str = "ros__parameters";
/// The sections whose keys are names of the user's own, and so keep their capitals.
const NAMED: [&str; 3] = ["detectors", "zones", "lines"];

/// A parsed value: a scalar, a list or a mapping.
pub(super) type Node = serde_json::Value;
pub(super) type Entries = Vec<(String, Node)>;

/// The node that a file is read for.
#[derive(Clone, Copy)]
pub struct Addressee<'a> {
    /// Without a closing `/`, so empty outside any.
    pub namespace: &'a str,
    /// Its own name, and any others that stand for it.
    pub names: &'a [&'a str],
}

/// Leaves out the sections that are for trackers in other namespaces. A file that is for just one
/// of those is read as it is, so that a command can take it.
fn choose_namespace(entries: &mut Entries, node: Addressee<'_>) -> Result<(), String> {
    let namespace = |key: &str| {
        let (namespace, _) = key.rsplit_once('/').filter(|_| is_section(key, node.names))?;
        let namespace = namespace.trim_start_matches('/');
        (!key.starts_with("/*")).then(|| namespace.to_owned())
    };
    let named: BTreeSet<String> = entries.iter().filter_map(|(key, _)| namespace(key)).collect();
    let own = node.namespace.trim_start_matches('/');
    let is_ours = |key: &str| match namespace(key) {
        Some(named) if key.ends_with("**") || named.contains('*') => {
            matches(&format!("{named}/{}", if key.ends_with("**") { "**" } else { "" }), own)
        }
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
    names.iter().chain(&["**", "*", PARAMETERS]).any(|name| name.eq_ignore_ascii_case(last))
}

/// Puts the `entries` of `section` into `values`. `names` stand for the node that reads them.
fn flatten(
    mut entries: Entries,
    section: &str,
    names: &[&str],
    values: &mut Values,
) -> Result<(), String> {
    // What is merged in, or holds for every node, comes first so that the specific wins.
    entries.sort_by_key(|(name, _)| name != "<<" && !name.ends_with('*'));
    let has_own = section.is_empty() && entries.iter().any(|(name, _)| is_section(name, names));
    for (name, node) in entries {
        let name = name.trim();
        let key = if name == "<<" || (section.is_empty() && is_section(name, names)) {
            section.to_owned()
        } else if has_own && belongs_to_another_node(name, &node) {
            continue;
        } else {
            dotted(section, name)
        };
        match node {
            Node::Object(inner) if !inner.is_empty() => {
                flatten(inner.into_iter().collect(), &key, names, values)?;
            }
            _ if key.is_empty() => {}
            Node::Object(_) => drop(values.insert(key, Value::Unset)),
            leaf => {
                let value = value(leaf).map_err(|problem| format!("{key}: {problem}"))?;
                values.insert(key, value);
            }
        }
    }
    Ok(())
}

fn dotted(section: &str, name: &str) -> String {
    let keeps_case = NAMED.contains(&section) || name.contains('.');
    let name = if keeps_case { name.to_owned() } else { name.to_lowercase() };
    if section.is_empty() { name } else { format!("{section}.{name}") }
}

fn value(leaf: Node) -> Result<Value, &'static str> {
    Ok(match leaf {
        Node::Null => Value::Unset,
        Node::Bool(flag) => Value::Flag(flag),
        Node::Number(number) => match number.as_i64() {
            Some(integer) => Value::Integer(integer),
            None => Value::Number(number.as_f64().unwrap_or(f64::NAN)),
        },
        Node::String(text) => Value::Text(text),
        Node::Array(items) => Value::List(items.into_iter().map(value).collect::<Result<_, _>>()?),
        Node::Object(_) => return Err("a list cannot hold settings; give each entry a name"),
    })
}

fn belongs_to_another_node(name: &str, node: &Node) -> bool {
    ["to_pose_array", "people_tracker", "bayes_people_tracker"].contains(&name)
        || node.get(PARAMETERS).is_some()
}

fn leads_to_parameters(node: &Node) -> bool {
    let mut entries = node.as_object().into_iter().flatten();
    entries.any(|(key, node)| key == PARAMETERS || leads_to_parameters(node))
}

/// Joins namespaces that are written as levels: `left: {tracker: {ros__parameters: ..}}` becomes
/// `left/tracker: {ros__parameters: ..}`.
fn join_namespaces(entries: Entries) -> Entries {
    let is_level = |(name, node): (&String, &Node)| name != PARAMETERS && leads_to_parameters(node);
    let mut joined = Entries::new();
    for (key, node) in entries {
        let inner = match node {
            Node::Object(inner) if inner.iter().any(is_level) => inner,
            node => {
                joined.push((key, node));
                continue;
            }
        };
        for (name, node) in inner {
            if name == PARAMETERS {
                joined.push((key.clone(), Node::from_iter([(name, node)])));
            } else {
                let full = [key.trim_end_matches('/'), name.trim_start_matches('/')].join("/");
                joined.extend(join_namespaces(vec![(full, node)]));
            }
        }
    }
    joined
}

/// Whether a section's key names a node, as rclcpp has it: `*` is any one word, and `**` any number.
fn matches(key: &str, node: &str) -> bool {
    let node: Vec<&str> = node.split('/').filter(|word| !word.is_empty()).collect();
    // For each length, whether the key so far matches that much of the node's name.
    let mut reached: Vec<bool> = (0..=node.len()).map(|length| length == 0).collect();
    for word in key.split('/').filter(|word| !word.is_empty()) {
        let reaches = |length: usize| match word {
            "**" => reached[..=length].contains(&true),
            _ => length > 0 && reached[length - 1] && (word == "*" || word == node[length - 1]),
        };
        reached = (0..=node.len()).map(reaches).collect();
    }
    reached[node.len()]
}

/// The settings for `node`, from a file in any of the layouts that people have.
pub(super) fn for_node(entries: Entries, node: Addressee<'_>) -> Result<Values, String> {
    let mut entries = join_namespaces(entries);
    choose_namespace(&mut entries, node)?;
    let mut values = Values::new();
    flatten(entries, "", node.names, &mut values)?;
    Ok(values)
}

/// The parameters for the node of this full name, from a ROS parameter file.
pub(super) fn for_ros_node(entries: Entries, node: &str) -> Result<Values, String> {
    let mut sections = join_namespaces(entries);
    sections.retain(|(key, _)| matches(key, node));
    // The more exactly a section names its node, the later it comes, and so wins.
    sections.sort_by_key(|(key, _)| {
        (!key.contains('*'), key.split('/').filter(|word| !word.contains('*')).count())
    });
    let mut values = Values::new();
    for (_, section) in sections {
        if let Node::Object(entries) = section {
            flatten(entries.into_iter().collect(), "", &[], &mut values)?;
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::yaml;

    #[test]
    fn each_of_rclcpps_spellings_reaches_its_node_and_no_other() {
        for (section, reaches_right) in [
            ("/**/people_tracker: {ros__parameters: {a: 1}}", true),
            ("/*/people_tracker: {ros__parameters: {a: 1}}", true),
            ("/left/*: {ros__parameters: {a: 1}}", false),
            ("/left/**/people_tracker: {ros__parameters: {a: 1}}", false),
            ("left/people_tracker: {ros__parameters: {a: 1}}", false),
            (
                "left: {people_tracker: {ros__parameters: {a: 1}}, amcl: {ros__parameters: {b: 1}}}",
                false,
            ),
        ] {
            let text = format!("{section}\n/**: {{ros__parameters: {{a: 0}}}}");
            for (namespace, a) in [("/left", 1), ("/right", reaches_right.into())] {
                let expected = Values::from([("a".into(), Value::Integer(a))]);
                let name = format!("{namespace}/people_tracker");
                assert_eq!(yaml::parse_parameters(&text, &name).unwrap(), expected, "{section}");
                let node = Addressee { namespace, names: &["people_tracker"] };
                assert_eq!(yaml::parse(&text, node).unwrap(), expected, "{section}");
            }
        }
    }
}
