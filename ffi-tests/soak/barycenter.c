/* Barycenters, and the certificate of docs/barycenter.md. */
#include "cost.h"

typedef struct {
    Cost cost;
    /* Each of a total of 1. */
    Table measures;
    /* Of a total of 1. */
    double *weights;
    double reg, mass;
} Barycenter;

static void normalise(double *values, size_t count) {
    real sum = total(values, count);
    EACH(k, count) values[k] = (double)(values[k] / sum);
}

static bool is_allowed(double cost) { return cost < INFINITY && cost != HUGE_COST; }

/* Draws an x, and transports it along allowed pairs to make each measure. */
static void plant(Barycenter *problem) {
    Table cost = problem->cost.table;
    double *x = draw_weights(cost.columns), *shares = NEW(double, cost.rows);
    EACH(k, problem->measures.rows) {
        double *measure = &AT(problem->measures, k, 0), *preference = draw_weights(cost.rows);
        for (double floor = 0; total(measure, cost.rows) == 0; floor = 1)
            EACH(j, cost.columns) {
                EACH(i, cost.rows) shares[i] = is_allowed(AT(cost, i, j)) ? preference[i] : 0;
                if (total(shares, cost.rows) == 0)
                    EACH(i, cost.rows) shares[i] = is_allowed(AT(cost, i, j));
                real sum = total(shares, cost.rows);
                if (sum > 0)
                    EACH(i, cost.rows) measure[i] += (double)((x[j] + floor) * shares[i] / sum);
            }
    }
}

/* Splits the allowed pairs into two components, on which two measures have different masses. */
static void split(Barycenter *problem) {
    Table cost = problem->cost.table;
    size_t rows = 1 + below(cost.rows - 1), columns = 1 + below(cost.columns - 1);
    EACH(i, cost.rows)
        EACH(j, cost.columns)
            if ((i < rows) != (j < columns)) AT(cost, i, j) = INFINITY;
    double share = uniform(0.1, 0.5), excess = decades(-2, -0.4);
    EACH(k, 2) {
        double *measure = &AT(problem->measures, k, 0);
        measure[0] += 1, measure[rows] += 1, problem->weights[k] += 0.1;
        normalise(measure, rows), normalise(measure + rows, cost.rows - rows);
        EACH(i, cost.rows) measure[i] *= i < rows ? share + k * excess : 1 - share - k * excess;
    }
    problem->cost.forbids = true, trial.truth = INFEASIBLE;
}

static Barycenter draw_problem(void) {
    Barycenter problem = {.cost = draw_cost()};
    size_t m = problem.cost.table.rows, n = problem.cost.table.columns, count = 1 + below(5);
    problem.measures = new_table(count, m);
    problem.weights = draw_weights(count);
    problem.reg = draw_reg(&problem.cost);
    problem.mass = draw_scale(100);
    note("%zu measures", count);
    if (problem.cost.forbids || problem.cost.has_huge_costs) plant(&problem);
    else
        EACH(k, count) {
            const double *drawn = k && chance(0.1) ? problem.measures.values : draw_weights(m);
            EACH(i, m) AT(problem.measures, k, i) = drawn[i];
        }
    if (!problem.cost.geometry && count > 1 && m > 1 && n > 1 && chance(0.15)) split(&problem);
    EACH(k, count) normalise(&AT(problem.measures, k, 0), m);
    normalise(problem.weights, count);
    return problem;
}

/* The weighted sums over the measures' plans, for a unit mass. */
typedef struct {
    real cost, entropy, bound, terms;
    real *mean_g, *x;
} Sums;

/* Adds the plan that g fixes, checks f against it, and returns its column sums. */
static real *add_plan(const Barycenter *problem, size_t k, const double *f, const double *g,
                      Sums *sums) {
    Table cost = problem->cost.table;
    real reg = problem->reg, weight = problem->weights[k], *columns = NEW(real, cost.columns);
    real *row = NEW(real, cost.columns);
    EACH(i, cost.rows) {
        real share = AT(problem->measures, k, i), top = -INFINITY, sum = 0, size = 0;
        if (share == 0) continue;
        EACH(j, cost.columns) top = fmax(top, row[j] = (real)g[j] - AT(cost, i, j));
        EACH(j, cost.columns) sum += row[j] = exp((row[j] - top) / reg);
        EACH(j, cost.columns) {
            real entry = share * row[j] / sum;
            if (entry == 0) continue;
            columns[j] += entry, size += row[j] / sum * fabs(g[j]);
            sums->cost += weight * entry * AT(cost, i, j);
            sums->entropy += weight * reg * entry * log(entry);
        }
        real potential = reg * log(share / sum) - top, of_mass = reg * log(problem->mass);
        size += fabs(potential) + problem->cost.size;
        at_most("the error of f", fabs(f[i] - of_mass - potential), 1e-9 * reg,
                size + fabs(of_mass));
        sums->bound += weight * share * potential, sums->terms += weight * share * size;
    }
    EACH(j, cost.columns) sums->mean_g[j] += weight * g[j], sums->x[j] += weight * columns[j];
    return columns;
}

