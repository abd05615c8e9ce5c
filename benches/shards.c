/* The work and the traffic of shards: `shards points COUNT REG MEGABYTES` or `shards traffic
 * NODES`.
 *
 * One thread runs three shards. Two have half of the problem each. The third has none of it, so
 * its time is that of the work which every shard repeats. Times are CPU time, from init to
 * convergence.
 */
#include "../examples/support/network.c"

#include <dualstep.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

enum { SHARDS = 3 };

static dualstep_solver *shards[SHARDS];
static double seconds[SHARDS];
static size_t bytes[SHARDS];
static dualstep_error error = DUALSTEP_ERROR_INIT;

/* Calls the library on the clock of shard k. */
#define TIMED(k, call) (seconds[k] -= now(), status = (call), seconds[k] += now(), check(status))
static int32_t status;

static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }

static void check(int32_t code) {
    if (code >= 0) return;
    fprintf(stderr, "shards: %s\n", error.message);
    exit(1);
}

static size_t cut(size_t all, size_t k) { return k < 2 ? all * k / 2 : all; }

static dualstep_options options_of(size_t k) {
    return (dualstep_options){sizeof(dualstep_options), .tolerance = 1e-6, .shard_count = SHARDS,
                              .shard_index = k};
}

static void start_points(size_t count, double reg, double megabytes) {
    double *points = malloc(6 * count * sizeof *points), *weights = malloc(count * sizeof *weights);
    uint64_t state = 1;
    for (size_t at = 0; at < 6 * count; at++) points[at] = (double)(draw(&state) >> 11) * 0x1p-53;
    for (size_t j = 0; j < count; j++) weights[j] = 1 / (double)count;
    for (size_t k = 0; k < SHARDS; k++) {
        size_t first = cut(count, k), own = cut(count, k + 1) - first;
        dualstep_matrix x = {sizeof x, .rows = own, .columns = 3, .values = points + 3 * first};
        dualstep_matrix y = {sizeof y, .rows = count, .columns = 3, .values = points + 3 * count};
        dualstep_matrix cost = {sizeof cost, .format = DUALSTEP_POINTS, .x = &x, .y = &y};
        dualstep_transport problem = {
            sizeof problem, weights, own, weights,
            count,          &cost,   reg, .max_workspace = (size_t)(1e6 * megabytes)};
        dualstep_options options = options_of(k);
        check(dualstep_transport_size(&problem, &options, &bytes[k], &error));
        void *block = malloc(bytes[k]);
        TIMED(k, dualstep_transport_init(&problem, &options, block, bytes[k], &shards[k], &error));
    }
}

static void start_traffic(size_t nodes) {
    network net;
    if (!network_make(nodes, 10 * nodes, &net)) exit(1);
    printf("%zu non-zeros\n", net.entries);
    for (size_t j = 0; j < net.demands; j++) net.demand[j] = net.total / (double)net.demands;
    for (size_t k = 0; k < SHARDS; k++) {
        size_t first = cut(net.demands, k), own = cut(net.demands, k + 1) - first;
        uint32_t *offsets = malloc((own + 1) * sizeof *offsets);
        for (size_t j = 0; j <= own; j++) offsets[j] = net.offsets[first + j] - net.offsets[first];
        dualstep_matrix a = {sizeof a,
                             .format = DUALSTEP_CSC,
                             .rows = net.links,
                             .columns = own,
                             .entries = offsets[own],
                             .offsets = offsets,
                             .indices = net.indices + net.offsets[first]};
        dualstep_project problem = {sizeof problem, net.demand, own,
                                    .a_eq = &a,     net.loads,  net.links};
        dualstep_options options = options_of(k);
        check(dualstep_project_size(&problem, &options, &bytes[k], &error));
        void *block = malloc(bytes[k]);
        TIMED(k, dualstep_project_init(&problem, &options, block, bytes[k], &shards[k], &error));
    }
}

/* Returns the length of the open reduction. */
static size_t reduce(void) {
    dualstep_request asks[SHARDS];
    for (size_t k = 0; k < SHARDS; k++) {
        asks[k] = (dualstep_request)DUALSTEP_REQUEST_INIT;
        check(dualstep_get_request(shards[k], &asks[k]));
    }
    for (size_t at = 0; at < asks->buffer_length; at++) {
        double a = asks[0].buffer[at], b = asks[1].buffer[at], c = asks[2].buffer[at];
        double total = asks->want == DUALSTEP_WANT_MAX ? fmax(fmax(a, b), c) : a + b + c;
        for (size_t k = 0; k < SHARDS; k++) asks[k].buffer[at] = total;
    }
    for (size_t k = 0; k < SHARDS; k++) TIMED(k, dualstep_reply(shards[k], 0, &error));
    return asks->buffer_length;
}

int main(int count, char **words) {
    if (count == 5 && !strcmp(words[1], "points"))
        start_points(strtoul(words[2], NULL, 10), atof(words[3]), atof(words[4]));
    else if (count == 3 && !strcmp(words[1], "traffic")) start_traffic(strtoul(words[2], NULL, 10));
    else return fputs("usage: shards points COUNT REG MEGABYTES | traffic NODES\n", stderr), 1;

    size_t reductions = 0, numbers = 0;
    for (;; reductions++, numbers += reduce()) {
        for (size_t k = 0; k < SHARDS; k++) TIMED(k, dualstep_solve(shards[k]));
        if (status != DUALSTEP_REQUEST) break;
    }
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    dualstep_get_progress(shards[0], &progress);
    printf("%s after %.0f steps and %zu reductions of %zu bytes in all\n",
           dualstep_code_name(status), (double)progress.steps, reductions, 8 * numbers);
    for (size_t k = 0; k < SHARDS; k++)
        printf("shard %zu: %.4f s in %zu bytes\n", k, seconds[k], bytes[k]);
    return status != DUALSTEP_CONVERGED;
}
