/* The checker's own minimum of least squares without a penalty: Lawson and Hanson's method in long
 * double, with each fit made from scratch. Any x bounds the minimum from above, so a flaw here can
 * hide a false claim but cannot invent one. */
#include "regress.h"

/* A column must be this share of its uncentred size away from the span of the others. */
static const real INDEPENDENT = 1e-12;

typedef struct {
    const Fit *fit;
    size_t count, *members;
    /* Each column's uncentred norm, and scratch for Gram–Schmidt's Q and R, with b as a last
     * column.
     */
    real *sizes, *q, *r;
} Set;

/* Writes the best coefficients of the members. Returns false if they are not independent. */
static bool fit_members(const Set *set, real *goal) {
    size_t m = set->fit->m, n = set->fit->n, count = set->count, stride = count + 1;
    EACH(k, stride) {
        real *v = set->q + k * m, *parts = set->r + k * stride;
        EACH(i, m) v[i] = k < count ? set->fit->a[i * n + set->members[k]] : set->fit->b[i];
        EACH(l, k) {
            parts[l] = 0;
            EACH(i, m) parts[l] += set->q[l * m + i] * v[i];
            EACH(i, m) v[i] -= parts[l] * set->q[l * m + i];
        }
        if (k == count) break;
        parts[k] = length(v, m);
        if (!(parts[k] > INDEPENDENT * set->sizes[set->members[k]])) return false;
        EACH(i, m) v[i] /= parts[k];
    }
    for (size_t k = count; k-- > 0;) {
        goal[k] = set->r[count * stride + k];
        for (size_t l = k + 1; l < count; l++) goal[k] -= set->r[l * stride + k] * goal[l];
        goal[k] /= set->r[k * stride + k];
    }
    return true;
}

/* Moves x to the goal, dropping each member that reaches zero on the way. */
static void descend(Set *set, real *x, real *goal) {
    do {
        real share = 1;
        size_t gone = set->count;
        EACH(k, set->count) {
            real from = x[set->members[k]];
            if (set->fit->model->nonneg && goal[k] < 0 && from / (from - goal[k]) <= share)
                share = from / (from - goal[k]), gone = k;
        }
        EACH(k, set->count) {
            real *to = x + set->members[k];
            *to += share * (goal[k] - *to);
            if (k == gone || (set->fit->model->nonneg && *to < 0)) *to = 0;
        }
        if (gone == set->count) return;
        set->members[gone] = set->members[--set->count];
    } while (fit_members(set, goal));
}

real least_misfit(const Fit *fit, Table a) {
    size_t m = fit->m, n = fit->n, most = (m < n ? m : n) + 1;
    Set set = {
        fit, 0, NEW(size_t, most), NEW(real, n), NEW(real, most * m), NEW(real, most * most)};
    real *x = NEW(real, n), *goal = NEW(real, most), least = INFINITY;
    const double *weights = fit->model->weights;
    EACH(i, m)
        EACH(j, n) set.sizes[j] += (real)AT(a, i, j) * AT(a, i, j) * (weights ? weights[i] : 1);
    EACH(j, n) set.sizes[j] = sqrt(set.sizes[j]);
    EACH(round, 20 * most) {
        real *r = residuals(fit, x), *gains = correlations(fit, r, m);
        least = fmin(least, pow(length(r, m), 2) / 2);
        EACH(j, n) gains[j] = (fit->model->nonneg ? -gains[j] : fabs(gains[j])) / set.sizes[j];
        EACH(k, set.count) gains[set.members[k]] = 0;
        for (;; set.count--) {
            size_t best = n;
            EACH(j, n)
                if (gains[j] > (best < n ? gains[best] : 0)) best = j;
            if (best == n || set.count + 1 == most) return least;
            gains[best] = 0, set.members[set.count++] = best;
            if (fit_members(&set, goal) && (!fit->model->nonneg || goal[set.count - 1] > 0)) break;
        }
        descend(&set, x, goal);
    }
    return least;
}
