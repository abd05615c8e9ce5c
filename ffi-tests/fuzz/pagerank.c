/* PageRank, plain and supervised. */
#include "problems.h"

#include <string.h>

static dualstep_matrix draw_graph(size_t nodes, int32_t format) {
    table edges = draw_table(nodes, misstated(nodes), NOT_NEGATIVE);
    return stored(edges, all(nodes), all(edges.columns), rarely() ? constant(4) : format, BORROWED);
}

static const void *describe_pagerank(shape *sizes) {
    dualstep_pagerank it = DUALSTEP_PAGERANK_INIT;
    size_t nodes = sizes->rows = sizes->columns = dimension();
    dualstep_matrix graph = draw_graph(nodes, often() ? DUALSTEP_CSC : DUALSTEP_CSR);
    it.graph = described_matrix(&graph);
    it.restart = optional_vector(nodes, NOT_NEGATIVE, READ);
    it.restart_probability = optional(0.1);
    it.warm = optional_vector(nodes, NOT_NEGATIVE, READ);
    return described(&it);
}

static void use_pagerank(dualstep_solver *solver, const shape *sizes) {
    READ_VECTOR(dualstep_pagerank_x, solver, sizes->rows, FINITE);
}

USUAL_PROBLEM(pagerank, false, dualstep_pagerank_update);

static const uint32_t *some_nodes(size_t count, size_t nodes) {
    uint32_t *some = allocate(count * sizeof *some, BORROWED);
    for (size_t k = 0; k < count; k++)
        some[k] = (uint32_t)(rarely() ? huge_count() : draw_byte() % (nodes ? nodes : 1));
    return pointer_to(some);
}

static dualstep_query draw_query(size_t nodes, size_t node_features, size_t edge_features) {
    dualstep_query it = DUALSTEP_QUERY_INIT;
    dualstep_matrix graph = draw_graph(nodes, DUALSTEP_CSR);
    it.graph = described_matrix(&graph);
    range within = sometimes() ? NOT_NEGATIVE : POSITIVE;
    it.node_features = dense(draw_table(misstated(nodes), node_features, within), BORROWED);
    it.edge_features =
        dense(draw_table(misstated(graph.entries), edge_features, NOT_NEGATIVE), BORROWED);
    if (sometimes()) {
        it.seed_count = below(4);
        it.seeds = some_nodes(it.seed_count, nodes);
    }
    it.preference_count = below(5);
    it.preferences = some_nodes(2 * it.preference_count, nodes);
    return it;
}

/* `other` holds the nodes of each query. */
static const void *describe_supervised_pagerank(shape *sizes) {
    dualstep_supervised_pagerank it = DUALSTEP_SUPERVISED_PAGERANK_INIT;
    size_t node_features = misstated(1 + below(3)), edge_features = misstated(1 + below(3));
    sizes->columns = node_features + edge_features;
    it.query_count = misstated(1 + below(3));
    /* An array from another release has another stride. */
    size_t known = sizeof(dualstep_query), stride = seldom() ? known - 32 + 8 * below(8) : known;
    char *queries = memset(allocate(it.query_count * stride, READ), 0, it.query_count * stride);
    for (size_t k = 0; k < it.query_count; k++) {
        sizes->rows = sizes->other[k] = dimension() % 20;
        dualstep_query query = draw_query(sizes->rows, node_features, edge_features);
        query.size = stride;
        memcpy(queries + k * stride, &query, stride < known ? stride : known);
    }
    it.queries = pointer_to(queries);
    it.restart_probability = seldom() ? number(0.25) : 0;
    /* A step takes up to 72 / restart_probability passes, which would look like a hang. */
    if (it.restart_probability >= 1e-4 && it.restart_probability < 0.01)
        it.restart_probability = 0.01;
    it.center = optional_vector(sizes->columns, POSITIVE, READ);
    it.ball_radius = seldom() ? number(0.25) : 0;
    it.loss_scale = optional(1);
    return described(&it);
}

static void use_supervised_pagerank(dualstep_solver *solver, const shape *sizes) {
    unsigned which = below(3);
    if (which == 0) {
        READ_VECTOR(dualstep_supervised_pagerank_x, solver, sizes->columns, FINITE);
        return;
    }
    size_t n = misstated(sizes->columns);
    const double *weights = vector(n, POSITIVE, READ);
    double accuracy = optional(1e-3);
    if (which == 1) {
        double *loss = vector_output(1), *gradient = often() ? vector_output(n) : NULL;
        if (CALL(dualstep_supervised_pagerank_loss(solver, weights, n, accuracy, loss, gradient,
                                                   error)))
            return;
        observe_numbers(loss, 1, ANY);
        if (gradient) observe_numbers(gradient, n, ANY);
    } else {
        size_t query = rarely() ? huge_count() : below(3),
               nodes = misstated(sizes->other[query % 4]);
        double *ranks = vector_output(nodes);
        if (CALL(dualstep_supervised_pagerank_ranks(solver, query, weights, n, accuracy, ranks,
                                                    nodes, error)) == DUALSTEP_OK)
            observe_numbers(ranks, nodes, ANY);
    }
}

USUAL_PROBLEM(supervised_pagerank, false, NO_UPDATE);
