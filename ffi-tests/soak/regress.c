/* Poses regressions of every model but the minimax fit. */
#include "regress.h"

typedef struct {
    dualstep_regress model;
    Table a, sides;
    /* The x that made the response, the size of its entries, and the weighted norm of its residual.
     */
    double *x, size, missed;
} Regression;

static Table draw_design(bool *whole) {
    size_t m = draw_size(), n = draw_size();
    if (m <= 16 && chance(0.03)) n = 257 + below(100);
    *whole = chance(0.4);
    return draw_table(m, n, *whole);
}

/* A smooth kernel, whose singular values fall geometrically. With free signs it has few columns,
 * since the minimiser of many is too large for doubles to fit with. */
static Table draw_kernel(bool is_positive) {
    static const char *const NAMES[] = {"exponential", "Gaussian", "Vandermonde", "Hilbert"};
    size_t kind = below(COUNT(NAMES)), m = 12 + below(50), n = 4 + below(is_positive ? 80 : 6);
    double width = uniform(0.1, 0.6);
    Table a = new_table(m, n);
    EACH(i, m)
        EACH(j, n) {
            double t = (double)(i + 1) / (double)m, s = (double)j / (double)n;
            AT(a, i, j) = kind == 0   ? exp(-30 * t / pow(200, s))
                          : kind == 1 ? exp(-pow((t - s) / width, 2))
                          : kind == 2 ? pow(t, (double)j)
                                      : 1 / (double)(i + j + 1);
        }
    note("%s kernel", NAMES[kind]);
    return a;
}

static void draw_data(Regression *problem, bool is_positive, bool is_kernel) {
    dualstep_regress *model = &problem->model;
    bool whole = false;
    Table a = problem->a = is_kernel ? draw_kernel(is_positive) : draw_design(&whole);
    size_t m = a.rows, n = a.columns;
    double *x = problem->x = NEW(double, n), *b = NEW(double, m), *noise = NEW(double, m);
    double density = uniform(0.1, 1), level = chance(0.25) ? 0 : whole ? 1 : decades(-4, 1);
    if (is_kernel) density = 3 / (double)n, level = decades(-6, -1);
    double *of_rows = draw_units(m), *of_columns = draw_units(n), unit = draw_scale(30);
    problem->size = draw_scale(30);
    EACH(i, m)
        of_rows[i] *= unit, noise[i] = level * draw_signed(whole) * of_rows[i] * problem->size;
    EACH(j, n) {
        if (j && !chance(density)) continue;
        x[j] = (is_positive ? draw_positive(whole) : draw_signed(whole)) * of_columns[j] *
               problem->size;
    }
    change_units(a, of_rows, of_columns);
    multiply(a, x, b);
    model->intercept = chance(0.3);
    double offset = model->intercept ? normal() * unit * problem->size : 0;
    if (chance(0.2)) model->weights = draw_weights(m);
    EACH(i, m) {
        b[i] += noise[i] + offset;
        problem->missed =
            hypot(problem->missed, noise[i] * sqrt(model->weights ? model->weights[i] : 1));
    }
    model->b = b, model->b_length = m;
    note("%zu x %zu%s%s", m, n, model->intercept ? ", intercept" : "",
         model->weights ? ", weights" : "");
}

/* A penalty's weight, as a share of the one at which it takes over. */
static double draw_share(const char *name) {
    double share = chance(0.9) ? decades(-4, 0.5) : decades(-10, 4);
    note("%s %.0e", name, share);
    return share;
}

