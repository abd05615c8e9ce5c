#include "problems.h"

dualstep_options draw_options(void) {
    dualstep_options options = DUALSTEP_OPTIONS_INIT;
    options.backend = rarely() ? constant(6) : (int32_t)below(DUALSTEP_BACKEND_NEON);
    if (!dualstep_backend_name(options.backend) && !rarely()) options.backend = 0;
    options.tolerance = sometimes() ? optional(1e-12) : number(1e-4);
    options.max_steps = seldom() ? huge_count() : sometimes() ? draw_byte() : 0;
    options.lipschitz = draw_byte() < 96 ? 0 : number(4);
    options.seed = draw_byte();
    if (rarely()) {
        options.shard_count = often() ? huge_count() : draw_byte();
        options.shard_index = often() ? huge_count() : draw_byte();
    }
    return options;
}

size_t draw_workspace_limit(void) {
    if (!sometimes()) return 0;
    size_t limit = 16 + draw_byte();
    return seldom() ? huge_count() : limit << (7 + below(6));
}

dualstep_pool *shared_pool(void) {
    static dualstep_pool *pool;
    if (!pool) require(dualstep_pool_create(2, &pool, NULL) == DUALSTEP_OK, "a pool starts");
    return pool;
}

slice own_slice(const shape *sizes, size_t count) {
    if (sizes->shards < 2) return all(count);
    slice own = {0, 0};
    for (size_t shard = 0, first = 0; shard < sizes->shards; shard++) {
        size_t left = count - first, last = shard + 1 == sizes->shards;
        size_t taken = last ? left : sometimes() ? draw_byte() % (left + 1) : left / 2;
        if (shard == sizes->shard) own = (slice){first, taken};
        first += taken;
    }
    return own;
}

void *draw_block(size_t *bytes) {
    if (*bytes > LARGEST_BLOCK) *bytes = draw_byte();
    else if (rarely()) *bytes -= *bytes ? 1 + draw_byte() % *bytes : 0;
    else if (seldom()) *bytes += draw_byte();
    void *block = allocate(*bytes, BLOCK);
    return rarely() && often() ? NULL : block;
}

double *vector_output(size_t length) {
    return pointer_to(allocate(length * sizeof(double), OUTPUT));
}

void read_vector(const char *name, vector_reader *read, dualstep_solver *solver, size_t length,
                 promise kept) {
    length = misstated(length);
    double *out = vector_output(length);
    int32_t code =
        begin_call(name, true) ? end_call(read(solver, out, length, error)) : end_skipped_call();
    if (code == DUALSTEP_OK) observe_numbers(out, length, kept);
}

void read_pair(const char *name, pair_reader *read, dualstep_solver *solver, size_t first,
               size_t second, promise kept) {
    first = misstated(first);
    second = misstated(second);
    double *a = vector_output(first), *b = vector_output(second);
    int32_t code = begin_call(name, true) ? end_call(read(solver, a, first, b, second, error))
                                          : end_skipped_call();
    if (code != DUALSTEP_OK) return;
    observe_numbers(a, first, kept);
    observe_numbers(b, second, kept);
}

const size_t *draw_cones(size_t *count, size_t *rows) {
    *count = misstated(1 + below(3));
    size_t *cones = allocate(*count * sizeof *cones, READ);
    *rows = 0;
    for (size_t k = 0; k < *count; k++) *rows += cones[k] = misstated(1 + below(5));
    return pointer_to(cones);
}
