/* Runs ranges of seeds in worker processes under a watchdog, and prints the table.
 *
 *   soak [-n count] [-f first] [-j jobs] [-m model] [-u]   -u lists what was left undecided
 *   soak -s seed                                           prints one problem and its solve
 *   soak -t                                                shows that the checker can fail */
#define _DEFAULT_SOURCE
#include "soak.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* The processor time after which a trial counts as hung. */
enum { WATCHDOG_MS = 120000, MOST_JOBS = 256 };

/* A seed's last two digits choose its model, so the shares add up to 100. A new model takes its
 * share from its neighbours in this list, so that every other seed keeps its problem. */
static const Model MODELS[] = {
    {"balanced", soak_balanced, 8, 20000, {"plan", "f", "g"}},
    {"exact", soak_exact, 4, 20000, {"plan", "f", "g"}},
    {"partial", soak_partial, 6, 20000, {"plan", "g"}},
    {"unbalanced", soak_unbalanced, 6, 20000, {"plan", "f"}},
    {"quadratic", soak_quadratic, 5, 20000, {"plan", "f"}},
    {"balancing", soak_balancing, 4, 20000, {"plan", "f"}},
    {"unregularised", soak_unregularised, 4, 20000, {"plan", "f"}},
    {"divergence", soak_divergence, 2, 60000, {"value"}},
    {"barycenter", soak_barycenter, 6, 20000, {"x", "f", "g"}},
    {"linprog", soak_linprog, 10, 1000000, {"x", "multipliers", "certificate", "ray"}},
    {"assignment", soak_assignment, 3, 20000, {"f", "g"}},
    {"project", soak_project, 13, 100000, {"x", "multipliers", "certificate"}},
    {"custom", soak_custom, 2, 100000, {"x", "multipliers"}},
    {"regress", soak_regress, 14, 100000, {"x", "certificate"}},
    {"line", soak_line, 1, 3, {"plan", "f"}},
    {"sliced", soak_sliced, 1, 20, {"value"}},
    {"largest_miss", soak_largest_miss, 1, 100000, {"x"}},
    {"orthant", soak_orthant, 3, 100000, {"x"}},
    {"pagerank", soak_pagerank, 3, 100000, {"ranks"}},
    {"game", soak_game, 2, 100000, {"u"}},
    {"minimize", soak_minimize, 2, 100000, {"x"}},
};

static const char *const OUTCOME_NAMES[OUTCOMES] = {"solved",    "proved", "unsolved", "unproved",
                                                    "cut short", "FALSE",  "PANIC",    "HANG"};

typedef struct {
    atomic_ullong outcomes[OUTCOMES];
    /* The feasible problems that `auto` was given. */
    atomic_ullong feasible, microseconds;
} Tally;

/* What the workers share with their parent. */
typedef struct {
    atomic_ullong next, current[MOST_JOBS];
    Tally tallies[COUNT(MODELS)];
} Board;

typedef struct {
    uint64_t first, count;
    size_t jobs;
    const char *only;
    bool lists;
    long watchdog_ms;
    /* For the self-test: runs in place of every trial. */
    void (*mishap)(void);
} Plan;

static size_t model_of(uint64_t seed) {
    size_t index = 0;
    for (unsigned end = MODELS[0].share; end <= seed % 100; end += MODELS[index].share) index++;
    return index;
}

static void report(uint64_t seed, Outcome outcome) {
    printf("%s %s SEED=%llu: %s after %llu steps%s%s (%s)\n", OUTCOME_NAMES[outcome],
           MODELS[model_of(seed)].name, (unsigned long long)seed, dualstep_code_name(trial.status),
           (unsigned long long)trial.progress.steps, *trial.fault ? ", but " : "", trial.fault,
           trial.note);
    fflush(stdout);
}

static void work(const Plan *plan, Board *board, size_t job) {
    for (uint64_t seed; (seed = board->next++) < plan->first + plan->count;) {
        const Model *model = &MODELS[model_of(seed)];
        Tally *tally = &board->tallies[model_of(seed)];
        if (plan->only && strcmp(plan->only, model->name)) continue;
        board->current[job] = seed;
        struct timeval limit = {plan->watchdog_ms / 1000, plan->watchdog_ms % 1000 * 1000};
        setitimer(ITIMER_PROF, &(struct itimerval){.it_value = limit}, NULL);
        if (plan->mishap) plan->mishap();
        struct timespec start, end;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
        Outcome outcome = run_trial(model, seed, NULL, false);
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
        tally->microseconds +=
            (end.tv_sec - start.tv_sec) * 1000000 + (end.tv_nsec - start.tv_nsec) / 1000;
        tally->outcomes[outcome]++;
        tally->feasible += trial.truth == FEASIBLE && trial.options.method == DUALSTEP_METHOD_AUTO;
        if (outcome >= WRONG || (plan->lists && (outcome == UNSOLVED || outcome == UNPROVED)))
            report(seed, outcome);
    }
}

static pid_t spawn(const Plan *plan, Board *board, size_t job) {
    fflush(stdout);
    pid_t worker = fork();
    if (worker < 0) perror("fork"), exit(2);
    if (worker == 0) work(plan, board, job), _exit(0);
    return worker;
}

