/* Traffic matrices of any size: `traffic NODES LINKS [FILE]`.
 *
 * Projects a flat prior onto the loads of a generated network, to 1e-2 and to 1e-6, and checks
 * the loads of each answer. A time is this process's CPU time for init, solve and writing x.
 * Prints a line for each tolerance, separated by tabs.
 *
 * Given FILE, it writes the network there instead: the offsets, the indices and the demands.
 */
#include "../examples/support/network.c"

#include <dualstep.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

static void require(bool condition, const char *what) {
    if (condition) return;
    fprintf(stderr, "traffic: %s\n", what);
    exit(1);
}

static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }

/* getrusage would count what the parent process held when it started this one. */
static double peak_bytes(void) {
    FILE *status = fopen("/proc/self/status", "r");
    require(status, "cannot read the peak memory");
    char line[256];
    double kibibytes = NAN;
    while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %lf", &kibibytes);
    fclose(status);
    return 1024 * kibibytes;
}

static void save(const network *net, const char *path) {
    FILE *file = fopen(path, "wb");
    require(file, "cannot open the file");
    fwrite(net->offsets, sizeof *net->offsets, net->demands + 1, file);
    fwrite(net->indices, sizeof *net->indices, net->entries, file);
    fwrite(net->demand, sizeof *net->demand, net->demands, file);
    require(!ferror(file) && !fclose(file), "cannot write the file");
}

/* The largest relative error of a load that x gives. */
static double worst_error(const network *net, const double *x) {
    double *loads = malloc(net->links * sizeof *loads), worst = 0;
    require(loads, "out of memory");
    network_route(net, x, loads);
    for (size_t i = 0; i < net->links; i++) {
        double error = fabs(loads[i] / net->loads[i] - 1);
        if (error > worst || isnan(error)) worst = error;
    }
    free(loads);
    return worst;
}

static void measure(const network *net, const double *prior, double *x, double tolerance) {
    dualstep_matrix routing = {sizeof routing,          .format = DUALSTEP_CSC,
                               .rows = net->links,      .columns = net->demands,
                               .entries = net->entries, .offsets = net->offsets,
                               .indices = net->indices};
    dualstep_project problem = {sizeof problem,   prior,      net->demands,
                                .a_eq = &routing, net->loads, net->links};
    dualstep_options options = {sizeof options, .tolerance = tolerance};
    dualstep_error error = DUALSTEP_ERROR_INIT;
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    dualstep_solver *solver;
    size_t bytes;
    require(!dualstep_project_size(&problem, &options, &bytes, &error), error.message);
    void *block = malloc(bytes);

    double best = INFINITY;
    for (double first = now(), start = first; start < first + 1; start = now()) {
        require(!dualstep_project_init(&problem, &options, block, bytes, &solver, &error),
                error.message);
        require(dualstep_solve(solver) == DUALSTEP_CONVERGED, "the solve did not converge");
        require(!dualstep_project_x(solver, x, net->demands, &error), error.message);
        best = fmin(best, now() - start);
    }
    require(worst_error(net, x) <= tolerance, "a load is missed");
    dualstep_get_progress(solver, &progress);
    printf("%g\t%g\t%.0f\t%zu\t%zu\t%.0f\n", tolerance, best, (double)progress.evaluations,
           net->entries, bytes, peak_bytes());
    free(block);
}

int main(int count, char **words) {
    require(count == 3 || count == 4, "usage: traffic NODES LINKS [FILE]");
    network net;
    require(network_make(strtoul(words[1], NULL, 10), strtoul(words[2], NULL, 10), &net),
            "cannot make that network");
    if (count == 4) return save(&net, words[3]), 0;

    double *prior = malloc(net.demands * sizeof *prior);
    require(prior, "out of memory");
    for (size_t j = 0; j < net.demands; j++) prior[j] = net.total / (double)net.demands;
    puts("tolerance\tseconds\tevaluations\tentries\tworkspace\tpeak");
    /* The true demands are no longer needed, so x overwrites them. */
    measure(&net, prior, net.demand, 1e-2);
    measure(&net, prior, net.demand, 1e-6);
}
