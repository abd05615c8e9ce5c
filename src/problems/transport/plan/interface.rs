//! What a plan implements, and the rows and entries that a host reads of it.

use crate::DenseMut;
use crate::error::{Error, ErrorKind, check_length};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::CostReader;
use core::ops::Range;

/// A plan on the active bins, in the orientation in which its cost is read.
pub(crate) trait Plan {
    /// Leaves a row in the reader's blocks, with its columns by position, and returns the factor that
    /// brings it to the host's mass. At first every block is listed.
    fn load_row(&self, reader: &mut CostReader<'_>, row: usize) -> f64;

    /// Writes a row at these bins of the columns.
    fn write_row(
        &self,
        reader: &mut CostReader<'_>,
        row: usize,
        bins: Range<usize>,
        out: &mut [f64],
    ) {
        scatter_row(self, reader, row, bins, out);
    }
}

/// [`Plan::write_row`] by way of [`Plan::load_row`].
pub(crate) fn scatter_row(
    plan: &(impl Plan + ?Sized),
    reader: &mut CostReader<'_>,
    row: usize,
    bins: Range<usize>,
    out: &mut [f64],
) {
    let factor = plan.load_row(reader, row);
    out.fill(0.0);
    for_each_entry(reader, |bin, entry| {
        if bins.contains(&bin) {
            out[bin - bins.start] = factor * entry;
        }
    });
}

/// Visits the bin and the value of each positive entry of a loaded row.
#[inline(always)]
fn for_each_entry(reader: &CostReader<'_>, mut visit: impl FnMut(usize, f64)) {
    for (first, block) in reader.blocks.kept_blocks() {
        let entries = block.iter().zip(first..reader.data.positions()).filter(|each| *each.0 > 0.0);
        entries.for_each(|(&entry, position)| visit(reader.data.bin_at(position), entry));
    }
}

/// Refuses an `out` that is not some of the host's rows of a plan, from `first_row` on.
pub(crate) fn check_rows(
    data: &ProblemData<'_>,
    first_row: usize,
    out: &DenseMut<'_>,
) -> Result<(), Error> {
    let (rows, columns) = data.shape();
    check_length("out.columns", out.layout.columns, columns)?;
    let end = first_row.saturating_add(out.layout.rows);
    if end > rows {
        let error = Error::new(ErrorKind::Shape, "out.rows", "runs past the last row");
        return Err(error.comparing(end as f64, rows as f64));
    }
    Ok(())
}

/// Hands back any plan in the host's orientation and mass.
pub(crate) struct PlanReader<'b, P: ?Sized> {
    pub(super) plan: &'b P,
    pub(super) reader: CostReader<'b>,
}

impl<'b, P: Plan + ?Sized> PlanReader<'b, P> {
    pub(crate) fn new(plan: &'b P, mut reader: CostReader<'b>) -> Self {
        reader.list_positions();
        Self { plan, reader }
    }

    /// Writes the rows that [`check_rows`] has passed.
    pub(crate) fn write_rows(mut self, first_row: usize, out: DenseMut<'_>) {
        let (data, buffer) = (self.reader.data, core::mem::take(&mut self.reader.entries));
        let wanted = (first_row..first_row + out.layout.rows, 0..out.layout.columns);
        let (row_bins, column_bins) = data.orient(wanted);
        let mut out = if data.transposed { out.transposed() } else { out };
        for (line, bin) in row_bins.enumerate() {
            out.write_row(line, buffer, |entries| match data.rows.index_of(bin) {
                Some(row) => {
                    self.plan.write_row(&mut self.reader, row, column_bins.clone(), entries)
                }
                None => entries.fill(0.0),
            });
        }
    }

    /// Writes the entries above `least` for as long as there is room, and returns how many there are.
    pub(crate) fn write_entries(
        mut self,
        least: f64,
        (rows, columns): (&mut [usize], &mut [usize]),
        values: &mut [f64],
    ) -> usize {
        let (data, mut count) = (self.reader.data, 0);
        for row in 0..data.rows.active() {
            let factor = self.plan.load_row(&mut self.reader, row);
            for_each_entry(&self.reader, |bin, entry| {
                if factor * entry > least {
                    if count < values.len() {
                        (rows[count], columns[count]) = data.orient((data.rows.bin(row), bin));
                        values[count] = factor * entry;
                    }
                    count += 1;
                }
            });
        }
        count
    }
}
