/* Shards, pools and batches from C. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <sys/wait.h>
#include <unistd.h>

enum { ROWS = 30, COLUMNS = 20, SHARDS = 3, PROBLEMS = 5 };

static const size_t CUTS[] = {0, 7, 7, ROWS};
static double source[ROWS], target[COLUMNS], cost[ROWS][COLUMNS];
static dualstep_error error = DUALSTEP_ERROR_INIT;
static dualstep_pool *pool;
static char blocks[SHARDS + 1][1 << 18];

/* Shard `index` of `count`, or with a count of zero a single solver. */
static dualstep_solver *start(size_t index, size_t count, size_t first, size_t rows) {
    dualstep_matrix part = {sizeof part, .rows = rows, .columns = COLUMNS, .values = cost[first]};
    dualstep_transport problem = {sizeof problem, source + first, rows,       target,
                                  COLUMNS,        &part,          .reg = 0.02};
    dualstep_options options = {sizeof options, .tolerance = 1e-10, .shard_count = count,
                                .shard_index = index};
    dualstep_solver *solver;
    void *block = blocks[count ? index : SHARDS];
    REQUIRE(!dualstep_transport_init(&problem, &options, block, sizeof *blocks, &solver, &error));
    return solver;
}

static void start_shards(dualstep_solver *shards[SHARDS]) {
    for (size_t k = 0; k < SHARDS; k++)
        shards[k] = start(k, SHARDS, CUTS[k], CUTS[k + 1] - CUTS[k]);
}

static void read_plan(dualstep_solver *solver, size_t rows, double *plan) {
    dualstep_output into = {sizeof into, .rows = rows, .columns = COLUMNS, .values = plan};
    CHECK_CODE(dualstep_transport_plan(solver, 0, &into, &error), DUALSTEP_OK);
}

static void a_pool_steps_uneven_and_empty_shards(void) {
    dualstep_solver *shards[SHARDS], *single = start(0, 0, 0, ROWS);
    start_shards(shards);
    CHECK_CODE(dualstep_pool_advance(pool, shards, SHARDS, 4, &error), DUALSTEP_RUNNING);
    CHECK_CODE(dualstep_pool_certify(pool, shards, SHARDS, &error), DUALSTEP_RUNNING);
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    dualstep_get_progress(shards[1], &progress);
    CHECK(progress.steps == 4 && progress.certified);
    CHECK_CODE(dualstep_pool_advance(pool, shards, SHARDS, UINT64_MAX, &error), DUALSTEP_CONVERGED);
    CHECK_CODE(dualstep_solve(single), DUALSTEP_CONVERGED);

    double whole[ROWS * COLUMNS], joined[ROWS * COLUMNS];
    read_plan(single, ROWS, whole);
    for (size_t k = 0; k < SHARDS; k++)
        read_plan(shards[k], CUTS[k + 1] - CUTS[k], joined + CUTS[k] * COLUMNS);
    for (size_t at = 0; at < COUNT(whole); at++) CHECK_CLOSE(joined[at], whole[at], 1e-8);
}

static void a_pool_returns_the_error_of_the_shard_at_fault(void) {
    dualstep_solver *shards[SHARDS];
    source[9] = -1;
    start_shards(shards);
    source[9] = source[0];
    CHECK_REFUSED(dualstep_pool_advance(pool, shards, SHARDS, 1, &error), error,
                  DUALSTEP_ERROR_VALUE, "source", 2);
    for (size_t k = 0; k < SHARDS; k++) CHECK_CODE(dualstep_step(shards[k]), DUALSTEP_STALLED);
}

static void a_pool_refuses_what_is_not_one_problem(void) {
    dualstep_solver *shards[SHARDS];
    dualstep_pool *none = NULL;
    start_shards(shards);
    CHECK_REFUSED(dualstep_pool_create(0, &none, &error), error, DUALSTEP_ERROR_VALUE, "threads",
                  -1);
    CHECK_CODE(dualstep_pool_create(1, NULL, NULL), DUALSTEP_ERROR_POINTER);
    dualstep_pool_destroy(none);
    CHECK_CODE(dualstep_pool_advance(none, shards, SHARDS, 1, NULL), DUALSTEP_ERROR_POINTER);
    CHECK_CODE(dualstep_pool_certify(pool, NULL, SHARDS, NULL), DUALSTEP_ERROR_POINTER);
    CHECK_CODE(dualstep_pool_certify(pool, shards, 0, NULL), DUALSTEP_ERROR_SHAPE);

    dualstep_solver *twice[] = {shards[0], shards[1], shards[0]};
    CHECK_REFUSED(dualstep_pool_advance(pool, twice, SHARDS, 1, &error), error,
                  DUALSTEP_ERROR_SOLVER, "solver", 2);
    CHECK_CODE(dualstep_step(shards[0]), DUALSTEP_REQUEST);
    CHECK_REFUSED(dualstep_pool_advance(pool, shards, SHARDS, 1, &error), error,
                  DUALSTEP_ERROR_SHARD, "shards", -1);
}

