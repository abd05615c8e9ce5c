/* Regularised, approximate and exact transport, batches, rounding and the Sinkhorn divergence. */
#include "problems.h"

typedef struct margins {
    const double *source, *target;
    size_t source_length, target_length;
    double total;
} margins;

static margins draw_margins(size_t rows, size_t columns, slice own) {
    margins both = {.total = sometimes() ? number(1) : 1};
    double *source = draw_numbers(rows, NOT_NEGATIVE);
    double *target = draw_numbers(columns, NOT_NEGATIVE);
    normalise(source, rows, both.total);
    normalise(target, columns, both.total);
    both.source_length = misstated(own.count);
    both.target_length = misstated(columns);
    both.source = copy_for_library(source, own, both.source_length, READ);
    both.target = copy_for_library(target, all(columns), both.target_length, READ);
    return both;
}

/* `other` holds the rows of the whole problem, the first of this shard, and the points' axes. */
static slice draw_shape(shape *sizes) {
    size_t rows = dimension();
    sizes->columns = often() ? rows : dimension();
    slice own = own_slice(sizes, rows);
    sizes->rows = own.count, sizes->other[0] = rows, sizes->other[1] = own.first;
    return own;
}

/* The fields that the problems have in common. */
#define DRAW_COMMON_FIELDS(it, both, sizes) \
    do { \
        slice own = draw_shape(sizes); \
        both = draw_margins(sizes->other[0], sizes->columns, own); \
        it.source = both.source, it.source_length = both.source_length; \
        it.target = both.target, it.target_length = both.target_length; \
        it.cost = any_cost(sizes->other[0], sizes->columns, own, &sizes->other[2]); \
        it.rescale = setting(3); \
        it.max_workspace = draw_workspace_limit(); \
    } while (0)

static void draw_model(dualstep_transport *it, double total) {
    it->reg = number(often() ? 0.25 : 0.004);
    unsigned model = draw_byte();
    if (model >= 160 && model < 192) it->mass = number(total / 2);
    if (model >= 192 && model < 224) it->relax = number(1);
    if (model >= 224) it->reg_type = constant(2);
    if (sometimes()) it->criterion = setting(3);
    if (rarely()) it->mass = number(1), it->relax = number(1);
    if (seldom()) it->warm_reg = number(8 * it->reg);
    if (sometimes()) {
        it->warm_f = vector(it->source_length, SIGNED, READ);
        it->warm_g = vector(it->target_length, SIGNED, READ);
    }
}

static const void *describe_transport(shape *sizes) {
    dualstep_transport it = DUALSTEP_TRANSPORT_INIT;
    margins both;
    DRAW_COMMON_FIELDS(it, both, sizes);
    draw_model(&it, both.total);
    return described(&it);
}

typedef int32_t plan_reader(dualstep_solver *, size_t, const dualstep_output *, dualstep_error *);
typedef int32_t entries_reader(dualstep_solver *, double, size_t *, size_t *, double *, size_t,
                               size_t *, dualstep_error *);
typedef int32_t gradients_reader(dualstep_solver *, const dualstep_output *,
                                 const dualstep_output *, dualstep_error *);

static void read_plan(plan_reader *plan, dualstep_solver *solver, const shape *sizes) {
    size_t first = sometimes() ? draw_byte() % (sizes->rows + 1) : 0;
    output out = draw_output(sizes->rows - first, sizes->columns);
    if (rarely()) first = huge_count();
    if (CALL(plan(solver, first, out.lent, error)) == DUALSTEP_OK) observe_output(out, FINITE);
}

static void read_entries(entries_reader *entries, dualstep_solver *solver, const shape *sizes) {
    double least = optional(1e-3);
    size_t length = draw_byte(), *count = pointer_to(allocate(sizeof *count, OUTPUT));
    size_t *rows = pointer_to(allocate(length * sizeof *rows, OUTPUT));
    size_t *columns = pointer_to(allocate(length * sizeof *columns, OUTPUT));
    double *values = vector_output(length);
    if (CALL(entries(solver, least, rows, columns, values, length, count, error))) return;
    observe(*count);
    if (*count < length) length = *count;
    observe_numbers(values, length, FINITE);
    for (size_t k = 0; k < length; k++)
        require(rows[k] < sizes->rows && columns[k] < sizes->columns, "entries lie in the plan");
}

