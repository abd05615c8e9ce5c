//! A sum that keeps what each addition rounds off, by Knuth's two-sum.

/// The rounded sum, and its error.
#[derive(Clone, Copy)]
pub(super) struct Sum(pub(super) f64, pub(super) f64);

impl Sum {
    pub(super) const ZERO: Self = Self(0.0, 0.0);

    pub(super) fn plus(self, term: f64) -> Self {
        let sum = self.0 + term;
        let taken = sum - self.0;
        Self(sum, self.1 + ((self.0 - (sum - taken)) + (term - taken)))
    }

    pub(super) fn total(self) -> f64 {
        if self.1.is_finite() { self.0 + self.1 } else { self.0 }
    }
}
