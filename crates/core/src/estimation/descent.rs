//! Backpropagation, and AdamW with a cosine schedule.

use std::f32::consts::PI;

use rand::RngExt;
use rand_pcg::Pcg64Mcg as Random;

use super::network::{Layer, Perceptron};

const BATCH: usize = 128;
const WEIGHT_DECAY: f32 = 0.02;
/// Of an offset's loss, beside a class's.
const OFFSET_WEIGHT: f32 = 0.5;
/// Adam's β₁, the decay of the gradient's mean.
const BETA_1: f32 = 0.9;
/// Adam's β₂, the decay of its mean square.
const BETA_2: f32 = 0.995;
const WARM_UP_BATCHES: f32 = 500.0;

/// How long and how fast to learn.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub batches: usize,
    pub peak_rate: f32,
}

impl Schedule {
    /// peak · min(step / warm-up, 1) · (1 + cos(π · step / batches)) / 2
    ///
    /// The warm-up stands in for Adam's correction of its first steps.
    fn rate(self, step: usize) -> f32 {
        let warmth = (step as f32 / WARM_UP_BATCHES).min(1.0);
        self.peak_rate * warmth * (1.0 + (PI * step as f32 / self.batches as f32).cos()) / 2.0
    }
}

pub trait Example<const I: usize, const O: usize> {
    fn inputs(&self) -> [f32; I];

    /// The slope of its loss along each output.
    fn errors(&self, outputs: &[f32; O]) -> [f32; O];
}

/// The slope of Huber's loss of an offset.
pub fn huber(error: f32) -> f32 {
    OFFSET_WEIGHT * error.clamp(-1.0, 1.0)
}

/// He's initialisation.
pub fn initial<const I: usize, const H: usize, const O: usize>(
    random: &mut Random,
) -> Perceptron<I, H, O> {
    fn layer<const I: usize, const O: usize>(random: &mut Random) -> Layer<I, O> {
        let limit = (6.0 / I as f32).sqrt();
        Layer {
            biases: [0.0; O],
            weights: [[(); O]; I].map(|row| row.map(|()| random.random_range(-limit..limit))),
        }
    }
    Perceptron(layer(random), layer(random), layer(random))
}

/// Adds a layer's part of the gradient.
#[inline]
fn accumulate<const I: usize, const O: usize>(
    gradient: &mut Layer<I, O>,
    inputs: &[f32; I],
    errors: &[f32; O],
) {
    for (sum, error) in gradient.biases.iter_mut().zip(errors) {
        *sum += error;
    }
    for (sums, input) in gradient.weights.iter_mut().zip(inputs).filter(|(_, input)| **input != 0.0)
    {
        for (sum, error) in sums.iter_mut().zip(errors) {
            *sum += input * error;
        }
    }
}

/// The errors of the rectified units that feed a layer.
#[inline]
fn pass_back<const I: usize, const O: usize>(
    layer: &Layer<I, O>,
    inputs: &[f32; I],
    errors: &[f32; O],
) -> [f32; I] {
    std::array::from_fn(|unit| match inputs[unit] > 0.0 {
        true => layer.weights[unit].iter().zip(errors).map(|(weight, error)| weight * error).sum(),
        false => 0.0,
    })
}

pub fn add_gradient<const I: usize, const H: usize, const O: usize>(
    network: &Perceptron<I, H, O>,
    example: &impl Example<I, O>,
    gradient: &mut Perceptron<I, H, O>,
) {
    let inputs = example.inputs();
    let (first, second, outputs) = network.activations(&inputs);
    let errors = example.errors(&outputs);
    accumulate(&mut gradient.2, &second, &errors);
    let errors = pass_back(&network.2, &second, &errors);
    accumulate(&mut gradient.1, &first, &errors);
    accumulate(&mut gradient.0, &inputs, &pass_back(&network.1, &first, &errors));
}

/// Each batch is drawn from the sets of `mix`, in proportion to their weights.
pub fn descend<const I: usize, const H: usize, const O: usize>(
    network: &mut Perceptron<I, H, O>,
    mix: &[(&[impl Example<I, O>], f64)],
    schedule: Schedule,
    random: &mut Random,
) {
    let mix: Vec<_> = mix.iter().filter(|(examples, _)| !examples.is_empty()).collect();
    let total: f64 = mix.iter().map(|(_, weight)| weight).sum();
    let mut moments =
        network.numbers().map(|numbers| [(); 2].map(|()| vec![0.0f32; numbers.len()]));
    for step in 1..=schedule.batches {
        let mut gradient = Perceptron::ZERO;
        for (examples, weight) in &mix {
            for _ in 0..(BATCH as f64 * weight / total).ceil() as usize {
                add_gradient(
                    network,
                    &examples[random.random_range(0..examples.len())],
                    &mut gradient,
                );
            }
        }
        let rate = schedule.rate(step);
        for ((numbers, slopes), [means, squares]) in
            network.numbers().into_iter().zip(gradient.numbers()).zip(&mut moments)
        {
            for ((number, slope), (mean, square)) in
                numbers.iter_mut().zip(slopes).zip(means.iter_mut().zip(squares))
            {
                // The small terms keep a dead unit's moments from becoming subnormal, which is slow.
                *mean += (1.0 - BETA_1) * (*slope + 1e-12 - *mean);
                *square += (1.0 - BETA_2) * (*slope * *slope + 1e-12 - *square);
                *number -= rate * (*mean / (square.sqrt() + 1e-4) + WEIGHT_DECAY * *number);
            }
        }
    }
}
