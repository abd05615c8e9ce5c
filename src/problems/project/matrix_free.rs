//! A pass over a matrix that is known only by its products, which the host is asked for.
//!
//! Products with |A| and with the squares of A's entries are estimated from random probes z. For
//! the squares that is Hutchinson's estimator, and for |A|v it is the largest |A(z∘v)| with |z| ≤
//! 1. That is never too large, so no convergence test is loosened.

use super::pass::{Columns, Gathers, Scatters, Sums};
use crate::matrix::part::Part;
use crate::matrix::stack::Stack;
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Request, Want};

/// Larger numbers are not sent to the host, since their product might overflow.
const LARGEST: f64 = 1e150;

fn probes(part: Part) -> u32 {
    match part {
        Part::Whole | Part::Positive | Part::Negative => 1,
        Part::Size => 2,
        Part::Square => 24,
    }
}

pub(super) struct MatrixFree<'a> {
    /// The buffers of a request: one entry for each row, and one for each column.
    by_row: &'a mut [f64],
    by_column: &'a mut [f64],
    transposed: bool,
    /// The number of products of this pass that are complete, and of probes of the next.
    done: usize,
    probe: u32,
    asked: bool,
    /// The result of the pass's body, once that has run.
    sums: Option<Sums>,
}

impl<'a> MatrixFree<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, stack: &Stack<'_>) -> Self {
        Self {
            by_row: arena.take(stack.rows - usize::from(stack.has_ones)),
            by_column: arena.take(stack.columns),
            transposed: false,
            done: 0,
            probe: 0,
            asked: false,
            sums: None,
        }
    }

    /// Forgets the pass under way.
    pub(super) fn reset(&mut self) {
        (self.done, self.probe, self.asked, self.sums) = (0, 0, false, None);
    }

    pub(super) fn request(&mut self) -> Request<'_> {
        let (by_row, by_column) = (&mut *self.by_row, &mut *self.by_column);
        match self.transposed {
            true => Request { primal: by_column, ..Request::new(Want::TransposedProduct, by_row) },
            false => Request { gradient: by_row, ..Request::new(Want::Product, by_column) },
        }
    }

    /// As [`Sweep::run`](super::sweep::Sweep::run). The stack supplies its row of ones.
    pub(super) fn run(
        &mut self,
        stack: &mut Stack<'a>,
        buffers: &mut [&'a mut [f64]; 2],
        mut sums: Sums,
        gathers: &Gathers<'_>,
        scatters: &mut Scatters<'_>,
        body: &mut dyn FnMut(Columns<'_, 'a>),
    ) -> Option<Sums> {
        let top = usize::from(stack.has_ones);
        while let Some(&(part, y)) = gathers.get(self.done) {
            if !self.asked {
                stack.gather(part, 0, y, buffers[self.done]);
            }
            self.add_product(true, part, &y[top..], buffers[self.done])?;
        }
        let [values, other] = buffers;
        let sums = *self.sums.get_or_insert_with(|| {
            body(Columns { first: 0, values, other, sums: &mut sums, stack });
            sums
        });
        while let Some((part, out)) = scatters.get_mut(self.done - gathers.len()) {
            if !self.asked {
                out.fill(0.0);
                stack.scatter(*part, 0, values, out);
            }
            self.add_product(false, *part, values, &mut out[top..])?;
        }
        self.reset();
        Some(sums)
    }

    /// Adds to `out` the product of `vector` with a part of the matrix, a probe at a time.
    fn add_product(
        &mut self,
        transposed: bool,
        part: Part,
        vector: &[f64],
        out: &mut [f64],
    ) -> Option<()> {
        self.transposed = transposed;
        let (input, output) = match transposed {
            true => (&mut *self.by_row, &*self.by_column),
            false => (&mut *self.by_column, &*self.by_row),
        };
        if self.asked {
            for (out, &output) in out.iter_mut().zip(output) {
                *out = match part {
                    Part::Size => out.max(output.abs()),
                    // A probe's entries have a mean square of a third.
                    Part::Square => *out + 3.0 * output * output / f64::from(probes(part)),
                    _ => *out + part.of(output),
                };
            }
            self.probe += 1;
        }
        if self.probe < probes(part) {
            let mut random = Random(self.probe.into());
            for (input, &value) in input.iter_mut().zip(vector) {
                *input = match part {
                    Part::Square => libm::sqrt(value) * random.between(-1.0, 1.0),
                    _ if self.probe > 0 => value * random.between(-1.0, 1.0),
                    _ => value,
                };
            }
            if input.iter().all(|value| value.abs() <= LARGEST) {
                self.asked = true;
                return None;
            }
            out.fill(f64::NAN);
        }
        (self.done, self.probe, self.asked) = (self.done + 1, 0, false);
        Some(())
    }
}
