//! Rows of whole numbers, packed into text that needs no escaping in JSON or HTML.

use serde::{Serialize, Serializer};

/// Rows that change little from one to the next, and so pack to about a byte for each number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Strip<const N: usize>(pub Vec<[i32; N]>);

impl<const N: usize> Strip<N> {
    /// Each number is its difference from the row above, with the sign in the lowest bit, in
    /// base 32, lowest digit first. A digit that is not the last has 32 added. The digits are
    /// the characters from `?` on, with `!` in place of the backslash.
    fn pack(&self) -> String {
        let mut text = String::new();
        let mut above = [0; N];
        for row in &self.0 {
            for (value, above) in row.iter().zip(above) {
                let change = i64::from(*value) - i64::from(above);
                let mut rest = (change << 1 ^ change >> 63) as u64;
                loop {
                    let digit = (rest % 32) as u8 + if rest < 32 { b'?' } else { b'?' + 32 };
                    text.push(if digit == b'\\' { '!' } else { digit.into() });
                    rest /= 32;
                    if rest == 0 {
                        break;
                    }
                }
            }
            above = *row;
        }
        text
    }

    /// Adds a row whose first number is a time. The first row and the newest are always kept,
    /// and between them the first of each `step`.
    pub(crate) fn push_thinly(&mut self, row: [i32; N], step: i32) {
        if let [.., before, newest] = self.0[..]
            && before[0] / step == newest[0] / step
        {
            self.0.pop();
        }
        self.0.push(row);
    }

    pub(crate) fn thin(&mut self, step: i32) {
        for row in std::mem::take(&mut self.0) {
            self.push_thinly(row, step);
        }
    }
}

impl<const N: usize> Serialize for Strip<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.pack())
    }
}
