//! Finding a bag's tf where a robot publishes it in a namespace.

use std::collections::BTreeSet;

use crate::formats::bag::Bag;
use crate::messages::tf;

/// Renames one namespace's tf topics to the usual ones, where the bag lacks those. It takes the
/// namespace that holds most of `topics`. Returns that, or a sentence if several would do.
pub(crate) fn find_tf(bag: &mut Bag, topics: &[String]) -> Result<Option<String>, String> {
    let has = |name: &str| bag.topics().iter().any(|topic| topic.name == name);
    let lacking: Vec<&str> =
        [tf::TOPIC, tf::STATIC_TOPIC].into_iter().filter(|name| !has(name)).collect();
    let of_tf = bag.topics().iter().filter(|topic| topic.type_name == tf::TYPE);
    let namespaces: BTreeSet<&str> = of_tf
        .filter_map(|topic| lacking.iter().find_map(|name| topic.name.strip_suffix(name)))
        .collect();
    let holds = |namespace: &&str| {
        let inside = format!("{namespace}/");
        topics.iter().filter(|topic| topic.starts_with(&inside)).count()
    };
    let most = namespaces.iter().map(holds).max();
    let best: Vec<&str> = namespaces.into_iter().filter(|one| Some(holds(one)) == most).collect();
    let namespace = match best[..] {
        [] => return Ok(None),
        [one] => one.to_owned(),
        [first, ..] => {
            return Err(format!(
                "the bag has tf in each of {}, and none of it is used; choose with \
                 `track --remap {first}/tf:=/tf --remap {first}/tf_static:=/tf_static`",
                best.join(", ")
            ));
        }
    };
    for name in lacking {
        bag.rename(&format!("{namespace}{name}"), name);
    }
    Ok(Some(namespace))
}
