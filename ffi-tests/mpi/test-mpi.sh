#!/bin/bash
# Every examples/mpi/*.c must succeed without arguments on 1, 2 and 4 ranks, and every
# examples/openmp/*.c on so many threads. A host that includes shards.h is held to more: it takes a
# size, a positive number of its data and a tolerance, and on one rank it is a single solver.
source ffi-tests/check.sh

mapfile -t SHARDED < <(grep -l '"shards.h"' examples/mpi/*.c | xargs basename -s .c)

# Takes the source, and then the compiler's command.
build() {
    "${@:2}" -std=c11 -O2 -Wall -Wextra -Wpedantic -Werror -I"$ROOT/include" -I"$ROOT/examples" \
        "$1" "$ROOT/dist/libdualstep.a" -lm -lpthread -ldl -o "$(basename "$1" .c)"
}

launch() { timeout 120 "$ROOT/examples/mpi/run-locally.sh" "$@"; }

# The hosts and their outputs are those of the first test.
use_hosts() {
    needs mpicc --version
    cd ../hosts_run_on_1_2_and_4_ranks || exit
}

# The figure of this name in each line of a file.
field_of() { sed -nE "s/^rank .* $1 ([^,]+).*/\\1/p" "$2"; }

holds() { awk "BEGIN { exit !($1) }" || fail "$host: this is false: $1"; }

hosts_run_on_1_2_and_4_ranks() {
    needs mpicc --version
    for file in "$ROOT"/examples/mpi/*.c; do
        build "$file" mpicc
        host=$(basename "$file" .c)
        for ranks in 1 2 4; do launch -n $ranks "./$host" | tee "$host.$ranks"; done
    done
}

ranks_agree_with_each_other_and_with_a_single_solver() {
    use_hosts
    for host in "${SHARDED[@]}"; do
        for ranks in 2 4; do
            outcomes=$(sed -E 's/^rank [0-9]+: (.*), seconds.*/\1/' "$host.$ranks" | uniq -c)
            contains "$outcomes" "^ *$ranks converged"
            ratio="$(field_of objective "$host.$ranks" | sed -n 1p) / $(field_of objective "$host.1")"
            holds "$ratio > 1 - 2e-6 && $ratio < 1 + 2e-6"
        done
    done
}

# A tiny problem shows what MPI and the program take by themselves. Some of its shards are empty.
memory_falls_with_the_share() {
    use_hosts
    for host in "${SHARDED[@]}"; do
        for ranks in 1 2 4; do
            launch -n $ranks "./$host" 1 >tiny
            used=$(($(field_of peak_kib "$host.$ranks" | sort -n | tail -1) -
                $(field_of peak_kib tiny | sort -n | tail -1)))
            echo "$host on $ranks ranks: $used KiB"
            ((ranks > 1)) || whole=$used
            holds "$whole > 20000 && $used < (1 / $ranks + 0.15) * $whole"
        done
    done
}

# The last rank has a bad number, a tolerance that keeps it from starting, or other options.
bad_input_on_one_rank_ends_them_all() {
    use_hosts
    for host in "${SHARDED[@]}"; do
        for fault in "-1:3 shard" "1 -1:3 shard" "1 1e-3:4 options"; do
            read -r -a words <<<"${fault%:*}"
            read -r others field <<<"${fault#*:}"
            code=0
            launch --mca odls_base_sigkill_timeout 0 -n 3 "./$host" 6 1 : \
                -n 1 "./$host" 6 "${words[@]}" >said || code=$?
            cat said
            holds "$code == 1 && $(grep -c ': refused: ' said) == 4"
            holds "$(grep -c ": refused: $field" said) == $others"
        done
    done
}

openmp_hosts_run_on_1_2_and_4_threads() {
    needs "$CC" -fopenmp -E -include omp.h -x c /dev/null
    for file in "$ROOT"/examples/openmp/*.c; do
        build "$file" "$CC" -fopenmp
        for threads in 1 2 4; do
            OMP_NUM_THREADS=$threads OMP_WAIT_POLICY=passive timeout 120 "./$(basename "$file" .c)"
        done
    done
}

run_tests hosts_run_on_1_2_and_4_ranks ranks_agree_with_each_other_and_with_a_single_solver \
    memory_falls_with_the_share bad_input_on_one_rank_ends_them_all \
    openmp_hosts_run_on_1_2_and_4_threads
