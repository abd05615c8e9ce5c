/* Generates and solves transport of every model. */
#include "transport.h"

static double *scaled(const double *values, size_t count, real factor) {
    double *copy = NEW(double, count);
    EACH(k, count) copy[k] = (double)(values[k] * factor);
    return copy;
}

/* Replaces the weights by the margins of a plan on allowed pairs. If the plan leaves some of them
 * out, there is often no finite scaling. */
static void plant(Transport *problem) {
    Table cost = problem->cost.table;
    double *a = NEW(double, cost.rows), *b = NEW(double, cost.columns);
    double used = chance(0.5) ? 1 : uniform(0.1, 1);
    for (double floor = 0; total(a, cost.rows) == 0; floor = used = 1)
        EACH(i, cost.rows)
            EACH(j, cost.columns) {
                if (AT(cost, i, j) == INFINITY || AT(cost, i, j) == HUGE_COST || !chance(used))
                    continue;
                double entry = problem->a[i] * problem->b[j] + floor;
                a[i] += entry, b[j] += entry;
            }
    problem->a = a, problem->b = b;
}

/* Gives the library totals that differ, by rounding, or by more with `rescale` set. */
static void skew_totals(Transport *problem) {
    size_t m = problem->cost.table.rows, n = problem->cost.table.columns;
    problem->rescale = (int32_t)below(3);
    double factor = problem->rescale ? decades(-3, 3) : 1 + uniform(-1e-7, 1e-7);
    if (problem->rescale == DUALSTEP_RESCALE_SOURCE)
        problem->source = scaled(problem->a, m, factor);
    else problem->target = scaled(problem->b, n, factor);
}

static Transport draw_problem(Kind kind, Cost cost) {
    size_t m = cost.table.rows, n = cost.table.columns;
    Transport problem = {.kind = kind, .cost = cost};
    problem.a = draw_weights(m);
    problem.b = m == n && chance(0.2) ? problem.a : draw_weights(n);
    bool is_planted = cost.has_huge_costs || (cost.forbids && chance(0.65));
    if (is_planted) plant(&problem);
    real unit = draw_scale(100);
    if (chance(0.5)) unit /= total(problem.a, m);
    real ratio = total(problem.a, m) / total(problem.b, n);
    bool is_balanced = kind == BALANCED || kind == QUADRATIC;
    if (!is_balanced && chance(0.7)) ratio *= decades(is_planted ? 0 : -1, 1);
    problem.source = problem.a = scaled(problem.a, m, unit);
    problem.target = problem.b = scaled(problem.b, n, unit * ratio);
    problem.mass = (double)fmin(total(problem.a, m), total(problem.b, n));
    if (is_balanced && chance(0.15)) skew_totals(&problem);
    return problem;
}

static bool has_lone_bin(Table cost, const double *own, const double *other) {
    EACH(i, cost.rows) {
        bool is_alone = own[i] > 0;
        EACH(j, cost.columns) is_alone &= other[j] == 0 || AT(cost, i, j) == INFINITY;
        if (is_alone) return true;
    }
    return false;
}

static Truth feasibility(const Transport *problem) {
    Table cost = problem->cost.table;
    const double *a = problem->a, *b = problem->b;
    if (!problem->cost.forbids || problem->kind == UNBALANCED) return FEASIBLE;
    bool is_cut_off = has_lone_bin(cost, a, b) || has_lone_bin(transposed(cost), b, a);
    if (is_cut_off && problem->kind != PARTIAL) return INFEASIBLE;
    return most_flow(cost, a, b) >= problem->mass * (1 - 1e-14L) ? FEASIBLE : INFEASIBLE;
}

static dualstep_transport describe(const Transport *problem, const dualstep_matrix *cost) {
    dualstep_transport description = DUALSTEP_TRANSPORT_INIT;
    description.source = problem->source, description.source_length = problem->cost.table.rows;
    description.target = problem->target, description.target_length = problem->cost.table.columns;
    description.cost = cost, description.reg = problem->reg, description.rescale = problem->rescale;
    description.criterion = problem->criterion;
    description.mass = problem->kind == PARTIAL ? problem->mass : 0,
    description.relax = problem->relax;
    if (problem->kind == QUADRATIC) description.reg_type = DUALSTEP_REG_TYPE_QUADRATIC;
    show("a", description.source, description.source_length);
    show("b", description.target, description.target_length);
    show("reg, mass, relax", (double[]){description.reg, description.mass, description.relax}, 3);
    return description;
}

typedef enum { REGULARISED, APPROXIMATE, EXACT } Solver;

