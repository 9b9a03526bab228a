//! Whether a track is a person: one small network, from the track's running statistics to the
//! probabilities of a person, a fixed object, a duplicate and nothing.
//!
//! Nothing that it says flows back into the tracks. `cargo xtask judge` trains it.

mod inputs;

use std::sync::{Arc, LazyLock};

pub use inputs::{GROUPS, INPUTS, Inputs};
pub(super) use inputs::{Moment, inputs_of};

use crate::estimation::network::Perceptron;

/// Its outputs are the log probabilities of [`Verdict`]'s four classes, but for a constant.
pub type Network = Perceptron<INPUTS, 32, 4>;

static BUILT_IN: LazyLock<Judge> = LazyLock::new(|| {
    // After the inputs have changed, the old weights no longer fit. The training must still be able to run.
    Judge::new(Network::from_weights(include_bytes!("judge.weights")).unwrap_or(Network::ZERO))
});

/// Why something that is detected is not published.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Doubt {
    FixedObject,
    Duplicate,
    WeakDetections,
    InWall,
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::FixedObject => "it stays in one place, and is not detected as people are",
            Self::Duplicate => "it is a second track of someone nearby",
            Self::WeakDetections => "its detections are too few or too weak for a person's",
            Self::InWall => "the map has a wall there",
        })
    }
}

/// Probabilities that add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Verdict {
    pub person: f64,
    pub fixed_object: f64,
    pub duplicate: f64,
    pub nothing: f64,
}

impl Verdict {
    pub(super) const FIXED_OBJECT: Self =
        Self { person: 0.0, fixed_object: 1.0, duplicate: 0.0, nothing: 0.0 };

    /// What it most likely is, if it is no person.
    pub fn doubt(&self) -> Doubt {
        if self.nothing > self.fixed_object.max(self.duplicate) {
            Doubt::WeakDetections
        } else if self.duplicate > self.fixed_object {
            Doubt::Duplicate
        } else {
            Doubt::FixedObject
        }
    }
}

/// The softmax of the network's outputs.
pub fn probabilities(outputs: &[f32; 4]) -> [f32; 4] {
    let largest = outputs.iter().copied().fold(f32::MIN, f32::max);
    let weights = outputs.map(|output| (output - largest).exp());
    let total: f32 = weights.iter().sum();
    weights.map(|weight| weight / total)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn classify(network: &Network, inputs: &Inputs) -> [f32; 4] {
    probabilities(&network.activations(inputs).2)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Judge(Arc<Network>);

impl Default for Judge {
    fn default() -> Self {
        BUILT_IN.clone()
    }
}

impl Judge {
    pub fn new(network: Network) -> Self {
        Self(Arc::new(network))
    }

    pub fn verdict(&self, inputs: &Inputs) -> Verdict {
        let [person, fixed_object, duplicate, nothing] = classify(&self.0, inputs).map(f64::from);
        Verdict { person, fixed_object, duplicate, nothing }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_built_in_weights_fit_the_inputs() {
        assert_eq!(GROUPS.iter().map(|(_, count)| count).sum::<usize>(), INPUTS);
        assert_ne!(*Judge::default().0, Network::ZERO, "run `cargo xtask judge --write`");
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(200))]
        #[test]
        fn any_inputs_give_probabilities(inputs in prop::collection::vec(-4.0f32..4.0, INPUTS)) {
            let Verdict { person, fixed_object, duplicate, nothing } =
                Judge::default().verdict(&inputs.try_into().unwrap());
            prop_assert!((0.0..=1.0).contains(&person));
            prop_assert!((person + fixed_object + duplicate + nothing - 1.0).abs() < 1e-5);
        }
    }
}
