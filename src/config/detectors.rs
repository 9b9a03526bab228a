//! The keys that say what kind each detector is.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use crate::detectors::{DetectorConfig, KINDS};
use crate::settings::{Reader, Values};

const MAX_DETECTORS: usize = 1000;

/// The detectors' names, in alphabetical order.
pub(crate) fn names(reader: &mut Reader) -> Vec<String> {
    let names = reader.children("detectors");
    if (1..=MAX_DETECTORS).contains(&names.len()) {
        return names;
    }
    reader.error(
        "detectors",
        format!("must name from 1 to {MAX_DETECTORS} detectors, each with its topic"),
    );
    Vec::new()
}

/// Reads a detector's `type`, and the settings of that kind.
pub(crate) fn kind(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let names: Vec<_> = KINDS.iter().map(|kind| kind.name).zip(0..).collect();
    let index: usize =
        reader.group("Every detector").choice(("type", "the kind of input"), 0, &names);
    (KINDS[index].read)(reader)
}

/// The types that read each key.
static OWNERS: LazyLock<BTreeMap<String, Vec<&str>>> = LazyLock::new(|| {
    let (mut owners, nothing) = (BTreeMap::<_, Vec<_>>::new(), Values::new());
    for kind in KINDS {
        let mut reader = Reader::new(&nothing, Default::default());
        (kind.read)(&mut reader);
        reader.keys_since(0).for_each(|key| owners.entry(key).or_default().push(kind.name));
    }
    owners
});

/// Once a detector is read: a key of another type means that `type` is missing or wrong.
pub(crate) fn refuse_keys_of_other_types(reader: &mut Reader) {
    for key in reader.unread() {
        if let Some(types) = OWNERS.get(&key) {
            reader.refuse(&key, format!("is only for a detector of type {}", types.join(" or ")));
        }
    }
}
