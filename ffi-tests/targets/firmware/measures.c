/* The problems that are built on transport, on three points of a line. */
#include <string.h>

#include "solves.h"

static const double WEIGHTS[2][3] = {{.5, .3, .2}, {.5, .3, .2}}, REG = 0.5;
static const double SQUARES[3][3] = {{0, 1, 4}, {1, 0, 1}, {4, 1, 0}};
static const dualstep_matrix WITHIN = DENSE(SQUARES, 3, 3);

/* The same points, moved by one half. */
static const double SHIFTED[3][3] = {{.25, 2.25, 6.25}, {.25, .25, 2.25}, {2.25, .25, .25}};
static const dualstep_matrix ACROSS = DENSE(SHIFTED, 3, 3);

/* A shift costs its square. */
void approximate_transport(void) {
    static const dualstep_approximate_transport problem = {
        .size = sizeof problem, WEIGHTS[0], 3, WEIGHTS[1], 3, &ACROSS, .eps = 0.01};
    static dualstep_transport_summary summary = DUALSTEP_TRANSPORT_SUMMARY_INIT;
    START(approximate_transport, &problem, NULL);
    EXPECT(finish() == DUALSTEP_CONVERGED);
    EXPECT(dualstep_approximate_transport_get_summary(solver, &summary, &error) == DUALSTEP_OK);
    EXPECT_CLOSE(summary.cost, 0.25, 0.01);
}

void exact_transport(void) {
    static const dualstep_exact_transport problem = {
        .size = sizeof problem, WEIGHTS[0], 3, WEIGHTS[1], 3, .cost = &ACROSS};
    static dualstep_transport_summary summary = DUALSTEP_TRANSPORT_SUMMARY_INIT;
    START(exact_transport, &problem, NULL);
    EXPECT(finish() == DUALSTEP_CONVERGED);
    EXPECT(dualstep_exact_transport_get_summary(solver, &summary, &error) == DUALSTEP_OK);
    EXPECT_CLOSE(summary.cost, 0.25, 1e-15);
}

/* A shift keeps the order. */
void assignment(void) {
    static const dualstep_assignment problem = {sizeof problem, .cost = &ACROSS};
    static size_t rows[3], columns[3];
    START(assignment, &problem, NULL);
    EXPECT(finish() == DUALSTEP_CONVERGED);
    EXPECT(dualstep_assignment_pairs(solver, rows, columns, 3, &error) == DUALSTEP_OK);
    for (size_t k = 0; k < 3; k++) EXPECT(rows[k] == k && columns[k] == k);
}

void sinkhorn_divergence(void) {
    static const dualstep_sinkhorn_divergence problem = {.size = sizeof problem,
                                                         WEIGHTS[0],
                                                         3,
                                                         WEIGHTS[1],
                                                         3,
                                                         &ACROSS,
                                                         .reg = 0.5,
                                                         .source_cost = &WITHIN,
                                                         .target_cost = &WITHIN};
    static double value;
    START(sinkhorn_divergence, &problem, NULL);
    EXPECT(finish() == DUALSTEP_CONVERGED);
    EXPECT(dualstep_sinkhorn_divergence_value(solver, &value, &error) == DUALSTEP_OK);
    EXPECT_CLOSE(value, 0.25, 1e-5);
}

/* The barycenter of equal measures is that measure, blurred by the Gibbs kernel. */
static void expect_the_blur(const double *x) {
    for (int j = 0; j < 3; j++) {
        double expected = 0;
        for (int i = 0; i < 3; i++) {
            double total = 0;
            for (int k = 0; k < 3; k++) total += exp(-SQUARES[i][k] / REG);
            expected += WEIGHTS[0][i] * exp(-SQUARES[i][j] / REG) / total;
        }
        EXPECT_CLOSE(x[j], expected, 1e-5);
    }
}

void barycenter(void) {
    static const dualstep_matrix measures = DENSE(WEIGHTS, 2, 3);
    static const dualstep_barycenter problem = {sizeof problem, &measures, &WITHIN, .reg = 0.5};
    static double x[3];
    START(barycenter, &problem, NULL);
    EXPECT(finish() == DUALSTEP_CONVERGED);
    EXPECT(dualstep_barycenter_x(solver, x, 3, &error) == DUALSTEP_OK);
    expect_the_blur(x);
}

/* Its one neighbour has the same measure, and so sends the same messages. */
void barycenter_agent(void) {
    static const dualstep_barycenter_agent agent = {.size = sizeof agent,
                                                    .agents = 2,
                                                    .neighbours = 1,
                                                    .support = 3,
                                                    .reg = 0.5,
                                                    .measure = WEIGHTS[0],
                                                    3,
                                                    &WITHIN,
                                                    .laplacian_norm = 2};
    static const dualstep_options options = {sizeof options, .max_steps = 10};
    static dualstep_request request = DUALSTEP_REQUEST_INIT;
    static double x[3];
    START(barycenter_agent, &agent, &options);
    while (finish() == DUALSTEP_REQUEST) {
        EXPECT(dualstep_get_request(solver, &request) == DUALSTEP_OK);
        memcpy(request.gradient, request.point, request.point_length * sizeof(double));
        EXPECT(dualstep_reply(solver, 0, &error) == DUALSTEP_OK);
    }
    EXPECT(dualstep_barycenter_agent_x(solver, x, 3, &error) == DUALSTEP_OK);
    expect_the_blur(x);
}
