//! A small multilayer perceptron, such as the laser and the LiDAR judge shapes with.

/// No weight of a sound model comes near this, and below it no sum can overflow.
const MAX_WEIGHT: f32 = 1e3;
/// A layer with more inputs than this is taken to get mostly zeros.
const SPARSE: usize = 200;

/// A fully connected layer, from `I` numbers to `O`.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer<const I: usize, const O: usize> {
    pub biases: [f32; O],
    pub weights: [[f32; O]; I],
}

impl<const I: usize, const O: usize> Layer<I, O> {
    const ZERO: Self = Self { biases: [0.0; O], weights: [[0.0; O]; I] };

    #[inline(always)]
    fn apply(&self, inputs: &[f32; I]) -> [f32; O] {
        let mut sums = self.biases;
        if I > SPARSE {
            // Listing them first saves a branch that cannot be predicted.
            let mut used = [0u16; I];
            let mut count = 0;
            for (index, input) in (0..).zip(inputs) {
                used[count] = index;
                count += usize::from(*input != 0.0);
            }
            for &index in &used[..count] {
                add_scaled(
                    &mut sums,
                    &self.weights[usize::from(index)],
                    inputs[usize::from(index)],
                );
            }
        } else {
            for (weights, &input) in self.weights.iter().zip(inputs) {
                add_scaled(&mut sums, weights, input);
            }
        }
        sums
    }
}

#[inline(always)]
fn add_scaled<const O: usize>(sums: &mut [f32; O], weights: &[f32; O], input: f32) {
    for (sum, weight) in sums.iter_mut().zip(weights) {
        *sum += input * weight;
    }
}

/// From `I` inputs, through layers of `H` and of 24 units, to `O` outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Perceptron<const I: usize, const H: usize, const O: usize>(
    pub Layer<I, H>,
    pub Layer<H, 24>,
    pub Layer<24, O>,
);

impl<const I: usize, const H: usize, const O: usize> Perceptron<I, H, O> {
    pub const ZERO: Self = Self(Layer::ZERO, Layer::ZERO, Layer::ZERO);

    /// The output of each layer. The first two are rectified.
    #[inline(always)]
    pub fn activations(&self, inputs: &[f32; I]) -> ([f32; H], [f32; 24], [f32; O]) {
        let first = self.0.apply(inputs).map(|sum| sum.max(0.0));
        let second = self.1.apply(&first).map(|sum| sum.max(0.0));
        (first, second, self.2.apply(&second))
    }

    /// Each layer's biases, and then its weights.
    pub fn numbers(&mut self) -> [&mut [f32]; 6] {
        let Self(a, b, c) = self;
        [
            &mut a.biases,
            a.weights.as_flattened_mut(),
            &mut b.biases,
            b.weights.as_flattened_mut(),
            &mut c.biases,
            c.weights.as_flattened_mut(),
        ]
    }

    /// From its numbers as little-endian `f32`; `None` if they are damaged.
    pub fn from_weights(bytes: &[u8]) -> Option<Self> {
        let mut network = Self::ZERO;
        for (number, word) in network.numbers().into_iter().flatten().zip(bytes.as_chunks().0) {
            *number = Some(f32::from_le_bytes(*word)).filter(|number| number.abs() < MAX_WEIGHT)?;
        }
        (bytes.len() == size_of::<Self>()).then_some(network)
    }

    pub fn into_weights(mut self) -> Vec<u8> {
        self.numbers().into_iter().flatten().flat_map(|number| number.to_le_bytes()).collect()
    }
}

/// The probability that has these log odds.
#[inline]
pub fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}
