/* The host owns the loop, the memory and the layouts, and none of its choices alters the answer. */
#include "transport.h"

enum { M = 13, N = 21 };

static task hosted_task(int32_t method) {
    check_context("%s", dualstep_method_name(method));
    task t = random_task(4, M, N, method == DUALSTEP_METHOD_AUTO ? 0.001 : 0.02, method);
    t.tolerance = method >= DUALSTEP_METHOD_FPDGM ? 1e-4 : 1e-9;
    return t;
}

static void ends_in_the_bits_of_one_run(session *call, task t) {
    answer whole = converge(t), found = finish(call, t);
    CHECK(same_bits(t, whole, found));
    forget(whole), forget(found);
}

static void pieces_with_outputs_read_between(void) {
    EACH_METHOD(method) {
        session call;
        task t = hosted_task(method);
        describe(&call, t);
        start(&call);
        int pieces = 0;
        do {
            answer so_far = read_answer(call.solver, M, N);
            check_certificate(t, so_far);
            forget(so_far);
        } while (dualstep_advance(call.solver, 1 + pieces++ / 4) == DUALSTEP_RUNNING);
        CHECK(pieces > 10);
        CHECK_CODE(dualstep_step(call.solver), DUALSTEP_CONVERGED); /* A step after the end. */
        ends_in_the_bits_of_one_run(&call, t);
    }
}

static void a_step_limit_raised_again_and_again(void) {
    EACH_METHOD(method) {
        session call;
        task t = hosted_task(method);
        describe(&call, t);
        call.options.max_steps = 3;
        start(&call);
        for (uint64_t limit = 10; dualstep_solve(call.solver) == DUALSTEP_STEP_LIMIT; limit += 7)
            CHECK_CODE(dualstep_set_limits(call.solver, t.tolerance, limit, NULL), DUALSTEP_OK);
        ends_in_the_bits_of_one_run(&call, t);
    }
}

static void blocks_of_any_alignment_and_contents(void) {
    const size_t offsets[] = {1, 7, 8, 33, 63}, guard = 64;
    EACH_METHOD(method) {
        for (size_t at = 0; at < COUNT(offsets); at++) {
            session call;
            task t = hosted_task(method);
            describe(&call, t);
            CHECK_CODE(size_of(&call), DUALSTEP_OK);
            size_t offset = offsets[at], length = offset + call.bytes + guard;
            unsigned char *memory = malloc(length), *before = malloc(length);
            uint64_t seed = at;
            for (size_t byte = 0; byte < length; byte++)
                memory[byte] = before[byte] = at % 2 ? 0xFF : 256 * check_random(&seed);
            CHECK_CODE(init_in(&call, memory + offset, call.bytes), DUALSTEP_OK);
            ends_in_the_bits_of_one_run(&call, t);
            CHECK(memcmp(memory, before, offset) == 0);
            CHECK(memcmp(memory + length - guard, before + length - guard, guard) == 0);
            free(memory), free(before);
        }
    }
}

static const size_t STRIDES[][2] = {{N, 1}, {1, M}, {N + 3, 1}, {2 * N + 1, 2}, {3, 3 * M}};

static void costs_in_any_layout(void) {
    static double rounded[M * N], doubles[3 * M * N];
    static float singles[3 * M * N];
    EACH_METHOD(method) {
        task t = hosted_task(method);
        for (size_t cell = 0; cell < M * N; cell++) rounded[cell] = (float)t.cost[cell];
        t.cost = rounded;
        answer expected = converge(t);
        for (size_t layout = 0; layout < 2 * COUNT(STRIDES); layout++) {
            const size_t *strides = STRIDES[layout / 2];
            for (size_t at = 0; at < COUNT(doubles); at++) doubles[at] = singles[at] = NAN;
            for (size_t cell = 0; cell < M * N; cell++) {
                size_t at = cell / N * strides[0] + cell % N * strides[1];
                doubles[at] = singles[at] = rounded[cell];
            }
            session call;
            describe(&call, t);
            call.cost.row_stride = strides[0], call.cost.column_stride = strides[1];
            call.cost.element = layout % 2 ? DUALSTEP_F32 : DUALSTEP_F64;
            call.cost.values = layout % 2 ? (void *)singles : (void *)doubles;
            start(&call);
            answer found = finish(&call, t);
            CHECK_CODE(found.progress.status, DUALSTEP_CONVERGED);
            CHECK_CLOSE(plan_distance(t, found.plan, expected.plan), 0, 100 * t.tolerance);
            forget(found);
        }
        forget(expected);
    }
}

/* Writes rows 5 to 8 into a layout, and nothing into its gaps. */
static void check_block_of_rows(dualstep_solver *solver, const double *plan,
                                const size_t *strides) {
    double doubles[3 * M * N] = {0};
    float singles[3 * M * N] = {0};
    dualstep_output output = output_to(doubles, 4, N);
    output.row_stride = strides[0], output.column_stride = strides[1];
    CHECK_CODE(dualstep_transport_plan(solver, 5, &output, NULL), DUALSTEP_OK);
    output.element = DUALSTEP_F32, output.values = singles;
    CHECK_CODE(dualstep_transport_plan(solver, 5, &output, NULL), DUALSTEP_OK);
    for (size_t cell = 0; cell < 4 * N; cell++) {
        size_t at = cell / N * strides[0] + cell % N * strides[1];
        CHECK(doubles[at] == plan[5 * N + cell] && singles[at] == (float)doubles[at]);
        doubles[at] = singles[at] = 0;
    }
    for (size_t at = 0; at < COUNT(doubles); at++) CHECK(doubles[at] == 0 && singles[at] == 0);
}

