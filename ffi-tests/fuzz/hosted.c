/* The problems that ask their host: custom ones, minimisation and games. */
#include "problems.h"

#include <math.h>

static const void *describe_custom(shape *sizes) {
    dualstep_custom it = DUALSTEP_CUSTOM_INIT;
    size_t cone_rows = 0;
    it.variables = sizes->columns = dimension();
    it.equalities = sometimes() ? 0 : dimension();
    it.inequalities = often() ? dimension() : 0;
    if (sometimes()) it.cones = draw_cones(&it.cone_count, &cone_rows);
    sizes->rows = it.equalities + it.inequalities + cone_rows;
    it.warm = optional_vector(sizes->rows, SIGNED, READ);
    it.metric = optional_vector(sizes->rows, POSITIVE, READ);
    it.objective_scale = optional(1);
    it.equality_scale = optional(1);
    it.inequality_scale = optional(1);
    it.noise = seldom() ? number(0.1) : 0;
    it.accuracy = it.noise ? number(0.1) : optional(0.1);
    return described(&it);
}

static void use_custom(dualstep_solver *solver, const shape *sizes) {
    if (often()) READ_VECTOR(dualstep_custom_x, solver, sizes->columns, FINITE);
    else READ_VECTOR(dualstep_custom_multipliers, solver, sizes->rows, FINITE);
}

USUAL_PROBLEM(custom, false, dualstep_custom_update);

static const void *describe_minimize(shape *sizes) {
    dualstep_minimize it = DUALSTEP_MINIMIZE_INIT;
    size_t n = it.start_length = sizes->columns = dimension();
    it.start = vector(n, often() ? SIGNED : POSITIVE, READ);
    it.oracle = often() ? constant(3) : 0;
    unsigned domain = often() ? below(4) : 0;
    it.setup = !sometimes() ? 0
               : seldom()   ? constant(3)
               : domain     ? DUALSTEP_SETUP_ENTROPY
                            : DUALSTEP_SETUP_L1;
    if (domain == 1 || rarely()) {
        const double *inside = draw_numbers(n, SIGNED);
        it.lower = bounds(inside, n, -1, all(n), n, BORROWED);
        it.upper = bounds(inside, n, 1, all(n), n, BORROWED);
    }
    if (domain == 2) {
        it.center = vector(n, SIGNED, BORROWED);
        it.ball_radius = number(2);
    }
    it.simplex = domain == 3;
    it.exact = often();
    it.l1 = !it.oracle || seldom() ? optional(0.1) : 0;
    it.radius = sometimes() ? 0 : number(4);
    it.strong_convexity = optional(0.5);
    it.noise = optional(0.1);
    it.bias = optional(1e-3);
    it.batch = seldom() ? huge_count() : below(3);
    it.batch_scale = optional(0.5);
    it.exponent = seldom() ? number(1) : 0;
    it.risk = seldom() ? number(0.1) : 0;
    it.smoothing = optional(1e-3);
    it.step_scale = optional(1);
    return described(&it);
}

static void use_minimize(dualstep_solver *solver, const shape *sizes) {
    switch (below(3)) {
    case 0:
        converged = true; /* Its x is promised to be finite at any time. */
        READ_VECTOR(dualstep_minimize_x, solver, sizes->columns, FINITE);
        break;
    case 1:
        READ_VECTOR(dualstep_minimize_latest, solver, sizes->columns, FINITE);
        break;
    default:
        READ_SUMMARY(dualstep_minimize_get_summary, dualstep_minimize_summary, solver, guarantee,
                     lipschitz, ANY);
    }
}

USUAL_PROBLEM(minimize, false, dualstep_minimize_update);

static const dualstep_matrix *samples(size_t rows, size_t columns, size_t cells) {
    rows = misstated(sometimes() ? rows * (2 * cells + 1) : rows);
    return dense(draw_table(rows, columns, SIGNED), BORROWED);
}

/* `sizes` gets the number of states and of controls. */
static const dualstep_player *draw_player(size_t cells, size_t seen, double weight,
                                          size_t sizes[2]) {
    dualstep_player it = DUALSTEP_PLAYER_INIT;
    bool observes = sometimes();
    size_t states = sizes[0] = misstated(observes ? 1 + below(6) : seen);
    size_t controls = sizes[1] = misstated(1 + below(3));
    it.dynamics = samples(states, states, cells);
    it.inputs = samples(states, controls, cells);
    it.start = vector(states, SIGNED, BORROWED);
    if (observes) it.observed = dense(draw_table(seen, states, SIGNED), BORROWED);
    bool boxed = often();
    const double *inside = draw_numbers(controls, SIGNED);
    if (boxed) {
        double *lower = draw_numbers(controls, POSITIVE);
        for (size_t k = 0; k < controls; k++) lower[k] = -lower[k];
        it.lower = copy_for_library(lower, all(controls), controls, BORROWED);
        it.upper = vector(controls, NOT_NEGATIVE, BORROWED);
    } else {
        it.lower = bounds(inside, controls, -1, all(controls), controls, BORROWED);
        it.upper = bounds(inside, controls, 1, all(controls), controls, BORROWED);
    }
    it.effort = boxed && often() ? 0 : number(1);
    it.goal = optional_vector(seen > states ? seen : states, SIGNED, BORROWED);
    it.goal_weight = number(weight);
    it.modulus = often() ? number(1) : 0;
    it.slope = often() ? number(8) : 0;
    return described(&it);
}

