use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

use super::LINE;

/// One number for each of [`LINE`] neighbouring units. It lets small matrix algebra be written as
/// for one unit, and compiled to vector instructions inside `vectorised!`.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LINE]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LINE]);
    pub const ONE: Self = Self([1.0; LINE]);

    #[inline(always)]
    pub fn load(column: &[f64], at: usize) -> Self {
        let mut lanes = Self::ZERO;
        lanes.0.copy_from_slice(&column[at..at + LINE]);
        lanes
    }

    #[inline(always)]
    pub fn store(self, column: &mut [f64], at: usize) {
        column[at..at + LINE].copy_from_slice(&self.0);
    }

    #[inline(always)]
    pub fn map(self, formula: impl Fn(f64) -> f64) -> Self {
        self.zip(
            self,
            #[inline(always)]
            |value, _| formula(value),
        )
    }

    /// Looks at every lane, which is quicker than to branch on each.
    #[inline(always)]
    pub fn all(self, holds: impl Fn(f64) -> bool) -> bool {
        self.0.iter().fold(true, |all, &value| all & holds(value))
    }

    #[inline(always)]
    fn zip(mut self, other: Self, formula: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LINE {
            self.0[lane] = formula(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! lane_by_lane {
    ($($name:ident $method:ident $sign:tt),*) => {$(
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, #[inline(always)] |left, right| left $sign right)
            }
        }

        impl $name<f64> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $sign Self([other; LINE])
            }
        }
    )*};
}

lane_by_lane!(Add add +, Sub sub -, Mul mul *);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