static void read_point_gradients(gradients_reader *gradients, dualstep_solver *solver,
                                 const shape *sizes) {
    output x = draw_output(sizes->rows, sizes->other[2]);
    output y = draw_output(sizes->columns, sizes->other[2]);
    if (CALL(gradients(solver, x.lent, y.lent, error))) return;
    observe_output(x, ANY);
    observe_output(y, ANY);
}

static void apply(dualstep_solver *solver, const shape *sizes) {
    bool transposed = often();
    size_t width = 1 + below(10), from = misstated(transposed ? sizes->rows : sizes->columns);
    const dualstep_matrix *values = dense(draw_table(from, width, SIGNED), READ);
    output out = draw_output(transposed ? sizes->columns : sizes->rows, width);
    int32_t code = transposed
                       ? CALL(dualstep_transport_apply_transposed(solver, values, out.lent, error))
                       : CALL(dualstep_transport_apply(solver, values, out.lent, error));
    if (code == DUALSTEP_OK) observe_output(out, ANY);
}

typedef int32_t weights_setter(dualstep_solver *, const double *, size_t, const double *, size_t,
                               dualstep_error *);

static void set_weights(weights_setter *set, dualstep_solver *solver, const shape *sizes) {
    allocations lent = {.first = allocation_count()};
    margins both =
        draw_margins(sizes->other[0], sizes->columns, (slice){sizes->other[1], sizes->rows});
    lent.end = allocation_count();
    CALL(set(solver, both.source, both.source_length, both.target, both.target_length, error));
    invalidate(lent, READ);
}

static void use_transport(dualstep_solver *solver, const shape *sizes) {
    size_t m = sizes->rows, n = sizes->columns;
    switch (below(8)) {
    case 0:
        read_plan(dualstep_transport_plan, solver, sizes);
        break;
    case 1:
        READ_PAIR(dualstep_transport_potentials, solver, m, n, NOT_NAN);
        break;
    case 2:
        read_entries(dualstep_transport_plan_entries, solver, sizes);
        break;
    case 3:
        /* NaN marks a bin whose potential is not resolved. */
        READ_PAIR(dualstep_transport_weight_gradients, solver, m, n, ANY);
        break;
    case 4:
        read_point_gradients(dualstep_transport_point_gradients, solver, sizes);
        break;
    case 5:
        apply(solver, sizes);
        break;
    case 6:
        set_weights(dualstep_transport_set_weights, solver, sizes);
        break;
    default:
        READ_SUMMARY(dualstep_transport_get_summary, dualstep_transport_summary, solver, cost, mass,
                     FINITE);
    }
}

USUAL_PROBLEM(transport, true, dualstep_transport_update);

static const void *describe_approximate_transport(shape *sizes) {
    dualstep_approximate_transport it = DUALSTEP_APPROXIMATE_TRANSPORT_INIT;
    margins both;
    DRAW_COMMON_FIELDS(it, both, sizes);
    it.eps = number(0.05 * both.total);
    return described(&it);
}

static void use_approximate_transport(dualstep_solver *solver, const shape *sizes) {
    switch (below(4)) {
    case 0:
        read_plan(dualstep_approximate_transport_plan, solver, sizes);
        break;
    case 1:
        read_entries(dualstep_approximate_transport_plan_entries, solver, sizes);
        break;
    case 2:
        READ_PAIR(dualstep_approximate_transport_potentials, solver, sizes->rows, sizes->columns,
                  NOT_NAN);
        break;
    default:
        READ_SUMMARY(dualstep_approximate_transport_get_summary, dualstep_transport_summary, solver,
                     cost, mass, FINITE);
    }
}

USUAL_PROBLEM(approximate_transport, false, NO_UPDATE);

static const void *describe_exact_transport(shape *sizes) {
    dualstep_exact_transport it = DUALSTEP_EXACT_TRANSPORT_INIT;
    margins both;
    DRAW_COMMON_FIELDS(it, both, sizes);
    if (sometimes()) it.mass = number(both.total / 2);
    return described(&it);
}

static void use_exact_transport(dualstep_solver *solver, const shape *sizes) {
    switch (below(5)) {
    case 0:
        read_plan(dualstep_exact_transport_plan, solver, sizes);
        break;
    case 1:
        read_entries(dualstep_exact_transport_plan_entries, solver, sizes);
        break;
    case 2:
        READ_PAIR(dualstep_exact_transport_potentials, solver, sizes->rows, sizes->columns, FINITE);
        break;
    case 3:
        set_weights(dualstep_exact_transport_set_weights, solver, sizes);
        break;
    default:
        READ_SUMMARY(dualstep_exact_transport_get_summary, dualstep_transport_summary, solver, cost,
                     mass, FINITE);
    }
}

