//! Backpropagation, and AdamW with a cosine schedule.

use std::f32::consts::PI;

use rand::RngExt;

use super::examples::{Example, Examples};
use crate::laser::{Layer, Network, logistic};
use crate::sim::Random;

const BATCH: usize = 128;
const WEIGHT_DECAY: f32 = 0.02;
/// Of the offset's loss, beside the class's.
const OFFSET_WEIGHT: f32 = 0.5;
/// Adam's rates of forgetting, of the gradient and of its square.
const BETAS: (f32, f32) = (0.9, 0.995);

/// He's initialisation.
pub(super) fn initial(random: &mut Random) -> Network {
    fn layer<const I: usize, const O: usize>(random: &mut Random) -> Layer<I, O> {
        let limit = (6.0 / I as f32).sqrt();
        Layer {
            biases: [0.0; O],
            weights: [[(); O]; I].map(|row| row.map(|()| random.random_range(-limit..limit))),
        }
    }
    Network(layer(random), layer(random), layer(random))
}

/// Adds a layer's part of the gradient.
#[inline]
fn accumulate<const I: usize, const O: usize>(
    gradient: &mut Layer<I, O>,
    inputs: &[f32; I],
    errors: &[f32; O],
) {
    gradient.biases.iter_mut().zip(errors).for_each(|(sum, error)| *sum += error);
    for (sums, input) in gradient.weights.iter_mut().zip(inputs).filter(|(_, input)| **input != 0.0)
    {
        sums.iter_mut().zip(errors).for_each(|(sum, error)| *sum += input * error);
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

/// The loss is the cross-entropy of the class, plus Huber's loss of the offset.
fn add_gradient(network: &Network, example: &Example, gradient: &mut Network) {
    let (first, second, outputs) = network.activations(&example.inputs);
    let mut errors = [logistic(outputs[0].into()) as f32 - f32::from(example.is_person), 0.0, 0.0];
    for (axis, wanted) in example.offset.iter().flatten().enumerate() {
        errors[axis + 1] = OFFSET_WEIGHT
            * (outputs[axis + 1] - (wanted * Network::OFFSET_SCALE) as f32).clamp(-1.0, 1.0);
    }
    accumulate(&mut gradient.2, &second, &errors);
    let errors = pass_back(&network.2, &second, &errors);
    accumulate(&mut gradient.1, &first, &errors);
    accumulate(&mut gradient.0, &example.inputs, &pass_back(&network.1, &first, &errors));
}

/// Each batch is drawn from the sets of `mix`, in proportion to their weights.
pub(super) fn descend(
    network: &mut Network,
    mix: &[(&Examples, f64)],
    (batches, peak_rate): (usize, f32),
    random: &mut Random,
) {
    let mix: Vec<_> = mix.iter().filter(|(examples, _)| !examples.is_empty()).collect();
    let total: f64 = mix.iter().map(|(_, weight)| weight).sum();
    let mut moments = vec![(0.0f32, 0.0f32); network.numbers().count()];
    for step in 1..=batches {
        let mut gradient = Network::ZERO;
        for (examples, weight) in &mix {
            for _ in 0..(BATCH as f64 * weight / total).ceil() as usize {
                add_gradient(
                    network,
                    &examples[random.random_range(0..examples.len())],
                    &mut gradient,
                );
            }
        }
        // The warm-up stands in for Adam's correction of its first steps.
        let rate = peak_rate
            * (step as f32 / 500.0).min(1.0)
            * (1.0 + (PI * step as f32 / batches as f32).cos())
            / 2.0;
        for ((number, slope), (mean, square)) in
            network.numbers().zip(gradient.numbers()).zip(&mut moments)
        {
            // The small terms keep a dead unit's moments from becoming subnormal, which is slow.
            *mean += (1.0 - BETAS.0) * (*slope + 1e-12 - *mean);
            *square += (1.0 - BETAS.1) * (*slope * *slope + 1e-12 - *square);
            *number -= rate * (*mean / (square.sqrt() + 1e-4) + WEIGHT_DECAY * *number);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::geometry::Vec2;

    #[test]
    fn the_gradient_is_the_slope_of_the_loss() {
        let mut random = Random::seed_from_u64(1);
        let network = initial(&mut random);
        let inputs = std::array::from_fn(|_| random.random_range(-0.3..0.3));
        let example = Example { inputs, is_person: true, offset: Some(Vec2::new(0.05, -0.3)) };
        let loss = |network: &Network| {
            let [log_odds, x, y] = network.activations(&inputs).2;
            let huber = |error: f32| {
                if error.abs() < 1.0 { error * error / 2.0 } else { error.abs() - 0.5 }
            };
            (-log_odds).exp().ln_1p() + 0.5 * (huber(x - 0.4) + huber(y + 2.4))
        };
        let mut gradient = Network::ZERO;
        add_gradient(&network, &example, &mut gradient);
        for (index, slope) in gradient.numbers().enumerate().step_by(29) {
            let moved = |by: f32| {
                let mut network = network.clone();
                *network.numbers().nth(index).unwrap() += by;
                loss(&network)
            };
            assert!(((moved(1e-3) - moved(-1e-3)) / 2e-3 - *slope).abs() < 0.01, "{index}");
        }
    }
}