/* A worker that dies is charged to the seed that it held, and replaced. */
static Board *supervise(const Plan *plan) {
    Board *board =
        mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (board == MAP_FAILED) perror("mmap"), exit(2);
    board->next = plan->first;
    pid_t workers[MOST_JOBS], ended;
    EACH(job, plan->jobs) workers[job] = spawn(plan, board, job);
    for (int how; (ended = wait(&how)) > 0;)
        EACH(job, plan->jobs) {
            if (workers[job] != ended || how == 0) continue;
            unsigned long long seed = board->current[job];
            Outcome outcome = WIFSIGNALED(how) && WTERMSIG(how) == SIGPROF ? HANG : PANIC;
            board->tallies[model_of(seed)].outcomes[outcome]++;
            if (!plan->mishap)
                printf("%s %s SEED=%llu\n", OUTCOME_NAMES[outcome], MODELS[model_of(seed)].name,
                       seed);
            workers[job] = spawn(plan, board, job);
        }
    return board;
}

static unsigned long long problems(const Tally *tally) {
    unsigned long long sum = 0;
    EACH(outcome, OUTCOMES) sum += tally->outcomes[outcome];
    return sum;
}

static void print_row(const char *name, const char *budget, const Tally *tally) {
    const atomic_ullong *count = tally->outcomes;
    printf(
        "| %-13s | %7s | %8llu | %6llu | %6llu | %5llu | %5llu | %4llu | %5llu (%5.2f%%) | %8llu "
        "| %7.1f |\n",
        name, budget, problems(tally), count[SOLVED], count[PROVED], count[WRONG], count[PANIC],
        count[HANG], count[UNSOLVED], 100.0 * count[UNSOLVED] / fmax(1, tally->feasible),
        count[UNPROVED], 1e-6 * tally->microseconds);
}

static bool print_table(const Board *board) {
    puts("| model         |  budget | problems | solved | proved | false | panic | hang |"
         "       unsolved | unproved | seconds |\n"
         "|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    Tally all = {0};
    EACH(index, COUNT(MODELS)) {
        const Tally *tally = &board->tallies[index];
        char budget[24];
        sprintf(budget, "%llu", (unsigned long long)MODELS[index].budget);
        if (problems(tally)) print_row(MODELS[index].name, budget, tally);
        EACH(outcome, OUTCOMES) all.outcomes[outcome] += tally->outcomes[outcome];
        all.feasible += tally->feasible;
        all.microseconds += tally->microseconds;
    }
    print_row("all", "", &all);
    return problems(&all) && !all.outcomes[WRONG] && !all.outcomes[PANIC] && !all.outcomes[HANG];
}

/* A corrupted answer can still be right, as when the entry hardly matters. Most must be caught. */
static bool catches(const Model *model, const char *corrupt) {
    enum { WANTED = 20, MOST_SEEDS = 5000 };
    unsigned corrupted = 0, caught = 0;
    for (uint64_t seed = 0; seed < MOST_SEEDS && corrupted < WANTED; seed++) {
        Outcome outcome = run_trial(model, seed, corrupt, false);
        corrupted += trial.corrupted, caught += trial.corrupted && outcome == WRONG;
    }
    printf(" %s %u/%u", corrupt, caught, corrupted);
    return 2 * caught > WANTED;
}

static void spin(void) {
    for (volatile unsigned turns = 0;; turns++) {
    }
}

static void die(void) { raise(SIGTERM); }

static bool survives(void (*mishap)(void), Outcome outcome) {
    Plan plan = {.count = 2, .jobs = 1, .watchdog_ms = 20, .mishap = mishap};
    unsigned long long counted = supervise(&plan)->tallies[0].outcomes[outcome];
    printf("%-13s counted %llu/2\n", outcome == HANG ? "hangs" : "crashes", counted);
    return counted == plan.count;
}

static bool test_self(void) {
    bool passes = survives(spin, HANG);
    passes &= survives(die, PANIC);
    for (const Model *model = MODELS; model < MODELS + COUNT(MODELS); model++) {
        printf("%-13s caught", model->name);
        bool all = catches(model, "status");
        all &= trial.is_exact || catches(model, "tolerance");
        EACH(k, COUNT(model->outputs))
            all &= !model->outputs[k] || catches(model, model->outputs[k]);
        puts(all ? "" : "  TOO FEW");
        passes &= all;
    }
    return passes;
}

static bool run_one(uint64_t seed) {
    Outcome outcome = run_trial(&MODELS[model_of(seed)], seed, NULL, true);
    printf("# ");
    report(seed, outcome);
    return outcome < WRONG;
}

int main(int count, char **arguments) {
    Plan plan = {.count = 100000, .watchdog_ms = WATCHDOG_MS};
    plan.jobs = (size_t)sysconf(_SC_NPROCESSORS_ONLN);
    for (int option; (option = getopt(count, arguments, "n:f:j:m:us:t")) != -1;) {
        if (option == 'n') plan.count = strtoull(optarg, NULL, 10);
        else if (option == 'f') plan.first = strtoull(optarg, NULL, 10);
        else if (option == 'j') plan.jobs = strtoul(optarg, NULL, 10);
        else if (option == 'm') plan.only = optarg;
        else if (option == 'u') plan.lists = true;
        else if (option == 's') return !run_one(strtoull(optarg, NULL, 10));
        else return option == 't' ? !test_self() : 2;
    }
    if (plan.jobs > MOST_JOBS) plan.jobs = MOST_JOBS;
    return !print_table(supervise(&plan));
}
