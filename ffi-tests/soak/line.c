/* Transport on a line, by its certificate, and the sliced distance, by quantile functions. */
#include "soak.h"

#include <stdlib.h>

/* One side: its points, its weights of total 1, and those or null for the library. */
typedef struct {
    Table points;
    double *weights;
    const double *lent;
} Side;

static Side draw_side(size_t axes, double unit, double offset) {
    size_t count = chance(0.03) ? 400 + below(300) : draw_size(), kind = below(3);
    Side side = {new_table(count, axes), draw_weights(count), NULL};
    EACH(k, count * axes) {
        double place = kind == 0 ? (double)below(5) : kind == 1 ? normal() : 1 / uniform(1e-6, 1);
        side.points.values[k] = unit * (offset + place);
    }
    real all = total(side.weights, count);
    if (chance(0.6)) side.lent = side.weights;
    EACH(k, count) side.weights[k] = side.lent ? (double)(side.weights[k] / all) : 1.0 / count;
    show_table("points", side.points);
    show("weights", side.lent, count);
    return side;
}

static double draw_power(void) { return chance(0.7) ? (double)(1 + below(2)) : uniform(1, 4); }

static real price(real from, real to, real p) { return pow(fabs(from - to), p); }

static void check_line(Side from, Side to, real p, dualstep_solver *solver) {
    size_t m = from.points.rows, n = to.points.rows, count = 0;
    const double *x = from.points.values, *y = to.points.values;
    size_t *rows = NEW(size_t, m + n), *columns = NEW(size_t, m + n);
    double *plan = NEW(double, m + n), *f = NEW(double, m), *g = NEW(double, n);
    int32_t code = dualstep_line_transport_plan(solver, rows, columns, plan, m + n, &count, NULL);
    if (!require(count < m + n, "the plan has %zu entries", count)) return;
    output(code, "plan", plan, count);
    output(dualstep_line_transport_potentials(solver, f, m, g, n, NULL), "f", f, m);
    real *sent = NEW(real, m), *received = NEW(real, n), cost = 0, missed = 0, bound = 0, size = 0;
    EACH(k, count) {
        if (!require(rows[k] < m && columns[k] < n && plan[k] > 0, "entry %zu is bad", k)) return;
        sent[rows[k]] += plan[k], received[columns[k]] += plan[k];
        cost += plan[k] * price(x[rows[k]], y[columns[k]], p);
    }
    EACH(i, m) {
        missed += fabs(sent[i] - from.weights[i]), bound += (real)from.weights[i] * f[i];
        size += from.weights[i] * fabs(f[i]);
    }
    EACH(j, n) {
        missed += fabs(received[j] - to.weights[j]), bound += (real)to.weights[j] * g[j];
        size += to.weights[j] * fabs(g[j]);
    }
    at_most("the margins' error", missed, 1e-13, 0);
    at_most("the error of the cost", fabs(trial.progress.objective - cost), 1e-13 * cost, 0);
    at_most("the gap", fabs(cost - bound), 1e-10 * cost, size);
    /* The potentials between two points carry the rounding of the largest on the way. */
    real largest = 0, worst = 0;
    EACH(i, m) largest = fmax(largest, fabs(f[i]));
    EACH(j, n) largest = fmax(largest, fabs(g[j]));
    EACH(i, m)
        EACH(j, n) worst = fmax(worst, (real)f[i] + g[j] - price(x[i], y[j], p));
    at_most("the potentials' excess", worst, 0, largest);
}

void soak_line(void) {
    trial.is_exact = true;
    double unit = draw_scale(50), offset = chance(0.1) ? 1e9 : 0;
    Side from = draw_side(1, unit, offset), to = draw_side(1, unit, offset);
    dualstep_line_transport description = DUALSTEP_LINE_TRANSPORT_INIT;
    description.x = from.points.values, description.x_length = from.points.rows,
    description.source = from.lent;
    description.y = to.points.values, description.y_length = to.points.rows,
    description.target = to.lent;
    description.p = draw_power();
    note("%zu and %zu points, p %g", description.x_length, description.y_length, description.p);
    dualstep_solver *solver;
    START(line_transport, &description, solver);
    if (solver && finish(solver, NULL, NULL) == DUALSTEP_CONVERGED)
        check_line(from, to, description.p, solver);
}

typedef struct {
    real place, weight;
} Atom;

static int by_place(const void *first, const void *second) {
    real left = ((const Atom *)first)->place, right = ((const Atom *)second)->place;
    return (left > right) - (left < right);
}

/* The projections in order, each with the weight up to and including it. */
static Atom *quantiles(Side side, const double *direction) {
    Table points = side.points;
    real *along = product(points, direction, false), squares = 0;
    EACH(k, points.columns) squares += (real)direction[k] * direction[k];
    Atom *atoms = NEW(Atom, points.rows);
    EACH(i, points.rows) atoms[i] = (Atom){along[i] / sqrt(squares), side.weights[i]};
    qsort(atoms, points.rows, sizeof *atoms, by_place);
    EACH(i, points.rows - 1) atoms[i + 1].weight += atoms[i].weight;
    return atoms;
}

void soak_sliced(void) {
    trial.is_exact = true;
    size_t axes = chance(0.9) ? 1 + below(4) : 5 + below(30);
    double unit = draw_scale(50);
    Side from = draw_side(axes, unit, 0), to = draw_side(axes, unit, 0);
    Table directions = new_table(1 + below(20), axes);
    EACH(k, directions.rows * axes) directions.values[k] = normal();
    dualstep_sliced_wasserstein description = DUALSTEP_SLICED_WASSERSTEIN_INIT;
    description.x = as_dense(from.points), description.source = from.lent;
    description.y = as_dense(to.points), description.target = to.lent;
    description.directions = as_dense(directions);
    description.p = draw_power();
    note("%zu and %zu points in %zu, p %g", from.points.rows, to.points.rows, axes, description.p);
    dualstep_solver *solver;
    START(sliced_wasserstein, &description, solver);
    if (!solver || finish(solver, NULL, NULL) != DUALSTEP_CONVERGED) return;
    real mean = 0, reach = 0;
    EACH(k, directions.rows) {
        Atom *x = quantiles(from, &AT(directions, k, 0)), *y = quantiles(to, &AT(directions, k, 0));
        real level = 0;
        for (size_t i = 0, j = 0; i < from.points.rows && j < to.points.rows;) {
            real next = fmin(x[i].weight, y[j].weight);
            mean += (next - level) * price(x[i].place, y[j].place, description.p) / directions.rows;
            reach = fmax(reach, fabs(x[i].place) + fabs(y[j].place));
            level = next, x[i].weight == next ? i++ : j++;
        }
    }
    double value = trial.progress.objective;
    output(DUALSTEP_OK, "value", &value, 1);
    /* A rounding of the weights may move that much mass all the way. */
    at_most("the error of the mean cost", fabs(pow((real)value, description.p) - mean),
            1e-10 * mean, pow(reach, description.p));
}
