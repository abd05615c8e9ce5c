/* The soak test: each seed generates one random problem, solves it, and checks the status from the
 * outputs alone. It sees the library only through its C header. docs/soak.md has the method.
 *
 * Every condition is written so that NaN fails it. */
#ifndef SOAK_H
#define SOAK_H

#include <dualstep.h>
#include <float.h>
#include <stdbool.h>
#include <tgmath.h>

/* What the checker sums in. */
typedef long double real;

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define EACH(index, count) for (size_t index = 0; index < (count); index++)
#define NEW(type, count) ((type *)allocate(sizeof(type) * (count)))

/* trial.c: one problem, from its seed to its outcome. */

typedef enum { FEASIBLE, INFEASIBLE, UNBOUNDED, UNKNOWN } Truth;
typedef enum {
    SOLVED,
    PROVED, /* Infeasible or unbounded, with a valid certificate. */
    UNSOLVED,
    UNPROVED,
    CUT_SHORT,
    WRONG,
    PANIC,
    HANG,
    OUTCOMES
} Outcome;

typedef struct {
    const char *name;
    void (*run)(void);
    /* Its share of the seeds, in percent. */
    unsigned share;
    /* The steps that `auto` is given. */
    uint64_t budget;
    /* The outputs that the self-test corrupts, to see that the checker notices. */
    const char *outputs[4];
} Model;

typedef struct {
    /* What the generator knows of the problem. */
    Truth truth;
    /* The tolerance that the checker applies. */
    double tolerance;
    /* Whether the solver goes on to the optimum whatever the tolerance. */
    bool is_exact;
    dualstep_options options;
    dualstep_progress progress;
    int32_t status;
    /* Whether the problem and the course of its solve are printed. */
    bool verbose;
    /* For the self-test: the output to corrupt, whether that was done, and the solver's tolerance
     * over the checker's. */
    const char *corrupt;
    bool corrupted;
    double tolerance_factor;
    /* The kind of problem, and the first thing that was found wrong. */
    char note[200], fault[240];
} Trial;

extern Trial trial;

Outcome run_trial(const Model *model, uint64_t seed, const char *corrupt, bool verbose);
/* Zeroed memory that lasts until the next trial. */
void *allocate(size_t bytes);
__attribute__((format(printf, 1, 2))) void note(const char *format, ...);
/* Now and then replaces `auto` by one of these, with few steps: only a false status counts. */
void maybe_method(const int32_t *methods, size_t count);
#define MAYBE_METHOD(...) \
    maybe_method((int32_t[]){__VA_ARGS__}, sizeof((int32_t[]){__VA_ARGS__}) / sizeof(int32_t))

/* Starts `solver` on a problem of this kind, or sets it to null and records the refusal. */
#define START(kind, problem, solver) \
    do { \
        dualstep_error error = DUALSTEP_ERROR_INIT; \
        size_t bytes = 0; \
        solver = NULL; \
        while ((dualstep_##kind##_size(problem, &trial.options, &bytes, &error) || \
                dualstep_##kind##_init(problem, &trial.options, dirty_block(bytes), bytes, \
                                       &solver, &error)) && \
               try_auto(&error)) { \
        } \
    } while (0)
/* Now and then the solver first works on an `earlier` problem of the same form, and is updated. */
#define START_USED(kind, earlier, problem, solver) \
    do { \
        bool is_used = chance(0.15); \
        START(kind, is_used ? earlier : problem, solver); \
        if (!is_used || !solver) break; \
        note("updated"); \
        dualstep_error refusal = DUALSTEP_ERROR_INIT; \
        dualstep_advance(solver, below(300)); \
        require(!dualstep_##kind##_update(solver, problem, &refusal), "%s", refusal.message); \
    } while (0)
/* A copy in the opposite order, or null for null. */
double *reversed(const double *values, size_t count);
/* A block for a solver, full of garbage. */
void *dirty_block(size_t bytes);
/* After a refusal: falls back to `auto` and returns true, or records the refusal as a fault. */
bool try_auto(const dualstep_error *error);

/* Fills the arrays of a request, and returns the value to reply with. */
typedef double Host(const void *problem, const dualstep_request *request);
/* Solves to the end, and returns the status. `host` may be null. */
int32_t finish(dualstep_solver *solver, Host *host, const void *problem);
/* Every output passes through here, after the call that wrote it has returned `code`. */
void output(int32_t code, const char *name, double *values, size_t count);

__attribute__((format(printf, 2, 3))) bool require(bool holds, const char *format, ...);
/* Requires value ≤ limit, up to the rounding of doubles whose sizes add up to `terms`. */
bool at_most(const char *name, real value, real limit, real terms);
void require_finite(const char *name, const double *values, size_t count);
/* Prints an array as a Python assignment, if the trial is verbose. */
void show(const char *name, const double *values, size_t count);

/* draw.c: the random numbers. No expression draws twice, since C leaves the order open. */

void seed_draws(uint64_t seed);
double uniform(double low, double high);
double normal(void);
size_t below(size_t count);
bool chance(double probability);
/* 10 to a power between these. */
double decades(double low, double high);
size_t draw_size(void);
/* Mostly 1, often within nine decades of it, and now and then within `most`. */
double draw_scale(double most);
/* Ones, or ones but for one, or numbers that are decades apart. */
double *draw_units(size_t count);
/* Not negative and not all zero: equal, counts, spread over 30 decades, with holes, or one bin. */
double *draw_weights(size_t count);
/* A number of order 1, which is a small integer if `whole`. */
double draw_signed(bool whole);
double draw_positive(bool whole);

/* table.c: dense matrices, and the forms in which the library is given them. */

typedef struct {
    size_t rows, columns, down, across;
    double *values;
} Table;

#define AT(table, i, j) (table).values[(i) * (table).down + (j) * (table).across]

Table new_table(size_t rows, size_t columns);
Table transposed(Table table);
Table some_rows(Table table, size_t first, size_t count);
/* Entries of order 1, with empty, repeated and nearly parallel lines. */
Table draw_table(size_t rows, size_t columns, bool whole);
/* Multiplies each row by its unit, and divides each column by its own. */
void change_units(Table table, const double *of_rows, const double *of_columns);
/* Changes row `pivot`, where y is not zero, so that Aᵀy is `wanted` wherever that is not NaN.
 * This plants y as a multiplier, a Farkas certificate or a ray. */
void adjust_row(Table table, const double *y, size_t pivot, const double *wanted);
/* Ax, or with `sizes` the sums of |AᵢⱼXⱼ|. */
real *product(Table table, const double *x, bool sizes);
void multiply(Table table, const double *x, double *out);
real total(const double *values, size_t count);
void show_table(const char *name, Table table);
/* Each `as_` function describes a table to the library, in memory that lasts for the trial. */
dualstep_matrix *as_dense(Table table);
/* Leaves out most entries that equal `absent`, which is zero or infinity. */
dualstep_matrix *as_sparse(Table table, int32_t format, double absent);
dualstep_matrix *as_matrix(Table table);
dualstep_matrix *as_products(Table table);
/* A host for the products of a `Table`. */
Host answer_product;

/* The models. */

void soak_balanced(void), soak_partial(void), soak_unbalanced(void), soak_quadratic(void);
void soak_balancing(void), soak_unregularised(void), soak_divergence(void), soak_barycenter(void);
void soak_linprog(void), soak_project(void), soak_custom(void), soak_regress(void);
void soak_largest_miss(void), soak_orthant(void), soak_pagerank(void), soak_game(void);
void soak_exact(void), soak_minimize(void);
void soak_assignment(void), soak_line(void), soak_sliced(void);

#endif
