/* The fuzz target of the C ABI: a host that starts solvers and then makes calls in any order. */
#include "problems.h"
#include "target.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

enum { MOST_SHARDS = 3, MOST_VERBS = 24, LONGEST_DESCRIPTION = 1024 };

static const problem *const problems[] = {&transport_problem,
                                          &approximate_transport_problem,
                                          &sinkhorn_divergence_problem,
                                          &barycenter_problem,
                                          &barycenter_agent_problem,
                                          &project_problem,
                                          &regress_problem,
                                          &lasso_problem,
                                          &linprog_problem,
                                          &orthant_problem,
                                          &custom_problem,
                                          &minimize_problem,
                                          &game_problem,
                                          &pagerank_problem,
                                          &supervised_pagerank_problem,
                                          &exact_transport_problem,
                                          &assignment_problem,
                                          &line_transport_problem,
                                          &sliced_wasserstein_problem};
enum { PROBLEMS = sizeof problems / sizeof *problems };

/* Indices into `problems` that are drawn more often, since they have the most methods. */
static const uint8_t frequent_problems[] = {0, 3, 5, 6, 6};

static struct {
    unsigned long started, stepped;
} reached[PROBLEMS];

/* One solver, or the shards of one problem. */
typedef struct session {
    const problem *kind;
    size_t count;
    dualstep_solver *solvers[MOST_SHARDS];
    shape shapes[MOST_SHARDS];
    allocations lent[MOST_SHARDS];
    /* The bytes that the problem was drawn from. */
    byte_stream description;
    size_t steps_left;
    /* A certificate rests on the reductions, so after a wrong one it promises nothing. */
    bool misled;
    /* A host that gives derivatives is not asked for the objective. */
    bool gives_derivatives;
} session;

static const void *describe(const problem *kind, shape *sizes, allocations *lent) {
    lent->first = allocation_count();
    const void *description = kind->describe(sizes);
    lent->end = allocation_count();
    return description;
}

/* Mostly one for which the problem gives a size. */
static int32_t draw_method(const problem *kind, const void *description, dualstep_options options) {
    unsigned byte = draw_byte();
    if (byte < 80) return DUALSTEP_METHOD_AUTO;
    if (byte == 255) return constant(64);
    int32_t taken[256], count = 0;
    for (options.method = 0; dualstep_method_name(options.method); options.method++) {
        size_t bytes;
        if (kind->size(description, &options, &bytes, NULL) == DUALSTEP_OK)
            taken[count++] = options.method;
    }
    return count ? taken[byte % (unsigned)count] : DUALSTEP_METHOD_AUTO;
}

/* A size is asked for without reading arrays, so its lengths can be ones that no memory holds.
 * The counts of arrays that it does read, and all codes, are at most 8. */
static void ask_vast_size(const problem *kind, const void *description, const shape *sizes,
                          allocations lent, const dualstep_options *options) {
    if (sizes->rows > 8) replace_fields(lent, sizes->rows, huge_count());
    if (sizes->columns > 8 && often()) replace_fields(lent, sizes->columns, huge_count());
    size_t bytes;
    if (CALL(kind->size(description, options, &bytes, error)) == DUALSTEP_OK) observe(bytes);
}

static bool start(session *it, size_t shard, size_t shards) {
    shape *sizes = &it->shapes[shard];
    *sizes = (shape){.shard = shard, .shards = shards};
    const void *description = describe(it->kind, sizes, &it->lent[shard]);
    it->description.end = input.next;
    dualstep_options options = draw_options();
    if (shards) options.shard_count = shards, options.shard_index = shard;
    options.method = draw_method(it->kind, description, options);
    const dualstep_options *lent = !shards && seldom() ? NULL : described(&options);
    if (seldom()) {
        ask_vast_size(it->kind, description, sizes, it->lent[shard], lent);
        return false;
    }
    size_t *needed = pointer_to(allocate(sizeof *needed, OUTPUT));
    size_t bytes = CALL(it->kind->size(description, lent, needed, error)) ? 1 << 16 : *needed;
    void *block = draw_block(&bytes);
    dualstep_solver **handle = pointer_to(allocate(sizeof *handle, OUTPUT));
    if (CALL(it->kind->init(description, lent, block, bytes, handle, error))) return false;
    it->solvers[shard] = *handle;
    it->lent[shard].end = allocation_count();
    invalidate(it->lent[shard], DESCRIPTION);
    invalidate(it->lent[shard], READ);
    return true;
}

