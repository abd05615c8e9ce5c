/* A regression does not hand back its dual point, so the checker finds one, by Newton's method. Any
 * point gives a true bound: a poor search can only reject a good answer. */
#include "regress.h"

real *respond(const Fit *fit, const real *t) {
    const dualstep_regress *model = fit->model;
    real *x = NEW(real, fit->n), top = -INFINITY, sum = 0;
    if (model->kl == 0) {
        EACH(j, fit->n) {
            real centre = fit->prior[j] - t[j] / model->l2, dead = (real)model->l1 / model->l2;
            x[j] = centre > dead                      ? centre - dead
                   : centre < -dead && !model->nonneg ? centre + dead
                                                      : 0;
        }
        return x;
    }
    EACH(j, fit->n) top = fmax(top, x[j] = log(fit->prior[j]) - t[j] / model->kl);
    EACH(j, fit->n) sum += x[j] = exp(x[j] - top);
    real factor = model->total == 0 ? exp(top)
                  : model->at_most  ? fmin(exp(top), model->total / sum)
                                    : model->total / sum;
    EACH(j, fit->n) x[j] *= factor;
    return x;
}

/* The objective at x less the dual value of y, as a sum of terms that do not cancel. */
static real gap_at(const Fit *fit, const real *x, const real *r, const real *y) {
    real *t = correlations(fit, y, fit->rows), *best = respond(fit, t);
    real gap = penalty(fit, x) - penalty(fit, best);
    bool is_bounded = fit->model->loss == DUALSTEP_LOSS_BOUNDED;
    EACH(j, fit->n) gap += t[j] * (x[j] - best[j]);
    EACH(i, fit->rows) gap += is_bounded || i >= fit->m ? -y[i] * r[i] : pow(r[i] - y[i], 2) / 2;
    gap += fit->model->noise * length(y, fit->m);
    return isnan(gap) ? INFINITY : gap;
}

/* Solves a symmetric system in place, whose right-hand side is its last column. */
static void eliminate(real *system, size_t size, real *solution) {
    size_t width = size + 1;
    EACH(k, size)
        for (size_t i = k + 1; i < size && system[k * width + k] > 0; i++) {
            real multiple = system[i * width + k] / system[k * width + k];
            for (size_t j = k; j < width; j++)
                system[i * width + j] -= multiple * system[k * width + j];
        }
    for (size_t k = size; k--;) {
        real rest = system[k * width + size];
        for (size_t j = k + 1; j < size; j++) rest -= system[k * width + j] * solution[j];
        solution[k] = system[k * width + k] > 0 ? rest / system[k * width + k] : 0;
    }
}

/* Newton's step from y, where the response is linearised at x, which answers to Aᵀy + `shift`.
 * The side constraints count only where they hold x back or are violated. */
static real *newton_step(const Fit *fit, const real *x, const real *shift, const real *y,
                         real ridge, real damping) {
    const dualstep_regress *model = fit->model;
    size_t rows = fit->rows, n = fit->n;
    real *r = residuals(fit, x), *sensitivity = NEW(real, n), *centred = NEW(real, rows * n),
         sum = 0;
    real *system = NEW(real, rows * (rows + 1)), *step = NEW(real, rows);
    EACH(j, n) {
        bool is_held = x[j] == 0 && (model->nonneg || model->l1 > 0);
        sensitivity[j] = model->kl > 0 ? x[j] / model->kl : is_held ? 0 : 1.0L / model->l2;
        sum += x[j];
    }
    bool is_full = model->total > 0 && sum > model->total * (1 - 1e-9);
    EACH(i, rows) {
        real mean = 0;
        if (i >= fit->m && y[i] == 0 && r[i] < 0) continue;
        if (is_full)
            EACH(j, n) mean += fit->a[i * n + j] * x[j] / sum;
        EACH(j, n) centred[i * n + j] = fit->a[i * n + j] - mean;
    }
    EACH(i, rows) {
        real *row = system + i * (rows + 1), own = i < fit->m ? ridge : 0, size = 0;
        EACH(k, rows)
            EACH(j, n) row[k] += centred[i * n + j] * sensitivity[j] * centred[k * n + j];
        if (model->l2 > 0)
            EACH(j, n) size += pow(centred[i * n + j], 2) / model->l2;
        row[i] += own + damping * fmax(row[i], size);
        row[rows] = r[i] - own * y[i];
        EACH(j, n) row[rows] += centred[i * n + j] * sensitivity[j] * shift[j];
    }
    eliminate(system, rows, step);
    return step;
}

/* Moves y along a step for as far as lowers its `gap`, and returns whether it moved. */
static bool search(const Fit *fit, const real *x, const real *r, const real *step, real *y,
                   real *gap) {
    real *moved = NEW(real, fit->rows);
    for (real share = 1; share > 1e-12; share /= 3) {
        EACH(i, fit->rows) moved[i] = fmax(y[i] + share * step[i], i < fit->m ? -INFINITY : 0);
        real lower = gap_at(fit, x, r, moved);
        if (!(lower < *gap)) continue;
        EACH(i, fit->rows) y[i] = moved[i];
        return *gap = lower, true;
    }
    return false;
}

real smooth_gap(const Fit *fit, const real *x, real factor, real enough) {
    const dualstep_regress *model = fit->model;
    real *r = residuals(fit, x), *y = NEW(real, fit->rows), *slopes = NEW(real, fit->n);
    real *direct = NEW(real, fit->rows), gap = gap_at(fit, x, r, y), damping = 1e-17;
    if (gap <= enough) return gap;
    EACH(j, fit->n) {
        real p = fit->prior[j];
        if (model->kl == 0) slopes[j] = model->l2 * (p - x[j]) - copysign(model->l1, x[j]);
        else if (x[j] > 0) slopes[j] = model->kl * log(p / x[j]);
    }
    /* Start from the residual, or from the y that would best explain x. */
    EACH(i, fit->m) direct[i] = r[i] / factor;
    search(fit, x, r, direct, y, &gap);
    if (gap <= enough) return gap;
    real *explains = newton_step(fit, x, slopes, NEW(real, fit->rows), factor, damping);
    EACH(i, fit->rows) explains[i] -= y[i];
    search(fit, x, r, explains, y, &gap);
    for (int turn = 0; turn < 500 && gap > enough && damping < 1e3; turn++) {
        bool is_bounded = model->loss == DUALSTEP_LOSS_BOUNDED;
        real size = length(y, fit->m), ridge = !is_bounded ? 1 : size > 0 ? model->noise / size : 0;
        real *best = respond(fit, correlations(fit, y, fit->rows));
        real *step = newton_step(fit, best, NEW(real, fit->n), y, ridge, damping);
        damping = search(fit, x, r, step, y, &gap) ? fmax(damping / 10, 1e-17) : damping * 1e3;
    }
    return gap;
}
