/* Games with constant dynamics and the built-in costs, and the linearised certificate of
 * docs/games.md. */
#include "soak.h"

enum { MOST_STATES = 4, MOST_INPUTS = 2, MOST = MOST_STATES + MOST_INPUTS };

typedef struct {
    dualstep_player description;
    size_t inputs;
    /* The end state is `drift` plus `reach` times the controls. */
    real drift[MOST_STATES];
    real (*reach)[MOST_STATES];
} Player;

typedef struct {
    real at[MOST][MOST];
} Square;

static Square times(const Square *left, const Square *right, real factor) {
    Square result = {0};
    EACH(i, MOST)
        EACH(j, MOST)
            EACH(k, MOST) result.at[i][j] += factor * left->at[i][k] * right->at[k][j];
    return result;
}

/* The exponential of width·[A B; 0 0] holds the flow of a cell and what its control adds. */
static Square flow(Table a, Table b, real width) {
    enum { HALVINGS = 8, TERMS = 12 };
    Square slope = {0}, sum = {0};
    EACH(i, a.rows)
        EACH(j, a.rows + b.columns)
            slope.at[i][j] = j < a.rows ? AT(a, i, j) : AT(b, i, j - a.rows);
    for (int term = TERMS; term > 0; term--) {
        sum = times(&slope, &sum, ldexp(width, -HALVINGS) / term);
        EACH(i, MOST) sum.at[i][i] += 1;
    }
    EACH(halving, HALVINGS) sum = times(&sum, &sum, 1);
    return sum;
}

static void integrate(Player *player, Table a, Table b, const dualstep_game *game) {
    Square cell = flow(a, b, (real)game->horizon / game->cells), rest = {0};
    size_t states = a.rows;
    player->reach = allocate(game->cells * b.columns * sizeof *player->reach);
    EACH(i, states) rest.at[i][i] = 1;
    for (size_t index = game->cells; index--;) {
        rest = times(&rest, &cell, 1);
        EACH(i, states)
            EACH(k, b.columns) {
                player->reach[index * b.columns + k][i] = rest.at[i][states + k];
                rest.at[i][states + k] = 0;
            }
    }
    EACH(i, states)
        EACH(j, states) player->drift[i] += rest.at[i][j] * player->description.start[j];
}

static Player draw_player(const dualstep_game *game, size_t states, double size) {
    Player player = {.description = DUALSTEP_PLAYER_INIT, .inputs = 1 + below(MOST_INPUTS)};
    bool whole = chance(0.5), is_cart = chance(0.3), is_bounded = chance(0.7);
    Table a = draw_table(states, states, whole), b = draw_table(states, player.inputs, whole);
    double *start = NEW(double, states), *goal = NEW(double, states);
    double *lower = NEW(double, player.inputs), *upper = NEW(double, player.inputs);
    double unit = draw_scale(9), *units = draw_units(player.inputs);
    EACH(i, states) {
        EACH(j, states) AT(a, i, j) = (is_cart ? j == i + 1 : AT(a, i, j) / 2) / game->horizon;
        EACH(k, player.inputs) AT(b, i, k) *= size / game->horizon / (unit * units[k]);
        start[i] = size * draw_signed(whole), goal[i] = size * draw_signed(whole);
    }
    EACH(k, player.inputs) {
        upper[k] = unit * units[k] * draw_positive(whole);
        lower[k] = chance(0.7) ? -upper[k] : chance(0.8) ? 0 : upper[k];
    }
    if (is_bounded) player.description.lower = lower, player.description.upper = upper;
    if (!is_bounded || chance(0.5))
        player.description.effort =
            decades(-3, 2) * game->chase * pow(size / unit, 2) / game->horizon;
    player.description.dynamics = as_dense(a), player.description.inputs = as_dense(b);
    player.description.start = start, player.description.goal = goal;
    note("%s%s", is_bounded ? "bounded" : "free",
         player.description.effort ? "" : " without effort");
    show_table("A", a), show_table("B", b);
    show("start", start, states), show("goal", goal, states);
    show("lower", player.description.lower, player.inputs),
        show("upper", player.description.upper, player.inputs);
    show("effort", &player.description.effort, 1);
    integrate(&player, a, b, game);
    return player;
}

static real *end_state(const Player *player, size_t cells, const double *controls) {
    real *end = NEW(real, MOST_STATES);
    EACH(i, MOST_STATES) {
        end[i] = player->drift[i];
        EACH(k, cells * player->inputs) end[i] += player->reach[k][i] * controls[k];
    }
    return end;
}

