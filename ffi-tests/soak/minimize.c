/* Two kinds of problem. On sums of ridge functions, the adaptive gradient method is held to the
 * certificate of docs/minimize.md. On quadratics with a planted solution, finite differences are
 * held to the same, the other methods to their `guarantee`, and `auto` to reaching the optimum. */
#include "soak.h"

/* f = height · Σ φ(⟨aᵢ, x⟩/width − bᵢ). */
typedef struct {
    Table a;
    double *b, height, width;
    enum { SQUARE, HYPERBOLA, DOUBLE_WELL } shape;
} Function;

static double answer(const void *function, const dualstep_request *request) {
    const Function *f = function;
    double slopes[f->a.rows];
    real value = 0;
    EACH(i, f->a.rows) {
        real t = -f->b[i];
        EACH(j, f->a.columns) t += (real)AT(f->a, i, j) * request->point[j] / f->width;
        real root = sqrt(1 + t * t), well = t * t - 1;
        value += f->shape == SQUARE      ? t * t / 2
                 : f->shape == HYPERBOLA ? t * t / (root + 1)
                                         : well * well / 4;
        real slope = f->shape == SQUARE ? t : f->shape == HYPERBOLA ? t / root : t * well;
        slopes[i] = (double)(slope * f->height / f->width);
    }
    if (request->gradient_length) multiply(transposed(f->a), slopes, request->gradient);
    return (double)fmin(f->height * value, DBL_MAX);
}

/* The norm of the least subgradient, for this `multiplier` of the ball or the simplex. */
static real least_subgradient(const dualstep_minimize *problem, const double *x,
                              const double *gradient, real multiplier) {
    real squares = 0;
    EACH(j, problem->start_length) {
        real slope = gradient[j] + multiplier * (problem->center ? x[j] - problem->center[j] : 1);
        /* A point may rest a rounding error short of a kink. */
        double near = 1e-7 * fabs(x[j]);
        real least = slope + (x[j] > 0 ? problem->l1 : -problem->l1);
        real most = slope + (x[j] < 0 ? -problem->l1 : problem->l1);
        if (problem->lower ? x[j] <= problem->lower[j] + near : problem->simplex && x[j] == 0)
            least = -INFINITY;
        if (problem->upper && x[j] >= problem->upper[j] - near) most = INFINITY;
        squares += pow(least > 0 ? least : most < 0 ? most : 0, 2);
    }
    return sqrt(squares);
}

static void check(const dualstep_minimize *problem, const double *x, const double *gradient,
                  double tolerance) {
    size_t n = problem->start_length;
    real size = problem->l1 * n, distance = 0, low = 0, high = 0;
    EACH(j, n) {
        size += fabs(gradient[j]);
        if (problem->center) distance = hypot(distance, x[j] - problem->center[j]);
        require(problem->lower ? x[j] >= problem->lower[j] && x[j] <= problem->upper[j]
                               : !problem->simplex || x[j] >= 0,
                "x[%zu] is outside", j);
    }
    at_most("the distance from the centre", distance - problem->ball_radius, 0, 16 * distance);
    if (problem->simplex) at_most("the error of the sum", fabs(total(x, n) - 1), 1e-12, 0);
    if (problem->simplex) low = -size, high = size;
    if (distance > problem->ball_radius * (1 - 1e-7)) high = size / distance;
    /* The norm is convex in the multiplier. */
    for (int turn = 0; turn < 100 && low < high; turn++) {
        real third = (high - low) / 3;
        if (least_subgradient(problem, x, gradient, low + third) <
            least_subgradient(problem, x, gradient, high - third))
            high -= third;
        else low += third;
    }
    at_most("the least subgradient", least_subgradient(problem, x, gradient, low), tolerance, size);
}

