/* Two fits that hand back no dual point, checked against a planted optimum: the minimax fit
 * of docs/regress.md, and least squares on the orthant of docs/potential-reduction.md. */
#include "soak.h"

typedef struct {
    Table a;
    double *b, *x, *residual;
} Planted;

/* Plants x ≥ 0 and a residual r, with Aᵀy ≥ 0 and zero wherever x is positive. For least squares y
 * is r. For the minimax fit it is not zero only where |r| is 1, and has its signs. */
static Planted plant(bool is_largest, size_t free) {
    size_t m = draw_size(), n = draw_size() + free, pivot = below(m);
    bool whole = chance(0.5), is_exact = chance(0.3);
    Planted fit = {draw_table(m, n, whole), NEW(double, m), NEW(double, n), NEW(double, m)};
    double *y = NEW(double, m), *wanted = NEW(double, n), density = uniform(0.2, 1);
    EACH(j, n) {
        if (j + free >= n) fit.x[j] = draw_signed(whole);
        else if (j == 0 || chance(density)) fit.x[j] = draw_positive(whole);
        else if (chance(0.8)) wanted[j] = draw_positive(whole);
    }
    if (!is_exact) {
        EACH(i, m) y[i] = i == pivot ? 1 : is_largest && chance(0.5) ? 0 : draw_signed(whole);
        EACH(i, m) fit.residual[i] = !is_largest ? y[i] : y[i] ? copysign(1, y[i]) : uniform(-1, 1);
        adjust_row(fit.a, y, pivot, wanted);
    }
    double unit = draw_scale(30), size = draw_scale(30), *units = draw_units(n);
    EACH(j, n) {
        double own = size * (is_largest ? 1 : units[j]);
        fit.x[j] *= own;
        EACH(i, m) AT(fit.a, i, j) *= unit / own;
    }
    multiply(fit.a, fit.x, fit.b);
    EACH(i, m) fit.b[i] -= fit.residual[i] *= unit;
    note("%zu x %zu%s", m, n, is_exact ? ", exact" : "");
    show_table("A", fit.a);
    show("b", fit.b, m), show("planted", fit.x, n);
    return fit;
}

static real largest_residual(const Planted *fit, const double *x) {
    real *fitted = product(fit->a, x, false), largest = 0;
    EACH(i, fit->a.rows) largest = fmax(largest, fabs(fitted[i] - fit->b[i]));
    return largest;
}

void soak_largest_miss(void) {
    /* The manual promises three or four digits. */
    trial.tolerance = 1e-3, trial.tolerance_factor = trial.tolerance_factor > 1 ? 300 : 1;
    trial.options.tolerance = trial.tolerance * trial.tolerance_factor, *trial.note = 0;
    MAYBE_METHOD(DUALSTEP_METHOD_MIRROR_DESCENT);
    Planted fit = plant(true, 0);
    size_t n = fit.a.columns;
    dualstep_regress description = DUALSTEP_REGRESS_INIT;
    description.a = as_matrix(fit.a), description.b = fit.b, description.b_length = fit.a.rows;
    description.loss = DUALSTEP_LOSS_LARGEST, description.at_most = chance(0.4);
    description.total = (double)total(fit.x, n) * (description.at_most && chance(0.5) ? 2 : 1);
    dualstep_solver *solver;
    START(regress, &description, solver);
    if (!solver || finish(solver, NULL, NULL) != DUALSTEP_CONVERGED) return;
    double *x = NEW(double, n);
    output(dualstep_regress_x(solver, x, n, NULL), "x", x, n);
    EACH(j, n) require(x[j] >= 0, "x[%zu] is negative", j);
    real excess = total(x, n) - description.total, objective = largest_residual(&fit, x);
    real scale = fmax(objective, largest_residual(&fit, NEW(double, n)));
    at_most("the total's error", description.at_most ? excess : fabs(excess),
            1e-12 * description.total, 0);
    at_most("the excess over the optimum", objective - largest_residual(&fit, fit.x),
            trial.tolerance * scale, 0);
}

/* Acts as a host whose own function is ‖Ax − b‖², or that only knows products. */
static double answer(const void *planted, const dualstep_request *request) {
    const Planted *fit = planted;
    if (request->want != DUALSTEP_WANT_VALUE && request->want != DUALSTEP_WANT_GRADIENT)
        return answer_product(&fit->a, request);
    double twice[fit->a.rows];
    real value = 0;
    EACH(i, fit->a.rows) {
        real residual = -fit->b[i];
        EACH(j, fit->a.columns) residual += (real)AT(fit->a, i, j) * request->point[j];
        value += residual * residual, twice[i] = (double)(2 * residual);
    }
    if (request->gradient_length) multiply(transposed(fit->a), twice, request->gradient);
    return (double)fmin(value, DBL_MAX);
}

static real squared_residual(const Planted *fit, const double *x) {
    dualstep_request request = {.want = DUALSTEP_WANT_VALUE, .point = x};
    return answer(fit, &request);
}

void soak_orthant(void) {
    dualstep_orthant description = DUALSTEP_ORTHANT_INIT;
    description.free = chance(0.15) ? 1 + below(2) : 0;
    Planted fit = plant(false, description.free);
    size_t m = fit.a.rows, n = description.variables = fit.a.columns, kind = below(5);
    double *x = NEW(double, n), *metric = NEW(double, n), *start = NEW(double, n);
    real response = squared_residual(&fit, x), optimum = squared_residual(&fit, fit.x);
    /* A random matrix may be flat along a ray, for which the manual asks for a radius. */
    EACH(j, n) description.radius += 2 * fabs(fit.x[j]);
    EACH(j, n) {
        EACH(i, m) metric[j] += AT(fit.a, i, j) * AT(fit.a, i, j);
        start[j] = metric[j] > 0 && response > 0 ? sqrt((double)response / metric[j]) : fit.x[0];
        if (metric[j] == 0) metric[j] = 1;
    }
    if (kind < 2) description.metric = metric, note("%s", kind ? "products" : "own function");
    if (kind == 0) description.start = start;
    else
        description.a = kind == 1 ? as_products(fit.a) : as_matrix(fit.a), description.b = fit.b,
        description.b_length = m;
    if (kind == 0 || response == 0)
        description.objective_scale =
            trial.tolerance * (double)(response + squared_residual(&fit, start));
    if (description.free) note("%zu free", description.free);
    MAYBE_METHOD(DUALSTEP_METHOD_PG, DUALSTEP_METHOD_PLAIN_APG);
    dualstep_solver *solver;
    START(orthant, &description, solver);
    if (!solver) return;
    finish(solver, answer, &fit);
    output(dualstep_orthant_x(solver, x, n, NULL), "x", x, n);
    require_finite("x", x, n);
    EACH(j, n - description.free) require(x[j] > 0, "x[%zu] is not positive", j);
    real objective = squared_residual(&fit, x), terms = sqrt(response * objective) + objective;
    real floor =
        description.objective_scale > 0 ? description.objective_scale : trial.tolerance * response;
    real threshold = trial.tolerance * fmax(objective, floor);
    at_most("the bound's excess", trial.progress.bound - optimum, 1e-3 * threshold, terms);
    if (trial.status == DUALSTEP_CONVERGED)
        at_most("the excess over the optimum", objective - optimum, threshold, terms);
}
