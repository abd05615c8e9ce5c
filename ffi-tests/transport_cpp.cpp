// The C++ layer: ownership, moves, refusals and views.
#include "check.h"

#include <array>
#include <dualstep.hpp>
#include <vector>

static const std::vector<double> a{.5, .3, .2};
static const std::array<double, 4> b{.1, .2, .3, .4};
static const float cost[] = {0, 1, 2, 3, 1, 0, 1, 2, 4, 1, 0, 1};
static const dualstep::Transport problem(a, b, dualstep::matrix(cost, 3, 4), 0.5);

static_assert(!std::is_copy_constructible_v<dualstep::TransportSolver>);
static_assert(std::is_nothrow_move_constructible_v<dualstep::TransportSolver>);
static_assert(!std::is_convertible_v<std::vector<double>, dualstep::Span<const double>>);
static_assert(!std::is_convertible_v<const std::vector<double> &, dualstep::Span<double>>);

// The layer's blocks are this program's only array allocations.
static int live_blocks;
static bool out_of_memory;

void *operator new[](size_t bytes, const std::nothrow_t &) noexcept {
    return out_of_memory ? nullptr : (live_blocks++, malloc(bytes));
}
void operator delete[](void *block) noexcept { live_blocks--, free(block); }
void operator delete[](void *block, size_t) noexcept { live_blocks--, free(block); }

static void check_solves(dualstep::TransportSolver &solver) {
    dualstep_transport_summary summary;
    double plan[12], f[3], g[4];
    CHECK_CODE(solver.solve(), DUALSTEP_CONVERGED);
    CHECK(!solver.summary(summary) && !solver.potentials(f, g));
    CHECK(!solver.plan(dualstep::output(plan, 3, 4, 1, 3)));
    CHECK_CLOSE(solver.progress().objective, 0.210254697589, 1e-5);
    CHECK_CLOSE(summary.cost, 1.305571863702, 1e-5);
    CHECK_RELATIVE(plan[1 + 2 * 3], exp((f[1] + g[2] - cost[1 * 4 + 2]) / 0.5), 1e-12);
}

static void its_own_block_moves_with_it_and_is_freed() {
    {
        dualstep::TransportSolver first;
        CHECK(!first.init(problem) && !first.init(problem));
        CHECK(live_blocks == 1);
        CHECK_CODE(first.step(), DUALSTEP_RUNNING);
        dualstep::TransportSolver second = std::move(first);
        CHECK_CODE(first.step(), DUALSTEP_ERROR_POINTER);
        CHECK_CODE(first.progress().status, DUALSTEP_ERROR_POINTER);
        check_solves(second);
    }
    CHECK(live_blocks == 0);
}

static void a_callers_block_needs_no_allocation() {
    static unsigned char block[1 << 14];
    size_t bytes = 0;
    dualstep::TransportSolver solver;
    CHECK(!solver.workspace_size(problem, {}, bytes) && bytes <= sizeof block);
    CHECK_CODE(solver.init(problem, {}, block, bytes - 1).code, DUALSTEP_ERROR_BLOCK);
    CHECK(!solver.init(problem, {}, block, bytes));
    check_solves(solver);
    CHECK(live_blocks == 0);
}

static void a_refusal_leaves_the_solver_as_it_was() {
    dualstep::TransportSolver solver;
    dualstep::Transport invalid = problem;
    invalid.reg = -1;
    CHECK(!solver.init(problem));
    dualstep::Error error = solver.init(invalid);
    CHECK_REFUSED(error.code, error, DUALSTEP_ERROR_VALUE, "reg", -1);
    out_of_memory = true;
    CHECK_CODE(solver.init(problem).code, DUALSTEP_ERROR_BLOCK);
    out_of_memory = false;
    CHECK_CODE(solver.set_weights(b, a).code, DUALSTEP_ERROR_SHAPE);
    CHECK_CODE(solver.reply(0).code, DUALSTEP_ERROR_NO_REQUEST);
    CHECK(solver.request().point_length == 0 && live_blocks == 1);
    check_solves(solver);
}

static void limits_and_new_data() {
    dualstep::Options options;
    options.max_steps = 2;
    dualstep::Transport blurred = problem;
    blurred.reg = 0.7;
    dualstep::TransportSolver solver;
    CHECK(!solver.init(blurred, options));
    CHECK_CODE(solver.advance(5), DUALSTEP_STEP_LIMIT);
    CHECK_CODE(solver.certify(), DUALSTEP_STEP_LIMIT);
    CHECK(!solver.set_limits(1e-8) && !solver.update(problem));
    check_solves(solver);
    CHECK(solver.progress().residual <= 1e-8);
}

int main() {
    RUN(its_own_block_moves_with_it_and_is_freed);
    RUN(a_callers_block_needs_no_allocation);
    RUN(a_refusal_leaves_the_solver_as_it_was);
    RUN(limits_and_new_data);
    return check_summary();
}
