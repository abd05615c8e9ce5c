/* The latency of small transport solves: `latency SIZE REG`.
 *
 * A scene is two sets of random points in the plane. In each of its frames every weight moves up
 * or down by 1%, and the frame is solved twice: cold, and by a solver that is kept between frames.
 * Each time covers writing the plan, whose margins are then checked here. The solves are
 * deterministic, so every scene is run several times and the best time of each call leaves out
 * interruptions.
 *
 * Prints lines of measure, seconds and steps, separated by tabs.
 */
#define _POSIX_C_SOURCE 200809L
#include <dualstep.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "clock.h"

enum { LARGEST = 64, SCENES = 16, FRAMES = 16, REPEATS = 5, MOST_STEPS = 100000 };

static size_t n;
static double source[LARGEST], target[LARGEST], cost[LARGEST * LARGEST], plan[LARGEST * LARGEST];
static dualstep_matrix matrix = DUALSTEP_MATRIX_INIT;
static dualstep_transport problem = DUALSTEP_TRANSPORT_INIT;
static uint64_t random_state;

typedef struct {
    double seconds, steps;
} sample;

static void require(int condition, const char *what) {
    if (condition) return;
    fprintf(stderr, "latency: %s\n", what);
    exit(1);
}

static double uniform(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (double)(random_state >> 11) * 0x1p-53;
}

static void move_weights(double *weights) {
    double total = 0;
    for (size_t i = 0; i < n; i++) total += weights[i] *= uniform() < 0.5 ? 0.99 : 1.01;
    for (size_t i = 0; i < n; i++) weights[i] /= total;
}

static void next_frame(void) {
    move_weights(source);
    move_weights(target);
}

static void start_scene(int scene) {
    double points[LARGEST][4], largest = 0;
    random_state = 0x9e3779b97f4a7c15u * (uint64_t)(scene + 1);
    for (size_t i = 0; i < n; i++) {
        for (int k = 0; k < 4; k++) points[i][k] = uniform();
        source[i] = 0.5 + uniform();
        target[i] = 0.5 + uniform();
    }
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++) {
            double dx = points[i][0] - points[j][2], dy = points[i][1] - points[j][3];
            largest = fmax(largest, cost[i * n + j] = dx * dx + dy * dy);
        }
    for (size_t cell = 0; cell < n * n; cell++) cost[cell] /= largest;
    next_frame();
}

static double margin_error(void) {
    double error = 0;
    for (size_t i = 0; i < n; i++) {
        double row = 0, column = 0;
        for (size_t j = 0; j < n; j++) {
            row += plan[i * n + j];
            column += plan[j * n + i];
        }
        error += fabs(row - source[i]) + fabs(column - target[i]);
    }
    return error;
}

static dualstep_solver *init(void *block, size_t bytes) {
    dualstep_solver *solver;
    require(!dualstep_transport_init(&problem, NULL, block, bytes, &solver, NULL), "init failed");
    return solver;
}

/* Solves and writes the plan, and keeps the time since `started` if it is the best so far. */
static void finish(dualstep_solver *solver, double started, sample *best) {
    dualstep_output out = DUALSTEP_OUTPUT_INIT;
    out.rows = out.columns = n;
    out.values = plan;
    require(dualstep_solve(solver) == DUALSTEP_CONVERGED, "a solve did not converge");
    require(!dualstep_transport_plan(solver, 0, &out, NULL), "the plan was refused");
    double seconds = now() - started;

    require(margin_error() <= 1e-6, "a plan misses its margins");
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    dualstep_get_progress(solver, &progress);
    if (best->seconds == 0 || seconds < best->seconds)
        *best = (sample){seconds, (double)progress.steps};
}

static void run_scene(int scene, char *blocks, size_t bytes, sample *cold, sample *warm) {
    start_scene(scene);
    dualstep_solver *live = init(blocks, bytes);
    dualstep_solve(live);
    for (int frame = 0; frame < FRAMES; frame++) {
        next_frame();
        double started = now();
        finish(init(blocks + bytes, bytes), started, &cold[frame]);
        started = now();
        require(!dualstep_transport_set_weights(live, source, n, target, n, NULL), "bad weights");
        finish(live, started, &warm[frame]);
    }
}

/* Raises the longest init and the longest step to those of one cold solve. */
static void time_calls(int scene, void *block, size_t bytes, double *of_init, double *of_step) {
    static double best[MOST_STEPS];
    double best_init = INFINITY;
    size_t steps = 0;
    start_scene(scene);
    for (int round = 0; round < REPEATS; round++) {
        double started = now();
        dualstep_solver *solver = init(block, bytes);
        best_init = fmin(best_init, now() - started);
        int32_t status = DUALSTEP_RUNNING;
        for (steps = 0; status == DUALSTEP_RUNNING && steps < MOST_STEPS; steps++) {
            started = now();
            status = dualstep_step(solver);
            double seconds = now() - started;
            if (round == 0 || seconds < best[steps]) best[steps] = seconds;
        }
        require(status == DUALSTEP_CONVERGED, "a solve did not converge");
    }
    *of_init = fmax(*of_init, best_init);
    for (size_t step = 0; step < steps; step++) *of_step = fmax(*of_step, best[step]);
}

static void print_mean(const char *measure, const sample *samples) {
    sample sum = {0, 0};
    for (int k = 0; k < SCENES * FRAMES; k++) {
        sum.seconds += samples[k].seconds;
        sum.steps += samples[k].steps;
    }
    printf("%s\t%.4g\t%.1f\n", measure, sum.seconds / (SCENES * FRAMES),
           sum.steps / (SCENES * FRAMES));
}

int main(int argc, char **argv) {
    require(argc == 3, "give a size and a regularisation");
    n = strtoul(argv[1], NULL, 10);
    require(n >= 1 && n <= LARGEST, "the size must be from 1 to 64");
    matrix.rows = matrix.columns = problem.source_length = problem.target_length = n;
    matrix.values = cost;
    problem.source = source;
    problem.target = target;
    problem.cost = &matrix;
    problem.reg = strtod(argv[2], NULL);

    size_t bytes;
    require(!dualstep_transport_size(&problem, NULL, &bytes, NULL), "the problem was refused");
    char *blocks = malloc(2 * bytes);
    require(blocks != NULL, "out of memory");

    static sample cold[SCENES * FRAMES], warm[SCENES * FRAMES];
    double longest_init = 0, longest_step = 0;
    for (int round = 0; round < REPEATS; round++)
        for (int scene = 0; scene < SCENES; scene++)
            run_scene(scene, blocks, bytes, cold + scene * FRAMES, warm + scene * FRAMES);
    for (int scene = 0; scene < SCENES; scene++)
        time_calls(scene, blocks, bytes, &longest_init, &longest_step);

    puts("measure\tseconds\tsteps");
    print_mean("cold", cold);
    print_mean("frame", warm);
    printf("longest init\t%.4g\t0\nlongest step\t%.4g\t1\n", longest_init, longest_step);
    free(blocks);
    return 0;
}
