/* What all models share: memory, starting and finishing a solve, and the verdict. */
#include "soak.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The steps of a method other than `auto`. */
enum { FEW_STEPS = 500 };

Trial trial;

/* Each array is an allocation of its own, so that a sanitizer sees its ends. */
static void **allocations;
static size_t allocation_count, capacity;

void *allocate(size_t bytes) {
    if (allocation_count == capacity)
        allocations = realloc(allocations, (capacity += 1024) * sizeof *allocations);
    void *memory = calloc(bytes ? bytes : 1, 1);
    if (!allocations || !memory) abort();
    return allocations[allocation_count++] = memory;
}

void *dirty_block(size_t bytes) {
    size_t skew = below(64);
    return memset(NEW(char, bytes + skew) + skew, 0xff, bytes);
}

double *reversed(const double *values, size_t count) {
    double *copy = values ? NEW(double, count) : NULL;
    if (copy)
        EACH(k, count) copy[k] = values[count - 1 - k];
    return copy;
}

void note(const char *format, ...) {
    size_t used = strlen(trial.note);
    if (used && used + 2 < sizeof trial.note) used += (size_t)sprintf(trial.note + used, ", ");
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(trial.note + used, sizeof trial.note - used, format, arguments);
    va_end(arguments);
}

bool require(bool holds, const char *format, ...) {
    if (holds || *trial.fault) return holds;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(trial.fault, sizeof trial.fault, format, arguments);
    va_end(arguments);
    return false;
}

bool at_most(const char *name, real value, real limit, real terms) {
    real allowed = limit + 1e-3 * fabs(limit) + 64 * DBL_EPSILON * terms + 1e-300;
    return require(value <= allowed && isfinite(allowed), "%s is %Lg, above %Lg", name, value,
                   limit);
}

void require_finite(const char *name, const double *values, size_t count) {
    EACH(k, count) require(isfinite(values[k]), "%s[%zu] is %g", name, k, values[k]);
}

void show(const char *name, const double *values, size_t count) {
    if (!trial.verbose || !values) return;
    printf("%s%s[", name, *name ? " = " : "    ");
    EACH(k, count) printf("%s%.17g", k ? ", " : "", values[k]);
    puts(*name ? "]" : "],");
}

void maybe_method(const int32_t *methods, size_t count) {
    if (chance(0.12)) trial.options.method = methods[below(count)];
}

bool try_auto(const dualstep_error *error) {
    if (trial.options.method == DUALSTEP_METHOD_AUTO || error->code != DUALSTEP_ERROR_UNSUPPORTED) {
        trial.status = error->code;
        return require(false, "refused: %s", error->message);
    }
    trial.options.method = DUALSTEP_METHOD_AUTO;
    return true;
}

static bool is_corrupted(const char *name) { return trial.corrupt && !strcmp(trial.corrupt, name); }

/* Steps once when verbose, to print the progress at each power of two. */
static int32_t advance(dualstep_solver *solver) {
    if (!trial.verbose) return dualstep_solve(solver);
    dualstep_progress *now = &trial.progress;
    uint64_t before = now->steps;
    int32_t status = dualstep_step(solver);
    dualstep_get_progress(solver, now);
    bool goes_on = status == DUALSTEP_RUNNING || status == DUALSTEP_REQUEST;
    if (!goes_on || (now->steps != before && !(now->steps & before)))
        printf("# step %-7llu objective %-22.15g gap %-10.3g of %-9.3g residual %.3g\n",
               (unsigned long long)now->steps, now->objective, now->gap, now->gap_threshold,
               now->residual);
    return status;
}

