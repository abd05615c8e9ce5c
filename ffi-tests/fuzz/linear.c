/* The problems on a matrix: projections, regressions, linear programs and the orthant. */
#include "problems.h"

/* A matrix, and a right-hand side that `planted` mostly meets with `slack` to spare. */
typedef struct equations {
    const dualstep_matrix *a;
    const double *b;
    size_t length;
} equations;

static equations draw_equations(size_t rows, size_t columns, slice own, const double *planted,
                                double slack) {
    table a = draw_table(rows, columns, often() ? SIGNED : NOT_NEGATIVE);
    double *b = sometimes() ? draw_numbers(rows, SIGNED) : product(a, planted);
    for (size_t i = 0; i < rows; i++) b[i] += i % 2 ? 0 : slack;
    equations made = {.a = any_matrix(a, own)};
    made.length = misstated(rows);
    made.b = copy_for_library(b, all(rows), made.length, READ);
    return made;
}

static double sum(const double *values, size_t length) {
    double total = 0;
    for (size_t k = 0; k < length; k++) total += values[k];
    return total;
}

static const double *optional_part(size_t count, range within, slice own, role use) {
    return sometimes() ? copy_for_library(draw_numbers(count, within), own, own.count, use) : NULL;
}

typedef int32_t targets_setter(dualstep_solver *, const double *, size_t, dualstep_error *);

static void set_targets(targets_setter *set, dualstep_solver *solver, size_t length) {
    allocations lent = {.first = allocation_count()};
    length = misstated(length);
    const double *targets = vector(length, often() ? SIGNED : POSITIVE, READ);
    lent.end = allocation_count();
    CALL(set(solver, targets, length, error));
    invalidate(lent, READ);
}

static const void *describe_project(shape *sizes) {
    dualstep_project it = DUALSTEP_PROJECT_INIT;
    size_t n = dimension();
    slice own = own_slice(sizes, n);
    const double *planted = draw_numbers(n, NOT_NEGATIVE);
    it.divergence = constant(2);
    it.prior_length = sizes->columns = misstated(own.count);
    const double *prior = draw_numbers(n, it.divergence ? SIGNED : NOT_NEGATIVE);
    it.prior = copy_for_library(prior, own, it.prior_length, BORROWED);
    if (!sometimes()) {
        equations rows = draw_equations(dimension(), n, own, planted, 0);
        it.a_eq = rows.a, it.b_eq = rows.b, it.b_eq_length = rows.length;
    }
    if (often()) {
        equations rows = draw_equations(dimension(), n, own, planted, 1);
        it.a_ub = rows.a, it.b_ub = rows.b, it.b_ub_length = rows.length;
    }
    if (sometimes()) {
        size_t count;
        it.cones = draw_cones(&it.cone_count, &count);
        equations rows = draw_equations(count, n, own, planted, 1);
        it.a_cone = rows.a, it.b_cone = rows.b, it.b_cone_length = rows.length;
    }
    it.lower = bounds(planted, n, -1, own, it.prior_length, BORROWED);
    it.upper = bounds(planted, n, 1, own, it.prior_length, BORROWED);
    if (sometimes()) it.total = sometimes() ? number(1) : sum(planted, n);
    sizes->rows = it.b_eq_length + it.b_ub_length + it.b_cone_length + (it.total != 0);
    it.warm = optional_vector(sizes->rows, SIGNED, READ);
    return described(&it);
}

static void read_worst_constraint(dualstep_solver *solver) {
    int64_t *worst = pointer_to(allocate(sizeof *worst, OUTPUT));
    if (CALL(dualstep_project_worst_constraint(solver, worst, error)) == DUALSTEP_OK)
        observe((uint64_t)*worst);
}

static void use_project(dualstep_solver *solver, const shape *sizes) {
    switch (below(5)) {
    case 0:
        READ_VECTOR(dualstep_project_x, solver, sizes->columns, FINITE);
        break;
    case 1:
        READ_VECTOR(dualstep_project_multipliers, solver, sizes->rows, FINITE);
        break;
    case 2:
        READ_VECTOR(dualstep_project_certificate, solver, sizes->rows, ANY);
        break;
    case 3:
        read_worst_constraint(solver);
        break;
    default:
        set_targets(dualstep_project_set_targets, solver, sizes->rows);
    }
}

USUAL_PROBLEM(project, true, dualstep_project_update);

static void draw_penalties(dualstep_regress *it) {
    unsigned model = draw_byte();
    if (model < 192 && model % 2) it->l1 = number(0.1);
    if (model < 192 && model % 3) it->l2 = number(0.1);
    if (model >= 192 || rarely()) it->kl = number(0.1);
}