/* Draws the first description again, with other numbers and perhaps with some bytes changed. */
static void update(session *it, size_t shard) {
    uint8_t bytes[LONGEST_DESCRIPTION] = {0};
    size_t length = (size_t)(it->description.end - it->description.next);
    if (length > sizeof bytes) length = sizeof bytes;
    if (length) memcpy(bytes, it->description.next, length);
    for (unsigned changes = below(3); length && changes; changes--) {
        size_t at = draw_byte() * length / 256;
        bytes[at] = (uint8_t)draw_byte();
    }
    uint64_t salt = below(4);
    byte_stream rest = input;
    input = (byte_stream){bytes, bytes + length, salt};
    shape sizes = {.shard = shard, .shards = it->shapes[shard].shards};
    allocations lent;
    const void *description = describe(it->kind, &sizes, &lent);
    input = rest;
    /* A host may change its arrays in place, and only then say so. */
    if (will_succeed()) invalidate(it->lent[shard], BORROWED);
    if (CALL(it->kind->update(it->solvers[shard], description, error)) == DUALSTEP_OK) {
        invalidate(it->lent[shard], BORROWED);
        it->lent[shard] = lent;
        it->shapes[shard] = sizes;
    }
    invalidate(lent, DESCRIPTION);
    invalidate(lent, READ);
}

static void read_progress(const session *it, size_t shard) {
    dualstep_progress now = DUALSTEP_PROGRESS_INIT;
    converged = false;
    if (CALL(dualstep_get_progress(it->solvers[shard], &now))) return;
    converged = now.status == DUALSTEP_CONVERGED && !it->misled;
    require(!converged || now.certified, "converged means certified");
    observe(now.steps ^ now.evaluations << 24 ^ (uint64_t)now.status << 56);
    observe_numbers(&now.objective, 1, it->gives_derivatives ? ANY : FINITE);
    observe_numbers(&now.residual, 1, FINITE);
    observe_numbers((double[]){now.bound, now.gap, now.gap_threshold}, 3, ANY);
}

static void reduce(const dualstep_request *asks, size_t count) {
    for (size_t shard = 1; shard < count; shard++)
        if (asks[shard].buffer_length != asks[0].buffer_length) return;
    for (size_t k = 0; k < asks[0].buffer_length; k++) {
        double total = asks[0].buffer[k];
        for (size_t shard = 1; shard < count; shard++) {
            double part = asks[shard].buffer[k];
            total = asks[0].want == DUALSTEP_WANT_MAX ? fmax(total, part) : total + part;
        }
        for (size_t shard = 0; shard < count; shard++) asks[shard].buffer[k] = total;
    }
}

/* A faulty host: it scales its replies, or puts an odd number in some of them. */
typedef struct errors {
    double scale, odd;
    unsigned period;
    uint64_t seed;
} errors;

static void corrupt(double *values, size_t length, errors *how) {
    for (size_t k = 0; k < length; k++) values[k] *= how->scale;
    if (length && how->period && random_bits(&how->seed) % how->period == 0)
        values[random_bits(&how->seed) % length] = how->odd;
}

