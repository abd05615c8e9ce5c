/* Assignments through C. The products (i + 1)(j + 1) are cheapest in opposite order. */
#include "check.h"

enum { ROWS = 5, COLUMNS = 3 };

static double products[ROWS][COLUMNS];
static char block[1 << 15];

static dualstep_matrix first_rows(size_t rows) {
    for (size_t i = 0; i < ROWS; i++)
        for (size_t j = 0; j < COLUMNS; j++) products[i][j] = (double)((i + 1) * (j + 1));
    return (dualstep_matrix){sizeof(dualstep_matrix), .rows = rows, .columns = COLUMNS,
                             .values = products};
}

static void both_senses_have_their_closed_form(void) {
    dualstep_matrix cost = first_rows(ROWS);
    dualstep_assignment problem = {sizeof problem, .cost = &cost};
    dualstep_solver *solver;
    START_IN_GARBAGE(assignment, &problem, NULL, block, &solver);
    for (; problem.maximize < 2; problem.maximize++) {
        size_t rows[COLUMNS], columns[COLUMNS];
        double f[ROWS], g[COLUMNS];
        CHECK(!dualstep_assignment_update(solver, &problem, NULL));
        CHECK_CODE(dualstep_solve(solver), DUALSTEP_CONVERGED);
        CHECK(!dualstep_assignment_pairs(solver, rows, columns, COLUMNS, NULL));
        for (size_t k = 0; k < COLUMNS; k++)
            CHECK(problem.maximize ? rows[k] == k + 2 && columns[k] == k
                                   : rows[k] == k && columns[k] == 2 - k);
        CHECK(!dualstep_assignment_potentials(solver, f, ROWS, g, COLUMNS, NULL));
        double bound = f[0] + f[1] + f[2] + f[3] + f[4] + g[0] + g[1] + g[2];
        CHECK_CLOSE(bound, problem.maximize ? 26 : 10, 0);
    }
}

static void a_column_without_rows_is_named(void) {
    dualstep_matrix cost = first_rows(ROWS);
    for (size_t i = 0; i < ROWS; i++) products[i][1] = INFINITY;
    dualstep_assignment problem = {sizeof problem, .cost = &cost};
    dualstep_assignment_summary summary = DUALSTEP_ASSIGNMENT_SUMMARY_INIT;
    dualstep_solver *solver;
    START_IN_GARBAGE(assignment, &problem, NULL, block, &solver);
    CHECK_CODE(dualstep_solve(solver), DUALSTEP_INFEASIBLE);
    CHECK(!dualstep_assignment_get_summary(solver, &summary, NULL));
    CHECK(summary.infeasible_row == -1 && summary.infeasible_column == 1);

    dualstep_error error = DUALSTEP_ERROR_INIT;
    problem.maximize = 1;
    CHECK_REFUSED(dualstep_assignment_update(solver, &problem, &error), error, DUALSTEP_ERROR_VALUE,
                  "cost", 0);
}

static void a_batch_takes_any_sizes(void) {
    dualstep_matrix all[] = {first_rows(2), first_rows(0), first_rows(ROWS)};
    int32_t statuses[3];
    double costs[3];
    size_t rows[5], columns[5];
    dualstep_assignment_batch batch = {sizeof batch, all, 3, 0, statuses, costs, rows, columns, 5};
    CHECK(!dualstep_assignment_batch_solve(&batch, NULL, NULL, block, sizeof block, NULL));
    CHECK(!statuses[0] && !statuses[1] && !statuses[2]);
    CHECK(costs[0] == 4 && costs[1] == 0 && costs[2] == 10);
    CHECK(!memcmp(columns, (size_t[]){1, 0, 2, 1, 0}, sizeof columns));

    dualstep_error error = DUALSTEP_ERROR_INIT;
    products[4][0] = NAN;
    CHECK_REFUSED(dualstep_assignment_batch_solve(&batch, NULL, NULL, block, sizeof block, &error),
                  error, DUALSTEP_ERROR_VALUE, "cost", 2);
}

int main(void) {
    RUN(both_senses_have_their_closed_form);
    RUN(a_column_without_rows_is_named);
    RUN(a_batch_takes_any_sizes);
    return check_summary();
}
