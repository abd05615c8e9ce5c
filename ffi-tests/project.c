/* Projections from C: the generated networks, each format, hard inputs and refusals. */
#include "check.h"
#include "support/matrix_market.h"
#include "support/network.h"

static unsigned char block[1 << 23];
static dualstep_error error = DUALSTEP_ERROR_INIT;

static int32_t init(const dualstep_project *problem, int32_t method, dualstep_solver **solver) {
    dualstep_options options = DUALSTEP_OPTIONS_INIT;
    options.method = method;
    size_t bytes;
    int32_t code = dualstep_project_size(problem, &options, &bytes, &error);
    if (code) return code;
    REQUIRE(bytes < sizeof block);
    memset(block, 0xFF, bytes + 1);
    return dualstep_project_init(problem, &options, block + 1, bytes, solver, &error);
}

/* Solves in a block of garbage at an odd address, and writes x. */
static dualstep_solver *solve(const dualstep_project *problem, int32_t method, int32_t status,
                              double *x) {
    dualstep_solver *solver;
    REQUIRE(init(problem, method, &solver) == DUALSTEP_OK);
    CHECK_CODE(dualstep_solve(solver), status);
    CHECK_CODE(dualstep_project_x(solver, x, problem->prior_length, &error), DUALSTEP_OK);
    return solver;
}

static void check_flows(const double *x, double first, double second, double third) {
    CHECK_CLOSE(x[0], first, 1e-4);
    CHECK_CLOSE(x[1], second, 1e-4);
    CHECK_CLOSE(x[2], third, 1e-4);
}

/* Three flows over two links. The second flow uses both. */
static const double PRIOR[] = {1, 1, 2}, LOADS[] = {3, 4}, ROUTES[] = {1, 1, 0, 0, 1, 1};
static const double HEAVY[] = {8, 12};
static const int32_t STARTS[] = {0, 1, 3, 4}, LINKS[] = {0, 0, 1, 1};
static const dualstep_matrix ROUTING = {sizeof ROUTING,  DUALSTEP_CSC, .rows = 2,
                                        .columns = 3,    .entries = 4, .offsets = STARTS,
                                        .indices = LINKS};

/* With HEAVY the flows are (2, 6, 6). */
static dualstep_project onto(const dualstep_matrix *a, const double *b) {
    return (dualstep_project){sizeof(dualstep_project), PRIOR, 3, .a_eq = a, b, a->rows};
}

static dualstep_matrix dense(const double *values, size_t rows, size_t columns) {
    return (dualstep_matrix){sizeof(dualstep_matrix), .rows = rows, columns, values};
}

static void the_generator_gives_its_check_values_and_the_loads_are_met(void) {
    const struct {
        size_t nodes, links, entries;
        double first_demand, total, first_load;
    } known[] = {{30, 120, 2194, 118.781040, 175676.676082, 6621.248016},
                 {1000, 10000, 3250782, 148.245154, 200140057.0156, 223225.843674}};
    for (size_t k = 0; k < COUNT(known); k++) {
        network net;
        REQUIRE(network_make(known[k].nodes, known[k].links, &net));
        CHECK(net.entries == known[k].entries);
        CHECK_CLOSE(net.demand[0], known[k].first_demand, 1e-6);
        CHECK_RELATIVE(net.total, known[k].total, 1e-11);
        CHECK_CLOSE(net.loads[0], known[k].first_load, 1e-6);

        double *prior = malloc((2 * net.demands + net.links) * sizeof *prior);
        double *x = prior + net.demands, *loads = x + net.demands, wrong = 0, right = 0;
        for (size_t j = 0; j < net.demands; j++) prior[j] = net.total / (double)net.demands;
        dualstep_matrix routing = ROUTING;
        routing.rows = net.links, routing.columns = net.demands, routing.entries = net.entries;
        routing.offsets = net.offsets, routing.indices = net.indices;
        dualstep_project problem = onto(&routing, net.loads);
        problem.prior = prior, problem.prior_length = net.demands, problem.total = net.total;
        solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
        network_route(&net, x, loads);
        for (size_t i = 0; i < net.links; i++) CHECK_RELATIVE(loads[i], net.loads[i], 1e-6);
        for (size_t j = 0; j < net.demands; j++)
            wrong += pow(x[j] - net.demand[j], 2), right += pow(net.demand[j], 2);
        if (net.nodes == 1000) CHECK_CLOSE(sqrt(wrong / right), 0.2759, 5e-5);
        free(prior);
        network_free(&net);
    }
    network none;
    CHECK(!network_make(3, 8, &none) && !network_make(3, 2, &none) && !network_make(3, 5, &none));
}