static void a_forked_child_is_refused_and_does_not_hang(void) {
    dualstep_solver *shards[SHARDS];
    start_shards(shards);
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        bool refused = CHECK_REFUSED(dualstep_pool_advance(pool, shards, SHARDS, 1, &error), error,
                                     DUALSTEP_ERROR_UNSUPPORTED, "pool", -1);
        dualstep_pool_destroy(pool);
        _exit(!refused);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    CHECK_CODE(dualstep_pool_advance(pool, shards, SHARDS, 1, &error), DUALSTEP_RUNNING);
}

/* The test stands in for an MPI rank that could not start its solver. */
static void the_first_reduction_ends_a_shard_if_another_never_started(void) {
    dualstep_solver *shard = start(0, 2, 0, 7);
    dualstep_request ask = DUALSTEP_REQUEST_INIT;
    CHECK_CODE(dualstep_solve(shard), DUALSTEP_REQUEST);
    dualstep_get_request(shard, &ask);
    REQUIRE(ask.want == DUALSTEP_WANT_MAX && ask.buffer_length == DUALSTEP_GREETING_LENGTH);
    const double absent_shard[DUALSTEP_GREETING_LENGTH] = {2};
    for (size_t k = 0; k < COUNT(absent_shard); k++)
        ask.buffer[k] = fmax(ask.buffer[k], absent_shard[k]);
    CHECK_REFUSED(dualstep_reply(shard, 0, &error), error, DUALSTEP_ERROR_SHARD, "shard", 1);
}

/* The rows of the cost are taken as five problems, which share their weights. */
static void a_batch_has_the_same_bits_on_a_pool(void) {
    enum { EACH = ROWS / PROBLEMS };
    dualstep_matrix stack = {sizeof stack, .rows = ROWS, .columns = COLUMNS, .values = cost};
    dualstep_transport problems = {sizeof problems, source, EACH,        target,
                                   COLUMNS,         &stack, .reg = 0.02, DUALSTEP_RESCALE_SOURCE};
    int32_t statuses[PROBLEMS];
    double plans[2][ROWS][COLUMNS];
    dualstep_transport_batch batch = {sizeof batch, &problems, PROBLEMS,
                                      EACH,         COLUMNS,   .statuses = statuses};
    for (size_t threads = 1; threads <= 2; threads++) {
        size_t bytes;
        REQUIRE(!dualstep_transport_batch_size(&batch, NULL, threads, &bytes, &error));
        REQUIRE(bytes <= sizeof blocks);
        const dualstep_pool *on = threads > 1 ? pool : NULL;
        batch.plans = plans[threads - 1][0];
        CHECK_REFUSED(dualstep_transport_batch_solve(&batch, NULL, on, blocks, bytes - 1, &error),
                      error, DUALSTEP_ERROR_BLOCK, "block", -1);
        CHECK(!dualstep_transport_batch_solve(&batch, NULL, on, blocks, bytes, &error));
        for (size_t k = 0; k < PROBLEMS; k++) CHECK_CODE(statuses[k], DUALSTEP_CONVERGED);
    }
    CHECK(memcmp(plans[0], plans[1], sizeof *plans) == 0);
    /* Each plan is diag(u) exp(-C / reg) diag(v), so u and v cancel in a cross ratio. */
    for (size_t i = 0; i < ROWS; i += EACH) {
        const double *top = plans[0][i], *next = plans[0][i + 1];
        double crossing = cost[i][1] + cost[i + 1][0] - cost[i][0] - cost[i + 1][1];
        CHECK_CLOSE(log(top[0] * next[1] / (top[1] * next[0])), crossing / 0.02, 1e-6);
    }
    batch.statuses = NULL;
    CHECK_REFUSED(dualstep_transport_batch_solve(&batch, NULL, pool, blocks, sizeof blocks, &error),
                  error, DUALSTEP_ERROR_POINTER, "statuses", -1);
}

int main(void) {
    uint64_t seed = 1;
    for (size_t i = 0; i < ROWS; i++)
        for (size_t j = 0; j < COLUMNS; j++)
            source[i] = 1.0 / ROWS, target[j] = 1.0 / COLUMNS, cost[i][j] = check_random(&seed);
    REQUIRE(!dualstep_pool_create(2, &pool, &error));
    RUN(a_pool_steps_uneven_and_empty_shards);
    RUN(a_pool_returns_the_error_of_the_shard_at_fault);
    RUN(a_pool_refuses_what_is_not_one_problem);
    RUN(a_forked_child_is_refused_and_does_not_hang);
    RUN(the_first_reduction_ends_a_shard_if_another_never_started);
    RUN(a_batch_has_the_same_bits_on_a_pool);
    dualstep_pool_destroy(pool);
    return check_summary();
}