static void soak_ridges(void) {
    size_t m = draw_size(), n = draw_size(), domain = below(4);
    bool whole = chance(0.5);
    Function f = {.a = draw_table(m, n, whole), .b = NEW(double, m)};
    f.shape = below(3), f.height = draw_scale(30), f.width = domain == 3 ? 1 : draw_scale(30);
    EACH(i, m) f.b[i] = draw_signed(whole);
    double *start = NEW(double, n), *lower = NEW(double, n), *upper = NEW(double, n);
    EACH(j, n) {
        start[j] = f.width * draw_signed(whole), lower[j] = f.width * draw_signed(whole);
        upper[j] = chance(0.3) ? INFINITY : lower[j] + f.width * (double)below(4);
    }
    dualstep_minimize problem = DUALSTEP_MINIMIZE_INIT;
    problem.start = start, problem.start_length = n, problem.exact = chance(0.5);
    if (domain == 1) problem.lower = lower, problem.upper = upper;
    if (domain == 2) problem.center = lower, problem.ball_radius = f.width * decades(-1, 1);
    problem.simplex = domain == 3;
    if (domain < 3 && chance(0.4)) problem.l1 = decades(-2, 1) * f.height / f.width;
    /* The tolerance is absolute, in the units of the gradient. */
    trial.options.tolerance *= f.height / f.width;
    note("%zu x %zu, shape %d, domain %zu, l1 %g, height %g, width %g", m, n, (int)f.shape, domain,
         problem.l1, f.height, f.width);
    show_table("A", f.a);
    show("b", f.b, m), show("start", start, n), show("lower", lower, n), show("upper", upper, n);
    dualstep_solver *solver;
    START(minimize, &problem, solver);
    if (!solver) return;
    finish(solver, answer, &f);
    if (trial.tolerance_factor > 1 && trial.status == DUALSTEP_CONVERGED)
        trial.corrupted = trial.progress.residual > 10 * trial.tolerance * f.height / f.width;
    double *x = NEW(double, n);
    output(dualstep_minimize_x(solver, x, n, NULL), "x", x, n);
    require_finite("x", x, n);
    if (trial.status != DUALSTEP_CONVERGED) return;
    double *gradient = NEW(double, n);
    answer(&f, &(dualstep_request){.point = x, .gradient = gradient, .gradient_length = n});
    check(&problem, x, gradient, trial.tolerance * f.height / f.width);
}

/* f = ⟨g, d⟩ + (Σ cⱼdⱼ² + coupling (Σ dⱼ)²)/2 for d = x − solution. The constraints and the ℓ₁ term
 * balance g there, however large it is. A sample adds ⟨ξ, d⟩, where ‖ξ‖ = noise. */
typedef struct {
    size_t n;
    double *solution, *g, *curvatures, coupling, noise;
} Quadratic;

/* Also writes the gradient, unless that is null. ξ has the signs of the bits of `draw`. */
static real evaluate(const Quadratic *f, const double *x, double noise, uint64_t draw,
                     double *gradient) {
    real sum = 0, value = 0;
    EACH(j, f->n) sum += (real)x[j] - f->solution[j];
    EACH(j, f->n) {
        real d = (real)x[j] - f->solution[j], curved = f->curvatures[j] * d + f->coupling * sum;
        real linear = f->g[j] + (draw >> j % 64 & 1 ? noise : -noise) / sqrt((real)f->n);
        value += d * (linear + curved / 2);
        if (gradient) gradient[j] = (double)(linear + curved);
    }
    return value;
}

static double answer_quadratic(const void *function, const dualstep_request *request) {
    const Quadratic *f = function;
    double gradient[f->n], along = 0, noise = f->noise / sqrt((double)request->batch);
    real value = evaluate(f, request->point, noise, request->draw, gradient);
    EACH(j, request->gradient_length) request->gradient[j] = gradient[j];
    EACH(j, request->direction_length) along += gradient[j] * request->direction[j];
    return request->want == DUALSTEP_WANT_DERIVATIVE ? along : (double)value;
}

/* Draws a domain, a solution on its boundary, and a gradient of this size that makes it optimal. */
static void plant(dualstep_minimize *problem, Quadratic *f, double width, double steepness) {
    size_t n = f->n, domain = below(4);
    double *x = f->solution, *lower = NEW(double, n), *upper = NEW(double, n);
    double *normal_vector = f->g, share_active = chance(0.3) ? 1 : 0.5;
    EACH(j, n) x[j] = chance(0.3) ? 0 : width * normal();
    if (domain == 1) {
        problem->lower = lower, problem->upper = upper;
        EACH(j, n) {
            double side = !chance(share_active) ? 0 : chance(0.5) ? 1 : -1;
            lower[j] = side < 0 ? x[j] : x[j] - width * uniform(0, 2);
            upper[j] = side > 0 ? x[j] : x[j] + width * uniform(0, 2);
            normal_vector[j] = side * uniform(0, 1);
        }
    } else if (domain == 2) {
        problem->center = lower;
        EACH(j, n) {
            lower[j] = width * normal(), normal_vector[j] = (x[j] - lower[j]) / width;
            problem->ball_radius = hypot(problem->ball_radius, x[j] - lower[j]);
        }
    } else if (domain == 3) {
        problem->simplex = 1;
        EACH(j, n) x[j] = j && chance(share_active) ? 0 : uniform(0, 1);
        double sum = (double)total(x, n), level = normal();
        EACH(j, n) x[j] /= sum, normal_vector[j] = level - (x[j] == 0 ? uniform(0, 1) : 0);
    }
    if (domain == 0 || (domain < 3 && chance(0.4))) problem->l1 = steepness * decades(-1, 0);
    EACH(j, n) {
        double sign = x[j] == 0 ? uniform(-1, 1) : copysign(1, x[j]);
        f->g[j] = -steepness * normal_vector[j] - problem->l1 * sign;
    }
    note("%zu variables, domain %zu, l1 %g, steepness %g", n, domain, problem->l1, steepness);
    show("lower", lower, n), show("upper", upper, n), show("solution", x, n), show("g", f->g, n);
}