static void draw_penalty(Regression *problem, bool has_l1, bool has_l2, bool has_kl) {
    dualstep_regress *model = &problem->model;
    size_t n = problem->a.columns;
    Fit fit = new_fit(model, problem->a, problem->sides);
    real *pull = correlations(&fit, fit.b, fit.m), steepest = 0;
    double curvature = (double)pow(length(fit.a, fit.m * n), 2) / (double)n;
    if (curvature == 0) curvature = 1;
    EACH(j, n) steepest = fmax(steepest, fabs(pull[j]));
    if (has_l1) model->l1 = draw_share("l1") * (steepest > 0 ? (double)steepest : 1);
    if (has_l2) model->l2 = draw_share("l2") * curvature;
    if (has_kl) model->kl = draw_share("kl") * curvature * problem->size;
    if (has_kl && chance(0.5)) {
        model->at_most = chance(0.4);
        model->total = (double)total(problem->x, n) * (model->at_most && chance(0.5) ? 2 : 1);
        note("%s", model->at_most ? "at most a total" : "total");
    }
    if (has_kl ? model->total == 0 || chance(0.6) : has_l2 && chance(0.4)) {
        double *prior = NEW(double, n);
        EACH(j, n) {
            double size = problem->x[j] ? problem->x[j] : chance(0.3) ? 0 : problem->size;
            prior[j] = size * decades(-1, 1);
        }
        model->prior = prior;
        note("prior");
    }
}

/* The planted x is within the noise level. With a total, b may instead be moved out of reach. */
static void bound_the_noise(Regression *problem) {
    dualstep_regress *model = &problem->model;
    size_t m = problem->a.rows, n = problem->a.columns;
    model->loss = DUALSTEP_LOSS_BOUNDED;
    model->noise = problem->missed * uniform(1.01, 2);
    note("%s", model->noise > 0 ? "noise level" : "exact");
    if (model->total == 0 || model->intercept || model->weights || !chance(0.3)) return;
    double *b = NEW(double, m), most = 0;
    size_t row = below(m);
    EACH(i, m) b[i] = model->b[i];
    EACH(j, n) most = fmax(most, fabs(AT(problem->a, row, j)));
    b[row] = (model->total * (most > 0 ? most : 1) + model->noise) * (1 + decades(-2, 1));
    model->b = b, trial.truth = INFEASIBLE;
}

static void add_sides(Regression *problem) {
    size_t count = 1 + below(3), n = problem->a.columns;
    bool whole = chance(0.5);
    problem->sides = draw_table(count, n, whole);
    double *limits = NEW(double, count), *units = draw_units(count);
    EACH(i, count)
        EACH(j, n) AT(problem->sides, i, j) *= units[i];
    multiply(problem->sides, problem->x, limits);
    EACH(i, count)
        if (chance(0.5)) limits[i] += draw_positive(whole) * units[i] * problem->size;
    problem->model.a_ub = as_dense(problem->sides);
    problem->model.b_ub = limits, problem->model.b_ub_length = count;
    note("%zu side constraints", count);
}

static Regression draw_problem(void) {
    Regression problem = {.model = DUALSTEP_REGRESS_INIT};
    /* In every eighth hundred of the seeds, the design is a kernel and there is no penalty. */
    bool is_kernel = trial.options.seed / 100 % 8 == 7;
    size_t kind = is_kernel ? 19 : below(20);
    bool has_kl = kind < 6, has_l2 = kind >= 6 && kind < 13, has_l1 = kind >= 10 && kind < 18;
    problem.model.nonneg = !has_kl && chance(is_kernel ? 0.6 : 0.3);
    if (problem.model.nonneg) note("nonneg");
    draw_data(&problem, has_kl || problem.model.nonneg, is_kernel);
    draw_penalty(&problem, has_l1, has_l2, has_kl);
    if ((has_kl || has_l2) && chance(0.25)) bound_the_noise(&problem);
    else if (has_l2 && chance(0.15)) add_sides(&problem);
    else if (chance(0.02)) problem.model.b = NEW(double, problem.a.rows);
    problem.model.a = as_matrix(problem.a);
    return problem;
}

static void show_problem(const Regression *problem) {
    const dualstep_regress *model = &problem->model;
    show_table("A", problem->a), show_table("A_ub", problem->sides);
    show("b", model->b, model->b_length), show("b_ub", model->b_ub, model->b_ub_length);
    show("weights", model->weights, model->b_length);
    show("prior", model->prior, problem->a.columns);
    double numbers[] = {model->l1, model->l2, model->kl, model->total, model->noise};
    show("l1, l2, kl, total, noise", numbers, COUNT(numbers));
}

