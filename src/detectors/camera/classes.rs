//! Keeping the detections that are of people.

use std::collections::BTreeSet;

use crate::engine::{Outbox, Problem};
use crate::messages::vision::Found;
use crate::settings::settings;

/// A filter that has passed nothing is suspect after this many detections of named classes, which
/// an empty room gives too, and after this many of numbered ones.
const SUSPICIOUS: usize = 100;
const SUSPICIOUS_NUMBERS: usize = 5;
/// The most classes that a warning lists.
const LISTED: usize = 8;

settings! {
    /// Passes the detections whose best hypothesis is one of some classes.
    #[derive(Clone, Debug)]
    pub(super) struct ClassFilter {
        /// The `class_id`s to keep, in any letter case; `"*"` keeps all.
        ///
        /// The default is what common models call a person. `0` is its number in COCO.
        classes: Vec<String> = ["person", "pedestrian", "human", "0"].map(String::from).into()
            => names(),
        /// How many it has refused and their classes, until it passes one.
        refused: Option<(usize, BTreeSet<String>)> = Some((0, BTreeSet::new())),
    }
}

impl ClassFilter {
    /// Leaves the detections that pass, as any without a class does.
    pub(super) fn apply<B>(&mut self, detections: &mut Vec<Found<B>>, outbox: &mut Outbox) {
        let before = self.refused.as_ref().map_or(0, |refused| refused.0);
        detections.retain(|found| {
            let class = found.best().map_or("", |best| best.class_id.trim());
            let wanted = |name: &String| name == "*" || name.eq_ignore_ascii_case(class);
            let passes = class.is_empty() || self.classes.iter().any(wanted);
            self.refused.take_if(|_| passes);
            if let Some((count, seen)) = &mut self.refused {
                *count += 1;
                seen.extend((seen.len() < LISTED).then(|| format!("{class:.40}")));
            }
            passes
        });
        let Some((count, seen)) = self.refused.as_ref().filter(|refused| refused.0 > before) else {
            return;
        };
        let are_numbers = seen.iter().all(|class| class.parse::<u32>().is_ok());
        let hint = match are_numbers {
            true if *count >= SUSPICIOUS_NUMBERS => {
                " (it is 15 in MobileNet-SSD, and 1 in models that count from 1)"
            }
            false if (before + 1..=*count).contains(&SUSPICIOUS) => "",
            _ => return,
        };
        outbox.problems.push(Problem::NoClassMatches {
            count: *count,
            seen: format!("{seen:?}"),
            wanted: format!("{:?}", self.classes),
            hint,
        });
    }
}
