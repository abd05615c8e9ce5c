//! The transition matrix P of a weighted graph, applied without being formed.

use crate::Sparse;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{map, map_sum};
use crate::matrix::lines::Ordered;
use crate::matrix::part::Part;

/// Entry (i, j) of the graph weighs the edge from i to j. A node without edges is dangling: its
/// row of P is left out here, for the caller to add as one term of rank one.
#[derive(Clone, Copy)]
pub(super) struct Walk<'a> {
    pub(super) cpu: Cpu,
    pub(super) graph: Graph<'a>,
    /// 1 over the weighted out-degree of each node, or zero if it is dangling.
    pub(super) inverse_degrees: &'a [f64],
}

#[derive(Clone, Copy)]
pub(super) struct Graph<'a> {
    pub(super) matrix: Sparse<'a>,
    /// The order in which to visit its lines, if not their own.
    pub(super) order: Option<&'a [u8]>,
}

/// out += Wv, or Wᵀv.
fn add_product(Graph { matrix, order }: Graph<'_>, transposed: bool, v: &[f64], out: &mut [f64]) {
    match (order, matrix.by_rows == transposed) {
        (Some(order), true) => Ordered { matrix, order }.scatter(Part::Whole, 0, v, out),
        (Some(order), false) => Ordered { matrix, order }.gather(Part::Whole, 0, v, out),
        (None, true) => matrix.visit(0..v.len(), |line, to, weight| out[to] += weight * v[line]),
        (None, false) => matrix.visit(0..v.len(), |line, of, weight| out[line] += weight * v[of]),
    }
}

/// Writes the `inverse_degrees` of a [`Walk`].
pub(super) fn find_inverse_degrees(graph: Ordered<'_>, inverse_degrees: &mut [f64]) {
    if graph.matrix.by_rows {
        graph.sum_lines(inverse_degrees);
    } else {
        inverse_degrees.fill(0.0);
        graph
            .matrix
            .visit(0..inverse_degrees.len(), |_, from, weight| inverse_degrees[from] += weight);
    }
    inverse_degrees
        .iter_mut()
        .for_each(|sum| *sum = if sum.is_normal() { 1.0 / *sum } else { 0.0 });
}

/// sent ← `damping` × v/degree, which is what each node sends along an edge of weight 1.
/// Returns the sum of v over the dangling nodes.
pub(super) fn send(
    cpu: Cpu,
    inverse_degrees: &[f64],
    damping: f64,
    v: &[f64],
    sent: &mut [f64],
) -> f64 {
    let [dangling] = dispatch!(cpu, |simd| map_sum(
        simd,
        [v, inverse_degrees],
        [sent],
        inline!(|[v, inverse_degree], _| {
            let zero = v.constant(0.0);
            ([v * damping * inverse_degree], [zero.where_else(zero.less(inverse_degree), v)])
        })
    ));
    dangling
}

impl Walk<'_> {
    /// v ← `start` × (`weight` + `damping` × the dangling part of v) + `damping` Pᵀv.
    pub(super) fn forward(
        &self,
        (start, weight): (&[f64], f64),
        damping: f64,
        v: &mut [f64],
        scratch: &mut [f64],
    ) {
        let weight = weight + damping * send(self.cpu, self.inverse_degrees, damping, v, scratch);
        v.iter_mut().zip(start).for_each(|(v, start)| *v = weight * start);
        add_product(self.graph, true, scratch, v);
    }

    /// out ← Pv, where the row of a dangling node gives `dangling`.
    pub(super) fn backward(&self, v: &[f64], dangling: f64, out: &mut [f64]) {
        out.fill(0.0);
        add_product(self.graph, false, v, out);
        dispatch!(self.cpu, |simd| map(
            simd,
            [self.inverse_degrees],
            [out],
            inline!(|[inverse_degree], [sum]| {
                [(sum * inverse_degree)
                    .where_else(sum.constant(0.0).less(inverse_degree), sum.constant(dangling))]
            })
        ));
    }
}
