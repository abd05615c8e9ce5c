/* Transport on a line, and the sliced distance. */
#include "problems.h"

static void draw_lengths(shape *sizes) {
    sizes->rows = dimension();
    sizes->columns = often() ? sizes->rows : dimension();
    if (seldom()) sizes->rows += 400; /* Only long lists are sorted by digits. */
}

/* Null, or weights that mostly have a total of 1. */
static const double *optional_weights(size_t length) {
    if (often()) return NULL;
    double *values = draw_numbers(length, NOT_NEGATIVE);
    normalise(values, length, 1);
    return copy_for_library(values, all(length), length, BORROWED);
}

static double draw_power(void) { return often() ? below(4) : number(2); }

static const void *describe_line_transport(shape *sizes) {
    dualstep_line_transport it = DUALSTEP_LINE_TRANSPORT_INIT;
    draw_lengths(sizes);
    it.x = vector(it.x_length = sizes->rows, SIGNED, BORROWED);
    it.y = vector(it.y_length = sizes->columns, SIGNED, BORROWED);
    it.source = optional_weights(sizes->rows);
    it.target = optional_weights(sizes->columns);
    it.p = draw_power();
    it.rescale = setting(3);
    return described(&it);
}

static void use_line_transport(dualstep_solver *solver, const shape *sizes) {
    if (often()) {
        READ_PAIR(dualstep_line_transport_potentials, solver, sizes->rows, sizes->columns, ANY);
        return;
    }
    size_t length = draw_byte(), *count = pointer_to(allocate(sizeof *count, OUTPUT));
    size_t *rows = pointer_to(allocate(length * sizeof *rows, OUTPUT));
    size_t *columns = pointer_to(allocate(length * sizeof *columns, OUTPUT));
    double *values = vector_output(length);
    if (CALL(dualstep_line_transport_plan(solver, rows, columns, values, length, count, error)))
        return;
    observe(*count);
    if (*count < length) length = *count;
    observe_numbers(values, length, FINITE);
    for (size_t k = 0; k < length; k++)
        require(rows[k] < sizes->rows && columns[k] < sizes->columns, "entries lie in the plan");
}

USUAL_PROBLEM(line_transport, false, NO_UPDATE);

/* `other` starts with the points' axes. */
static const void *describe_sliced_wasserstein(shape *sizes) {
    dualstep_sliced_wasserstein it = DUALSTEP_SLICED_WASSERSTEIN_INIT;
    draw_lengths(sizes);
    size_t axes = sizes->other[0] = misstated(1 + below(5));
    it.x = dense(draw_table(sizes->rows, axes, SIGNED), BORROWED);
    it.y = dense(draw_table(sizes->columns, misstated(axes), SIGNED), BORROWED);
    it.source = optional_weights(sizes->rows);
    it.target = optional_weights(sizes->columns);
    it.count = below(8);
    if (often()) it.directions = dense(draw_table(it.count, misstated(axes), SIGNED), BORROWED);
    it.p = draw_power();
    it.rescale = setting(3);
    it.gradients = !seldom();
    return described(&it);
}

static void use_sliced_wasserstein(dualstep_solver *solver, const shape *sizes) {
    output x = draw_output(sizes->rows, sizes->other[0]);
    output y = draw_output(sizes->columns, sizes->other[0]);
    if (CALL(dualstep_sliced_wasserstein_point_gradients(solver, x.lent, y.lent, error))) return;
    observe_output(x, ANY);
    observe_output(y, ANY);
}

USUAL_PROBLEM(sliced_wasserstein, false, NO_UPDATE);
