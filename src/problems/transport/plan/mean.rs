//! A plan that is stored whole: the mean that a published method hands back.

use super::interface::Plan;
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::CostReader;

pub(crate) struct MeanPlan<'a> {
    /// Of unit mass, with the active rows and columns by index.
    pub(crate) entries: &'a mut [f64],
}

impl MeanPlan<'_> {
    pub(crate) fn row(&self, data: &ProblemData<'_>, row: usize) -> &[f64] {
        &self.entries[row * data.columns.active()..][..data.columns.active()]
    }
}

impl Plan for MeanPlan<'_> {
    fn load_row(&self, reader: &mut CostReader<'_>, row: usize) -> f64 {
        let (data, row) = (reader.data, self.row(reader.data, row));
        let column = |position| data.columns.index_of(data.bin_at(position));
        reader
            .blocks
            .set_values(data.positions(), |position| column(position).map_or(0.0, |j| row[j]));
        data.totals.mass
    }
}
