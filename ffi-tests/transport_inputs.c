/* Awkward problems that users bring, by every method. Each solve's certificate is recomputed. */
#include "transport.h"

static const double HALVES[] = {.5, .5};
static int32_t method;

static bool is_published(void) { return method >= DUALSTEP_METHOD_FPDGM; }

static task two_by_two(const double *a, const double *b, const double *cost) {
    return (task){2, 2, a, b, cost, .reg = 0.1, .method = method, .tolerance = 1e-6};
}

static void has_plan(task t, const double *plan, double distance) {
    answer found = converge(t);
    CHECK_CLOSE(plan_distance(t, found.plan, plan), 0, distance);
    forget(found);
}

static void has_plan_of(task t, task reference) {
    reference.method = DUALSTEP_METHOD_AUTO;
    reference.tolerance = 1e-11;
    answer expected = converge(reference);
    has_plan(t, expected.plan, 2e-5 * expected.summary.mass);
    forget(expected);
}

static void known_optima(void) {
    answer found = converge(small_task(method));
    CHECK_CLOSE(found.summary.objective, SMALL_OBJECTIVE, 1e-5);
    CHECK_CLOSE(found.summary.cost, SMALL_COST, 1e-5);
    forget(found);

    double off = 0.5 / (1 + exp(10));
    has_plan(two_by_two(HALVES, HALVES, (double[]){0, 1, 1, 0}),
             (double[]){.5 - off, off, off, .5 - off}, 1e-9);
}

static void shifted_costs(void) {
    task plain = small_task(method), shifted;
    double cost[12];
    plain.reg = 0.01;
    shifted = plain;
    shifted.cost = cost;
    for (int kind = 0; kind < 3; kind++) {
        for (size_t cell = 0; cell < 12; cell++)
            cost[cell] = plain.cost[cell] + (kind == 0   ? 10
                                             : kind == 1 ? -10
                                                         : 7 * (cell / 4 == 1));
        has_plan_of(shifted, plain);
    }
}

static void empty_bins(void) {
    task t = small_task(method);
    t.a = (double[]){.6, 0, .4};
    t.b = (double[]){0, .5, .5, 0};
    answer found = converge(t);
    CHECK(found.f[1] == -INFINITY && found.g[0] == -INFINITY && found.g[3] == -INFINITY);
    CHECK(isfinite(found.f[0] + found.f[2] + found.g[1] + found.g[2]));
    task kept = two_by_two((double[]){.6, .4}, HALVES, (double[]){1, 2, 1, 0});
    kept.reg = t.reg;
    has_plan(kept, (double[]){found.plan[1], found.plan[2], found.plan[9], found.plan[10]}, 1e-5);
    forget(found);

    /* An empty bin needs no partner. */
    t.cost =
        (double[]){INFINITY, 1, 2, 3, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, 1, 0, 1};
    forget(converge(t));
}

static void one_bin_holds_everything(void) {
    task t = small_task(method);
    t.a = (double[]){0, 1, 0};
    has_plan(t, (double[]){0, 0, 0, 0, .1, .2, .3, .4, 0, 0, 0, 0}, 2e-6);
    t.b = (double[]){0, 0, 0, 1};
    has_plan(t, (double[]){0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0}, 1e-15);
}

static void single_rows_and_columns(void) {
    task t = small_task(method);
    const double one[] = {1}, *spread = t.b;
    t.m = 1, t.a = one;
    has_plan(t, spread, 2e-6);
    t.n = 1, t.b = one;
    has_plan(t, one, 1e-15);
    t.m = 4, t.a = spread;
    has_plan(t, spread, 2e-6);
}

static void weights_over_thirty_decades(void) {
    task t = random_task(1, 7, 11, 0.05, method);
    double a[7], b[11];
    for (int i = 0; i < 7; i++) a[i] = pow(10, -5 * i);
    for (int j = 0; j < 11; j++) b[j] = pow(10, 3 * (j - 10));
    t.a = a, t.b = b, t.rescale = DUALSTEP_RESCALE_TARGET;
    forget(converge(t));
}

