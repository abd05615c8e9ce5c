/* Vectors and matrices in every form that the library takes or writes. Whatever else is wrong with
 * them, they are as long as they are declared to be. */
#ifndef ARRAYS_H
#define ARRAYS_H

#include "watch.h"

/* The driver's own copy of a matrix, row after row. */
typedef struct table {
    size_t rows, columns;
    double *values;
} table;

typedef struct slice {
    size_t first, count;
} slice;

static inline slice all(size_t count) { return (slice){0, count}; }

double *draw_numbers(size_t length, range within);
table draw_table(size_t rows, size_t columns, range within);
/* Mostly scales the numbers to this total. */
void normalise(double *values, size_t length, double total);
double *product(table matrix, const double *x);

/* A copy of a slice of `values` for the library, cut or padded to `length`. */
const double *copy_for_library(const double *values, slice part, size_t length, role use);
const double *vector(size_t length, range within, role use);
/* Null, or sometimes a `vector`. */
const double *optional_vector(size_t length, range within, role use);
/* Mostly null. Otherwise bounds on one side of `inside`, some infinite and some that touch it. */
const double *bounds(const double *inside, size_t count, double side, slice part, size_t length,
                     role use);

/* A part of the table in the given format. */
dualstep_matrix stored(table whole, slice rows, slice columns, int32_t format, role use);
/* A matrix that kept its values but lost its strides would point at the gaps between them. */
static inline const dualstep_matrix *described_matrix(const dualstep_matrix *matrix) {
    return described_unless(matrix, offsetof(dualstep_matrix, row_stride));
}
/* The whole table as a dense matrix. */
const dualstep_matrix *dense(table whole, role use);
/* Some of its columns, in any format. */
const dualstep_matrix *any_matrix(table whole, slice columns);
/* Some rows of a cost of any kind. If it is of points, `axes` gets their dimension. */
const dualstep_matrix *any_cost(size_t rows, size_t columns, slice part, size_t *axes);

/* A matrix for the next call to write, in any layout. */
typedef struct output {
    dualstep_output shape;
    const dualstep_output *lent;
    size_t span;
} output;

output draw_output(size_t rows, size_t columns);
void observe_output(output written, promise kept);

#endif
