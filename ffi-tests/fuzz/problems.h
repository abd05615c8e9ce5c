/* What the driver knows of each problem. */
#ifndef PROBLEMS_H
#define PROBLEMS_H

#include "arrays.h"

/* A solver's place among the shards, and the sizes that its description came to. */
typedef struct shape {
    size_t shard, shards;
    size_t rows, columns, other[4];
} shape;

typedef struct problem {
    const char *name;
    bool has_shards;
    /* Shards draw from the same bytes, and each describes its own slice. */
    const void *(*describe)(shape *sizes);
    /* Makes one of the calls that are this problem's own. */
    void (*use)(dualstep_solver *solver, const shape *sizes);
    int32_t (*size)(const void *, const dualstep_options *, size_t *, dualstep_error *);
    int32_t (*init)(const void *, const dualstep_options *, void *, size_t, dualstep_solver **,
                    dualstep_error *);
    int32_t (*update)(dualstep_solver *, const void *, dualstep_error *);
} problem;

/* Defines `name_problem` from its C functions, `describe_family` and `use_family`. */
#define PROBLEM(name, family, has_shards, size, init, update) \
    static int32_t size_##name(const void *it, const dualstep_options *options, size_t *bytes, \
                               dualstep_error *why) { \
        return size(it, options, bytes, why); \
    } \
    static int32_t init_##name(const void *it, const dualstep_options *options, void *block, \
                               size_t bytes, dualstep_solver **solver, dualstep_error *why) { \
        return init(it, options, block, bytes, solver, why); \
    } \
    static int32_t update_##name(dualstep_solver *solver, const void *it, dualstep_error *why) { \
        return update(solver, it, why); \
    } \
    const problem name##_problem = {#name,       has_shards,  describe_##family, use_##family, \
                                    size_##name, init_##name, update_##name}
#define USUAL_PROBLEM(name, has_shards, update) \
    PROBLEM(name, name, has_shards, dualstep_##name##_size, dualstep_##name##_init, update)
#define NO_UPDATE(solver, it, why) ((void)solver, (void)it, (void)why, DUALSTEP_ERROR_UNSUPPORTED)

extern const problem transport_problem, approximate_transport_problem, sinkhorn_divergence_problem,
    barycenter_problem, barycenter_agent_problem, project_problem, regress_problem, lasso_problem,
    linprog_problem, orthant_problem, custom_problem, minimize_problem, game_problem,
    exact_transport_problem, pagerank_problem, supervised_pagerank_problem;

extern const problem assignment_problem, line_transport_problem, sliced_wasserstein_problem;

/* Larger problems are only asked for their size. */
enum { LARGEST_BLOCK = 1 << 23 };

/* The calls that need no solver. */
void play_batch(void);
void play_exact_batch(void);
void play_assignment_batch(void);
void play_rounding(void);
void play_kernel(void);

dualstep_options draw_options(void);
size_t draw_workspace_limit(void);
/* The sizes of `count` cones, which have `rows` in all. */
const size_t *draw_cones(size_t *count, size_t *rows);
/* Two threads, for all plays. */
dualstep_pool *shared_pool(void);
/* This shard's part of so many, which may be empty. */
slice own_slice(const shape *sizes, size_t count);
/* A block for a call that needs so many bytes. Rarely it is too short, and seldom longer. */
void *draw_block(size_t *bytes);

typedef int32_t vector_reader(dualstep_solver *, double *, size_t, dualstep_error *);
typedef int32_t pair_reader(dualstep_solver *, double *, size_t, double *, size_t,
                            dualstep_error *);

double *vector_output(size_t length);
void read_vector(const char *name, vector_reader *read, dualstep_solver *solver, size_t length,
                 promise kept);
void read_pair(const char *name, pair_reader *read, dualstep_solver *solver, size_t first,
               size_t second, promise kept);
#define READ_VECTOR(read, ...) read_vector(#read, read, __VA_ARGS__)
#define READ_PAIR(read, ...) read_pair(#read, read, __VA_ARGS__)

/* Reads a summary, and observes its doubles from the field `first` to the field `last`. */
#define READ_SUMMARY(read, type, solver, first, last, kept) \
    do { \
        type *found = struct_output(sizeof(type)); \
        size_t count = (offsetof(type, last) - offsetof(type, first)) / sizeof(double) + 1; \
        if (CALL(read(solver, found, error)) == DUALSTEP_OK && found->size >= sizeof(type)) \
            observe_numbers((double *)(void *)((char *)found + offsetof(type, first)), count, \
                            kept); \
    } while (0)

/* Answers an open request that is not a reduction, as the host of a small convex problem would. */
double answer(const dualstep_request *request, const shape *sizes);

#endif
