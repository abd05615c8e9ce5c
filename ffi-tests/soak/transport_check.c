/* The certificates of docs/transport.md, docs/transport-models.md and docs/exact-transport.md. */
#include "transport.h"

/* One side of a plan: its rows or its columns. */
typedef struct {
    Table cost, plan;
    const double *weights, *potentials, *other_weights;
} Side;

/* What a side adds to the certificate. */
typedef struct {
    real missed, objective, bound, terms;
} Part;

static real x_log_x(real x) { return x > 0 ? x * log(x) : 0; }

static bool is_paired(Side side, size_t i) {
    EACH(j, side.cost.columns)
        if (side.other_weights[j] > 0 && AT(side.cost, i, j) < INFINITY) return true;
    return false;
}

static void add_side(const Transport *problem, Side side, Part *part) {
    real top = problem->kind == PARTIAL ? -INFINITY : 0, relax = problem->relax;
    if (problem->kind == PARTIAL)
        EACH(i, side.plan.rows) top = fmax(top, side.potentials[i]);
    part->bound += problem->mass * top;
    EACH(i, side.plan.rows) {
        real weight = side.weights[i], potential = side.potentials[i], sum = 0, term;
        EACH(j, side.plan.columns) sum += AT(side.plan, i, j);
        if (weight == 0) continue;
        if (problem->kind == UNBALANCED) {
            real exponent = is_paired(side, i) ? -potential / relax : -INFINITY;
            part->missed += fabs(sum - weight * exp(exponent));
            part->objective += relax * ((sum > 0 ? sum * log(sum / weight) : 0) - sum + weight);
            term = -relax * weight * expm1(exponent);
        } else if (problem->kind == PARTIAL) {
            part->missed += fmax(sum - weight, 0);
            /* No bin can take more than the mass, which tightens the bound. */
            term = is_paired(side, i) ? fmin(weight, problem->mass) * (potential - top) : 0;
        } else {
            part->missed += fabs(sum - weight);
            if (problem->is_seed || problem->criterion == DUALSTEP_CRITERION_EACH)
                at_most("a margin's error", fabs(sum - weight), trial.tolerance * weight, weight);
            term = weight * potential;
        }
        part->bound += term, part->terms += fabs(term);
    }
}

static Part both_sides(const Transport *problem, const Answer *answer) {
    Table cost = problem->cost.table, plan = answer->plan;
    Part part = {0};
    add_side(problem, (Side){cost, plan, problem->a, answer->f, problem->b}, &part);
    add_side(problem, (Side){transposed(cost), transposed(plan), problem->b, answer->g, problem->a},
             &part);
    return part;
}

static bool is_open(const Transport *problem, size_t i, size_t j) {
    return problem->a[i] > 0 && problem->b[j] > 0 && AT(problem->cost.table, i, j) < INFINITY;
}

void check_plan(const Transport *problem, const Answer *answer) {
    Table plan = answer->plan;
    EACH(i, plan.rows)
        EACH(j, plan.columns) {
            double entry = AT(plan, i, j);
            require(is_open(problem, i, j) ? entry >= 0 && entry < INFINITY : entry == 0,
                    "plan[%zu, %zu] is %g", i, j, entry);
        }
    int64_t row = answer->summary.infeasible_row, column = answer->summary.infeasible_column;
    bool names_a_bin = (row >= 0 && (size_t)row < plan.rows && problem->a[row] > 0) ||
                       (column >= 0 && (size_t)column < plan.columns && problem->b[column] > 0);
    require(names_a_bin == (trial.status == DUALSTEP_INFEASIBLE),
            "it names row %lld and column %lld", (long long)row, (long long)column);
}

real check_regularised(const Transport *problem, const Answer *answer) {
    Table plan = answer->plan;
    bool is_quadratic = problem->kind == QUADRATIC, is_free = problem->kind == UNBALANCED;
    real reg = problem->reg, moved = 0, cost = 0, penalty = 0, conjugate = 0;
    EACH(i, plan.rows)
        EACH(j, plan.columns) {
            if (!is_open(problem, i, j)) continue;
            real entry = AT(plan, i, j), price = AT(problem->cost.table, i, j);
            real gain = ((real)answer->f[i] + answer->g[j] - price) / reg;
            moved += entry, cost += entry * price;
            penalty += reg * (is_quadratic ? entry * entry / 2 : x_log_x(entry));
            conjugate += reg * (!is_quadratic ? exp(gain) : gain < 0 ? 0 : gain * gain / 2);
        }
    Part sides = both_sides(problem, answer);
    real mass = is_free ? moved : problem->mass;
    real objective = cost + penalty + (is_free ? sides.objective - reg * moved : 0);
    real bound = sides.bound - conjugate + (is_free || is_quadratic ? 0 : reg * mass);
    real scale = fabs(cost) + sides.objective +
                 (is_quadratic ? penalty : fabs(penalty - reg * x_log_x(moved)) + reg * mass);
    /* The allowance for rounding must not grow with potentials that have diverged. */
    real natural = scale + fabs(penalty) + mass * problem->cost.size;
    real terms = natural + fmin(sides.terms, 1e6 * natural), threshold = trial.tolerance * scale;
    if (is_free) terms += problem->relax * moved;
    if (problem->kind == PARTIAL) sides.missed += fabs(moved - mass);

    real exponents = is_free ? natural / problem->relax : 0;
    at_most("the margins' error", sides.missed, trial.tolerance * mass, mass + exponents);
    at_most("the gap", fabs(objective - bound), threshold, terms);
    at_most("the objective's error", fabs(answer->summary.objective - objective), threshold, terms);
    at_most("the bound's excess", answer->summary.bound - bound, threshold, terms);
    return threshold + 64 * DBL_EPSILON * terms;
}

