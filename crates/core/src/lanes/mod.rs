//! The same arithmetic on several items at once, in the processor's vector registers.
//!
//! The arithmetic is written for one item, in plain `f32` and without branches, and the compiler
//! makes vector code of a loop over the lanes. That takes every function in the loop to be
//! `#[inline(always)]`, and its lanes to be arguments or locals. `#[multiversion]` compiles it again
//! for AVX2, which is chosen at run time. Each processor does the same operations in the same order, so all give the
//! same results.

use std::array::from_fn;

use wide::f32x4;

pub(crate) const LANES: usize = 8;

/// `N` numbers of each item, laid out number by number.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Lanes<const N: usize>([[f32; LANES]; N]);

impl<const N: usize> Lanes<N> {
    pub(crate) const ZERO: Self = Self([[0.0; LANES]; N]);

    /// The first items, and zeros in any lanes that are left.
    #[inline(always)]
    pub(crate) fn of(items: impl Iterator<Item = [f32; N]>) -> Self {
        let mut lanes = Self::ZERO;
        (0..LANES).zip(items).for_each(|(lane, item)| lanes.set(lane, item));
        lanes
    }

    #[inline(always)]
    pub(crate) fn get(&self, lane: usize) -> [f32; N] {
        let mut item = [0.0; N];
        for (number, lanes) in item.iter_mut().zip(&self.0) {
            *number = lanes[lane];
        }
        item
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, item: [f32; N]) {
        for (lanes, number) in self.0.iter_mut().zip(&item) {
            lanes[lane] = *number;
        }
    }
}

/// Four numbers of each item. These move in and out with a few shuffles.
impl Lanes<4> {
    #[inline(always)]
    pub(crate) fn gather(&mut self, item: impl Fn(usize) -> [f32; 4]) {
        for first in [0, 4] {
            let items = [item(first), item(first + 1), item(first + 2), item(first + 3)];
            let turned = f32x4::transpose(items.map(f32x4::new));
            for (lanes, four) in self.0.iter_mut().zip(turned) {
                lanes[first..first + 4].copy_from_slice(four.as_array_ref());
            }
        }
    }

    /// Writes each lane to the `part` of its owner. There may be fewer owners than lanes.
    #[inline(always)]
    pub(crate) fn scatter<T>(&self, owners: &mut [T], part: impl Fn(&mut T) -> &mut [f32; 4]) {
        for first in [0, 4] {
            let four = |number: usize| from_fn(|lane| self.0[number][first + lane]).into();
            for (lane, item) in (first..).zip(f32x4::transpose(from_fn(four))) {
                if let Some(owner) = owners.get_mut(lane) {
                    *part(owner) = item.to_array();
                }
            }
        }
    }
}

/// The larger and the smaller of two numbers, neither of which is NaN. Unlike `f32::max`, each is
/// one instruction.
#[inline(always)]
pub fn max<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn min<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// Adding this rounds to a whole number, and leaves that in the lowest bits.
const ROUNDER: f32 = (3 << 22) as f32;

/// The whole part of a number from 0 to 65,535. Of a whole number it may be one less, but not below 0.
#[inline(always)]
pub(crate) fn floor(x: f32) -> u32 {
    (max(x - 0.5, 0.0) + ROUNDER).to_bits() & 0xffff
}

/// eˣ to five digits, for x from −80 to 0. Unlike `f32::exp`, it calls nothing.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let series =
        1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_has_five_digits() {
        for x in (0..=8000).map(|step| -0.01 * step as f32) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
        }
    }

    #[test]
    fn what_is_gathered_is_in_its_lane_and_is_scattered_back() {
        let item = |lane: usize| from_fn(|number| (10 * lane + number) as f32);
        let (mut lanes, mut five) = (Lanes::ZERO, [[0.0; 4]; 5]);
        lanes.gather(item);
        lanes.scatter(&mut five, |owner| owner);
        assert_eq!((lanes.get(7), five), (item(7), from_fn(item)));
    }
}
