/* Generates linear programs around a planted optimum, Farkas vector or ray. */
#include "linprog.h"

/* Bounds around `value`, complementary to `multiplier`. They may be tight even if it is zero. */
static void surround(Linprog *program, size_t k, double value, double multiplier, bool whole) {
    double slack[2];
    EACH(side, 2) {
        size_t kind = below(20);
        slack[side] = kind < 9 ? INFINITY : kind < 13 ? 0 : kind < 19 ? draw_positive(whole) : FAR;
    }
    program->lower[k] = value - (multiplier > 0 ? 0 : slack[0]);
    program->upper[k] = value + (multiplier < 0 ? 0 : slack[1]);
}

static double *draw_sparse(size_t count, bool whole) {
    double *values = NEW(double, count), density = uniform(0.2, 1);
    EACH(k, count) values[k] = chance(density) ? draw_signed(whole) : 0;
    return values;
}

/* Bounds around x and Ax that are complementary to the `multipliers` of both. */
static void surround_all(Linprog *program, const double *x, const double *multipliers, bool whole) {
    size_t n = program->a.columns;
    real *activity = product(program->a, x, false);
    EACH(k, n + program->a.rows)
        surround(program, k, k < n ? x[k] : (double)activity[k - n], multipliers[k], whole);
}

static void plant_optimum(Linprog *program, bool whole) {
    size_t m = program->a.rows, n = program->a.columns;
    double *x = draw_sparse(n, whole), *multipliers = draw_sparse(n + m, whole);
    bool is_standard = chance(0.4), is_costless = chance(0.05);
    if (is_costless)
        EACH(k, n + m) multipliers[k] = 0;
    if (is_standard)
        EACH(j, n) x[j] = fabs(x[j]), multipliers[j] = x[j] ? 0 : fabs(multipliers[j]);
    surround_all(program, x, multipliers, whole);
    real *pull = product(transposed(program->a), multipliers + n, false);
    EACH(j, n) {
        if (is_standard) program->lower[j] = 0, program->upper[j] = INFINITY;
        program->cost[j] = (double)(pull[j] + multipliers[j]);
        program->optimum += (real)program->cost[j] * x[j];
        program->objective_size += fabs(program->cost[j] * x[j]);
    }
}

/* A point at which y and −Aᵀy are multipliers is just feasible. One row is then moved past it. */
static void plant_conflict(Linprog *program, bool whole) {
    size_t m = program->a.rows, n = program->a.columns, pivot = below(m);
    double *x = draw_sparse(n, whole), *multipliers = draw_sparse(n + m, whole);
    double *wanted = NEW(double, n);
    multipliers[n + pivot] = 1;
    EACH(j, n) wanted[j] = -multipliers[j], program->cost[j] = draw_signed(whole);
    adjust_row(program->a, multipliers + n, pivot, wanted);
    surround_all(program, x, multipliers, whole);
    double margin = whole ? 1 : decades(-3, 1);
    program->lower[n + pivot] += margin, program->upper[n + pivot] += margin;
    trial.truth = INFEASIBLE;
}

static void plant_ray(Linprog *program, bool whole) {
    size_t m = program->a.rows, n = program->a.columns, pivot = below(n);
    double *x = draw_sparse(n, whole), *ray = draw_sparse(n + m, whole);
    ray[pivot] = 1;
    adjust_row(transposed(program->a), ray, pivot, ray + n);
    surround_all(program, x, NEW(double, n + m), whole);
    EACH(k, n + m) {
        if (ray[k] > 0) program->upper[k] = INFINITY;
        if (ray[k] < 0) program->lower[k] = -INFINITY;
    }
    EACH(j, n) program->cost[j] = draw_signed(whole);
    double fall = whole ? -1 : -decades(-3, 1);
    adjust_row((Table){n, 1, 1, 1, program->cost}, ray, pivot, &fall);
    trial.truth = UNBOUNDED;
}

