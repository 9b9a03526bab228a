//! The network that judges a segment by its shape.

use people_tracker_core::estimation::network::Perceptron;
use people_tracker_core::geometry::Vec2;

pub const INPUTS: usize = 96;
const FIRST_LINE: &[u8] = b"people_tracker laser model 1\n";
/// `bench/laser/run train` makes it again.
const BUILT_IN: &[u8] = include_bytes!("people.model");
/// The furthest that a person's centre can be from one of their segments, in metres.
const MAX_OFFSET: f64 = 0.5;

pub type Network = Perceptron<INPUTS, 48, 3>;

/// What the network makes of one segment.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    /// The log odds that it is part of a person.
    pub log_odds: f64,
    /// From it to that person's centre, in the cutout's axes.
    pub offset: Vec2,
}

/// The outputs for an offset of one metre.
pub const OFFSET_SCALE: f64 = 8.0;

pub fn built_in() -> Network {
    from_bytes(BUILT_IN).expect("the model that is compiled in is whole")
}

pub(super) fn predict(network: &Network, inputs: &[f32; INPUTS]) -> Prediction {
    let [log_odds, x, y] = network.activations(inputs).2.map(f64::from);
    Prediction { log_odds, offset: (Vec2::new(x, y) / OFFSET_SCALE).cap_magnitude(MAX_OFFSET) }
}

/// A model's file is one line that names the format, and then the weights.
pub fn from_bytes(bytes: &[u8]) -> Result<Network, &'static str> {
    let body = bytes
        .strip_prefix(FIRST_LINE)
        .ok_or("not a model that `people_tracker laser fit` wrote")?;
    Network::from_weights(body).ok_or("this model is damaged; fit it again")
}

pub fn to_bytes(network: Network) -> Vec<u8> {
    [FIRST_LINE, &network.into_weights()].concat()
}