static void every_format_and_method_gives_the_same_flows(void) {
    /* The second has its entries unsorted, one in two pieces, and a stored zero. */
    const int64_t offsets[] = {0, 4, 6}, flows[] = {1, 2, 0, 1, 2, 1};
    const float pieces[] = {.25, 0, 1, .75, 1, 1}, by_columns[] = {1, 0, 1, 1, 0, 1};
    const dualstep_matrix forms[] = {
        ROUTING,
        {sizeof ROUTING, DUALSTEP_CSR, DUALSTEP_F32, 2, 3, pieces, .entries = 6, offsets, flows, 8},
        dense(ROUTES, 2, 3),
        {sizeof ROUTING, .element = DUALSTEP_F32, 2, 3, by_columns, 1, 2},
    };
    for (size_t k = 0; k < COUNT(forms); k++)
        for (int32_t method = DUALSTEP_METHOD_FPDGM; method <= DUALSTEP_METHOD_NEWTON; method++) {
            check_context("form %zu, %s", k, dualstep_method_name(method));
            double x[3], y[2];
            dualstep_project problem = onto(&forms[k], HEAVY);
            dualstep_solver *solver = solve(&problem, method, DUALSTEP_CONVERGED, x);
            check_flows(x, 2, 6, 6);
            CHECK_CODE(dualstep_project_multipliers(solver, y, 2, &error), DUALSTEP_OK);
            CHECK_CLOSE(y[1], -log(3), 1e-2);
        }
}

static void the_host_may_answer_products(void) {
    dualstep_matrix hidden = {sizeof hidden, DUALSTEP_PRODUCTS, .rows = 2, .columns = 3};
    dualstep_project problem = onto(&hidden, HEAVY);
    dualstep_request ask = DUALSTEP_REQUEST_INIT;
    double x[3];
    dualstep_solver *solver = solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_REQUEST, x);
    while (dualstep_solve(solver) == DUALSTEP_REQUEST) {
        REQUIRE(dualstep_get_request(solver, &ask) == DUALSTEP_OK);
        const double *v = ask.point;
        if (ask.want == DUALSTEP_WANT_PRODUCT) {
            ask.gradient[0] = v[0] + v[1], ask.gradient[1] = INFINITY;
            CHECK_REFUSED(dualstep_reply(solver, 0, &error), error, DUALSTEP_ERROR_REPLY,
                          "gradient", 1);
            ask.gradient[1] = v[1] + v[2];
        } else {
            ask.primal[0] = v[0], ask.primal[1] = v[0] + v[1], ask.primal[2] = v[1];
        }
        REQUIRE(dualstep_reply(solver, 0, &error) == DUALSTEP_OK);
    }
    CHECK_CODE(dualstep_step(solver), DUALSTEP_CONVERGED);
    CHECK_CODE(dualstep_reply(solver, 0, &error), DUALSTEP_ERROR_NO_REQUEST);
    CHECK_CODE(dualstep_project_x(solver, x, 3, &error), DUALSTEP_OK);
    check_flows(x, 2, 6, 6);
}

static void bad_scales_redundancy_and_zeros(void) {
    const double rows[] = {1e9, 1e9, 0, 0, 1e-6, 1e-6, 1, 2, 1, 0, 0, 0};
    dualstep_matrix a = dense(rows, 4, 3);
    double x[3];
    dualstep_project problem = onto(&a, (double[]){8e9, 12e-6, 20, 0});
    solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
    check_flows(x, 2, 6, 6);

    problem = onto(&ROUTING, (double[]){0, 4});
    solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
    CHECK(x[0] == 0 && x[1] == 0 && fabs(x[2] - 4) < 1e-5);
    problem.b_eq = LOADS, problem.prior = (double[]){1, 0, 1};
    solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
    CHECK(x[1] == 0);
    check_flows(x, 3, 0, 4);
}

static void inequalities_cones_and_bounds(void) {
    double x[3];
    dualstep_project problem = {
        sizeof problem,   PRIOR, 3, DUALSTEP_DIVERGENCE_EUCLIDEAN, .a_ub = &ROUTING,
        (double[]){5, 0}, 2};
    problem.lower = (double[]){0, -1, -1}, problem.upper = (double[]){.5, INFINITY, INFINITY};
    solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
    check_flows(x, .5, -.5, .5);

    /* |x0 + x1| <= 0.5 */
    dualstep_matrix a = dense((double[]){0, 0, 0, 1, 1, 0}, 2, 3);
    problem = (dualstep_project){
        sizeof problem, PRIOR, 3, .a_cone = &a, (double[]){.5, 0}, 2, (size_t[]){2}, 1, .total = 4};
    solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
    check_flows(x, .25, .25, 3.5);
}

static void loads_beyond_the_total_have_a_certificate(void) {
    double x[3], y[3];
    int64_t worst;
    dualstep_project problem = onto(&ROUTING, LOADS);
    problem.total = 3.5;
    dualstep_solver *solver = solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_INFEASIBLE, x);
    CHECK_CODE(dualstep_project_certificate(solver, y, 3, &error), DUALSTEP_OK);
    CHECK_CODE(dualstep_project_worst_constraint(solver, &worst, &error), DUALSTEP_OK);
    CHECK(fmin(y[0] + y[1], fmin(y[0], y[1])) + y[2] >= -1e-12 && worst == 1);
    CHECK_CLOSE(3 * y[0] + 4 * y[1] + 3.5 * y[2], -1, 1e-9);

    CHECK_CODE(dualstep_project_set_targets(solver, (double[]){8, 12, 14}, 3, &error), 0);
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
    CHECK_REFUSED(dualstep_project_certificate(solver, y, 3, &error), error,
                  DUALSTEP_ERROR_UNSUPPORTED, "certificate", -1);
    problem.total = 5;
    CHECK_CODE(dualstep_project_update(solver, &problem, &error), DUALSTEP_OK);
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
    CHECK_CODE(dualstep_project_x(solver, x, 3, &error), DUALSTEP_OK);
    check_flows(x, 1, 2, 2);
}

