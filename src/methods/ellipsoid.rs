//! The ellipsoid method, which maximises a concave function of a few variables on ν ≥ 0.

use crate::workspace::Arena;
use libm::sqrt;

/// The set {ν + Ez: ‖z‖ ≤ 1}, which holds the maximiser if it did at the start.
pub(crate) struct Ellipsoid<'a> {
    pub(crate) centre: &'a mut [f64],
    /// E, row after row.
    axes: &'a mut [f64],
    /// Eᵀh for the h of a cut, and then its direction q.
    normal: &'a mut [f64],
}

impl<'a> Ellipsoid<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        Self {
            centre: arena.take(size),
            axes: arena.take_table(size, size),
            normal: arena.take(size),
        }
    }

    /// Starts around zero, with these half-axes.
    pub(crate) fn reset(&mut self, radius: impl Fn(usize) -> f64) {
        let size = self.centre.len();
        self.centre.fill(0.0);
        self.axes.fill(0.0);
        (0..size).for_each(|i| self.axes[i * size + i] = radius(i));
    }

    /// Keeps the half that a supergradient at the centre points into, and moves on to a centre
    /// that is not negative. Returns how far the maximum can lie above the old centre's value.
    pub(crate) fn ascend(&mut self, supergradient: &[f64]) -> f64 {
        let (size, width) = (supergradient.len(), self.cut(|i| supergradient[i]));
        for _ in 0..100 * size * size {
            let lowest = (0..size).min_by(|&i, &k| self.centre[i].total_cmp(&self.centre[k]));
            match lowest.filter(|&i| self.centre[i] < 0.0) {
                Some(negative) => _ = self.cut(|i| f64::from(i == negative)),
                None => break,
            }
        }
        self.centre.iter_mut().for_each(|nu| *nu = nu.max(0.0));
        width
    }

    /// Returns ‖Eᵀh‖.
    fn cut(&mut self, h: impl Fn(usize) -> f64) -> f64 {
        let size = self.centre.len();
        for (l, to) in self.normal.iter_mut().enumerate() {
            *to = (0..size).map(|i| self.axes[i * size + l] * h(i)).sum();
        }
        let width = sqrt(self.normal.iter().map(|entry| entry * entry).sum());
        if !(width > 0.0 && width.is_finite()) {
            return 0.0;
        }
        self.normal.iter_mut().for_each(|q| *q /= width);
        let k = size as f64;
        let across = if size > 1 { k / sqrt(k * k - 1.0) } else { 1.0 };
        for (row, nu) in self.axes.chunks_mut(size).zip(&mut *self.centre) {
            let along: f64 = row.iter().zip(&*self.normal).map(|(entry, q)| entry * q).sum();
            *nu += along / (k + 1.0);
            for (entry, q) in row.iter_mut().zip(&*self.normal) {
                *entry = across * *entry + (k / (k + 1.0) - across) * along * q;
            }
        }
        width
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    /// The maximum of −½ Σ (i + 1)(νᵢ − peakᵢ)² on ν ≥ 0 is at the positive part of the peak.
    #[test]
    fn the_maximum_stays_between_the_bounds_as_they_close() {
        for size in [1, 2, 5] {
            let peak = &[3.0, -1.0, 0.5, 2.0, -0.2][..size];
            let supergradient = |nu: &[f64]| -> Vec<f64> {
                (0..size).map(|i| (i + 1) as f64 * (peak[i] - nu[i])).collect()
            };
            let value = |nu: &[f64]| -> f64 {
                supergradient(nu)
                    .iter()
                    .zip(nu)
                    .zip(peak)
                    .map(|((h, nu), p)| 0.5 * h * (nu - p))
                    .sum()
            };
            let best = value(&peak.iter().map(|p: &f64| p.max(0.0)).collect::<Vec<_>>());
            let mut block = [0; 1024];
            let mut method = Ellipsoid::carve(&mut Arena::over(&mut block, 1024).unwrap(), size);
            method.reset(|_| 10.0);
            let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
            let closed = (0..50 * size * (size + 1)).any(|_| {
                let (here, h) = (value(method.centre), supergradient(method.centre));
                (low, high) = (low.max(here), high.min(here + method.ascend(&h)));
                assert!(low <= best && best <= high);
                high - low <= 1e-8
            });
            assert!(closed);
        }
    }
}
