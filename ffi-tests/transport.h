/* Solves transport problems through the C ABI, and recomputes every certificate from the outputs
 * with code that shares nothing with the library. */
#ifndef TRANSPORT_H
#define TRANSPORT_H

#include "check.h"

/* The five methods of this problem are numbered from zero. */
#define EACH_METHOD(method) \
    for (int32_t method = DUALSTEP_METHOD_AUTO; method <= DUALSTEP_METHOD_PDASTM; method++)

/* A problem with a row-major cost, and its options. */
typedef struct task {
    size_t m, n;
    const double *a, *b, *cost;
    double reg;
    int32_t method, backend, rescale;
    double tolerance;
    uint64_t max_steps;
} task;

/* The structs of a call, which a test may corrupt before it starts a solver. */
typedef struct session {
    dualstep_matrix cost;
    dualstep_transport problem;
    dualstep_options options;
    dualstep_error error;
    size_t bytes;
    unsigned char *block;
    dualstep_solver *solver;
} session;

typedef struct answer {
    dualstep_progress progress;
    dualstep_transport_summary summary;
    double *plan, *f, *g;
} answer;

/* Three rows, four columns and no symmetry. At this reg the optimum is known to twelve digits. */
static inline task small_task(int32_t method) {
    static const double a[] = {.5, .3, .2}, b[] = {.1, .2, .3, .4};
    static const double cost[] = {0, 1, 2, 3, 1, 0, 1, 2, 4, 1, 0, 1};
    return (task){3, 4, a, b, cost, .reg = 0.5, .method = method, .tolerance = 1e-6};
}
static const double SMALL_OBJECTIVE = 0.210254697589, SMALL_COST = 1.305571863702;

static inline void random_weights(uint64_t *seed, double *weights, size_t length) {
    double total = 0;
    for (size_t i = 0; i < length; i++) total += weights[i] = 0.05 + check_random(seed);
    for (size_t i = 0; i < length; i++) weights[i] /= total;
}

/* Random weights of total 1 and costs in [0, 1). The arrays last until the next call. */
static inline task random_task(uint64_t seed, size_t m, size_t n, double reg, int32_t method) {
    static double a[64], b[64], cost[64 * 64];
    REQUIRE(m <= COUNT(a) && n <= COUNT(b));
    random_weights(&seed, a, m);
    random_weights(&seed, b, n);
    for (size_t cell = 0; cell < m * n; cell++) cost[cell] = check_random(&seed);
    return (task){m, n, a, b, cost, reg, method, .tolerance = 1e-6};
}

static inline void describe(session *call, task t) {
    *call = (session){.cost = DUALSTEP_MATRIX_INIT,
                      .problem = DUALSTEP_TRANSPORT_INIT,
                      .options = DUALSTEP_OPTIONS_INIT,
                      .error = DUALSTEP_ERROR_INIT};
    call->cost.rows = call->problem.source_length = t.m;
    call->cost.columns = call->problem.target_length = t.n;
    call->cost.values = t.cost;
    call->problem.source = t.a;
    call->problem.target = t.b;
    call->problem.cost = &call->cost;
    call->problem.reg = t.reg;
    call->problem.rescale = t.rescale;
    call->options.method = t.method;
    call->options.backend = t.backend;
    call->options.tolerance = t.tolerance;
    call->options.max_steps = t.max_steps;
}

static inline int32_t size_of(session *call) {
    return dualstep_transport_size(&call->problem, &call->options, &call->bytes, &call->error);
}

static inline int32_t init_in(session *call, void *block, size_t bytes) {
    return dualstep_transport_init(&call->problem, &call->options, block, bytes, &call->solver,
                                   &call->error);
}

static inline void start(session *call) {
    REQUIRE(CHECK_CODE(size_of(call), DUALSTEP_OK));
    call->block = malloc(call->bytes);
    REQUIRE(CHECK_CODE(init_in(call, call->block, call->bytes), DUALSTEP_OK));
}

static inline dualstep_output output_to(double *values, size_t rows, size_t columns) {
    dualstep_output output = DUALSTEP_OUTPUT_INIT;
    output.rows = rows;
    output.columns = columns;
    output.values = values;
    return output;
}

static inline answer read_answer(dualstep_solver *solver, size_t m, size_t n) {
    answer found = {.progress = DUALSTEP_PROGRESS_INIT, .summary = DUALSTEP_TRANSPORT_SUMMARY_INIT};
    found.plan = malloc((m * n + m + n) * sizeof(double));
    memset(found.plan, 0xFF, (m * n + m + n) * sizeof(double));
    found.f = found.plan + m * n;
    found.g = found.f + m;
    dualstep_output output = output_to(found.plan, m, n);
    CHECK(dualstep_certify(solver) >= 0);
    CHECK_CODE(dualstep_get_progress(solver, &found.progress), DUALSTEP_OK);
    CHECK_CODE(dualstep_transport_plan(solver, 0, &output, NULL), DUALSTEP_OK);
    CHECK_CODE(dualstep_transport_potentials(solver, found.f, m, found.g, n, NULL), DUALSTEP_OK);
    CHECK_CODE(dualstep_transport_get_summary(solver, &found.summary, NULL), DUALSTEP_OK);
    return found;
}

