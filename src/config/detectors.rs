//! Reading the section `detectors`: each one's kind, and what every kind has.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::detectors::KINDS;
use crate::settings::{Reader, Values, settings};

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

settings! {
    /// What is read of a detector before the settings of its kind.
    pub(super) struct Head {
        /// The kind of input.
        ///
        /// It is an index into [`KINDS`].
        pub kind: usize = 0 => choice(&kind_names()).key("type").main(),
        /// Also publish what it finds, for a tracker on another machine.
        pub detections_topic: Option<String> => topic(),
    }
}

fn kind_names() -> Vec<(&'static str, usize)> {
    KINDS.iter().map(|kind| kind.name).zip(0..).collect()
}

/// The types that read each key.
static OWNERS: LazyLock<BTreeMap<String, Vec<&str>>> = LazyLock::new(|| {
    let mut owners = BTreeMap::<_, Vec<_>>::new();
    let nothing = Values::new();
    for kind in KINDS {
        let mut reader = Reader::new(&nothing, Default::default());
        (kind.read)(&mut reader);
        for key in reader.keys_since(0) {
            owners.entry(key).or_default().push(kind.name);
        }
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