static void plant_nothing(Linprog *program, bool whole) {
    EACH(j, program->a.columns) program->cost[j] = draw_signed(whole);
    EACH(k, program->a.columns + program->a.rows)
        surround(program, k, draw_signed(whole), 0, whole);
    trial.truth = UNKNOWN;
}

/* No finite bound may reach 1e20, which would count as infinite. */
static void choose_units(Linprog *program) {
    size_t m = program->a.rows, n = program->a.columns;
    double *of_columns = draw_units(n), *of_rows = draw_units(m), size = draw_scale(9);
    program->cost_unit = draw_scale(30);
    change_units(program->a, of_rows, of_columns);
    EACH(k, n + m) {
        double unit = program->units[k] = size * (k < n ? of_columns[k] : of_rows[k - n]);
        program->lower[k] *= unit, program->upper[k] *= unit;
        if (program->lower[k] <= -1e20) program->lower[k] = -INFINITY;
        if (program->upper[k] >= 1e20) program->upper[k] = INFINITY;
        if (k < n) program->cost[k] *= program->cost_unit / unit;
    }
    program->optimum *= program->cost_unit, program->objective_size *= program->cost_unit;
}

static Linprog draw_problem(void) {
    size_t m = chance(0.02) ? 0 : draw_size(), n = draw_size(), kind = below(20);
    bool whole = chance(0.5);
    Linprog program = {.a = draw_table(m, n, whole), .cost = NEW(double, n)};
    program.lower = NEW(double, n + m), program.upper = NEW(double, n + m);
    program.units = NEW(double, n + m);
    note("%zu x %zu%s", m, n, whole ? ", integers" : "");
    if (kind < 3 && m) plant_conflict(&program, whole);
    else if (kind < 6) plant_ray(&program, whole);
    else if (kind < 8) plant_nothing(&program, whole);
    else plant_optimum(&program, whole);
    choose_units(&program);
    return program;
}

void soak_linprog(void) {
    Linprog program = draw_problem();
    size_t m = program.a.rows, n = program.a.columns;
    dualstep_linprog description = DUALSTEP_LINPROG_INIT;
    description.cost = program.cost, description.cost_length = n,
    description.a = as_matrix(program.a);
    description.lower = program.lower, description.row_lower = program.lower + n;
    description.upper = program.upper, description.row_upper = program.upper + n;
    show_table("A", program.a);
    show("c", description.cost, n);
    show("lower", description.lower, n), show("upper", description.upper, n);
    show("row_lower", description.row_lower, m), show("row_upper", description.row_upper, m);
    show("units", program.units, n + m);
    MAYBE_METHOD(DUALSTEP_METHOD_APG, DUALSTEP_METHOD_PLAIN_APG, DUALSTEP_METHOD_PG);
    if (trial.options.method && chance(0.3)) description.form = DUALSTEP_FORM_PRIMAL_DUAL;
    dualstep_solver *solver;
    dualstep_linprog earlier = description;
    earlier.cost = reversed(description.cost, n);
    START_USED(linprog, &earlier, &description, solver);
    if (!solver) return;
    finish(solver, NULL, NULL);

    double *x = NEW(double, n), *y = NEW(double, m), *ray = NEW(double, n);
    output(dualstep_linprog_x(solver, x, n, NULL), "x", x, n);
    require_finite("x", x, n);
    EACH(j, n)
        require(x[j] >= description.lower[j] && x[j] <= description.upper[j], "x[%zu] is outside",
                j);
    if (trial.status == DUALSTEP_CONVERGED) {
        output(dualstep_linprog_multipliers(solver, y, m, NULL), "multipliers", y, m);
        check_optimum(&program, x, y);
    } else if (trial.status == DUALSTEP_INFEASIBLE) {
        output(dualstep_linprog_certificate(solver, y, m, NULL), "certificate", y, m);
        check_farkas(&program, y);
    } else if (trial.status == DUALSTEP_UNBOUNDED) {
        output(dualstep_linprog_ray(solver, ray, n, NULL), "ray", ray, n);
        check_ray(&program, x, ray);
    }
}