static inline void forget(answer found) { free(found.plan); }

static inline bool same_bits(task t, answer first, answer second) {
    return memcmp(first.plan, second.plan, (t.m * t.n + t.m + t.n) * sizeof(double)) == 0 &&
           first.progress.steps == second.progress.steps &&
           first.progress.status == second.progress.status &&
           first.progress.objective == second.progress.objective;
}

static inline double plan_distance(task t, const double *first, const double *second) {
    double distance = 0;
    for (size_t cell = 0; cell < t.m * t.n; cell++) distance += fabs(first[cell] - second[cell]);
    return distance;
}

static inline long double total_of(const double *weights, size_t length) {
    long double total = 0;
    for (size_t i = 0; i < length; i++) total += weights[i];
    return total;
}

/* Sum of weight * potential over one side, scaled to `mass`. It adds the terms' sizes to `size`. */
static inline long double priced(const double *weights, const double *potential, size_t length,
                                 long double mass, double *size) {
    long double value = 0, scale = mass / total_of(weights, length);
    for (size_t i = 0; i < length; i++) {
        long double term = weights[i] > 0 ? scale * weights[i] * potential[i] : 0;
        value += term;
        *size += fabsl(term);
    }
    return value;
}

/* The dual value: a lower bound on the optimum, whatever f and g are. */
static inline double dual_value(task t, answer found, long double mass, double *size) {
    long double total = 0;
    for (size_t i = 0; i < t.m; i++)
        for (size_t j = 0; j < t.n; j++)
            total += exp(((long double)found.f[i] + found.g[j] - t.cost[i * t.n + j]) / t.reg);
    return priced(t.a, found.f, t.m, mass, size) + priced(t.b, found.g, t.n, mass, size) -
           t.reg * mass * logl(total / mass);
}

/* Whatever the status, the summary must be that of the plan. If converged, it meets the tolerance.
 */
static inline void check_certificate(task t, answer found) {
    long double a_total = total_of(t.a, t.m), b_total = total_of(t.b, t.n);
    long double mass = t.rescale == DUALSTEP_RESCALE_SOURCE ? b_total : a_total;
    long double a_scale = mass / a_total, b_scale = mass / b_total;
    long double cost = 0, entropy = 0, missing = 0;
    bool is_valid = true;
    for (size_t i = 0; i < t.m; i++) {
        for (size_t j = 0; j < t.n; j++) {
            double x = found.plan[i * t.n + j], price = t.cost[i * t.n + j];
            bool must_be_zero = t.a[i] == 0 || t.b[j] == 0 || price == INFINITY;
            is_valid &= must_be_zero ? x == 0 : x >= 0 && isfinite(x);
            if (x > 0) cost += (long double)x * price, entropy -= x * logl(x / mass);
        }
        missing += fabsl(total_of(found.plan + i * t.n, t.n) - a_scale * t.a[i]);
    }
    for (size_t j = 0; j < t.n; j++) {
        long double sum = 0;
        for (size_t i = 0; i < t.m; i++) sum += found.plan[i * t.n + j];
        missing += fabsl(sum - b_scale * t.b[j]);
    }
    CHECK(is_valid);
    CHECK(found.progress.certified);
    CHECK_CLOSE(found.progress.residual, missing / mass, 1e-13);
    CHECK(found.summary.residual == found.progress.residual);
    CHECK_RELATIVE(found.summary.mass, mass, 1e-14);
    CHECK_RELATIVE(found.summary.source_scale, a_scale, 1e-14);
    CHECK_RELATIVE(found.summary.target_scale, b_scale, 1e-14);
    if (found.progress.status == DUALSTEP_INFEASIBLE) return;

    double size = 0, bound = dual_value(t, found, mass, &size);
    double objective = cost - t.reg * entropy + t.reg * mass * logl(mass);
    double scale = fabsl(cost) + t.reg * (entropy + mass), rounding = 1e-12 * scale + 1e-14 * size;
    CHECK_CLOSE(found.summary.cost, cost, rounding);
    CHECK_CLOSE(found.progress.objective, objective, rounding);
    CHECK_CLOSE(found.progress.bound, bound, rounding);
    CHECK(found.summary.objective == found.progress.objective);
    CHECK(found.summary.bound == found.progress.bound);
    if (found.progress.status != DUALSTEP_CONVERGED) return;

    CHECK_CLOSE(missing / mass, 0, t.tolerance + 1e-15);
    CHECK_CLOSE(objective, bound, t.tolerance * scale + rounding);
}

/* Solves a session that describes `t`, checks the certificate and frees the block. */
static inline answer finish(session *call, task t) {
    int32_t status = dualstep_solve(call->solver);
    answer found = read_answer(call->solver, t.m, t.n);
    CHECK_CODE(found.progress.status, status);
    check_certificate(t, found);
    free(call->block);
    return found;
}

static inline answer attempt(task t) {
    session call;
    describe(&call, t);
    start(&call);
    return finish(&call, t);
}

static inline answer converge(task t) {
    answer found = attempt(t);
    CHECK_CODE(found.progress.status, DUALSTEP_CONVERGED);
    return found;
}

#endif