static void check(const Barycenter *problem, dualstep_solver *solver, const double *x,
                  bool forbids) {
    size_t m = problem->cost.table.rows, n = problem->cost.table.columns;
    size_t count = problem->measures.rows, members = 0;
    Sums sums = {.mean_g = NEW(real, n), .x = NEW(real, n)};
    real weighted = 0, plain = 0, least = INFINITY, mass = problem->mass, reg = problem->reg;
    double *f = NEW(double, m), *g = NEW(double, n);
    EACH(k, count) {
        if (problem->weights[k] == 0) continue;
        output(dualstep_barycenter_potentials(solver, k, f, m, g, n, NULL), "f", f, m);
        output(DUALSTEP_OK, "g", g, n);
        real *columns = add_plan(problem, k, f, g, &sums), missed = 0;
        EACH(j, n) missed += fabs(columns[j] - x[j] / mass);
        weighted += problem->weights[k] * missed, plain += missed, members++;
    }
    EACH(k, m * n) forbids |= problem->cost.table.values[k] == INFINITY;
    EACH(j, n)
        if (sums.mean_g[j] != -INFINITY) least = fmin(least, sums.mean_g[j]);
    /* g may be −∞ only where some measure cannot reach. */
    EACH(j, n) {
        bool all_reach = true;
        EACH(k, count) {
            bool reaches = problem->weights[k] == 0;
            EACH(i, m)
                reaches |=
                    AT(problem->measures, k, i) > 0 && AT(problem->cost.table, i, j) < INFINITY;
            all_reach &= reaches;
        }
        require(all_reach ? isfinite(sums.mean_g[j]) : x[j] == 0, "point %zu has a mean g of %Lg",
                j, sums.mean_g[j]);
    }
    real scale = fabs(sums.cost) + fabs(sums.entropy) + reg, objective = sums.cost + sums.entropy;
    real terms = fmin(sums.terms, 1e6 * (scale + problem->cost.size));
    real threshold = trial.tolerance * scale, of_mass = reg * log(mass);
    real residual = forbids ? plain / members : weighted;
    at_most("the residual", residual, trial.tolerance, 1 + fmin(terms / reg, 1e8));
    at_most("the gap", fabs(objective - sums.bound - least), threshold, terms);
    at_most("the objective's error", fabs(trial.progress.objective / mass - of_mass - objective),
            threshold, terms + fabs(of_mass));
}

void soak_barycenter(void) {
    Barycenter problem = draw_problem();
    size_t m = problem.cost.table.rows, n = problem.cost.table.columns;
    size_t count = problem.measures.rows;
    dualstep_barycenter description = DUALSTEP_BARYCENTER_INIT;
    description.normalize = chance(0.2);
    if (description.normalize) problem.mass = 1;
    Table given = new_table(count, m);
    EACH(k, count) {
        double mass = description.normalize ? draw_scale(100) : problem.mass;
        EACH(i, m) AT(given, k, i) = mass * AT(problem.measures, k, i);
    }
    description.measures = as_dense(given), description.cost = as_cost(&problem.cost, true);
    description.reg = problem.reg, description.weights = problem.weights,
    description.weights_length = count;
    show_table("measures", given);
    show("weights", problem.weights, count);
    show("reg", &problem.reg, 1);
    MAYBE_METHOD(DUALSTEP_METHOD_IBP);
    dualstep_solver *solver;
    dualstep_barycenter earlier = description;
    earlier.weights = reversed(description.weights, count), earlier.reg *= decades(-1, 1);
    START_USED(barycenter, &earlier, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);
    double *x = NEW(double, n);
    output(dualstep_barycenter_x(solver, x, n, NULL), "x", x, n);
    require_finite("x", x, n);
    if (trial.status == DUALSTEP_CONVERGED)
        check(&problem, solver, x, description.cost->format == DUALSTEP_CSR);
}