USUAL_PROBLEM(exact_transport, false, dualstep_exact_transport_update);

static const void *describe_sinkhorn_divergence(shape *sizes) {
    dualstep_sinkhorn_divergence it = DUALSTEP_SINKHORN_DIVERGENCE_INIT;
    margins both;
    DRAW_COMMON_FIELDS(it, both, sizes);
    it.reg = number(0.1);
    if (sometimes()) {
        it.source_cost = any_cost(sizes->rows, misstated(sizes->rows), all(sizes->rows), NULL);
        it.target_cost = any_cost(sizes->columns, sizes->columns, all(sizes->columns), NULL);
    }
    return described(&it);
}

static void use_sinkhorn_divergence(dualstep_solver *solver, const shape *sizes) {
    unsigned which = below(3);
    if (which == 0) {
        double *value = vector_output(1);
        if (CALL(dualstep_sinkhorn_divergence_value(solver, value, error)) == DUALSTEP_OK)
            observe_numbers(value, 1, FINITE);
    } else if (which == 1) {
        READ_PAIR(dualstep_sinkhorn_divergence_weight_gradients, solver, sizes->rows,
                  sizes->columns, ANY);
    } else {
        read_point_gradients(dualstep_sinkhorn_divergence_point_gradients, solver, sizes);
    }
}

USUAL_PROBLEM(sinkhorn_divergence, false, dualstep_sinkhorn_divergence_update);

/* The weights of one problem, or of each. */
static const double *stacked_weights(size_t count, size_t each, size_t *length) {
    size_t copies = often() ? count : 1;
    double *values = draw_numbers(copies * each, NOT_NEGATIVE);
    for (size_t copy = 0; copy < copies; copy++) normalise(values + copy * each, each, 1);
    *length = misstated(copies * each);
    return copy_for_library(values, all(copies * each), *length, READ);
}

static double *optional_output(size_t length) { return often() ? vector_output(length) : NULL; }

static void observe_batch(const dualstep_transport_batch *batch) {
    size_t cells = batch->rows * batch->columns;
    for (size_t k = 0; k < batch->count; k++) {
        observe((uint64_t)batch->statuses[k]);
        converged = batch->statuses[k] == DUALSTEP_CONVERGED;
        if (batch->objectives) observe_numbers(batch->objectives + k, 1, FINITE);
        if (batch->costs) observe_numbers(batch->costs + k, 1, FINITE);
        if (batch->residuals) observe_numbers(batch->residuals + k, 1, FINITE);
        if (batch->f) observe_numbers(batch->f + k * batch->rows, batch->rows, NOT_NAN);
        if (batch->g) observe_numbers(batch->g + k * batch->columns, batch->columns, NOT_NAN);
        if (batch->plans) observe_numbers(batch->plans + k * cells, cells, FINITE);
    }
}

void play_batch(void) {
    dualstep_transport_batch batch = DUALSTEP_TRANSPORT_BATCH_INIT;
    dualstep_transport it = DUALSTEP_TRANSPORT_INIT;
    size_t count = batch.count = misstated(1 + below(5));
    size_t m = batch.rows = dimension() % 40, n = batch.columns = often() ? m : dimension() % 40;
    it.source = stacked_weights(count, m, &it.source_length);
    it.target = stacked_weights(count, n, &it.target_length);
    size_t rows = sometimes() ? count * m : m;
    it.cost = any_cost(rows, n, all(rows), NULL);
    draw_model(&it, 1);
    it.max_workspace = draw_workspace_limit();
    batch.problems = described(&it);
    dualstep_options options = draw_options();
    options.method = setting(DUALSTEP_METHOD_NEWTON + 1);
    options.max_steps = 1 + below(100);
    const dualstep_pool *pool = seldom() ? shared_pool() : NULL;
    size_t threads = rarely() ? huge_count() : pool ? 2 : 1, bytes = 0;
    CALL(dualstep_transport_batch_size(&batch, &options, threads, &bytes, error));

    batch.statuses = pointer_to(allocate(count * sizeof *batch.statuses, OUTPUT));
    batch.objectives = optional_output(count);
    batch.costs = optional_output(count);
    batch.residuals = optional_output(count);
    batch.f = optional_output(count * m);
    if (batch.f || rarely()) batch.g = vector_output(count * n);
    batch.plans = optional_output(count * m * n);
    const dualstep_transport_batch *lent = described(&batch);
    void *block = draw_block(&bytes);
    if (CALL(dualstep_transport_batch_solve(lent, &options, pool, block, bytes, error))) return;
    if (lent->size >= sizeof batch) observe_batch(&batch);
}

