/* Checks for the C and C++ test hosts. A failed check prints its place and the test goes on.
 *
 *     static void adds_up(void) { CHECK_CLOSE(0.1 + 0.2, 0.3, 1e-15); }
 *     int main(void) { RUN(adds_up); return check_summary(); }
 */
#ifndef CHECK_H
#define CHECK_H

#include <dualstep.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

#define RUN(test) check_run(test, #test)
#define CHECK(condition) check_that(condition, __FILE__, __LINE__, "%s", #condition)
/* Ends the program, for when the test cannot go on. */
#define REQUIRE(condition) (CHECK(condition) ? (void)0 : exit(1))
/* |found - expected| <= tolerance. NaN fails. */
#define CHECK_CLOSE(found, expected, tolerance) \
    check_close(found, expected, tolerance, 0, __FILE__, __LINE__, #found)
/* |found - expected| <= tolerance * |expected|. */
#define CHECK_RELATIVE(found, expected, tolerance) \
    check_close(found, expected, 0, tolerance, __FILE__, __LINE__, #found)
#define CHECK_CODE(call, code) check_code(call, code, __FILE__, __LINE__, #call)
/* The call returned `code`, and `error` names `field` and `index` (-1 for none). */
#define CHECK_REFUSED(call, error, code, field, index) \
    check_refused(call, &(error), code, field, index, __FILE__, __LINE__, #call)
/* Starts `solver` on a dualstep_<name> in the array `block`: over garbage, at an odd address, and
 * with exactly the bytes that it asks for. One byte less must be refused. */
#define START_IN_GARBAGE(name, problem, options, block, solver) \
    do { \
        size_t bytes; \
        REQUIRE(!dualstep_##name##_size(problem, options, &bytes, NULL) && bytes < sizeof block); \
        memset(block, 0xFF, bytes + 1); \
        CHECK_CODE(dualstep_##name##_init(problem, options, block + 1, bytes - 1, solver, NULL), \
                   DUALSTEP_ERROR_BLOCK); \
        REQUIRE(!dualstep_##name##_init(problem, options, block + 1, bytes, solver, NULL)); \
    } while (0)

static struct {
    int passed, failed, skipped;
    bool failing, skipping;
    const char *test;
    char context[200];
} check_state;

/* Names the case that a loop has reached, for the failures that follow. */
__attribute__((format(printf, 1, 2))) static inline void check_context(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(check_state.context, sizeof check_state.context, format, arguments);
    va_end(arguments);
}

__attribute__((format(printf, 4, 5))) static inline bool
check_that(bool holds, const char *file, int line, const char *format, ...) {
    if (holds) return true;
    check_state.failing = true;
    fprintf(stderr, "%s:%d: %s [%s]: ", file, line, check_state.test, check_state.context);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    return false;
}

static inline bool check_close(double found, double expected, double absolute, double relative,
                               const char *file, int line, const char *text) {
    double allowed = absolute + relative * fabs(expected);
    return check_that(found == expected || fabs(found - expected) <= allowed, file, line,
                      "%s is %.17g, not within %.3g of %.17g", text, found, allowed, expected);
}

static inline bool check_code(int32_t found, int32_t code, const char *file, int line,
                              const char *text) {
    return check_that(found == code, file, line, "%s is %s, not %s", text,
                      dualstep_code_name(found), dualstep_code_name(code));
}

static inline bool check_refused(int32_t found, const dualstep_error *error, int32_t code,
                                 const char *field, int64_t index, const char *file, int line,
                                 const char *text) {
    bool named = error->code == code && strcmp(error->field, field) == 0 && error->index == index &&
                 strstr(error->message, field);
    return check_code(found, code, file, line, text) &&
           check_that(named, file, line, "\"%s\" should name %s at %lld", error->message, field,
                      (long long)index);
}

/* The path of a file of the reference data, valid until the next call. If the file is missing
 * this gives NULL and the test counts as skipped, or as failed when CI is set. */
static inline const char *check_data(const char *name) {
    static char path[4096];
    const char *folder = getenv("DUALSTEP_DATA"), *ci = getenv("CI");
    snprintf(path, sizeof path, "%s/%s", folder ? folder : "../shared/data", name);
    FILE *file = fopen(path, "rb");
    if (file) {
        fclose(file);
        return path;
    }
    printf("%s is missing: set DUALSTEP_DATA\n", path);
    check_state.skipping = true;
    if (ci && *ci) check_state.failing = true;
    return NULL;
}

/* Uniform on [0, 1), the same on every machine. */
static inline double check_random(uint64_t *seed) {
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (double)(*seed >> 11) / 9007199254740992.0;
}

static inline void check_run(void (*test)(void), const char *name) {
    check_state.test = name;
    check_state.context[0] = '\0';
    check_state.failing = check_state.skipping = false;
    test();
    if (check_state.failing) {
        check_state.failed++;
        printf("FAILED %s\n", name);
    } else if (check_state.skipping) {
        check_state.skipped++;
        printf("skipped %s\n", name);
    } else {
        check_state.passed++;
    }
}

/* Prints the totals and gives the program's exit code. */
static inline int check_summary(void) {
    printf("%d passed, %d failed, %d skipped\n", check_state.passed, check_state.failed,
           check_state.skipped);
    return check_state.failed > 0;
}

#endif
