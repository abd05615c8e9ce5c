#!/bin/bash
# The hosted and the bare library on processors and systems that lack AVX2, under QEMU.
.ci/install qemu-user && $MAKE lib lib-bare || exit
source ffi-tests/check.sh

compile() { $CC -std=c11 -O2 -Wall -Wextra -Werror -I"$ROOT/include" -o host "$@" -lm -lpthread -ldl; }

takes() {
    for archive in "$ROOT"/dist/{,bare/}libdualstep.a; do
        compile "$ROOT/ffi-tests/targets/backend.c" "$archive"
        backend=$(qemu-x86_64 -cpu "$2" ./host)
        contains "$backend" "^$1\$"
    done
}

the_first_x86_64_takes_scalar() { takes scalar Opteron_G1; }
avx_alone_takes_scalar() { takes scalar SandyBridge; }
avx2_that_the_system_does_not_save_takes_scalar() { takes scalar Haswell,-xsave; }
avx2_takes_avx2() { takes avx2 Haswell; }

the_c_hosts_pass_on_scalar() {
    for name in kernels transport_family exact assignment barycenter linprog orthant pagerank game \
        minimize custom; do
        compile "$ROOT/ffi-tests/$name.c" "$ROOT/dist/libdualstep.a"
        qemu-x86_64 -cpu Nehalem ./host
    done
}

run_tests the_first_x86_64_takes_scalar avx_alone_takes_scalar \
    avx2_that_the_system_does_not_save_takes_scalar avx2_takes_avx2 the_c_hosts_pass_on_scalar
