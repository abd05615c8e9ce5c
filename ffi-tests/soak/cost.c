#include "cost.h"

/* Larger than elsewhere at times, so that the kernel has tiles to drop and columns to group. */
static size_t draw_side(void) { return chance(0.15) ? 20 + below(140) : draw_size(); }

static void measure(Cost *cost, double unit) {
    double least = INFINITY, most = -INFINITY;
    EACH(k, cost->table.rows * cost->table.columns) {
        double entry = cost->table.values[k];
        if (entry < INFINITY && entry != HUGE_COST)
            least = fmin(least, entry), most = fmax(most, entry);
    }
    cost->size = fmax(unit, fmax(fabs(least), fabs(most)));
    cost->range = most - least > 1e-6 * cost->size ? most - least : cost->size;
}

/* Leaves at least one pair allowed. */
static void forbid(Table table, double forbidden_cost) {
    size_t kind = below(4), kept = below(table.rows * table.columns);
    double share = uniform(0.05, 0.8), width = uniform(0.1, 0.6);
    EACH(i, table.rows)
        EACH(j, table.columns) {
            double down = (i + 0.5) / table.rows, across = (j + 0.5) / table.columns;
            bool is_forbidden = kind == 0   ? down > across
                                : kind == 1 ? fabs(down - across) > width
                                            : chance(share);
            if (is_forbidden && i * table.columns + j != kept) AT(table, i, j) = forbidden_cost;
        }
}

Cost draw_stored_cost(void) {
    size_t m = draw_side(), n = chance(0.25) ? m : draw_side(), kind = below(12);
    Cost cost = {.table = new_table(m, n)};
    double unit = draw_scale(100), shift = chance(0.15) ? uniform(-10, 10) : 0;
    bool is_single = unit == 1 && chance(0.3);
    EACH(i, m) {
        double lift = shift + (chance(0.02) ? 10 : 0);
        bool repeats = i && chance(0.05);
        EACH(j, n) {
            double apart = (double)i / m - (double)j / n;
            double entry = kind == 0  ? 1
                           : kind < 4 ? (double)below(4)
                           : kind < 6 ? apart * apart
                           : kind < 7 ? decades(-3, 1)
                                      : uniform(0, 1);
            entry = unit * (entry + lift);
            if (is_single) entry = (float)entry;
            AT(cost.table, i, j) = repeats ? AT(cost.table, i - 1, j) : entry;
        }
    }
    cost.forbids = chance(0.35);
    cost.has_huge_costs = !cost.forbids && unit < 1e10 && unit > 1e-10 && chance(0.1);
    if (cost.forbids || cost.has_huge_costs)
        forbid(cost.table, cost.forbids ? INFINITY : HUGE_COST);
    measure(&cost, unit);
    note("%zu x %zu%s", m, n,
         cost.forbids          ? ", forbidden pairs"
         : cost.has_huge_costs ? ", 1e32"
                               : "");
    return cost;
}

Table distances(Table x, Table y, int32_t metric) {
    Table table = new_table(x.rows, y.rows);
    EACH(i, x.rows)
        EACH(j, y.rows) {
            real squares = 0, sizes = 0, xy = 0, xx = 0, yy = 0;
            EACH(k, x.columns) {
                real from = AT(x, i, k), to = AT(y, j, k);
                squares += (from - to) * (from - to), sizes += fabs(from - to);
                xy += from * to, xx += from * from, yy += to * to;
            }
            AT(table, i, j) = (double)(metric == DUALSTEP_METRIC_SQUARED_EUCLIDEAN ? squares
                                       : metric == DUALSTEP_METRIC_EUCLIDEAN       ? sqrt(squares)
                                       : metric == DUALSTEP_METRIC_L1 ? sizes
                                                                      : 1 - xy / sqrt(xx * yy));
        }
    return table;
}

