/* A linear program as the checker sees it. */
#ifndef SOAK_LINPROG_H
#define SOAK_LINPROG_H

#include "soak.h"

/* A bound that is meant never to bind, in planted units. */
#define FAR 1e9

typedef struct {
    Table a;
    double *cost;
    /* Of x and then of Ax. */
    double *lower, *upper;
    /* The program is planted with numbers of order 1. These are the units that it is then given:
     * of x and then of Ax, and of the objective. */
    double *units, cost_unit;
    /* If it is planted as feasible: the optimum, and the sum of the sizes of its terms. */
    real optimum, objective_size;
} Linprog;

void check_optimum(const Linprog *program, const double *x, const double *y);
void check_farkas(const Linprog *program, const double *y);
void check_ray(const Linprog *program, const double *x, const double *ray);

#endif