static const void *describe_regress(shape *sizes) {
    dualstep_regress it = DUALSTEP_REGRESS_INIT;
    size_t n = dimension();
    slice own = own_slice(sizes, n);
    const double *planted = draw_numbers(n, NOT_NEGATIVE);
    equations fit = draw_equations(dimension(), n, own, planted, 0.125);
    it.a = fit.a, it.b = fit.b, it.b_length = sizes->rows = fit.length;
    sizes->columns = own.count;
    it.loss = setting(3);
    if (it.loss != DUALSTEP_LOSS_LARGEST || rarely()) draw_penalties(&it);
    if (it.loss == DUALSTEP_LOSS_BOUNDED || rarely()) it.noise = often() ? number(0.5) : 0;
    if (it.loss == DUALSTEP_LOSS_LARGEST || (it.kl ? often() : rarely())) {
        it.total = number(1);
        it.at_most = setting(2);
    }
    it.prior = optional_part(n, it.kl ? NOT_NEGATIVE : SIGNED, own, BORROWED);
    it.nonneg = sometimes();
    it.intercept = sometimes();
    it.weights = optional_vector(it.b_length, NOT_NEGATIVE, READ);
    if (seldom()) {
        size_t sides = 1 + below(4);
        it.a_ub = dense(draw_table(sides, own.count, SIGNED), BORROWED);
        it.b_ub_length = sizes->other[0] = misstated(sides);
        it.b_ub = vector(it.b_ub_length, SIGNED, BORROWED);
    }
    it.warm = optional_part(n, often() ? SIGNED : POSITIVE, own, READ);
    return described(&it);
}

static void use_regress(dualstep_solver *solver, const shape *sizes) {
    dualstep_regress next = DUALSTEP_REGRESS_INIT;
    switch (below(6)) {
    case 0:
        READ_VECTOR(dualstep_regress_x, solver, sizes->columns, FINITE);
        break;
    case 1:
        READ_VECTOR(dualstep_regress_multipliers, solver, sizes->other[0], FINITE);
        break;
    case 2:
        READ_VECTOR(dualstep_regress_certificate, solver, sizes->rows, ANY);
        break;
    case 3:
        set_targets(dualstep_regress_set_targets, solver, sizes->rows);
        break;
    case 4:
        draw_penalties(&next);
        CALL(dualstep_regress_set_penalties(solver, next.l1, next.l2, next.kl, error));
        break;
    default:
        READ_SUMMARY(dualstep_regress_get_summary, dualstep_regress_summary, solver, intercept,
                     misfit, NOT_NAN);
    }
}

USUAL_PROBLEM(regress, true, dualstep_regress_update);
PROBLEM(lasso, regress, false, dualstep_regress_lasso_size, dualstep_regress_lasso_init,
        dualstep_regress_update);

static const void *describe_linprog(shape *sizes) {
    dualstep_linprog it = DUALSTEP_LINPROG_INIT;
    size_t m = sizes->rows = dimension(), n = sizes->columns = dimension();
    const double *planted = draw_numbers(n, NOT_NEGATIVE);
    table a = draw_table(m, n, SIGNED);
    const double *reached = sometimes() ? draw_numbers(m, SIGNED) : product(a, planted);
    it.a = any_matrix(a, all(n));
    it.cost_length = misstated(n);
    it.cost = vector(it.cost_length, often() ? SIGNED : NOT_NEGATIVE, READ);
    it.row_lower = often() ? copy_for_library(reached, all(m), m, READ)
                           : bounds(reached, m, -1, all(m), m, READ);
    it.row_upper = often() ? copy_for_library(reached, all(m), m, READ)
                           : bounds(reached, m, 1, all(m), m, READ);
    it.lower = bounds(planted, n, -1, all(n), it.cost_length, READ);
    it.upper = bounds(planted, n, 1, all(n), it.cost_length, READ);
    it.form = setting(2);
    it.warm_x = optional_vector(it.cost_length, SIGNED, READ);
    it.warm_multipliers = optional_vector(m, SIGNED, READ);
    return described(&it);
}

static void use_linprog(dualstep_solver *solver, const shape *sizes) {
    switch (below(4)) {
    case 0:
        READ_VECTOR(dualstep_linprog_x, solver, sizes->columns, FINITE);
        break;
    case 1:
        READ_VECTOR(dualstep_linprog_multipliers, solver, sizes->rows, FINITE);
        break;
    case 2:
        READ_VECTOR(dualstep_linprog_certificate, solver, sizes->rows, ANY);
        break;
    default:
        READ_VECTOR(dualstep_linprog_ray, solver, sizes->columns, ANY);
    }
}

USUAL_PROBLEM(linprog, false, dualstep_linprog_update);

static const void *describe_orthant(shape *sizes) {
    dualstep_orthant it = DUALSTEP_ORTHANT_INIT;
    size_t n = dimension();
    it.variables = sizes->columns = misstated(n);
    it.free = rarely() ? huge_count() : sometimes() ? draw_byte() % (n + 1) : 0;
    if (!sometimes()) {
        const double *planted = draw_numbers(n, NOT_NEGATIVE);
        equations fit = draw_equations(dimension(), n, all(n), planted, 0);
        it.a = fit.a, it.b = fit.b, it.b_length = sizes->rows = fit.length;
        it.direction = optional_vector(it.b_length, NOT_NEGATIVE, READ);
    }
    it.start = optional_vector(it.variables, POSITIVE, READ);
    it.metric = optional_vector(it.variables, POSITIVE, READ);
    it.lower_bound = optional(-1);
    it.radius = optional(4 * (double)n);
    it.rho = optional(2 * (double)n);
    it.objective_scale = optional(1);
    return described(&it);
}

static void use_orthant(dualstep_solver *solver, const shape *sizes) {
    if (sometimes()) {
        double bound = number(1e-3);
        CALL(dualstep_orthant_raise_bound(solver, bound, error));
    } else {
        READ_VECTOR(dualstep_orthant_x, solver, sizes->columns, FINITE);
    }
}

USUAL_PROBLEM(orthant, false, dualstep_orthant_update);
