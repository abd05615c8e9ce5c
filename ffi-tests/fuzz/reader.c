/* The fuzz target of the example's Matrix Market reader.
 *
 * An input that starts with % is a file as it stands. Any other draws a matrix and a way to spell
 * it. That file must be read exactly, and is then damaged and read again.
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "draw.h"
#include "support/matrix_market.h"
#include "target.h"

enum { SIDE = 5, LONGEST_FILE = 1 << 14, MOST_CELLS_TO_CHECK = 1 << 12 };

static const double ABSENT = 7;
static char path[4096];
static unsigned long accepted, refused;

static void require(bool holds, const char *promise) {
    if (holds) return;
    fprintf(stderr, "failed check: %s\n  the file is %s\n", promise, path);
    abort();
}

static void remove_file(void) { remove(path); }

static void save(const void *bytes, size_t length) {
    if (!*path) {
        snprintf(path, sizeof path, "%s/fuzz-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
        require(close(mkstemp(path)) == 0 && atexit(remove_file) == 0, "the driver has a file");
    }
    remove_file(); /* Truncating would wait for the disk. */
    FILE *file = fopen(path, "wb");
    require(file && fwrite(bytes, 1, length, file) == length && fclose(file) == 0,
            "the driver writes its file");
}

/* A refusal must be one line that names the file, and must leave the matrix alone. */
static bool read_watched(double absent, mm_matrix *matrix) {
    char message[sizeof path + 2048] = "";
    FILE *real = stderr, *captured = fmemopen(message, sizeof message - 1, "w");
    *matrix = (mm_matrix){0};
    stderr = captured;
    bool read = mm_read(path, absent, matrix);
    stderr = real;
    fclose(captured);
    if (getenv("FUZZ_VERBOSE")) fputs(message, stderr);
    ++*(read ? &accepted : &refused);
    require(read ? !*message : strstr(message, path) == message && strchr(message, '\n')[1] == '\0',
            "a refusal, and only that, prints one line with the file's name");
    require(read || !(matrix->rows || matrix->columns || matrix->values),
            "a refusal writes nothing");
    return read;
}

static void expect(double absent, const mm_matrix *expected) {
    mm_matrix found;
    require(read_watched(absent, &found), "a good file is read");
    require(found.rows == expected->rows && found.columns == expected->columns,
            "its shape is kept");
    for (size_t cell = 0; cell < found.rows * found.columns; cell++)
        require(found.values[cell] == expected->values[cell], "its entries are kept, and not NaN");
    free(found.values);
}

/* Whatever is read can be written and read again. */
static void read_anything(const void *bytes, size_t length) {
    mm_matrix found;
    save(bytes, length);
    if (!read_watched(0, &found)) return;
    if (found.rows * found.columns <= MOST_CELLS_TO_CHECK) {
        remove_file();
        require(mm_write(path, &found), "a matrix is written");
        expect(0, &found);
    }
    free(found.values);
}

typedef struct text {
    enum { PLAIN, MARKED, UTF16_LITTLE, UTF16_BIG } encoding;
    const char *line_end, *separator;
    uint8_t bytes[LONGEST_FILE];
    size_t length;
} text;

static void put(text *file, const char *format, ...) {
    char piece[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    for (const char *next = piece; *next; next++) {
        if (file->encoding == UTF16_BIG) file->bytes[file->length++] = 0;
        file->bytes[file->length++] = (uint8_t)*next;
        if (file->encoding == UTF16_LITTLE) file->bytes[file->length++] = 0;
    }
}

static const char *gap(const text *file) {
    return file->separator ? file->separator : (const char *[]){" ", "\t", "   ", " \t"}[below(4)];
}

static void end_line(text *file, bool may_comment) {
    if (sometimes()) put(file, "%s", gap(file));
    if (may_comment && seldom()) put(file, " %% 1 2");
    put(file, "%s", file->line_end);
    if (seldom()) put(file, "%s%s", often() ? "% A comment." : "", file->line_end);
}

static void start_file(text *file) {
    static const char *const marks[] = {"", "\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"};
    file->encoding = sometimes() ? below(4) : PLAIN;
    file->line_end = (const char *[]){"\n", "\r\n", "\r"}[below(3)];
    file->separator = !sometimes() ? NULL : often() ? "," : ";";
    file->length = strlen(marks[file->encoding]);
    memcpy(file->bytes, marks[file->encoding], file->length);
}

static void spell(text *file, mm_matrix *matrix) {
    static const char *const symmetries[] = {"skew-symmetric", "general", "Symmetric"};
    static const char *const formats[] = {"%.17g", "%+.17E", "%a"};
    int mirror = (int)below(3) - 1;
    bool coordinate = often();
    size_t m = matrix->rows = 1 + below(SIDE), n = matrix->columns = mirror ? m : 1 + below(SIDE);
    double drawn[SIDE * SIDE];
    bool listed[SIDE * SIDE];
    size_t entries = 0;
    fill(drawn, m * n, SIGNED);
    for (size_t cell = 0; cell < m * n; cell++) {
        bool stored = !mirror || cell / n >= cell % n + (mirror < 0);
        entries += listed[cell] = stored && !(coordinate && sometimes());
        matrix->values[cell] = coordinate ? ABSENT : 0;
        if (isnan(drawn[cell])) drawn[cell] = 0;
    }
    start_file(file);
    put(file, "%%%%MatrixMarket%smatrix %s real %s", gap(file), coordinate ? "coordinate" : "ARRAY",
        symmetries[mirror + 1]);
    end_line(file, false);
    put(file, coordinate ? "%zu%s%zu %zu" : "%zu%s%zu", m, gap(file), n, entries);
    for (size_t j = 0; j < n; j++)
        for (size_t i = 0; i < m; i++) {
            if (!listed[i * n + j]) continue;
            end_line(file, true);
            if (coordinate) put(file, "%zu%s%zu ", i + 1, gap(file), j + 1);
            put(file, formats[below(3)], drawn[i * n + j]);
            if (mirror) matrix->values[j * n + i] = mirror * drawn[i * n + j];
            matrix->values[i * n + j] = drawn[i * n + j];
        }
    if (often()) end_line(file, true);
}

static void damage(text *file) {
    static const char likely[] = "0123456789 \n-+.e%,;\"";
    for (unsigned changes = 1 + below(3); changes; changes--) {
        size_t at = draw_byte() * file->length / 256;
        if (seldom()) file->length = at;
        else
            file->bytes[at] =
                (uint8_t)(sometimes() ? draw_byte() : (unsigned)likely[below(sizeof likely)]);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    if (length && *bytes == '%') {
        read_anything(bytes, length);
        return 0;
    }
    static text file;
    mm_matrix matrix = {.values = (double[SIDE * SIDE]){0}};
    input = (byte_stream){bytes, bytes + length, 0};
    spell(&file, &matrix);
    save(file.bytes, file.length);
    expect(ABSENT, &matrix);
    damage(&file);
    read_anything(file.bytes, file.length);
    return 0;
}

int reached_everything(void) {
    printf("%lu files read, %lu refused\n", accepted, refused);
    return accepted && refused;
}
