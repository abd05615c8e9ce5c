/* The other models and costs of transport, and what is built on it, through C. */
#include "check.h"

static char block[1 << 18];
static dualstep_error error = DUALSTEP_ERROR_INIT;
static const double A[] = {.5, 0, .3, .2}, B[] = {.1, .2, .3, .4};
static const double PLACES[] = {0, 0, 0, 2, 1, 0, 1, 2};
static const dualstep_matrix CORNERS = {sizeof CORNERS, .rows = 4, .columns = 2, .values = PLACES};
static const dualstep_matrix POINTS = {sizeof POINTS, DUALSTEP_POINTS, .x = &CORNERS,
                                       .y = &CORNERS};
static const dualstep_matrix GRID = {sizeof GRID, DUALSTEP_GRID, .shape = {2, 2},
                                     .spacing = {1, 2}};
static const double SQUARES[] = {0, 4, 1, 5, 4, 0, 5, 1, 1, 5, 0, 4, 5, 1, 4, 0};
static const dualstep_matrix DENSE = {sizeof DENSE, .rows = 4, .columns = 4, .values = SQUARES};
static const dualstep_options TIGHT = {.size = sizeof TIGHT, .tolerance = 1e-11};

static dualstep_output into(double *values, size_t rows, size_t columns) {
    return (dualstep_output){sizeof(dualstep_output), .rows = rows, .columns = columns,
                             .values = values};
}

static dualstep_solver *solved(const dualstep_transport *problem, double plan[16]) {
    size_t bytes;
    dualstep_solver *solver;
    dualstep_output out = into(plan, 4, 4);
    REQUIRE(!dualstep_transport_size(problem, &TIGHT, &bytes, &error) && bytes <= sizeof block);
    REQUIRE(!dualstep_transport_init(problem, &TIGHT, block, bytes, &solver, &error));
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
    CHECK_CODE(dualstep_transport_plan(solver, 0, &out, &error), DUALSTEP_OK);
    return solver;
}

static void every_cost_gives_the_same_plan_under_every_model(void) {
    int64_t offsets[] = {0, 4, 8, 12, 16}, indices[16];
    double seeds[16], expected[16], plan[16];
    for (int at = 0; at < 16; at++) indices[at] = at % 4, seeds[at] = exp(-SQUARES[at]);
    dualstep_matrix sparse = DENSE, seed = DENSE;
    sparse.format = DUALSTEP_CSC, sparse.entries = 16, sparse.index_size = 8;
    sparse.offsets = offsets, sparse.indices = indices;
    seed.values = seeds, seed.is_seed = 1;
    const dualstep_matrix *costs[] = {&sparse, &seed, &POINTS, &GRID};
    for (int model = 0; model < 4; model++) {
        dualstep_transport problem = {sizeof problem, A, 4, B, 4, &DENSE, .reg = 0.7};
        problem.mass = model == 1 ? 0.8 : 0;
        problem.relax = model == 2 ? 1.5 : 0;
        problem.reg_type = model == 3 ? DUALSTEP_REG_TYPE_QUADRATIC : DUALSTEP_REG_TYPE_ENTROPY;
        solved(&problem, expected);
        double total = 0;
        for (int at = 0; at < 16; at++) total += expected[at];
        if (model != 2) CHECK_CLOSE(total, model == 1 ? 0.8 : 1, 1e-14);
        for (size_t cost = 0; cost < COUNT(costs); cost++) {
            check_context("model %d, cost %zu", model, cost);
            problem.cost = costs[cost];
            solved(&problem, plan);
            for (int at = 0; at < 16; at++) CHECK_CLOSE(plan[at], expected[at], 1e-9);
        }
    }
}

static void the_readers_agree_with_the_plan(void) {
    dualstep_transport problem = {sizeof problem, A, 4, B, 4, &POINTS, .reg = 0.7};
    double plan[16], pulled[8], pushed[8], x[8], y[8], values[16], a[4], b[4];
    size_t rows[16], columns[16], count;
    dualstep_solver *solver = solved(&problem, plan);
    dualstep_output outs[] = {into(pulled, 4, 2), into(pushed, 4, 2), into(x, 4, 2), into(y, 4, 2)};
    REQUIRE(!dualstep_transport_apply(solver, &CORNERS, &outs[0], &error));
    REQUIRE(!dualstep_transport_apply_transposed(solver, &CORNERS, &outs[1], &error));
    REQUIRE(!dualstep_transport_point_gradients(solver, &outs[2], &outs[3], &error));
    for (int at = 0; at < 8; at++) {
        CHECK_CLOSE(x[at], 2 * (A[at / 2] * PLACES[at] - pulled[at]), 1e-10);
        CHECK_CLOSE(y[at], 2 * (B[at / 2] * PLACES[at] - pushed[at]), 1e-10);
    }
    REQUIRE(!dualstep_transport_plan_entries(solver, 0, rows, columns, values, 16, &count, &error));
    CHECK(count == 12);
    for (size_t k = 0; k < count; k++) CHECK(values[k] == plan[rows[k] * 4 + columns[k]]);
    REQUIRE(!dualstep_transport_weight_gradients(solver, a, 4, b, 4, &error));
    CHECK_CLOSE(a[0] + b[1], SQUARES[1] + 0.7 * (log(plan[1]) + 1), 1e-10);
    CHECK_REFUSED(dualstep_transport_apply(solver, &DENSE, &outs[0], &error), error,
                  DUALSTEP_ERROR_SHAPE, "out.columns", -1);
}