/* The scale of the side constraints is defined by the fit without them. */
static double free_extent(dualstep_regress model, size_t n) {
    double *x = NEW(double, n), extent = 0;
    dualstep_solver *solver;
    model.a_ub = NULL, model.b_ub = NULL, model.b_ub_length = 0;
    START(regress, &model, solver);
    dualstep_set_limits(solver, 1e-16, 1000, NULL);
    dualstep_solve(solver);
    dualstep_regress_x(solver, x, n, NULL);
    EACH(j, n) extent = fmax(extent, fabs(x[j]));
    return extent;
}

void soak_regress(void) {
    Regression problem = draw_problem();
    size_t m = problem.a.rows, n = problem.a.columns;
    show_problem(&problem);
    MAYBE_METHOD(
        DUALSTEP_METHOD_CG, DUALSTEP_METHOD_FISTA, DUALSTEP_METHOD_R_DOUBLING,
        DUALSTEP_METHOD_COMPOSITE_FGM, DUALSTEP_METHOD_PLAIN_FGM, DUALSTEP_METHOD_FIXED_FGM,
        DUALSTEP_METHOD_COORDINATE, DUALSTEP_METHOD_THREE_POINT, DUALSTEP_METHOD_APPROX,
        DUALSTEP_METHOD_PLAIN_APPROX, DUALSTEP_METHOD_ALPHA, DUALSTEP_METHOD_LBFGS,
        DUALSTEP_METHOD_STRONG_ENTROPY, DUALSTEP_METHOD_ADAPTIVE_FGM, DUALSTEP_METHOD_REG,
        DUALSTEP_METHOD_DUAL_FGM, DUALSTEP_METHOD_DUAL_FGM_LS, DUALSTEP_METHOD_DUAL_ASCENT,
        DUALSTEP_METHOD_ROW_SCALING, DUALSTEP_METHOD_BISECTION, DUALSTEP_METHOD_GOLDEN_SECTION);
    dualstep_solver *solver;
    dualstep_regress earlier = problem.model;
    earlier.b = reversed(earlier.b, m), earlier.l1 *= 3, earlier.l2 *= 3, earlier.kl *= 3;
    START_USED(regress, &earlier, &problem.model, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);

    Fit fit = new_fit(&problem.model, problem.a, problem.sides);
    double *x = NEW(double, n), *y = NEW(double, m);
    dualstep_regress_summary summary = DUALSTEP_REGRESS_SUMMARY_INIT;
    output(dualstep_regress_x(solver, x, n, NULL), "x", x, n);
    output(dualstep_regress_get_summary(solver, &summary, NULL), "intercept", &summary.intercept,
           1);
    note("ends with %s", dualstep_method_name(summary.method));
    require_finite("x", x, n);
    if (trial.status == DUALSTEP_INFEASIBLE) {
        output(dualstep_regress_certificate(solver, y, m, NULL), "certificate", y, m);
        check_no_fit(&fit, y);
    }
    if (trial.status != DUALSTEP_CONVERGED) return;
    double extent = problem.sides.rows ? free_extent(problem.model, n) : 0;
    check_fit(&fit, problem.a, x, summary.penalty_factor, extent);

    real *fitted = product(problem.a, x, false), *sizes = product(problem.a, x, true);
    real mean_residual = 0, terms = 0;
    EACH(i, m) {
        real weight = problem.model.weights ? problem.model.weights[i] : 1;
        real residual = problem.model.intercept ? fitted[i] - problem.model.b[i] : 0;
        mean_residual += weight * (residual + summary.intercept);
        terms += weight * (sizes[i] + fabs(problem.model.b[i]));
    }
    at_most("the intercept's error", fabs(mean_residual), 0, terms);
}