/* Returns the player's effort, and adds what it gains by deviating if its end state costs `slope`.
 */
static real deviate(const Player *player, const dualstep_game *game, const double *controls,
                    const real *slope, real *gain, real *terms) {
    real effort = player->description.effort * game->horizon / game->cells, paid = 0;
    EACH(k, game->cells * player->inputs) {
        real u = controls[k], price = 0, lower = -INFINITY, upper = INFINITY;
        if (player->description.lower) lower = player->description.lower[k % player->inputs];
        if (player->description.upper) upper = player->description.upper[k % player->inputs];
        at_most("a control's excess", fmax(lower - u, u - upper), 0, fabs(u));
        EACH(i, MOST_STATES) price += slope[i] * player->reach[k][i];
        real best = fmin(fmax(price == 0 ? 0 : -price / effort, lower), upper);
        *gain += (u - best) * (price + effort * (u + best) / 2);
        *terms += fabs(price * u), paid += effort * u * u / 2;
    }
    return paid;
}

static void check(const dualstep_game *game, const Player players[2], size_t states,
                  const double *u, const double *v) {
    real *x = end_state(&players[0], game->cells, u), *y = end_state(&players[1], game->cells, v);
    real slopes[2][MOST_STATES] = {{0}}, payoff = 0, gap = 0, terms = 0, chase = game->chase;
    real near = game->pursuer->goal_weight, far = game->evader->goal_weight;
    EACH(i, states) {
        real apart = x[i] - y[i], own = x[i] - game->pursuer->goal[i];
        real other = y[i] - game->evader->goal[i];
        payoff += (chase * apart * apart + near * own * own - far * other * other) / 2;
        terms += (chase + near + far) * (x[i] * x[i] + y[i] * y[i] + own * own + other * other);
        slopes[0][i] = chase * apart + near * own, slopes[1][i] = chase * apart + far * other;
    }
    payoff += deviate(&players[0], game, u, slopes[0], &gap, &terms);
    payoff -= deviate(&players[1], game, v, slopes[1], &gap, &terms);
    /* The default scale takes in the first payoff, which is no output. */
    real threshold = game->payoff_scale ? trial.tolerance * game->payoff_scale
                                        : trial.progress.gap_threshold / trial.tolerance_factor;
    at_most("the gap", gap, threshold, terms);
    at_most("the payoff's error", fabs(trial.progress.objective - payoff), threshold, terms);
}

void soak_game(void) {
    dualstep_game game = DUALSTEP_GAME_INIT;
    size_t states = 1 + below(MOST_STATES);
    double size = draw_scale(30);
    game.horizon = draw_scale(9), game.chase = draw_scale(30), game.cells = 1 + below(12);
    note("%zu states, %zu cells", states, game.cells);
    Player players[2];
    EACH(side, 2) players[side] = draw_player(&game, states, size);
    players[0].description.goal_weight = chance(0.5) ? 0 : game.chase * decades(-2, 2);
    players[1].description.goal_weight = game.chase * (1 + decades(-2, 2));
    game.pursuer = &players[0].description, game.evader = &players[1].description;
    if (chance(0.5)) game.payoff_scale = game.evader->goal_weight * size * size;
    double numbers[] = {game.horizon, game.chase, game.pursuer->goal_weight,
                        game.evader->goal_weight};
    show("horizon, chase, pursuer_weight, evader_weight", numbers, COUNT(numbers));
    if (game.pursuer->effort > 0 && game.evader->effort > 0)
        MAYBE_METHOD(DUALSTEP_METHOD_DUAL_EXTRAPOLATION);
    else if (game.pursuer->lower && game.evader->lower) MAYBE_METHOD(DUALSTEP_METHOD_DUAL_AVERAGES);
    dualstep_solver *solver;
    START(game, &game, solver);
    if (!solver || finish(solver, NULL, NULL) != DUALSTEP_CONVERGED) return;
    size_t pursuers = game.cells * players[0].inputs, evaders = game.cells * players[1].inputs;
    double *u = NEW(double, pursuers), *v = NEW(double, evaders);
    output(dualstep_game_controls(solver, u, pursuers, v, evaders, NULL), "u", u, pursuers);
    show("v", v, evaders);
    check(&game, players, states, u, v);
}
