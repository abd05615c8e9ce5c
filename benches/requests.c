/* The time of one request of `minimize` at n = 16: step, read the request, answer and reply.
 *
 * The host's own work, a diagonal quadratic, is included. Each figure is the best of several runs.
 * Prints lines of method and seconds, separated by tabs.
 */
#define _POSIX_C_SOURCE 200809L
#include <dualstep.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "clock.h"

enum { N = 16, REQUESTS = 2000, REPEATS = 100 };

static double curvatures[N], start[N];

static double answer(const dualstep_request *request) {
    const double *x = request->point, *along = request->direction_length ? request->direction : x;
    double sum = 0;
    for (int i = 0; i < N; i++) sum += curvatures[i] * x[i] * along[i];
    for (size_t i = 0; i < request->gradient_length; i++)
        request->gradient[i] = curvatures[i] * x[i];
    return request->direction_length ? sum : sum / 2;
}

static void measure(const char *name, int32_t method, dualstep_minimize problem) {
    static char block[4096];
    dualstep_options options = {sizeof options, method, .lipschitz = 1};
    dualstep_request request = DUALSTEP_REQUEST_INIT;
    problem.size = sizeof problem, problem.start = start, problem.start_length = N;
    double best = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        dualstep_solver *solver;
        int failed = dualstep_minimize_init(&problem, &options, block, sizeof block, &solver, NULL);
        double started = now();
        for (int k = 0; k < REQUESTS && !failed; k++)
            failed = dualstep_step(solver) != DUALSTEP_REQUEST ||
                     dualstep_get_request(solver, &request) ||
                     dualstep_reply(solver, answer(&request), NULL);
        best = fmin(best, now() - started);
        if (failed) fprintf(stderr, "requests: %s ended early\n", name), exit(1);
    }
    printf("%s\t%.4g\n", name, best / REQUESTS);
}

#define MEASURE(name, method, ...) \
    measure(name, DUALSTEP_METHOD_##method, (dualstep_minimize){__VA_ARGS__})

int main(void) {
    for (int i = 0; i < N; i++) curvatures[i] = pow(0.6, i), start[i] = 1;
    puts("method\tseconds");
    MEASURE("sigm", SIGM, .radius = 4);
    MEASURE("sigm, noise, p = 1.5, ℓ₁ term", SIGM, .radius = 4, .noise = .1, .exponent = 1.5,
            .l1 = .01);
    MEASURE("sigm, simplex", SIGM, .simplex = 1);
    MEASURE("adaptive_gradient", ADAPTIVE_GRADIENT, .l1 = 0);
    MEASURE("gradient_free, ball", GRADIENT_FREE, .center = start, .ball_radius = 1);
    MEASURE("ardd, derivatives", ARDD, .radius = 4);
    MEASURE("ardd, values", ARDD, .oracle = DUALSTEP_ORACLE_VALUE);
    MEASURE("rdd, derivatives", RDD, .radius = 4);
    MEASURE("sigm, entropy set-up", SIGM, .simplex = 1, .setup = DUALSTEP_SETUP_ENTROPY);
    MEASURE("ardd, derivatives, ℓ₁ set-up", ARDD, .setup = DUALSTEP_SETUP_L1);
    return 0;
}