static Answer read_answer(dualstep_solver *solver, const Transport *problem, Solver kind) {
    size_t m = problem->cost.table.rows, n = problem->cost.table.columns;
    Answer answer = {new_table(m, n), NEW(double, m), NEW(double, n),
                     NEW(double, m),  NEW(double, n), DUALSTEP_TRANSPORT_SUMMARY_INIT};
    dualstep_output out = DUALSTEP_OUTPUT_INIT;
    out.rows = m, out.columns = n, out.values = answer.plan.values;
#define READ(what, ...) \
    (kind == EXACT         ? dualstep_exact_transport_##what \
     : kind == APPROXIMATE ? dualstep_approximate_transport_##what \
                           : dualstep_transport_##what)(solver, __VA_ARGS__, NULL)
    output(READ(plan, 0, &out), "plan", answer.plan.values, m * n);
    output(READ(potentials, answer.f, m, answer.g, n), "f", answer.f, m);
    output(DUALSTEP_OK, "g", answer.g, n);
    output(READ(get_summary, &answer.summary), "summary", NULL, 0);
#undef READ
    check_plan(problem, &answer);
    return answer;
}

static void solve(const Transport *problem, const dualstep_matrix *cost) {
    trial.truth = feasibility(problem);
    MAYBE_METHOD(DUALSTEP_METHOD_SINKHORN, DUALSTEP_METHOD_SINKHORN, DUALSTEP_METHOD_FPDGM,
                 DUALSTEP_METHOD_STM, DUALSTEP_METHOD_PDASTM);
    dualstep_transport description = describe(problem, cost);
    dualstep_solver *solver;
    dualstep_transport earlier = description;
    earlier.source = reversed(description.source, description.source_length);
    if (!cost->is_seed) earlier.reg *= decades(-1, 1);
    START_USED(transport, &earlier, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);
    Answer answer = read_answer(solver, problem, REGULARISED);
    if (trial.status != DUALSTEP_CONVERGED) return;
    check_regularised(problem, &answer);
    size_t m = description.source_length, n = description.target_length;
    int32_t code = dualstep_transport_weight_gradients(solver, answer.gradient_a, m,
                                                       answer.gradient_b, n, NULL);
    output(code, "gradient", answer.gradient_b, n);
    if (problem->kind != QUADRATIC) check_gradients(problem, &answer);
}

void soak_balanced(void) {
    Transport problem = draw_problem(BALANCED, draw_cost());
    problem.reg = draw_reg(&problem.cost);
    const dualstep_matrix *cost = as_cost(&problem.cost, false);
    /* As a gravity model asks, whose deterrence is never very sharp. */
    if (problem.reg > 1e-3 * problem.cost.range && trial.options.seed / 100 % 4 == 0)
        problem.criterion = DUALSTEP_CRITERION_EACH, note("each margin");
    solve(&problem, cost);
}

static double draw_share(void) {
    size_t kind = below(10);
    double share = kind == 0   ? 1
                   : kind == 1 ? 1 - decades(-9, -1)
                   : kind == 2 ? decades(-6, 0)
                               : uniform(0, 1);
    note("%.10g of the mass", share);
    return share;
}

void soak_partial(void) {
    Transport problem = draw_problem(PARTIAL, draw_cost());
    problem.reg = draw_reg(&problem.cost);
    problem.mass *= draw_share();
    solve(&problem, as_cost(&problem.cost, false));
}

void soak_unbalanced(void) {
    Transport problem = draw_problem(UNBALANCED, draw_cost());
    Table cost = problem.cost.table;
    problem.reg = draw_reg(&problem.cost);
    problem.relax = problem.cost.range * (chance(0.8) ? decades(-2, 2) : decades(-6, 6));
    /* A negative cost creates exp(−C/(γ + 2ρ)) of mass, which must be a double. */
    EACH(k, cost.rows * cost.columns) problem.relax = fmax(problem.relax, -cost.values[k] / 200);
    note("relax %.1e", problem.relax / problem.cost.range);
    solve(&problem, as_cost(&problem.cost, false));
}

void soak_quadratic(void) {
    Transport problem = draw_problem(QUADRATIC, draw_cost());
    problem.reg = draw_reg(&problem.cost) * (double)problem.cost.table.rows / problem.mass;
    solve(&problem, as_cost(&problem.cost, false));
}

void soak_balancing(void) {
    size_t m = draw_size(), n = draw_size();
    Table seed = draw_table(m, n, chance(0.5));
    double *of_rows = draw_units(m), *of_columns = draw_units(n), unit = draw_scale(100);
    seed.values[below(m * n)] = 1;
    change_units(seed, of_rows, of_columns);
    Cost cost = {.table = new_table(m, n), .size = 1 + fabs(log(unit))};
    EACH(k, m * n) {
        seed.values[k] = unit * fabs(seed.values[k]);
        cost.table.values[k] = -log(seed.values[k]);
        cost.forbids |= seed.values[k] == 0;
    }
    note("%zu x %zu", m, n);
    show_table("seed", seed);
    Transport problem = draw_problem(BALANCED, cost);
    problem.reg = 1, problem.is_seed = true;
    dualstep_matrix *lent = as_matrix(seed);
    lent->is_seed = 1;
    solve(&problem, lent);
}

void soak_unregularised(void) {
    Transport problem = draw_problem(BALANCED, draw_cost());
    trial.truth = feasibility(&problem);
    double share = decades(-4, -1), eps = share * problem.cost.range * problem.mass;
    note("eps %.1e", share);
    show("eps", &eps, 1);
    if (!problem.cost.forbids) MAYBE_METHOD(DUALSTEP_METHOD_SINKHORN, DUALSTEP_METHOD_PDASTM);
    dualstep_transport like = describe(&problem, as_cost(&problem.cost, false));
    dualstep_approximate_transport description = DUALSTEP_APPROXIMATE_TRANSPORT_INIT;
    description.source = like.source, description.source_length = like.source_length;
    description.target = like.target, description.target_length = like.target_length;
    description.cost = like.cost, description.rescale = like.rescale,
    description.eps = eps * trial.tolerance_factor;
    dualstep_solver *solver;
    START(approximate_transport, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);
    Answer answer = read_answer(solver, &problem, APPROXIMATE);
    if (trial.status == DUALSTEP_CONVERGED) check_unregularised(&problem, &answer, eps);
}

void soak_exact(void) {
    trial.is_exact = true;
    Kind kind = chance(0.3) ? PARTIAL : BALANCED;
    Transport problem = draw_problem(kind, draw_cost());
    if (kind == PARTIAL) problem.mass *= draw_share();
    trial.truth = feasibility(&problem);
    dualstep_transport like = describe(&problem, as_cost(&problem.cost, false));
    dualstep_exact_transport description = DUALSTEP_EXACT_TRANSPORT_INIT;
    description.source = like.source, description.source_length = like.source_length;
    description.target = like.target, description.target_length = like.target_length;
    description.cost = like.cost, description.rescale = like.rescale, description.mass = like.mass;
    dualstep_exact_transport earlier = description;
    earlier.source = reversed(description.source, description.source_length);
    dualstep_solver *solver;
    START_USED(exact_transport, &earlier, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);
    Answer answer = read_answer(solver, &problem, EXACT);
    if (trial.status == DUALSTEP_CONVERGED) check_exact(&problem, &answer);
}

/* The divergence hands back no plans, so its three terms are solved again and checked one by one.
 * Adds this term to `value`, and to `error` how far two converged solves of it may differ. */
static void add_term(Transport term, double sign, real *value, real *error) {
    dualstep_transport description = describe(&term, as_dense(term.cost.table));
    dualstep_solver *solver;
    START(transport, &description, solver);
    if (!solver) return;
    dualstep_set_limits(solver, trial.tolerance, 1000000, NULL);
    if (!require(dualstep_solve(solver) == DUALSTEP_CONVERGED, "a term is unsolved")) return;
    Answer answer = read_answer(solver, &term, REGULARISED);
    double largest = 0;
    EACH(k, term.cost.table.rows * term.cost.table.columns)
        largest = fmax(largest, term.cost.table.values[k]);
    *value += sign * answer.summary.objective;
    *error += 2 * (check_regularised(&term, &answer) + trial.tolerance * term.mass * largest);
}

void soak_divergence(void) {
    Transport across = draw_problem(BALANCED, draw_geometry());
    across.reg = draw_reg(&across.cost);
    Transport sources = across, targets = across;
    int32_t metric = across.cost.geometry->metric;
    sources.cost.table = distances(across.cost.x, across.cost.x, metric);
    targets.cost.table = distances(across.cost.y, across.cost.y, metric);
    sources.source = sources.target = sources.b = across.a;
    targets.source = targets.target = targets.a = across.b;

    dualstep_transport like = describe(&across, as_cost(&across.cost, false));
    dualstep_sinkhorn_divergence description = DUALSTEP_SINKHORN_DIVERGENCE_INIT;
    description.source = like.source, description.source_length = like.source_length;
    description.target = like.target, description.target_length = like.target_length;
    description.cost = like.cost, description.reg = like.reg, description.rescale = like.rescale;
    if (chance(0.25)) {
        description.cost = as_dense(across.cost.table);
        description.source_cost = as_dense(sources.cost.table);
        description.target_cost = as_dense(targets.cost.table);
    }
    dualstep_solver *solver;
    START(sinkhorn_divergence, &description, solver);
    if (!solver || finish(solver, NULL, NULL) != DUALSTEP_CONVERGED) return;
    double value;
    output(dualstep_sinkhorn_divergence_value(solver, &value, NULL), "value", &value, 1);
    dualstep_progress end = trial.progress;
    real expected = 0, error = 0;
    add_term(across, 1, &expected, &error);
    add_term(sources, -0.5, &expected, &error);
    add_term(targets, -0.5, &expected, &error);
    at_most("the value's error", fabs(value - expected), error, 0);
    at_most("the objective's error", fabs(end.objective - expected), error, 0);
    at_most("the bound's error", fabs(end.bound - expected), error, 0);
}
