//! Gradients of the optimal objective. By the envelope theorem they need the potentials and the
//! plan alone, and are as accurate as those.

use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::tiles::WIDTH;
use crate::kernels::vector::map_sum;
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::solver::TransportSolver;
use crate::{Cost, Dense, DenseMut, Metric, Points};
use libm::{exp, expm1, log};

/// One of the two sides, as the host sees them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Source,
    Target,
}

/// Takes a point's side and index, an axis, and the derivative along it.
pub(crate) type Sink<'b> = dyn FnMut(End, usize, usize, f64) + 'b;

impl<'a> TransportSolver<'a> {
    /// Writes the gradient of the optimal objective in the weights. Where the totals must agree it
    /// holds for changes that keep them so. At an empty bin the entropy makes it −∞.
    pub fn weight_gradients(
        &mut self,
        source: &mut [f64],
        target: &mut [f64],
    ) -> Result<(), Error> {
        check_length("source", source.len(), self.shape().0)?;
        check_length("target", target.len(), self.shape().1)?;
        self.potentials(source, target)?;
        let (posed, top) = (&self.posed, source.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        let light = self.unresolved_weight();
        let sides = posed.orient((&posed.rows, &posed.columns));
        for (end, side, gradient) in
            [(End::Source, sides.0, source), (End::Target, sides.1, target)]
        {
            let totals = (posed.totals.source, posed.totals.target);
            let (total, other_total) =
                if end == End::Source { totals } else { (totals.1, totals.0) };
            for (bin, slope) in gradient.iter_mut().enumerate() {
                let is_idle = posed.barren || side.is_stranded(bin);
                *slope = match posed.model() {
                    Model::Quadratic if self.has_no_entry(end, bin) => {
                        self.cheapest_entry(end, bin)
                    }
                    Model::Quadratic => *slope,
                    _ if side.rank(bin).is_some_and(|rank| side.shares()[rank] < light) => f64::NAN,
                    Model::Balanced => *slope + 0.5 * posed.reg,
                    Model::Partial(_) if is_idle => 0.0,
                    Model::Partial(_) => *slope - if end == End::Source { top } else { 0.0 },
                    Model::Unbalanced(_) if posed.barren && other_total > 0.0 && total == 0.0 => {
                        *slope
                    }
                    Model::Unbalanced(relax) if is_idle => relax,
                    Model::Unbalanced(relax) => -relax * expm1(-*slope / relax),
                };
            }
        }
        Ok(())
    }

    /// The share below which a converged solve has left the potentials undetermined.
    fn unresolved_weight(&self) -> f64 {
        if self.run.progress.status != crate::Status::Converged {
            return 0.0;
        }
        let accuracy = crate::problems::transport::scaling::potential_accuracy(self.run.tolerance);
        self.exact.column_errors(&self.posed, accuracy).1 / accuracy
    }

    fn has_no_entry(&self, end: End, bin: usize) -> bool {
        match (end == End::Source) != self.posed.flipped {
            true => self.posed.rows.rank(bin).is_none(),
            false => {
                self.posed.columns.rank(bin).is_none_or(|rank| self.exact.column_sums[rank] == 0.0)
            }
        }
    }

    /// C less the other side's potential, at each live bin of that side. This is slow.
    fn net_costs(&self, end: End, bin: usize) -> impl Iterator<Item = f64> + Clone {
        let (posed, exact, is_row) =
            (&self.posed, &self.exact, (end == End::Source) != self.posed.flipped);
        let others = if is_row { &posed.columns } else { &posed.rows };
        (0..others.live()).map(move |rank| match is_row {
            true => {
                posed.reader.cost.entry(bin, others.bin(rank)) - exact.column_potential(posed, rank)
            }
            false => {
                posed.reader.cost.entry(others.bin(rank), bin) - exact.row_potential(posed, rank)
            }
        })
    }

    fn cheapest_entry(&self, end: End, bin: usize) -> f64 {
        self.net_costs(end, bin).fold(f64::INFINITY, f64::min)
    }

    /// For a balanced plan of unit mass: a bin's potential less γ ln(its share), which stays finite
    /// as that share goes to zero.
    pub(crate) fn soft_potential(&self, end: End, bin: usize) -> f64 {
        let (posed, reg, is_row) =
            (&self.posed, self.posed.reg, (end == End::Source) != self.posed.flipped);
        match (if is_row { &posed.rows } else { &posed.columns }).rank(bin) {
            Some(rank) if is_row => {
                self.exact.row_potential(posed, rank) - reg * posed.rows.logs()[rank]
            }
            // The sum of a very light column is not accurate.
            Some(rank) if self.exact.column_sums[rank] > 1e-12 => {
                self.exact.column_potential(posed, rank) - reg * log(self.exact.column_sums[rank])
            }
            _ => {
                let cheapest = self.cheapest_entry(end, bin);
                let terms = self.net_costs(end, bin).map(|net| exp((cheapest - net) / reg));
                if cheapest.is_finite() { cheapest - reg * log(terms.sum()) } else { cheapest }
            }
        }
    }

    /// Writes the gradient of the optimal objective in the points of a [`Points`] cost. A distance
    /// has the slope zero where it has a kink. It takes one pass over the cost.
    pub fn point_gradients(
        &mut self,
        mut x: DenseMut<'_>,
        mut y: DenseMut<'_>,
    ) -> Result<(), Error> {
        self.check_point_gradients(&x, &y)?;
        self.start_reading()?;
        x.clear();
        y.clear();
        self.visit_point_gradients(&mut |end, point, axis, slope| match end {
            End::Source => x.add(point, axis, slope),
            End::Target => y.add(point, axis, slope),
        });
        Ok(())
    }

    pub(crate) fn check_point_gradients(
        &self,
        x: &DenseMut<'_>,
        y: &DenseMut<'_>,
    ) -> Result<(), Error> {
        let Cost::Points(points) = self.posed.reader.cost else {
            return Err(Error::new(ErrorKind::Unsupported, "cost", "is not made of points"));
        };
        check_length("x.rows", x.layout.rows, points.x.rows())?;
        check_length("x.columns", x.layout.columns, points.x.columns())?;
        check_length("y.rows", y.layout.rows, points.y.rows())?;
        check_length("y.columns", y.layout.columns, points.y.columns())
    }

    /// After `start_reading`.
    pub(crate) fn visit_point_gradients(&mut self, sink: &mut Sink<'_>) {
        let Cost::Points(points) = self.posed.reader.cost else { return };
        self.columns.vectors.fill(0.0);
        for rank in 0..self.posed.rows.live() {
            let (factor, bin) = (self.plan_runs(rank, true), self.posed.rows.bin(rank));
            self.pull(&points, rank, factor);
            hand_over(&points, &points.x, bin, self.columns.point, &mut |axis, slope| {
                sink(End::Source, bin, axis, slope)
            });
        }
        let Self { posed, columns, .. } = self;
        for (rank, &bin) in posed.columns.bins().iter().enumerate() {
            let pulls = columns.vectors[rank..].iter().step_by(columns.width);
            columns.point.iter_mut().zip(pulls).for_each(|(slope, pull)| *slope = -pull);
            hand_over(&points, &points.y, bin as usize, columns.point, &mut |axis, slope| {
                sink(End::Target, bin as usize, axis, slope)
            });
        }
    }

    /// Finds the slopes of one row's pairs. Their sum goes to the point, and each to its column.
    fn pull(&mut self, points: &Points<'a>, rank: usize, factor: f64) {
        let Self { posed, scratch, columns, .. } = self;
        let (metric, dimensions) = (points.metric, posed.reader.dimensions);
        if metric == Metric::Euclidean {
            posed.live_row(rank, scratch.cost);
        }
        for (axis, x) in points.place(&points.x, posed.rows.bin(rank)).enumerate() {
            let (pulls, mut total) = (&mut columns.vectors[axis * columns.width..], 0.0);
            dispatch!(posed.cpu, |simd| for (first, run) in scratch.runs.kept_runs() {
                let inputs = [
                    run,
                    &posed.reader.coordinates[first / WIDTH * dimensions + axis],
                    &scratch.cost[first..],
                ];
                let [sum] = map_sum(
                    simd,
                    inputs,
                    [&mut pulls[first..][..WIDTH]],
                    inline!(|[entry, y, distance], [pull]| {
                        let (d, zero) = (-y + x, y.constant(0.0));
                        let slope = match metric {
                            Metric::Euclidean => {
                                (d / distance).where_else(zero.less(distance), zero)
                            }
                            Metric::L1 => (d / d.abs()).where_else(zero.less(d.abs()), zero),
                            _ => d * 2.0,
                        };
                        ([pull + slope * entry * factor], [slope * entry * factor])
                    }),
                );
                total += sum;
            });
            columns.point[axis] = total;
        }
    }
}

/// Turns slopes in the coordinates that distances are taken between into slopes in the host's. For
/// the cosine that takes off the part along the point.
fn hand_over(
    points: &Points<'_>,
    set: &Dense<'_>,
    bin: usize,
    slopes: &[f64],
    sink: &mut dyn FnMut(usize, f64),
) {
    let pairs = || points.place(set, bin).zip(slopes);
    let along = if points.metric == Metric::Cosine {
        2.0 * pairs().map(|(u, slope)| u * slope).sum::<f64>()
    } else {
        0.0
    };
    let divisor = points.divisor(set, bin);
    pairs().enumerate().for_each(|(axis, (u, slope))| sink(axis, (slope - along * u) / divisor));
}
