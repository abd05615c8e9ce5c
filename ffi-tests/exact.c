/* Exact transport through C, on three sources and four targets along a line. */
#include "check.h"

static char block[1 << 16];
static dualstep_error error = DUALSTEP_ERROR_INIT;
static const double A[] = {5, 0, 5}, B[] = {1, 2, 3, 4}, X[] = {0, 1, 3}, Y[] = {0, 1, 2, 3};
static const double SQUARES[] = {0, 1, 4, 9, 1, 0, 1, 4, 9, 4, 1, 0};
/* The monotone coupling, which costs 11. */
static const double PLAN[] = {1, 2, 2, 0, 0, 0, 0, 0, 0, 0, 1, 4};
static const dualstep_matrix DENSE = {sizeof DENSE, .rows = 3, .columns = 4, .values = SQUARES};

static dualstep_solver *started(const dualstep_exact_transport *problem) {
    size_t bytes;
    dualstep_solver *solver;
    memset(block, 0xFF, sizeof block);
    REQUIRE(!dualstep_exact_transport_size(problem, NULL, &bytes, &error) && bytes < sizeof block);
    CHECK_CODE(dualstep_exact_transport_init(problem, NULL, block, bytes - 1, &solver, &error),
               DUALSTEP_ERROR_BLOCK);
    REQUIRE(!dualstep_exact_transport_init(problem, NULL, block + 1, bytes, &solver, &error));
    return solver;
}

static dualstep_transport_summary solved(dualstep_solver *solver, int32_t status) {
    dualstep_transport_summary summary = DUALSTEP_TRANSPORT_SUMMARY_INIT;
    CHECK_CODE(dualstep_solve(solver), status);
    CHECK_CODE(dualstep_exact_transport_get_summary(solver, &summary, &error), DUALSTEP_OK);
    return summary;
}

static void every_cost_gives_the_monotone_coupling_and_its_proof(void) {
    int32_t offsets[] = {0, 3, 4, 7}, indices[] = {2, 0, 1, 1, 3, 2, 2};
    double values[] = {4, 0, 1, 0, 0, 0.25, 0.75};
    dualstep_matrix x = {sizeof x, .rows = 3, .columns = 1, .values = X}, y = x, sparse = DENSE;
    y.rows = 4, y.values = Y;
    sparse.format = DUALSTEP_CSR, sparse.entries = 7, sparse.index_size = 4;
    sparse.offsets = offsets, sparse.indices = indices, sparse.values = values;
    dualstep_matrix points = {sizeof points, DUALSTEP_POINTS, .x = &x, .y = &y};
    const dualstep_matrix *costs[] = {&DENSE, &points, &sparse};
    for (size_t kind = 0; kind < COUNT(costs); kind++) {
        check_context("cost %zu", kind);
        dualstep_exact_transport problem = {sizeof problem, A, 3, B, 4, .cost = costs[kind]};
        dualstep_solver *solver = started(&problem);
        CHECK(solved(solver, DUALSTEP_CONVERGED).cost == 11);
        double plan[12], f[3], g[4], masses[7], bound = 0;
        size_t rows[7], columns[7], count;
        dualstep_output out = {sizeof out, .rows = 3, .columns = 4, .values = plan};
        CHECK_CODE(dualstep_exact_transport_plan(solver, 0, &out, &error), DUALSTEP_OK);
        CHECK_CODE(dualstep_exact_transport_potentials(solver, f, 3, g, 4, &error), DUALSTEP_OK);
        CHECK(!dualstep_exact_transport_plan_entries(solver, 0, rows, columns, masses, 7, &count,
                                                     &error));
        for (int at = 0; at < 12; at++) CHECK(plan[at] == PLAN[at]);
        for (size_t k = 0; k < count; k++) CHECK(masses[k] == PLAN[4 * rows[k] + columns[k]]);
        for (int at = 0; at < 12 && costs[kind] != &sparse; at++)
            CHECK(f[at / 4] + g[at % 4] <= SQUARES[at] + 1e-14);
        for (int k = 0; k < 7; k++) bound += k < 3 ? f[k] * A[k] : g[k - 3] * B[k - 3];
        CHECK(count == 5);
        CHECK_CLOSE(bound, 11, 1e-12);
    }
}

static void a_live_solver_takes_new_data(void) {
    double walled[12], even[] = {1, 5, 4};
    dualstep_matrix cost = DENSE;
    dualstep_exact_transport problem = {sizeof problem, A, 3, B, 4, .cost = &cost};
    dualstep_solver *solver = started(&problem);
    solved(solver, DUALSTEP_CONVERGED);
    CHECK_REFUSED(dualstep_exact_transport_set_weights(solver, B, 4, B, 4, &error), error,
                  DUALSTEP_ERROR_SHAPE, "source", -1);
    CHECK(!dualstep_exact_transport_set_weights(solver, even, 3, B, 4, &error));
    CHECK(solved(solver, DUALSTEP_CONVERGED).cost == 3);
    for (int at = 0; at < 12; at++) walled[at] = at % 4 == 1 ? INFINITY : SQUARES[at];
    cost.values = walled;
    CHECK(!dualstep_exact_transport_update(solver, &problem, &error));
    CHECK(solved(solver, DUALSTEP_INFEASIBLE).infeasible_column == 1);
    problem.mass = 7;
    CHECK(solved(started(&problem), DUALSTEP_CONVERGED).cost == 5);
}

static void a_batch_takes_problems_of_two_sizes(void) {
    size_t rows[] = {1, 2}, columns[] = {2, 2}, of_rows[7], of_columns[7], bytes;
    double sources[] = {3, 2, 1}, targets[] = {1, 2}, cells[] = {1, 2, 0, 1, 1, 5};
    double costs[2], values[7];
    int32_t statuses[2];
    dualstep_exact_transport_batch batch = {
        sizeof batch, 2, rows, columns, sources, 3, targets, 2, cells, 6, .statuses = statuses};
    batch.costs = costs;
    batch.plan_rows = of_rows, batch.plan_columns = of_columns, batch.plan_values = values;
    REQUIRE(!dualstep_exact_transport_batch_size(&batch, NULL, 1, &bytes, &error));
    REQUIRE(bytes <= sizeof block);
    CHECK(!dualstep_exact_transport_batch_solve(&batch, NULL, NULL, block, bytes, &error));
    CHECK(statuses[0] == DUALSTEP_CONVERGED && statuses[1] == DUALSTEP_CONVERGED);
    CHECK(costs[0] == 5 && costs[1] == 3);
    CHECK(of_rows[3] == 0 && of_columns[3] == 1 && values[3] == 2 && values[5] == 0);
    cells[4] = NAN;
    CHECK_REFUSED(dualstep_exact_transport_batch_solve(&batch, NULL, NULL, block, bytes, &error),
                  error, DUALSTEP_ERROR_VALUE, "cost", 1);
}

int main(void) {
    RUN(every_cost_gives_the_monotone_coupling_and_its_proof);
    RUN(a_live_solver_takes_new_data);
    RUN(a_batch_takes_problems_of_two_sizes);
    return check_summary();
}
