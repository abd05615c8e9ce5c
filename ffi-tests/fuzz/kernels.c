/* The kernels and the names. */
#include "problems.h"

#include <string.h>

static void play_doubles(int32_t backend, size_t length) {
    double *x = draw_numbers(length + 1, SIGNED), *log_sum = vector_output(1);
    double *out = sometimes() ? x + seldom() : vector_output(length);
    unsigned which = below(4);
    int32_t code = which == 0   ? CALL(dualstep_exp(backend, x, length, out, error))
                   : which == 1 ? CALL(dualstep_ln(backend, x, length, out, error))
                   : which == 2 ? CALL(dualstep_softmax(backend, x, length, out, log_sum, error))
                                : CALL(dualstep_log_sum_exp(backend, x, length, log_sum, error));
    if (code != DUALSTEP_OK) return;
    converged = true;
    if (which < 3) observe_numbers(out, length, which == 2 ? FINITE : ANY);
    if (which >= 2 && log_sum) observe_numbers(log_sum, 1, ANY);
}

static void play_floats(int32_t backend, size_t length) {
    double *wide = draw_numbers(length, SIGNED);
    float *x = allocate(length * sizeof *x, READ);
    for (size_t k = 0; k < length; k++) x[k] = (float)wide[k];
    float *out = sometimes() ? x : pointer_to(allocate(length * sizeof *out, OUTPUT));
    int32_t code = often() ? CALL(dualstep_exp_f32(backend, x, length, out, error))
                           : CALL(dualstep_ln_f32(backend, x, length, out, error));
    if (code != DUALSTEP_OK) return;
    for (size_t k = 0; k < length; k++) wide[k] = out[k];
    observe_numbers(wide, length, ANY);
}

static void play_product(int32_t backend, size_t rows) {
    size_t columns = dimension();
    const dualstep_matrix *matrix = dense(draw_table(rows, columns, SIGNED), READ);
    int32_t transpose = constant(2);
    const double *x = vector(transpose ? rows : columns, SIGNED, READ);
    size_t length = transpose ? columns : rows;
    double *out = vector_output(length);
    if (CALL(dualstep_matvec(backend, matrix, transpose, x, out, error)) == DUALSTEP_OK &&
        matrix->size >= sizeof *matrix)
        observe_numbers(out, length, ANY);
}

void play_kernel(void) {
    int32_t backend = constant(DUALSTEP_BACKEND_NEON), code = constant(128) - 64;
    const char *names[] = {dualstep_code_name(code), dualstep_method_name(code),
                           dualstep_backend_name(code), dualstep_version()};
    for (size_t k = 0; k < 4; k++) require(!names[k] || strlen(names[k]) < 32, "a name ends");
    size_t length = dimension();
    unsigned which = below(3);
    (which == 0 ? play_doubles : which == 1 ? play_floats : play_product)(backend, length);
}