static void a_cap_bounds_the_whole_block(void) {
    dualstep_matrix many = {sizeof many, .rows = 20000, .columns = 3};
    dualstep_matrix cost = {sizeof cost, DUALSTEP_POINTS, .x = &many, .y = &many};
    dualstep_transport problem = {sizeof problem, .cost = &cost, .max_workspace = 50000000};
    size_t bytes;
    REQUIRE(!dualstep_transport_size(&problem, NULL, &bytes, &error));
    CHECK(49000000 < bytes && bytes <= 50000000);
    problem.max_workspace = 1000;
    CHECK_REFUSED(dualstep_transport_size(&problem, NULL, &bytes, &error), error,
                  DUALSTEP_ERROR_BLOCK, "max_workspace", -1);
}

static void the_criterion_of_each_margin_holds_a_light_bin(void) {
    const double light[] = {1e-30, .3, .3, .4};
    double plan[16];
    size_t bytes;
    dualstep_transport problem = {sizeof problem, A, 4, light, 4, &DENSE, .reg = 0.05};
    problem.criterion = DUALSTEP_CRITERION_EACH;
    solved(&problem, plan);
    CHECK_CLOSE((plan[0] + plan[8] + plan[12]) / light[0], 1, 1e-10);
    problem.criterion = 3;
    CHECK_REFUSED(dualstep_transport_size(&problem, NULL, &bytes, &error), error,
                  DUALSTEP_ERROR_VALUE, "criterion", -1);
}

static void an_approximate_plan_is_feasible_and_proved(void) {
    dualstep_approximate_transport problem = {sizeof problem, A, 4, B, 4, &GRID, .eps = 1e-4};
    dualstep_transport_summary summary = DUALSTEP_TRANSPORT_SUMMARY_INIT;
    double plan[16], f[4], g[4];
    dualstep_output out = into(plan, 4, 4);
    dualstep_solver *solver;
    size_t bytes;
    REQUIRE(!dualstep_approximate_transport_size(&problem, NULL, &bytes, &error));
    REQUIRE(!dualstep_approximate_transport_init(&problem, NULL, block, bytes, &solver, &error));
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
    REQUIRE(!dualstep_approximate_transport_get_summary(solver, &summary, &error));
    REQUIRE(!dualstep_approximate_transport_plan(solver, 0, &out, &error));
    REQUIRE(!dualstep_approximate_transport_potentials(solver, f, 4, g, 4, &error));
    /* Along the two axes 0.2 and 0.4 must cross, at 1 and at 4. */
    CHECK(summary.bound <= 1.8 + 1e-14 && 1.8 - 1e-14 <= summary.cost && summary.cost <= 1.8001);
    for (int j = 0; j < 4; j++) CHECK_CLOSE(plan[j] + plan[8 + j] + plan[12 + j], B[j], 1e-13);
    for (int at = 0; at < 16; at++) CHECK(f[at / 4] + g[at % 4] <= SQUARES[at] + 1e-14);
    CHECK_CODE(dualstep_transport_plan(solver, 0, &out, &error), DUALSTEP_ERROR_SOLVER);
}

static void rounding_has_its_known_answer(void) {
    double a[] = {.4, .6}, b[] = {.25, .75}, rough[] = {.6, .2, .2, 0}, plan[4];
    double expected[] = {.15, .25, .1, .5};
    dualstep_matrix given = {sizeof given, .rows = 2, .columns = 2, .values = rough};
    dualstep_output out = into(plan, 2, 2);
    size_t bytes;
    REQUIRE(!dualstep_round_plan_size(2, 2, &bytes, &error));
    REQUIRE(!dualstep_round_plan(a, 2, b, 2, &given, block, bytes, &out, &error));
    for (int at = 0; at < 4; at++) CHECK_CLOSE(plan[at], expected[at], 1e-15);
}

static void the_divergence_of_a_translate_is_its_squared_shift(void) {
    double moved[8], value, x[8], y[8], a[4], b[4];
    for (int at = 0; at < 8; at++) moved[at] = PLACES[at] + 0.5;
    dualstep_matrix targets = CORNERS, cost = POINTS;
    targets.values = moved;
    dualstep_sinkhorn_divergence problem = {sizeof problem, A, 4, A, 4, &cost, .reg = 2};
    dualstep_output outs[] = {into(x, 4, 2), into(y, 4, 2)};
    dualstep_solver *solver;
    size_t bytes;
    REQUIRE(!dualstep_sinkhorn_divergence_size(&problem, &TIGHT, &bytes, &error));
    REQUIRE(!dualstep_sinkhorn_divergence_init(&problem, &TIGHT, block, bytes, &solver, &error));
    cost.y = &targets;
    REQUIRE(!dualstep_sinkhorn_divergence_update(solver, &problem, &error));
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
    REQUIRE(!dualstep_sinkhorn_divergence_value(solver, &value, &error));
    REQUIRE(!dualstep_sinkhorn_divergence_point_gradients(solver, &outs[0], &outs[1], &error));
    REQUIRE(!dualstep_sinkhorn_divergence_weight_gradients(solver, a, 4, b, 4, &error));
    CHECK_CLOSE(value, 0.5, 1e-10);
    for (int at = 0; at < 8; at++) CHECK_CLOSE(y[at], A[at / 2], 1e-9);
    CHECK_CLOSE(b[1] - b[0], 2, 1e-9);
}

int main(void) {
    RUN(every_cost_gives_the_same_plan_under_every_model);
    RUN(the_readers_agree_with_the_plan);
    RUN(a_cap_bounds_the_whole_block);
    RUN(the_criterion_of_each_margin_holds_a_light_bin);
    RUN(an_approximate_plan_is_feasible_and_proved);
    RUN(rounding_has_its_known_answer);
    RUN(the_divergence_of_a_translate_is_its_squared_shift);
    return check_summary();
}
