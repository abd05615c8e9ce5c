/* Runs a fuzz target without libFuzzer, on inputs that are the same on every machine.
 *
 *     TARGET COUNT [FIRST]  so many inputs, numbered from FIRST
 *     TARGET FILE           one input that libFuzzer has saved
 *
 * Set FUZZ_VERBOSE to see every call.
 */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "draw.h"
#include "target.h"

enum {
    LONGEST_INPUT = 4096,
    SEEDED_LENGTH = 640,
    SECONDS_FOR_ONE = 60,
    ENOUGH_TO_REACH_ALL = 2000
};

static char failure_message[64];

static void name_input(int number) {
    if (write(STDERR_FILENO, failure_message, strlen(failure_message)) < 0) _exit(1);
    signal(number, SIG_DFL);
    raise(number);
}

static int replay(const char *path) {
    static uint8_t bytes[LONGEST_INPUT];
    FILE *file = fopen(path, "rb");
    if (!file) return perror(path), 1;
    size_t length = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
    return LLVMFuzzerTestOneInput(bytes, length);
}

int main(int count, char **words) {
    if (count < 2) return fprintf(stderr, "usage: %s COUNT [FIRST] | FILE\n", words[0]), 2;
    char *end;
    unsigned long inputs = strtoul(words[1], &end, 10);
    if (*end) return replay(words[1]);
    unsigned long first = count > 2 ? strtoul(words[2], NULL, 10) : 0;
    signal(SIGSEGV, name_input);
    signal(SIGXCPU, name_input);
    signal(SIGABRT, name_input);
    signal(SIGALRM, name_input);
    for (unsigned long number = first; number < first + inputs; number++) {
        uint8_t bytes[SEEDED_LENGTH];
        uint64_t seed = number;
        for (size_t k = 0; k < sizeof bytes; k++) bytes[k] = (uint8_t)random_bits(&seed);
        snprintf(failure_message, sizeof failure_message, "input %lu has failed or does not end\n",
                 number);
        alarm(SECONDS_FOR_ONE);
        LLVMFuzzerTestOneInput(bytes, sizeof bytes);
    }
    return inputs >= ENOUGH_TO_REACH_ALL && !reached_everything();
}
