/* Generates projections around a planted point, or a planted conflict. */
#include "project.h"

size_t stated_rows(const Projection *problem) { return problem->a.rows - problem->has_total; }

static void draw_shape(Projection *problem, size_t n, bool whole) {
    size_t m = chance(0.03) ? 0 : draw_size();
    if (m > n && chance(0.7)) m = 1 + below(n);
    problem->inequalities = chance(0.6) ? 0 : below(m + 1);
    problem->equalities = m - problem->inequalities;
    problem->cone_count = chance(0.15) ? 1 + below(2) : 0;
    EACH(k, problem->cone_count) m += problem->cones[k] = 1 + below(5);
    problem->a = draw_table(m + problem->has_total, n, whole);
    problem->b = NEW(double, problem->a.rows);
    if (problem->has_total)
        EACH(j, n) AT(problem->a, m, j) = 1;
}

/* Draws a point, bounds that it meets and often touches, and a prior. */
static double *draw_point(Projection *problem, bool whole) {
    size_t n = problem->a.columns;
    double *x = NEW(double, n), zeros = chance(0.5) ? 0 : uniform(0, 0.6);
    double spread = chance(0.8) ? 1 : 3, bias = chance(0.8) ? 1 : decades(-3, 3);
    problem->prior = NEW(double, n), problem->lower = NEW(double, n),
    problem->upper = NEW(double, n);
    EACH(j, n) {
        bool is_first = j == 0 && (problem->has_total || problem->is_kl);
        x[j] = !is_first && chance(zeros) ? 0 : draw_positive(whole);
        problem->prior[j] = x[j] == 0 && chance(0.3) ? 0
                            : whole                  ? bias
                                                     : bias * decades(-spread, spread);
        if (!problem->is_kl && chance(0.2)) problem->prior[j] *= -1;
        double slack = problem->is_kl ? x[j] / 2 : chance(0.5) ? INFINITY : draw_positive(whole);
        problem->lower[j] = !problem->has_lower || chance(0.2) ? 0
                            : chance(0.2)                      ? x[j]
                                                               : x[j] - slack;
        slack = chance(0.4) ? INFINITY : chance(0.3) ? 0 : draw_positive(whole);
        problem->upper[j] = problem->has_upper ? x[j] + slack : INFINITY;
    }
    return x;
}

/* Sets b so that x is feasible. The rows where y is not zero are tight. */
static void set_targets(Projection *problem, const double *x, const double *y, bool whole) {
    multiply(problem->a, x, problem->b);
    size_t row = problem->equalities;
    for (; row < problem->equalities + problem->inequalities; row++)
        if (y[row] == 0 && chance(0.6)) problem->b[row] += draw_positive(whole);
    EACH(k, problem->cone_count) {
        double length = 0;
        EACH(i, problem->cones[k] - 1) {
            double u = y[row] ? -y[row + 1 + i] : draw_signed(whole);
            problem->b[row + 1 + i] += u, length = hypot(length, u);
        }
        problem->b[row] += length + (y[row] == 0 && chance(0.7) ? draw_positive(whole) : 0);
        row += problem->cones[k];
    }
}

/* Changes a row so that x minimises ⟨y, Ax⟩ within its bounds, and then asks for less. */
static void plant_conflict(Projection *problem, const double *x, bool whole) {
    size_t n = problem->a.columns, linear = problem->equalities + problem->inequalities;
    double *y = NEW(double, problem->a.rows), *wanted = NEW(double, n), density = uniform(0.1, 1);
    EACH(i, problem->a.rows) y[i] = chance(density) ? draw_signed(whole) : 0;
    EACH(i, problem->inequalities) y[problem->equalities + i] = fabs(y[problem->equalities + i]);
    for (size_t k = 0, row = linear; k < problem->cone_count; row += problem->cones[k++]) {
        y[row] = 0;
        EACH(i, problem->cones[k] - 1) y[row] = hypot(y[row], y[row + 1 + i]);
    }
    size_t pivot = below(linear);
    y[pivot] = 1;
    EACH(j, n) {
        double size = chance(0.7) ? draw_positive(whole) : 0;
        wanted[j] = x[j] == problem->lower[j] ? size : x[j] == problem->upper[j] ? -size : 0;
    }
    adjust_row(problem->a, y, pivot, wanted);
    set_targets(problem, x, y, whole);
    problem->b[pivot] -= whole ? 1 : decades(-3, 1);
    trial.truth = INFEASIBLE;
}

/* The rows of a cone share a unit, and so do the terms of a total. */
static void choose_units(Projection *problem) {
    size_t m = problem->a.rows, n = problem->a.columns;
    double *of_rows = draw_units(m), *of_columns = draw_units(n), size = draw_scale(60);
    double of_all_rows = draw_scale(30);
    EACH(i, m) of_rows[i] *= of_all_rows;
    size_t row = problem->equalities + problem->inequalities;
    for (size_t k = 0; k < problem->cone_count; row += problem->cones[k++])
        EACH(i, problem->cones[k]) of_rows[row + i] = of_rows[row];
    if (problem->has_total)
        EACH(j, n) of_rows[m - 1] = of_columns[j] = 1;
    change_units(problem->a, of_rows, of_columns);
    EACH(i, m) problem->b[i] *= size * of_rows[i];
    double least = INFINITY, most = 0;
    EACH(j, n) {
        double unit = size * of_columns[j];
        problem->prior[j] *= unit, problem->lower[j] *= unit, problem->upper[j] *= unit;
        least = fmin(least, unit), most = fmax(most, unit);
    }
    if (most > least) note("units %.0e apart", most / least);
}

