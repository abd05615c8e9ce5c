/* A transport problem as the checker sees it. */
#ifndef SOAK_TRANSPORT_H
#define SOAK_TRANSPORT_H

#include "cost.h"

typedef enum { BALANCED, PARTIAL, UNBALANCED, QUADRATIC } Kind;

typedef struct {
    Kind kind;
    Cost cost;
    /* The weights once their totals agree, and as the library is given them. */
    double *a, *b, *source, *target;
    int32_t rescale, criterion;
    bool is_seed;
    double reg, mass, relax;
} Transport;

typedef struct {
    Table plan;
    /* The potentials, and the gradients of the objective in the weights. */
    double *f, *g, *gradient_a, *gradient_b;
    dualstep_transport_summary summary;
} Answer;

/* The most mass that the allowed pairs can carry. */
real most_flow(Table cost, const double *a, const double *b);
/* These hold for any status. */
void check_plan(const Transport *problem, const Answer *answer);
/* These check the claim "converged". The first returns the threshold of the gap. */
real check_regularised(const Transport *problem, const Answer *answer);
void check_gradients(const Transport *problem, const Answer *answer);
void check_unregularised(const Transport *problem, const Answer *answer, double eps);
void check_exact(const Transport *problem, const Answer *answer);

#endif