int32_t finish(dualstep_solver *solver, Host *host, const void *problem) {
    if (trial.options.method != DUALSTEP_METHOD_AUTO) {
        note("%s", dualstep_method_name(trial.options.method));
        dualstep_set_limits(solver, trial.options.tolerance, FEW_STEPS, NULL);
    }
    int32_t status;
    while ((status = advance(solver)) == DUALSTEP_RUNNING || status == DUALSTEP_REQUEST) {
        if (status == DUALSTEP_RUNNING) continue;
        dualstep_request request = DUALSTEP_REQUEST_INIT;
        dualstep_error error = DUALSTEP_ERROR_INIT;
        if (!require(host && !dualstep_get_request(solver, &request), "an unexpected request"))
            break;
        if ((status = dualstep_reply(solver, host(problem, &request), &error)) < 0) {
            require(false, "a true reply was refused: %s", error.message);
            break;
        }
    }
    dualstep_progress *end = &trial.progress;
    dualstep_get_progress(solver, end);
    if (is_corrupted("tolerance") && status == DUALSTEP_CONVERGED)
        trial.corrupted = end->residual > 10 * trial.tolerance ||
                          fabs(end->gap) > 10 * end->gap_threshold / trial.tolerance_factor;
    if (is_corrupted("status") && trial.truth == FEASIBLE)
        trial.corrupted = true, status = DUALSTEP_INFEASIBLE;
    return trial.status = status;
}

void output(int32_t code, const char *name, double *values, size_t count) {
    if (code == DUALSTEP_ERROR_INTERNAL) trial.status = code;
    require(code == DUALSTEP_OK, "reading %s gave %s", name, dualstep_code_name(code));
    show(name, values, count);
    bool is_proof = trial.status == DUALSTEP_INFEASIBLE || trial.status == DUALSTEP_UNBOUNDED;
    bool of_proof = is_corrupted("certificate") || is_corrupted("ray");
    if (!is_corrupted(name) || !(of_proof ? is_proof : trial.status == DUALSTEP_CONVERGED)) return;
    double *largest = NULL;
    EACH(k, count)
        if (isnormal(values[k]) && (!largest || fabs(values[k]) > fabs(*largest)))
            largest = values + k;
    if (largest) *largest *= of_proof ? -1 : 1.1, trial.corrupted = true;
}

static Outcome verdict(void) {
    int32_t status = trial.status;
    bool has_point = trial.truth == FEASIBLE || trial.truth == UNBOUNDED;
    if (status == DUALSTEP_ERROR_INTERNAL) return PANIC;
    require(status >= 0, "a step gave %s", dualstep_code_name(status));
    require(status != DUALSTEP_INFEASIBLE || !has_point, "it has a feasible point");
    require(status != DUALSTEP_UNBOUNDED || trial.truth != FEASIBLE, "it has an optimum");
    if (*trial.fault) return WRONG;
    if (status == DUALSTEP_CONVERGED) return SOLVED;
    if (status == DUALSTEP_INFEASIBLE || status == DUALSTEP_UNBOUNDED) return PROVED;
    if (trial.options.method != DUALSTEP_METHOD_AUTO) return CUT_SHORT;
    return trial.truth == FEASIBLE ? UNSOLVED : UNPROVED;
}

Outcome run_trial(const Model *model, uint64_t seed, const char *corrupt, bool verbose) {
    while (allocation_count) free(allocations[--allocation_count]);
    seed_draws(seed);
    trial = (Trial){.options = DUALSTEP_OPTIONS_INIT,
                    .progress = DUALSTEP_PROGRESS_INIT,
                    .status = DUALSTEP_RUNNING,
                    .verbose = verbose,
                    .corrupt = corrupt};
    trial.tolerance = chance(0.7) ? 1e-6 : chance(0.5) ? 1e-3 : 1e-8;
    trial.tolerance_factor = is_corrupted("tolerance") ? 0.1 / trial.tolerance : 1;
    trial.options.tolerance = trial.tolerance * trial.tolerance_factor;
    trial.options.max_steps = corrupt ? FEW_STEPS : model->budget;
    trial.options.seed = seed;
    if (chance(0.1)) trial.options.backend = DUALSTEP_BACKEND_SCALAR;
    note("tolerance %g%s", trial.tolerance, trial.options.backend ? ", scalar" : "");
    model->run();
    return verdict();
}
