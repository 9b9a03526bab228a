//! What the followed person looks like and is called.

use std::sync::Arc;

use crate::engine::{Person, Report};
use crate::geometry::Stamp;
use crate::tracking::{Appearance, AppearanceScale, blend};

/// Seconds between two updates.
const PERIOD: f64 = 0.5;
/// A look with a lower likelihood ratio is not learnt from.
const LEAST_LIKENESS: f64 = 0.1;
/// The likelihood ratio of the same name. Another name says nothing: it may be a detector's id,
/// which changes when that loses someone.
const SAME_NAME: f64 = 200.0;
/// The share of people who are taken to look like this one, until others have been seen.
const PRIOR_LOOKALIKES: f64 = 0.01;
/// What is left of the counts of others after each new one.
const FADE: f64 = 0.999;

pub(super) struct Look {
    appearance: Appearance,
    name: Option<Arc<str>>,
    updated: Stamp,
    /// Fading counts of the others' looks that have been seen, and of those that were like this one.
    others: f64,
    lookalikes: f64,
}

impl Look {
    pub(super) fn new(person: &Person, now: Stamp) -> Self {
        let Person { appearance, name, .. } = person.clone();
        Self { appearance, name, updated: now, others: 0.0, lookalikes: 0.0 }
    }

    /// The likelihood ratio for the followed person.
    pub(super) fn likeness(&self, person: &Person, looks: &AppearanceScale) -> f64 {
        if self.name.is_some() && self.name == person.name {
            return SAME_NAME;
        }
        // Where many look alike, a look proves little.
        let most = (1.0 + self.others) / (PRIOR_LOOKALIKES + self.lookalikes);
        looks.likeness(&self.appearance, &person.appearance).min(most)
    }

    pub(super) fn learn(&mut self, own: &Person, report: &Report) {
        if report.steady().since(self.updated).abs() < PERIOD {
            return;
        }
        self.updated = report.steady();
        let looks = &report.looks;
        let others = report.people.iter().filter(|other| other.id != own.id);
        self.name = own.name.clone().or(self.name.take());
        if let Some(seen) = &own.appearance
            && looks.likeness(&self.appearance, &own.appearance) > LEAST_LIKENESS
        {
            self.appearance = Some(blend(self.appearance.as_deref(), seen));
        }
        for other in others.filter(|other| other.appearance.is_some() && self.appearance.is_some())
        {
            let is_alike = looks.likeness(&self.appearance, &other.appearance) > 1.0;
            self.others = FADE * (self.others + 1.0);
            self.lookalikes = FADE * (self.lookalikes + f64::from(is_alike));
        }
    }
}
