/* Assignments, and the certificate of docs/assignment.md. */
#include "cost.h"

#include <string.h>

/* The answer is held to this, whatever the tolerance. */
#define EXACT 1e-10

/* Long enough for shortlists, and with rows that want the same columns, so that they are auctioned.
 */
static Cost draw_long_cost(void) {
    size_t n = 401 + below(100), m = chance(0.5) ? n : 50 + below(n - 49), axes = 1 + below(3);
    Table x = new_table(m, axes), y = new_table(n, axes);
    double unit = draw_scale(50), shift = uniform(0, 2), cells = chance(0.3) ? 10 : 1e12;
    EACH(k, m * axes) x.values[k] = unit * round(cells * normal());
    EACH(k, n * axes) y.values[k] = unit * round(cells * (shift + normal()));
    int32_t metric = (int32_t)below(3);
    Cost cost = {.table = chance(0.5) ? distances(x, y, metric) : distances(y, x, metric)};
    double never = chance(0.5) ? INFINITY : HUGE_COST * unit * unit * cells * cells;
    double share = chance(0.3) ? uniform(0.5, 0.99) : 0;
    EACH(k, m * n)
        if (chance(share)) cost.table.values[k] = never, cost.forbids = isinf(never);
    note("%zu x %zu, metric %d, %.2f of %g", cost.table.rows, cost.table.columns, metric, share,
         never);
    return cost;
}

/* Kuhn's search for a path from a row to a free column. `row_of` counts from 1. */
static bool augments(Table table, size_t row, size_t *row_of, bool *seen) {
    EACH(j, table.columns) {
        if (seen[j] || isinf(AT(table, row, j))) continue;
        seen[j] = true;
        if (row_of[j] && !augments(table, row_of[j] - 1, row_of, seen)) continue;
        row_of[j] = row + 1;
        return true;
    }
    return false;
}

/* The size of the largest matching that does without one row. */
static size_t most_pairs(Table table, size_t without) {
    size_t *row_of = NEW(size_t, table.columns), count = 0;
    bool *seen = NEW(bool, table.columns);
    EACH(i, table.rows) {
        memset(seen, 0, table.columns * sizeof *seen);
        count += i != without && augments(table, i, row_of, seen);
    }
    return count;
}

/* A row is in a set with too few columns exactly if some largest matching does without it. */
static void check_culprit(Table table, dualstep_solver *solver, size_t most) {
    dualstep_assignment_summary summary = DUALSTEP_ASSIGNMENT_SUMMARY_INIT;
    dualstep_assignment_get_summary(solver, &summary, NULL);
    bool is_row = summary.infeasible_row >= 0;
    size_t named = (size_t)(is_row ? summary.infeasible_row : summary.infeasible_column);
    require(most_pairs(is_row ? table : transposed(table), named) == most, "%zu is not to blame",
            named);
}

/* `noise` is how far the library's own entries may be from those of the table. */
static void check_optimum(Table table, real sign, real noise, dualstep_solver *solver) {
    size_t m = table.rows, n = table.columns, pairs = m < n ? m : n;
    size_t *rows = NEW(size_t, pairs), *columns = NEW(size_t, pairs);
    double *f = NEW(double, m), *g = NEW(double, n);
    require(!dualstep_assignment_pairs(solver, rows, columns, pairs, NULL), "no pairs");
    output(dualstep_assignment_potentials(solver, f, m, g, n, NULL), "f", f, m);
    output(DUALSTEP_OK, "g", g, n);
    bool *taken = NEW(bool, n);
    real cost = 0, size = 0, excess = 0, terms = noise * pairs;
    EACH(k, pairs) {
        bool is_new = rows[k] < m && columns[k] < n && !taken[columns[k]];
        if (!require(is_new && (!k || rows[k - 1] < rows[k]), "pair %zu is not new", k)) return;
        taken[columns[k]] = true;
        cost += AT(table, rows[k], columns[k]), size += fabs(AT(table, rows[k], columns[k]));
    }
    EACH(j, n) {
        require(m >= n || sign * g[j] <= 0, "g[%zu] has the wrong sign", j);
        terms += fabs(g[j]);
    }
    EACH(i, m) {
        require(m <= n || sign * f[i] <= 0, "f[%zu] has the wrong sign", i);
        real worst = 0;
        EACH(j, n) worst = fmax(worst, sign * ((real)f[i] + g[j] - AT(table, i, j)));
        excess += worst, terms += fabs(f[i]);
    }
    at_most("the error of the cost", fabs(trial.progress.objective - cost), 0, size + terms);
    at_most("the gap", fabs(cost - total(f, m) - total(g, n)) + excess, EXACT * size, terms);
}

void soak_assignment(void) {
    trial.is_exact = true;
    Cost cost = chance(0.04) ? draw_long_cost() : draw_cost();
    Table table = cost.table;
    dualstep_assignment description = DUALSTEP_ASSIGNMENT_INIT;
    description.maximize = chance(0.3);
    description.overwrite_block = chance(0.5);
    if (description.maximize && cost.forbids) {
        EACH(k, table.rows * table.columns) table.values[k] *= -1;
        description.cost = as_dense(table);
    } else {
        description.cost = as_cost(&cost, false);
    }
    if (description.maximize) note("maximised");
    size_t most = most_pairs(table, SIZE_MAX);
    trial.truth = most == table.rows || most == table.columns ? FEASIBLE : INFEASIBLE;
    dualstep_assignment earlier = description;
    if (!cost.forbids) earlier.maximize = !description.maximize;
    dualstep_solver *solver;
    START_USED(assignment, &earlier, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);
    if (trial.status == DUALSTEP_INFEASIBLE) check_culprit(table, solver, most);
    if (trial.status == DUALSTEP_CONVERGED)
        check_optimum(table, description.maximize ? -1 : 1, cost.geometry ? cost.size : 0, solver);
}
