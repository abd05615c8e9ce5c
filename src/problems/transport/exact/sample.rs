//! What a few rows tell of a cost, for steering the guess.

use super::network::Network;
use super::simplex::Simplex;

const ROWS: usize = 9;
const COLUMNS: usize = 16;

/// A cost this many times the nearest ones stands in for infinity.
const AS_IF_FORBIDDEN: f64 = 1e6;

impl Network<'_> {
    /// Visits a sample of the rows with weight. `visit` is given each one's reduced costs under
    /// the anchors of the columns, of which the least is 0, and scratch that lasts from row to row.
    fn sample(&mut self, mut visit: impl FnMut(&[f64], &mut [f64])) {
        let Simplex { weights, anchors, scan, scratch, tree, live, .. } = &mut self.simplex;
        let ((rows, columns), mut reader) = (self.pairs.shape(), self.pairs.rows());
        scratch.fill(0.0);
        let sample = (0..rows).filter(|&row| weights[row] > 0.0).step_by(live.0.div_ceil(ROWS) | 1);
        for row in sample.take(ROWS) {
            visit(scan.reduced_costs(reader.get(row), &anchors[tree.rows..][..columns]), scratch);
        }
    }

    /// The median of a figure of each sampled row, where that is positive.
    fn median(&mut self, figure: impl Fn(&[f64]) -> f64) -> Option<f64> {
        let (mut figures, mut count) = ([0.0; ROWS], 0);
        self.sample(|reduced, _| {
            figures[count] = figure(reduced);
            count += usize::from(figures[count] > 0.0);
        });
        (count > 0).then(|| *figures[..count].select_nth_unstable_by(count / 2, f64::total_cmp).1)
    }

    /// How far a row's costs typically lie above its cheapest, unless they are all alike.
    pub(super) fn typical_cost(&mut self) -> Option<f64> {
        self.median(|reduced| {
            let positive = || reduced.iter().copied().filter(|&excess| excess > 0.0);
            // The third least, which two costs that differ by rounding do not make tiny.
            let mut least = [f64::INFINITY; 3];
            for mut excess in positive() {
                if excess < least[2] {
                    least
                        .iter_mut()
                        .for_each(|low| (*low, excess) = (low.min(excess), low.max(excess)));
                }
            }
            let near = if least[2] < AS_IF_FORBIDDEN * AS_IF_FORBIDDEN * least[0] {
                least[2]
            } else {
                least[0]
            };
            let allowed = positive().filter(|&excess| excess < AS_IF_FORBIDDEN * near);
            // The leading bits of a float are its logarithm, near enough.
            let logs = allowed
                .step_by(reduced.len().div_ceil(COLUMNS) | 1)
                .map(|excess| excess.to_bits() >> 48);
            let (sum, count) = logs.fold((0, 0), |(sum, count), log| (sum + log, count + 1));
            f64::from_bits((sum / count.max(1)) << 48)
        })
    }

    /// How many reduced costs of a typical row are below `width`, for each column that it fills.
    pub(super) fn crowd(&mut self, width: f64) -> f64 {
        let (rows, columns) = self.simplex.live;
        let count =
            self.median(|reduced| reduced.iter().filter(|&&cost| cost < width).count() as f64);
        count.unwrap_or(0.0) / (columns as f64 / rows as f64).max(1.0)
    }

    /// Whether the rows rise and fall from column to column independently of each other. Then no
    /// column is in more demand than the rest, and zero is as good a guess as any.
    pub(super) fn has_unrelated_rows(&mut self) -> bool {
        let (mut squares, mut terms) = (0.0, 0.0);
        self.sample(|reduced, earlier| {
            let mut agreement = 0.0;
            for (pair, earlier) in reduced.as_chunks::<2>().0.iter().zip(earlier) {
                let sign = f64::from(i8::from(pair[0] < pair[1]) - i8::from(pair[0] > pair[1]));
                (agreement, terms) = (agreement + sign * *earlier, terms + (sign * *earlier).abs());
                *earlier = sign;
            }
            squares += agreement * agreement;
        });
        // A sum of n independent signs has a mean square of n. Few of them prove nothing.
        terms >= 256.0 && squares < 3.0 * terms
    }
}
