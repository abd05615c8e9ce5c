/* Barycenters through the C ABI: in one place, over a network, and APDSGD on a host's problem. */
#include "check.h"

enum { M = 4, N = 20 };

static double z[N], bumps[M][N], prices[N][N], x[N];
static dualstep_matrix measures, cost;
static dualstep_barycenter problem;
static dualstep_error error = DUALSTEP_ERROR_INIT;
static dualstep_solver *solver;
static char blocks[M][1 << 16];

/* Entries 8 to 10 of the barycenter, from POT 0.9.7 in the log domain. */
static const double EVEN[] = {0.13873516, 0.14923117, 0.13969814};
static const double WEIGHTED[] = {0.08562191, 0.11832711, 0.14229950};

/* Four bumps on a line. */
static void reset(void) {
    const double centres[M] = {.2, .4, .5, .8};
    for (int l = 0; l < N; l++) z[l] = l / 19.0;
    for (int l = 0; l < N * N; l++) prices[l / N][l % N] = pow(z[l / N] - z[l % N], 2);
    for (int k = 0; k < M; k++) {
        double total = 0;
        for (int l = 0; l < N; l++) total += bumps[k][l] = exp(-pow(z[l] - centres[k], 2) / .02);
        for (int l = 0; l < N; l++) bumps[k][l] /= total;
    }
    measures = (dualstep_matrix){sizeof measures, .rows = M, .columns = N, .values = bumps};
    cost = (dualstep_matrix){sizeof cost, .rows = N, .columns = N, .values = prices};
    problem = (dualstep_barycenter){sizeof problem, &measures, &cost, .reg = .02};
}

/* Starts in an unaligned block of garbage, of just the size asked for. */
static int32_t start(int32_t method) {
    dualstep_options options = {sizeof options, method, .tolerance = 1e-10};
    size_t bytes;
    if (dualstep_barycenter_size(&problem, &options, &bytes, &error)) return error.code;
    REQUIRE(bytes < sizeof *blocks);
    memset(blocks[0], 0xFF, sizeof *blocks);
    return dualstep_barycenter_init(&problem, &options, blocks[0] + 1, bytes, &solver, &error);
}

static void check_answer(const double *expected, double mass) {
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
    CHECK_CODE(dualstep_barycenter_x(solver, x, N, &error), DUALSTEP_OK);
    for (int l = 0; l < 3; l++) CHECK_CLOSE(x[8 + l] / mass, expected[l], 6e-9);
}

static void check_both_methods(const double *expected, double mass) {
    for (int ibp = 0; ibp < 2; ibp++) {
        REQUIRE(start(ibp ? DUALSTEP_METHOD_IBP : DUALSTEP_METHOD_AUTO) == DUALSTEP_OK);
        check_answer(expected, mass);
    }
}

static void every_kind_of_cost_gives_the_known_answer(void) {
    reset();
    int32_t offsets[N + 1], indices[N * N];
    float narrow[N * N];
    for (int row = 0; row <= N; row++) offsets[row] = row * N;
    for (int l = 0; l < N * N; l++)
        indices[l] = l % N, narrow[l] = (l / N - l % N) * (l / N - l % N);
    const dualstep_matrix places = {sizeof places, .rows = N, .columns = 1, .values = z};
    const dualstep_matrix costs[] = {
        cost,
        {sizeof cost, .rows = N, .columns = N, .values = prices, .row_stride = 1,
         .column_stride = N},
        {sizeof cost, .format = DUALSTEP_CSR, .rows = N, .columns = N, .values = prices,
         .entries = N * N, .offsets = offsets, .indices = indices, .index_size = 4},
        {sizeof cost, .format = DUALSTEP_POINTS, .x = &places, .y = &places},
        {sizeof cost, .format = DUALSTEP_GRID, .shape = {N}, .spacing = {1 / 19.0}},
        {sizeof cost, .element = DUALSTEP_F32, .rows = N, .columns = N, .values = narrow},
    };
    for (size_t kind = 0; kind < COUNT(costs); kind++) {
        check_context("cost %zu", kind);
        problem.cost = &costs[kind];
        problem.reg = costs[kind].element == DUALSTEP_F32 ? .02 * 19 * 19 : .02;
        check_both_methods(EVEN, 1);
    }
}

static void new_weights_go_on_from_the_last_answer(void) {
    reset();
    check_both_methods(EVEN, 1);
    problem.weights = (const double[]){1, 2, 3, 4};
    problem.weights_length = M;
    CHECK_CODE(dualstep_barycenter_update(solver, &problem, &error), DUALSTEP_OK);
    check_answer(WEIGHTED, 1);

    double f[N], g[N], column = 0;
    CHECK_CODE(dualstep_barycenter_potentials(solver, 3, f, N, g, N, &error), DUALSTEP_OK);
    for (int i = 0; i < N; i++) column += exp((f[i] + g[9] - prices[i][9]) / problem.reg);
    CHECK_CLOSE(column, x[9], 1e-9);
}