/* Points on an integer grid give repeats and ties. None is the origin, which has no angle. */
static Table draw_points(size_t dimensions, double unit, double offset, bool on_grid) {
    Table points = new_table(draw_side(), dimensions);
    double apart = chance(0.2) ? 10 : 0;
    EACH(i, points.rows) {
        double centre = offset + (chance(0.5) ? apart : 0);
        EACH(k, dimensions)
            AT(points, i, k) = unit * (centre + (on_grid ? (double)(1 + below(4)) : normal()));
    }
    return points;
}

static void draw_cloud(Cost *cost, double unit) {
    size_t dimensions = chance(0.9) ? 1 + below(3) : 4 + below(20);
    int32_t metric = cost->geometry->metric = (int32_t)below(4);
    double offset = metric != DUALSTEP_METRIC_COSINE && chance(0.1) ? 1e6 : 0;
    bool on_grid = chance(0.3);
    cost->x = draw_points(dimensions, unit, offset, on_grid);
    cost->y = chance(0.15) ? cost->x : draw_points(dimensions, unit, offset, on_grid);
    cost->geometry->format = DUALSTEP_POINTS;
    cost->geometry->x = as_dense(cost->x);
    cost->geometry->y = as_dense(cost->y);
    note("%zu x %zu points, metric %d", cost->x.rows, cost->y.rows, metric);
}

static void draw_grid(Cost *cost, double unit) {
    dualstep_matrix *grid = cost->geometry;
    size_t axes = 1 + below(3), cells = 1;
    grid->format = DUALSTEP_GRID;
    grid->metric = chance(0.7) ? DUALSTEP_METRIC_SQUARED_EUCLIDEAN : DUALSTEP_METRIC_L1;
    EACH(axis, axes) {
        size_t longest = axes == 1 || (axis == 0 && chance(0.05)) ? 24 : axes == 2 ? 10 : 4;
        cells *= grid->shape[axis] = 1 + below(longest);
        grid->spacing[axis] = unit * (chance(0.7) ? 1 : decades(-1, 1));
    }
    cost->x = cost->y = new_table(cells, axes);
    EACH(cell, cells)
        for (size_t axis = axes, rest = cell; axis--; rest /= grid->shape[axis])
            AT(cost->x, cell, axis) = (double)(rest % grid->shape[axis]) * grid->spacing[axis];
    note("grid %zu x %zu x %zu, metric %d", grid->shape[0], grid->shape[1], grid->shape[2],
         grid->metric);
}

Cost draw_geometry(void) {
    Cost cost = {.geometry = NEW(dualstep_matrix, 1)};
    *cost.geometry = (dualstep_matrix)DUALSTEP_MATRIX_INIT;
    double unit = draw_scale(50);
    if (chance(0.6)) draw_cloud(&cost, unit);
    else draw_grid(&cost, unit);
    int32_t metric = cost.geometry->metric;
    cost.table = distances(cost.x, cost.y, metric);
    if (metric == DUALSTEP_METRIC_SQUARED_EUCLIDEAN) unit *= unit;
    measure(&cost, metric == DUALSTEP_METRIC_COSINE ? 1 : unit);
    return cost;
}

Cost draw_cost(void) { return chance(0.65) ? draw_stored_cost() : draw_geometry(); }

dualstep_matrix *as_cost(const Cost *cost, bool by_rows_only) {
    show_table("cost", cost->table);
    if (cost->geometry) return cost->geometry;
    if (chance(cost->forbids ? 0.5 : 0.85)) return as_dense(cost->table);
    note("sparse");
    int32_t format = by_rows_only || chance(0.5) ? DUALSTEP_CSR : DUALSTEP_CSC;
    return as_sparse(cost->table, format, INFINITY);
}

double draw_reg(const Cost *cost) {
    double share = chance(0.75) ? decades(-4, 0) : decades(-6, 6);
    note("reg %.1e of the range", share);
    return share * cost->range;
}
