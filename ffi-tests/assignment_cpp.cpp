// The C++ layer of assignments, lines and slices.
#include "check.h"

#include <dualstep.hpp>

static const double COST[] = {4, 1, 9, 2, 0, 5};

static void an_assignment_gives_its_pairs_and_its_proof() {
    dualstep::Assignment problem(dualstep::matrix(COST, 2, 3));
    dualstep::AssignmentSolver solver;
    size_t rows[2], columns[2];
    double f[2], g[3];
    dualstep_assignment_summary summary;
    REQUIRE(!solver.init(problem) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK(!solver.pairs(rows, columns, 2) && columns[0] == 1 && columns[1] == 0);
    CHECK(!solver.potentials(f, g) && f[0] + f[1] + g[0] + g[1] + g[2] == 3);
    CHECK(!solver.summary(summary) && summary.pairs == 2);
    problem.maximize = true;
    CHECK(!solver.update(problem) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK_CLOSE(solver.progress().objective, 11, 0);
}

static void a_batch_solves_in_a_block_of_its_own() {
    const dualstep_matrix all[] = {dualstep::matrix(COST, 2, 3), dualstep::matrix(COST, 1, 3)};
    int32_t statuses[2];
    double costs[2];
    size_t rows[3], columns[3];
    dualstep::AssignmentBatch batch(all);
    batch.statuses = statuses, batch.costs = costs;
    batch.rows = rows, batch.columns = columns, batch.pairs = 3;
    CHECK(!batch.solve() && costs[0] == 3 && costs[1] == 1);
}

static void points_on_a_line_are_coupled_in_order() {
    const double x[] = {3, 0}, y[] = {1, 5};
    dualstep::LineTransportSolver solver;
    size_t rows[3], columns[3], count;
    double masses[3], f[2], g[2];
    REQUIRE(!solver.init({x, y}) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK(!solver.plan(rows, columns, masses, 3, count) && count == 2);
    CHECK(rows[0] == 1 && columns[0] == 0 && masses[0] == 0.5);
    CHECK(!solver.potentials(f, g) && f[0] + f[1] + g[0] + g[1] == 5);
}

static void slices_along_the_axes_have_their_closed_form() {
    const double x[] = {0, 0}, y[] = {1, 7}, axes[] = {1, 0, 0, 1};
    const dualstep_matrix directions = dualstep::matrix(axes, 2, 2);
    dualstep::SlicedWasserstein problem(dualstep::matrix(x, 1, 2), dualstep::matrix(y, 1, 2));
    problem.directions = &directions, problem.gradients = true;
    dualstep::SlicedWassersteinSolver solver;
    double in_x[2], in_y[2];
    REQUIRE(!solver.init(problem) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK_CLOSE(solver.progress().objective, 5, 1e-14);
    CHECK(!solver.point_gradients(dualstep::output(in_x, 1, 2), dualstep::output(in_y, 1, 2)));
    CHECK_CLOSE(in_x[0], -0.1, 1e-15);
    CHECK_CLOSE(in_y[1], 0.7, 1e-15);
}

int main() {
    RUN(an_assignment_gives_its_pairs_and_its_proof);
    RUN(a_batch_solves_in_a_block_of_its_own);
    RUN(points_on_a_line_are_coupled_in_order);
    RUN(slices_along_the_axes_have_their_closed_form);
    return check_summary();
}
