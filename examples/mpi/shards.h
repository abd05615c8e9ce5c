/* All that an MPI host needs in order to make each of its ranks a shard of one problem. */
#ifndef SHARDS_H
#define SHARDS_H

#include <dualstep.h>
#include <limits.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

static int rank, ranks;
static dualstep_error error = DUALSTEP_ERROR_INIT;

/* Starts MPI. A lone rank needs no reductions, and is an ordinary solver. */
static dualstep_options join(int *count, char ***words) {
    MPI_Init(count, words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    dualstep_options options = DUALSTEP_OPTIONS_INIT;
    options.shard_count = ranks > 1 ? (size_t)ranks : 0;
    options.shard_index = (size_t)rank;
    return options;
}

static void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) MPI_Abort(MPI_COMM_WORLD, 1);
    return memory;
}

/* MPI counts in int. */
static void reduce(double *buffer, size_t length, MPI_Op operation) {
    for (size_t done = 0; done < length; done += INT_MAX) {
        int count = length - done < INT_MAX ? (int)(length - done) : INT_MAX;
        MPI_Allreduce(MPI_IN_PLACE, buffer + done, count, MPI_DOUBLE, operation, MPI_COMM_WORLD);
    }
}

/* Returns the status or the refusal that every rank comes to. The solver is null on a rank that
 * could not start one, which must still join the first reduction to tell the others. */
static int32_t solve_together(dualstep_solver *solver) {
    if (!solver) {
        double greeting[DUALSTEP_GREETING_LENGTH] = {rank + 1};
        reduce(greeting, DUALSTEP_GREETING_LENGTH, MPI_MAX);
        return error.code;
    }
    int32_t status;
    while ((status = dualstep_solve(solver)) == DUALSTEP_REQUEST) {
        dualstep_request ask = DUALSTEP_REQUEST_INIT;
        dualstep_get_request(solver, &ask);
        reduce(ask.buffer, ask.buffer_length, ask.want == DUALSTEP_WANT_MAX ? MPI_MAX : MPI_SUM);
        if (dualstep_reply(solver, 0, &error) < 0) return error.code;
    }
    return status;
}

/* Prints this rank's progress or its error, ends MPI and gives the exit code. */
static int leave(dualstep_solver *solver, int32_t status, double seconds) {
    dualstep_progress progress = DUALSTEP_PROGRESS_INIT;
    struct rusage usage;
    dualstep_get_progress(solver, &progress);
    getrusage(RUSAGE_SELF, &usage);
    if (status < 0) printf("rank %d: refused: %s\n", rank, error.message);
    else
        printf("rank %d: %s, steps %.0f, objective %.12g, seconds %.4f, peak_kib %ld\n", rank,
               dualstep_code_name(status), (double)progress.steps, progress.objective, seconds,
               usage.ru_maxrss);
    fflush(stdout);
    MPI_Finalize();
    return status != DUALSTEP_CONVERGED;
}

#endif
