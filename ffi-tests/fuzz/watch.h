/* The host's memory, and the checks around every call.
 *
 * Each input is run twice; a run is called a play. The second has other garbage in the block,
 * around the arrays and in arrays that the library may no longer read. It also has other
 * alignments, and skips every call that was refused. Both must read the same bits. That finds what
 * the sanitizers cannot see inside Rust: reads of unwritten or released memory, and refusals that
 * change a solver. Valgrind is told which bytes are off limits, and so names the instruction.
 */
#ifndef WATCH_H
#define WATCH_H

#include <dualstep.h>

#include "draw.h"

typedef enum role {
    SCRATCH,     /* The driver's own. */
    DESCRIPTION, /* A struct that is read during one call. */
    READ,        /* An array that is read during one call. */
    BORROWED,    /* An array that a solver goes on reading. */
    OUTPUT,      /* For the next call to write, unless it refuses. */
    BLOCK,       /* The same, and it holds nothing that may be read. */
} role;

/* What every call is given for its error: null, or a struct of some size. */
extern dualstep_error *error;
/* Whether the solver that is being read says that it has converged. */
extern bool converged;
/* Whether FUZZ_VERBOSE is set. */
extern bool verbose;

/* Plays the input twice, and aborts at a fault. */
void play_twice(const uint8_t *bytes, size_t length, void (*play)(void));
void require(bool holds, const char *promise);
/* Whether the play has used so much memory or trace that it should end. */
bool exhausted(void);

/* Allocates guarded memory that lasts for the play, aligned for a double unless it is a block. */
void *allocate(size_t bytes, role use);
/* `memory`, or rarely null or a misaligned pointer. */
void *pointer_to(void *memory);
/* A copy of a public struct, which rarely claims another size and then has it. */
void *described_unless(const void *original, size_t forbidden_size);
static inline void *described(const void *original) { return described_unless(original, 0); }
/* Memory for a public struct that the library writes, likewise. */
void *struct_output(size_t size);

/* A range of allocations, which are numbered in order. */
typedef struct allocations {
    size_t first, end;
} allocations;

size_t allocation_count(void);
/* Overwrites those of one role with garbage, since the library may no longer read them. */
void invalidate(allocations some, role use);
/* Replaces every field of the descriptions that equals `from`. */
void replace_fields(allocations some, size_t from, size_t to);

/* Makes a checked call and gives its code. Its arguments must not consume input bytes. */
#define CALL(call) (begin_call(#call, true) ? end_call(call) : end_skipped_call())
/* For a shard's reply, whose refusal stalls the solver. */
#define CALL_ALWAYS(call) (begin_call(#call, false), end_call(call))
bool begin_call(const char *text, bool may_skip);
int32_t end_call(int32_t code);
int32_t end_skipped_call(void);
/* Whether the first play has shown that the next call succeeds. */
bool will_succeed(void);

typedef enum promise { ANY, NOT_NAN, FINITE } promise;

/* Records outputs, which both plays must see alike. `kept` must hold if the solver converged. */
void observe(uint64_t bits);
void observe_numbers(const double *values, size_t length, promise kept);
bool is_untouched(const void *memory, size_t bytes);
void fill_with_garbage(void *memory, size_t bytes);

#endif
