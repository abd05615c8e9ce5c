// The C++ layer of exact transport, on two sources and two targets.
#include "check.h"

#include <dualstep.hpp>

static const double A[] = {3, 1}, B[] = {2, 2}, COST[] = {0, 1, 2, 0};

static void a_solver_follows_its_data() {
    dualstep::ExactTransport problem(A, B, dualstep::matrix(COST, 2, 2));
    dualstep::ExactTransportSolver solver;
    dualstep_transport_summary summary;
    double plan[4], f[2], g[2], values[3];
    size_t rows[3], columns[3], count;
    REQUIRE(!solver.init(problem));
    CHECK_CODE(solver.solve(), DUALSTEP_CONVERGED);
    CHECK(!solver.plan(dualstep::output(plan, 2, 2)) && plan[0] == 2 && plan[1] == 1);
    CHECK(!solver.plan_entries(0, rows, columns, values, 3, count) && count == 3);
    CHECK(!solver.potentials(f, g));
    CHECK_CLOSE(f[0] + g[1], 1, 1e-14);
    CHECK(!solver.set_weights(B, A) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK(!solver.summary(summary) && summary.cost == 2);
    CHECK(!solver.update(problem) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK(!solver.summary(summary) && summary.cost == 1);
    problem.mass = 3;
    CHECK(!solver.init(problem) && solver.solve() == DUALSTEP_CONVERGED);
    CHECK(!solver.summary(summary) && summary.cost == 0);
}

static void a_batch_shares_its_cost() {
    const size_t sizes[] = {2, 2};
    const double sources[] = {3, 1, 1, 3};
    int32_t statuses[2];
    double costs[2];
    dualstep::ExactTransportBatch batch(sizes, sizes, sources, B, COST, statuses);
    batch.costs = costs;
    CHECK(!batch.solve() && statuses[1] == DUALSTEP_CONVERGED && costs[0] == 1 && costs[1] == 2);
}

int main() {
    RUN(a_solver_follows_its_data);
    RUN(a_batch_shares_its_cost);
    return check_summary();
}
