/* Turns the fuzzer's bytes into choices and numbers.
 *
 * Small bytes give ordinary choices, so that most inputs get past the library's checks. C leaves
 * the order of arguments open, so no expression may hold two draws that it does not order.
 */
#ifndef DRAW_H
#define DRAW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The input bytes that are left. Past their end it reads as zeros. Another `salt` gives other
 * entries in arrays of the same shapes. */
typedef struct byte_stream {
    const uint8_t *next, *end;
    uint64_t salt;
} byte_stream;

extern byte_stream input;

unsigned draw_byte(void);
/* `count` is from 1 to 256. */
static inline unsigned below(size_t count) { return draw_byte() % (unsigned)count; }
static inline bool often(void) { return draw_byte() >= 128; }
static inline bool sometimes(void) { return draw_byte() >= 200; }
static inline bool seldom(void) { return draw_byte() >= 244; }
static inline bool rarely(void) { return draw_byte() == 255; }

/* One of `count` constants, or rarely any integer. */
int32_t constant(unsigned count);
/* The same, but mostly zero. */
int32_t setting(unsigned count);
/* Mostly a few, at times past the widths of registers and tiles, and rarely zero. */
size_t dimension(void);
/* `length`, or rarely one near it. */
size_t misstated(size_t length);
/* A huge count, near a limit of some integer type. */
size_t huge_count(void);
/* A number at a limit of double, or NaN, or any bits. */
double odd_number(void);
/* Mostly near `typical`, at times far from it, and seldom odd. */
double number(double typical);
/* Zero, which asks for the default, or sometimes a `number`. */
double optional(double typical);

/* For the entries of arrays, which would take too many bytes to draw one by one. */
uint64_t draw_seed(void);
uint64_t random_bits(uint64_t *seed);
double random_unit(uint64_t *seed);

typedef enum range { POSITIVE, NOT_NEGATIVE, SIGNED } range;

/* Fills an array in one of several styles. Seldom an entry is odd, whatever the range. It takes as
 * many bytes at any length. */
void fill(double *values, size_t length, range within);

#endif