/* Answers the open requests, and says whether any reply was taken. */
static bool serve(session *it, errors *how) {
    dualstep_request asks[MOST_SHARDS];
    for (size_t shard = 0; shard < it->count; shard++) {
        asks[shard] = (dualstep_request)DUALSTEP_REQUEST_INIT;
        CALL(dualstep_get_request(it->solvers[shard], &asks[shard]));
        observe_numbers(asks[shard].point, asks[shard].point_length, ANY);
        observe_numbers(asks[shard].buffer, asks[shard].buffer_length, ANY);
    }
    reduce(asks, it->count);
    bool taken = false;
    errors first = *how;
    for (size_t shard = 0; shard < it->count; shard++) {
        const dualstep_request *ask = &asks[shard];
        dualstep_solver *solver = it->solvers[shard];
        bool reduction = ask->want == DUALSTEP_WANT_SUM || ask->want == DUALSTEP_WANT_MAX;
        double value = answer(ask, &it->shapes[shard]);
        it->misled |= reduction && (how->period || how->scale != 1);
        it->gives_derivatives |= ask->want == DUALSTEP_WANT_DERIVATIVE;
        *how = first;
        corrupt(&value, 1, how);
        corrupt(ask->gradient, ask->gradient_length, how);
        corrupt(ask->primal, ask->primal_length, how);
        corrupt(ask->buffer, ask->buffer_length, how);
        taken |= (reduction ? CALL_ALWAYS(dualstep_reply(solver, value, error))
                            : CALL(dualstep_reply(solver, value, error))) == DUALSTEP_OK;
    }
    return taken;
}

static void run(session *it) {
    errors how = {.scale = seldom() ? number(1) : 1};
    if (it->shapes[0].shards ? draw_byte() >= 160 : sometimes() && often()) {
        how.odd = odd_number();
        how.period = 1 + below(16);
        how.seed = draw_seed();
    }
    converged = false;
    size_t rounds = often() ? 1 + below(8) : 256;
    for (; rounds && it->steps_left && !exhausted(); rounds--, it->steps_left--) {
        bool running = false, asking = false;
        for (size_t shard = 0; shard < it->count; shard++) {
            int32_t status = CALL(dualstep_step(it->solvers[shard]));
            running |= status == DUALSTEP_RUNNING;
            asking |= status == DUALSTEP_REQUEST;
        }
        if (asking ? !serve(it, &how) : !running) return;
    }
}

static void use_pool(session *it) {
    size_t count = seldom() ? below(MOST_SHARDS + 1) : it->count;
    dualstep_solver **shards = allocate(count * sizeof *shards, SCRATCH);
    for (size_t k = 0; k < count; k++) shards[k] = rarely() ? NULL : it->solvers[k % it->count];
    shards = pointer_to(shards);
    dualstep_pool *pool = pointer_to(shared_pool());
    uint64_t steps = below(8);
    if (often()) CALL_ALWAYS(dualstep_pool_certify(pool, shards, count, error));
    else CALL_ALWAYS(dualstep_pool_advance(pool, shards, count, steps, error));
}

static void use_dead_handle(const session *it, size_t shard) {
    enum { HEAD = 64 };
    void *moved = memcpy(allocate(HEAD, SCRATCH), it->solvers[shard], HEAD);
    dualstep_solver *handle = pointer_to(moved);
    require(CALL(dualstep_step(handle)) < 0, "a moved block is noticed");
    it->kind->use(handle, &it->shapes[shard]);
}

static void use_as_another(const problem *kind, dualstep_solver *solver) {
    const problem *another = problems[below(PROBLEMS)];
    if (another->use != kind->use)
        another->use(solver, &(shape){.rows = 2, .columns = 2, .other = {2}});
}

static void misuse_shared_verb(dualstep_solver *solver) {
    if (often()) {
        dualstep_progress *progress = struct_output(sizeof *progress);
        CALL(dualstep_get_progress(solver, progress));
        return;
    }
    dualstep_request *request = struct_output(sizeof *request);
    /* Only a reply that must be refused: any other would hand back unwritten arrays. */
    if (CALL(dualstep_get_request(solver, request)) == DUALSTEP_ERROR_NO_REQUEST)
        require(CALL(dualstep_reply(solver, 0, error)) < 0, "a reply needs a request");
}