static void counts_shifts_and_forbidden_pairs_change_nothing(void) {
    reset();
    for (int l = 0; l < M * N; l++) bumps[l / N][l % N] *= 1e9;
    for (int l = 0; l < N * N; l++) prices[l / N][l % N] -= l < N ? 3 : 10;
    prices[0][N - 1] = INFINITY;
    prices[N - 1][0] = 1e32;
    check_both_methods(EVEN, 1e9);

    for (int l = 0; l < N; l++) bumps[2][l] *= 1.01;
    CHECK_REFUSED(start(0), error, DUALSTEP_ERROR_TOTALS, "measures", 2);
    problem.normalize = 1;
    check_both_methods(EVEN, 1);
    dualstep_barycenter_summary summary = DUALSTEP_BARYCENTER_SUMMARY_INIT;
    CHECK_CODE(dualstep_barycenter_get_summary(solver, &summary, &error), DUALSTEP_OK);
    CHECK_RELATIVE(summary.scale, 1 / 1.01e9, 1e-12);
    CHECK(summary.infeasible_measure == -1 && summary.infeasible_column == -1);
}

static void a_forbidden_row_is_infeasible_only_where_it_has_weight(void) {
    reset();
    for (int l = 0; l < N; l++) prices[0][l] = INFINITY;
    bumps[0][0] = bumps[1][0] = 0;
    problem.normalize = 1;
    REQUIRE(start(0) == DUALSTEP_OK);
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_INFEASIBLE);
    dualstep_barycenter_summary summary = DUALSTEP_BARYCENTER_SUMMARY_INIT;
    dualstep_barycenter_get_summary(solver, &summary, &error);
    CHECK(summary.infeasible_measure == 2 && summary.infeasible_row == 0);

    problem.weights = (const double[]){1, 1, 0, 0};
    problem.weights_length = M;
    CHECK_CODE(dualstep_barycenter_update(solver, &problem, &error), DUALSTEP_OK);
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
}

static void bad_input_is_refused_by_name(void) {
    reset();
    bumps[1][3] = NAN;
    CHECK_REFUSED(start(0), error, DUALSTEP_ERROR_VALUE, "measures", 1);
    reset();
    CHECK_REFUSED(start(DUALSTEP_METHOD_STM), error, DUALSTEP_ERROR_UNSUPPORTED, "method", -1);
    problem.max_workspace = 100;
    CHECK_REFUSED(start(0), error, DUALSTEP_ERROR_BLOCK, "max_workspace", -1);
    size_t bytes;
    problem.max_workspace = (size_t)error.expected;
    measures.values = cost.values = NULL;
    CHECK_CODE(dualstep_barycenter_size(&problem, NULL, &bytes, &error), DUALSTEP_OK);
    CHECK(bytes <= problem.max_workspace);
    CHECK_REFUSED(start(0), error, DUALSTEP_ERROR_POINTER, "measures", -1);
    reset();
    dualstep_barycenter_size(&problem, NULL, &bytes, &error);
    CHECK_REFUSED(dualstep_barycenter_init(&problem, NULL, blocks, bytes - 1, &solver, &error),
                  error, DUALSTEP_ERROR_BLOCK, "block", -1);
    REQUIRE(start(0) == DUALSTEP_OK);
    CHECK_REFUSED(dualstep_barycenter_x(solver, x, N - 1, &error), error, DUALSTEP_ERROR_SHAPE, "x",
                  -1);
    CHECK_CODE(dualstep_barycenter_agent_x(solver, x, N, &error), DUALSTEP_ERROR_SOLVER);
}

static void shards_share_the_measures_and_end_together(void) {
    reset();
    const size_t cuts[] = {0, 3, 3, M};
    dualstep_solver *shards[3];
    dualstep_pool *pool;
    REQUIRE(!dualstep_pool_create(2, &pool, &error));
    for (int invalid = 0; invalid < 2; invalid++) {
        if (invalid) bumps[3][5] = -1;
        for (size_t k = 0; k < 3; k++) {
            dualstep_options options = {sizeof options, .tolerance = 1e-10, .shard_count = 3,
                                        .shard_index = k};
            measures.rows = cuts[k + 1] - cuts[k], measures.values = bumps[cuts[k]];
            problem.first_measure = cuts[k], problem.total_measures = M;
            REQUIRE(!dualstep_barycenter_init(&problem, &options, blocks[k], sizeof *blocks,
                                              &shards[k], &error));
        }
        CHECK_CODE(dualstep_barycenter_x(shards[0], x, N, &error), DUALSTEP_ERROR_SHARD);
        int32_t status = dualstep_pool_advance(pool, shards, 3, UINT64_MAX, &error);
        CHECK_CODE(status, invalid ? DUALSTEP_ERROR_VALUE : DUALSTEP_CONVERGED);
        for (size_t k = 0; k < 3; k++) {
            solver = shards[k];
            if (invalid) CHECK_CODE(dualstep_solve(solver), DUALSTEP_STALLED);
            else check_answer(EVEN, 1);
        }
    }
    dualstep_pool_destroy(pool);
}

