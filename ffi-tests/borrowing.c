/* Hosts that do all that the header allows with their memory. They free what the solver no longer
 * reads, change borrowed arrays before an update, use the gaps of strided matrices, and never
 * initialise a block or an output. Each must get the bits of a host that does none of this.
 * `make test-sanitize` also runs this under Valgrind, which sees the library's own reads. */
#include "check.h"

enum { MOST_ARRAYS = 64 };

static dualstep_error error = DUALSTEP_ERROR_INIT;
static dualstep_solver *solver;
static void *block;

/* Whether this run frees and overwrites its arrays. */
static bool is_frugal;

typedef struct {
    size_t count, bytes[MOST_ARRAYS];
    void *arrays[MOST_ARRAYS];
} Heap;

/* Arrays that are read during one call, and those that stay borrowed. */
static Heap transient, borrowed;

static void *copy(Heap *heap, const void *values, size_t bytes) {
    void *array = malloc(bytes);
    REQUIRE(array && heap->count < MOST_ARRAYS);
    heap->bytes[heap->count] = bytes;
    return heap->arrays[heap->count++] = memcpy(array, values, bytes);
}

#define ARRAY(heap, type, ...) \
    ((type *)copy(&heap, (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__})))
#define TRANSIENT(...) ARRAY(transient, double, __VA_ARGS__)
#define BORROWED(...) ARRAY(borrowed, double, __VA_ARGS__)

/* Fills the arrays with NaN, so that a late read shows without Valgrind too, and frees them. */
static void discard(Heap *heap) {
    while (heap->count > 0) {
        volatile unsigned char *array = heap->arrays[--heap->count];
        for (size_t k = 0; k < heap->bytes[heap->count]; k++) array[k] = 0xFF;
        free(heap->arrays[heap->count]);
    }
}

static void after_the_call(void) {
    if (is_frugal) discard(&transient);
}

/* Descriptions of matrices are read during the call alone. */
static const dualstep_matrix *dense(size_t rows, size_t columns, const double *values) {
    dualstep_matrix matrix = {sizeof matrix, .rows = rows, .columns = columns, .values = values};
    return copy(&transient, &matrix, sizeof matrix);
}

static const dualstep_matrix *csr(size_t rows, size_t columns, const uint32_t *offsets,
                                  const uint32_t *indices, const double *values) {
    dualstep_matrix matrix = {sizeof matrix,      DUALSTEP_CSR,      .rows = rows,
                              .columns = columns, .values = values,  .entries = offsets[rows],
                              .offsets = offsets, .indices = indices};
    return copy(&transient, &matrix, sizeof matrix);
}

