/* Bad input is refused before any work, naming its field and index, and changes nothing. */
#include "transport.h"

enum { PAINT = 0xA5 };

static bool is_painted(const void *memory, size_t bytes) {
    for (size_t at = 0; at < bytes; at++)
        if (((const unsigned char *)memory)[at] != PAINT) return false;
    return true;
}

/* A valid problem in arrays of its own, for a test to corrupt. */
static session call;
static double a[3], b[4], cost[12];

static task restore(int32_t method) {
    task t = small_task(method);
    t.a = memcpy(a, t.a, sizeof a);
    t.b = memcpy(b, t.b, sizeof b);
    t.cost = memcpy(cost, t.cost, sizeof cost);
    describe(&call, t);
    return t;
}

static int32_t init_without_writing(void) {
    static unsigned char block[1 << 16];
    memset(block, PAINT, sizeof block);
    int32_t code = init_in(&call, block, sizeof block);
    CHECK(is_painted(block, sizeof block) && call.solver == NULL);
    return code;
}

#define REFUSES(corrupt, code, field, index) \
    EACH_METHOD(each) { \
        restore(each); \
        corrupt; \
        check_context("%s, by %s", #corrupt, dualstep_method_name(each)); \
        CHECK_REFUSED(init_without_writing(), call.error, DUALSTEP_ERROR_##code, field, index); \
    }

static void bad_numbers(void) {
    const double weights[] = {NAN, INFINITY, -INFINITY, -1e-300}, regs[] = {0, -1, NAN, INFINITY};
    for (size_t at = 0; at < 4; at++) {
        REFUSES(a[2] = weights[at], VALUE, "source", 2);
        REFUSES(b[3] = weights[at], VALUE, "target", 3);
        REFUSES(call.problem.reg = regs[at], VALUE, "reg", -1);
    }
    REFUSES(cost[6] = NAN, VALUE, "cost", 1);
    CHECK(call.error.column == 2 && strstr(call.error.message, "cost[1, 2]"));
    REFUSES(cost[11] = -INFINITY, VALUE, "cost", 2);
    CHECK(call.error.column == 3 && call.error.found == -INFINITY);
    REFUSES((cost[7] = NAN, call.cost.row_stride = 1, call.cost.column_stride = 3), VALUE, "cost",
            1);
    CHECK(call.error.column == 2);
    REFUSES(memset(a, 0, sizeof a), VALUE, "source", -1);
    REFUSES(a[0] = a[1] = 1.7e308, VALUE, "source", -1);
    REFUSES(call.options.tolerance = NAN, VALUE, "tolerance", -1);
    REFUSES(call.options.tolerance = -1, VALUE, "tolerance", -1);
    REFUSES(call.problem.warm_reg = -1, VALUE, "warm_reg", -1);
}

static void unknown_codes(void) {
    REFUSES(call.options.method = -1, VALUE, "method", -1);
    REFUSES(call.options.backend = 1000, VALUE, "backend", -1);
    REFUSES(call.problem.rescale = 3, VALUE, "rescale", -1);
    REFUSES(call.cost.element = 7, VALUE, "cost", -1);
    REFUSES(call.cost.format = 1000, VALUE, "cost", -1);
}

static void unequal_totals(void) {
    const double hundred[] = {50, 30, 20}, more[] = {10, 20, 30, 41};
    REFUSES((call.problem.source = hundred, call.problem.target = more), TOTALS, "target", -1);
    CHECK(call.error.found == 101 && call.error.expected == 100);
    CHECK(strstr(call.error.message, "101") && strstr(call.error.message, "100"));
}

static void bad_shapes_and_pointers(void) {
    REFUSES(call.problem.source_length = 2, SHAPE, "source", -1);
    REFUSES(call.cost.columns = 3, SHAPE, "target", -1);
    REFUSES(call.cost.rows = call.problem.source_length = 0, SHAPE, "source", -1);
    REFUSES(call.cost.columns = call.problem.target_length = 0, SHAPE, "target", -1);
    REFUSES(call.problem.source = NULL, POINTER, "source", -1);
    REFUSES(call.problem.cost = NULL, POINTER, "cost", -1);
    REFUSES(call.cost.values = NULL, POINTER, "cost", -1);
    REFUSES(call.cost.values = (char *)cost + 1, POINTER, "cost", -1);
    REFUSES(call.cost.row_stride = SIZE_MAX, TOO_LARGE, "cost", -1);
    REFUSES(call.problem.size = 0, STRUCT_SIZE, "problem", -1);
}

static void sizes_never_wrap(void) {
    EACH_METHOD(method) {
        restore(method);
        call.cost.rows = call.problem.source_length = 70000;
        call.cost.columns = call.problem.target_length = 50000;
        if (SIZE_MAX == UINT32_MAX) {
            CHECK_CODE(size_of(&call), DUALSTEP_ERROR_TOO_LARGE);
        } else {
            CHECK_CODE(size_of(&call), DUALSTEP_OK);
            CHECK(call.bytes / 70000 / 50000 >= 4);
            if (method == DUALSTEP_METHOD_AUTO) CHECK(call.bytes <= 8 * 35e8 + 512 * 120e3);
        }

        const size_t root = (size_t)1 << 4 * sizeof(size_t);
        const size_t sides[] = {root / 2, root, SIZE_MAX / 2, SIZE_MAX};
        for (size_t at = 0; at < COUNT(sides); at++) {
            call.cost.rows = call.problem.source_length = sides[at];
            call.cost.columns = call.problem.target_length = sides[at];
            call.bytes = 1;
            CHECK_CODE(size_of(&call), DUALSTEP_ERROR_TOO_LARGE);
            CHECK(call.bytes == 1);
        }
    }
}

static void a_block_one_byte_short(void) {
    EACH_METHOD(method) {
        restore(method);
        CHECK_CODE(size_of(&call), DUALSTEP_OK);
        void *block = memset(malloc(call.bytes), PAINT, call.bytes);
        CHECK_REFUSED(init_in(&call, block, call.bytes - 1), call.error, DUALSTEP_ERROR_BLOCK,
                      "block", -1);
        CHECK(call.error.expected == call.bytes);
        CHECK(is_painted(block, call.bytes) && call.solver == NULL);
        CHECK_CODE(init_in(&call, NULL, call.bytes), DUALSTEP_ERROR_POINTER);
        free(block);
    }
}

static void refused_reads_write_nothing(dualstep_solver *solver) {
    double buffer[16];
    memset(buffer, PAINT, sizeof buffer);
    dualstep_output whole = output_to(buffer, 3, 4), wide = output_to(buffer, 3, 5);
    CHECK_CODE(dualstep_transport_plan(solver, 1, &whole, NULL), DUALSTEP_ERROR_SHAPE);
    CHECK_CODE(dualstep_transport_plan(solver, SIZE_MAX, &whole, NULL), DUALSTEP_ERROR_SHAPE);
    CHECK_CODE(dualstep_transport_plan(solver, 0, &wide, NULL), DUALSTEP_ERROR_SHAPE);
    CHECK_CODE(dualstep_transport_plan(solver, 0, NULL, NULL), DUALSTEP_ERROR_POINTER);
    CHECK_REFUSED(dualstep_transport_potentials(solver, buffer, 3, buffer + 3, 5, &call.error),
                  call.error, DUALSTEP_ERROR_SHAPE, "g", -1);
    CHECK(is_painted(buffer, sizeof buffer));
}

static void refused_changes(dualstep_solver *solver) {
    const double negative[] = {.5, .7, -.2}, invalid[12] = {[5] = NAN};
    session other;
    describe(&other, small_task(DUALSTEP_METHOD_AUTO));
    dualstep_error *error = &other.error;
    CHECK_REFUSED(dualstep_transport_set_weights(solver, negative, 3, b, 4, error), *error,
                  DUALSTEP_ERROR_VALUE, "source", 2);
    CHECK_REFUSED(dualstep_transport_set_weights(solver, b, 4, a, 3, error), *error,
                  DUALSTEP_ERROR_SHAPE, "source", -1);
    other.cost.values = invalid;
    CHECK_REFUSED(dualstep_transport_update(solver, &other.problem, error), *error,
                  DUALSTEP_ERROR_VALUE, "cost", 1);
    describe(&other, random_task(1, 4, 3, 0.5, DUALSTEP_METHOD_AUTO));
    CHECK_CODE(dualstep_transport_update(solver, &other.problem, error), DUALSTEP_ERROR_SHAPE);
    CHECK_REFUSED(dualstep_set_limits(solver, NAN, 5, error), *error, DUALSTEP_ERROR_VALUE,
                  "tolerance", -1);
    CHECK_CODE(dualstep_reply(solver, 1, error), DUALSTEP_ERROR_NO_REQUEST);
}

static void a_live_solver_survives_refusals(void) {
    EACH_METHOD(method) {
        task t = restore(method);
        answer undisturbed = converge(t);
        start(&call);
        CHECK_CODE(dualstep_advance(call.solver, 2), DUALSTEP_RUNNING);
        refused_reads_write_nothing(call.solver);
        refused_changes(call.solver);
        answer disturbed = finish(&call, t);
        CHECK(same_bits(t, undisturbed, disturbed));
        forget(undisturbed), forget(disturbed);
    }
}

static void a_moved_block_is_noticed(void) {
    restore(DUALSTEP_METHOD_AUTO);
    start(&call);
    unsigned char *copy = memcpy(malloc(call.bytes), call.block, call.bytes);
    void *moved = copy + ((unsigned char *)call.solver - call.block);
    CHECK_CODE(dualstep_step(moved), DUALSTEP_ERROR_SOLVER);
    free(copy), free(call.block);
}

int main(void) {
    RUN(bad_numbers);
    RUN(unknown_codes);
    RUN(unequal_totals);
    RUN(bad_shapes_and_pointers);
    RUN(sizes_never_wrap);
    RUN(a_block_one_byte_short);
    RUN(a_live_solver_survives_refusals);
    RUN(a_moved_block_is_noticed);
    return check_summary();
}