static void survey_weights_meet_the_reference(void) {
    mm_matrix a, b;
    const char *path = check_data("raking/cps_A.mtx");
    if (!path) return;
    REQUIRE(mm_read(path, 0, &a) && mm_read(check_data("raking/cps_b.mtx"), 0, &b));
    double *prior = malloc(2 * a.columns * sizeof *prior);
    for (size_t j = 0; j < a.columns; j++) prior[j] = 1 / (double)a.columns;
    dualstep_matrix matrix = dense(a.values, a.rows, a.columns);
    dualstep_project problem = onto(&matrix, b.values);
    problem.prior = prior, problem.prior_length = a.columns;
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    dualstep_get_progress(solve(&problem, 0, DUALSTEP_CONVERGED, prior + a.columns), &progress);
    CHECK_RELATIVE(progress.objective, 2.935381367815, 2e-6);
    free(prior), free(a.values), free(b.values);
}

/* Corrupts a valid problem or its matrix, and expects the refusal. */
#define REFUSES(change, code, field, index) \
    do { \
        dualstep_matrix a = ROUTING; \
        dualstep_project problem = onto(&a, LOADS); \
        dualstep_solver *solver = NULL; \
        change; \
        CHECK_REFUSED(init(&problem, 0, &solver), error, DUALSTEP_ERROR_##code, field, index); \
        CHECK(!solver); \
    } while (0)

static void bad_input_is_refused(void) {
    const int32_t falling[] = {0, 3, 1, 4}, beyond[] = {0, 0, 2, 1}, negative[] = {0, -1, 1, 1};
    const double invalid[] = {1, NAN, 1, 1};
    REFUSES(a.offsets = falling, VALUE, "a_eq.offsets", 2);
    REFUSES(a.indices = beyond, VALUE, "a_eq.indices", 2);
    REFUSES(a.indices = negative, VALUE, "a_eq.indices", 1);
    REFUSES(a.values = invalid, VALUE, "a_eq.values", 1);
    REFUSES(a.entries = 3, SHAPE, "a_eq.offsets", 3);
    REFUSES(a.indices = NULL, POINTER, "a_eq.indices", -1);
    REFUSES(a.columns = SIZE_MAX, TOO_LARGE, "a_eq.offsets", -1);
    REFUSES(a.index_size = 2, VALUE, "a_eq", -1);
    REFUSES(a.format = 99, VALUE, "a_eq", -1);
    REFUSES(a.rows = 3, SHAPE, "b_eq", -1);
    REFUSES(problem.a_eq = NULL, SHAPE, "b_eq", -1);
    REFUSES(problem.prior = invalid, VALUE, "prior", 1);
    REFUSES(problem.prior = NULL, POINTER, "prior", -1);
    REFUSES(problem.b_eq = invalid, VALUE, "b_eq", 1);
    REFUSES(problem.upper = invalid, VALUE, "upper", 1);
    REFUSES(problem.warm = invalid, VALUE, "warm", 1);
    REFUSES(problem.total = -1, VALUE, "total", -1);
    REFUSES(problem.divergence = 7, VALUE, "divergence", -1);

    dualstep_project problem = onto(&ROUTING, LOADS);
    dualstep_solver *solver;
    size_t bytes;
    double x[3];
    REQUIRE(dualstep_project_size(&problem, NULL, &bytes, &error) == DUALSTEP_OK);
    CHECK_REFUSED(dualstep_project_init(&problem, NULL, block, bytes - 1, &solver, &error), error,
                  DUALSTEP_ERROR_BLOCK, "block", -1);
    solver = solve(&problem, DUALSTEP_METHOD_AUTO, DUALSTEP_CONVERGED, x);
    x[0] = 7;
    CHECK_REFUSED(dualstep_project_x(solver, x, 2, &error), error, DUALSTEP_ERROR_SHAPE, "x", -1);
    CHECK_CODE(dualstep_custom_x(solver, x, 3, &error), DUALSTEP_ERROR_SOLVER);
    CHECK(x[0] == 7);
}

int main(void) {
    RUN(the_generator_gives_its_check_values_and_the_loads_are_met);
    RUN(every_format_and_method_gives_the_same_flows);
    RUN(the_host_may_answer_products);
    RUN(bad_scales_redundancy_and_zeros);
    RUN(inequalities_cones_and_bounds);
    RUN(loads_beyond_the_total_have_a_certificate);
    RUN(survey_weights_meet_the_reference);
    RUN(bad_input_is_refused);
    return check_summary();
}