#define START(name, problem) \
    do { \
        size_t bytes; \
        REQUIRE(!dualstep_##name##_size(problem, NULL, &bytes, &error)); \
        REQUIRE((block = malloc(bytes)) != NULL); \
        REQUIRE(!dualstep_##name##_init(problem, NULL, block, bytes, &solver, &error)); \
        after_the_call(); \
    } while (0)

static void solve(void) { CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED); }

/* Corrupts a borrowed entry for an update that is refused, puts it back and solves. Then gives it a
 * new value for an update that is taken, and solves again. `problem` is evaluated for each. */
#define CHANGE_IN_PLACE(name, problem, entry, value) \
    do { \
        if (is_frugal) { \
            double old = entry; \
            entry = NAN; \
            CHECK_CODE(dualstep_##name##_update(solver, problem, &error), DUALSTEP_ERROR_VALUE); \
            entry = old; \
            after_the_call(); \
        } \
        solve(); \
        entry = value; \
        REQUIRE(!dualstep_##name##_update(solver, problem, &error)); \
        after_the_call(); \
        solve(); \
    } while (0)

/* Runs `host` both ways. It writes `length` numbers. */
static void compare(void (*host)(double *answer), size_t length) {
    double *answers[2];
    for (int run = 0; run < 2; run++) {
        is_frugal = run == 1;
        REQUIRE((answers[run] = malloc(length * sizeof(double))) != NULL);
        host(answers[run]);
        discard(&transient);
        discard(&borrowed);
        free(block);
    }
    for (size_t k = 0; k < length; k++) CHECK_CLOSE(answers[1][k], answers[0][k], 0);
    free(answers[0]);
    free(answers[1]);
}

static const dualstep_regress *regress(const double *a, const double *prior, const double *c,
                                       const double *d) {
    dualstep_regress problem = {sizeof problem,
                                dense(3, 2, a),
                                TRANSIENT(3, 0.5, 4),
                                3,
                                .l2 = 0.5,
                                .prior = prior,
                                .weights = TRANSIENT(1, 2, 0.5),
                                .a_ub = dense(1, 2, c),
                                .b_ub = d,
                                .b_ub_length = 1,
                                .warm = TRANSIENT(0.1, 0.1)};
    return copy(&transient, &problem, sizeof problem);
}

static void regress_host(double *x) {
    double *a = BORROWED(1, 0, 0, 1, 1, 0), *prior = BORROWED(1, 1);
    double *c = BORROWED(1, 1), *d = BORROWED(2);
    START(regress, regress(a, prior, c, d));
    CHANGE_IN_PLACE(regress, regress(a, prior, c, d), prior[1], -1);
    CHANGE_IN_PLACE(regress, regress(a, prior, c, d), d[0], 1.5);
    REQUIRE(!dualstep_regress_set_penalties(solver, 0, 0.25, 0, &error));
    REQUIRE(!dualstep_regress_set_targets(solver, TRANSIENT(2, 1, 5), 3, &error));
    after_the_call();
    solve();
    REQUIRE(!dualstep_regress_x(solver, x, 2, &error));
    CHECK_CLOSE(x[0] + x[1], 1.5, 1e-4);
}

static const dualstep_orthant *orthant(const double *a) {
    dualstep_orthant problem = {sizeof problem,
                                2,
                                .a = dense(3, 2, a),
                                .b = TRANSIENT(2, -1, 0),
                                .b_length = 3,
                                .direction = TRANSIENT(1, 1, 1),
                                .start = TRANSIENT(1, 1),
                                .metric = TRANSIENT(1, 2)};
    return copy(&transient, &problem, sizeof problem);
}

static void orthant_host(double *x) {
    double *a = BORROWED(1, 0, 0, 1, 0, 1);
    START(orthant, orthant(a));
    CHANGE_IN_PLACE(orthant, orthant(a), a[0], 2);
    REQUIRE(!dualstep_orthant_x(solver, x, 2, &error));
    CHECK_CLOSE(x[0], 1, 1e-2);
}

static const dualstep_project *project(const double *prior, const double *upper, const double *a) {
    dualstep_project problem = {sizeof problem,
                                prior,
                                3,
                                .a_eq = dense(1, 3, a),
                                .b_eq = TRANSIENT(6),
                                .b_eq_length = 1,
                                .upper = upper,
                                .warm = TRANSIENT(0.1)};
    return copy(&transient, &problem, sizeof problem);
}

static void project_host(double *x) {
    double *prior = BORROWED(1, 1, 1), *upper = BORROWED(9, 9, 9), *a = BORROWED(1, 1, 1);
    START(project, project(prior, upper, a));
    CHANGE_IN_PLACE(project, project(prior, upper, a), prior[0], 4);
    CHANGE_IN_PLACE(project, project(prior, upper, a), upper[2], 0.5);
    REQUIRE(!dualstep_project_x(solver, x, 3, &error));
    CHECK_CLOSE(x[0], 4.4, 1e-4);
}

static const dualstep_linprog *linprog(const double *a) {
    static const uint32_t OFFSETS[] = {0, 2}, INDICES[] = {0, 1};
    dualstep_linprog problem = {sizeof problem,
                                TRANSIENT(1, 3),
                                2,
                                csr(1, 2, OFFSETS, INDICES, a),
                                .row_lower = TRANSIENT(4),
                                .row_upper = TRANSIENT(8),
                                .lower = TRANSIENT(0, 0),
                                .upper = TRANSIENT(9, 9),
                                .warm_x = TRANSIENT(1, 1),
                                .warm_multipliers = TRANSIENT(0)};
    return copy(&transient, &problem, sizeof problem);
}

static void linprog_host(double *x) {
    double *a = BORROWED(1, 2);
    START(linprog, linprog(a));
    CHANGE_IN_PLACE(linprog, linprog(a), a[1], 4);
    REQUIRE(!dualstep_linprog_x(solver, x, 2, &error));
    CHECK_CLOSE(x[1], 1, 1e-4);
}

static const dualstep_pagerank *pagerank(const double *weights) {
    static const uint32_t OFFSETS[] = {0, 2, 3, 4}, INDICES[] = {1, 2, 0, 0};
    dualstep_pagerank problem = {sizeof problem, csr(3, 3, OFFSETS, INDICES, weights),
                                 TRANSIENT(2, 1, 1), .warm = TRANSIENT(1, 1, 1)};
    return copy(&transient, &problem, sizeof problem);
}

static void pagerank_host(double *x) {
    double *weights = BORROWED(1, 2, 1, 1);
    START(pagerank, pagerank(weights));
    CHANGE_IN_PLACE(pagerank, pagerank(weights), weights[0], 2);
    REQUIRE(!dualstep_pagerank_x(solver, x, 3, &error));
    CHECK_CLOSE(x[1], x[2], 1e-5);
}

/* Two points on a line that choose their speeds. `places` has the two starts and the goal. */
static const dualstep_game *game(const double *places) {
    static const double ZERO = 0, ONE = 1;
    dualstep_player players[] = {
        {sizeof *players, dense(1, 1, &ZERO), dense(1, 1, &ONE), places, .effort = 1},
        {sizeof *players, dense(1, 1, &ZERO), dense(1, 1, &ONE), places + 1, .effort = 1,
         .goal = places + 2, .goal_weight = 2}};
    const dualstep_player *both = copy(&transient, players, sizeof players);
    dualstep_game problem = {sizeof problem, both, both + 1, .horizon = 1, .cells = 2};
    return copy(&transient, &problem, sizeof problem);
}

static void game_host(double *paths) {
    double *places = BORROWED(0, 1, 2);
    START(game, game(places));
    CHANGE_IN_PLACE(game, game(places), places[0], -1);
    CHANGE_IN_PLACE(game, game(places), places[2], 3);
    REQUIRE(!dualstep_game_paths(solver, paths, 3, paths + 3, 3, &error));
    CHECK(paths[0] == -1 && paths[3] == 1);
}

static const dualstep_transport *transport(const dualstep_matrix *cost) {
    dualstep_transport problem = {sizeof problem,
                                  TRANSIENT(0.25, 0.75),
                                  2,
                                  TRANSIENT(0.5, 0.3, 0.2),
                                  3,
                                  cost,
                                  .reg = 0.5,
                                  .warm_f = TRANSIENT(0, 0),
                                  .warm_g = TRANSIENT(0, 0, 0)};
    return copy(&transient, &problem, sizeof problem);
}

static void transport_host(double *values) {
    double *cost = BORROWED(0, 1, 2, 2, 1, 0);
    START(transport, transport(dense(2, 3, cost)));
    CHANGE_IN_PLACE(transport, transport(dense(2, 3, cost)), cost[4], 3);
    dualstep_output plan = {sizeof plan, .rows = 2, .columns = 3, .values = values};
    REQUIRE(!dualstep_transport_plan(solver, 0, &plan, &error));
    CHECK_CLOSE(values[0] + values[3], 0.5, 1e-5);
}

static const dualstep_barycenter *barycenter(const double *cost) {
    dualstep_barycenter problem = {sizeof problem,    dense(2, 2, TRANSIENT(0.25, 0.75, 0.5, 0.5)),
                                   dense(2, 2, cost), 0.5,
                                   TRANSIENT(1, 3),   .weights_length = 2};
    return copy(&transient, &problem, sizeof problem);
}

static void barycenter_host(double *x) {
    double *cost = BORROWED(0, 1, 1, 0);
    START(barycenter, barycenter(cost));
    CHANGE_IN_PLACE(barycenter, barycenter(cost), cost[1], 2);
    REQUIRE(!dualstep_barycenter_x(solver, x, 2, &error));
    CHECK_CLOSE(x[0] + x[1], 1, 1e-5);
}

static void arrays_may_be_freed_and_changed(void) {
    static const struct {
        const char *name;
        void (*host)(double *answer);
        size_t length;
    } HOSTS[] = {{"regress", regress_host, 2},     {"orthant", orthant_host, 2},
                 {"project", project_host, 3},     {"linprog", linprog_host, 2},
                 {"pagerank", pagerank_host, 3},   {"game", game_host, 6},
                 {"transport", transport_host, 6}, {"barycenter", barycenter_host, 2}};
    for (size_t k = 0; k < COUNT(HOSTS); k++) {
        check_context("%s", HOSTS[k].name);
        compare(HOSTS[k].host, HOSTS[k].length);
    }
}

/* One array holds the cost, the plan and a third matrix, each in the gaps of the others: entry by
 * entry, row by row and column by column. */
static void an_output_may_lie_in_the_gaps_of_an_input(void) {
    static const double COST[] = {0, 1, 2, 2, 1, 0};
    static const size_t LAYOUTS[][3] = {{9, 3, 1}, {9, 1, 3}, {1, 6, 2}};
    double expected[6], cells[18];
    dualstep_output packed = {sizeof packed, .rows = 2, .columns = 3, .values = expected};
    is_frugal = true;
    START(transport, transport(dense(2, 3, COST)));
    solve();
    REQUIRE(!dualstep_transport_plan(solver, 0, &packed, &error));
    free(block);
    for (size_t layout = 0; layout < COUNT(LAYOUTS); layout++) {
        size_t down = LAYOUTS[layout][0], across = LAYOUTS[layout][1], next = LAYOUTS[layout][2];
        check_context("strides %zu and %zu", down, across);
        for (size_t k = 0; k < 18; k++) cells[k] = NAN;
        for (size_t k = 0; k < 6; k++) cells[k / 3 * down + k % 3 * across] = COST[k];
        dualstep_matrix cost = {sizeof cost,     .rows = 2,          .columns = 3,
                                .values = cells, .row_stride = down, .column_stride = across};
        dualstep_output plan = {sizeof plan, DUALSTEP_F64, 2, 3, cells + next, down, across};
        START(transport, transport(&cost));
        solve();
        REQUIRE(!dualstep_transport_plan(solver, 0, &plan, &error));
        for (size_t k = 0; k < 6; k++) {
            const double *cell = &cells[k / 3 * down + k % 3 * across];
            CHECK(cell[0] == COST[k] && isnan(cell[2 * next]));
            CHECK_CLOSE(cell[next], expected[k], 1e-5);
        }
        free(block);
    }
}

int main(void) {
    RUN(arrays_may_be_freed_and_changed);
    RUN(an_output_may_lie_in_the_gaps_of_an_input);
    return check_summary();
}
