/* Transport costs of every kind, each with the table that the checker reads. */
#ifndef SOAK_COST_H
#define SOAK_COST_H

#include "soak.h"

/* A huge finite cost, which users write for a forbidden pair in place of infinity. */
#define HUGE_COST 1e32

typedef struct {
    Table table;
    /* Points or a grid. Null for a stored cost, which may change until `as_cost`. */
    dualstep_matrix *geometry;
    Table x, y;
    /* Of the allowed entries: max − min of the entries, and the scale of their rounding error. */
    double range, size;
    /* Whether some entries are infinite, and whether some are `HUGE_COST`. */
    bool forbids, has_huge_costs;
} Cost;

Cost draw_stored_cost(void);
Cost draw_geometry(void);
Cost draw_cost(void);
Table distances(Table x, Table y, int32_t metric);
/* The cost as the library is given it, in a random storage format. */
dualstep_matrix *as_cost(const Cost *cost, bool by_rows_only);
/* From a millionth of the range to a million times it. */
double draw_reg(const Cost *cost);

#endif
