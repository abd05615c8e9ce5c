//! Methods for a monotone operator g on two blocks of multipliers, z = (μ, λ).

pub(crate) mod averages;
pub(crate) mod extrapolation;

use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, norm};
use crate::workspace::Arena;

/// What both methods keep: the query point z, and the sums of dual averaging.
pub(crate) struct DualAveraging<'a> {
    cpu: Cpu,
    /// The length of μ.
    pub(crate) split: usize,
    pub(crate) z: &'a mut [f64],
    /// g(z).
    pub(crate) reply: &'a mut [f64],
    center: &'a mut [f64],
    /// s = Σ g, c = Σ ⟨g, z⟩ and their number of terms.
    sum: &'a mut [f64],
    products: f64,
    pub(crate) count: u64,
}

impl<'a> DualAveraging<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, sizes: [usize; 2]) -> Self {
        let [z, reply, center, sum] =
            [(); 4].map(|()| arena.take(sizes[0].saturating_add(sizes[1])));
        Self { cpu, split: sizes[0], z, reply, center, sum, products: 0.0, count: 0 }
    }

    /// Starts afresh around the present z.
    pub(crate) fn restart(&mut self) {
        self.center.copy_from_slice(self.z);
        self.sum.fill(0.0);
        (self.products, self.count) = (0.0, 0);
    }

    /// The largest mean of ⟨g, z − w⟩ over the w whose blocks are no longer than `slopes`.
    pub(crate) fn certificate(&self, slopes: [f64; 2]) -> f64 {
        let [mu, lambda] = self.norms(self.sum);
        (self.products + slopes[0] * mu + slopes[1] * lambda) / self.count as f64
    }

    fn norms(&self, vector: &[f64]) -> [f64; 2] {
        let (mu, lambda) = vector.split_at(self.split);
        [norm(self.cpu, mu), norm(self.cpu, lambda)]
    }

    fn record(&mut self) {
        axpy(self.cpu, 1.0, self.reply, self.sum);
        self.products += dot(self.cpu, self.reply, self.z);
        self.count += 1;
    }

    /// z ← centre − s/weight in each block. If `extrapolates`, s + g(z) takes the place of s.
    fn prox_step(&mut self, weights: [f64; 2], extrapolates: bool) {
        for (at, z) in self.z.iter_mut().enumerate() {
            let total = self.sum[at] + if extrapolates { self.reply[at] } else { 0.0 };
            *z = self.center[at] - total / weights[usize::from(at >= self.split)];
        }
    }
}
