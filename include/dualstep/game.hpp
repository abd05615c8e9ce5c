// Linear differential games. Include <dualstep.hpp>.
#ifndef DUALSTEP_GAME_HPP
#define DUALSTEP_GAME_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_player that holds the descriptions of its matrices. The arrays stay borrowed.
struct Player : dualstep_player {
    dualstep_matrix dynamics, inputs;
    // The observation matrix. While its values are null, the payoff depends on the whole state.
    dualstep_matrix observed = DUALSTEP_MATRIX_INIT;

    Player(const dualstep_matrix &a, const dualstep_matrix &b, const double *state) noexcept
        : dualstep_player(DUALSTEP_PLAYER_INIT), dynamics(a), inputs(b) {
        start = state;
    }

    // The C struct, which points into this object.
    dualstep_player c() const noexcept {
        dualstep_player description = *this;
        description.dynamics = &dynamics;
        description.inputs = &inputs;
        description.observed = observed.values ? &observed : nullptr;
        return description;
    }
};

// A dualstep_game that holds its players.
struct Game : dualstep_game {
    Player pursuer, evader;

    Game(const Player &minimiser, const Player &maximiser, double duration) noexcept
        : dualstep_game(DUALSTEP_GAME_INIT), pursuer(minimiser), evader(maximiser) {
        horizon = duration;
    }

    // The C struct, with those of the players. It points into this object.
    struct Description : dualstep_game {
        dualstep_player players[2];

        explicit Description(const Game &game) noexcept
            : dualstep_game(game), players{game.pursuer.c(), game.evader.c()} {
            pursuer = &players[0];
            evader = &players[1];
        }
        Description(const Description &) = delete;
    };

    Description c() const noexcept { return Description(*this); }
};

// Each reader takes an array for the pursuer and one for the evader.
class GameSolver : public detail::SolverFor<Game, dualstep_game_size, dualstep_game_init> {
public:
    Error update(const Game &problem) noexcept {
        auto description = problem.c();
        return call(dualstep_game_update, &description);
    }

    Error controls(Span<double> u, Span<double> v) noexcept {
        return call(dualstep_game_controls, u.data, u.length, v.data, v.length);
    }

    Error mean_controls(Span<double> u, Span<double> v) noexcept {
        return call(dualstep_game_mean_controls, u.data, u.length, v.data, v.length);
    }

    Error multipliers(Span<double> mu, Span<double> lambda) noexcept {
        return call(dualstep_game_multipliers, mu.data, mu.length, lambda.data, lambda.length);
    }

    Error paths(Span<double> x, Span<double> y) noexcept {
        return call(dualstep_game_paths, x.data, x.length, y.data, y.length);
    }

    Error summary(dualstep_game_summary &into) noexcept {
        into = DUALSTEP_GAME_SUMMARY_INIT;
        return call(dualstep_game_get_summary, &into);
    }
};

} // namespace dualstep

#endif
