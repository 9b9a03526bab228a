//! YAML into flat, dotted settings, within limits of size, depth and alias expansion.

use indexmap::IndexMap;
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::granit_parser::ErrorKind;
use serde_saphyr::localizer::ExternalMessageSource;
use serde_saphyr::{Error, MergeKeyPolicy, NonFiniteFloatPolicy};

use super::sections::{Addressee, Entries, Node, for_node, for_ros_node};
use super::value::Values;

pub const MAX_BYTES: u64 = 1 << 20;
const MAX_DEPTH: usize = 32;
/// The most keys and values together, after aliases are expanded.
const MAX_NODES: usize = 200_000;
/// The most bytes of text after that, and the most of all dotted keys together.
const MAX_TEXT: usize = 16 << 20;
const MAX_KEY_BYTES: usize = 200;

/// `{x: 0,2}` is the key `x` with 0, and then the key `2`.
const DECIMAL_COMMA: &str = "between braces, write decimals with a point";

/// The settings in `text` that are meant for `node`.
pub fn parse(text: &str, node: Addressee<'_>) -> Result<Values, String> {
    for_node(top_level(text)?, node)
}

/// The parameters that the text of a ROS parameter file has for the node of this full name.
pub fn parse_parameters(text: &str, node: &str) -> Result<Values, String> {
    for_ros_node(top_level(text)?, node)
}

/// The file's entries in its own order, which decides between sections that are equally specific.
fn top_level(text: &str) -> Result<Entries, String> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_depth: MAX_DEPTH,
            flow_nesting_limit: MAX_DEPTH,
            max_nodes: MAX_NODES,
            max_total_scalar_bytes: MAX_TEXT,
            // A thousand detectors may share one anchor.
            enforce_alias_anchor_ratio: false,
        },
        // `<<` is merged key by key, when the sections are flattened.
        merge_keys: MergeKeyPolicy::AsOrdinary,
        // `y`, `null`, `007` and `1_2` can be names, and `.nan` is for a setting's own rule to refuse.
        strict_booleans: true,
        null_as_string: true,
        leading_zero_numbers_as_strings: true,
        allow_numeric_underscores: false,
        non_finite_float_policy: NonFiniteFloatPolicy::AsString,
        // `!include` and its like would otherwise be dropped without a word.
        reject_unsupported_tags: true,
        with_snippet: false,
    };
    // Text pasted from a web page has no-break spaces, which YAML does not take for spaces.
    let text = text.replace('\u{a0}', " ");
    let root: Option<IndexMap<String, Node>> =
        serde_saphyr::from_str_with_options(&text, options).map_err(|error| explain(&error))?;
    let entries: Entries = root.into_iter().flatten().collect();
    let mut key_bytes = 0;
    for (key, node) in &entries {
        check_keys(key, node, "", &mut key_bytes)?;
    }
    Ok(entries)
}

/// Checks `key`, which lies in `section`, and the keys under it. `total` counts their full names.
fn check_keys(key: &str, node: &Node, section: &str, total: &mut usize) -> Result<(), String> {
    if key.len() > MAX_KEY_BYTES {
        return Err(format!("a key is longer than {MAX_KEY_BYTES} bytes"));
    }
    let name = format!("{section}{key}");
    if is_digits(key) && node.is_null() {
        return Err(format!("{name}: {DECIMAL_COMMA}"));
    }
    *total += name.len();
    if *total > MAX_TEXT {
        return Err(too_large());
    }
    for (key, node) in node.as_object().into_iter().flatten() {
        check_keys(key, node, &format!("{name}."), total)?;
    }
    Ok(())
}

fn is_digits(key: &str) -> bool {
    key.parse::<u32>().is_ok()
}

fn too_large() -> String {
    format!("expands past the limit of {MAX_NODES} keys and values or {MAX_TEXT} bytes")
}

/// The parser's message, or one that states the limit or the remedy.
fn explain(error: &Error) -> String {
    let too_deep = format!("nested deeper than the limit of {MAX_DEPTH}");
    let problem = match error.original_error() {
        Error::Budget { breach: BudgetBreach::Depth { .. }, .. } => too_deep,
        Error::ExternalMessage { source, .. } if is_too_deep(source) => too_deep,
        Error::Budget { .. } | Error::AliasReplayLimitExceeded { .. } => too_large(),
        Error::DuplicateMappingKey { key: Some(key), .. } if is_digits(key) => DECIMAL_COMMA.into(),
        Error::DuplicateMappingKey { key: Some(key), .. } => format!("{key} is given twice"),
        Error::Unexpected { expected: "mapping start", .. } => "expected `key: value`".into(),
        Error::MultipleDocuments { .. } => "a second document starts; remove the ---".into(),
        _ => return error.to_string(),
    };
    match error.location() {
        Some(at) => format!("{problem} at line {}, column {}", at.line(), at.column()),
        None => problem,
    }
}

/// Brackets are counted by the scanner, which runs ahead of the budget.
fn is_too_deep(source: &ExternalMessageSource) -> bool {
    matches!(source, ExternalMessageSource::Parser(scan)
        if matches!(scan.kind(), ErrorKind::RecursionLimitExceeded))
}
