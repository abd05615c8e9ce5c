//! The gradient of ⟨C, X⟩ in the points of a cost, at a fixed plan X. By the envelope theorem it is
//! that of the optimal objective.

use super::interface::{Plan, PlanReader};
use super::potentials::End;
use super::products::Vectors;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::tiles::WIDTH;
use crate::kernels::vector::map_sum;
use crate::{Cost, Dense, DenseMut, Metric, Points};

/// Takes a point's side and bin, an axis, and the derivative along it.
pub(crate) type Sink<'b> = dyn FnMut(End, usize, usize, f64) + 'b;

/// Refuses outputs that do not have the shapes of a cost's points.
pub(crate) fn check_point_gradients(
    cost: &Cost<'_>,
    x: &DenseMut<'_>,
    y: &DenseMut<'_>,
) -> Result<(), Error> {
    let Cost::Points(points) = cost else {
        return Err(Error::new(ErrorKind::Unsupported, "cost", "is not made of points"));
    };
    check_length("x.rows", x.layout.rows, points.x.rows())?;
    check_length("x.columns", x.layout.columns, points.x.columns())?;
    check_length("y.rows", y.layout.rows, points.y.rows())?;
    check_length("y.columns", y.layout.columns, points.y.columns())
}

impl<P: Plan + ?Sized> PlanReader<'_, P> {
    /// Hands `sink` the gradient of every active point, in one pass over the cost.
    pub(crate) fn point_gradients(mut self, vectors: &mut Vectors<'_>, sink: &mut Sink<'_>) {
        let (data, Cost::Points(points)) = (self.reader.data, self.reader.cost) else { return };
        vectors.values.fill(0.0);
        for row in 0..data.rows.active() {
            let (factor, bin) = (self.plan.load_row(&mut self.reader, row), data.rows.bin(row));
            self.add_row(points, row, factor, vectors);
            let mut sink = |axis, slope| sink(End::Source, bin, axis, slope);
            to_host_coordinates(points, &points.x, bin, vectors.point, &mut sink);
        }
        for (column, &bin) in data.columns.bins().iter().enumerate() {
            let sums = vectors.values[column..].iter().step_by(vectors.width);
            vectors.point.iter_mut().zip(sums).for_each(|(slope, sum)| *slope = -sum);
            let mut sink = |axis, slope| sink(End::Target, bin as usize, axis, slope);
            to_host_coordinates(points, &points.y, bin as usize, vectors.point, &mut sink);
        }
    }

    /// Finds X_ij·∂C_ij/∂x_i along a loaded row. Their sum goes to the point, and each to its column.
    fn add_row(&mut self, points: &Points<'_>, row: usize, factor: f64, vectors: &mut Vectors<'_>) {
        let (data, metric, blocks) = (self.reader.data, points.metric, &self.reader.blocks);
        // Only the Euclidean metric divides by the distances.
        if metric == Metric::Euclidean {
            let distances = self.reader.costs.read(row, None);
            let (copy, padding) = self.reader.entries.split_at_mut(distances.len());
            copy.copy_from_slice(distances);
            padding.fill(0.0);
        }
        for (axis, x) in points.coordinates(&points.x, data.rows.bin(row)).enumerate() {
            let (sums, mut total) = (&mut vectors.values[axis * vectors.width..], 0.0);
            dispatch!(data.cpu, |simd| for (first, entries) in blocks.kept_blocks() {
                let y = &data.coordinates[first / WIDTH * data.outline.dimensions() + axis];
                let [sum] = map_sum(
                    simd,
                    [entries, y, &self.reader.entries[first..]],
                    [&mut sums[first..][..WIDTH]],
                    inline!(|[entry, y, distance], [sum]| {
                        let (d, zero) = (-y + x, y.constant(0.0));
                        let slope = match metric {
                            Metric::Euclidean => {
                                (d / distance).where_else(zero.less(distance), zero)
                            }
                            Metric::L1 => (d / d.abs()).where_else(zero.less(d.abs()), zero),
                            _ => d * 2.0,
                        };
                        ([sum + slope * entry * factor], [slope * entry * factor])
                    }),
                );
                total += sum;
            });
            vectors.point[axis] = total;
        }
    }
}

/// Applies the chain rule for a point's normalisation, which under the cosine removes the part of the
/// slope along the point.
fn to_host_coordinates(
    points: &Points<'_>,
    set: &Dense<'_>,
    bin: usize,
    slopes: &[f64],
    sink: &mut dyn FnMut(usize, f64),
) {
    let pairs = || points.coordinates(set, bin).zip(slopes);
    let along = if points.metric == Metric::Cosine {
        2.0 * pairs().map(|(u, slope)| u * slope).sum::<f64>()
    } else {
        0.0
    };
    let divisor = points.divisor(set, bin);
    pairs().enumerate().for_each(|(axis, (u, slope))| sink(axis, (slope - along * u) / divisor));
}
