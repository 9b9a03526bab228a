//! Which sections of a YAML file are meant for a node, and their settings as dotted keys.

use std::collections::BTreeSet;

use super::value::{Value, Values};

pub(super) enum Node {
    Leaf(Value),
    Map(Vec<(String, Node)>),
}

const PARAMETERS: &str = "ros__parameters";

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
fn choose_namespace(entries: &mut Vec<(String, Node)>, node: Addressee<'_>) -> Result<(), String> {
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

fn flatten(node: Node, key: &str, names: &[&str], values: &mut Values) {
    let mut entries = match node {
        Node::Leaf(value) if !key.is_empty() => return drop(values.insert(key.into(), value)),
        Node::Leaf(_) => return,
        Node::Map(entries) if entries.is_empty() => {
            return flatten(Node::Leaf(Value::Unset), key, names, values);
        }
        Node::Map(entries) => entries,
    };
    // What is merged in, or holds for every node, comes first so that the specific wins.
    entries.sort_by_key(|(name, _)| name != "<<" && !name.ends_with('*'));
    let has_section = key.is_empty() && entries.iter().any(|(name, _)| is_section(name, names));
    for (name, node) in entries {
        let name = name.trim();
        if name == "<<" || (key.is_empty() && is_section(name, names)) {
            flatten(node, key, names, values);
        } else if !(has_section && belongs_to_another_node(name, &node)) {
            let name = if ["detectors", "zones", "lines"].contains(&key) || name.contains('.') {
                name.into()
            } else {
                name.to_lowercase()
            };
            let key = if key.is_empty() { name } else { format!("{key}.{name}") };
            flatten(node, &key, names, values);
        }
    }
}

fn belongs_to_another_node(name: &str, node: &Node) -> bool {
    let has_parameters = |entries: &[(String, Node)]| entries.iter().any(|e| e.0 == PARAMETERS);
    ["to_pose_array", "people_tracker", "bayes_people_tracker"].contains(&name)
        || matches!(node, Node::Map(entries) if has_parameters(entries))
}

/// Joins namespaces that are written as levels: `left: {tracker: {ros__parameters: ..}}` becomes
/// `left/tracker: {ros__parameters: ..}`.
fn join_namespaces(entries: Vec<(String, Node)>) -> Vec<(String, Node)> {
    fn leads_to_parameters(node: &Node) -> bool {
        matches!(node, Node::Map(entries) if entries.iter().any(|(key, node)| key == PARAMETERS || leads_to_parameters(node)))
    }
    let join = |(key, node): (String, Node)| match node {
        Node::Map(inner)
            if inner.iter().any(|(key, node)| key != PARAMETERS && leads_to_parameters(node)) =>
        {
            let under = |(name, node): (String, Node)| match name == PARAMETERS {
                true => (key.clone(), Node::Map(vec![(name, node)])),
                false => (
                    format!("{}/{}", key.trim_end_matches('/'), name.trim_start_matches('/')),
                    node,
                ),
            };
            join_namespaces(inner.into_iter().map(under).collect())
        }
        node => vec![(key, node)],
    };
    entries.into_iter().flat_map(join).collect()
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
pub(super) fn for_node(mut root: Node, node: Addressee<'_>) -> Result<Values, String> {
    if let Node::Map(entries) = &mut root {
        *entries = join_namespaces(std::mem::take(entries));
        choose_namespace(entries, node)?;
    }
    let mut values = Values::new();
    flatten(root, "", node.names, &mut values);
    Ok(values)
}

/// The parameters for the node of this full name, from a ROS parameter file.
pub(super) fn for_ros_node(root: Node, node: &str) -> Values {
    let (Node::Map(entries), mut values) = (root, Values::new()) else { return Values::new() };
    let mut sections = join_namespaces(entries);
    sections.retain(|(key, _)| matches(key, node));
    // The more exactly a section names its node, the later it comes, and so wins.
    sections.sort_by_key(|(key, _)| {
        (!key.contains('*'), key.split('/').filter(|word| !word.contains('*')).count())
    });
    sections.into_iter().for_each(|(_, section)| flatten(section, "", &[], &mut values));
    values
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
