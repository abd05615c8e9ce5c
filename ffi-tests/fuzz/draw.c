#include "draw.h"

#include <float.h>
#include <math.h>
#include <string.h>

byte_stream input;

unsigned draw_byte(void) { return input.next < input.end ? *input.next++ : 0; }

static uint64_t draw_bytes(int count) {
    uint64_t bits = 0;
    while (count--) bits = bits << 8 | draw_byte();
    return bits;
}

int32_t constant(unsigned count) {
    if (!rarely()) return (int32_t)below(count);
    return often() ? (int32_t)count : (int32_t)(uint32_t)draw_bytes(4);
}

int32_t setting(unsigned count) { return sometimes() ? constant(count) : 0; }

size_t dimension(void) {
    unsigned byte = draw_byte();
    if (byte < 176) return 1 + byte % 8;
    if (byte < 248) return 1 + byte % 36;
    return byte == 255 ? 0 : 37 + draw_byte();
}

size_t misstated(size_t length) {
    if (!rarely()) return length;
    unsigned how = below(3);
    return how == 0 ? length + 1 : how == 1 && length ? length - 1 : 0;
}

size_t huge_count(void) {
    size_t limit = SIZE_MAX >> below(8 * sizeof(size_t) - 15);
    return limit + 1 - below(3);
}

double odd_number(void) {
    static const double odd[] = {0,        -0.0,      -1,      1,        NAN,     INFINITY,
                                 INFINITY, -INFINITY, DBL_MAX, -DBL_MAX, DBL_MIN, DBL_TRUE_MIN,
                                 1e300,    1e-300,    1e155,   1e-155,   1e20,    1 - DBL_EPSILON};
    unsigned which = below(sizeof odd / sizeof *odd + 1);
    if (which < sizeof odd / sizeof *odd) return odd[which];
    uint64_t bits = draw_bytes(8);
    double any;
    memcpy(&any, &bits, sizeof any);
    return any;
}

double number(double typical) {
    unsigned byte = draw_byte();
    if (byte < 176) return typical * (1 + (int)(byte % 4) * 0.25);
    if (byte < 232) return ldexp(typical, (int)below(41) - 20);
    if (byte < 248) return ldexp(typical, 8 * ((int)draw_byte() - 128));
    return odd_number();
}

double optional(double typical) { return sometimes() ? number(typical) : 0; }

uint64_t draw_seed(void) { return input.salt << 8 | draw_byte(); }

/* SplitMix64. */
uint64_t random_bits(uint64_t *seed) {
    uint64_t z = *seed += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

double random_unit(uint64_t *seed) { return (double)(random_bits(seed) >> 11) * 0x1p-53; }

static double entry(unsigned style, double unit, bool may_be_zero) {
    if (style < 112) return unit + 0x1p-10;
    if (style < 136) return 1;
    if (style < 176) return floor(3 * unit) + !may_be_zero;
    if (style < 216) return may_be_zero && unit < 0.6 ? 0 : unit + 0x1p-10;
    if (style < 244) return ldexp(1 + unit, (int)(60 * unit) - 30);
    return ldexp(1 + unit, (int)(2090 * unit) - 1070);
}

void fill(double *values, size_t length, range within) {
    unsigned style = draw_byte();
    uint64_t seed = draw_seed();
    double scale = sometimes() ? number(1) : 1;
    for (size_t k = 0; k < length; k++) {
        values[k] = scale * entry(style, random_unit(&seed), within != POSITIVE);
        if (within == SIGNED && random_bits(&seed) % 3 == 0) values[k] = -values[k];
    }
    for (int spikes = 0; spikes < 4 && seldom(); spikes++) {
        size_t at = draw_byte();
        double odd = odd_number();
        if (length) values[at % length] = odd;
    }
}
