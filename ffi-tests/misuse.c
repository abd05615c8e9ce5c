/* Calls that the fuzzer has found mishandled. */
#include "check.h"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

static const double WEIGHTS[] = {0.25, 0.75, 0.5, 0.5}, COST[] = {0, 1, 2, 0};
static const dualstep_matrix SQUARE = {sizeof SQUARE, .rows = 2, .columns = 2, .values = COST};
static dualstep_error error = DUALSTEP_ERROR_INIT;
static dualstep_solver *solver;
static char block[1 << 18];

static bool is_certified(void) {
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    return dualstep_get_progress(solver, &progress) == DUALSTEP_OK && progress.certified;
}

/* Reading an output certifies the solve, unless the call is refused. */
#define CHECK_REFUSED_UNREAD(call) CHECK((call) < 0 && !is_certified())

static void a_refused_reader_leaves_the_progress_alone(void) {
    dualstep_transport exact = {sizeof exact, WEIGHTS, 2, WEIGHTS + 2, 2, &SQUARE, .reg = 1};
    REQUIRE(!dualstep_transport_init(&exact, NULL, block, sizeof block, &solver, &error));
    CHECK_REFUSED_UNREAD(dualstep_transport_get_summary(solver, NULL, &error));

    dualstep_approximate_transport rough = {sizeof rough, WEIGHTS,    2, WEIGHTS + 2, 2,
                                            &SQUARE,      .eps = 0.01};
    double out[4];
    dualstep_output plan = {sizeof plan, .rows = 2, .columns = 2, .values = out};
    REQUIRE(
        !dualstep_approximate_transport_init(&rough, NULL, block, sizeof block, &solver, &error));
    CHECK_REFUSED_UNREAD(dualstep_approximate_transport_get_summary(solver, NULL, &error));
    CHECK_REFUSED_UNREAD(dualstep_approximate_transport_plan(solver, 1, &plan, &error));

    dualstep_regress fit = {sizeof fit, &SQUARE, WEIGHTS, 2, .l1 = 0.01};
    dualstep_options fista = {sizeof fista, .method = DUALSTEP_METHOD_FISTA};
    REQUIRE(!dualstep_regress_init(&fit, &fista, block, sizeof block, &solver, &error));
    dualstep_advance(solver, 2);
    CHECK_REFUSED_UNREAD(dualstep_regress_get_summary(solver, NULL, &error));

    dualstep_matrix measures = {sizeof measures, .rows = 2, .columns = 2, .values = WEIGHTS};
    dualstep_barycenter mean = {sizeof mean, &measures, &SQUARE, .reg = 1};
    REQUIRE(!dualstep_barycenter_init(&mean, NULL, block, sizeof block, &solver, &error));
    CHECK_REFUSED_UNREAD(dualstep_barycenter_get_summary(solver, NULL, &error));
    CHECK_REFUSED_UNREAD(dualstep_barycenter_x(solver, out, 3, &error));
    CHECK_REFUSED_UNREAD(dualstep_barycenter_x(solver, NULL, 2, &error));
    CHECK(dualstep_barycenter_x(solver, out, 2, &error) == DUALSTEP_OK && is_certified());
}

static void a_size_that_cuts_a_pointer_in_two_is_refused(void) {
    size_t cut = offsetof(dualstep_transport, cost) + sizeof(void *) / 2, bytes;
    dualstep_transport problem = {cut, WEIGHTS, 2, WEIGHTS + 2, 2, &SQUARE, .reg = 1};
    CHECK_REFUSED(dualstep_transport_size(&problem, NULL, &bytes, &error), error,
                  DUALSTEP_ERROR_STRUCT_SIZE, "problem", -1);
}

static void the_least_eps_is_not_refused_as_a_bad_tolerance(void) {
    dualstep_approximate_transport rough = {sizeof rough, WEIGHTS,         2, WEIGHTS + 2, 2,
                                            &SQUARE,      .eps = 0x1p-1074};
    CHECK_CODE(
        dualstep_approximate_transport_init(&rough, NULL, block, sizeof block, &solver, &error),
        DUALSTEP_OK);
}

