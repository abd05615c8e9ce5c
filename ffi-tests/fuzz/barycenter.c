/* The barycenter, and one agent of its decentralised form. */
#include "problems.h"

static const void *describe_barycenter(shape *sizes) {
    dualstep_barycenter it = DUALSTEP_BARYCENTER_INIT;
    size_t count = sizes->other[0] = misstated(1 + below(5)), bins = sizes->rows = dimension();
    sizes->columns = often() ? bins : dimension();
    slice own = own_slice(sizes, count);
    table measures = draw_table(count, bins, NOT_NEGATIVE);
    double total = sometimes() ? number(1) : 1;
    for (size_t k = 0; k < count; k++) normalise(measures.values + k * bins, bins, total);
    dualstep_matrix part = stored(measures, own, all(bins), DUALSTEP_DENSE, READ);
    it.measures = described_matrix(&part);
    it.cost = any_cost(bins, misstated(sizes->columns), all(bins), NULL);
    it.reg = number(often() ? 0.25 : 0.01);
    if (sometimes()) {
        it.weights_length = misstated(own.count);
        it.weights =
            copy_for_library(draw_numbers(count, NOT_NEGATIVE), own, it.weights_length, READ);
    }
    it.normalize = setting(2);
    it.max_workspace = draw_workspace_limit();
    it.first_measure = rarely() ? huge_count() : misstated(own.first);
    it.total_measures = rarely() ? huge_count() : sizes->shards ? misstated(count) : 0;
    return described(&it);
}

static void read_potentials(dualstep_solver *solver, const shape *sizes) {
    size_t measure = rarely() ? huge_count() : below(sizes->other[0] + 1);
    size_t m = misstated(sizes->rows), n = misstated(sizes->columns);
    double *f = vector_output(m), *g = vector_output(n);
    if (CALL(dualstep_barycenter_potentials(solver, measure, f, m, g, n, error))) return;
    observe_numbers(f, m, NOT_NAN);
    observe_numbers(g, n, NOT_NAN);
}

static void use_barycenter(dualstep_solver *solver, const shape *sizes) {
    switch (below(3)) {
    case 0:
        READ_VECTOR(dualstep_barycenter_x, solver, sizes->columns, FINITE);
        break;
    case 1:
        read_potentials(solver, sizes);
        break;
    default:
        READ_SUMMARY(dualstep_barycenter_get_summary, dualstep_barycenter_summary, solver, cost,
                     mass, FINITE);
    }
}

USUAL_PROBLEM(barycenter, true, dualstep_barycenter_update);

static const void *describe_barycenter_agent(shape *sizes) {
    dualstep_barycenter_agent it = DUALSTEP_BARYCENTER_AGENT_INIT;
    it.agents = seldom() ? huge_count() : 4 + below(4);
    it.index = rarely() ? huge_count() : below(4);
    it.neighbours = rarely() ? huge_count() : misstated(1 + below(3));
    size_t bins = sizes->rows = dimension();
    it.support = sizes->columns = often() ? bins : dimension();
    it.reg = number(0.1);
    if (!sometimes()) {
        it.measure_length = misstated(bins);
        it.measure = vector(it.measure_length, NOT_NEGATIVE, BORROWED);
        it.cost = any_cost(bins, misstated(it.support), all(bins), NULL);
    }
    it.laplacian_norm = optional(8);
    it.weight = optional(1);
    it.least_weight = optional(0.5);
    it.accuracy = optional(1);
    return described(&it);
}

static void use_barycenter_agent(dualstep_solver *solver, const shape *sizes) {
    switch (below(3)) {
    case 0:
        READ_VECTOR(dualstep_barycenter_agent_x, solver, sizes->columns, FINITE);
        break;
    case 1:
        READ_VECTOR(dualstep_barycenter_agent_multipliers, solver, sizes->columns, FINITE);
        break;
    default:
        READ_SUMMARY(dualstep_barycenter_agent_get_summary, dualstep_barycenter_agent_summary,
                     solver, disagreement, step_sum, ANY);
    }
}

USUAL_PROBLEM(barycenter_agent, false, NO_UPDATE);
