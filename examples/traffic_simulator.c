/* A network simulator that estimates its traffic matrix from the link loads at every tick.
 *
 * One solver lives through the run, and goes on from its last multipliers within a budget of
 * steps. For comparison a second one starts afresh at each tick, with the same budget.
 */
#include "support/network.h"

#include <dualstep.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { NODES = 100, LINKS = 600, DEMANDS = NODES * NODES, TICKS = 24, BUDGET = 12 };

static double flows[DEMANDS], prior[DEMANDS], estimate[DEMANDS], loads[LINKS];
static dualstep_error error = DUALSTEP_ERROR_INIT;

static void check(int32_t code) {
    if (code >= 0) return;
    fprintf(stderr, "%s\n", error.message);
    exit(1);
}

/* The truth, which the solver never sees: each node's traffic rises and falls at its own time. */
static void simulate(const network *net, int tick) {
    double busy[NODES];
    for (int v = 0; v < NODES; v++) busy[v] = exp(sin(v * v + 0.01 * tick));
    for (int j = 0; j < DEMANDS; j++) flows[j] = net->demand[j] * busy[j / NODES] * busy[j % NODES];
    network_route(net, flows, loads);
}

static double relative_error(const double *guess) {
    double wrong = 0, right = 0;
    for (int j = 0; j < DEMANDS; j++)
        wrong += pow(guess[j] - flows[j], 2), right += pow(flows[j], 2);
    return sqrt(wrong / right);
}

/* Takes the tick's steps, and returns the worst relative miss of a load. */
static double spend_budget(dualstep_solver *solver) {
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    check(dualstep_advance(solver, BUDGET));
    check(dualstep_certify(solver));
    check(dualstep_get_progress(solver, &progress));
    return progress.residual;
}

int main(void) {
    network net;
    if (!network_make(NODES, LINKS, &net)) return 1;
    for (int j = 0; j < DEMANDS; j++) prior[j] = net.total / DEMANDS;
    simulate(&net, 0);

    dualstep_matrix routing = DUALSTEP_MATRIX_INIT;
    routing.format = DUALSTEP_CSC; /* Without values, every entry is 1. */
    routing.rows = LINKS;
    routing.columns = DEMANDS;
    routing.entries = net.entries;
    routing.offsets = net.offsets;
    routing.indices = net.indices;
    dualstep_project problem = {sizeof problem, prior, DEMANDS, .a_eq = &routing, loads, LINKS};

    size_t bytes;
    check(dualstep_project_size(&problem, NULL, &bytes, &error));
    char *blocks = malloc(2 * bytes);
    dualstep_solver *live, *fresh;
    check(dualstep_project_init(&problem, NULL, blocks, bytes, &live, &error));

    puts("tick  miss of a load: live     fresh   error of the flows: estimate  prior");
    int helped = 0;
    for (int tick = 1; tick <= TICKS; tick++) {
        simulate(&net, tick);
        check(dualstep_project_set_targets(live, loads, LINKS, &error));
        double miss = spend_budget(live);
        check(dualstep_project_x(live, estimate, DEMANDS, &error));

        check(dualstep_project_init(&problem, NULL, blocks + bytes, bytes, &fresh, &error));
        double fresh_miss = spend_budget(fresh);
        double found = relative_error(estimate), before = relative_error(prior);
        printf("%4d %21.1e %9.1e %30.3f %6.3f\n", tick, miss, fresh_miss, found, before);
        helped += miss < 0.1 * fresh_miss && found < before;
    }
    printf("the live solver was ten times nearer the loads at %d of %d ticks\n", helped, TICKS);
    free(blocks);
    network_free(&net);
    return helped < TICKS - 4;
}
