/* The certificates of docs/linprog.md. The tests that the manual states "after scaling" are made in
 * the planted units, since the solver's own scales are not an output. */
#include "linprog.h"

/* How far the solver's scales may be from the planted units. */
#define SCALE_MARGIN 1e3

static real square(real value) { return value * value; }

static real clip(real value, real lower, real upper) { return fmin(fmax(value, lower), upper); }

/* The bound of entry k of (x, Ax) that a multiplier of this sign belongs to. */
static real active_bound(const Linprog *program, size_t k, real multiplier) {
    return multiplier > 0 ? program->lower[k] : multiplier < 0 ? program->upper[k] : 0;
}

/* The least bound other than zero, in planted units. Without any, the data do not show them. */
static real least_bound(const Linprog *program) {
    real least = INFINITY;
    EACH(k, program->a.columns + program->a.rows) {
        if (program->lower[k]) least = fmin(least, fabs(program->lower[k]) / program->units[k]);
        if (program->upper[k]) least = fmin(least, fabs(program->upper[k]) / program->units[k]);
    }
    return least;
}

/* Checks the rows at x, and returns their violations. */
static real *check_rows(const Linprog *program, const double *x) {
    size_t n = program->a.columns;
    real *missed = product(program->a, x, false), *sizes = product(program->a, x, true);
    real given = 0, data = 0, terms = 0, planted = 0, planted_size = 0;
    EACH(j, n) planted_size += square(x[j] / program->units[j]);
    EACH(i, program->a.rows) {
        real nearest = clip(missed[i], program->lower[n + i], program->upper[n + i]);
        missed[i] -= nearest;
        given += square(missed[i]), data += square(nearest), terms += sizes[i];
        planted += square(missed[i] / program->units[n + i]);
        planted_size += square(nearest / program->units[n + i]);
    }
    at_most("the rows' violation", sqrt(given), trial.tolerance * (1 + sqrt(data)), terms);
    at_most("the violation in planted units",
            sqrt(planted) / (fmax(1, least_bound(program)) + sqrt(planted_size)),
            SCALE_MARGIN * trial.tolerance, 0);
    return missed;
}

/* The reduced costs c − Aᵀy, and the sums of the sizes of the terms of Aᵀy. */
typedef struct {
    real *reduced, *sizes;
    /* The objective less the rows' part of the dual bound, and the limit on the gap. */
    real gap, allowed;
} Dual;

/* The worst of the dual's tests, as a multiple of its limit. A remote bound would magnify the
 * rounding of its reduced cost, which then counts as a violation. Any `reach` gives a certificate.
 */
static real dual_excess(const Linprog *program, const double *x, Dual dual, real reach) {
    real dual_violation = 0, costs = 0, terms = 0, gap_error = 0;
    EACH(j, program->a.columns) {
        real reduced = dual.reduced[j], limit = active_bound(program, j, reduced);
        bool is_near = fabs(limit) <= reach * program->units[j] || x[j] == limit;
        if (is_near) dual.gap -= reduced * limit;
        else dual_violation += square(reduced), gap_error += reduced * x[j];
        costs += square(program->cost[j]), terms += dual.sizes[j];
    }
    real allowed = trial.tolerance * (1 + sqrt(costs)) + 64 * DBL_EPSILON * terms;
    return fmax(sqrt(dual_violation) / allowed,
                fmax(fabs(gap_error), fabs(dual.gap)) / dual.allowed);
}

void check_optimum(const Linprog *program, const double *x, const double *y) {
    size_t m = program->a.rows, n = program->a.columns;
    Table columns = transposed(program->a);
    Dual dual = {.reduced = product(columns, y, false), .sizes = product(columns, y, true)};
    real *missed = check_rows(program, x), objective = 0, objective_size = 0, terms = 0,
         gap_error = 0;
    bool has_cost = false;
    EACH(i, m) {
        real limit = active_bound(program, n + i, y[i]);
        require(isfinite(limit * y[i]), "multiplier %zu belongs to an infinite bound", i);
        dual.gap -= y[i] * limit, terms += fabs(y[i] * limit), gap_error += y[i] * missed[i];
    }
    EACH(j, n) {
        real cost = program->cost[j];
        objective += cost * x[j], objective_size += fabs(cost * x[j]), has_cost |= cost != 0;
        dual.reduced[j] = cost - dual.reduced[j],
        terms += (dual.sizes[j] + fabs(cost)) * fabs(x[j]);
    }
    real least = SCALE_MARGIN * program->cost_unit * fmax(1, least_bound(program));
    real unit = has_cost ? fmin(1, objective_size + least) : 1;
    real half = trial.tolerance * fmax(fmax(fabs(objective), 1e-6 * objective_size), unit) / 2,
         excess = INFINITY;
    dual.gap += objective, dual.allowed = half + 64 * DBL_EPSILON * terms;
    for (real reach = 1e-3; reach < 100 * FAR; reach *= 10)
        excess = fmin(excess, dual_excess(program, x, dual, reach));
    at_most("the worst of gap and dual violation, over its limit", excess, 1, 0);
    at_most("the rows' violation times their multipliers", fabs(gap_error), half, terms);
    at_most("the objective's error", fabs(trial.progress.objective - objective), 0, objective_size);
    if (trial.truth == FEASIBLE)
        at_most("the distance from the planted optimum", fabs(objective - program->optimum),
                SCALE_MARGIN * trial.tolerance * (program->objective_size + program->cost_unit) +
                    4 * half,
                terms);
}

void check_farkas(const Linprog *program, const double *y) {
    size_t n = program->a.columns;
    real *at_y = product(transposed(program->a), y, false);
    real *sizes = product(transposed(program->a), y, true), value = 0, terms = 0, violation = 0,
         used = 0;
    EACH(k, n + program->a.rows) {
        real multiplier = k < n ? -at_y[k] : y[k - n], limit = active_bound(program, k, multiplier);
        require(isfinite(multiplier) && (k < n || isfinite(limit)), "entry %zu has no bound", k);
        if (isfinite(limit)) used += square(limit / program->units[k]);
        if (!isfinite(limit)) violation += square(multiplier * program->units[k]);
        else value += multiplier * limit, terms += fabs(limit * (k < n ? sizes[k] : multiplier));
    }
    at_most("the proof's shortfall", 1 - value, 0, fmin(terms, 1e12) + 1);
    at_most("the Farkas vector's violation", sqrt(violation * fmin(used, 1)), 1e-8 * SCALE_MARGIN,
            0);
}

void check_ray(const Linprog *program, const double *x, const double *ray) {
    size_t n = program->a.columns;
    real *change = product(program->a, ray, false), slope = 0, terms = 0, violation = 0;
    check_rows(program, x);
    EACH(k, n + program->a.rows) {
        real move = k < n ? ray[k] : change[k - n];
        bool is_blocked = move != 0 && isfinite(active_bound(program, k, -move));
        require(k >= n || !is_blocked, "the ray leaves the bounds of x[%zu]", k);
        if (is_blocked) violation += square(move / program->units[k] * program->cost_unit);
        if (k < n) slope += program->cost[k] * move, terms += fabs(program->cost[k] * move);
    }
    at_most("the error of the ray's slope", fabs(slope + 1), 0, fmin(terms, 1e12));
    at_most("the ray's violation", sqrt(violation), 1e-8 * SCALE_MARGIN, 0);
}