static void any_total(void) {
    const double totals[] = {1e9, 1e-9, 10};
    answer unit = converge(small_task(method));
    for (size_t at = 0; at < COUNT(totals); at++) {
        task t = small_task(method);
        double a[3], b[4], plan[12];
        for (int i = 0; i < 3; i++) a[i] = totals[at] * t.a[i];
        for (int j = 0; j < 4; j++) b[j] = totals[at] * t.b[j];
        for (int cell = 0; cell < 12; cell++) plan[cell] = totals[at] * unit.plan[cell];
        t.a = a, t.b = b;
        has_plan(t, plan, 1e-5 * totals[at]);
    }
    forget(unit);
}

static void totals_that_differ_by_rounding(void) {
    task t = small_task(method);
    t.b = (double[]){.1f, .2f, .3f, .4f};
    t.tolerance = is_published() ? 1e-6 : 1e-11;
    answer found = converge(t);
    CHECK(found.summary.target_scale != 1);
    CHECK_CLOSE(found.summary.target_scale, 1, 1e-7);
    forget(found);
}

static void totals_rescaled_on_request(void) {
    task t = small_task(method);
    t.a = (double[]){50, 30, 20}, t.b = (double[]){10, 20, 30, 41};
    for (t.rescale = DUALSTEP_RESCALE_SOURCE; t.rescale <= DUALSTEP_RESCALE_TARGET; t.rescale++) {
        answer found = converge(t);
        CHECK_RELATIVE(total_of(found.plan, 12), t.rescale == DUALSTEP_RESCALE_SOURCE ? 101 : 100,
                       1e-12);
        forget(found);
    }
}

static void forbidden_pairs_and_their_stand_ins(void) {
    task forbidding = small_task(method), huge = forbidding;
    forbidding.cost = (double[]){0, INFINITY, 2, 3, 1, 0, 1, 2, INFINITY, 1, 0, 1};
    huge.cost = (double[]){0, 1e32, 2, 3, 1, 0, 1, 2, 1e32, 1, 0, 1};
    answer first = converge(forbidding), second = converge(huge);
    CHECK_CLOSE(plan_distance(huge, first.plan, second.plan), 0, 1e-5);
    CHECK_CLOSE(second.summary.cost, first.summary.cost, 1e-5);
    CHECK(second.progress.steps <= 2 * first.progress.steps);
    forget(first), forget(second);
}

static void infeasible_problems(void) {
    const double crossed[] = {0, INFINITY, INFINITY, 0};
    answer found = attempt(two_by_two((double[]){.3, .7}, (double[]){.7, .3}, crossed));
    CHECK_CODE(found.progress.status, DUALSTEP_INFEASIBLE);
    CHECK(found.summary.infeasible_row == 1 || found.summary.infeasible_column == 0);
    forget(found);

    task t = small_task(method);
    t.cost = (double[]){0, 1, 2, 3, INFINITY, INFINITY, INFINITY, INFINITY, 4, 1, 0, 1};
    found = attempt(t);
    CHECK_CODE(found.progress.status, DUALSTEP_INFEASIBLE);
    CHECK(found.summary.infeasible_row == 1);
    forget(found);

    t.cost = (double[]){0, 1, INFINITY, 3, 1, 0, INFINITY, 2, 4, 1, INFINITY, 1};
    found = attempt(t);
    CHECK_CODE(found.progress.status, DUALSTEP_INFEASIBLE);
    CHECK(found.summary.infeasible_column == 2);
    forget(found);
}

static void feasible_without_a_finite_scaling(void) {
    task t = two_by_two(HALVES, HALVES, (double[]){0, 0, INFINITY, 0});
    t.tolerance = method == DUALSTEP_METHOD_AUTO
                      ? 1e-6
                      : 1e-4; /* The other methods need about 1/tolerance steps. */
    has_plan(t, (double[]){.5, 0, 0, .5}, 3 * t.tolerance);
}

