#include "watch.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_MAKE_MEM_NOACCESS(memory, bytes) 0
#define VALGRIND_MAKE_MEM_UNDEFINED(memory, bytes) 0
#endif

enum { MARGIN = 64, MOST_PIECES = 1 << 13, LONGEST_TRACE = 1 << 18, MOST_BYTES = 1 << 26 };
enum { LARGEST_STRUCT = 4096 };

typedef struct piece {
    uint8_t *start;
    size_t before, bytes;
    role use;
} piece;

dualstep_error *error;
bool converged, verbose;

static piece made[MOST_PIECES];
static size_t made_count, made_bytes, first_of_call;
static uint64_t trace[LONGEST_TRACE];
static size_t traced;
static bool second_play;
static uint8_t garbage;
static const char *last_call = "";

void require(bool holds, const char *promise) {
    if (holds) return;
    fprintf(stderr, "failed check: %s\n  at %s\n", promise, last_call);
    abort();
}

bool exhausted(void) {
    return made_count > MOST_PIECES / 2 || made_bytes > MOST_BYTES || traced > LONGEST_TRACE / 2;
}

/* The garbage `SUBNORMAL` is one byte in each word, which is how an old pointer or count reads as
 * a double. */
enum { SUBNORMAL = 0x11 };

static uint8_t garbage_at(const uint8_t *byte) {
    return garbage == SUBNORMAL && (uintptr_t)byte % 8 != 3 ? 0 : garbage;
}

void fill_with_garbage(void *memory, size_t bytes) {
    uint8_t *first = memory;
    if (garbage != SUBNORMAL) memset(first, garbage, bytes);
    for (size_t k = 0; garbage == SUBNORMAL && k < bytes; k++) first[k] = garbage_at(first + k);
}

bool is_untouched(const void *memory, size_t bytes) {
    const uint8_t *first = memory;
    for (size_t k = 0; k < bytes && k < 8; k++)
        if (first[k] != garbage_at(first + k)) return false;
    return bytes <= 8 || memcmp(first, first + 8, bytes - 8) == 0;
}

void *allocate(size_t bytes, role use) {
    size_t shift = (second_play ? garbage + made_count : made_count) % 64;
    size_t before = MARGIN + (use == BLOCK ? shift : shift / 8 * 8);
    uint8_t *start = malloc(before + bytes + MARGIN);
    require(start && made_count < MOST_PIECES, "the driver has enough memory");
    fill_with_garbage(start, before + bytes + MARGIN);
    (void)VALGRIND_MAKE_MEM_NOACCESS(start, before);
    (void)VALGRIND_MAKE_MEM_NOACCESS(start + before + bytes, MARGIN);
    if (use == BLOCK) (void)VALGRIND_MAKE_MEM_UNDEFINED(start + before, bytes);
    made[made_count++] = (piece){start, before, bytes, use};
    made_bytes += bytes;
    return start + before;
}

void *pointer_to(void *memory) {
    if (!rarely() || !often()) return memory;
    return often() ? NULL : (char *)memory + 1;
}

static size_t *sized_struct(size_t size, role use, size_t *bytes) {
    size_t claimed = !rarely() ? size : seldom() ? huge_count() : below(size / 2 % 128 + 16) * 4;
    *bytes = claimed < sizeof size || claimed > LARGEST_STRUCT ? sizeof size : claimed;
    size_t *copy = allocate(*bytes, use);
    *copy = claimed;
    if (verbose && claimed != size)
        fprintf(stderr, "a struct of %zu bytes claims %zu\n", size, claimed);
    return copy;
}

void *described_unless(const void *original, size_t forbidden_size) {
    size_t size = *(const size_t *)original, bytes;
    size_t *copy = sized_struct(size, DESCRIPTION, &bytes);
    if (*copy == forbidden_size && *copy) *copy -= sizeof size;
    if (bytes > size) memset((char *)copy + size, sometimes(), bytes - size);
    memcpy(copy + 1, (const size_t *)original + 1, (bytes < size ? bytes : size) - sizeof size);
    return pointer_to(copy);
}

void *struct_output(size_t size) {
    size_t bytes;
    return pointer_to(sized_struct(size, SCRATCH, &bytes));
}

size_t allocation_count(void) { return made_count; }

void invalidate(allocations some, role use) {
    for (piece *it = made + some.first; it < made + some.end; it++) {
        if (it->use != use) continue;
        fill_with_garbage(it->start + it->before, it->bytes);
        (void)VALGRIND_MAKE_MEM_NOACCESS(it->start + it->before, it->bytes);
        it->use = SCRATCH;
    }
}

