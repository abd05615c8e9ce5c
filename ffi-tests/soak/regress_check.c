/* The certificates of docs/regress.md. */
#include "regress.h"

/* Writes a centred and weighed column, whose entries lie `stride` apart. */
static void transform(const dualstep_regress *model, Table column, real *out, size_t stride) {
    real mean = 0, mass = 0, first = NAN;
    EACH(i, column.rows) {
        real weight = model->weights ? model->weights[i] : 1;
        if (weight > 0 && isnan(first)) first = model->intercept ? AT(column, i, 0) : 0;
        if (weight > 0 && model->intercept) mean += weight * (AT(column, i, 0) - first);
        mass += weight;
    }
    EACH(i, column.rows)
        out[i * stride] = (AT(column, i, 0) - first - mean / mass) *
                          sqrt((real)(model->weights ? model->weights[i] : 1));
}

Fit new_fit(const dualstep_regress *model, Table a, Table sides) {
    size_t m = a.rows, n = a.columns, rows = m + sides.rows;
    Fit fit = {model, m, n, rows, NEW(real, rows * n), NEW(real, rows), NEW(real, n)};
    transform(model, (Table){m, 1, 1, 1, (double *)model->b}, fit.b, 1);
    EACH(i, sides.rows) fit.b[m + i] = model->b_ub[i];
    EACH(j, n) {
        transform(model, transposed(some_rows(transposed(a), j, 1)), fit.a + j, n);
        EACH(i, sides.rows) fit.a[(m + i) * n + j] = AT(sides, i, j);
        fit.prior[j] = model->prior ? model->prior[j] : model->total / (double)n;
    }
    return fit;
}

real *residuals(const Fit *fit, const real *x) {
    real *r = NEW(real, fit->rows);
    EACH(i, fit->rows) {
        EACH(j, fit->n) r[i] += fit->a[i * fit->n + j] * x[j];
        r[i] -= fit->b[i];
    }
    return r;
}

real *correlations(const Fit *fit, const real *y, size_t rows) {
    real *t = NEW(real, fit->n);
    EACH(i, rows)
        EACH(j, fit->n) t[j] += fit->a[i * fit->n + j] * y[i];
    return t;
}

real length(const real *values, size_t count) {
    real squares = 0;
    EACH(k, count) squares += values[k] * values[k];
    return sqrt(squares);
}

real penalty(const Fit *fit, const real *x) {
    const dualstep_regress *model = fit->model;
    real sum = 0;
    EACH(j, fit->n) {
        real p = fit->prior[j];
        if (model->kl > 0) sum += model->kl * (x[j] == 0 ? p : x[j] * log(x[j] / p) - x[j] + p);
        else sum += model->l1 * fabs(x[j]) + model->l2 * (x[j] - p) * (x[j] - p) / 2;
    }
    return sum;
}

/* The gap of the multiple of r that is dual feasible. `rounding` is the rounding of r. */
static real lasso_gap(const Fit *fit, const real *x, const real *r, real rounding) {
    real *t = correlations(fit, r, fit->m), multiple = 1, along = 0, misfit = length(r, fit->m);
    EACH(j, fit->n) {
        real size = 0;
        EACH(i, fit->m) size = hypot(size, fit->a[i * fit->n + j]);
        real violation = (fit->model->nonneg ? -t[j] : fabs(t[j])) - size * rounding;
        if (violation > fit->model->l1) multiple = fmin(multiple, fit->model->l1 / violation);
        along += t[j] * x[j] - size * rounding * fabs(x[j]);
    }
    return pow((1 - multiple) * misfit, 2) / 2 + penalty(fit, x) + multiple * along;
}

/* Without a penalty, r must be nearly orthogonal to the columns. */
static real bare_gap(const Fit *fit, const real *x, const real *r, real rounding) {
    real *t = correlations(fit, r, fit->m), gap = 0;
    EACH(j, fit->n) {
        real size = 0;
        EACH(i, fit->m) size = hypot(size, fit->a[i * fit->n + j]);
        at_most("a column's correlation",
                (fit->model->nonneg ? -t[j] : fabs(t[j])) - size * rounding,
                trial.tolerance * size * length(r, fit->m), 0);
        gap += fabs(x[j]) * fmax(fabs(t[j]) - size * rounding, 0);
    }
    return gap;
}