/* The objective less the optimum. `terms` gets the sizes that its rounding is relative to. */
static real excess(const Quadratic *f, double l1, const double *x, double width, real *terms) {
    real gap = evaluate(f, x, 0, 0, NULL);
    *terms = 0;
    EACH(j, f->n) {
        gap += l1 * (fabs((real)x[j]) - fabs(f->solution[j]));
        *terms += (fabs(f->g[j]) + l1) * (fabs(x[j]) + fabs(f->solution[j]) + width);
    }
    return gap;
}

static void soak_planted(void) {
    enum { GRADIENTS = 500 };
    size_t n = 1 + below(16);
    double lipschitz = draw_scale(30), modulus = lipschitz * decades(-2, -0.3);
    Quadratic f = {n, NEW(double, n), NEW(double, n), NEW(double, n), lipschitz / 2 / n, 0};
    EACH(j, n) f.curvatures[j] = chance(0.3) ? modulus : uniform(modulus, lipschitz / 2);
    dualstep_minimize problem = DUALSTEP_MINIMIZE_INIT;
    double width = decades(-1, 0.5), *start = NEW(double, n), *x = NEW(double, n);
    plant(&problem, &f, width, lipschitz * width * decades(-1, 6));
    EACH(j, n) {
        start[j] = width * normal();
        problem.radius = hypot(problem.radius, start[j] - f.solution[j]);
    }
    /* The unit of the gap. */
    double scale = lipschitz * fmax(problem.radius * problem.radius, width * width);
    if (chance(0.3)) f.noise = problem.noise = lipschitz * width * decades(-3, -1);
    problem.start = start, problem.start_length = n;
    problem.oracle = chance(0.8) ? DUALSTEP_ORACLE_VALUE : DUALSTEP_ORACLE_DERIVATIVE;
    size_t method = below(4);
    if (method == 0) trial.options.method = DUALSTEP_METHOD_GRADIENT_FREE;
    if (method == 1) {
        trial.options.method = DUALSTEP_METHOD_SIGM, problem.oracle = DUALSTEP_ORACLE_GRADIENT;
        if (chance(0.3)) problem.strong_convexity = modulus;
    }
    trial.options.lipschitz = lipschitz, trial.options.max_steps = GRADIENTS * n;
    /* Finite differences hold the subgradient to the tolerance, and the others the gap. */
    trial.options.tolerance *= method < 2 ? scale : lipschitz * width;
    note("oracle %d, lipschitz %g, noise %g", (int)problem.oracle, lipschitz, f.noise);
    show("curvatures", f.curvatures, n), show("start", start, n);
    dualstep_solver *solver;
    START(minimize, &problem, solver);
    if (!solver) return;
    finish(solver, answer_quadratic, &f);
    output(dualstep_minimize_x(solver, x, n, NULL), "x", x, n);
    require_finite("x", x, n);
    dualstep_minimize_summary summary = DUALSTEP_MINIMIZE_SUMMARY_INIT;
    require(!dualstep_minimize_get_summary(solver, &summary, NULL), "there is no summary");
    bool has_certificate = summary.method == DUALSTEP_METHOD_FINITE_DIFFERENCES && f.noise == 0;
    if (trial.status == DUALSTEP_CONVERGED) {
        double *gradient = NEW(double, n);
        evaluate(&f, x, 0, 0, gradient);
        require(has_certificate, "it has no certificate");
        require(trial.progress.residual <= trial.options.tolerance, "the residual is too large");
        check(&problem, x, gradient, trial.progress.residual);
        return;
    }

    real terms, gap = excess(&f, problem.l1, x, width, &terms);
    if (!isnan(summary.guarantee)) at_most("the gap", gap, summary.guarantee, terms);
    if (trial.options.method != DUALSTEP_METHOD_AUTO) return;
    /* No method can average k gradients to a gap much below σ²/(2μk). */
    real reachable = 1e-8 * scale + 30 * f.noise * f.noise / (modulus * GRADIENTS);
    /* Under noise, or a tolerance below rounding, reaching the optimum counts as solved. */
    if (has_certificate && trial.status != DUALSTEP_STALLED) return;
    if (at_most("the gap of auto", gap, reachable, terms)) trial.status = DUALSTEP_CONVERGED;
}

void soak_minimize(void) {
    /* The self-test corrupts claims of convergence, of the first kind. */
    if (!trial.corrupt && chance(0.4)) soak_planted();
    else soak_ridges();
}
