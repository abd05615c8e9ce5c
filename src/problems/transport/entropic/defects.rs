//! Defect correction. Rounding the kernel to f32 moves the column sums by about 1e-7. An exact pass
//! measures that defect and later sweeps add it, which leaves an error in proportion to the distance
//! moved since.

use crate::kernels::backend::Cpu;
use crate::kernels::vector::axpy;
use crate::workspace::Arena;

/// The exact column sums less the kernel's, for one plan or for several.
pub(crate) struct Defects<'a> {
    pub(super) values: &'a mut [f64],
    /// Whether the next sweep's sums are yet to be subtracted from `values`.
    is_pending: bool,
}

impl<'a> Defects<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, plans: usize, columns: usize) -> Self {
        Self { values: arena.take_table(plans, columns), is_pending: false }
    }

    pub(crate) fn forget(&mut self) {
        self.values.fill(0.0);
        self.is_pending = false;
    }

    /// Takes the exact sums at the point of the next sweep.
    pub(crate) fn expect(&mut self, exact: &[f64]) {
        self.values[..exact.len()].copy_from_slice(exact);
        self.is_pending = true;
    }

    /// Adds the defects to a sweep's column sums, and returns them.
    pub(crate) fn correct(&mut self, cpu: Cpu, sums: &mut [f64]) -> &[f64] {
        let defects = &mut self.values[..sums.len()];
        if core::mem::take(&mut self.is_pending) {
            axpy(cpu, -1.0, sums, defects);
        }
        axpy(cpu, 1.0, defects, sums);
        defects
    }
}