void replace_fields(allocations some, size_t from, size_t to) {
    for (piece *it = made + some.first; it < made + some.end; it++) {
        size_t *fields = (size_t *)(void *)(it->start + it->before);
        for (size_t k = 1; it->use == DESCRIPTION && k < it->bytes / sizeof from; k++)
            if (fields[k] == from) fields[k] = to;
    }
}

void observe(uint64_t bits) {
    require(traced < LONGEST_TRACE, "the driver has enough memory");
    if (!second_play) trace[traced] = bits;
    require(trace[traced++] == bits, "unused memory and refused calls change nothing");
}

void observe_numbers(const double *values, size_t length, promise kept) {
    uint64_t digest = 0;
    for (size_t k = 0; k < length; k++) {
        uint64_t bits = 0;
        if (!isnan(values[k])) memcpy(&bits, &values[k], sizeof bits);
        if (verbose && k < 12) fprintf(stderr, " %g", values[k]);
        digest ^= bits;
        digest = random_bits(&digest);
        if (converged && kept != ANY)
            require(kept == FINITE ? isfinite(values[k]) : !isnan(values[k]),
                    "a converged answer is finite");
    }
    if (verbose && length) fputc('\n', stderr);
    observe(digest);
}

bool will_succeed(void) { return second_play && (int64_t)trace[traced] >= 0; }

bool begin_call(const char *text, bool may_skip) {
    last_call = text;
    if (error && error->size > sizeof error->size)
        fill_with_garbage(&error->index, error->size - sizeof error->size);
    return !second_play || !may_skip || will_succeed();
}

static void check_error(int32_t code) {
    if (!error || error->size < sizeof *error) return;
    if (is_untouched(&error->index, error->size - sizeof error->size)) return;
    require(code < 0 && error->code == code, "an error holds the code of its refusal");
    require(memchr(error->field, 0, sizeof error->field) &&
                memchr(error->message, 0, sizeof error->message) && *error->field &&
                strstr(error->message, error->field),
            "an error names its field");
    if (verbose) fprintf(stderr, "  %s\n", error->message);
}

int32_t end_call(int32_t code) {
    if (verbose) fprintf(stderr, "%s: %s\n", last_call, code ? dualstep_code_name(code) : "0");
    require(code != DUALSTEP_ERROR_INTERNAL, "nothing panics");
    require(strcmp(dualstep_code_name(code), "unknown") != 0, "every code has a name");
    check_error(code);
    for (piece *it = made + first_of_call; code < 0 && it < made + made_count; it++)
        if (it->use == OUTPUT || (it->use == BLOCK && !RUNNING_ON_VALGRIND))
            require(is_untouched(it->start + it->before, it->bytes), "a refusal writes nothing");
    first_of_call = made_count;
    observe((uint64_t)(int64_t)code);
    return code;
}

int32_t end_skipped_call(void) {
    first_of_call = made_count;
    return (int32_t)(int64_t)trace[traced++];
}

static void choose_error(void) {
    size_t size = seldom() ? sizeof size * (1 + below(64)) : sizeof *error;
    error = seldom() ? NULL : allocate(size, SCRATCH);
    if (error) error->size = size;
}

static void free_pieces(void) {
    last_call = "the end of the play";
    for (piece *it = made; it < made + made_count; it++) {
        require(RUNNING_ON_VALGRIND || (is_untouched(it->start, it->before) &&
                                        is_untouched(it->start + it->before + it->bytes, MARGIN)),
                "nothing is written outside an array");
        free(it->start);
    }
    made_count = made_bytes = first_of_call = 0;
}

void play_twice(const uint8_t *bytes, size_t length, void (*play)(void)) {
    /* As doubles, these are NaN, 1e-315 and about ±1e35. The first play's is 5e-4. */
    static const uint8_t second_garbage[] = {0xFF, SUBNORMAL, 0x47, 0xC7};
    verbose = getenv("FUZZ_VERBOSE");
    for (int turn = 0; turn < 2; turn++) {
        input = (byte_stream){bytes, bytes + length, 0};
        uint8_t drawn = second_garbage[below(sizeof second_garbage)];
        second_play = turn == 1;
        garbage = second_play ? drawn : 0x3F;
        traced = 0;
        converged = false;
        choose_error();
        play();
        free_pieces();
    }
}
