/* A Euclidean projection that only the host can see, and the stopping rule of docs/custom.md. */
#include "project.h"

static double answer(const void *projection, const dualstep_request *request) {
    const Projection *problem = projection;
    const double *x = request->point;
    real value;
    if (request->want == DUALSTEP_WANT_PRIMAL_VALUE) value = distance_from_prior(problem, x);
    else {
        double best[problem->a.columns];
        value = -dual_value(problem, request->point, best);
        EACH(j, request->primal_length) request->primal[j] = best[j];
        x = request->primal;
    }
    if (request->gradient_length) multiply(problem->a, x, request->gradient);
    EACH(i, request->gradient_length) request->gradient[i] = problem->b[i] - request->gradient[i];
    return (double)value;
}

/* The norms of the violation of the equalities, and of the rest. */
static void violations(const Projection *problem, const double *x, real norms[2]) {
    real *slack = slack_at(problem, x);
    size_t row = 0;
    norms[0] = norms[1] = 0;
    for (; row < problem->equalities; row++) norms[0] = hypot(norms[0], slack[row]);
    for (; row < problem->equalities + problem->inequalities; row++)
        norms[1] = hypot(norms[1], fmin(slack[row], 0));
    for (size_t k = 0; k < problem->cone_count; row += problem->cones[k++])
        norms[1] = hypot(norms[1], cone_distance(slack + row, problem->cones[k]));
}

static void check(const Projection *problem, const double *x, const double *multipliers) {
    size_t m = problem->a.rows, n = problem->a.columns;
    double *first = NEW(double, n);
    real at_first = dual_value(problem, NEW(double, m), first), scales[2], missed[2];
    real bound = dual_value(problem, multipliers, NEW(double, n));
    real *activity = product(problem->a, x, true), sizes = 0;
    EACH(i, m) sizes += activity[i] + fabs(problem->b[i]);
    check_signs(problem, multipliers);
    violations(problem, first, scales), violations(problem, x, missed);
    real worst = fmax(scales[0], scales[1]);
    EACH(kind, 2) {
        real scale = scales[kind] > 1e-9 * worst ? scales[kind] : worst;
        at_most("the violation", missed[kind], trial.tolerance * scale, sizes);
    }
    real scale = at_first > 1e-9 * fabs(bound) ? at_first : fabs(bound);
    at_most("the gap", fabs(distance_from_prior(problem, x) - bound), trial.tolerance * scale,
            fabs(bound));
}

void soak_custom(void) {
    Projection problem = pose_projection(true);
    while (problem.a.rows == 0) problem = pose_projection(true);
    size_t m = problem.a.rows, n = problem.a.columns;
    double *metric = NEW(double, m), *x = NEW(double, n), *y = NEW(double, m), least = INFINITY;
    EACH(i, m) {
        EACH(j, n) metric[i] += AT(problem.a, i, j) * AT(problem.a, i, j);
        least = metric[i] > 0 ? fmin(least, metric[i]) : least;
    }
    EACH(i, m)
        if (metric[i] == 0) metric[i] = isfinite(least) ? least : 1;
    dualstep_custom description = DUALSTEP_CUSTOM_INIT;
    description.variables = n, description.metric = metric;
    description.equalities = problem.equalities, description.inequalities = problem.inequalities;
    description.cones = problem.cones, description.cone_count = problem.cone_count;
    MAYBE_METHOD(DUALSTEP_METHOD_PDASTM, DUALSTEP_METHOD_ADAPTIVE_FGM, DUALSTEP_METHOD_CGM,
                 DUALSTEP_METHOD_PDUGDSDR);
    dualstep_solver *solver;
    START(custom, &description, solver);
    if (!solver || finish(solver, answer, &problem) != DUALSTEP_CONVERGED) return;
    output(dualstep_custom_x(solver, x, n, NULL), "x", x, n);
    output(dualstep_custom_multipliers(solver, y, m, NULL), "multipliers", y, m);
    check(&problem, x, y);
}