static void set_limits(dualstep_solver *solver) {
    double tolerance = sometimes() ? 0 : number(1e-7);
    uint64_t steps = seldom() ? huge_count() : often() ? 0 : draw_byte();
    if (CALL(dualstep_set_limits(solver, tolerance, steps, error)) == DUALSTEP_OK && steps &&
        steps < 32)
        CALL(dualstep_solve(solver));
}

static void use_shard(session *it, size_t shard, unsigned verb) {
    dualstep_solver *solver = it->solvers[shard];
    const shape *sizes = &it->shapes[shard];
    read_progress(it, shard);
    if (verb < 176) it->kind->use(solver, sizes);
    else if (verb < 200) update(it, shard);
    else if (verb < 220) CALL(dualstep_certify(solver));
    else if (verb < 236) set_limits(solver);
    else if (verb < 244) CALL(dualstep_advance(solver, verb % 8));
    else if (verb < 248) misuse_shared_verb(solver);
    else if (verb < 250) use_dead_handle(it, shard);
    else use_as_another(it->kind, solver);
}

static void play_solver(size_t which) {
    const problem *kind = problems[which];
    if (verbose) fprintf(stderr, "%s\n", kind->name);
    size_t shards = (kind->has_shards ? draw_byte() >= 160 : rarely()) ? 1 + below(MOST_SHARDS) : 0;
    session it = {.kind = kind, .count = shards ? shards : 1, .description = input};
    for (size_t shard = 0; shard < it.count; shard++) {
        input.next = it.description.next;
        if (!start(&it, shard, shards)) return;
    }
    reached[which].started++;
    it.steps_left = 4 + 100000 / (100 + it.shapes[0].rows * it.shapes[0].columns);
    for (unsigned verbs = 0; verbs < MOST_VERBS && !exhausted(); verbs++) {
        unsigned verb = draw_byte();
        if (verb < 72) run(&it);
        else if (verb < 76) use_pool(&it);
        else if (rarely()) use_shard(&it, below(it.count), verb);
        else {
            byte_stream same = input;
            for (size_t shard = 0; shard < it.count; shard++) {
                input = same;
                use_shard(&it, shard, verb);
            }
        }
        if (input.next == input.end) break;
    }
    for (size_t shard = 0; shard < it.count; shard++) read_progress(&it, shard);
    dualstep_progress last = DUALSTEP_PROGRESS_INIT;
    dualstep_get_progress(it.solvers[0], &last);
    reached[which].stepped += last.steps > 1;
}

static void play(void) {
#ifdef __SSE2__
    /* Games, audio hosts and programs linked with -ffast-math flush subnormal numbers to zero. */
    enum { RESULTS = 0x8000, OPERANDS = 0x40 };
    shared_pool(); /* Its threads keep the mode that they start in. */
    unsigned mode = _mm_getcsr();
    if (seldom()) _mm_setcsr(mode | RESULTS | (often() ? OPERANDS : 0));
#endif
    unsigned which = below(PROBLEMS + sizeof frequent_problems + 5);
    if (which < PROBLEMS) play_solver(which);
    else if ((which -= PROBLEMS) < sizeof frequent_problems) play_solver(frequent_problems[which]);
    else if ((which -= sizeof frequent_problems) == 0) play_batch();
    else if (which == 1) play_rounding();
    else if (which == 2) play_exact_batch();
    else if (which == 3) play_assignment_batch();
    else play_kernel();
#ifdef __SSE2__
    _mm_setcsr(mode);
#endif
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    play_twice(bytes, length, play);
    return 0;
}

int reached_everything(void) {
    bool everything = true;
    for (size_t k = 0; k < PROBLEMS; k++) {
        /* Each input is played twice. */
        printf("%-22s %6lu started, %6lu stepped\n", problems[k]->name, reached[k].started / 2,
               reached[k].stepped / 2);
        everything &= reached[k].stepped > 0;
    }
    return everything;
}
