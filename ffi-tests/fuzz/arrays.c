#include "arrays.h"

#include <math.h>
#include <string.h>

double *draw_numbers(size_t length, range within) {
    double *values = allocate(length * sizeof *values, SCRATCH);
    fill(values, length, within);
    return values;
}

table draw_table(size_t rows, size_t columns, range within) {
    return (table){rows, columns, draw_numbers(rows * columns, within)};
}

void normalise(double *values, size_t length, double total) {
    double sum = 0;
    for (size_t k = 0; k < length; k++) sum += values[k];
    if (rarely() || !(sum > 0 && isfinite(sum))) return;
    for (size_t k = 0; k < length; k++) values[k] = values[k] / sum * total;
}

double *product(table matrix, const double *x) {
    double *out = allocate(matrix.rows * sizeof *out, SCRATCH);
    for (size_t i = 0; i < matrix.rows; i++) {
        out[i] = 0;
        for (size_t j = 0; j < matrix.columns; j++)
            out[i] += matrix.values[i * matrix.columns + j] * x[j];
    }
    return out;
}

const double *copy_for_library(const double *values, slice part, size_t length, role use) {
    double *copy = allocate(length * sizeof *copy, use);
    for (size_t k = 0; k < length; k++) copy[k] = k < part.count ? values[part.first + k] : 1;
    return pointer_to(copy);
}

const double *vector(size_t length, range within, role use) {
    return copy_for_library(draw_numbers(length, within), all(length), length, use);
}

const double *optional_vector(size_t length, range within, role use) {
    return sometimes() ? vector(length, within, use) : NULL;
}

const double *bounds(const double *inside, size_t count, double side, slice part, size_t length,
                     role use) {
    if (draw_byte() < 160) return NULL;
    double *values = draw_numbers(count, NOT_NEGATIVE);
    uint64_t seed = draw_seed();
    bool relative = often();
    for (size_t k = 0; k < count; k++) {
        if (random_bits(&seed) % 4 == 0) values[k] = INFINITY;
        values[k] = relative ? inside[k] * exp(side * values[k]) : inside[k] + side * values[k];
    }
    return copy_for_library(values, part, length, use);
}

static size_t element_bytes(int32_t element) { return element == DUALSTEP_F32 ? 4 : 8; }

static void set_value(void *values, int32_t element, size_t at, double value) {
    if (element == DUALSTEP_F32) ((float *)values)[at] = (float)value;
    else ((double *)values)[at] = value;
}

static void set_index(void *indices, size_t size, size_t at, size_t index) {
    if (size == 8) ((uint64_t *)indices)[at] = index;
    else ((uint32_t *)indices)[at] = (uint32_t)index;
}

/* Gives the number of elements to provide. A struct cut short loses its strides, so that is never
 * less than without them. */
static size_t draw_strides(size_t rows, size_t columns, size_t *down, size_t *across) {
    unsigned layout = draw_byte(), gap = layout % 3;
    if (layout < 160) *down = columns + (layout < 128 ? 0 : gap), *across = 1;
    else if (layout < 224) *down = 1, *across = rows + gap;
    else *down = 2 * columns + gap, *across = 2;
    return rows && columns ? (rows - 1) * *down + (columns - 1) * *across + 1 : 0;
}

static void store_dense(dualstep_matrix *matrix, const double *first, size_t stride, role use) {
    size_t down, across, span = draw_strides(matrix->rows, matrix->columns, &down, &across);
    void *values = allocate(span * element_bytes(matrix->element), use);
    for (size_t i = 0; i < matrix->rows; i++)
        for (size_t j = 0; j < matrix->columns; j++)
            set_value(values, matrix->element, i * down + j * across, first[i * stride + j]);
    matrix->values = pointer_to(values);
    bool plain = down == matrix->columns && across == 1;
    if (often() || !plain) matrix->row_stride = down, matrix->column_stride = across;
    if (rarely() && across == 1) matrix->row_stride = 0; /* Every row is the first. */
}

/* Lines may be reversed and have repeats. Zeros are mostly left out. */
static void store_sparse(dualstep_matrix *matrix, const double *first, size_t stride, role use) {
    bool by_rows = matrix->format == DUALSTEP_CSR, reversed = sometimes(), repeats = sometimes();
    bool zeros = sometimes();
    size_t lines = by_rows ? matrix->rows : matrix->columns, size = sometimes() ? 8 : 4;
    size_t length = by_rows ? matrix->columns : matrix->rows, most = 2 * lines * length, count = 0;
    void *offsets = allocate((lines + 1) * size, use), *indices = allocate(most * size, SCRATCH);
    void *values = allocate(most * element_bytes(matrix->element), SCRATCH);
    set_index(offsets, size, 0, 0);
    for (size_t line = 0; line < lines; line++) {
        for (size_t k = 0; k < length; k++) {
            size_t index = reversed ? length - 1 - k : k;
            double value = by_rows ? first[line * stride + index] : first[index * stride + line];
            int copies = value == 0 && !zeros ? 0 : repeats && (line + k) % 3 == 0 ? 2 : 1;
            for (int copy = 0; copy < copies; copy++, count++) {
                set_index(indices, size, count, index);
                set_value(values, matrix->element, count, value / copies);
            }
        }
        set_index(offsets, size, line + 1, count);
    }
    if (rarely()) {
        size_t at = draw_byte(), index = often() ? huge_count() : draw_byte();
        if (often()) set_index(offsets, size, at % (lines + 1), index);
        else if (count) set_index(indices, size, at % count, index);
    }
    if (rarely() && count) count--;
    size_t value_bytes = count * element_bytes(matrix->element);
    matrix->entries = count;
    matrix->index_size = rarely() ? 1 + below(3) : often() || size == 8 ? size : 0;
    matrix->offsets = pointer_to(offsets);
    matrix->indices = pointer_to(memcpy(allocate(count * size, use), indices, count * size));
    if (!sometimes())
        matrix->values = pointer_to(memcpy(allocate(value_bytes, use), values, value_bytes));
}

