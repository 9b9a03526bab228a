//! The small multilayer perceptron that judges a segment by its shape.
//!
//! Its file is [`FIRST_LINE`], and then each layer's biases and weights as little-endian `f32`.

use crate::geometry::Vec2;

pub(crate) const INPUTS: usize = 96;
const FIRST_LINE: &[u8] = b"people_tracker laser model 1\n";
/// `bench/laser/run train` makes it again.
const BUILT_IN: &[u8] = include_bytes!("people.model");
/// No weight of a sound model comes near this, and below it no sum can overflow.
const MAX_WEIGHT: f32 = 1e3;
/// The furthest that a person's centre can be from one of their segments, in metres.
const MAX_OFFSET: f64 = 0.5;

/// A fully connected layer, from `I` numbers to `O`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layer<const I: usize, const O: usize> {
    pub biases: [f32; O],
    pub weights: [[f32; O]; I],
}

impl<const I: usize, const O: usize> Layer<I, O> {
    const ZERO: Self = Self { biases: [0.0; O], weights: [[0.0; O]; I] };

    #[inline]
    fn apply(&self, inputs: &[f32; I]) -> [f32; O] {
        let mut sums = self.biases;
        for (input, weights) in inputs.iter().zip(&self.weights) {
            sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += input * weight);
        }
        sums
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut f32> {
        self.biases.iter_mut().chain(self.weights.as_flattened_mut())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Network(pub Layer<INPUTS, 48>, pub Layer<48, 24>, pub Layer<24, 3>);

/// What the network makes of one segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    /// The log odds that it is part of a person.
    pub log_odds: f64,
    /// From it to that person's centre, in the cutout's axes.
    pub offset: Vec2,
}

impl Network {
    pub(crate) const ZERO: Self = Self(Layer::ZERO, Layer::ZERO, Layer::ZERO);
    /// The outputs for an offset of one metre.
    pub(crate) const OFFSET_SCALE: f64 = 8.0;

    pub(crate) fn built_in() -> Self {
        Self::from_bytes(BUILT_IN).unwrap_or(Self::ZERO)
    }

    /// The output of each layer. The first two are rectified.
    #[inline]
    pub(crate) fn activations(&self, inputs: &[f32; INPUTS]) -> ([f32; 48], [f32; 24], [f32; 3]) {
        let first = self.0.apply(inputs).map(|sum| sum.max(0.0));
        let second = self.1.apply(&first).map(|sum| sum.max(0.0));
        (first, second, self.2.apply(&second))
    }

    pub(crate) fn predict(&self, inputs: &[f32; INPUTS]) -> Prediction {
        let [log_odds, x, y] = self.activations(inputs).2.map(f64::from);
        Prediction {
            log_odds,
            offset: (Vec2::new(x, y) / Self::OFFSET_SCALE).cap_magnitude(MAX_OFFSET),
        }
    }

    /// Every bias and weight, in the order of the file.
    pub(crate) fn numbers(&mut self) -> impl Iterator<Item = &mut f32> {
        self.0.numbers().chain(self.1.numbers()).chain(self.2.numbers())
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, &'static str> {
        let body = bytes
            .strip_prefix(FIRST_LINE)
            .ok_or("not a model that `people_tracker laser fit` wrote")?;
        let mut network = Self::ZERO;
        for (number, word) in network.numbers().zip(body.as_chunks().0) {
            *number = f32::from_le_bytes(*word);
        }
        let is_sound = body.len() == size_of::<Self>()
            && network.numbers().all(|number| number.abs() < MAX_WEIGHT);
        is_sound.then_some(network).ok_or("this model is damaged; fit it again")
    }

    pub(crate) fn into_bytes(mut self) -> Vec<u8> {
        FIRST_LINE
            .iter()
            .copied()
            .chain(self.numbers().flat_map(|number| number.to_le_bytes()))
            .collect()
    }
}
