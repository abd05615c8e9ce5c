/* The checker keeps every matrix as a dense table. The library gets it in a random storage. */
#include "soak.h"

#include <stdio.h>

Table new_table(size_t rows, size_t columns) {
    return (Table){rows, columns, columns, 1, NEW(double, rows *columns)};
}

Table transposed(Table table) {
    return (Table){table.columns, table.rows, table.across, table.down, table.values};
}

Table some_rows(Table table, size_t first, size_t count) {
    table.values += count ? first * table.down : 0;
    table.rows = count;
    return table;
}

static void degenerate_row(Table table, bool whole) {
    size_t to = below(table.rows), from = below(table.rows), other = below(table.rows);
    size_t kind = below(whole ? 3 : 4);
    double distance = decades(-4, -1);
    EACH(j, table.columns)
        AT(table, to, j) = kind == 0   ? 0
                           : kind == 1 ? AT(table, from, j)
                           : kind == 2 ? AT(table, from, j) + AT(table, other, j)
                                       : AT(table, from, j) * (1 + distance * normal());
}

Table draw_table(size_t rows, size_t columns, bool whole) {
    Table table = new_table(rows, columns);
    double density = chance(0.5) ? 1 : uniform(0.1, 0.7);
    size_t kind = below(4);
    bool is_single = chance(0.2);
    EACH(k, rows * columns) {
        if (!chance(density)) continue;
        double value = kind == 0 && density < 1 ? 1
                       : kind < 2               ? draw_positive(whole)
                                                : draw_signed(whole);
        table.values[k] = is_single ? (float)value : value;
    }
    while (rows && columns && chance(0.35))
        degenerate_row(chance(0.5) ? table : transposed(table), whole);
    return table;
}

void change_units(Table table, const double *of_rows, const double *of_columns) {
    EACH(i, table.rows)
        EACH(j, table.columns) AT(table, i, j) *= of_rows[i] / of_columns[j];
}

void adjust_row(Table table, const double *y, size_t pivot, const double *wanted) {
    EACH(j, table.columns) {
        if (isnan(wanted[j])) continue;
        real rest = wanted[j];
        EACH(i, table.rows) rest -= i == pivot ? 0 : (real)y[i] * AT(table, i, j);
        AT(table, pivot, j) = (double)(rest / y[pivot]);
    }
}

real *product(Table table, const double *x, bool sizes) {
    real *out = NEW(real, table.rows);
    EACH(i, table.rows)
        EACH(j, table.columns) {
            real term = (real)AT(table, i, j) * x[j];
            out[i] += sizes ? fabs(term) : term;
        }
    return out;
}

void multiply(Table table, const double *x, double *out) {
    EACH(i, table.rows) {
        real sum = 0;
        EACH(j, table.columns) sum += (real)AT(table, i, j) * x[j];
        out[i] = (double)sum;
    }
}

real total(const double *values, size_t count) {
    real sum = 0;
    EACH(k, count) sum += values[k];
    return sum;
}

void show_table(const char *name, Table table) {
    if (!trial.verbose) return;
    printf("%s = [\n", name);
    EACH(i, table.rows) show("", &AT(table, i, 0), table.columns);
    puts("]");
}

static dualstep_matrix *describe(Table table, int32_t format) {
    dualstep_matrix *matrix = NEW(dualstep_matrix, 1);
    *matrix = (dualstep_matrix)DUALSTEP_MATRIX_INIT;
    matrix->format = format, matrix->rows = table.rows, matrix->columns = table.columns;
    return matrix;
}

/* Stores the values as floats at times, if that changes none of them. */
static void store(dualstep_matrix *matrix, const double *values, size_t count) {
    bool is_single = chance(0.5);
    EACH(k, count) is_single &= isnan(values[k]) || (float)values[k] == values[k];
    float *singles = NEW(float, is_single ? count : 0);
    if (is_single)
        EACH(k, count) singles[k] = (float)values[k];
    matrix->element = is_single ? DUALSTEP_F32 : DUALSTEP_F64;
    matrix->values = is_single ? (const void *)singles : values;
}

dualstep_matrix *as_dense(Table table) {
    dualstep_matrix *matrix = describe(table, DUALSTEP_DENSE);
    size_t step = chance(0.1) ? 2 : 1, padding = chance(0.2) ? 3 : 0;
    bool by_rows = chance(0.5);
    size_t line = (by_rows ? table.columns : table.rows) * step + padding;
    size_t count = line * (by_rows ? table.rows : table.columns);
    Table copy = {table.rows, table.columns, by_rows ? line : step, by_rows ? step : line,
                  NEW(double, count)};
    EACH(k, count) copy.values[k] = NAN;
    EACH(i, table.rows)
        EACH(j, table.columns) AT(copy, i, j) = AT(table, i, j);
    matrix->row_stride = copy.down, matrix->column_stride = copy.across;
    store(matrix, copy.values, count);
    return matrix;
}

static const void *narrow(const uint64_t *indices, size_t count, size_t size) {
    if (size == 8) return indices;
    uint32_t *narrowed = NEW(uint32_t, count);
    EACH(k, count) narrowed[k] = (uint32_t)indices[k];
    return narrowed;
}

dualstep_matrix *as_sparse(Table table, int32_t format, double absent) {
    dualstep_matrix *matrix = describe(table, format);
    Table lines = format == DUALSTEP_CSR ? table : transposed(table);
    size_t capacity = 2 * table.rows * table.columns, count = 0;
    uint64_t *offsets = NEW(uint64_t, lines.rows + 1), *indices = NEW(uint64_t, capacity);
    double *values = NEW(double, capacity), untidiness = chance(0.3) ? 0.2 : 0;
    bool all_ones = true;
    EACH(i, lines.rows) {
        EACH(j, lines.columns) {
            if (AT(lines, i, j) == absent && !chance(untidiness)) continue;
            size_t repeats = chance(untidiness) ? 2 : 1;
            EACH(repeat, repeats) {
                size_t place = count;
                if (untidiness > 0) place = offsets[i] + below(count - offsets[i] + 1);
                indices[count] = indices[place], values[count++] = values[place];
                indices[place] = j, values[place] = AT(lines, i, j) / (double)repeats;
                all_ones &= values[place] == 1;
            }
        }
        offsets[i + 1] = count;
    }
    matrix->entries = count;
    matrix->index_size = chance(0.5) ? 4 : 8;
    matrix->offsets = narrow(offsets, lines.rows + 1, matrix->index_size);
    matrix->indices = narrow(indices, count, matrix->index_size);
    if (!all_ones || chance(0.5)) store(matrix, values, count);
    return matrix;
}

dualstep_matrix *as_matrix(Table table) {
    size_t kind = below(4);
    note("%s", kind < 2 ? "dense" : kind == 2 ? "csr" : "csc");
    if (kind < 2) return as_dense(table);
    return as_sparse(table, kind == 2 ? DUALSTEP_CSR : DUALSTEP_CSC, 0);
}

dualstep_matrix *as_products(Table table) { return describe(table, DUALSTEP_PRODUCTS); }

double answer_product(const void *table, const dualstep_request *request) {
    Table a = *(const Table *)table;
    if (request->want == DUALSTEP_WANT_PRODUCT) multiply(a, request->point, request->gradient);
    else multiply(transposed(a), request->point, request->primal);
    return 0;
}
