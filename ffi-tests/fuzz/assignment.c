/* Assignments and their batches. */
#include "problems.h"

static size_t shorter(size_t rows, size_t columns) { return rows < columns ? rows : columns; }

static const void *describe_assignment(shape *sizes) {
    dualstep_assignment it = DUALSTEP_ASSIGNMENT_INIT;
    sizes->rows = dimension();
    sizes->columns = often() ? sizes->rows : dimension();
    if (seldom()) sizes->columns += 400; /* Only long rows get shortlists. */
    it.cost = any_cost(sizes->rows, sizes->columns, all(sizes->rows), NULL);
    it.maximize = sometimes();
    return described(&it);
}

static size_t *index_output(size_t length) {
    return pointer_to(allocate(length * sizeof(size_t), OUTPUT));
}

static void observe_pairs(const size_t *rows, const size_t *columns, size_t length) {
    for (size_t k = 0; k < length; k++) {
        observe(rows[k] ^ (uint64_t)columns[k] << 32);
        require(!converged || rows[k] != SIZE_MAX, "a converged matching is full");
        for (size_t other = 0; other < k && rows[k] != SIZE_MAX; other++)
            require(rows[other] < rows[k] && columns[other] != columns[k], "pairs share nothing");
    }
}

static void use_assignment(dualstep_solver *solver, const shape *sizes) {
    unsigned which = below(3);
    if (which == 0) {
        size_t length = misstated(shorter(sizes->rows, sizes->columns));
        size_t *rows = index_output(length), *columns = index_output(length);
        if (CALL(dualstep_assignment_pairs(solver, rows, columns, length, error)) == DUALSTEP_OK)
            observe_pairs(rows, columns, length);
    } else if (which == 1) {
        READ_PAIR(dualstep_assignment_potentials, solver, sizes->rows, sizes->columns, NOT_NAN);
    } else {
        dualstep_assignment_summary *found = struct_output(sizeof *found);
        if (!CALL(dualstep_assignment_get_summary(solver, found, error)) &&
            found->size >= sizeof *found)
            observe(found->pairs ^ (uint64_t)(found->infeasible_row + found->infeasible_column));
    }
}

USUAL_PROBLEM(assignment, false, dualstep_assignment_update);

void play_assignment_batch(void) {
    dualstep_assignment_batch batch = DUALSTEP_ASSIGNMENT_BATCH_INIT;
    size_t count = batch.count = below(5), places[5], pairs = 0;
    dualstep_matrix *costs = allocate(count * sizeof *costs, READ);
    for (size_t k = 0; k < count; k++) {
        size_t rows = dimension() % 40, columns = dimension() % 40;
        table cost = draw_table(rows, columns, SIGNED);
        costs[k] = stored(cost, all(rows), all(columns), (int32_t)below(3), READ);
        pairs += places[k] = shorter(costs[k].rows, costs[k].columns);
    }
    if (count > 1 && rarely()) costs[1].size -= sizeof(size_t);
    batch.problems = pointer_to(costs);
    batch.maximize = sometimes();
    dualstep_options options = draw_options();
    const dualstep_pool *pool = sometimes() ? shared_pool() : NULL;
    size_t threads = rarely() ? huge_count() : pool ? 2 : 1, bytes = 0;
    CALL(dualstep_assignment_batch_size(&batch, &options, threads, &bytes, error));

    batch.statuses = pointer_to(allocate(count * sizeof *batch.statuses, OUTPUT));
    batch.costs = vector_output(count);
    batch.pairs = misstated(pairs % 1000);
    batch.rows = index_output(batch.pairs);
    batch.columns = index_output(batch.pairs);
    const dualstep_assignment_batch *lent = described(&batch);
    void *block = draw_block(&bytes);
    if (CALL(dualstep_assignment_batch_solve(lent, &options, pool, block, bytes, error))) return;
    for (size_t k = 0, first = 0; k < count && lent->size >= sizeof batch; first += places[k++]) {
        observe((uint64_t)batch.statuses[k]);
        converged = batch.statuses[k] == DUALSTEP_CONVERGED;
        observe_numbers(batch.costs + k, 1, FINITE);
        if (places[k]) observe_pairs(batch.rows + first, batch.columns + first, places[k]);
    }
}