static void calls_return_in_a_host_that_flushes_subnormal_numbers(void) {
#ifdef __SSE2__
    dualstep_transport plan = {sizeof plan, WEIGHTS, 2, WEIGHTS + 2, 2, &SQUARE, .reg = 0x1p-1074};
    unsigned mode = _mm_getcsr();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
    CHECK_CODE(dualstep_transport_init(&plan, NULL, block, sizeof block, &solver, &error),
               DUALSTEP_OK);
    plan.reg = -0x1p-1074;
    CHECK_REFUSED(dualstep_transport_update(solver, &plan, &error), error, DUALSTEP_ERROR_VALUE,
                  "reg", -1);
    CHECK(strstr(error.message, "-4.940656458e-324"));
    _mm_setcsr(mode);
#else
    check_state.skipping = true;
#endif
}

enum { STORED, POINTS, BARYCENTER, KINDS };

static void start_shard(size_t kind) {
    static const double DIAGONAL[] = {0, INFINITY, 1, 0};
    dualstep_matrix measures = {sizeof measures, .rows = 2, .columns = 2, .values = WEIGHTS};
    dualstep_matrix diagonal = {sizeof diagonal, .rows = 2, .columns = 2, .values = DIAGONAL};
    dualstep_barycenter mean = {sizeof mean, &measures, &diagonal, .reg = 0.1};
    dualstep_matrix points = {sizeof points, DUALSTEP_POINTS, .x = &SQUARE, .y = &measures};
    dualstep_transport plan = {sizeof plan, WEIGHTS, 2, WEIGHTS + 2, 2, .reg = 0.1};
    plan.cost = kind == POINTS ? &points : &SQUARE;
    dualstep_options options = {sizeof options, .tolerance = 1e-9, .max_steps = 50,
                                .shard_count = 1};
    REQUIRE(kind == BARYCENTER
                ? !dualstep_barycenter_init(&mean, &options, block, sizeof block, &solver, &error)
                : !dualstep_transport_init(&plan, &options, block, sizeof block, &solver, &error));
}

/* The host's reductions put `wrong` in one place of the buffer, from some request on. */
static int32_t solve_with_wrong_reductions(double wrong, size_t place, int first_request) {
    int32_t status;
    for (int request = 0; (status = dualstep_solve(solver)) == DUALSTEP_REQUEST; request++) {
        REQUIRE(request < 1000);
        dualstep_request ask = DUALSTEP_REQUEST_INIT;
        dualstep_get_request(solver, &ask);
        if (request >= first_request && place < ask.buffer_length) ask.buffer[place] = wrong;
        if ((status = dualstep_reply(solver, 0, &error)) < 0) break;
    }
    return status;
}

static void wrong_reductions_cause_no_fault(void) {
    const double wrongs[] = {0, 0.5, -1, 1e300, INFINITY, NAN};
    for (size_t k = 0; k < KINDS * COUNT(wrongs); k++)
        for (size_t place = 0; place < DUALSTEP_GREETING_LENGTH; place++)
            for (int first = 0; first < 6; first++) {
                check_context("problem %zu, %g at %zu from %d", k % KINDS, wrongs[k / KINDS], place,
                              first);
                start_shard(k % KINDS);
                CHECK(solve_with_wrong_reductions(wrongs[k / KINDS], place, first) !=
                      DUALSTEP_ERROR_INTERNAL);
            }
}

int main(void) {
    RUN(a_refused_reader_leaves_the_progress_alone);
    RUN(a_size_that_cuts_a_pointer_in_two_is_refused);
    RUN(the_least_eps_is_not_refused_as_a_bad_tolerance);
    RUN(calls_return_in_a_host_that_flushes_subnormal_numbers);
    RUN(wrong_reductions_cause_no_fault);
    return check_summary();
}