/* The logarithm of a line's sum in the plan of the potentials, over what they call for. */
static real log_ratio(const Transport *problem, Table cost, size_t i, real weight,
                      const double *own, const double *other) {
    real reg = problem->reg, most = -INFINITY, sum = 0, top = -INFINITY;
    EACH(j, cost.columns) most = fmax(most, (real)other[j] - AT(cost, i, j));
    EACH(j, cost.columns) sum += exp(((real)other[j] - AT(cost, i, j) - most) / reg);
    real ratio = (own[i] + most) / reg + log(sum / weight);
    if (problem->kind == UNBALANCED) return ratio + own[i] / problem->relax;
    if (problem->kind != PARTIAL) return ratio;
    /* A bin that is not full has its side's largest potential. */
    EACH(k, cost.rows) top = fmax(top, own[k]);
    return fmax(ratio + fmax(0, log(weight / problem->mass)), (own[i] - top) / reg);
}

static void check_side(const Transport *problem, Table cost, const double *weights,
                       const double *slopes, const double *own, const double *other) {
    real allowed = 2 * fmin(10 * sqrt(trial.tolerance), 0.5);
    EACH(i, cost.rows) {
        if (!isfinite(slopes[i]) || !isfinite(own[i])) continue;
        /* Such a bin is given up, and its slope is the price of that whatever its potential. */
        if (problem->kind == UNBALANCED && own[i] > 10 * problem->relax) continue;
        real ratio = log_ratio(problem, cost, i, weights[i], own, other);
        at_most("a potential's error", fabs(ratio), allowed,
                (fabs(own[i]) + problem->cost.size) /
                    fmin(problem->reg, problem->relax ? problem->relax : INFINITY));
    }
}

void check_gradients(const Transport *problem, const Answer *answer) {
    Table cost = problem->cost.table;
    check_side(problem, cost, problem->a, answer->gradient_a, answer->f, answer->g);
    check_side(problem, transposed(cost), problem->b, answer->gradient_b, answer->g, answer->f);
}

void check_unregularised(const Transport *problem, const Answer *answer, double eps) {
    Table plan = answer->plan;
    real cost = 0, size = problem->cost.size;
    EACH(i, plan.rows)
        EACH(j, plan.columns) {
            if (!is_open(problem, i, j)) continue;
            real price = AT(problem->cost.table, i, j), f = answer->f[i], g = answer->g[j];
            cost += AT(plan, i, j) * price;
            at_most("f + g - C", f + g - price, 0, size + fabs(f) + fabs(g));
        }
    Part sides = both_sides(problem, answer);
    real terms = problem->mass * size + fmin(sides.terms, 1e6 * problem->mass * size);
    at_most("the margins' error", sides.missed, 1e-13 * problem->mass, problem->mass);
    at_most("the gap", cost - sides.bound, eps, terms);
    at_most("the cost's error", fabs(answer->summary.cost - cost), 0, 100 * terms);
}

/* Every pair counts, those of empty bins too, and the gap is held to the plan's own cost. */
void check_exact(const Transport *problem, const Answer *answer) {
    Table plan = answer->plan;
    require_finite("f", answer->f, plan.rows);
    require_finite("g", answer->g, plan.columns);
    real cost = 0, spent = 0, moved = 0, size = problem->cost.size, largest = 0;
    size_t entries = 0;
    EACH(i, plan.rows)
        EACH(j, plan.columns) {
            real price = AT(problem->cost.table, i, j), f = answer->f[i], g = answer->g[j];
            if (price == INFINITY) continue;
            at_most("f + g - C", f + g - price, 0, size + fabs(f) + fabs(g));
            real entry = AT(plan, i, j);
            cost += entry * price, spent += entry * fabs(price), moved += entry;
            entries += entry > 0;
            if (entry > 0) largest = fmax(largest, fabs(f) + fabs(g));
        }
    require(entries < plan.rows + plan.columns, "a vertex has %zu entries", entries);
    Part sides = both_sides(problem, answer);
    if (problem->kind == PARTIAL) sides.missed += fabs(moved - problem->mass);
    /* Only forbidden pairs can leave mass without a route. */
    real allowed = problem->cost.forbids ? trial.tolerance : 1e-12;
    at_most("the margins' error", sides.missed, allowed * problem->mass, problem->mass);
    real natural = problem->mass * size + spent, terms = natural + fmin(sides.terms, 1e6 * natural);
    real slack = sides.missed * fmin(largest, 1e6 * natural / problem->mass);
    at_most("the gap", fabs(cost - sides.bound), 1e-10 * spent + slack, terms);
    at_most("the cost's error", fabs(answer->summary.cost - cost), 0, natural);
}
