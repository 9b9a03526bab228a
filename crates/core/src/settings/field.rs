//! The types that a setting's field may have.

/// A field that can hold what a rule reads as a `V`.
pub trait Field<V> {
    fn get(&self) -> Option<V>;
    fn set(&mut self, value: V);
}

impl<V: Clone> Field<V> for V {
    fn get(&self) -> Option<V> {
        Some(self.clone())
    }

    fn set(&mut self, value: V) {
        *self = value;
    }
}

impl<V: Clone> Field<V> for Option<V> {
    fn get(&self) -> Option<V> {
        self.clone()
    }

    fn set(&mut self, value: V) {
        *self = Some(value);
    }
}

impl Field<f64> for f32 {
    /// By way of its digits, so that 0.2 is not shown as 0.20000000298.
    fn get(&self) -> Option<f64> {
        self.to_string().parse().ok()
    }

    fn set(&mut self, value: f64) {
        *self = value as f32;
    }
}

impl Field<f64> for Option<f32> {
    fn get(&self) -> Option<f64> {
        self.as_ref().and_then(Field::<f64>::get)
    }

    fn set(&mut self, value: f64) {
        *self = Some(value as f32);
    }
}

impl Field<u32> for usize {
    fn get(&self) -> Option<u32> {
        u32::try_from(*self).ok()
    }

    fn set(&mut self, value: u32) {
        *self = value as usize;
    }
}
