/* PageRank, and the certificate of docs/pagerank.md. */
#include "soak.h"

/* Paths and cycles mix slowly, and stars and sparse graphs have nodes without edges. */
static Table draw_graph(void) {
    size_t n = draw_size(), kind = below(6);
    Table graph = kind < 3 ? draw_table(n, n, chance(0.5)) : new_table(n, n);
    EACH(i, n) {
        size_t to = kind == 3 ? (i + n - 1) % n : kind == 4 ? below(n) : below(2) % n;
        if (kind >= 3 && chance(0.97)) AT(graph, i, to) = 1;
    }
    /* A weight above 1e100 is refused. */
    double *of_rows = draw_units(n), *of_columns = draw_units(n), unit = draw_scale(85);
    change_units(graph, of_rows, of_columns);
    EACH(k, n * n) graph.values[k] = unit * fabs(graph.values[k]);
    note("%zu nodes of kind %zu", n, kind);
    return graph;
}

static void check(Table graph, const double *restart, real probability, const double *ranks) {
    size_t n = graph.rows;
    real *next = NEW(real, n), restarting = probability, missed = 0;
    EACH(i, n) {
        real edges = total(&AT(graph, i, 0), n), walking = (1 - probability) * ranks[i];
        if (edges == 0) restarting += walking;
        else
            EACH(j, n) next[j] += walking * AT(graph, i, j) / edges;
    }
    real all = restart ? total(restart, n) : n;
    EACH(j, n) missed += fabs(next[j] + restarting * (restart ? restart[j] : 1) / all - ranks[j]);
    at_most("the residual", missed / probability, trial.tolerance, 1 / probability);
}

void soak_pagerank(void) {
    Table graph = draw_graph();
    size_t n = graph.rows;
    double *restart = chance(0.5) ? draw_weights(n) : NULL, unit = draw_scale(100);
    if (restart)
        EACH(j, n) restart[j] *= unit;
    dualstep_pagerank description = DUALSTEP_PAGERANK_INIT;
    description.graph = as_sparse(graph, chance(0.5) ? DUALSTEP_CSR : DUALSTEP_CSC, 0);
    description.restart = restart;
    description.restart_probability = chance(0.4) ? 0.15 : chance(0.05) ? 1 : decades(-4, 0);
    if (chance(0.1)) description.warm = draw_weights(n);
    note("restart probability %.1e", description.restart_probability);
    show_table("graph", graph);
    show("restart", restart, n);
    dualstep_solver *solver;
    START(pagerank, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);
    double *ranks = NEW(double, n);
    output(dualstep_pagerank_x(solver, ranks, n, NULL), "ranks", ranks, n);
    EACH(j, n) require(ranks[j] >= 0, "rank %zu is %g", j, ranks[j]);
    at_most("the error of the ranks' sum", fabs(total(ranks, n) - 1), 0, 1);
    if (trial.status == DUALSTEP_CONVERGED)
        check(graph, restart, description.restart_probability, ranks);
}
