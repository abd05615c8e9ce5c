#!/bin/bash
# C firmware for a Cortex-M4 under QEMU. Prints the flash and the stack of each problem.
set -euo pipefail
.ci/install rustc-web rust-web-src gcc-arm-none-eabi libnewlib-arm-none-eabi

FLASH_BUDGET=65536
STACK_BUDGET=4096
HERE=ffi-tests/targets/firmware
OUT=build/targets/firmware
mkdir -p $OUT

# Installing qemu-system-arm would remove a qemu-utils of another version, so there it is unpacked.
QEMU=qemu-system-arm
if ! command -v $QEMU >/dev/null; then
    QEMU=$OUT/qemu/usr/bin/qemu-system-arm
    if [[ ! -x $QEMU ]]; then
        plan=$(apt-get install --simulate --no-install-recommends qemu-system-arm)
        awk '/^Inst/ && $2 !~ /^qemu/ { print $2 }' <<<"$plan" | xargs .ci/install
        (cd $OUT && apt-get download qemu-system-arm && dpkg -x qemu-system-arm_*.deb qemu)
    fi
fi

$MAKE lib-firmware
$MAKE lib-firmware TRANSPORT=basic

compile() {
    arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -std=c11 -Os \
        -Wall -Wextra -Werror -ffunction-sections -fdata-sections -Iinclude \
        -nostartfiles -T $HERE/board.ld -Wl,--gc-sections,-z,noexecstack "$@"
}

boot() { timeout 300 "$QEMU" -M mps2-an386 -display none -semihosting -kernel "$1" 2>&1; }

# The bytes of flash that the library takes in an image, with the software floating point and the
# memory functions that it calls: those of a link that has the same calls and no host.
flash() {
    local calls
    mapfile -t calls < <(arm-none-eabi-nm "$1" | awk '$3 ~ /^dualstep_/ { print "-Wl,-u," $3 }')
    compile "${calls[@]}" -Wl,-e,dualstep_step,-Map="${1%.elf}.map" "$2" -lm -o $OUT/library.elf
    arm-none-eabi-size $OUT/library.elf | awk 'NR == 2 { print $1 + $2 }'
}

# Usage: image BUILD SOLVES. Links and runs the solves, and sets `flash` and `stack`.
image() {
    local archive=dist/firmware/$1/libdualstep.a elf=$OUT/$1-${2//,/-}.elf output
    compile -DSOLVES="$2" $HERE/main.c "${objects[@]}" "$archive" -lm -o "$elf"
    if arm-none-eabi-nm "$elf" | grep -E 'alloc|sbrk'; then
        echo "$elf has a heap" && exit 1
    fi
    output=$(boot "$elf") || { echo "$elf $output" && exit 1; }
    flash=$(flash "$elf" "$archive")
    stack=${output#stack }
    printf '%-6s %-42s %8d %8d\n' "$1" "$2" "$flash" "$stack"
}

objects=()
for name in board transport fits measures others; do
    compile -c $HERE/$name.c -o $OUT/$name.o
    objects+=("$OUT/$name.o")
done

printf '%-6s %-42s %8s %8s\n' build solves flash stack
image basic transport,transport_extras_are_refused
if ((flash > FLASH_BUDGET || stack > STACK_BUDGET)); then
    echo "transport may take $FLASH_BUDGET bytes of flash and $STACK_BUDGET of stack" && exit 1
fi
image full transport,project,regress_lasso
for solves in transport,transport_extras approximate_transport exact_transport assignment \
    sinkhorn_divergence barycenter barycenter_agent project regress_lasso regress linprog orthant \
    custom minimize game pagerank supervised_pagerank; do
    image full $solves
done

# The quick ones among the C tests, for layouts and sizes in 32 bits. These use newlib's heap.
for name in kernels transport_refusals transport_family exact assignment linprog orthant pagerank game; do
    compile --specs=rdimon.specs -Wno-format "ffi-tests/$name.c" $OUT/board.o \
        dist/firmware/full/libdualstep.a -lm -o $OUT/test.elf
    echo -n "$name: "
    boot $OUT/test.elf
done