Projection pose_projection(bool is_simple) {
    Projection problem = {.is_kl = !is_simple && chance(0.55)};
    problem.has_total = !is_simple && chance(0.25);
    problem.has_lower = chance(problem.is_kl ? 0.2 : 0.5);
    problem.has_upper = chance(0.3);
    size_t n = chance(0.02) ? 250 + below(100) : draw_size();
    bool whole = chance(0.5);
    draw_shape(&problem, n, whole);
    note("%s, %zu + %zu rows, %zu cones, %zu columns%s%s%s", problem.is_kl ? "kl" : "euclidean",
         problem.equalities, problem.inequalities, problem.cone_count, n,
         problem.has_total ? ", total" : "", problem.has_lower ? ", lower" : "",
         problem.has_upper ? ", upper" : "");
    double *x = draw_point(&problem, whole);
    if (!is_simple && problem.equalities + problem.inequalities && chance(0.2))
        plant_conflict(&problem, x, whole);
    else set_targets(&problem, x, NEW(double, problem.a.rows), whole);
    choose_units(&problem);
    show_table("A", problem.a);
    show("b", problem.b, problem.a.rows), show("prior", problem.prior, n);
    show("lower", problem.lower, n), show("upper", problem.upper, n);
    return problem;
}

static const dualstep_matrix *lend_rows(const Projection *problem, size_t first, size_t count) {
    Table rows = some_rows(problem->a, first, count);
    return !count ? NULL : problem->is_hidden ? as_products(rows) : as_matrix(rows);
}

static dualstep_project describe(const Projection *problem) {
    size_t equalities = problem->equalities, linear = equalities + problem->inequalities;
    dualstep_project description = DUALSTEP_PROJECT_INIT;
    description.prior = problem->prior, description.prior_length = problem->a.columns;
    description.divergence =
        problem->is_kl ? DUALSTEP_DIVERGENCE_KL : DUALSTEP_DIVERGENCE_EUCLIDEAN;
    description.b_eq = problem->b, description.b_eq_length = equalities;
    description.b_ub = problem->b + equalities, description.b_ub_length = problem->inequalities;
    description.b_cone = problem->b + linear,
    description.b_cone_length = stated_rows(problem) - linear;
    description.a_eq = lend_rows(problem, 0, equalities);
    description.a_ub = lend_rows(problem, equalities, problem->inequalities);
    description.a_cone = lend_rows(problem, linear, description.b_cone_length);
    description.cones = problem->cones, description.cone_count = problem->cone_count;
    description.lower = problem->has_lower ? problem->lower : NULL;
    description.upper = problem->has_upper ? problem->upper : NULL;
    description.total = problem->has_total ? problem->b[stated_rows(problem)] : 0;
    return description;
}

void soak_project(void) {
    Projection problem = pose_projection(false);
    size_t m = problem.a.rows, n = problem.a.columns;
    Table stated = some_rows(problem.a, 0, stated_rows(&problem));
    problem.is_hidden = stated.rows && chance(0.05);
    if (problem.is_hidden) note("products");
    else
        MAYBE_METHOD(DUALSTEP_METHOD_FPDGM, DUALSTEP_METHOD_STM, DUALSTEP_METHOD_PDASTM,
                     DUALSTEP_METHOD_ADAPTIVE_FGM, DUALSTEP_METHOD_REG, DUALSTEP_METHOD_CGM,
                     DUALSTEP_METHOD_PDUGDSDR, DUALSTEP_METHOD_LBFGS, DUALSTEP_METHOD_NEWTON);
    dualstep_project description = describe(&problem);
    dualstep_solver *solver;
    dualstep_project earlier = description;
    earlier.b_eq = reversed(description.b_eq, description.b_eq_length), earlier.total *= 2;
    START_USED(project, &earlier, &description, solver);
    if (!solver) return;
    finish(solver, answer_product, &stated);

    double *x = NEW(double, n), *y = NEW(double, m);
    output(dualstep_project_x(solver, x, n, NULL), "x", x, n);
    require_finite("x", x, n);
    EACH(j, n)
        require(x[j] >= problem.lower[j] && x[j] <= problem.upper[j], "x[%zu] is outside", j);
    output(dualstep_project_multipliers(solver, y, m, NULL), "multipliers", y, m);
    if (trial.status == DUALSTEP_CONVERGED) check_projection(&problem, x, y);
    if (trial.status != DUALSTEP_INFEASIBLE) return;
    output(dualstep_project_certificate(solver, y, m, NULL), "certificate", y, m);
    check_conflict(&problem, y);
}