static const void *describe_game(shape *sizes) {
    dualstep_game it = DUALSTEP_GAME_INIT;
    it.cells = dimension() % 40;
    sizes->rows = it.cells ? it.cells : 100;
    sizes->columns = misstated(1 + below(4));
    it.pursuer = draw_player(sizes->rows, sizes->columns, 0.5, sizes->other);
    it.evader = draw_player(sizes->rows, sizes->columns, 4, sizes->other + 2);
    it.horizon = number(1);
    it.chase = optional(1);
    it.running = setting(3);
    it.host_terminal = sometimes();
    it.damping = optional(1);
    it.balance = optional(0.25);
    it.payoff_scale = optional(1);
    return described(&it);
}

static void use_game(dualstep_solver *solver, const shape *sizes) {
    size_t cells = sizes->rows, u = cells * sizes->other[1], v = cells * sizes->other[3];
    size_t x = (cells + 1) * sizes->other[0], y = (cells + 1) * sizes->other[2];
    switch (below(5)) {
    case 0:
        READ_PAIR(dualstep_game_controls, solver, u, v, FINITE);
        break;
    case 1:
        READ_PAIR(dualstep_game_mean_controls, solver, u, v, ANY);
        break;
    case 2:
        READ_PAIR(dualstep_game_multipliers, solver, sizes->columns, sizes->columns, ANY);
        break;
    case 3:
        READ_PAIR(dualstep_game_paths, solver, x, y, ANY);
        break;
    default:
        READ_SUMMARY(dualstep_game_get_summary, dualstep_game_summary, solver, running_gap,
                     latest_gap, ANY);
    }
}

USUAL_PROBLEM(game, false, dualstep_game_update);

/* The host's matrix. Its right-hand side is the first column, and so within reach. */
static double entry(size_t row, size_t column) { return (double)((7 * row + 3 * column) % 5) / 4; }

/* Of f(x) = |x|^2 / 2. */
static double answer_dual(const dualstep_request *ask, size_t variables) {
    double value = 0;
    for (size_t i = 0; i < ask->gradient_length; i++) ask->gradient[i] = entry(i, 0);
    for (size_t i = 0; i < ask->point_length; i++) value += ask->point[i] * entry(i, 0);
    for (size_t j = 0; j < variables; j++) {
        double x = 0;
        for (size_t i = 0; i < ask->point_length; i++) x -= entry(i, j) * ask->point[i];
        for (size_t i = 0; i < ask->gradient_length; i++) ask->gradient[i] -= entry(i, j) * x;
        if (j < ask->primal_length) ask->primal[j] = x;
        value += x * x / 2;
    }
    return value;
}

static double answer_products(const dualstep_request *ask) {
    bool residual = ask->want == DUALSTEP_WANT_PRIMAL_VALUE;
    double value = 0;
    for (size_t i = 0; i < ask->gradient_length; i++) {
        double sum = 0;
        for (size_t j = 0; j < ask->point_length; j++) sum += entry(i, j) * ask->point[j];
        ask->gradient[i] = residual ? entry(i, 0) - sum : sum;
    }
    for (size_t j = 0; j < ask->primal_length; j++) {
        ask->primal[j] = 0;
        for (size_t i = 0; i < ask->point_length; i++)
            ask->primal[j] += entry(i, j) * ask->point[i];
    }
    for (size_t j = 0; residual && j < ask->point_length; j++)
        value += ask->point[j] * ask->point[j] / 2;
    return value;
}

/* Of a sum of squares with unlike weights. */
static double answer_function(const dualstep_request *ask) {
    double value = 0, derivative = 0;
    for (size_t j = 0; j < ask->point_length; j++) {
        double miss = ask->point[j] - entry(1, j), slope = (1 + entry(2, j)) * miss;
        value += slope * miss / 2;
        if (j < ask->gradient_length) ask->gradient[j] = slope;
        if (j < ask->direction_length) derivative += slope * ask->direction[j];
    }
    return ask->want == DUALSTEP_WANT_DERIVATIVE ? derivative : value;
}

double answer(const dualstep_request *ask, const shape *sizes) {
    switch (ask->want) {
    case DUALSTEP_WANT_DUAL_VALUE:
    case DUALSTEP_WANT_DUAL_GRADIENT:
        return answer_dual(ask, sizes->columns);
    case DUALSTEP_WANT_PRIMAL_VALUE:
    case DUALSTEP_WANT_PRODUCT:
    case DUALSTEP_WANT_TRANSPOSED_PRODUCT:
        return answer_products(ask);
    case DUALSTEP_WANT_CONTROLS:
    case DUALSTEP_WANT_END_STATES:
        for (size_t k = 0; k < ask->primal_length; k++)
            ask->primal[k] =
                tanh(ask->want == DUALSTEP_WANT_CONTROLS ? ask->point[k] : -ask->point[k]);
        return 0;
    case DUALSTEP_WANT_MARGINAL:
        for (size_t k = 0; k < ask->primal_length; k++)
            ask->primal[k] = 1 / (double)ask->primal_length;
        return 0;
    case DUALSTEP_WANT_EXCHANGE:
        for (size_t k = 0; k < ask->gradient_length; k++)
            ask->gradient[k] = ask->point[(k + 1) % ask->point_length];
        return 0;
    default:
        return answer_function(ask);
    }
}
