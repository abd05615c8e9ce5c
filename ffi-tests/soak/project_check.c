/* The certificates of docs/project.md. */
#include "project.h"

static real term(const Projection *problem, size_t j, real x) {
    real prior = problem->prior[j];
    if (!problem->is_kl) return (x - prior) * (x - prior) / 2;
    return x == 0 ? prior : x * log(x / prior) - x + prior;
}

real distance_from_prior(const Projection *problem, const double *x) {
    real sum = 0;
    EACH(j, problem->a.columns) sum += term(problem, j, x[j]);
    return sum;
}

real dual_value(const Projection *problem, const double *multipliers, double *x) {
    real value = 0;
    EACH(i, problem->a.rows) value -= (real)multipliers[i] * problem->b[i];
    EACH(j, problem->a.columns) {
        real prior = problem->prior[j], at_y = 0;
        EACH(i, problem->a.rows) at_y += (real)multipliers[i] * AT(problem->a, i, j);
        real best = !problem->is_kl ? prior - at_y : prior > 0 ? prior * exp(-at_y) : 0;
        best = fmin(fmax(best, problem->lower[j]), problem->upper[j]);
        value += term(problem, j, best) + at_y * best, x[j] = (double)best;
    }
    return value;
}

real *slack_at(const Projection *problem, const double *x) {
    real *slack = product(problem->a, x, false);
    EACH(i, problem->a.rows) slack[i] = problem->b[i] - slack[i];
    return slack;
}

real cone_distance(const real *slack, size_t rows) {
    real length = 0;
    EACH(i, rows - 1) length = hypot(length, slack[1 + i]);
    if (length <= slack[0]) return 0;
    return length <= -slack[0] ? hypot(length, slack[0]) : (length - slack[0]) / sqrt(2.0L);
}

void check_signs(const Projection *problem, const double *multipliers) {
    size_t row = problem->equalities;
    require_finite("multipliers", multipliers, problem->a.rows);
    for (; row < problem->equalities + problem->inequalities; row++)
        require(multipliers[row] >= 0, "multiplier %zu is negative", row);
    for (size_t k = 0; k < problem->cone_count; row += problem->cones[k++]) {
        real length = 0;
        EACH(i, problem->cones[k] - 1) length = hypot(length, multipliers[row + 1 + i]);
        at_most("the multipliers' distance from their cone", length - multipliers[row], 0, length);
    }
}

/* What each row's violation is relative to. */
static real *row_scales(const Projection *problem, const real *activity) {
    size_t m = problem->a.rows, n = problem->a.columns;
    double *movable = NEW(double, n), prior_size = 0;
    EACH(j, n) movable[j] = !problem->is_kl || problem->prior[j] > 0;
    EACH(j, n) prior_size += fabs(problem->prior[j]) / n;
    real *sizes = product(problem->a, movable, true), typical = INFINITY;
    real *at_prior = product(problem->a, problem->prior, true), *scales = NEW(real, m);
    EACH(i, m)
        if (problem->b[i] != 0) typical = fmin(typical, fabs(problem->b[i]) / sizes[i]);
    EACH(i, m) {
        real target = fabs(problem->b[i]),
             floor = sizes[i] * (isfinite(typical) ? typical : prior_size);
        /* From products the sizes of the rows are only estimated. */
        if (problem->is_hidden) floor *= n;
        if (target == 0 && at_prior[i] > 0) floor = fmin(floor, at_prior[i]);
        scales[i] = target > 1e-12 * activity[i] ? fmax(target, 1e-6 * activity[i])
                                                 : fmax(activity[i], 1e-3 * floor);
    }
    return scales;
}

void check_projection(const Projection *problem, const double *x, const double *multipliers) {
    size_t linear = problem->equalities + problem->inequalities, row = linear;
    real *slack = slack_at(problem, x), *activity = product(problem->a, x, true);
    real *scales = row_scales(problem, activity), leverage = 0, terms = 0;
    check_signs(problem, multipliers);
    EACH(i, problem->a.rows) {
        real size = fabs(multipliers[i]) < 1e100 || problem->b[i] != 0 ? fabs(multipliers[i]) : 0;
        terms += size * (activity[i] + fabs(problem->b[i]));
        if (i >= linear && i < stated_rows(problem)) continue;
        real missed = i >= problem->equalities && i < linear ? -slack[i] : fabs(slack[i]);
        at_most("a row's violation", missed, trial.tolerance * scales[i], activity[i]);
        leverage += size * scales[i];
    }
    for (size_t k = 0; k < problem->cone_count; row += problem->cones[k++]) {
        real scale = scales[row], sizes = 0;
        EACH(i, problem->cones[k]) scale = fmax(scale, 1e-3 * scales[row + i]);
        EACH(i, problem->cones[k]) sizes += activity[row + i] + fabs(problem->b[row + i]);
        at_most("a cone's violation", cone_distance(slack + row, problem->cones[k]),
                trial.tolerance * scale, sizes);
        leverage += multipliers[row] * scale;
    }
    real objective = distance_from_prior(problem, x);
    real bound = dual_value(problem, multipliers, NEW(double, problem->a.columns));
    real scale = fmin(fmax(objective, 1e-3 * leverage), leverage);
    if (trial.options.method != DUALSTEP_METHOD_AUTO) scale = fmax(scale, 1e-6 * objective);
    real threshold = trial.tolerance * scale;
    EACH(j, problem->a.columns) {
        real prior = problem->prior[j];
        terms +=
            problem->is_kl ? x[j] + prior : (fabs(x[j] - prior) + 1e-15 * fabs(prior)) * fabs(x[j]);
    }
    at_most("the gap", fabs(objective - bound), threshold, terms + objective);
    at_most("the objective's error", fabs(trial.progress.objective - objective), threshold,
            terms + objective);
}

void check_conflict(const Projection *problem, const double *y) {
    real *at_y = product(transposed(problem->a), y, false);
    real *sizes = product(transposed(problem->a), y, true), margin = 0, terms = 0, blur = 0,
         violation = 0;
    check_signs(problem, y);
    EACH(i, problem->a.rows)
        margin -= (real)y[i] * problem->b[i], terms += fabs(y[i] * problem->b[i]);
    EACH(j, problem->a.columns) {
        if (at_y[j] == 0 || (problem->is_kl && problem->prior[j] == 0)) continue;
        real bound = at_y[j] > 0 ? problem->lower[j] : problem->upper[j];
        if (!isfinite(bound)) violation = fmax(violation, fabs(at_y[j]) / sizes[j]);
        else if (fabs(at_y[j]) > 8 * DBL_EPSILON * sizes[j])
            margin += at_y[j] * bound, terms += sizes[j] * fabs(bound);
        else margin += at_y[j] * bound, blur += sizes[j] * fabs(bound);
    }
    at_most("the proof's shortfall", 1 - margin, 0, fmin(terms + blur, 1e13) + 1);
    at_most("the Farkas vector's violation", violation, 1e-7 / fmax(terms, 1), 1);
}
