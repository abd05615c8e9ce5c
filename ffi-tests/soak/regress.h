/* A regression as the checker sees it. */
#ifndef SOAK_REGRESS_H
#define SOAK_REGRESS_H

#include "soak.h"

/* The model, with A and b centred and weighed in long double. Below their m rows stand the side
 * constraints and their limits. */
typedef struct {
    const dualstep_regress *model;
    size_t m, n, rows;
    real *a, *b, *prior;
} Fit;

Fit new_fit(const dualstep_regress *model, Table a, Table sides);
/* Ax − b, and below it Cx − d. */
real *residuals(const Fit *fit, const real *x);
real penalty(const Fit *fit, const real *x);
/* Aᵀy, over the first so many rows. */
real *correlations(const Fit *fit, const real *y, size_t rows);
real length(const real *values, size_t count);
/* For a strongly convex penalty: the x that minimises it plus ⟨t, x⟩. */
real *respond(const Fit *fit, const real *t);
/* For such a penalty: the least duality gap of x that the checker can find. It searches
 * until that is `enough`. `factor` is the multiple of the penalty that x is a plain fit of. */
real smooth_gap(const Fit *fit, const real *x, real factor, real enough);
/* Without a penalty: the least ½‖Ax − b‖² that the checker can find. */
real least_misfit(const Fit *fit, Table a);
/* `extent` is the largest entry of the fit without side constraints. */
void check_fit(const Fit *fit, Table a, const double *x, double factor, double extent);
void check_no_fit(const Fit *fit, const double *y);

#endif