static void check_domain(const Fit *fit, const real *x) {
    const dualstep_regress *model = fit->model;
    real sum = 0;
    EACH(j, fit->n) {
        require(x[j] >= 0 || !(model->nonneg || model->kl > 0), "x[%zu] is negative", j);
        sum += x[j];
    }
    if (model->total > 0)
        at_most("the total's error", model->at_most ? sum - model->total : fabs(sum - model->total),
                1e-12 * model->total, 0);
}

void check_fit(const Fit *fit, Table a, const double *answer, double factor, double extent) {
    const dualstep_regress *model = fit->model;
    real *x = NEW(real, fit->n), sizes = 0, terms = 0;
    EACH(j, fit->n) x[j] = answer[j];
    check_domain(fit, x);
    real *r = residuals(fit, x), misfit = length(r, fit->m), response = length(fit->b, fit->m);
    /* The residual is rounded before it is centred. */
    real *activity = product(a, answer, true);
    EACH(i, fit->m)
        sizes = hypot(sizes, (activity[i] + fabs(model->b[i])) *
                                 sqrt(model->weights ? model->weights[i] : 1));
    for (size_t i = fit->m; i < fit->rows; i++) {
        real size = fabs(fit->b[i]);
        EACH(j, fit->n) size += fabs(fit->a[i * fit->n + j] * x[j]);
        at_most("a side constraint's violation", r[i],
                trial.tolerance * (fabs(fit->b[i]) + extent * length(fit->a + i * fit->n, fit->n)),
                size);
    }
    EACH(j, fit->n) terms += model->kl * (x[j] + fit->prior[j]);
    bool is_bounded = model->loss == DUALSTEP_LOSS_BOUNDED, is_strong = model->l2 + model->kl > 0;
    real objective = penalty(fit, x) + (is_bounded ? 0 : misfit * misfit / 2);
    real floor = 64 * DBL_EPSILON * response * response / 2 * (is_strong && !model->l1 ? 1e-8 : 1);
    real threshold = fmax(trial.tolerance * objective, is_bounded ? 0 : floor);
    if (is_bounded) {
        if (response == 0)
            response = length(residuals(fit, respond(fit, NEW(real, fit->n))), fit->m);
        at_most("the excess over the noise level", misfit - model->noise,
                trial.tolerance * (model->noise > 0 ? model->noise : response), sizes);
    } else terms += (misfit + DBL_EPSILON * sizes) * sizes;
    at_most("the objective's error", fabs(trial.progress.objective - objective), threshold, terms);
    /* No objective is negative, so it bounds its own gap. */
    if (objective <= threshold) return;
    real rounding = 4 * DBL_EPSILON * sizes;
    real gap = is_strong   ? smooth_gap(fit, x, factor, threshold)
               : model->l1 ? lasso_gap(fit, x, r, rounding)
                           : bare_gap(fit, x, r, rounding);
    at_most("the gap", gap, threshold, terms);
    /* Small correlations prove nothing where the columns are nearly dependent. */
    if (!is_strong && !model->l1)
        at_most("the excess over the optimum", objective - least_misfit(fit, a), threshold, 0);
}

void check_no_fit(const Fit *fit, const double *certificate) {
    const dualstep_regress *model = fit->model;
    real *y = NEW(real, fit->m), least = model->at_most ? 0 : INFINITY, along = 0;
    EACH(i, fit->m) y[i] = certificate[i], along += y[i] * fit->b[i];
    real *t = correlations(fit, y, fit->m);
    EACH(j, fit->n)
        if (fit->prior[j] > 0) least = fmin(least, t[j]);
    require(model->total * least - along > model->noise * length(y, fit->m), "the proof fails");
}
