//! The network that judges a segment by its shape.

use crate::estimation::network::Perceptron;
use crate::geometry::Vec2;

pub(crate) const INPUTS: usize = 96;
const FIRST_LINE: &[u8] = b"people_tracker laser model 1\n";
/// `bench/laser/run train` makes it again.
const BUILT_IN: &[u8] = include_bytes!("people.model");
/// The furthest that a person's centre can be from one of their segments, in metres.
const MAX_OFFSET: f64 = 0.5;

pub(crate) type Network = Perceptron<INPUTS, 48, 3>;

/// What the network makes of one segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    /// The log odds that it is part of a person.
    pub log_odds: f64,
    /// From it to that person's centre, in the cutout's axes.
    pub offset: Vec2,
}

impl Network {
    /// The outputs for an offset of one metre.
    pub(crate) const OFFSET_SCALE: f64 = 8.0;

    pub(crate) fn built_in() -> Self {
        Self::from_bytes(BUILT_IN).expect("the model that is compiled in is whole")
    }

    pub(crate) fn predict(&self, inputs: &[f32; INPUTS]) -> Prediction {
        let [log_odds, x, y] = self.activations(inputs).2.map(f64::from);
        Prediction {
            log_odds,
            offset: (Vec2::new(x, y) / Self::OFFSET_SCALE).cap_magnitude(MAX_OFFSET),
        }
    }

    /// Its file is [`FIRST_LINE`], and then its weights.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, &'static str> {
        let body = bytes
            .strip_prefix(FIRST_LINE)
            .ok_or("not a model that `people_tracker laser fit` wrote")?;
        Self::from_weights(body).ok_or("this model is damaged; fit it again")
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        [FIRST_LINE, &self.into_weights()].concat()
    }
}