/* The sizes of `count` problems, which have `sum` in all. */
static size_t *draw_sizes(size_t count, size_t *sum) {
    size_t *sizes = allocate(count * sizeof *sizes, READ), common = often() ? 1 + below(12) : 0;
    for (size_t k = *sum = 0; k < count; k++) *sum += sizes[k] = common ? common : below(12);
    return sizes;
}

static const double *ragged_weights(const size_t *sizes, size_t count, size_t sum, size_t *length) {
    double *values = draw_numbers(sum, NOT_NEGATIVE);
    for (size_t k = 0, first = 0; k < count; first += sizes[k++])
        normalise(values + first, sizes[k], 1);
    size_t lent = often() ? sum : sizes[0];
    *length = misstated(lent);
    return copy_for_library(values, all(lent), *length, READ);
}

void play_exact_batch(void) {
    dualstep_exact_transport_batch batch = DUALSTEP_EXACT_TRANSPORT_BATCH_INIT;
    size_t count = batch.count = 1 + below(5), m, n, cells = 0, bytes = 0;
    size_t *rows = draw_sizes(count, &m), *columns = draw_sizes(count, &n);
    for (size_t k = 0; k < count; k++) cells += rows[k] * columns[k];
    batch.rows = pointer_to(rows), batch.columns = pointer_to(columns);
    batch.sources = ragged_weights(rows, count, m, &batch.sources_length);
    batch.targets = ragged_weights(columns, count, n, &batch.targets_length);
    batch.cells_length = misstated(often() ? cells : rows[0] * columns[0]);
    batch.cells = vector(batch.cells_length, SIGNED, READ);
    batch.rescale = setting(3);
    dualstep_options options = draw_options();
    options.method = setting(2);
    options.max_steps = 1 + below(100);
    const dualstep_pool *pool = seldom() ? shared_pool() : NULL;
    size_t threads = rarely() ? huge_count() : pool ? 2 : 1;
    CALL(dualstep_exact_transport_batch_size(&batch, &options, threads, &bytes, error));

    batch.statuses = pointer_to(allocate(count * sizeof *batch.statuses, OUTPUT));
    batch.costs = optional_output(count);
    batch.residuals = optional_output(count);
    batch.f = optional_output(m);
    if (batch.f || rarely()) batch.g = vector_output(n);
    batch.plan_values = optional_output(m + n);
    if (batch.plan_values || rarely()) {
        batch.plan_rows = pointer_to(allocate((m + n) * sizeof *batch.plan_rows, OUTPUT));
        batch.plan_columns = pointer_to(allocate((m + n) * sizeof *batch.plan_columns, OUTPUT));
    }
    const dualstep_exact_transport_batch *lent = described(&batch);
    void *block = draw_block(&bytes);
    if (CALL(dualstep_exact_transport_batch_solve(lent, &options, pool, block, bytes, error)))
        return;
    if (lent->size < sizeof batch) return;
    converged = true;
    for (size_t k = 0; k < count; k++) {
        observe((uint64_t)batch.statuses[k]);
        converged &= batch.statuses[k] == DUALSTEP_CONVERGED;
    }
    if (batch.costs) observe_numbers(batch.costs, count, FINITE);
    if (batch.residuals) observe_numbers(batch.residuals, count, FINITE);
    if (batch.f) observe_numbers(batch.f, m, FINITE);
    if (batch.g) observe_numbers(batch.g, n, FINITE);
    if (batch.plan_values) observe_numbers(batch.plan_values, m + n, FINITE);
}

void play_rounding(void) {
    size_t rows = dimension(), columns = dimension(), bytes = 0;
    margins both = draw_margins(rows, columns, all(rows));
    const dualstep_matrix *plan = dense(draw_table(rows, columns, NOT_NEGATIVE), READ);
    size_t stated = seldom() ? huge_count() : rows;
    CALL(dualstep_round_plan_size(stated, columns, &bytes, error));
    output out = draw_output(rows, columns);
    void *block = draw_block(&bytes);
    converged = true;
    if (CALL(dualstep_round_plan(both.source, both.source_length, both.target, both.target_length,
                                 plan, block, bytes, out.lent, error)) == DUALSTEP_OK)
        observe_output(out, FINITE);
}