/* Any method may run out of steps at a tiny reg, as long as it says so. The default may not. */
static void regularisation_over_twelve_decades(void) {
    for (int power = -6; power <= 6; power++) {
        task t = random_task(2, 9, 13, pow(10, power), method);
        t.max_steps = method == DUALSTEP_METHOD_AUTO ? 0 : 20000;
        answer found = attempt(t);
        if (method == DUALSTEP_METHOD_AUTO || power >= 0)
            CHECK_CODE(found.progress.status, DUALSTEP_CONVERGED);
        CHECK(found.progress.status != DUALSTEP_INFEASIBLE);
        forget(found);
    }
}

static void constant_cost(void) {
    task t = small_task(method);
    double cost[12], product[12];
    for (int cell = 0; cell < 12; cell++)
        cost[cell] = 3, product[cell] = t.a[cell / 4] * t.b[cell % 4];
    t.cost = cost;
    has_plan(t, product, 1e-5);
}

static void solves_cut_short(void) {
    task t = random_task(3, 20, 30, 1e-4, method);
    for (t.max_steps = 1; t.max_steps <= 64; t.max_steps *= 2) {
        answer found = attempt(t);
        CHECK_CODE(found.progress.status, DUALSTEP_STEP_LIMIT);
        CHECK(found.progress.steps == t.max_steps);
        forget(found);
    }

    /* Without a tolerance, not even an exact answer is called converged. */
    t = two_by_two(HALVES, HALVES, (double[]){0, 1, 1, 0});
    t.tolerance = 0, t.max_steps = 50;
    answer found = attempt(t);
    CHECK_CODE(found.progress.status, DUALSTEP_STEP_LIMIT);
    forget(found);
}

/* The potentials must travel 1e4 times reg before the residual moves at all. */
static void a_long_plateau(void) {
    task t = two_by_two((double[]){.499, .501}, (double[]){.501, .499}, (double[]){0, 1, 1, 0});
    t.reg = 1e-4, t.max_steps = 20000;
    answer found = attempt(t);
    if (method == DUALSTEP_METHOD_AUTO) CHECK_CODE(found.progress.status, DUALSTEP_CONVERGED);
    if (found.progress.status == DUALSTEP_CONVERGED) CHECK_CLOSE(found.plan[2], .002, 2e-6);
    forget(found);
}

static void random_shapes_on_every_back_end(void) {
    for (int32_t backend = DUALSTEP_BACKEND_SCALAR; backend <= DUALSTEP_BACKEND_WASM; backend++) {
        if (!dualstep_backend_name(backend)) continue;
        for (uint64_t seed = 1; seed <= (is_published() ? 3 : 30); seed++) {
            task t = random_task(seed, 1 + seed * 7 % 37, 1 + seed * 11 % 41, 0.02, method);
            t.backend = backend, t.tolerance = is_published() ? 1e-4 : 1e-9;
            forget(converge(t));
        }
    }
}

#define RUN_BY_METHOD(test) \
    (snprintf(name, sizeof name, "%s by %s", #test, dualstep_method_name(method)), \
     check_run(test, name))

int main(void) {
    char name[128];
    EACH_METHOD(each) {
        method = each;
        RUN_BY_METHOD(known_optima);
        RUN_BY_METHOD(shifted_costs);
        RUN_BY_METHOD(empty_bins);
        RUN_BY_METHOD(one_bin_holds_everything);
        RUN_BY_METHOD(single_rows_and_columns);
        RUN_BY_METHOD(weights_over_thirty_decades);
        RUN_BY_METHOD(any_total);
        RUN_BY_METHOD(totals_that_differ_by_rounding);
        RUN_BY_METHOD(totals_rescaled_on_request);
        RUN_BY_METHOD(forbidden_pairs_and_their_stand_ins);
        RUN_BY_METHOD(infeasible_problems);
        RUN_BY_METHOD(feasible_without_a_finite_scaling);
        RUN_BY_METHOD(regularisation_over_twelve_decades);
        RUN_BY_METHOD(constant_cost);
        RUN_BY_METHOD(solves_cut_short);
        RUN_BY_METHOD(a_long_plateau);
        RUN_BY_METHOD(random_shapes_on_every_back_end);
    }
    return check_summary();
}