dualstep_matrix stored(table whole, slice rows, slice columns, int32_t format, role use) {
    dualstep_matrix matrix = {sizeof matrix, format, .rows = rows.count, .columns = columns.count};
    const double *first = whole.values;
    if (rows.count && columns.count) first += rows.first * whole.columns + columns.first;
    matrix.element = setting(2);
    if (format == DUALSTEP_DENSE) store_dense(&matrix, first, whole.columns, use);
    if (format == DUALSTEP_CSR || format == DUALSTEP_CSC)
        store_sparse(&matrix, first, whole.columns, use);
    return matrix;
}

const dualstep_matrix *dense(table whole, role use) {
    int32_t format = rarely() ? constant(6) : DUALSTEP_DENSE;
    dualstep_matrix matrix = stored(whole, all(whole.rows), all(whole.columns), format, use);
    return described_matrix(&matrix);
}

const dualstep_matrix *any_matrix(table whole, slice columns) {
    int32_t format = seldom() ? DUALSTEP_PRODUCTS : constant(3);
    dualstep_matrix matrix = stored(whole, all(whole.rows), columns, format, BORROWED);
    return described_matrix(&matrix);
}

static dualstep_matrix points(size_t rows, size_t columns, slice part, size_t axes) {
    dualstep_matrix cost = {sizeof cost, .format = DUALSTEP_POINTS};
    table sources = draw_table(rows, axes, SIGNED);
    dualstep_matrix x = stored(sources, part, all(axes), DUALSTEP_DENSE, BORROWED);
    cost.x = described_matrix(&x);
    cost.y = dense(draw_table(columns, misstated(axes), SIGNED), BORROWED);
    cost.metric = constant(4);
    return cost;
}

static dualstep_matrix grid(size_t cells) {
    dualstep_matrix cost = {sizeof cost, .format = DUALSTEP_GRID};
    for (size_t axis = 0, axes = 1 + below(3); axis < axes; axis++) {
        size_t length = axis + 1 == axes ? cells : 1 + below(8);
        while (length && cells % length) length--;
        cost.shape[axis] = misstated(length);
        cost.spacing[axis] = number(0.25);
        if (length) cells /= length;
    }
    cost.metric = rarely() ? constant(4) : often() ? DUALSTEP_METRIC_L1 : 0;
    return cost;
}

static dualstep_matrix stored_cost(size_t rows, size_t columns, slice part) {
    bool seed = seldom(), forbids = sometimes();
    table costs = draw_table(rows, columns, seed || often() ? NOT_NEGATIVE : SIGNED);
    uint64_t pattern = draw_seed();
    for (size_t k = 0; forbids && k < rows * columns; k++)
        if (random_bits(&pattern) % 3 == 0) costs.values[k] = seed ? 0 : INFINITY;
    int32_t format = rarely() ? constant(6) : sometimes() ? constant(3) : DUALSTEP_DENSE;
    dualstep_matrix cost = stored(costs, part, all(columns), format, BORROWED);
    cost.is_seed = seed;
    return cost;
}

const dualstep_matrix *any_cost(size_t rows, size_t columns, slice part, size_t *axes) {
    unsigned kind = draw_byte();
    size_t drawn = sometimes() ? dimension() : 1 + below(3);
    if (axes) *axes = drawn;
    dualstep_matrix cost = kind < 144                      ? stored_cost(rows, columns, part)
                           : kind < 192 || rows != columns ? points(rows, columns, part, drawn)
                                                           : grid(rows);
    cost.is_seed |= rarely();
    return described_matrix(&cost);
}

output draw_output(size_t rows, size_t columns) {
    output out = {.shape = DUALSTEP_OUTPUT_INIT};
    dualstep_output *shape = &out.shape;
    shape->rows = misstated(rows);
    shape->columns = misstated(columns);
    shape->element = setting(2);
    out.span = draw_strides(shape->rows, shape->columns, &shape->row_stride, &shape->column_stride);
    shape->values = pointer_to(allocate(out.span * element_bytes(shape->element), OUTPUT));
    out.lent = described(shape);
    if (!out.lent || (uintptr_t)out.lent % sizeof(size_t) || out.lent->size < sizeof *shape)
        out.span = 0; /* Its layout is another, so it is not read back. */
    return out;
}

void observe_output(output written, promise kept) {
    const dualstep_output shape = written.shape;
    if (!written.span) return;
    size_t size = element_bytes(shape.element), count = 0;
    double *entries = allocate(shape.rows * shape.columns * sizeof *entries, SCRATCH);
    for (size_t i = 0; i < shape.rows; i++)
        for (size_t j = 0; j < shape.columns; j++) {
            void *at =
                (char *)shape.values + (i * shape.row_stride + j * shape.column_stride) * size;
            entries[count++] = size == 4 ? *(float *)at : *(double *)at;
            fill_with_garbage(at, size);
        }
    /* A finite double may be too large for a float. */
    observe_numbers(entries, count, size == 4 ? ANY : kept);
    require(is_untouched(shape.values, written.span * size), "an output's gaps are left alone");
}