/* What the host of an agent without a measure does, here for the first bump. */
static void write_marginal(const dualstep_request *request) {
    memset(request->primal, 0, sizeof x);
    for (int i = 0; i < N; i++) {
        double total = 0;
        for (int l = 0; l < N; l++) total += x[l] = exp((request->point[l] - prices[i][l]) / .02);
        for (int l = 0; l < N; l++) request->primal[l] += bumps[0][i] * x[l] / total;
    }
}

static void agents_on_a_path_agree(void) {
    reset();
    dualstep_options options = {sizeof options, .max_steps = 3000};
    dualstep_solver *agents[M];
    dualstep_request open[M];
    for (size_t i = 0; i < M; i++) {
        dualstep_barycenter_agent agent = {
            sizeof agent, i, M, 1 + (i > 0 && i < M - 1), N, .02, .laplacian_norm = 2 + sqrt(2)};
        if (i > 0) agent.measure = bumps[i], agent.measure_length = N, agent.cost = &cost;
        REQUIRE(!dualstep_barycenter_agent_init(&agent, &options, blocks[i], sizeof *blocks,
                                                &agents[i], &error));
        open[i] = (dualstep_request)DUALSTEP_REQUEST_INIT;
    }
    while (dualstep_step(agents[0]) == DUALSTEP_REQUEST) {
        dualstep_get_request(agents[0], &open[0]);
        REQUIRE(open[0].want == DUALSTEP_WANT_MARGINAL);
        write_marginal(&open[0]);
        REQUIRE(!dualstep_reply(agents[0], 0, &error));
        for (int i = 0; i < M; i++) {
            REQUIRE(dualstep_step(agents[i]) == DUALSTEP_REQUEST);
            dualstep_get_request(agents[i], &open[i]);
        }
        for (int i = 0; i + 1 < M; i++) {
            memcpy(open[i].gradient + open[i].gradient_length - N, open[i + 1].point, sizeof x);
            memcpy(open[i + 1].gradient, open[i].point, sizeof x);
        }
        for (int i = 0; i < M; i++) REQUIRE(!dualstep_reply(agents[i], 0, &error));
    }
    double squares = 0, multiplier = 0;
    dualstep_barycenter_agent_summary summary = DUALSTEP_BARYCENTER_AGENT_SUMMARY_INIT;
    for (int i = 0; i < M; i++) {
        CHECK_CODE(dualstep_step(agents[i]), DUALSTEP_STEP_LIMIT);
        CHECK_CODE(dualstep_barycenter_agent_x(agents[i], x, N, &error), DUALSTEP_OK);
        for (int l = 0; l < 3; l++) CHECK_CLOSE(x[8 + l], EVEN[l], 1e-4);
        CHECK_CODE(dualstep_barycenter_agent_multipliers(agents[i], x, N, &error), DUALSTEP_OK);
        CHECK_CODE(dualstep_barycenter_agent_get_summary(agents[i], &summary, &error), DUALSTEP_OK);
        squares += summary.disagreement, multiplier += x[9];
    }
    CHECK(sqrt(squares) <= 2 * 1.4606 / summary.step_sum);
    CHECK_CLOSE(multiplier, 0, 1e-11);
}

/* The least x^2 / 2 with x = 1, from samples whose noise is uniform. */
static void apdsgd_asks_for_growing_batches(void) {
    dualstep_custom custom = {sizeof custom, 1, 1, .noise = sqrt(1 / 12.0), .accuracy = 1e-3};
    dualstep_options options = {sizeof options, DUALSTEP_METHOD_APDSGD, .max_steps = 100,
                                .lipschitz = 1};
    REQUIRE(!dualstep_custom_init(&custom, &options, blocks, sizeof blocks, &solver, &error));
    dualstep_request request = DUALSTEP_REQUEST_INIT;
    for (uint64_t last = 0; dualstep_solve(solver) == DUALSTEP_REQUEST; last = request.batch) {
        dualstep_get_request(solver, &request);
        CHECK(request.want == DUALSTEP_WANT_DUAL_GRADIENT && request.batch > last);
        double lambda = *request.point, mean = -lambda;
        for (uint64_t k = 0; k < request.batch; k++)
            mean += (check_random(&request.draw) - .5) / (double)request.batch;
        *request.primal = mean, *request.gradient = 1 - mean;
        REQUIRE(!dualstep_reply(solver, lambda * (1 - mean) - mean * mean / 2, &error));
    }
    CHECK_CODE(dualstep_custom_x(solver, x, 1, &error), DUALSTEP_OK);
    CHECK_CLOSE(x[0], 1, 2 * 8 / (101.0 * 101) + 1e-3 / 2);
}

int main(void) {
    RUN(every_kind_of_cost_gives_the_known_answer);
    RUN(new_weights_go_on_from_the_last_answer);
    RUN(counts_shifts_and_forbidden_pairs_change_nothing);
    RUN(a_forbidden_row_is_infeasible_only_where_it_has_weight);
    RUN(bad_input_is_refused_by_name);
    RUN(shards_share_the_measures_and_end_together);
    RUN(agents_on_a_path_agree);
    RUN(apdsgd_asks_for_growing_batches);
    return check_summary();
}