static void plans_by_blocks_of_rows_in_any_layout(void) {
    EACH_METHOD(method) {
        for (size_t order = 0; order < 2; order++) {
            session call;
            describe(&call, hosted_task(method));
            call.cost.row_stride = STRIDES[order][0], call.cost.column_stride = STRIDES[order][1];
            start(&call);
            dualstep_advance(call.solver, 50);
            answer whole = read_answer(call.solver, M, N);
            for (size_t layout = 0; layout < COUNT(STRIDES); layout++)
                check_block_of_rows(call.solver, whole.plan, STRIDES[layout]);
            forget(whole), free(call.block);
        }
    }
}

static void potentials_give_the_plan(void) {
    task t = small_task(DUALSTEP_METHOD_AUTO);
    t.a = (double[]){50, 30, 20}, t.b = (double[]){10, 20, 30, 40};
    answer found = converge(t);
    for (size_t cell = 0; cell < 12; cell++)
        CHECK_RELATIVE(exp((found.f[cell / 4] + found.g[cell % 4] - t.cost[cell]) / t.reg),
                       found.plan[cell], 1e-12);
    forget(found);
}

static void warm_starts_and_new_data_save_steps(void) {
    EACH_METHOD(method) {
        task t = hosted_task(method), next = t;
        double a[M];
        memcpy(a, t.a, sizeof a);
        a[0] += 1e-4, a[1] -= 1e-4;
        next.a = a;
        answer first = converge(t), cold = converge(next);
        for (int way = 0; way < 3; way++) {
            session call, update;
            describe(&update, next);
            describe(&call, way == 0 ? next : t);
            if (way == 0) call.problem.warm_f = first.f, call.problem.warm_g = first.g;
            start(&call);
            if (way > 0) CHECK_CODE(dualstep_solve(call.solver), DUALSTEP_CONVERGED);
            if (way == 1) CHECK(!dualstep_transport_set_weights(call.solver, a, M, t.b, N, NULL));
            if (way == 2) CHECK(!dualstep_transport_update(call.solver, &update.problem, NULL));
            answer warm = finish(&call, next);
            CHECK_CODE(warm.progress.status, DUALSTEP_CONVERGED);
            CHECK(warm.progress.steps < cold.progress.steps);
            forget(warm);
        }
        forget(first), forget(cold);
    }
}

/* Fills what an older, shorter struct would not have had with bytes that must not be touched. */
#define SHORTEN(value, type, first_lacking) \
    ((value).size = offsetof(type, first_lacking), \
     memset((char *)&(value) + (value).size, 0xFF, sizeof(type) - (value).size))

static void older_structs(void) {
    session call;
    task t = small_task(DUALSTEP_METHOD_PDASTM);
    describe(&call, t);
    SHORTEN(call.problem, dualstep_transport, rescale);
    SHORTEN(call.cost, dualstep_matrix, row_stride);
    SHORTEN(call.options, dualstep_options, tolerance);
    SHORTEN(call.error, dualstep_error, code);
    start(&call);
    dualstep_advance(call.solver, 5);

    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    dualstep_transport_summary summary = DUALSTEP_TRANSPORT_SUMMARY_INIT;
    SHORTEN(progress, dualstep_progress, evaluations);
    SHORTEN(summary, dualstep_transport_summary, objective);
    CHECK_CODE(dualstep_get_progress(call.solver, &progress), DUALSTEP_OK);
    CHECK_CODE(dualstep_transport_get_summary(call.solver, &summary, NULL), DUALSTEP_OK);
    CHECK_CODE(dualstep_set_limits(call.solver, -1, 0, &call.error), DUALSTEP_ERROR_VALUE);
    CHECK(progress.steps > 0 && progress.evaluations == UINT64_MAX);
    CHECK(summary.cost > 0 && isnan(summary.objective));
    CHECK(call.error.found == -1 && call.error.field[0] == (char)0xFF);
    ends_in_the_bits_of_one_run(&call, t);
}

static void newer_structs(void) {
    session call;
    describe(&call, small_task(DUALSTEP_METHOD_AUTO));
    struct {
        dualstep_options known;
        double later;
    } options = {call.options, 0};
    options.known.size = sizeof options;
    CHECK(!dualstep_transport_size(&call.problem, &options.known, &call.bytes, NULL));
    options.later = 1;
    CHECK_REFUSED(dualstep_transport_size(&call.problem, &options.known, &call.bytes, &call.error),
                  call.error, DUALSTEP_ERROR_STRUCT_SIZE, "options", -1);
}

int main(void) {
    RUN(pieces_with_outputs_read_between);
    RUN(a_step_limit_raised_again_and_again);
    RUN(blocks_of_any_alignment_and_contents);
    RUN(costs_in_any_layout);
    RUN(plans_by_blocks_of_rows_in_any_layout);
    RUN(potentials_give_the_plan);
    RUN(warm_starts_and_new_data_save_steps);
    RUN(older_structs);
    RUN(newer_structs);
    return check_summary();
}
